"""Runs of one value at the very top or bottom of a signal: an error code, or a sensor's limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_FEWEST_SAMPLES = 3  # in a run
_FEWEST_LEVELS = 20  # A signal with fewer is made of steps and plateaus.
_MOST_SHARE = 0.5  # of the samples; a signal that is there for longer rests there
_ABRUPT = 5  # times the smallest step; a rounded crest is reached by the smallest


class Plateau(NamedTuple):
    """An extreme value, the samples that have it, and the distance to the nearest other value."""

    value: float
    samples: NDArray[np.bool_]
    distance: float


def find_plateaus(values: NDArray[np.float64], levels: NDArray[np.float64]) -> Iterator[Plateau]:
    """The extremes at which a signal stops abruptly. ``levels`` are some of its values."""
    levels = np.unique(levels)
    if len(levels) < _FEWEST_LEVELS:
        return
    smallest, start = np.diff(levels).min(), values[:200_000]
    usual_run = np.median(np.diff(np.flatnonzero(np.diff(start, prepend=np.nan, append=np.nan))))
    for value, others in ((np.nanmax(values), levels[::-1]), (np.nanmin(values), levels)):
        samples = values == value
        if not _FEWEST_SAMPLES <= np.count_nonzero(samples) <= _MOST_SHARE * len(values):
            continue
        edges = np.flatnonzero(np.diff(samples, prepend=False, append=False)).reshape(-1, 2)
        edges = edges[(np.diff(edges)[:, 0] >= _FEWEST_SAMPLES) & (edges[:, 0] > 0)]
        edges = edges[(edges[:, 1] < len(values)) & (np.diff(edges)[:, 0] > 1.5 * usual_run)]
        steps = np.abs(values[edges - (1, 0)] - value)
        if len(edges) and np.mean(steps > _ABRUPT * smallest) > 0.6:
            yield Plateau(float(value), samples, float(abs(others[others != value][0] - value)))
