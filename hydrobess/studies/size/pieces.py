"""Cuts a long record into pieces that can be simulated apart, each after a warm-up."""

import math
from typing import NamedTuple

from cosim.scenario.schema import Scenario
from cosim.service.model import restore_time_s
from hydrobess.metrics.tally import PERIOD_STEPS
from hydrobess.results.sizing import BANDED
from mpc_controller.controllers.loading import BUILT_IN
from mpc_controller.schedule import PLANT_STEP_S, STEPS_PER_TICK_PAIR

SHORTEST_PIECE_S, LONGEST_PIECE_S = 7200.0, 86400.0
WANTED_PIECES = 100
SHORTEST_WARM_UP_S = 300.0
# The warm-up lasts this many time constants of the slowest part, or periods of a surge tank.
TIME_CONSTANTS, SURGE_PERIODS = 10, 20
# A long piece warms up for this share of its length. Then most options share the plant alone's.
WARM_UP_SHARE = 1 / 24


class Scope(NamedTuple):
    """What is simulated: the plant step, and first step and steps of each stretch of the record."""

    step_s: float
    stretches: tuple[tuple[int, int], ...]

    @property
    def duration_s(self) -> float:
        """Simulated time."""
        return round(sum(steps for _, steps in self.stretches) * PLANT_STEP_S, 6)

    def within(self, first: int, length_s: float) -> "Scope":
        """The part that lies in this time from a step on."""
        last = first + round(length_s / PLANT_STEP_S)
        spans = ((max(start, first), min(start + steps, last)) for start, steps in self.stretches)
        kept = ((start, end - start) for start, end in spans if end - start >= STEPS_PER_TICK_PAIR)
        return self._replace(stretches=tuple(kept))


class Piece(NamedTuple):
    """Steps at which the simulation starts, the counting starts, and both end."""

    start: int
    first: int
    last: int


def warm_up_s(scenario: Scenario, controller: str | type) -> float:
    """After how long a run has forgotten its start. Infinite where it may never forget."""
    rated = scenario.battery.energy_kwh is not None and controller != "none"
    # The observer's estimate of the wave speed rests on every event so far.
    learning = controller != "none" and (
        scenario.mpc.observer or scenario.mpc.model or scenario.sensors.pressure_noise_m
    )
    if controller not in BUILT_IN or (rated and not restores(scenario, controller)) or learning:
        return math.inf
    if (blades := scenario.plant.blades) and blades.dead_band:  # They may rest anywhere in it.
        return math.inf
    governor, banded = scenario.models.governor, controller in BANDED
    times = [(1 / governor.droop + governor.proportional_gain) / governor.integral_gain]
    times += [governor.power_filter, scenario.band.follow_time_s * banded]
    times += [blades.lag_s] if blades else []
    if rated:  # Under the band rule the swings decide the charge, and it only leans against them.
        band_s = max(scenario.band.restore_time_s / 2, scenario.band.reserve_time_s)
        times.append(band_s if banded else scenario.mpc.restore_time_s)
    if controller != "none" and scenario.service.follows_droop:
        times.append(restore_time_s(scenario.service, governor))
    if controller == "lowpass":
        times.append(1 / (2 * math.pi * scenario.lowpass.cutoff_hz))
    if controller == "rate-limiter":
        times.append(0.1 / scenario.options_for(controller).get("rate_per_s", math.inf))
    surge = SURGE_PERIODS * scenario.models.plant.slow_period
    return max(SHORTEST_WARM_UP_S, TIME_CONSTANTS * max(times), surge)


def restores(scenario: Scenario, controller: str | type) -> bool:
    """Whether the controller is known to bring a finite battery's charge back."""
    if scenario.service.follows_droop:
        return True
    if controller == "lowpass":
        return scenario.lowpass.restore_charge
    return controller in ("mpc", *BANDED)


def pieces(scenario: Scenario, controller: str | type, scope: Scope) -> list[Piece]:
    """The pieces in order. They depend on the study alone, never on the number of workers."""
    warm_s = warm_up_s(scenario, controller)
    if math.isinf(warm_s):
        return [Piece(first, first, first + steps) for first, steps in scope.stretches]
    length_s = min(max(scope.duration_s / WANTED_PIECES, SHORTEST_PIECE_S), LONGEST_PIECE_S)
    warm, length = (
        math.ceil(seconds / PLANT_STEP_S / PERIOD_STEPS - 1e-9) * PERIOD_STEPS
        for seconds in (max(warm_s, WARM_UP_SHARE * length_s), max(length_s, 10 * warm_s))
    )
    return [
        Piece(max(cut - warm, first), cut, min(cut + length, first + steps))
        for first, steps in scope.stretches
        for cut in range(first, first + steps, length)
    ]
