"""Finding samples that jump away from a signal and straight back."""

import numpy as np
from numpy.typing import NDArray

from ..table.rows import blocks

SPIKE_SAMPLES = 2
BURST_SAMPLES = 10  # so many in a row are still a spike if they are BURST_FACTOR times as far off
BURST_FACTOR = 3.0
EDGE_FACTOR = 2.0  # At the edge of a record or gap only one jump shows, so it must be larger.


def find_jumps(values: NDArray[np.float64] | NDArray[np.int64], height: float) -> NDArray[np.intp]:
    """The indices of the samples that differ from the next by more than a height."""
    return np.concatenate(
        [
            np.flatnonzero(np.abs(np.diff(values[block.start : block.stop + 1])) > height)
            + block.start
            for block in blocks(len(values))
        ]
    )


def find_spikes(
    ticks: NDArray[np.int64], values: NDArray[np.float64], height: float, long_gap: float
) -> NDArray[np.bool_]:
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
    spikes: NDArray[np.bool_],
    ticks: NDArray[np.int64],
    values: NDArray[np.float64],
    jumps: NDArray[np.intp],
    height: float,
    long_gap: float,
) -> None:
    jumps = jumps[~spikes[jumps] & ~spikes[jumps + 1]]
    jumps = jumps[np.abs(values[jumps + 1] - values[jumps]) > EDGE_FACTOR * height]

    def at(indices: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.clip(indices, 0, len(values) - 1)

    for suspect, outwards in ((jumps, -1), (jumps + 1, 1)):
        inner, further = at(suspect - outwards), at(suspect - 3 * outwards)
        is_calm = (np.abs(further - inner) == 2) & (
            np.abs(values[further] - values[inner]) < height / 2
        )
        for width in range(SPIKE_SAMPLES):
            edge, beyond = at(suspect + width * outwards), at(suspect + (width + 1) * outwards)
            is_edge = (edge == beyond) | (np.abs(ticks[beyond] - ticks[edge]) > long_gap)
            # A second sample that goes on the same way is a fall that the record's end cuts off.
            onward = (values[edge] - values[suspect]) * np.sign(values[suspect] - values[inner])
            is_calm &= ~(is_edge & (onward > EDGE_FACTOR * height))
            spikes[suspect[is_calm & is_edge]] = spikes[edge[is_calm & is_edge]] = True
            is_calm &= ~is_edge
