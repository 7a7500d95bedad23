"""The time and the values of every row of a record's files, as they stand there."""

import re
from array import array
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fmus.errors import InputError

from ..formats.sources import Source, blame
from ..formats.stamps import DAY, NO_TIME, SECOND, mixed_dates_error, swap_day_and_month
from ..limits import check_record
from ..names import is_named_time
from ..record import Notes, ReadOptions, option
from ..units import plain
from .columns import Chooser, with_stated_units
from .day_columns import stack_days
from .groups import Groups, settle_names, with_tag_first
from .labels import Label
from .roles import Roles, find_roles
from .time_column import DateOrder, Kind, TimeColumn
from .view import Column, Table, open_table

BLOCK = 1 << 20  # rows; long arrays are worked on in blocks, to keep temporary copies small


@dataclass
class Rows:
    """Time in microseconds, and one column of values per sensor, NaN where one is missing."""

    ticks: NDArray[np.int64]
    clocks: NDArray[np.int8]
    values: NDArray[np.float64]
    columns: list[Column]
    time: TimeColumn
    files: list[tuple[str, slice]]
    order: DateOrder
    flagged: int = 0  # rows that are empty because of their quality, and were counted as such

    def when(self, ticks: np.int64) -> str:
        """A stamp as a message shows it."""
        if self.time.kind not in (Kind.DATED, Kind.TIME_OF_DAY):
            return f"{ticks / SECOND:g} s"
        stamp = datetime(1970, 1, 1) + timedelta(microseconds=int(ticks))
        return str(stamp if self.time.kind is Kind.DATED else stamp.time())

    def keep(self, which: NDArray[np.bool_] | NDArray[np.intp] | slice) -> None:
        """Keep some rows. One array is copied at a time, which bounds the memory."""
        self.ticks = self.ticks[which]
        self.clocks = self.clocks[which]
        self.values = self.values[which]


def blocks(length: int) -> list[slice]:
    """Slices that cover an array of this length."""
    return [slice(first, min(first + BLOCK, length)) for first in range(0, length, BLOCK)]


def is_empty(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which rows have no value at all."""
    return np.asarray(np.isnan(values).all(axis=1))


def too_few_rows_error() -> InputError:
    """The refusal of a record that has no duration."""
    return InputError("the file has fewer than two rows of data. Give a longer record.")


def date_in_name(name: str) -> int | None:
    """The midnight, in microseconds, of a year-first date in a file's name."""
    found = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name)
    try:
        return (date(*map(int, found.groups())) - date(1970, 1, 1)).days * DAY if found else None
    except ValueError:
        return None


def read_rows(sources: list[Source], options: ReadOptions, choose: Chooser, notes: Notes) -> Rows:
    """Read the files one after the other. They must have the same kind of time and values."""
    reader = _Reader(options, choose, notes, sum(source.size for source in sources))
    if len(sources) == 1:
        reader.add(sources[0])
    else:
        notes.understood["files"] = f"{len(sources)}, {sources[0].name} to {sources[-1].name}"
        for source in sources:
            with blame(source.name):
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
        self.columns: list[Column] = []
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
            raise too_few_rows_error()
        options = settle_names(table, self.options)
        roles = find_roles(with_tag_first(table, options.tag), options, self.choose, self.notes)
        time, columns, self.names = roles.time, roles.columns, table.names
        self.groups.open(table, options, roles)
        if time.kind in (Kind.NONE, Kind.COUNTER) and self.options.period_s is None:
            raise _no_time_error(table)
        if time.order_doubt:
            self._doubt_the_date(time.order_doubt, is_alone=source.size == self.size)
        if not self.files:
            self._describe(table, roles)
            # Later rows may be longer than the first, so only a clear excess is refused early.
            if not options.tag:
                check_record(
                    values=table.estimated_rows * len(columns) * 0.6 * self.size / source.size
                )
        elif (time.kind, _identity(columns)) != (self.time.kind, _identity(self.columns)):
            raise InputError(
                f"its columns differ from those of {self.files[0][0]}. "
                "Give a pattern that matches the files of one record only."
            )
        elif time.has_open_order != self.time.has_open_order and not self.options.date_order:
            raise mixed_dates_error()
        first = len(self.ticks)
        wanted = [
            *time.positions,
            *roles.labels,
            *roles.watched,
            *(column.position for column in columns),
        ]
        for batch in table.batches(sorted(set(wanted))):
            if len(batch):
                self._add_batch(*self.groups.select(batch), time, columns)
        self.files.append((source.name, slice(first, len(self.ticks))))

    def finish(self) -> Rows:
        if self.untimed > max(2, 0.1 * len(self.ticks)):
            raise InputError(
                f"{self.untimed} rows have a value but no readable time, such as "
                f"{self.untimed_example!r}. Write all stamps alike, or check "
                f"{option('date_order')} and {option('time_column')}."
            )
        self.notes.repaired("unreadable time", self.untimed, "Dropped rows with no readable time")
        self.notes.repaired("text line", self.other_lines, "Skipped unreadable lines amid the data")
        ticks, clocks = np.frombuffer(self.ticks, np.int64), np.frombuffer(self.clocks, np.int8)
        values = np.frombuffer(self.values, np.float64).reshape(-1, len(self.columns))
        columns, flagged = self.groups.judge(ticks, values, self.columns)
        return Rows(ticks, clocks, values, columns, self.time, self.files, self.order, flagged)

    def _doubt_the_date(self, doubt: str, is_alone: bool) -> None:
        """Within one day only the label is in doubt, unless an option depends on the date."""
        fix = f"Give {option('date_order')} as year-first, day-first or month-first."
        edges = f"{self.options.start}{self.options.end}"
        if not is_alone or self.options.timezone or ":" in edges:
            raise InputError(f"the order of the date is open: {doubt}. {fix}")
        self.notes.warn(f"The order of the date is assumed: {doubt}. {fix}")

    def _describe(self, table: Table, roles: Roles) -> None:
        time, columns = roles.time, roles.columns
        self.time, self.columns = time, columns
        used = {column.position for column in columns}
        others = [table.label(position) for position in roles.numeric if position not in used]
        understood = self.notes.understood
        understood["format"] = table.form + ("" if table.has_header else ", no header")
        understood["time"] = time.description
        understood["values"] = "column " + ", ".join(column.name for column in columns)
        understood["decimal mark"] = columns[0].decimal_mark or "point"
        if others:
            understood["columns not read"] = ", ".join(others)

    def _add_batch(
        self,
        batch: pl.DataFrame,
        codes: dict[Label, NDArray[np.int16]],
        time: TimeColumn,
        columns: list[Column],
    ) -> None:
        if batch.is_empty():
            return
        values = np.column_stack([column.read(batch) for column in columns])
        values[~np.isfinite(values)] = np.nan
        if time.kind is Kind.NONE:
            ticks, clocks = np.zeros(len(values), np.int64), np.zeros(len(values), np.int8)
        else:
            was_open = self.order.month_first is None
            ticks, clocks = time.read(batch, self.order)
            if was_open and self.order.month_first:
                earlier = np.frombuffer(self.ticks, np.int64)
                for block in blocks(len(earlier)):
                    earlier[block] = swap_day_and_month(earlier[block])
                del earlier
            timed = ticks != NO_TIME
            if not timed.all():
                self._count_untimed(batch, time, columns, timed, ~is_empty(values))
                ticks, clocks, values = ticks[timed], clocks[timed], values[timed]
                codes = {label: found[timed] for label, found in codes.items()}
        check_record(values=len(self.values) + values.size)
        for label, found in codes.items():
            label.add(len(self.ticks), found)
        self.ticks.frombytes(ticks.tobytes())
        self.clocks.frombytes(clocks.tobytes())
        self.values.frombytes(values.tobytes())

    def _count_untimed(
        self,
        batch: pl.DataFrame,
        time: TimeColumn,
        columns: list[Column],
        timed: NDArray[np.bool_],
        has_value: NDArray[np.bool_],
    ) -> None:
        # Words after the last row of data are a footer, and no repair.
        text = batch[str(time.positions[0])].cast(pl.String).fill_null("")
        is_last = ~np.logical_or.accumulate(timed[::-1])[::-1]
        is_footer = is_last & text.str.contains(r"^\s*[^\d\s]\D*$").to_numpy()
        lost = np.flatnonzero(~timed & has_value & ~(is_footer & (is_footer.sum() < 10)))
        if len(lost) and not self.untimed:
            self.untimed_example = text[int(lost[0])][:60]
        self.untimed += len(lost)
        written = text.str.contains(r"\S").to_numpy()
        skipped = np.flatnonzero(~is_last & written & ~timed & ~has_value)
        self.other_lines += len(skipped)
        positions = [time.positions[0], *(column.position for column in columns)]
        for line in (
            batch[skipped].select(map(str, positions)).unique(maintain_order=True)[:100].rows()
        ):
            self._judge_line([str(cell or "").strip() for cell in line], positions)

    def _judge_line(self, cells: list[str], positions: list[int]) -> None:
        """A line of words amid the data may be the start of another signal, or of another unit."""
        names = [plain(self.names[position]) for position in positions]
        is_same = [plain(cell) in name for cell, name in zip(cells, names, strict=True)]
        line = " ".join(cells).strip()[:80]
        if is_same[0] and not all(is_same):
            raise InputError(
                f"the header changes amid the data, to {line!r}. Split the file there."
            )
        if not is_same[0] and not self.has_heading and re.match(r"\W*[^\W\d]{2}", line):
            self.has_heading = True
            self.notes.warn(
                f"The line {line!r} stands amid the data, and the rows around it are read as one "
                "signal. If another one starts there, split the file."
            )


def _no_time_error(table: Table) -> InputError:
    named = (at for at, name in enumerate(table.names) if is_named_time(name) and table.cells(at))
    examples = [table.cells(at)[0][:60] for at in named if at not in table.numeric]
    spelling = (
        f" Write stamps such as {examples[0]!r} like 2026-06-01 12:00:00." if examples else ""
    )
    return InputError(
        "no column holds a time that can be read. Give the sampling period with "
        f"{option('period_s')}, or name the time column with {option('time_column')}.{spelling}"
    )


def _identity(columns: list[Column]) -> list[tuple[str, str]]:
    return [(plain(column.name), column.unit) for column in columns]
