"""Readings that may be false: spikes, and runs of one value at a signal's very top or bottom."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import EXAMINED, Indices, Mask, Values, find_jumps

SPIKE_SAMPLES = 2
BURST_SAMPLES = 10  # so many in a row are still a spike if they are BURST_FACTOR times as far off
BURST_FACTOR = 3.0
EDGE_FACTOR = 2.0  # At the edge of a record or gap only one jump shows, so it must be larger.
_FEWEST_SAMPLES = 3  # in a run
_FEWEST_LEVELS = 20  # A signal with fewer is made of steps and plateaus.
_MOST_SHARE = 0.5  # of the samples; a signal that is there for longer rests there
_ABRUPT = 5  # times the smallest step; a rounded crest is reached by the smallest


class Plateau(NamedTuple):
    """An extreme value, the samples that have it, and the distance to the nearest other value."""

    value: float
    samples: Mask
    distance: float
    is_alone: bool  # whether the next value has no such run, as flat crests of a wave have


def find_spikes(ticks: np.ndarray, values: Values, height: float, long_gap: float) -> Mask:
    """Mark short runs that are further than a height from both neighbours, which agree.

    A ramp or a step is no spike, however steep: the signal does not come back.
    """
    spikes = np.zeros(len(values), bool)
    jumps = find_jumps(values, height)
    jumps = jumps[ticks[jumps + 1] - ticks[jumps] <= long_gap]
    for width in range(1, BURST_SAMPLES + 1):
        before = jumps[jumps + width + 1 < len(values)]
        before = before[~spikes[before]]
        after = before + width + 1
        distance = np.full(len(before), np.inf)
        for offset in range(1, width + 1):
            for side in (before, after):
                distance = np.minimum(distance, np.abs(values[before + offset] - values[side]))
        found = distance > (height if width <= SPIKE_SAMPLES else BURST_FACTOR * height)
        found &= np.abs(values[after] - values[before]) < distance / 2
        found &= (ticks[after] - ticks[before] <= long_gap) & ~spikes[after]
        for offset in range(1, width + 1):
            spikes[before[found] + offset] = True
    _mark_edges(spikes, ticks, values, jumps, height, long_gap)
    return spikes


def _mark_edges(
    spikes: Mask, ticks: np.ndarray, values: Values, jumps: Indices, height: float, long_gap: float
) -> None:
    jumps = jumps[~spikes[jumps] & ~spikes[jumps + 1]]
    jumps = jumps[np.abs(values[jumps + 1] - values[jumps]) > EDGE_FACTOR * height]

    def at(indices: Indices) -> Indices:
        return np.clip(indices, 0, len(values) - 1)

    for suspect, outwards in ((jumps, -1), (jumps + 1, 1)):
        inner, further = at(suspect - outwards), at(suspect - 3 * outwards)
        is_calm = np.abs(values[further] - values[inner]) < height / 2
        is_calm &= np.abs(further - inner) == 2
        for width in range(SPIKE_SAMPLES):
            edge, beyond = at(suspect + width * outwards), at(suspect + (width + 1) * outwards)
            is_edge = (edge == beyond) | (np.abs(ticks[beyond] - ticks[edge]) > long_gap)
            # A second sample that goes on the same way is a fall that the record's end cuts off.
            onward = (values[edge] - values[suspect]) * np.sign(values[suspect] - values[inner])
            is_calm &= ~(is_edge & (onward > EDGE_FACTOR * height))
            spikes[suspect[is_calm & is_edge]] = spikes[edge[is_calm & is_edge]] = True
            is_calm &= ~is_edge


def find_plateaus(values: Values, levels: Values) -> Iterator[Plateau]:
    """The extremes at which a signal stops abruptly. ``levels`` are some of its values."""
    levels = np.unique(levels)
    if len(levels) < _FEWEST_LEVELS:
        return
    smallest, start = np.diff(levels).min(), values[:EXAMINED]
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
            nearest = others[others != value][0]
            is_next = values == nearest
            is_alone = not (is_next[2:] & is_next[1:-1] & is_next[:-2]).any()
            yield Plateau(float(value), samples, float(abs(nearest - value)), is_alone)
