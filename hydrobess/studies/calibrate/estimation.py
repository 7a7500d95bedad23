"""Least squares with prior knowledge and bounds, and the uncertainty of what it finds."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import lsq_linear
from scipy.signal import correlate

from .unknowns import Unknown

MOST_ROUNDS = 25
# Over a scanned value's whole range, and then between the best point's neighbours.
SCAN_POINTS = (15, 10)
# The fit ends with a round that gains less in χ². One standard deviation makes a gain of 1.
LEAST_GAIN = 0.3
# A value's step for its derivatives, in spreads.
NUDGE = 0.005
# However slowly a quantity's errors vary, they count as this many independent ones.
FEWEST_INDEPENDENT = 20
# Two points of a curve err alike if their openings are closer than this.
CURVE_REACH = 0.4
# A value is determined if the record still halves its spread with all spreads this much wider.
DOUBT = 5.0
# What stands out by this many standard deviations is no accident.
CLEAR = 3.0

Errors = list[np.ndarray]  # simulated less measured, for each measured quantity


class Problem(Protocol):
    """A model beside its measurements. ``floors`` holds the least error that each is granted."""

    floors: list[float]

    def errors(self, values: np.ndarray) -> Errors | None:
        """None where the values describe no possible plant."""

    def change(self, before: Errors, after: Errors) -> Errors:
        """After less before, as far as it is smooth."""


class Estimate(NamedTuple):
    """The most likely values and their covariance."""

    values: np.ndarray
    covariance: np.ndarray
    determined: np.ndarray
    errors: Errors
    converged: bool


def estimate(
    problem: Problem,
    unknowns: Sequence[Unknown],
    start: Mapping[str, float],
    each_round: Callable[[Errors], object],
) -> Estimate | None:
    """Gauss-Newton steps from ``start``, by label, or else the expected values. None if they fail.

    Each round weighs a quantity by the size of its errors and by how many are independent.
    """
    expected, spread, low, high = (
        np.array([getattr(unknown, name) for unknown in unknowns])
        for name in ("expected", "spread", "low", "high")
    )
    prior = np.linalg.inv(np.linalg.cholesky(_correlation(unknowns)))
    values = np.clip([start.get(item.label, item.expected) for item in unknowns], low, high)
    if (errors := problem.errors(values)) is None:
        return None

    def misfit(values: np.ndarray, errors: Errors) -> np.ndarray:
        weighed = (weight * part for weight, part in zip(weights, errors, strict=True))
        return np.concatenate([*weighed, prior @ ((values - expected) / spread)])

    def best(trials: list[np.ndarray], first: bool) -> tuple[np.ndarray, Errors, float]:
        """The best of these values, or the first that is better, with its gain."""
        assert errors is not None
        found, cost = (values, errors, 0.0), np.sum(misfit(values, errors) ** 2)
        for trial in trials:
            if (tried := problem.errors(trial)) is not None:
                gain = float(cost - np.sum(misfit(trial, tried) ** 2))
                found = (trial, tried, gain) if gain > found[2] else found
                if first and gain > 0:
                    break
        return found

    scanned = [i for i, unknown in enumerate(unknowns) if unknown.scanned]
    scans = (0,) if start else (0, 2)  # again once the coarse errors, which mislead it, are gone
    converged = False
    for number in range(MOST_ROUNDS):
        weights = _weights(errors, problem.floors)
        for i in scanned if number in scans else ():
            span = low[i], high[i]
            for count in SCAN_POINTS:
                points = np.geomspace(*span, count)
                values, errors, _ = best([_with(values, i, point) for point in points], False)
                ratio = points[1] / points[0]
                span = max(values[i] / ratio, low[i]), min(values[i] * ratio, high[i])
        slopes = _slopes(problem, values, errors, NUDGE * spread, high)
        weighed = [weight * part * spread for weight, part in zip(weights, slopes, strict=True)]
        data = np.vstack(weighed)
        bounds = ((low - values) / spread, (high - values) / spread)
        step = lsq_linear(np.vstack([data, prior]), -misfit(values, errors), bounds, "bvls").x
        trials = [np.clip(values + step * spread / 2**k, low, high) for k in range(6)]
        values, errors, gain = best(trials, True)
        each_round(errors)
        if gain < LEAST_GAIN and (number >= scans[-1] or not scanned):
            converged = True
            break
    from_record, from_prior = data.T @ data, prior.T @ prior
    covariance = np.linalg.inv(from_record + from_prior) * np.outer(spread, spread)
    determined = np.diag(np.linalg.inv(from_record + from_prior / DOUBT**2)) < 0.5**2
    return Estimate(values, covariance, determined, errors, converged)


def by_label(unknowns: Sequence[Unknown], values: np.ndarray) -> dict[str, float]:
    """Each value under its unknown's label, as ``estimate`` takes its start."""
    return {item.label: value for item, value in zip(unknowns, values, strict=True)}


def correlation_length(errors: np.ndarray) -> float:
    """Of how many samples in a row the errors count as one: the autocorrelation's sum."""
    lagged = correlate(errors, errors, method="fft")[len(errors) - 1 :]
    if not lagged[0] > 0:
        return 1.0
    end = np.append(np.flatnonzero(lagged <= 0), len(lagged))[0]
    return float(2 * lagged[:end].sum() / lagged[0] - 1)


def _weights(errors: Errors, floors: list[float]) -> list[float]:
    """A fault of the model shows in all quantities, so the slowest errors set the count for all."""
    independent = max(min(len(e) / correlation_length(e) for e in errors), FEWEST_INDEPENDENT)
    return [
        float(np.mean(part**2) * max(len(part) / independent, 1.0) + floor**2) ** -0.5
        for part, floor in zip(errors, floors, strict=True)
    ]


def _slopes(
    problem: Problem, values: np.ndarray, errors: Errors, steps: np.ndarray, high: np.ndarray
) -> Errors:
    """For each quantity, the derivatives of its errors: one column for each value."""
    slopes = [np.zeros((len(part), len(values))) for part in errors]
    for i, size in enumerate(steps):
        for step in (size, -size) if values[i] + size <= high[i] else (-size,):
            if (nudged := problem.errors(_with(values, i, values[i] + step))) is not None:
                for slope, change in zip(slopes, problem.change(errors, nudged), strict=True):
                    slope[:, i] = change / step
                break
    return slopes


def _correlation(unknowns: Sequence[Unknown]) -> np.ndarray:
    """Neighbouring points of a curve move together, so it stays smooth where no row reaches."""
    keys = np.array([unknown.key for unknown in unknowns])
    gates = np.array([unknown.gate or 0.0 for unknown in unknowns])
    near = np.exp(-(((gates[:, None] - gates) / CURVE_REACH) ** 2)) * (keys[:, None] == keys)
    return 0.97 * near + 0.03 * np.eye(len(unknowns))


def _with(values: np.ndarray, index: int, value: float) -> np.ndarray:
    changed = values.copy()
    changed[index] = value
    return changed
