"""Each controller's own setting that makes it act harder, and the values to try."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hydrobess.results.sizing import BLIND
from hydrobess.studies.common.cases import BASE
from mpc_controller.parameters import SensorParameters
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S
from mpc_controller.setup import Models

from .designs import DEFAULT_RUNGS, HEAD_LIMIT, POWER, SMALLEST_LIMIT_M, Keys, rounded

Figures = Mapping[str, Any]


class Lever(NamedTuple):
    """A key, and from the base case's figures its values in order from gentle to hard."""

    key: str
    rungs: Callable[[Figures], list[float]]
    effort: float  # of its decisions, over the plant's at 25 ms: roughly, for the progress bar
    beyond: tuple[float, ...] = ()  # factors on the hardest rung, for a target that none meets
    rated: Keys = ()  # set together with the ratings
    variants: tuple[Keys, ...] = ((),)  # other keys; each set is searched by itself


def peak_swing(base: Figures) -> float:
    """The head limit that the plant alone just keeps, in m."""
    return float(base["limit_usage"] * base["head_limit_m"])


def _limits(base: Figures) -> list[float]:
    limits = np.linspace(0.95, 0.4, DEFAULT_RUNGS) * peak_swing(base)
    return [rounded(limit) for limit in limits if limit >= SMALLEST_LIMIT_M]


def _powers(base: Figures) -> list[float]:
    powers = np.geomspace(0.01, 0.64, DEFAULT_RUNGS) * base["regulating_power_mw"]
    return [rounded(power) for power in powers if power >= 1e-4]


def _between(gentle: float, hard: float) -> Callable[[Figures], list[float]]:
    return lambda _: [rounded(value) for value in np.geomspace(gentle, hard, DEFAULT_RUNGS)]


# A controller of the user's own is swept over the head limit too.
HEAD_LIMITS = Lever(HEAD_LIMIT, _limits, 12.0, beyond=(0.75, 0.5))
# The controllers that bring their charge back, in the order of the search: the quickest first.
INSTALLABLE = ("lowpass", "mpc-wear", "mpc")
# What ``mpc.guard`` adds to the effort, and the controllers that end in the guard anyway.
GUARD_EFFORT, GUARDED = 3.5, ("mpc", "mpc-wear")
LEVERS = {
    "lowpass": Lever(
        "lowpass.cutoff_hz",
        _between(1.28, 0.01),
        0.0,
        beyond=(0.5, 0.25, 0.1),
        rated=(("lowpass.restore_charge", True),),
    ),
    "band": Lever(POWER, _powers, 0.0, beyond=(2.0,)),
    "mpc-wear": Lever(
        POWER,
        _powers,
        3.5,
        beyond=(2.0,),
        # The targets set its battery. With the penstock first, the scenario's head limit would.
        variants=tuple(
            (("mpc.priority", "service"), ("mpc.travel_weight", weight))
            for weight in (0.5, 0.1, 0.9)
        ),
    ),
    "mpc": HEAD_LIMITS._replace(effort=5.0),
    "rate-limiter": Lever(
        "controller_options.rate-limiter.rate_per_s", _between(0.064, 0.0005), 12.0, beyond=(0.4,)
    ),
    "mpc-paper": HEAD_LIMITS,
}


def lever_of(controller: str | type) -> Lever:
    """The lever of a built-in controller's name, or of any other controller."""
    return LEVERS.get(controller, HEAD_LIMITS) if isinstance(controller, str) else HEAD_LIMITS


def can_reuse_base(models: Models, controller: str | type) -> bool:
    """Whether, at a long step, the base case's power may stand in for the splitter's estimate.

    With a true model, perfect sensors and no lag, that estimate only computes the base case again.
    """
    tables = models.tables
    perfect = tables.sensors == SensorParameters(seed=tables.sensors.seed)
    flawed = tables.mpc.model or tables.mpc.observer or tables.battery.response_time_s
    plain = controller in (*BLIND, "mpc-wear") and not tables.service.follows_droop
    return models.step_s > PLANT_STEP_S and plain and perfect and not flawed


def effort_of(
    controller: str | type, step_s: float, reuses_base: bool = False, guard: bool = False
) -> float:
    """Processor time for a simulated second, over the base case's at the longest step."""
    plant = LONG_STEPS_S[0] / step_s
    if controller == BASE:
        return plant
    own = lever_of(controller).effort + GUARD_EFFORT * (guard and controller not in GUARDED)
    return (2 if reuses_base else 4) * plant + own
