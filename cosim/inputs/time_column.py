"""Which columns of a table hold the time, and how to read them."""

import re
from dataclasses import dataclass
from enum import Enum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fmus.errors import InputError

from . import stamps
from .columns import find_column
from .record import Notes, ReadOptions, option
from .stamps import DAY, NO_TIME, SECOND, UNIVERSAL, Stamps
from .table import Column, Table
from .units import SECONDS, known_unit, time_unit_in, unit_in, words

_TIME_WORDS = re.compile(
    r"(date|unix|epoch|utc|elapsed)?(time|zeit|temps|tiempo|tempo|tid|aika)(stamp|stempel)?s?"
    r"|t|ts|dtm|date|datum|stamp|epoch|unix|elapsed|secs?|seconds?|soc"
)
_COUNTER_WORDS = {"index", "idx", "sample", "samples", "row", "n", "no", "nr", "id", "unnamed"}
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_SPREADSHEET_DAYS = (25_569, 73_050)  # 1970 to 2100, counted from 30 December 1899


class Kind(Enum):
    """What a time column counts from."""

    DATED = "dates and times"
    TIME_OF_DAY = "times of day"
    ELAPSED = "elapsed time"
    COUNTER = "row numbers"
    NONE = "no time"


@dataclass
class DateOrder:
    """Whether the month comes first: stated, shown by a date such as 13/01, or still open."""

    month_first: bool | None
    matters: bool = False


@dataclass(frozen=True)
class TimeColumn:
    """One column of time, or a date and a time of day in two."""

    kind: Kind
    positions: tuple[int, ...] = ()
    description: str = "none"
    numbers: Column | None = None
    seconds_per_unit: float = 1.0
    is_unix: bool = False
    example: str = ""
    unit_is_assumed: bool = False

    @property
    def has_open_order(self) -> bool:
        """Whether the dates are written so that day and month could be either way round."""
        return stamps.has_open_order(self.example)

    def read(self, batch: pl.DataFrame, order: DateOrder) -> Stamps:
        """The stamps of a batch. While the date order is open, the day is taken to come first."""
        if self.numbers:
            return self._from_numbers(self.numbers.read(batch))
        cells = batch[str(self.positions[0])]
        if len(self.positions) == 2:
            date = cells.cast(pl.String).str.strip_chars()
            if ":" in self.example:  # A workbook gives a date as its midnight.
                date = date.str.replace(r"[ T]00:00:00(\.0+)?$", "")
            cells = date + " " + batch[str(self.positions[1])].str.strip_chars()
        elif isinstance(cells.dtype, pl.Datetime):
            ticks = cells.dt.epoch("us").fill_null(NO_TIME).to_numpy()
            return Stamps(ticks, np.full(len(ticks), bool(cells.dtype.time_zone), np.int8))
        elif self.kind is Kind.TIME_OF_DAY:
            cells = "1970-01-01 " + cells.str.strip_chars()
        cells = cells.cast(pl.String)
        if self.has_open_order and order.month_first is None:
            order.matters = True
            leading = cells.str.extract_groups(r"^\D*(\d\d?)[-/](\d\d?)[-/]").struct.unnest()
            day_first, month_first = leading.select((pl.all().cast(pl.Int8) > 12).sum()).row(0)
            if day_first or month_first:
                order.month_first = month_first > day_first
        return stamps.parse_stamps(cells, bool(order.month_first))

    def _from_numbers(self, numbers: NDArray[np.float64]) -> Stamps:
        if self.kind is Kind.DATED and not self.is_unix:
            # A spreadsheet's days resolve no more than milliseconds.
            ticks = np.rint((numbers - _SPREADSHEET_DAYS[0]) * (DAY / 1000)) * 1000
        else:
            ticks = np.rint(np.clip(numbers, -1e30, 1e30) * (self.seconds_per_unit * SECOND))
        ticks = np.where(np.abs(ticks) < 2e17, ticks, NO_TIME).astype(np.int64)
        return Stamps(ticks, np.full(len(ticks), UNIVERSAL if self.is_unix else 0, np.int8))


def find_time(table: Table, options: ReadOptions, notes: Notes) -> TimeColumn:
    """The time of a table: written stamps if it has any, else a column of numbers."""
    positions = list(range(len(table.names)))
    if options.time_column:
        positions = [find_column(table, options.time_column, "time_column")]
    written = _written_time(table, positions)
    if written and not _is_one_date(table, written):
        if written.kind is Kind.TIME_OF_DAY and written.example.count(":") == 1:
            notes.warn(f"Times such as {written.example} are read as hours and minutes.")
        return written
    counted = _counted_time(table, positions, options)
    if counted and not (written and counted.unit_is_assumed):
        is_named = table.has_header and _is_named_time(table, counted.positions[0])
        if counted.unit_is_assumed and not is_named and options.period_s is None:
            notes.warn(
                f"Column {table.label(counted.positions[0])} is taken as time in seconds. "
                f"If it is not, give {option('time_unit')} or {option('period_s')}."
            )
        return counted
    if options.time_column and not written:
        raise InputError(
            f"column {options.time_column} holds no time. Correct {option('time_column')}."
        )
    return written or TimeColumn(Kind.NONE)


def is_bookkeeping(table: Table, position: int) -> bool:
    """Whether a column's name shows it to be another time, or a row number."""
    is_counter = set(words(table.names[position])) <= _COUNTER_WORDS
    is_time = _is_named_time(table, position) and not unit_in(table.names[position])
    return table.has_header and (is_counter or is_time)


def _written_time(table: Table, positions: list[int]) -> TimeColumn | None:
    dated: list[int] = []
    dates: list[int] = []
    clocks: list[int] = []
    for position in positions:
        cells = table.cells(position)
        if _mostly(cells, stamps.CLOCK):
            clocks.append(position)
        elif _mostly(cells, stamps.DATE):
            dates.append(position)
        elif _mostly(cells, stamps.STAMP, stamps.COMPACT) or _has_dotted_clock(cells):
            at_midnight = all(re.search(r"[ T]00:00:00(\.0+)?$", cell) for cell in cells)
            (dates if at_midnight else dated).append(position)
    if clocks and not dates:
        dates = [at for at in positions if _mostly(table.cells(at), _COMPACT_DATE)]
    if dated:
        # Of a local and a universal time, the universal one has no clock changes.
        chosen = [max(dated, key=lambda position: "utc" in words(table.names[position]))]
    else:
        chosen = dates[:1] + clocks[:1]
    if not chosen:
        return None
    examples = [next(filter(stamps.is_stamp, table.cells(at)), table.cells(at)[0]) for at in chosen]
    labels = " and ".join(map(table.label, chosen))
    return TimeColumn(
        Kind.DATED if dated or dates else Kind.TIME_OF_DAY,
        tuple(chosen),
        f"column {labels}, such as {' '.join(examples)}",
        example=examples[0],
    )


def _has_dotted_clock(cells: list[str]) -> bool:
    return _mostly([re.sub(r" (\d\d?)\.(\d\d)\.", r" \1:\2:", c) for c in cells], stamps.STAMP)


def _is_one_date(table: Table, time: TimeColumn) -> bool:
    cells = table.cells(time.positions[0])
    return len(time.positions) == 1 and len(set(cells)) == 1 and _mostly(cells, stamps.DATE)


def _mostly(cells: list[str], *patterns: re.Pattern[str]) -> bool:
    matches = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in cells)
    return 2 * matches > len(cells)


def _is_named_time(table: Table, position: int) -> bool:
    name = words(table.names[position])
    return any(map(_TIME_WORDS.fullmatch, name)) or name in (["s"], ["ms"], ["minutes"], ["hours"])


def _counted_time(table: Table, positions: list[int], options: ReadOptions) -> TimeColumn | None:
    candidates = []
    for position in (position for position in positions if position in table.numeric):
        name = words(table.names[position])
        is_named = bool(options.time_column) or _is_named_time(table, position)
        if not is_named and (len(table.numeric) < 2 or not set(name[:1]) <= _COUNTER_WORDS):
            continue
        column = table.column(position)
        values = column.read(table.sample)
        values = values[np.abs(values) < 1e30]
        steps = np.diff(values)
        unit = known_unit(column.unit_in_cells) or time_unit_in(column.name)
        if not len(values) or unit not in ("", *SECONDS):
            continue
        time = _interpret(column, values, options.time_unit or unit, name)
        is_monotonic = len(steps) and max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
        if is_named or (is_monotonic and steps.any() and (time.is_unix or _is_even(steps))):
            if table.has_header and not is_named and time.unit_is_assumed:
                time = TimeColumn(Kind.COUNTER, (position,), "row numbers", column)
            is_dated = time.kind is Kind.DATED
            candidates.append(((is_named, is_dated, bool(unit), -position), time))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _is_even(steps: NDArray[np.float64]) -> bool:
    typical = np.median(steps)
    return bool(typical and np.mean(np.abs(steps - typical) <= 0.5 * abs(typical)) >= 0.6)


def _interpret(
    column: Column, values: NDArray[np.float64], unit: str, name: list[str]
) -> TimeColumn:
    level = float(np.median(values))
    where = (column.position,)
    for candidate in [unit] if unit else ["s", "ms", "us", "ns"]:
        if _UNIX_SECONDS[0] < level * SECONDS[candidate] < _UNIX_SECONDS[1]:
            description = f"column {column.name}, Unix time in {candidate}"
            return TimeColumn(Kind.DATED, where, description, column, SECONDS[candidate], True)
    if not unit and _SPREADSHEET_DAYS[0] < level < _SPREADSHEET_DAYS[1] and len(values) > 1:
        # Seconds go in round decimal steps; as parts of a day, those steps are not round.
        step = abs(float(np.median(np.diff(values))))
        is_round = abs(step * 1e5 - round(step * 1e5)) < 1e-3
        in_days = step * 86400
        is_round_in_days = abs(in_days - float(f"{in_days:.2g}")) < 1e-3 * in_days
        if {"date", "datum", "datetime"} & set(name) or (is_round_in_days and not is_round):
            return TimeColumn(Kind.DATED, where, f"column {column.name}, spreadsheet days", column)
    is_clock_like = len(values) > 60 and np.isin(values % 100, range(60)).all()
    if (
        not unit
        and is_clock_like
        and np.ptp(values) >= 100
        and np.median(np.abs(np.diff(values))) < 10
    ):
        raise InputError(
            f"column {column.name} seems to be a time of day written like 235959. Write it with "
            f"colons, or give {option('time_unit')} if it is a count."
        )
    description = f"column {column.name}, in {unit or 's (assumed)'}"
    return TimeColumn(
        Kind.ELAPSED, where, description, column, SECONDS[unit or "s"], unit_is_assumed=not unit
    )
