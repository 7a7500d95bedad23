"""Each controller's setting that makes it act harder, and the batteries that a request allows."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cosim.scenario.schema import Scenario
from hydrobess.results.sizing import BANDED
from mpc_controller.controllers.loading import BUILT_IN

from .options import ENERGY, HEAD_LIMIT, POWER, Keys, Option
from .request import SMALLEST_LIMIT_M, Request
from .solvers import rounded

REST, MOST = "band.rest_share", "band.most_share"
# Besides the scenario's own band: one that spares more travel, and one that spares the cells.
WIDE, NARROW = ((REST, 0.85), (MOST, 0.9)), ((REST, 0.15), (MOST, 0.9))
# While its power is searched, the band rule gets cells for at least this long.
BAND_HOURS = 0.25
# The controllers that bring their charge back, the quickest first.
INSTALLABLE = ("lowpass", "band", "mpc-wear", "mpc")


class Lever(NamedTuple):
    """A key, its range and the part of it that a sweep shows, each from gentle to hard."""

    key: str
    span: tuple[float, float]
    swept: tuple[float, float]


def lever_of(controller: str | type, today: Mapping[str, Any]) -> Lever:
    """From the figures of the plant as it is. A user's own controller gets the head limit."""
    if controller == "lowpass":
        return Lever("lowpass.cutoff_hz", (5.0, 0.001), (1.28, 0.01))
    if controller == "rate-limiter":
        return Lever("controller_options.rate-limiter.rate_per_s", (1.0, 2e-4), (0.064, 5e-4))
    if controller in ("band", "mpc-wear"):
        power = max(today["regulating_power_mw"], 1e-3)
        return Lever(
            POWER, (rounded(power / 1000), rounded(4 * power)), (power / 100, 0.64 * power)
        )
    swing = max(today["limit_usage"] * today["head_limit_m"], 10 * SMALLEST_LIMIT_M)
    idle = max(today["head_limit_m"], swing)
    return Lever(HEAD_LIMIT, (idle, swing / 10), (0.95 * swing, 0.4 * swing))


def can_serve(controller: str | type, request: Request, today: Mapping[str, Any]) -> bool:
    """Whether a controller is worth trying. Only the band rule spares much travel.

    A filter is enough for a capacity. While the plant keeps its limit, ``mpc-wear`` is ``band``.
    Without a penstock an MPC has nothing to guard.
    """
    if controller not in BUILT_IN:
        return True
    if request.has_target and not request.limits_wear:
        return controller == "lowpass"
    if today.get("run_of_river") and str(controller).startswith("mpc"):
        return False
    if controller == "mpc-wear":
        return bool(today["limit_usage"] > 1)
    return controller in ("band", "rate-limiter") or not request.limits_travel


def batteries(
    scenario: Scenario, request: Request, label: str, controller: str | type, lever: Lever
) -> Iterator[Option]:
    """A controller with each combination of what the user has listed. The rest is searched."""
    own, guarded = not request.has_target or request.lists_ratings, scenario.mpc.guard
    powers = request.battery_mw or (scenario.battery.power_mw if own else None,)
    energies = request.battery_kwh or (scenario.battery.energy_kwh if own else None,)
    variants: list[Keys] = [()]
    limits = dict.fromkeys(request.head_limits_m)
    if limits and lever.key == HEAD_LIMIT:
        variants = [((HEAD_LIMIT, limit),) for limit in limits]
    elif limits and guarded:
        variants = [((HEAD_LIMIT, limit), ("mpc.guard", True)) for limit in sorted(limits)[::-1]]
    elif not limits and lever.key == POWER:
        if request.limits_wear:
            variants = [WIDE, (), NARROW] if request.limits_travel else [(), NARROW, WIDE]
        if controller == "mpc-wear" or (guarded and request.has_target):
            # With the penstock first, the head limit would set the battery.
            variants = [(*variant, ("mpc.priority", "service")) for variant in variants]
    for power, energy, variant in itertools.product(powers, energies, variants):
        yield Option(label).having({POWER: power, ENERGY: energy}).having(variant)


def runnable(scenario: Scenario, request: Request, option: Option) -> Option:
    """The band rule needs cells to run, and a filter must restore the charge of finite ones."""
    if option.controller in BANDED and not option.get(ENERGY):
        hours = max(1 / scenario.costs.highest_c_rate, BAND_HOURS)
        return option.having({ENERGY: rounded(1e3 * hours * option.get(POWER), math.ceil)})
    if option.controller == "lowpass" and option.get(ENERGY) and not request.head_limits_m:
        return option.having({"lowpass.restore_charge": True})
    return option
