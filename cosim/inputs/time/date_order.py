"""The order of day and month, where the dates leave it open or a spreadsheet has swapped it."""

import numpy as np

from ..arrays import Ticks, find_jumps
from ..formats.stamps import DAY, HOUR, SHORT_DATE, moment, swapped_days
from ..record import Notes, ReadOptions, Refusal
from ..table.rows import Rows, doubt_the_date, swap_days

_SHORTEST_SWAP = 20 * DAY  # A swap moves a date by about a month or more.


def settle_date_order(rows: Rows, options: ReadOptions, notes: Notes) -> None:
    """No date has a day above 12. Only samples that run on through midnight can tell."""
    ticks = rows.ticks
    turns = find_jumps(ticks, 0, DAY)
    edges = np.concatenate([ticks[:1], ticks[turns], ticks[turns + 1]])
    if not swap_days(swapped := edges.copy(), of_all=True):
        return
    pairs = np.stack([edges[1:], swapped[1:]]).reshape(2, 2, -1)
    day_first, month_first = np.sum(np.ptp(pairs, axis=1) <= HOUR, axis=1)
    if day_first == month_first:
        doubt = f"the first could be {moment(edges[0]):%d %B} or {moment(swapped[0]):%d %B}"
        return doubt_the_date(doubt, options, notes, matters=len(turns) > 0)
    rows.order.month_first = bool(month_first > day_first)
    if rows.order.month_first:
        swap_days(ticks, of_all=True)


def check_short_year(rows: Rows, notes: Notes) -> None:
    """A date such as 26/03/14 is read with its year last. If it is first, days become years."""
    if not SHORT_DATE.match(example := rows.time.example):
        return
    turns = find_jumps(rows.ticks, 0, DAY)
    days = np.abs(rows.ticks[turns + 1] // DAY - rows.ticks[turns] // DAY)
    fix = "If the year comes first, give --date-order as year-first"
    if len(turns) and np.median(days) in (365, 365.5, 366):
        raise Refusal(f"from {example} on, each date is a year later. {fix}; else day-first.")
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
    turns = find_jumps(picked, 0, DAY)
    written = picked[np.append(0, turns + 1)] // DAY
    swapped = swapped_days(written * DAY) // DAY
    if _neighbours(swapped) <= _neighbours(written) or np.ptp(swapped) > np.ptp(written):
        return
    index = int(np.argmax(written != swapped))
    doubt = f"{moment(written[index] * DAY):%d %B} for {moment(swapped[index] * DAY):%d %B}"
    fix = "If the dates are right as written, give --date-order."
    has_witness = any(moment(day * DAY).day > 12 for day in written)
    if has_witness and len(set(swapped)) >= 0.5 * np.ptp(swapped):
        count = swap_days(ticks, of_all=False)
        notes.repaired("date", count, "Swapped day and month back in rows of days 1 to 12")
        notes.warn(f"Day and month were swapped on days 1 to 12, as in {doubt}: undone. {fix}")
    elif len(ticks) > 2 * len(written):
        notes.warn(
            f"Day and month may be swapped, as in {doubt}, which stretches the record to "
            f"{span / DAY:.0f} days. If the month comes first throughout, give --date-order as "
            f"month-first; else export it again. {fix}"
        )


def _neighbours(days: Ticks) -> int:
    """How often one day follows another, in the file's order and in the calendar's."""
    return int(np.sum(np.abs(np.diff(days)) == 1) + np.sum(np.diff(np.unique(days)) == 1))
