"""Rainflow counting of many signals at once, chunk by chunk, with a carried residue.

Closed cycles are found by the four-point rule as the samples arrive. What stays open is the
residue; the `rainflow` package counts it at the end. Together they give ASTM E1049's cycles:
those of a history that happens once, or of one that repeats.
"""

from typing import NamedTuple

import numpy as np
import rainflow

from fmus.compiled import compiled
from fmus.errors import SimulationError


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
        marks = np.ones(samples.size, dtype=bool)
        _mark_turns(samples.reshape(-1), samples.shape[1], marks)
        places, done, found = np.flatnonzero(marks), 0, 0
        while done < len(places):
            state = (self._stack, self._stack_rows, self._depth, self._last, self._direction)
            done, found = _count(samples, places, done, first_row, *state, self._found, found)
            if done < 0:
                raise SimulationError("A signal to be counted holds a value that is not finite.")
            if done < len(places):
                self._grow(found)
        if len(samples):
            self._last[:] = samples[-1]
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


def count_repeating(residues: list[Residue]) -> Cycles:
    """Count each residue as part of a history that repeats, in which every cycle closes.

    As ASTM E1049 has it, the count starts at the highest peak and ends there.
    """
    loops = []
    for values, rows in residues:
        order = (values.argmax() + np.arange(len(values) + 1)) % len(values)
        loops.append(Residue(values[order], rows[order]))
    return count_residues(loops)


def _buffers(size: int) -> Cycles:
    return Cycles(np.empty(size, np.int64), np.empty(size), np.ones(size), np.empty(size, np.int64))


@compiled
def _mark_turns(samples: np.ndarray, columns: int, marks: np.ndarray) -> None:
    """In rows laid end to end: mark each sample that may have reversed its column's course."""
    before, middle, after = samples, samples[columns:], samples[2 * columns :]
    later = marks[2 * columns :]
    for i in range(len(after)):
        change = after[i] - middle[i]
        product = change * (middle[i] - before[i])
        later[i] = (change != 0.0) & ~((product > 0.0) & (product < np.inf))


@compiled
def _count(
    samples: np.ndarray,
    places: np.ndarray,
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
    """Visit the marked places from number ``start`` on, until the end or until space runs out.

    Returns the number of the next place, or −1 for a value that is not finite.
    """
    for number in range(start, len(places)):
        row, column = divmod(places[number], samples.shape[1])
        point, top = samples[row - 1, column] if row else last[column], depth[column]
        change = samples[row, column] - point
        if not abs(change) < np.inf:
            return -1, found
        if change * direction[column] < 0.0:
            if top == stack.shape[1] or found + top > len(cycles.range):
                return number, found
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
        if change != 0.0:
            direction[column] = 1.0 if change > 0.0 else -1.0
    return len(places), found
