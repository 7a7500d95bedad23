"""Continental Europe's test: a step of the whole grid's frequency, down and up."""

from itertools import pairwise

import numpy as np

from cosim.scenario.qualification import Qualification
from cosim.scenario.signals import Series
from fmus.governor.model import resting_gate
from hydrobess.metrics.figures import NO_TRAVEL
from hydrobess.results.screening import DIRECTIONS, StepResponse
from hydrobess.results.verdict import Requirement, Trace, Verdict, reducible

from .bench import Bench
from .operating_range import Move, headroom, moves

REST_S = 1.0  # before the step


def least_delivered(
    test: Qualification, time_s: np.ndarray, power: np.ndarray
) -> tuple[float, ...]:
    """The least power from each deadline to the end: a response that sags again does not count."""
    return tuple(float(power[time_s >= deadline - 1e-9].min()) for deadline in test.times_s)


def passing_capacity(test: Qualification, delivered: tuple[float, ...], full: float) -> float:
    """The largest capacity whose shares are all delivered, and which the droop line sustains."""
    limits = (power / share for power, share in zip(delivered, test.shares, strict=True))
    return max(0.0, min(full, *limits))


def rising_capacity(test: Qualification, time_s: np.ndarray, power: np.ndarray) -> float:
    """The largest capacity that is met on the straight lines from deadline to deadline."""
    found = np.inf
    for (start_s, first), (end_s, last) in pairwise(test.deadlines):
        inside = (time_s > start_s) & (time_s < end_s) & test.linear_rise
        due = np.interp(time_s[inside], [start_s, end_s], [first, last])
        found = np.min(power[inside] / due, initial=found)
    return float(found)


def judge_continental(bench: Bench) -> tuple[Verdict, dict[str, StepResponse]]:
    """Both steps, and their verdict. Its powers count per MW of the smaller full response."""
    test, traces, responses = bench.scenario.qualify, {}, {}
    rooms = []
    for direction, sign in DIRECTIONS.items():
        traces[direction], responses[direction], room = _respond(bench, direction, sign)
        rooms.append(room)
    full = max(min(response.full_response_mw for response in responses.values()), 0.0)
    requirements: list[Requirement] = []
    for direction, response in responses.items() if full else ():
        for time_s, share, power in zip(
            test.times_s, test.shares, response.delivered_mw, strict=True
        ):
            key, title = f"{direction}_{time_s:g}_s", f"Power {direction} from {time_s:g} s on"
            requirements.append(reducible(key, title, power / full, share, 0.0))
        if (rise := rising_capacity(test, response.time_s, response.power_mw)) < np.inf:
            key, title = f"{direction}_rise", f"Linear rise {direction}"
            requirements.append(reducible(key, title, rise / full, 1.0, 0.0))
    if full:
        # What one direction gives above zero counts against the smaller response, like the rest.
        shares = (min(room.above_zero * room.response_mw / full, 1.0) for room in rooms)
        rooms = [room._replace(above_zero=s) for room, s in zip(rooms, shares, strict=True)]
        requirements.append(headroom(test, rooms))
    return Verdict(full, tuple(requirements), traces), responses


def _respond(bench: Bench, direction: str, sign: float) -> tuple[Trace, StepResponse, Move]:
    scenario = bench.scenario
    test, plant, governor = scenario.qualify, scenario.models.plant, bench.promised.governor
    before = scenario.plant.nominal_frequency_hz
    after = before - sign * test.step_hz
    signal = Series(np.array([0, REST_S, REST_S + test.ramp_s]), np.array([before, before, after]))
    trace = bench.move_grid(direction, signal, REST_S + test.hold_s)
    outcome = bench.outcomes[direction]
    time_s, power_mw = trace.time_s - REST_S, sign * (trace.power_mw - trace.power_mw[0])
    first, last = (resting_gate(governor, plant, frequency) for frequency in (before, after))
    change = plant.steady_power(last, after) - plant.steady_power(first, before)
    full = sign * change / 1e6 if abs(last - first) > NO_TRAVEL else 0.0
    delivered = least_delivered(test, time_s, power_mw)
    within_gate = moves(bench.promised, test)[int(sign)].within_gate
    if scenario.fmus.plant or scenario.fmus.governor:  # Their droop line is not known.
        full, within_gate = float(power_mw[-1]), 1.0
    rest_mw = max(float(trace.power_mw[0]), 0.0)
    room = Move(full, within_gate, rest_mw / full if sign < 0 and full > rest_mw else 1.0)
    sustained = min(full * headroom(test, [room]).factor, rising_capacity(test, time_s, power_mw))
    response = StepResponse(
        time_s=time_s,
        power_mw=power_mw,
        battery_mw=sign * trace.battery_mw,
        full_response_mw=full,
        delivered_mw=delivered,
        capacity_mw=passing_capacity(test, delivered, sustained),
        peak_head_over_limit=outcome.peak_head_over_limit,
        battery_energy_kwh=float(np.ptp(trace.stored_kwh)),
        solver_fallbacks=outcome.solver_fallbacks,
        warnings=outcome.warnings,
    )
    return trace, response, room
