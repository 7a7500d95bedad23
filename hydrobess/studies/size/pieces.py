"""Cuts a long record into pieces that can be simulated apart, each after a warm-up."""

import math
from typing import NamedTuple

from cosim.engines.chunk import CHUNK_ROWS
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.service.model import restore_time_s
from hydrobess.metrics.tally import PERIOD_STEPS
from hydrobess.results.sizing import BANDED
from mpc_controller.controllers.loading import BUILT_IN
from mpc_controller.schedule import PLANT_STEP_S

from .sampling import Scope

SHORTEST_PIECE_S, LONGEST_PIECE_S = 7200.0, 86400.0
WANTED_PIECES = 100
SHORTEST_WARM_UP_S = 300.0
# The warm-up lasts this many time constants of the slowest part, or periods of a surge tank.
TIME_CONSTANTS, SURGE_PERIODS = 10, 20
# The same for a sampled period. It is only compared with the base case's, which starts alike.
SAMPLED_TIME_CONSTANTS, SAMPLED_SURGE_PERIODS = 5, 2
PERIODS_PER_LEG = 9


class Piece(NamedTuple):
    """Steps at which the simulation starts, the counting starts, and both end."""

    start: int
    first: int
    last: int


# The pieces of one case.
Leg = tuple[Piece, ...]


def legs(scenario: Scenario, signals: Signals, controller: str | type, scope: Scope) -> list[Leg]:
    """The legs in order. They depend on the study alone, never on the number of workers."""
    if not scope.sampled:
        return [(piece,) for piece in pieces(scenario, signals, controller)]
    warm_s = SAMPLED_TIME_CONSTANTS * _response_s(scenario, controller)
    warm = _whole(
        max(warm_s, SAMPLED_SURGE_PERIODS * scenario.models.plant.slow_period), CHUNK_ROWS
    )
    found = []
    for period in scope.weights:
        for first, steps in signals.stretches:
            begin = max(period * PERIOD_STEPS, first)
            end = min((period + 1) * PERIOD_STEPS, first + steps)
            if begin < end:
                room = (begin - first) // CHUNK_ROWS * CHUNK_ROWS
                found.append(Piece(begin - min(warm, room), begin, end))
    return [tuple(found[i : i + PERIODS_PER_LEG]) for i in range(0, len(found), PERIODS_PER_LEG)]


def warm_up_s(scenario: Scenario, controller: str | type) -> float:
    """After how long a run has forgotten its start. Infinite where it may never forget."""
    rated = scenario.battery.energy_kwh is not None and controller != "none"
    # The observer's estimate of the wave speed rests on every event so far.
    learning = controller != "none" and (
        scenario.mpc.observer or scenario.mpc.model or scenario.sensors.pressure_noise_m
    )
    if controller not in BUILT_IN or (rated and not restores(scenario, controller)) or learning:
        return math.inf
    restoring = scenario.mpc.restore_time_s
    if controller in BANDED:  # The swings decide its charge, and it only leans against them.
        restoring = max(scenario.band.restore_time_s / 2, scenario.band.reserve_time_s)
    slowest = max(
        _response_s(scenario, controller),
        restoring if rated else 0.0,
        _service_s(scenario) if controller != "none" else 0.0,
        0.1 / scenario.options_for(controller).get("rate_per_s", math.inf)
        if controller == "rate-limiter"
        else 0.0,
    )
    surge = SURGE_PERIODS * scenario.models.plant.slow_period
    return max(SHORTEST_WARM_UP_S, TIME_CONSTANTS * slowest, surge)


def _response_s(scenario: Scenario, controller: str | type) -> float:
    """The longest time constant between the frequency and the gate."""
    governor = scenario.models.governor
    return max(
        (1 / governor.droop + governor.proportional_gain) / governor.integral_gain,
        governor.power_filter,
        1 / (2 * math.pi * scenario.lowpass.cutoff_hz) if controller == "lowpass" else 0.0,
        scenario.band.follow_time_s if controller in BANDED else 0.0,
    )


def _service_s(scenario: Scenario) -> float:
    """The time constant with which the droop service brings the charge back."""
    if not scenario.service.follows_droop:
        return 0.0
    return restore_time_s(scenario.service, scenario.models.governor)


def restores(scenario: Scenario, controller: str | type) -> bool:
    """Whether the controller is known to bring a finite battery's charge back."""
    if scenario.service.follows_droop:
        return True
    if controller == "lowpass":
        return scenario.lowpass.restore_charge
    return controller in ("mpc", *BANDED)


def pieces(scenario: Scenario, signals: Signals, controller: str | type) -> list[Piece]:
    """The pieces of the whole record."""
    warm_s = warm_up_s(scenario, controller)
    if math.isinf(warm_s):
        return [Piece(first, first, first + steps) for first, steps in signals.stretches]
    length_s = min(max(signals.duration_s / WANTED_PIECES, SHORTEST_PIECE_S), LONGEST_PIECE_S)
    warm, length = (_whole(item, PERIOD_STEPS) for item in (warm_s, max(length_s, 10 * warm_s)))
    return [
        Piece(max(cut - warm, first), cut, min(cut + length, first + steps))
        for first, steps in signals.stretches
        for cut in range(first, first + steps, length)
    ]


def _whole(seconds: float, unit: int) -> int:
    """In steps, rounded up to whole units. A warm-up must end where a chunk of the engine does."""
    return math.ceil(seconds / PLANT_STEP_S / unit - 1e-9) * unit
