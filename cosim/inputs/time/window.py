"""Cutting a record to the time window that the user asked for."""

import re

import numpy as np
import polars as pl

from ..arrays import is_empty
from ..formats import stamps
from ..formats.stamps import DAY, NO_TIME, SECOND, UNIVERSAL, moment
from ..record import ReadOptions, Refusal, flag
from ..table.rows import Rows
from ..table.time_column import Kind
from .clock_changes import zone_offsets

# Rows kept beyond each edge until the repairs are done: they tell a real fall from a spike.
_MARGIN_ROWS = 60


def cut_to_window(
    rows: Rows, options: ReadOptions, is_schedule: bool, holds: bool = False
) -> tuple[int, int]:
    """Keep the rows from the start to the end and a margin, and give the ticks of the two edges.

    A schedule's points may be far apart, so it gets new points on the window's edges. Where
    it ``holds`` between its points, they take the last value before them.
    """
    first, last = int(rows.ticks[0]), int(rows.ticks[-1])
    if options.start is None and options.end is None:
        return first, last
    start = max(first, _edge(rows, options, "start")) if options.start else first
    end = min(last, _edge(rows, options, "end")) if options.end else last
    low, high = np.searchsorted(rows.ticks, [start, end + 1])
    if start >= end or (high - low < 2 and not is_schedule):
        span = f"lasts {(last - first) / SECOND:g} s"
        if rows.is_dated:
            zone = " UTC" if rows.is_universal else ""
            span += f", from {moment(first)} to {moment(last)}{zone}"
        raise Refusal(
            f"the window holds fewer than two samples: the record {span}. Correct --start or --end."
        )
    if is_schedule:
        ticks = np.unique(np.concatenate([[start], rows.ticks[low:high], [end]]))
        if (known := ~is_empty(rows.values)).any():
            times, at = rows.ticks[known] - first, ticks - first
            if holds:
                at = times[np.maximum(np.searchsorted(times, at, "right") - 1, 0)]
            columns = [np.interp(at, times, item) for item in rows.values[known].T]
            rows.ticks, rows.values = ticks, np.column_stack(columns)
            rows.clocks = np.zeros(len(ticks), np.int8)
    else:
        low, high = max(low - _MARGIN_ROWS, 0), min(high + _MARGIN_ROWS, len(rows.ticks))
        rows.keep(np.arange(low, high) if high - low < len(rows.ticks) // 2 else slice(low, high))
    return start, end


def _edge(rows: Rows, options: ReadOptions, key: str) -> int:
    text, first = getattr(options, key).strip(), int(rows.ticks[0])
    if re.fullmatch(r"\d{1,9}(\.\d*)?(e[-+]?\d)? ?s?", text):
        return first + round(min(float(text.rstrip(" s")), 1e10) * SECOND)
    problem = f"{flag(key)} is {text!r}"
    is_clock = bool(stamps.CLOCK.fullmatch(text))
    month_first = rows.order.month_first
    if stamps.has_open_order(text) and month_first is None:
        raise Refusal(f"{problem}. Write its date like 2026-06-01.")
    written = f"{moment(first).date()} {text}" if is_clock else text
    (ticks,), (clock,) = stamps.parse_stamps(pl.Series([written]), bool(month_first))
    if ticks == NO_TIME:
        raise Refusal(f"{problem}. Give seconds from the start, or a stamp like 2026-06-01 12:00.")
    if not rows.is_dated and not (is_clock and rows.time.kind is Kind.TIME_OF_DAY):
        raise Refusal(f"{problem}, but the file has no dates. Give seconds from its start.")
    if clock == UNIVERSAL and not rows.is_universal:
        raise Refusal(f"{problem}, but the file's zone is unknown. Give --timezone.")
    edge = int(ticks)
    if clock != UNIVERSAL:
        edge = _from_wall_clock(edge, rows, options, problem)
    # A time of day means the one that falls inside a record that runs through midnight.
    return edge + DAY if is_clock and edge < first and edge + DAY <= rows.ticks[-1] else edge


def _from_wall_clock(wall: int, rows: Rows, options: ReadOptions, problem: str) -> int:
    if not rows.is_universal:
        return rows.from_wall_clock(wall)
    if options.timezone:
        (offset,), _ = zone_offsets(options.timezone, np.array([wall]))
        if np.isnan(offset):
            raise Refusal(f"{problem}, which {options.timezone} skips. Give another time.")
        return wall - int(offset)
    if rows.time.is_unix or re.search(r"(Z|UTC|GMT|\+00:00)$", rows.time.example, re.I):
        return wall
    raise Refusal(f"{problem}, but the file has UTC offsets. Add one, or give --timezone.")
