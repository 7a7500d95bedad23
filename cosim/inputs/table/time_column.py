"""How to read the columns that hold a table's time."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import polars as pl

from ..arrays import Values
from ..formats import stamps
from ..formats.stamps import DAY, HOUR, MINUTES, NO_TIME, SECOND, UNIVERSAL, Stamps, parse_durations
from .time_parts import Parts, read_parts
from .view import Column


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
    year_first: bool = False  # in a date with a year of two digits
    matters: bool = False


@dataclass(frozen=True)
class TimeColumn:
    """One column of time, or a date and a time of day in two. ``parts`` are numbers to add."""

    kind: Kind
    positions: tuple[int, ...] = ()
    description: str = "none"
    numbers: Column | None = None
    seconds_per_unit: float = 1.0
    is_unix: bool = False
    example: str = ""
    unit_is_assumed: bool = False
    at_1970: float = 0.0  # what dated numbers read then
    parts: Parts = field(default_factory=dict)
    has_half: bool = False  # whether the last position holds AM or PM
    order_doubt: str = ""  # the dates that the parts could be, if that is open

    @property
    def cycle(self) -> int:
        """After how many microseconds the clock starts again from zero, or 0 if it never does."""
        if self.kind is Kind.TIME_OF_DAY:
            return DAY
        return HOUR if self.kind is Kind.ELAPSED and MINUTES.fullmatch(self.example) else 0

    @property
    def has_open_order(self) -> bool:
        """Whether the dates are written so that day and month could be either way round."""
        return stamps.has_open_order(self.example)

    def read(self, batch: pl.DataFrame, order: DateOrder) -> Stamps:
        """The stamps of a batch. While the date order is open, the day is taken to come first."""
        ticks, clocks = np.zeros(len(batch), np.int64), np.zeros(len(batch), np.int8)
        if whole := self.positions[: len(self.positions) - len(self.parts) - self.has_half]:
            ticks, clocks = self._whole(whole, batch, order)
        if self.parts:
            added = read_parts(self.parts, batch)
            is_known = (ticks != NO_TIME) & (np.abs(added) < 2e17)
            ticks = np.where(is_known, ticks + np.where(is_known, added, 0).astype(int), NO_TIME)
        if self.has_half:
            half = batch[str(self.positions[-1])].fill_null("")
            hours = ticks % DAY // HOUR
            shift = hours % 12 + 12 * half.str.contains("(?i)pm").to_numpy() - hours
            ticks = np.where((ticks == NO_TIME) | (hours > 12), ticks, ticks + shift * HOUR)
        return Stamps(ticks, clocks)

    def _whole(self, positions: tuple[int, ...], batch: pl.DataFrame, order: DateOrder) -> Stamps:
        if self.numbers:
            return self._from_numbers(self.numbers.read(batch))
        cells = batch[str(positions[0])]
        if self.kind is Kind.ELAPSED:
            return self._from_numbers(parse_durations(cells))
        if len(positions) == 2:
            date = cells.cast(pl.String).str.strip_chars()
            if ":" in self.example:  # A workbook gives a date as its midnight.
                date = date.str.replace(r"[ T]00:00:00(\.0+)?$", "")
            cells = date + " " + batch[str(positions[1])].str.strip_chars()
        elif isinstance(cells.dtype, pl.Datetime):
            ticks = cells.dt.epoch("us").fill_null(NO_TIME).to_numpy()
            return Stamps(ticks, np.full(len(ticks), bool(cells.dtype.time_zone), np.int8))
        elif stamps.CLOCK.fullmatch(self.example):
            return self._from_clock(cells)
        cells = cells.cast(pl.String)
        if order.year_first:
            cells = cells.str.replace(stamps.SHORT_DATE.pattern, "20${1}-${2}-${3}")
        if self.has_open_order and order.month_first is None:
            order.matters = True
            leading = cells.str.extract_groups(r"^\D*(\d\d?)[-/](\d\d?)[-/]").struct.unnest()
            day_first, month_first = leading.select((pl.all().cast(pl.Int8) > 12).sum()).row(0)
            if day_first or month_first:
                order.month_first = month_first > day_first
        return stamps.parse_stamps(cells, bool(order.month_first))

    def _from_clock(self, cells: pl.Series) -> Stamps:
        ticks, clocks = stamps.parse_stamps("1970-01-01 " + cells.str.strip_chars())
        if len(rest := np.flatnonzero(ticks == NO_TIME)):  # 23:59:59 may go on as 1 day, 0:00:00
            seconds = parse_durations(cells.gather(rest))
            ticks[rest] = np.where(np.abs(seconds) < 1e9, np.rint(seconds * SECOND), NO_TIME)
        return Stamps(ticks, clocks)

    def _from_numbers(self, numbers: Values) -> Stamps:
        numbers = numbers - self.at_1970
        if self.kind is Kind.DATED and not self.is_unix:
            # A spreadsheet's days resolve no more than milliseconds.
            ticks = np.rint(numbers * (DAY / 1000)) * 1000
        else:
            ticks = np.rint(np.clip(numbers, -1e30, 1e30) * (self.seconds_per_unit * SECOND))
        ticks = np.where(np.abs(ticks) < 2e17, ticks, NO_TIME).astype(np.int64)
        return Stamps(ticks, np.full(len(ticks), UNIVERSAL if self.is_unix else 0, np.int8))
