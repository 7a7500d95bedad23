"""From stamps as written to one strictly increasing time axis."""

from dataclasses import dataclass

import numpy as np

from fmus.errors import InputError

from ..formats.stamps import DAY, HOUR, UNIVERSAL
from ..record import Notes, ReadOptions, option
from ..table.rows import Rows, blocks, date_in_name, too_few_rows_error
from ..table.time_column import Kind
from . import clock_changes
from .clock_changes import Conversion
from .date_order import check_short_year, settle_date_order, undo_swapped_days
from .period import apply_period, check_span, typical_step
from .repeats import MANY_IN_A_ROW, Repeats, merge_repeats
from .strays import mend_strays

_WRAPS = {
    DAY // 2: "the stamps seem to lack AM and PM",
    DAY: "the date seems not to advance at midnight",
    2**32 * 1000: "a counter of milliseconds seems to overflow",
    2**32: "a counter of microseconds seems to overflow",
}


@dataclass(frozen=True)
class Timeline:
    """What the ticks of ordered rows mean."""

    is_dated: bool
    is_universal: bool
    from_wall_clock: Conversion


def put_in_order(rows: Rows, options: ReadOptions, notes: Notes, repeats: Repeats) -> Timeline:
    """Make the rows' ticks strictly increasing, or say why the stamps cannot be trusted."""
    if len(rows.ticks) < 2:
        raise too_few_rows_error()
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
    mend_strays(rows, typical_step(rows.ticks), notes)
    check_span(int(rows.ticks.max()) - int(rows.ticks.min()))

    universal = rows.clocks == UNIVERSAL
    is_universal = is_dated and bool(universal.all())
    if universal.any() and not universal.all():
        raise InputError("some stamps have a UTC offset and some have none. Write them all alike.")
    del universal
    from_wall_clock: Conversion = int
    if is_dated and not is_universal and options.timezone:
        clock_changes.to_universal(rows, options.timezone, notes)
        is_universal = True
    elif is_dated and not is_universal:
        from_wall_clock = clock_changes.undo_evident_changes(rows, typical_step(rows.ticks), notes)

    if options.period_s is not None:
        apply_period(rows, options.period_s, notes)
    _sort(rows, notes)
    merge_repeats(rows, notes, repeats)
    return Timeline(is_dated, is_universal, from_wall_clock)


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
            midnight = date_in_name(name)
            if midnight is None or rows.time.kind is not Kind.TIME_OF_DAY:
                raise InputError(
                    f"{name} has times but no date. Export whole stamps, or name files with "
                    "times of day like 2026-06-01.csv."
                )
            ticks += midnight
    return len(rows.files) > 1


def _refuse_a_clock_that_wraps(rows: Rows, last: int, period: int) -> None:
    """Sorting would put the end of such a record before its start, with a gap between."""
    ticks = rows.ticks
    fall = int(ticks[last] - ticks[last + 1]) + period
    for cycle, cause in _WRAPS.items():
        if abs(fall - cycle) <= 2 * period and ticks[last + 1 :].max() < ticks[0] - 4 * period:
            raise InputError(
                f"the time falls back by {cycle / HOUR:.4g} h after {rows.when(ticks[last])}: "
                f"{cause}. Export the file again with whole stamps."
            )


def _advice(rows: Rows, last: int, period: int) -> str:
    """What to do about a time that runs backwards after a row, over other values."""
    fall = int(rows.ticks[last] - rows.ticks[last + 1]) + period
    if names := [name for name, part in rows.files if last + 1 in (part.stop, part.start)]:
        return f"Read {' and '.join(names)} one at a time, if they are different signals."
    if HOUR // 2 - period <= fall <= HOUR + 2 * period and rows.time.kind is Kind.DATED:
        return f"If clocks changed, give {option('timezone')}; else separate the records."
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
        raise InputError(
            f"the time runs backwards after {where} and then covers the same span with other "
            f"values. {advice}"
        )
    notes.repaired("order", len(backwards), "Sorted the rows where the time ran backwards")
