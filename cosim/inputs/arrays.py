"""Work on arrays that may hold a year: in blocks to keep copies small, or on samples of them."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Ticks = NDArray[np.int64]  # microseconds
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

BLOCK = 1 << 16  # rows, which fit the processor's cache
EXAMINED = 200_000  # rows that are enough to judge a record by
_PIECES, _PIECE_SAMPLES = 32, 2048


def blocks(length: int) -> list[slice]:
    """Slices that cover an array of this length."""
    return [slice(first, min(first + BLOCK, length)) for first in range(0, length, BLOCK)]


def is_empty(values: Values) -> Mask:
    """Which rows have no value at all."""
    return np.asarray(np.isnan(values).all(axis=1))


def find_jumps(values: np.ndarray, height: float, unit: int = 0) -> Indices:
    """The rows that differ from the next by more than a height; if given, in whole units."""
    found = []
    for block in blocks(len(values)):
        part = values[block.start : block.stop + 1]
        steps = np.abs(np.diff(part // unit if unit else part))
        found.append(np.flatnonzero(steps > height) + block.start)
    return np.concatenate(found)


def pieces(values: Values) -> list[Values]:
    """A short signal whole, or pieces at even distances of a long one."""
    if len(values) <= _PIECES * _PIECE_SAMPLES:
        return [values]
    starts = np.linspace(0, len(values) - _PIECE_SAMPLES, _PIECES).astype(int)
    return [values[start : start + _PIECE_SAMPLES] for start in starts]


def thinned(values: Values) -> Values:
    """Enough of a column's values to judge it by, spread over all of it, without the missing."""
    picked = values[:: len(values) // EXAMINED + 1]
    return picked[~np.isnan(picked)]
