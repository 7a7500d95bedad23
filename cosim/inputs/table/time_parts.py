"""A time that is spread over columns of numbers: year, month, day, hour, minute and second."""

import itertools
import re

import numpy as np
import polars as pl

from ..arrays import Values
from ..formats.stamps import HOUR
from ..names import is_named_time
from ..units import words
from .view import Column, Table

_NAMES = {
    "year": "y|year|yr|yy|yyyy|jj|jjjj|jahr|année|annee|año|ano|anno|år|vuosi|jaar|rok|год|年",
    "month": "m|month|mon|mo|mm|monat|mois|mes|mês|mese|månad|måned|kuukausi|maand|месяц|月",
    "day": "d|day|dd|tt|tag|jour|día|dia|giorno|dag|päivä|день|日",
    "day of year": "doy|yday|dayofyear|jday|julianday",
    "hour": "hours?|hr|hh|h|stunde|std|heure|hora|ora|timme|time|tunti|uur|час|时|時",
    "minute": "minutes?|min|mi|m|mm|minuto|minut|minutt|minuutti|minuut|минута|мин|分",
    "second": "seconds?|sec|ss|s|sekunde|sek|seconde|segundo|secondo|sekund|sekunti|секунда|сек|秒",
    "millisecond": "milliseconds?|millis|msec|ms|millisekunden?|мс|毫秒",
    "microsecond": "microseconds?|micros|usec|fracsec|us|μs",
    "nanosecond": ".*nanos|nanoseconds?|nsec|ns",
}
_RANGES = {"year": (1970, 2101), "month": (1, 13), "day": (1, 32), "day of year": (1, 367)}
_RANGES |= {"hour": (0, 25), "minute": (0, 60), "second": (0, 61)}
_FRACTIONS = {"millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}  # in a second
_RANGES |= {part: (0, count) for part, count in _FRACTIONS.items()}
CLOCK_PARTS = {"hour": 3600.0, "minute": 60.0, "second": 1.0}
CLOCK_PARTS |= {part: 1 / count for part, count in _FRACTIONS.items()}
_CLOCK = ("hour", "minute", "second")
_DATES = {
    "year-first": ("year", "month", "day"),
    "day-first": ("day", "month", "year"),
    "month-first": ("month", "day", "year"),
    "ordinal": ("year", "day of year"),
}

Parts = dict[str, Column]


def find_parts(table: Table, stated: str | None = None) -> tuple[Parts, str]:
    """The columns that are parts of a time, by their names, or else by their order and ranges.

    The text names the possible dates, if their order is neither ``stated`` nor evident.
    """
    parts: Parts = {}
    for position in table.numeric:
        name = "".join(words(table.names[position]))
        for part, pattern in _NAMES.items():
            if part not in parts and re.fullmatch(pattern, name) and _fits(table, position, part):
                parts[part] = table.column(position)
                break
    if (calendar_from(parts) and ("day" in parts or "hour" in parts)) or len(table.numeric) < 5:
        return parts, ""
    for is_short, first in itertools.product((False, True), table.numeric[:3]):
        tried = {order: _layout(table, first, date, is_short) for order, date in _DATES.items()}
        found = {order: layout for order, layout in tried.items() if layout}
        if len(found) > 1:
            found.pop("ordinal", None)
        if found:
            return (found[stated], "") if stated in found else _likeliest(table, found)
    return parts, ""


def _layout(table: Table, first: int, date: tuple[str, ...], is_short: bool) -> Parts:
    """The parts from a position on, if a date in this order and a clock fit them."""
    if is_short and len(date) < 3:
        return {}
    finer = (*_CLOCK, "millisecond")
    for names in ((*date, *finer), (*date, *_CLOCK), (*_CLOCK, *date), (*date, *_CLOCK[:2])):
        places = dict(zip(names, itertools.count(first)))
        if max(places.values()) < table.numeric[-1] and all(
            at in table.numeric and _fits(table, at, part, is_short) for part, at in places.items()
        ):
            parts = {part: table.column(at) for part, at in places.items()}
            is_plain = not is_short and "month" in parts
            if _runs_on(parts, table.sample) and (is_plain or _is_the_clock(table, parts)):
                return parts
    return {}


def _runs_on(parts: Parts, rows: pl.DataFrame) -> bool:
    """Whether the parts make a time that goes one way, and the finest is not just a value."""
    finest = next(part for part in reversed(CLOCK_PARTS) if part in parts)
    steps = np.diff(read_parts(parts, rows))
    coarse = np.diff(read_parts({p: c for p, c in parts.items() if p != finest}, rows))
    is_monotonic = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.8 * len(steps)
    is_needed = finest == "minute" or np.sum(coarse == 0) >= 0.3 * len(coarse)
    is_fixed = finest == "second" and not (parts[finest].read(rows) % 1).any()
    return bool(is_monotonic and (is_needed or is_fixed))


def _is_the_clock(table: Table, parts: Parts) -> bool:
    """Any small numbers fit a short date, so it must advance, and no other column be the time."""
    own = {column.position for column in parts.values()}
    is_named = any(is_named_time(table.names[at]) for at in set(table.numeric) - own)
    times = read_parts(parts, table.sample)
    steps = np.abs(np.diff(np.unique(times[~np.isnan(times)])))
    return not is_named and len(steps) > 1 and bool(np.median(steps) <= HOUR)


def _likeliest(table: Table, layouts: dict[str, Parts]) -> tuple[Parts, str]:
    """The layout whose dates all exist and lie closest together, and any that do as well."""
    options = list(layouts.values())
    if len(options) == 1:
        return options[0], ""
    positions = sorted({c.position for parts in options for c in calendar_from(parts).values()})
    rows = pl.concat(batch.unique(maintain_order=True) for batch in table.batches(positions))
    days = [read_parts(calendar_from(parts), rows) for parts in options]
    days = [found[~np.isnan(found)] for found in days]
    ranks = [(-len(found), np.ptp(found) if len(found) else 0) for found in days]
    best = [index for index, rank in enumerate(ranks) if rank == min(ranks)]
    dates = dict.fromkeys(str(np.datetime64(int(d), "us"))[:10] for i in best for d in days[i][:1])
    return options[best[0]], f"the first could be {' or '.join(dates)}" * (len(dates) > 1)


def clock_from(parts: Parts, largest: str) -> Parts:
    """The parts of a clock from this one down, as far as none is missing in between."""
    found: Parts = {}
    for part in list(CLOCK_PARTS)[list(CLOCK_PARTS).index(largest) :]:
        if part in parts:
            found[part] = parts[part]
        elif CLOCK_PARTS[part] >= 1:
            break
    return found


def calendar_from(parts: Parts) -> Parts:
    """The parts that make a whole date, or none."""
    for names in (("year", "month", "day"), ("year", "day of year")):
        if set(names) <= set(parts):
            return {name: parts[name] for name in names}
    return {}


def read_parts(parts: Parts, batch: pl.DataFrame) -> Values:
    """Microseconds since 1970, or since midnight without a date. NaN where a part is missing."""
    numbers = {part: column.read(batch) for part, column in parts.items()}
    seconds = np.zeros(len(batch))
    if "year" in numbers:
        year = _whole_year(numbers["year"])
        written = pl.Series(year * 10_000 + numbers.get("month", 1) * 100 + numbers.get("day", 1))
        digits = written.cast(pl.Int32, strict=False).cast(pl.String)
        dates = digits.str.to_date("%Y%m%d", strict=False)
        seconds += (dates.cast(pl.Float64).to_numpy() + numbers.get("day of year", 1) - 1) * 86400
    clock = sum(numbers[part] * size for part, size in CLOCK_PARTS.items() if part in numbers)
    return seconds * 1e6 + np.rint(clock * 1e6)


def _whole_year(year: Values) -> Values:
    return year + np.select([year < 70, year < 100], [2000, 1900], 0)


def _fits(table: Table, position: int, part: str, may_be_short: bool = True) -> bool:
    values = table.column(position).read(table.sample)
    may_be_split = part == "second" or (part == "millisecond" and table.names[position])
    if not may_be_split and (np.abs(values - np.rint(values)) > 0).any():
        return False
    low, high = _RANGES[part]
    if part == "year" and may_be_short:
        values = _whole_year(values)
    return bool(np.mean((values >= low) & (values < high)) >= 0.9)
