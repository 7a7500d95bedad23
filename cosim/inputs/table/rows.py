"""The time and the values of every row of a record's files, as they stand there."""

import re
from array import array
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..arrays import Indices, Mask, Ticks, Values, blocks, is_empty
from ..formats.sources import Source, blame
from ..formats.stamps import DAY, NO_TIME, SECOND, moment, swapped_days
from ..limits import check_record
from ..names import is_named_time
from ..record import Notes, ReadOptions, Refusal
from ..units import plain
from .columns import Chooser, with_stated_units
from .day_columns import stack_days
from .groups import Groups, settle_names, with_tag_first
from .labels import Codes, Label
from .roles import Roles, find_roles
from .time_column import DateOrder, Kind, TimeColumn
from .view import Column, Table, open_table

TOO_FEW_ROWS = "the file has fewer than two rows of data. Give a longer record."
MIXED_DATES = "the dates are written in several ways. Write them alike, or give --date-order."


@dataclass
class Rows:
    """Time in microseconds, and one column of values per sensor, NaN where one is missing."""

    ticks: Ticks
    clocks: NDArray[np.int8]
    values: Values
    columns: list[Column]
    time: TimeColumn
    files: list[tuple[str, slice]]
    order: DateOrder
    flagged: int = 0  # rows that are empty because of their quality, and were counted as such
    is_dated: bool = False
    is_universal: bool = False
    from_wall_clock: Callable[[int], int] = int  # undoes the clock changes of an unknown zone

    def when(self, ticks: np.int64) -> str:
        """A stamp as a message shows it."""
        if self.time.kind not in (Kind.DATED, Kind.TIME_OF_DAY):
            return f"{ticks / SECOND:g} s"
        return str(moment(ticks) if self.time.kind is Kind.DATED else moment(ticks).time())

    def keep(self, which: Mask | Indices | slice) -> None:
        """Keep some rows. One array is copied at a time, which bounds the memory."""
        self.ticks = self.ticks[which]
        self.clocks = self.clocks[which]
        self.values = self.values[which]


def swap_days(ticks: Ticks, of_all: bool) -> int:
    """Swap day and month in place, and count the stamps that change."""
    count = 0
    for block in blocks(len(ticks)):
        days = (ticks[block] // DAY).astype("datetime64[D]")
        if of_all and ((days - days.astype("datetime64[M]")).astype(int) >= 12).any():
            raise Refusal(MIXED_DATES)
        swapped = swapped_days(ticks[block])
        count += int(np.count_nonzero(swapped != ticks[block]))
        ticks[block] = swapped
    return count


def doubt_the_date(doubt: str, options: ReadOptions, notes: Notes, matters: bool) -> None:
    """Within one day only the label is in doubt, unless an option depends on the date."""
    fix = "Give --date-order as day-first, month-first or year-first."
    if matters or options.timezone or ":" in f"{options.start}{options.end}":
        raise Refusal(f"the order of the date is open: {doubt}. {fix}")
    notes.warn(f"The order of the date is assumed: {doubt}. No result depends on it. {fix}")


def read_rows(sources: list[Source], options: ReadOptions, choose: Chooser, notes: Notes) -> Rows:
    """Read the files one after the other. They must have the same kind of time and values."""
    reader = _Reader(options, choose, notes, sum(source.size for source in sources))
    if len(sources) > 1:
        notes.understood["files"] = f"{len(sources)}, {sources[0].name} to {sources[-1].name}"
    for source in sources:
        with blame(source.name) if len(sources) > 1 else nullcontext():
            reader.add(source)
    return reader.finish()


class _Reader:
    def __init__(self, options: ReadOptions, choose: Chooser, notes: Notes, size: int) -> None:
        self.options, self.choose, self.notes, self.size = options, choose, notes, size
        # These grow in place, where joining a list of batches would need the memory twice.
        self.ticks, self.clocks, self.values = array("q"), array("b"), array("d")
        self.files: list[tuple[str, slice]] = []
        stated = options.date_order
        self.order = DateOrder(stated == "month-first" if stated else None, stated == "year-first")
        self.columns: list[Column] = []  # of the file in hand, like its time and its names
        self.time = TimeColumn(Kind.NONE)
        self.groups = Groups(notes)
        self.untimed = self.other_lines = 0
        self.untimed_example, self.has_heading = "", False
        self.names: tuple[str, ...] = ()

    def add(self, source: Source) -> None:
        table = with_stated_units(open_table(source, self.options, self.notes), self.options)
        if not self.options.column:
            table = stack_days(table)
        if len(table.sample) < 2 and source.size == self.size:
            raise Refusal(TOO_FEW_ROWS)
        options = settle_names(table, self.options)
        roles = find_roles(with_tag_first(table, options.tag), options, self.choose, self.notes)
        time, columns, first = roles.time, roles.columns, len(self.ticks)
        self.groups.open(table, options, roles)
        if time.kind in (Kind.NONE, Kind.COUNTER) and self.options.period_s is None:
            raise _no_time_error(table)
        if time.order_doubt:
            doubt_the_date(time.order_doubt, self.options, self.notes, source.size != self.size)
        if not self.files:
            self._describe(table, roles)
            # Later rows may be longer than the first, so only a clear excess is refused early.
            rows = 0.6 * table.estimated_rows * self.size / source.size
            check_record(values=0 if options.tag else rows * len(columns))
        elif (time.kind, _identity(columns)) != (self.time.kind, _identity(self.columns)):
            raise Refusal(
                f"its columns differ from those of {self.files[0][0]}. "
                "Give a pattern that matches the files of one record only."
            )
        elif time.has_open_order != self.time.has_open_order and not self.options.date_order:
            raise Refusal(MIXED_DATES)
        self.time, self.columns, self.names = time, columns, table.names
        wanted = {*time.positions, *roles.labels, *roles.watched, *(c.position for c in columns)}
        for batch in table.batches(sorted(wanted)):
            if len(batch):
                self._add_batch(*self.groups.select(batch))
        self.files.append((source.name, slice(first, len(self.ticks))))

    def finish(self) -> Rows:
        if self.untimed > max(2, 0.1 * len(self.ticks)):
            raise Refusal(
                f"{self.untimed} rows have a value but no readable time, such as "
                f"{self.untimed_example!r}. Write all stamps alike, or check --date-order and "
                "--time-column."
            )
        self.notes.repaired("unreadable time", self.untimed, "Dropped rows with no readable time")
        self.notes.repaired("text line", self.other_lines, "Skipped unreadable lines amid the data")
        ticks, clocks = np.frombuffer(self.ticks, np.int64), np.frombuffer(self.clocks, np.int8)
        values = np.frombuffer(self.values, np.float64).reshape(-1, len(self.columns))
        columns, flagged = self.groups.judge(ticks, values, self.columns)
        return Rows(ticks, clocks, values, columns, self.time, self.files, self.order, flagged)

    def _describe(self, table: Table, roles: Roles) -> None:
        columns, understood = roles.columns, self.notes.understood
        others = sorted(set(roles.numeric) - {column.position for column in columns})
        understood["format"] = table.form + ("" if table.has_header else ", no header")
        understood["time"] = roles.time.description
        understood["values"] = "column " + ", ".join(column.name for column in columns)
        understood["decimal mark"] = columns[0].decimal_mark or "point"
        if others:
            understood["columns not read"] = ", ".join(map(table.label, others))

    def _add_batch(self, batch: pl.DataFrame, codes: dict[Label, Codes]) -> None:
        if batch.is_empty():
            return
        values = np.column_stack([column.read(batch) for column in self.columns])
        values[~np.isfinite(values)] = np.nan
        was_open = self.order.month_first is None
        ticks, clocks = self.time.read(batch, self.order)
        if was_open and self.order.month_first:
            swap_days(np.frombuffer(self.ticks, np.int64), of_all=True)
        if not (timed := ticks != NO_TIME).all():
            self._count_untimed(batch, timed, ~is_empty(values))
            ticks, clocks, values = ticks[timed], clocks[timed], values[timed]
            codes = {label: found[timed] for label, found in codes.items()}
        check_record(values=len(self.values) + values.size)
        for label, found in codes.items():
            label.add(len(self.ticks), found)
        self.ticks.frombytes(ticks.tobytes())
        self.clocks.frombytes(clocks.tobytes())
        self.values.frombytes(values.tobytes())

    def _count_untimed(self, batch: pl.DataFrame, timed: Mask, has_value: Mask) -> None:
        positions = [self.time.positions[0], *(column.position for column in self.columns)]
        # Words after the last row of data are a footer, and no repair.
        text = batch[str(positions[0])].cast(pl.String).fill_null("")
        is_last = ~np.logical_or.accumulate(timed[::-1])[::-1]
        is_footer = is_last & text.str.contains(r"^\s*[^\d\s]\D*$").to_numpy()
        lost = np.flatnonzero(~timed & has_value & ~(is_footer & (is_footer.sum() < 10)))
        if len(lost) and not self.untimed:
            self.untimed_example = text[int(lost[0])][:60]
        self.untimed += len(lost)
        written = text.str.contains(r"\S").to_numpy()
        skipped = np.flatnonzero(~is_last & written & ~timed & ~has_value)
        self.other_lines += len(skipped)
        lines = batch[skipped].select(map(str, positions)).unique(maintain_order=True)
        for line in lines[:100].rows():
            self._judge_line([str(cell or "").strip() for cell in line], positions)

    def _judge_line(self, cells: list[str], positions: list[int]) -> None:
        """A line of words amid the data may be the start of another signal, or of another unit."""
        names = [plain(self.names[position]) for position in positions]
        is_same = [plain(cell) in name for cell, name in zip(cells, names, strict=True)]
        line = " ".join(cells).strip()[:80]
        if is_same[0] and not all(is_same):
            raise Refusal(f"the header changes amid the data, to {line!r}. Split the file there.")
        if not is_same[0] and not self.has_heading and re.match(r"\W*[^\W\d]{2}", line):
            self.has_heading = True
            self.notes.warn(
                f"The line {line!r} stands amid the data, and the rows around it are read as one "
                "signal. If another one starts there, split the file."
            )


def _no_time_error(table: Table) -> Refusal:
    named = (at for at, name in enumerate(table.names) if is_named_time(name) and table.cells(at))
    examples = [table.cells(at)[0][:60] for at in named if at not in table.numeric][:1]
    spelling = "".join(f" Write stamps such as {x!r} like 2026-06-01 12:00:00." for x in examples)
    return Refusal(
        "no column holds a time that can be read. Give the sampling period with --period, or name "
        f"the time column with --time-column.{spelling}"
    )


def _identity(columns: list[Column]) -> list[tuple[str, str]]:
    return [(plain(column.name), column.unit) for column in columns]
