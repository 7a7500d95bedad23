"""Rainflow counting of many signals at once, chunk by chunk, with a carried residue.

Closed cycles are found by the four-point rule as the samples arrive. What stays open is the
residue; the `rainflow` package counts it at the end. Together they give ASTM E1049's cycles.
"""

from typing import NamedTuple

import numpy as np
import rainflow

from fmus.errors import SimulationError
from mpc_controller.compiled import compiled


class Cycles(NamedTuple):
    """Counted cycles: the signal's column, the range, 1 or 0.5, and the row of the peak."""

    column: np.ndarray
    range: np.ndarray
    count: np.ndarray  # type: ignore[assignment]
    row: np.ndarray


class Residue(NamedTuple):
    """One signal's open turning points, with their rows."""

    values: np.ndarray
    rows: np.ndarray


class RainflowCounter:
    """Counts the cycles of ``columns`` signals. Feed it rows in order, then finish it."""

    def __init__(self, columns: int) -> None:
        self._stack = np.zeros((columns, 64))
        self._stack_rows = np.zeros((columns, 64), dtype=np.int64)
        self._depth = np.zeros(columns, dtype=np.int64)
        self._last = np.zeros(columns)
        self._direction = np.zeros(columns)
        self._last_row = -1
        self._found = _buffers(4096)

    def feed(self, samples: np.ndarray, first_row: int | None = None) -> Cycles:
        """Take rows of samples. The cycles that they close are valid until the next call."""
        samples = np.ascontiguousarray(samples, dtype=float)
        first_row = self._last_row + 1 if first_row is None else first_row
        if self._last_row < 0 and len(samples):
            self._last[:] = self._stack[:, 0] = samples[0]
            self._stack_rows[:, 0], self._depth[:] = first_row, 1
        row = found = 0
        while row < len(samples):
            state = (self._stack, self._stack_rows, self._depth, self._last, self._direction)
            row, found = _count(samples, row, first_row, *state, self._found, found)
            if row < 0:
                raise SimulationError("A signal to be counted holds a value that is not finite.")
            if row < len(samples):
                self._grow(found)
        self._last_row = first_row + len(samples) - 1
        return Cycles(*(array[:found] for array in self._found))

    def residues(self) -> list[Residue]:
        """Each signal's open turning points, its last sample included."""
        return [
            Residue(
                np.append(self._stack[column, :depth], self._last[column]),
                np.append(self._stack_rows[column, :depth], self._last_row),
            )
            for column, depth in enumerate(self._depth)
        ]

    def finish(self) -> Cycles:
        """The cycles and half cycles of the residues."""
        return count_residues(self.residues())

    def _grow(self, found: int) -> None:
        if self._depth.max() >= self._stack.shape[1] - 1:
            self._stack = np.hstack([self._stack, self._stack])
            self._stack_rows = np.hstack([self._stack_rows, self._stack_rows])
        larger = _buffers(max(len(self._found.range), 2 * found + 2 * self._stack.size))
        for old, new in zip(self._found, larger, strict=True):
            new[:found] = old[:found]
        self._found = larger


def count_residues(residues: list[Residue]) -> Cycles:
    """Count each residue to its end. Residues of consecutive parts may be joined first."""
    found = []
    for column, (values, rows) in enumerate(residues):
        # The package overlooks the last point of a series of two, so that is repeated.
        padded = [*values.tolist(), float(values[-1]), float(values[-1])]
        for size, _, count, start, end in rainflow.extract_cycles(padded):
            if size > 0:
                middle = (values[0] + values[-1]) / 2
                peak = max(start, min(end, len(rows) - 1), key=lambda i: abs(padded[i] - middle))
                found.append((column, size, count, rows[peak]))
    table = np.array(found, dtype=float).reshape(-1, 4).T.copy()
    return Cycles(table[0].astype(np.int64), table[1], table[2], table[3].astype(np.int64))


def _buffers(size: int) -> Cycles:
    return Cycles(np.empty(size, np.int64), np.empty(size), np.ones(size), np.empty(size, np.int64))


@compiled
def _count(
    samples: np.ndarray,
    start: int,
    first_row: int,
    stack: np.ndarray,
    stack_rows: np.ndarray,
    depth: np.ndarray,
    last: np.ndarray,
    direction: np.ndarray,
    cycles: Cycles,
    found: int,
) -> tuple[int, int]:
    """Count from row ``start`` until the end, or until space runs out. Row -1 reports a NaN."""
    columns, full = samples.shape[1], False
    for column in range(columns):
        full |= depth[column] + 1 >= stack.shape[1]
    for row in range(start, len(samples)):
        if full or found + stack.size > len(cycles.range):
            return row, found
        values, turning = samples[row], False
        for column in range(columns):
            turning |= not 0.0 < (values[column] - last[column]) * direction[column] < np.inf
        if turning:
            for column in range(columns):
                change = values[column] - last[column]
                if 0.0 < change * direction[column] < np.inf or change == 0.0:
                    continue
                if not abs(change) < np.inf:
                    return -1, found
                if direction[column] != 0.0:
                    top, point = depth[column], last[column]
                    while top >= 3:
                        b, c = stack[column, top - 2], stack[column, top - 1]
                        inner = abs(c - b)
                        if inner > abs(b - stack[column, top - 3]) or inner > abs(point - c):
                            break
                        cycles.column[found], cycles.range[found] = column, inner
                        cycles.row[found] = stack_rows[column, top - 1]
                        found, top = found + 1, top - 2
                    stack[column, top], stack_rows[column, top] = point, first_row + row - 1
                    depth[column] = top + 1
                    full |= top + 2 >= stack.shape[1]
                direction[column] = 1.0 if change > 0.0 else -1.0
        for column in range(columns):
            last[column] = values[column]
    return len(samples), found
