"""The order of day and month, where the dates leave it open or a spreadsheet has swapped it."""

import numpy as np
from numpy.typing import NDArray

from fmus.errors import InputError

from ..formats.stamps import DAY, HOUR, SHORT_DATE, swap_day_and_month
from ..record import Notes, ReadOptions, option
from ..table.rows import Rows, blocks
from .clock_changes import moment

_SHORTEST_SWAP = 20 * DAY  # A swap moves a date by about a month or more.


def settle_date_order(rows: Rows, options: ReadOptions, notes: Notes) -> None:
    """No date has a day above 12. Only samples that run on through midnight can tell."""
    ticks = rows.ticks
    turns = _turns(ticks)
    edges = np.concatenate([ticks[:1], ticks[turns], ticks[turns + 1]])
    swapped = swap_day_and_month(edges)
    if np.array_equal(edges, swapped):
        return
    date = moment(ticks[0])
    doubt = f"the first date could be {date:%d %B} or {moment(swapped[0]):%d %B}"
    fix = f"Give {option('date_order')} as day-first or month-first."
    if not len(turns):
        if options.timezone or any(":" in (edge or "") for edge in (options.start, options.end)):
            raise InputError(f"{doubt}. {fix}")
        notes.warn(f"Day first is assumed, but {doubt}. No result depends on it. {fix}")
        return
    day_first, month_first = (
        np.sum(np.abs(np.diff(dates[1:].reshape(2, -1), axis=0)) <= HOUR)
        for dates in (edges, swapped)
    )
    if day_first == month_first:
        raise InputError(f"the order of day and month is open: {doubt}. {fix}")
    rows.order.month_first = bool(month_first > day_first)
    if rows.order.month_first:
        for block in blocks(len(ticks)):
            ticks[block] = swap_day_and_month(ticks[block])


def check_short_year(rows: Rows, notes: Notes) -> None:
    """A date such as 26/03/14 is read with its year last. If it is first, days become years."""
    if not SHORT_DATE.match(example := rows.time.example):
        return
    turns = _turns(rows.ticks)
    days = np.abs(rows.ticks[turns + 1] // DAY - rows.ticks[turns] // DAY)
    fix = f"If the year comes first, give {option('date_order')} as year-first"
    if len(turns) and np.median(days) in (365, 365.5, 366):
        raise InputError(f"from {example} on, each date is a year later. {fix}; else day-first.")
    if not len(turns) and example[2] == "-":
        notes.warn(f"{example} is read as {moment(rows.ticks[0]):%d %B %Y}. {fix}.")


def undo_swapped_days(rows: Rows, notes: Notes) -> None:
    """Repair dates whose day and month changed places on days 1 to 12, or name the doubt.

    A spreadsheet that expects the other order swaps those, and leaves the later days alone.
    """
    ticks = rows.ticks
    span = int(np.ptp(ticks))
    if span < _SHORTEST_SWAP:
        return
    picked = ticks[:: len(ticks) // 50_000 + 1]
    turns = _turns(picked)
    written = picked[np.append(0, turns + 1)] // DAY
    swapped = _swapped(written * DAY) // DAY
    if _neighbours(swapped) <= _neighbours(written) or np.ptp(swapped) > np.ptp(written):
        return
    index = int(np.argmax(written != swapped))
    doubt = f"{moment(written[index] * DAY):%d %B} for {moment(swapped[index] * DAY):%d %B}"
    fix = f"If the dates are right as written, give {option('date_order')}."
    has_witness = any(moment(day * DAY).day > 12 for day in written)
    if has_witness and len(set(swapped)) >= 0.5 * np.ptp(swapped):
        count = 0
        for block in blocks(len(ticks)):
            repaired = _swapped(ticks[block])
            count += int(np.count_nonzero(repaired != ticks[block]))
            ticks[block] = repaired
        notes.repaired("date", count, "Swapped day and month back in rows of days 1 to 12")
        notes.warn(f"Day and month were swapped on days 1 to 12, as in {doubt}: undone. {fix}")
    elif len(ticks) > 2 * len(written):
        notes.warn(
            f"Day and month may be swapped, as in {doubt}, which stretches the record to "
            f"{span / DAY:.0f} days. If the month comes first throughout, give "
            f"{option('date_order')} as month-first; else export it again. {fix}"
        )


def _turns(ticks: NDArray[np.int64]) -> NDArray[np.intp]:
    """The rows after which the date changes."""
    return np.concatenate(
        [
            np.flatnonzero(np.diff(ticks[block.start : block.stop + 1] // DAY)) + block.start
            for block in blocks(len(ticks))
        ]
    )


def _swapped(ticks: NDArray[np.int64]) -> NDArray[np.int64]:
    """The stamps with day and month swapped wherever that gives a date."""
    days = (ticks // DAY).astype("datetime64[D]")
    early = (days - days.astype("datetime64[M]")).astype(int) < 12
    result = ticks.copy()
    result[early] = swap_day_and_month(ticks[early])
    return result


def _neighbours(days: NDArray[np.int64]) -> int:
    """How often one day follows another, in the file's order and in the calendar's."""
    return int(np.sum(np.abs(np.diff(days)) == 1) + np.sum(np.diff(np.unique(days)) == 1))
