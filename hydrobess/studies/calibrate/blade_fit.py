"""Fits a Kaplan's cam and blade servo, and says how far the record bears them out."""

import dataclasses
import math
from typing import Any

import numpy as np

from cosim.fatigue.movements import HYSTERESIS
from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from fmus.plant.blade_parameters import ASSUMED_LAG_S, PUBLISHED_LAGS_S, BladeParameters
from fmus.plant.parameters import PlantParameters
from hydrobess.studies.compare.replay import Replay

from .blade_problem import CAM, DEAD_BAND, DEAD_BAND_SPREAD, LAG, RATE, BladeProblem
from .cam_points import even_points, needed_points, never_falling, reach
from .estimation import (
    CLEAR,
    FEWEST_INDEPENDENT,
    Errors,
    Estimate,
    by_label,
    correlation_length,
    estimate,
)
from .problem import FINEST
from .results import COVERAGE, Fit, FittedValue
from .unknowns import BLADES, MEASURED_GATE_S, Unknown

# A bias above this share of the lag is worth a warning. Assumed.
BIAS = 0.05
# A point of the cam is determined if its interval is within this share of the stroke. Assumed.
KNOWN_POINT = 0.02


def fit_blades(scenario: Scenario, replay: Replay, notes: list[str]) -> Fit:
    """Cam, dead band, lag and rate, from a replay that has run. A lag that stays open is kept."""
    assert scenario.plant.blades
    given, gates = scenario.plant.blades, replay.gate.between(0.0, replay.spans_s[-1][1]).values
    even = even_points(given.cam_gate, gates)
    fine, first = _most_likely(given, replay, even)
    count = len(even)
    points = needed_points(even, first.values[:count], first.covariance[:count, :count], gates)
    problem, found = _most_likely(given, replay, points)
    # Fewer points narrow the intervals, but the real cam may bend between them all the same.
    wide = by_label(fine.unknowns, _intervals(first))
    spreads = np.maximum(_intervals(found), [wide.get(item.label, 0) for item in problem.unknowns])
    cam = _cam(problem, found, spreads, gates)
    servo = {
        item.key: _of_the_servo(item, *parts)
        for item, *parts in zip(
            problem.unknowns, found.values, spreads, found.determined, strict=True
        )
        if item.key in (LAG, RATE, DEAD_BAND)
    }
    rising = np.append([item.value for item in cam], found.values[len(cam) :])
    falls = _misfit(problem.errors(rising)) > 2 * _misfit(found.errors)
    warnings = _doubts_of_the_cam(points, cam, falls)
    # A still gate's noise is best followed by the slowest blades, which proves nothing.
    scatter = CLEAR * math.sqrt(_misfit(found.errors))
    moves = np.ptp(found.errors[0] + problem.measured) > 2 * scatter
    if moves and not falls and servo[LAG].determined:
        if RATE not in servo:
            servo[RATE] = _unseen_rate(given.rate_per_s, problem.fastest(found.values), notes)
        warnings += _doubts_of_the_servo(servo, scenario.plant, replay)
        if (off_cam := problem.first_gap(found.values)) > servo[DEAD_BAND].value + scatter:
            warnings.append(
                f"The blades begin {100 * off_cam:.2g} % of their stroke off cam. Their own fit"
                " allows for that, but the replay starts on cam, which adds to its errors and"
                " moves the other values. Set gate.start to a time at rest."
            )
    else:
        servo = {}
        warnings.append(
            f"The record cannot determine {LAG}, so lag, rate and dead band are kept. Record the"
            " blades after steps of the gate, both ways, at openings where the cam rises."
        )
    keys: dict[str, Any] = {f"{BLADES}.cam_gate": points, CAM: [item.value for item in cam]}
    keys |= {name: item.value for name, item in servo.items()}
    return Fit(load_scenario(scenario, keys), [*cam, *servo.values()], warnings, found.converged)


def _most_likely(
    given: BladeParameters, replay: Replay, points: list[float]
) -> tuple[BladeProblem, Estimate]:
    """A rate limit also filters the gate's noise, so it counts only where it clearly fits better.

    One that the blades never reach has no slope to follow, so it starts under their top speed.
    """
    free, limited = (BladeProblem(given, replay, points, flag) for flag in (False, True))
    lags = np.log([PUBLISHED_LAGS_S[0], ASSUMED_LAG_S, PUBLISHED_LAGS_S[1]])
    first = _best(free, [{LAG: lag} for lag in lags])
    start, fastest = by_label(free.unknowns, first.values), max(free.fastest(first.values), FINEST)
    # The first fit has made up for a limit with a longer lag.
    slower = [{RATE: math.log(fastest) - by, LAG: start[LAG] - by} for by in np.log([1.5, 4])]
    bands = [{DEAD_BAND: band} for band in (0.0, DEAD_BAND_SPREAD)]  # it can have two optima
    second = _best(limited, [start | more | band for more in slower for band in bands])
    first = _best(free, [start, by_label(limited.unknowns, second.values)])
    errors = second.errors[0]
    independent = max(len(errors) / correlation_length(errors), FEWEST_INDEPENDENT)
    gain = independent * math.log(_misfit(first.errors) / _misfit(second.errors))
    return (limited, second) if gain > CLEAR**2 else (free, first)


def _best(problem: BladeProblem, starts: list[dict[str, float]]) -> Estimate:
    found = (estimate(problem, problem.unknowns, start, lambda _: None) for start in starts)
    return min(filter(None, found), key=lambda item: _misfit(item.errors))


def _misfit(errors: Errors) -> float:
    return float(np.mean(errors[0] ** 2)) + FINEST**2


def _intervals(found: Estimate) -> np.ndarray:
    return COVERAGE * np.sqrt(np.diag(found.covariance))


def _cam(
    problem: BladeProblem, found: Estimate, spreads: np.ndarray, gates: np.ndarray
) -> list[FittedValue]:
    """The nearest cam that never falls. Blades at the end of their stroke are no fault."""
    count, (low, high) = len(problem.points), reach(gates)
    values = never_falling(found.values[:count], found.covariance[:count, :count])
    cam: list[FittedValue] = []
    parts = zip(problem.points, problem.unknowns, values, spreads, strict=False)
    for gate, unknown, value, spread in parts:
        is_known = low / 100 <= gate <= high / 100 and spread < KNOWN_POINT
        item = FittedValue.of(unknown, value, spread, is_known)
        rising = max(item.value, cam[-1].value if cam else 0.0)  # also as rounded
        cam.append(dataclasses.replace(item, value=rising, at_bound=False))
    return cam


def _of_the_servo(unknown: Unknown, value: float, spread: float, determined: bool) -> FittedValue:
    """Lag and rate come as logarithms."""
    if unknown.key != DEAD_BAND:
        value, low, high = np.exp([value, unknown.low, unknown.high]).tolist()
        unknown, spread = unknown._replace(low=low, high=high), value * spread
    elif value < min(spread, HYSTERESIS):  # too small to tell from none
        value = 0.0
    return FittedValue.of(unknown, value, spread, determined)


def _unseen_rate(given: float, fastest: float, notes: list[str]) -> FittedValue:
    rate = max(given, round(fastest, 4))
    notes.append(
        f"The blades reach {fastest:.2g} strokes a second, and show no rate limit. So {RATE} is"
        f" {'raised to that' if rate > given else 'kept'}."
    )
    return FittedValue(RATE, "1/s", given, rate, rate, False, False)


def _doubts_of_the_cam(points: list[float], cam: list[FittedValue], falls: bool) -> list[str]:
    warnings, pairs = [], zip(points, cam, strict=True)
    if gates := [f"{gate:g}" for gate, item in pairs if not item.determined]:
        warnings.append(
            f"The record cannot determine {CAM} at gate {', '.join(gates)}. There the cam rests"
            " on the given one, shifted to meet the other points. Hold the gate at those"
            " openings until the blades rest."
        )
    if falls:
        warnings.append(
            "The record's blades flatten as the gate opens, and the fitted cam is level where"
            " they do. Check that the head is steady. If the column falls as the blades steepen,"
            " say so with measured.blade_stroke, such as [100, 0]."
        )
    return warnings


def _doubts_of_the_servo(
    servo: dict[str, FittedValue], plant: PlantParameters, replay: Replay
) -> list[str]:
    found, lag = [], servo[LAG]
    if not servo[DEAD_BAND].determined:
        found.append(
            f"The record cannot determine {DEAD_BAND}, which can stand in for a part of the lag."
            " Record steps of the gate, both ways, and wait until the blades rest."
        )
    is_measured = plant.servo_time_s < MEASURED_GATE_S
    servo_s = (PlantParameters() if is_measured else plant).servo_time_s
    if servo_s > BIAS * lag.value:
        found.append(
            f"{LAG} is the lag behind the recorded gate, {lag.value:.3g} s, but the model's cam"
            " follows the gate's command. If the record holds the gate's position, add the gate"
            f" servo's own lag for other studies: with {servo_s:g} s that is"
            f" {lag.value + servo_s:.3g} s."
        )
    times = (replay.gate.time_s, replay.compared()["blade"].time_s)
    if (period_s := max(float(np.median(np.diff(time_s))) for time_s in times)) > lag.value:
        found.append(
            f"A sample every {period_s:g} s is too slow for blades that lag by {lag.value:.3g} s,"
            f" so {LAG} may be off by more than its interval. Use a quicker record."
        )
    return found
