"""From stamps as written to one strictly increasing time axis."""

import re

import numpy as np
import polars as pl

from ..arrays import EXAMINED, Indices, Ticks, blocks
from ..formats.stamps import DAY, HOUR, NO_TIME, UNIVERSAL, parse_stamps
from ..record import Notes, ReadOptions, Refusal
from ..table.rows import TOO_FEW_ROWS, Rows
from ..table.time_column import Kind
from . import clock_changes
from .date_order import check_short_year, settle_date_order, undo_swapped_days
from .period import apply_period, check_span, typical_step
from .repeats import MANY_IN_A_ROW, Repeats, merge_repeats

_LONGEST = 300  # rows in a run of strays
_FEWEST_ROWS = 50  # of a record whose stamps are a logger's
_WRAPS = {
    DAY // 2: "the stamps seem to lack AM and PM",
    DAY: "the date seems not to advance at midnight",
    2**32 * 1000: "a counter of milliseconds seems to overflow",
    2**32: "a counter of microseconds seems to overflow",
}


def put_in_order(rows: Rows, options: ReadOptions, notes: Notes, repeats: Repeats) -> None:
    """Make the rows' ticks strictly increasing, or say why the stamps cannot be trusted."""
    if len(rows.ticks) < 2:
        raise Refusal(TOO_FEW_ROWS)
    is_dated = rows.time.kind is Kind.DATED
    if is_dated and not options.date_order:
        check_short_year(rows, notes)
    if rows.order.matters and rows.order.month_first is None:
        settle_date_order(rows, options, notes)
    if rows.order.month_first is not None and rows.time.has_open_order:
        first = "year" if rows.order.year_first else "month" if rows.order.month_first else "day"
        notes.understood["date order"] = f"{first} first"
    if is_dated and not options.date_order:
        undo_swapped_days(rows, notes)
    _turn_newest_first(rows, notes)
    if rows.time.cycle:
        is_dated = _add_days(rows)
    _mend_strays(rows, period := typical_step(rows.ticks), notes)
    check_span(int(rows.ticks.max()) - int(rows.ticks.min()))

    universal = np.count_nonzero(rows.clocks == UNIVERSAL)
    if 0 < universal < len(rows.clocks):
        raise Refusal("some stamps have a UTC offset and some have none. Write them all alike.")
    rows.is_dated, rows.is_universal = is_dated, is_dated and bool(universal or options.timezone)
    if is_dated and not universal and options.timezone:
        clock_changes.to_universal(rows, options.timezone, notes)
    elif is_dated and not universal:
        clock_changes.undo_evident_changes(rows, period, notes)
    if options.period_s is not None:
        apply_period(rows, options.period_s, notes)
    _sort(rows, notes)
    merge_repeats(rows, notes, repeats)


def _turn_newest_first(rows: Rows, notes: Notes) -> None:
    for _, part in rows.files:
        ticks = rows.ticks[part]
        if np.count_nonzero(ticks[1:] < ticks[:-1]) > np.count_nonzero(ticks[1:] > ticks[:-1]):
            for column in (rows.ticks, rows.clocks, rows.values):
                column[part] = column[part][::-1]
            notes.understood["order"] = "newest first"


def _add_days(rows: Rows) -> bool:
    """Carry a clock past its midnight or full hour. Several files are dated by their names."""
    cycle = rows.time.cycle
    for name, part in rows.files:
        ticks = rows.ticks[part]
        ticks[1:] += cycle * np.cumsum(np.diff(ticks) < -cycle // 2)
        if len(rows.files) > 1:
            found = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name)
            (midnight,), _ = parse_stamps(pl.Series(["-".join(found.groups() if found else "")]))
            if midnight == NO_TIME or rows.time.kind is not Kind.TIME_OF_DAY:
                raise Refusal(
                    f"{name} has times but no date. Export whole stamps, or name files with "
                    "times of day like 2026-06-01.csv."
                )
            ticks += midnight
    return len(rows.files) > 1


def _mend_strays(rows: Rows, period: int, notes: Notes) -> None:
    """Take a wrong stamp from the rows around it, so that its row does not displace a true one.

    A row whose stamp fills a hole elsewhere is only out of order, and is left to be sorted.
    """
    ticks, values, mended, extra = rows.ticks, rows.values, 0, []
    is_even = np.mean(np.abs(np.diff(ticks[:EXAMINED]) - period) < period / 2) >= 0.7
    for _ in range(_LONGEST if is_even and len(ticks) >= _FEWEST_ROWS else 0):
        if not (runs := _strays(ticks)).size:
            break
        (firsts, ends), ordered = runs, np.sort(ticks, kind="stable")
        reach = np.array([[3 * period // 4], [3 * period // 2]])
        low, high = ordered.searchsorted([ticks[firsts] - reach, ticks[ends - 1] + reach])
        same, beside = high - low - (ends - firsts)  # other rows on these stamps, and next to them
        before, after = ticks.take([firsts - 1, ends], mode="clip")
        spare = (after - before) / period - 1 - (ends - firsts)  # places in the hole at the run
        twins = np.clip(
            firsts - 1 + (ticks[firsts] - before + period // 2) // period, 0, firsts - 1
        )
        is_copy = (ticks[twins] == ticks[firsts]) & (values[twins] == values[firsts]).all(axis=1)
        fits = (np.abs(spare) < 0.5) & ~is_copy
        extra = runs.T[~fits & (same > 0) & ((ends - firsts <= 2) | (spare > -0.5))].tolist()
        if not len(wrong := runs.T[fits & ((same > 0) | (beside == 0))]):
            break
        for first, end in wrong:  # Another run may have landed in this one's place, so look again.
            ticks[first:end] = np.linspace(0, ticks[end] - ticks[first - 1], end - first + 2)[1:-1]
            ticks[first:end] += ticks[first - 1]
            mended += end - first
        extra = []
    notes.repaired("wrong stamp", mended, "Gave rows with a wrong stamp that of their place")
    if stray := sorted({row for first, end in extra for row in range(first, end)}):
        notes.repaired("stray row", len(stray), "Dropped stray rows whose stamp another row has")
        rows.keep(np.delete(np.arange(len(ticks)), stray))


def _strays(ticks: Ticks) -> Indices:
    """Firsts and ends of runs: the rows before a step back, or after it, whichever are fewer."""
    after = np.flatnonzero(ticks[1:] < ticks[:-1]) + 1
    ahead, behind = _run(ticks, after - 1, -1), _run(ticks, after, 1)
    runs = np.where(ahead < behind, [after - ahead, after], [after, after + behind])
    return runs[:, ahead != behind]


def _run(ticks: Ticks, starts: Indices, way: int) -> Indices:
    """How many rows from each start on, going one way, have passed the row on its other side."""
    counts, going = np.zeros(len(starts), np.intp), np.arange(len(starts))
    for offset in range(_LONGEST if len(starts) else 0):
        at = starts[going] + way * offset
        has_passed = way * (ticks[starts[going] - way] - ticks.take(at, mode="clip")) >= 0
        going = going[has_passed & (at >= 0) & (at < len(ticks))]
        counts[going] += 1
    return counts


def _refuse_a_clock_that_wraps(rows: Rows, last: int, period: int) -> None:
    """Sorting would put the end of such a record before its start, with a gap between."""
    ticks = rows.ticks
    fall = int(ticks[last] - ticks[last + 1]) + period
    for cycle, cause in _WRAPS.items():
        if abs(fall - cycle) <= 2 * period and ticks[last + 1 :].max() < ticks[0] - 4 * period:
            raise Refusal(
                f"the time falls back by {cycle / HOUR:.4g} h after {rows.when(ticks[last])}: "
                f"{cause}. Export the file again with whole stamps."
            )


def _advice(rows: Rows, last: int, period: int) -> str:
    """What to do about a time that runs backwards after a row, over other values."""
    fall = int(rows.ticks[last] - rows.ticks[last + 1]) + period
    if names := [name for name, part in rows.files if last + 1 in (part.stop, part.start)]:
        return f"Read {' and '.join(names)} one at a time, if they are different signals."
    if HOUR // 2 - period <= fall <= HOUR + 2 * period and rows.time.kind is Kind.DATED:
        return "If clocks changed, give --timezone; else separate the records."
    return (
        f"Its source is {rows.time.description}. If that is not the whole time, write stamps like "
        "2026-06-01 23:00:00.050; else separate the records."
    )


def _sort(rows: Rows, notes: Notes) -> None:
    backwards = np.flatnonzero(rows.ticks[1:] < rows.ticks[:-1])
    if not len(backwards):
        return
    where = rows.when(rows.ticks[backwards[0]])
    period = typical_step(rows.ticks)
    _refuse_a_clock_that_wraps(rows, int(backwards[0]), period)
    advice = _advice(rows, int(backwards[0]), period)
    order = np.argsort(rows.ticks, kind="stable")
    rows.keep(order)
    if len(backwards) > len(order) // 4:  # shuffled, so the steps in the file say nothing
        period = typical_step(rows.ticks)
    # Two different signals over the same time would sort into a sawtooth.
    clashes = 0
    for block in blocks(len(order) - 1):
        pairs = slice(block.start, block.stop + 1)
        is_close = np.diff(rows.ticks[pairs]) < 0.75 * period
        differs = (np.abs(np.diff(rows.values[pairs], axis=0)) > 0).any(axis=1)
        clashes += int(np.sum(is_close & differs & (np.abs(np.diff(order[pairs])) > 2)))
    if clashes > min(MANY_IN_A_ROW, len(order) // 5):
        raise Refusal(
            f"the time runs backwards after {where} and then covers the same span with other "
            f"values. {advice}"
        )
    notes.repaired("order", len(backwards), "Sorted the rows where the time ran backwards")
