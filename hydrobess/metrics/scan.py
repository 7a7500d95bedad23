"""The compiled passes over every row of a chunk: extremes block by block, and running sums."""

import numpy as np

from cosim.engines.chunk import BATTERY_POWER, GATE_OPENING, PLANT_POWER, REFERENCE_POWER
from fmus.compiled import compiled

BLOCK_ROWS = 625
_FOLDED_ROWS = 32
# The battery counts as in use above this power, in W.
IN_USE_W = 1e3

# Sums over rows. "Withheld" is the plant's power less the base case's; "base" is the base case's
# power less a fixed level. The last five give the correlation of the two powers.
SUMS = (
    "in_use",
    "battery_power",
    "gate_travel",
    "gap",
    "base",
    "base_squared",
    "withheld",
    "withheld_squared",
    "base_withheld",
)


def block_extremes(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest value of each column in each block of rows."""
    columns = table.shape[1]
    low, high = np.empty((2, -(-len(table) // BLOCK_ROWS), columns))
    _block_extremes(table.reshape(-1), low, high, *np.empty((2, _FOLDED_ROWS * columns)))
    return low, high


@compiled
def _block_extremes(
    flat: np.ndarray, low: np.ndarray, high: np.ndarray, least: np.ndarray, most: np.ndarray
) -> None:
    """Rows laid end to end make long loops, which the processor runs many values at a time."""
    columns = low.shape[1]
    for block in range(len(low)):
        values = flat[block * BLOCK_ROWS * columns : (block + 1) * BLOCK_ROWS * columns]
        for i in range(len(least)):
            least[i], most[i] = np.inf, -np.inf
        for first in range(0, len(values), len(least)):
            part = values[first : first + len(least)]
            for i in range(len(part)):
                least[i], most[i] = min(least[i], part[i]), max(most[i], part[i])
        for column in range(columns):
            lowest, highest = np.inf, -np.inf
            for row in range(_FOLDED_ROWS):
                at = np.uint64(row * columns + column)
                lowest, highest = min(lowest, least[at]), max(highest, most[at])
            low[block, column], high[block, column] = lowest, highest


@compiled
def row_of(table: np.ndarray, extremes: np.ndarray, column: int, sign: float) -> int:
    """The row of a column's highest value, or with sign −1 its lowest, from its block extremes."""
    block = 0
    for other in range(len(extremes)):
        if sign * extremes[other, column] > sign * extremes[block, column]:
            block = other
    row = block * BLOCK_ROWS
    while row < len(table) - 1 and table[row, column] != extremes[block, column]:
        row += 1
    return row


@compiled
def mark_extremes(
    table: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    columns: np.ndarray,
    blocks: int,
    marks: np.ndarray,
) -> None:
    """Mark the first row of each bucket of ``blocks`` blocks, and its rows of these extremes."""
    for first in range(0, len(low), blocks):
        start = first * BLOCK_ROWS
        marks[start] = True
        for column in columns:
            marks[start + row_of(table[start:], low[first : first + blocks], column, -1.0)] = True
            marks[start + row_of(table[start:], high[first : first + blocks], column, 1.0)] = True


@compiled
def add_sums(
    signals: np.ndarray,
    base: np.ndarray,
    owed: np.ndarray,
    level: float,
    gate: float,
    skip: int,
    gap: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the rows from ``skip`` on to ``SUMS``, and write the gap to the reference of ``owed``."""
    in_use = battery = travel = gaps = b = bb = w = ww = bw = 0.0
    for row in range(len(signals)):
        power, wanted = signals[row, BATTERY_POWER], base[row, PLANT_POWER] - level
        withheld = signals[row, PLANT_POWER] - base[row, PLANT_POWER]
        gap[row, 0] = signals[row, PLANT_POWER] - owed[row, REFERENCE_POWER] + power
        if row >= skip:
            in_use += abs(power) > IN_USE_W
            battery += abs(power)
            travel += abs(signals[row, GATE_OPENING] - gate)
            gaps += abs(gap[row, 0])
            b, bb = b + wanted, bb + wanted * wanted
            w, ww, bw = w + withheld, ww + withheld * withheld, bw + wanted * withheld
        gate = signals[row, GATE_OPENING]
    for i, value in enumerate((in_use, battery, travel, gaps, b, bb, w, ww, bw)):
        sums[i] += value
