"""Rows that share a stamp: copies, steps of a schedule, or a signal faster than its stamps."""

from enum import Enum

import numpy as np

from ..arrays import EXAMINED, Indices, Mask, Ticks, Values, blocks
from ..formats.stamps import SECOND
from ..record import Notes
from ..table.roles import coarse_stamps_error
from ..table.rows import Rows
from .period import rows_per_stamp, typical_step

MANY_IN_A_ROW = 10
_STEP_WIDTH = SECOND // 1000  # of a step that a schedule writes as two values at one time


class Repeats(Enum):
    """What a kind of signal makes of a lone stamp with two different values."""

    FIRST = "the first counts, because a sudden change would be invented"
    ALL = "all count, because any may be a real peak"
    STEP = "they are a step"


def merge_repeats(rows: Rows, notes: Notes, rule: Repeats) -> None:
    """Make sorted stamps differ, by dropping rows or by spreading them over their stamp."""
    is_repeat = np.concatenate([[False], rows.ticks[1:] == rows.ticks[:-1]])
    if not is_repeat.any():
        return
    clashing = _clashes(rows.values, np.flatnonzero(is_repeat))
    _refuse_coarse_stamps(rows, is_repeat, clashing, rule)
    if rule is Repeats.STEP:
        following = np.append(rows.ticks, rows.ticks[-1] + SECOND)[clashing + 1]
        steps = clashing[following > rows.ticks[clashing] + _STEP_WIDTH]
        rows.ticks[steps] += _STEP_WIDTH
        is_repeat[steps] = False
        notes.repaired("step", len(steps), "Read two values at one time as a step within 1 ms")
    elif len(clashing):
        spread = [clashing[:0]]
        for run in np.split(clashing, np.flatnonzero(np.diff(clashing) > MANY_IN_A_ROW) + 1):
            is_long = len(run) > MANY_IN_A_ROW
            is_doubtful = is_long and not _is_one_signal(rows, run)
            if rule is Repeats.ALL or (is_long and not is_doubtful):
                spread.append(run)
            elif is_doubtful:
                is_repeat[run[0] - 1 : run[-1] + 1] = True  # Neither value is surely the right one.
            if is_doubtful:
                notes.warn(
                    "For a while, the rows that share a stamp look like different signals. They "
                    f"are all {'counted' if rule is Repeats.ALL else 'dropped'}. Check the export."
                )
        count = _spread(rows.ticks, np.concatenate(spread), is_repeat)
        if rule is Repeats.FIRST and 2 * count > len(rows.ticks):
            notes.warn(
                "Most rows share their stamp with others, so their times are estimates. If the "
                "rows are evenly spaced, give --period."
            )
        notes.repaired("spread stamp", count, "Spread rows with different values over their stamp")
    notes.repaired("repeated stamp", is_repeat.sum(), "Dropped rows that repeat a stamp")
    rows.keep(~is_repeat)


def _clashes(values: Values, repeats: Indices) -> Indices:
    """The repeats that differ from the row before. That row takes over what it lacks."""
    found = []
    for block in reversed(blocks(len(repeats))):
        rows = repeats[block]
        found.append(rows[(np.abs(values[rows] - values[rows - 1]) > 0).any(axis=1)])
        for _ in range(MANY_IN_A_ROW):
            rows_lacking, columns = np.nonzero(np.isnan(values[rows - 1]) & ~np.isnan(values[rows]))
            if not len(columns):
                break
            values[rows[rows_lacking] - 1, columns] = values[rows[rows_lacking], columns]
    return np.concatenate(found[::-1])


def _refuse_coarse_stamps(rows: Rows, is_repeat: Mask, clashing: Indices, rule: Repeats) -> None:
    """Refuse a file whose stamps repeat throughout, unless its rows can be spread."""
    ticks = rows.ticks
    is_crowded = np.count_nonzero(is_repeat[1:] & is_repeat[:-1]) > 0.2 * len(ticks)
    if not is_crowded and (rule is Repeats.STEP or len(clashing) <= max(2, 0.2 * len(ticks))):
        return
    usual, share = rows_per_stamp(ticks)
    is_steady, step = share >= 0.9 and usual >= 1.25, typical_step(ticks)
    is_one_signal = len(clashing) > 0 and _is_one_signal(rows, clashing)
    # Only the order of heads matters. Other signals need their true period, where they have one.
    can_spread = rule is Repeats.ALL or (rule is Repeats.FIRST and not is_steady)
    if is_one_signal and step and can_spread:
        return
    first = clashing[0] if len(clashing) else np.argmax(is_repeat)
    period_s = step / usual / SECOND if is_steady and is_one_signal else None
    raise coarse_stamps_error(rows.when(ticks[first]), period_s)


def _is_one_signal(rows: Rows, clashing: Indices) -> bool:
    """Two signals that take turns differ more within a stamp than from one stamp to the next."""
    part = slice(clashing[0] - 1, min(clashing[-1] + 1, clashing[0] + EXAMINED))
    values, is_repeat = rows.values[part], np.diff(rows.ticks[part]) == 0
    steps = np.nansum(np.abs(np.diff(values, axis=0)), axis=1)
    between = np.nansum(np.abs(np.diff(values[np.append(True, ~is_repeat)], axis=0)), axis=1)
    return bool(not len(between) or steps[is_repeat].mean() <= 2 * between.mean())


def _spread(ticks: Ticks, clashing: Indices, is_repeat: Mask) -> int:
    """Spread the rows of these stamps evenly up to the next stamp, and count those that moved."""
    stamps = np.unique(ticks[clashing])
    firsts, ends = np.searchsorted(ticks, stamps), np.searchsorted(ticks, stamps, "right")
    step, counts = typical_step(ticks), ends - firsts
    room = np.where(ends < len(ticks), ticks[np.minimum(ends, len(ticks) - 1)] - stamps, step)
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    shifts = places * np.repeat(np.minimum(room, step) // counts, counts)
    moved = (np.repeat(firsts, counts) + places)[shifts > 0]
    ticks[moved] += shifts[shifts > 0]
    is_repeat[moved] = False
    return len(moved)
