"""``mpc-wear``: the band rule while the grid is calm, and the guard's plan in an event.

The rule's lag and the guard's trim draw on one converter. So as the governor speeds up, the rule
gives the converter up, and the guard spends it on the head.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from fmus.plant.state import GATE
from mpc_controller.controllers.band import Rule, band_gate, build_rule
from mpc_controller.controllers.compiled import MISSING_POWER, CompiledController
from mpc_controller.controllers.guard import DOWN, UP
from mpc_controller.controllers.mpc.base import Mpc
from mpc_controller.controllers.mpc.decision import filtered_rate
from mpc_controller.controllers.mpc.smooth import guard_design
from mpc_controller.interface import Controller, Setup
from mpc_controller.schedule import CONTROL_PERIOD_S


class Settings(NamedTuple):
    """All assumed. The *pace* is the gate's rate that would take the head to its limit."""

    # Between these shares of the pace the governor's rate takes the converter from the rule.
    yield_from: float = 0.05  # Below it the rule keeps all, or the gate would copy each swing.
    yield_by: float = 0.15  # Later, the lag would hold the power that the guard is about to need.
    # The guard leaves this share of the limit unused. That is the gain over mpc in an event. A
    # larger one asks for more power than a converter has that is rated for the limit.
    narrowing: float = 0.03
    narrowing_until: float = 2.0  # It ends at a lag of so many converters: the service pays for it.
    # An event begins when the governor and the frequency both move this fast, out of a calm.
    onset_pace: float = 0.3  # A slower governor stays clear of the limit.
    onset_hz_per_s: float = 0.05  # A set-point's step ends at once, and has no use for a start.
    calm_s: float = 60.0  # Below yield_by for so long. In a pipe that swings, a start adds range.
    # The gate then leads the governor.
    start_s: float = 0.2  # By this long at the pace, which leaves the guard less to hold back.
    start_share: float = 0.3  # By at most this share of the converter, which must cancel it.
    start_fade_s: float = 1.0  # It has to be gone when the guard's trim peaks.
    # The guard counts on the plant alone to reach this share of the limit, or it would undo that.
    start_room: float = 0.8


MEMORY = np.dtype(
    [(name, "f8") for name in ("governor_gate", "frequency", "trend", "calm_s", "start")]
)


class Wear(NamedTuple):
    """What the leader reads, and the two arrays of the guard that it writes to."""

    settings: Settings
    rule: Rule
    pace: float
    full: float  # the opening that the converter's rating stands for
    limits: np.ndarray
    plan: np.ndarray
    extremes: np.ndarray
    memory: np.ndarray


class WearMpc(Mpc):
    """``mpc-wear``: rests the gate through small swings, and narrows the head's range."""

    needs_ratings = True
    settings = Settings()

    def __init__(self, setup: Setup) -> None:
        resting = min(2 * setup.mpc.travel_weight * setup.band.rest_share, 1.0)
        band = dataclasses.replace(setup.band, rest_share=resting)
        rule = build_rule(dataclasses.replace(setup, band=band))
        super().__init__(setup, guard_design(setup), Controller(setup))
        model, memory = setup.model, np.zeros(1, MEMORY)
        memory["governor_gate"], memory["calm_s"] = setup.initial_state[GATE], math.inf
        memory["frequency"] = setup.initial_frequency
        wear = Wear(
            settings=self.settings,
            rule=rule,
            pace=setup.head_limits[-1] / model.parameters.rated_head_m / model.water_starting_time,
            full=setup.battery.power_rating / (1e6 * model.parameters.rated_power_mw),
            limits=self.screen.limits,
            plan=self.planner.memory,
            extremes=self.planner.guard.alone,
            memory=memory,
        )
        self.leader = CompiledController(setup, wear_tick, wear)


@kernel
def wear_tick(
    wear: Wear, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """The gate that the guard is to pass."""
    now, memory, settings, rule = exchange[0], wear.memory[0], wear.settings, wear.rule
    move, memory.governor_gate = now.governor_gate - memory.governor_gate, now.governor_gate
    memory.trend = filtered_rate(memory.trend, move)
    urgency = (abs(memory.trend) / wear.pace - settings.yield_from) / (
        settings.yield_by - settings.yield_from
    )
    urgency = clip(urgency, 0.0, 1.0)

    spare = max(0.0, 1.0 - abs(unrealised[GATE]) / (settings.narrowing_until * wear.full))
    wear.plan[0].narrowing = settings.narrowing * spare

    gate = band_gate(rule, exchange, 1.0 - urgency)
    gate += _head_start(wear, exchange, move)
    memory.calm_s = memory.calm_s + CONTROL_PERIOD_S if urgency < 1.0 else 0.0
    return gate, MISSING_POWER


@kernel
def _head_start(wear: Wear, exchange: np.ndarray, move: float) -> float:
    """The opening by which the gate leads the governor as an event begins.

    The head then reaches its limit early and stays there, so the water gains speed sooner.
    """
    now, memory, settings = exchange[0], wear.memory[0], wear.settings
    fall, memory.frequency = memory.frequency - now.frequency, now.frequency
    memory.start *= 1.0 - CONTROL_PERIOD_S / settings.start_fade_s
    memory.start = memory.start if abs(memory.start) > 1e-12 else 0.0
    way = 1.0 if move > 0.0 else -1.0
    room = settings.start_share * wear.full + way * wear.rule.memory[0].lag
    if (
        abs(move) > settings.onset_pace * wear.pace * CONTROL_PERIOD_S
        and way * fall > settings.onset_hz_per_s * CONTROL_PERIOD_S
        and memory.calm_s > settings.calm_s
        and room > 0.0
    ):
        memory.start = way * min(settings.start_s * wear.pace, room)
        side = DOWN if move > 0.0 else UP
        for i in range(len(wear.limits)):
            early = settings.start_room * wear.limits[i]
            wear.extremes[side, i] = max(wear.extremes[side, i], early)
    return memory.start
