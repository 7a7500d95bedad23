"""Chooses the rows of a run to store: all of a short one, and the telling ones of a long one.

A long run keeps real rows only: the extremes of the main signals in each bucket of time, every
column's extremes over the whole run, and every row around the worst event.
"""

from typing import NamedTuple

import numpy as np

from cosim.engines import chunk as columns
from cosim.engines.chunk import CHUNK_ROWS, SNAPSHOT_ROWS, Chunk
from fmus.errors import SimulationError
from hydrobess.metrics.scan import BLOCK_ROWS, mark_extremes
from hydrobess.metrics.tally import Scanned
from mpc_controller.schedule import PLANT_STEP_S

BUCKETS = 1000
BEFORE_STEPS, AFTER_STEPS = round(20 / PLANT_STEP_S), round(40 / PLANT_STEP_S)
_MAIN_SIGNALS = (
    columns.GRID_FREQUENCY,
    columns.GATE_OPENING,
    columns.PLANT_POWER,
    columns.BATTERY_POWER,
    columns.STORED_ENERGY,
)


class Window(NamedTuple):
    """The steps around the worst event, ends included."""

    first: int
    last: int


class WorstEvent:
    """Follows the base case, and finds where a head uses the most of its limit."""

    def __init__(self, nominal_heads: np.ndarray, limits: np.ndarray) -> None:
        self._nominal, self._limits = nominal_heads, limits
        self.usage, self.step, self.element = -1.0, 0, 0
        self.window = Window(0, 0)

    def add(self, scanned: Scanned, stretch: Window) -> None:
        """Take the base case's next chunk, which lies in this stretch."""
        heads = scanned.tables[0][0][scanned.record_rows]
        usage = np.abs(heads - self._nominal) / self._limits
        if usage.size and usage.max() > self.usage:
            row, element = np.unravel_index(usage.argmax(), usage.shape)
            self.usage, self.element = float(usage.max()), int(element)
            self.step = scanned.first_step + scanned.record_rows[row]
            first, last = self.step - BEFORE_STEPS, self.step + AFTER_STEPS
            self.window = Window(max(first, stretch.first), min(last, stretch.last))


class RowKeeper:
    """Keeps one controller's rows: step, heads, signals, the gap in power, and what it logs."""

    def __init__(self, total_steps: int, whole: bool, main_heads: list[int], elements: int) -> None:
        self._whole = whole
        self.logged: list[str] = []
        blocks, most = total_steps / BUCKETS / BLOCK_ROWS, CHUNK_ROWS // BLOCK_ROWS
        self._blocks = int(min(max(blocks, 1), most))
        self._bucket = total_steps // BUCKETS + 1
        self._main = [np.array(main_heads), np.array(_MAIN_SIGNALS), np.zeros(1, int)]
        starts = (1, 1 + elements, 1 + elements + len(columns.SIGNALS))
        self._main_columns = np.concatenate(
            [a + b for a, b in zip(starts, self._main, strict=True)]
        )
        self._kept: list[np.ndarray] = []
        self._count = 0
        self._window = Window(-1, -1)
        self._detail: list[np.ndarray] = []
        self._states: list[np.ndarray] = []
        self._previous: tuple[Scanned, Chunk] | None = None

    def add(self, scanned: Scanned, chunk: Chunk, window: Window) -> None:
        """Take the next chunk. The engine must not have reused the previous one yet."""
        if self._previous is None:
            self.logged = list(chunk.log)
        elif list(chunk.log) != self.logged:
            raise SimulationError(
                f"A controller logs {self.logged}, but after a restart {list(chunk.log)}. Give its"
                " Log the same names in every instance."
            )
        marks = np.full(len(chunk.heads), self._whole)
        if not self._whole:
            marks[[*scanned.record_rows, -1]] = True
            for table, main in zip(scanned.tables, self._main, strict=True):
                mark_extremes(*table, main, self._blocks, marks)
            for values in chunk.log.values():
                marks[_extreme_rows(values)] = True
        self._kept.append(_rows(scanned, chunk, np.flatnonzero(marks)))
        self._count += len(self._kept[-1])
        if not self._whole and self._count > 3 * BUCKETS * len(self._main_columns):
            self._thin_again()
        if window != self._window:
            self._window, self._detail, self._states = window, [], []
            if self._previous is not None and chunk.first_row > 0:
                self._add_detail(*self._previous)
        self._add_detail(scanned, chunk)
        self._previous = scanned, chunk

    def rows(self, resting: np.ndarray | None = None) -> np.ndarray:
        """All kept rows and those of the standstills, in order of time."""
        rows = np.vstack(self._kept + self._detail)
        if resting is not None and len(resting):
            logs = (0, len(self.logged))
            rows = np.vstack([rows, np.pad(resting, ((0, 0), logs), constant_values=np.nan)])
        elif self._whole:
            return rows
        return rows[np.unique(rows[:, 0], return_index=True)[1]]

    def states(self) -> np.ndarray:
        """Rows of the step and the plant's whole state, twice a second around the worst event."""
        return np.vstack(self._states)

    def _add_detail(self, scanned: Scanned, chunk: Chunk) -> None:
        first, last = (step - scanned.first_step for step in self._window)
        rows = np.arange(max(first, 0), min(last + 1, len(chunk.heads)))
        if not len(rows):
            return
        if not self._whole:
            self._detail.append(_rows(scanned, chunk, rows))
        rows = rows[rows % SNAPSHOT_ROWS == 0]
        states = chunk.snapshots[rows // SNAPSHOT_ROWS]
        self._states.append(np.column_stack([scanned.first_step + rows, states]))

    def _thin_again(self) -> None:
        """Buckets longer than a chunk: the extremes of the kept rows are those of all rows."""
        rows = np.vstack(self._kept)
        keep = [_extreme_rows(column) for column in rows.T]
        starts = np.unique(rows[:, 0] // self._bucket, return_index=True)[1]
        for start, part in zip(
            starts, np.split(rows[:, self._main_columns], starts[1:]), strict=True
        ):
            keep += [start + part.argmin(axis=0), start + part.argmax(axis=0)]
        self._kept, self._count = [rows[np.unique(np.concatenate(keep))]], 0


def _extreme_rows(values: np.ndarray) -> np.ndarray:
    """The rows of the lowest and the highest number. A logged signal may also hold NaN."""
    if np.isnan(values).all():
        return np.zeros(0, int)
    return np.array([np.nanargmin(values), np.nanargmax(values)])


def _rows(scanned: Scanned, chunk: Chunk, rows: np.ndarray) -> np.ndarray:
    tables = (*(table[0] for table in scanned.tables), *chunk.log.values())
    return np.column_stack([scanned.first_step + rows, *(table[rows] for table in tables)])
