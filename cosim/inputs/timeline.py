"""From stamps as written to one strictly increasing time axis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fmus.errors import InputError

from . import clock_changes, limits
from .clock_changes import Conversion, moment
from .record import Notes, ReadOptions, option
from .rows import Rows, blocks, coarse_stamps_error, date_in_name, too_few_rows_error
from .stamps import DAY, HOUR, SECOND, UNIVERSAL, swap_day_and_month
from .time_column import Kind

_STEP_WIDTH = SECOND // 1000  # of a step that a schedule writes as two values at one time
_MANY_IN_A_ROW = 10


@dataclass(frozen=True)
class Timeline:
    """What the ticks of ordered rows mean."""

    is_dated: bool
    is_universal: bool
    from_wall_clock: Conversion


def typical_step(ticks: NDArray[np.int64]) -> int:
    """The median distance between neighbouring stamps that differ, or 0 where none do."""
    picks = np.arange(len(ticks) - 1) if len(ticks) < 200_000 else _picks(len(ticks) - 1)
    steps = np.abs(ticks[picks + 1] - ticks[picks])
    steps = np.sort(steps[steps > 0])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def put_in_order(rows: Rows, options: ReadOptions, notes: Notes, is_schedule: bool) -> Timeline:
    """Make the rows' ticks strictly increasing, or say why the stamps cannot be trusted."""
    if len(rows.ticks) < 2:
        raise too_few_rows_error()
    is_dated = rows.time.kind is Kind.DATED
    if rows.order.matters and rows.order.month_first is None:
        _settle_date_order(rows, options, notes)
    if rows.order.month_first is not None and rows.time.has_open_order:
        notes.understood["date order"] = "month first" if rows.order.month_first else "day first"
    _turn_newest_first(rows, notes)
    if rows.time.kind is Kind.TIME_OF_DAY:
        is_dated = _add_days(rows)
    _check_span(int(rows.ticks.max()) - int(rows.ticks.min()))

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
        _apply_period(rows, options.period_s, notes)
    _sort(rows, notes)
    _merge_repeats(rows, notes, is_schedule)
    return Timeline(is_dated, is_universal, from_wall_clock)


def _picks(length: int) -> NDArray[np.int64]:
    # At random, because an even stride could fall in step with a pattern in the stamps.
    return np.random.default_rng(0).integers(0, length, 200_000)


def _check_span(span: float) -> None:
    if span > limits.MAX_DAYS * DAY:
        raise InputError(
            f"spans {span / DAY:.6g} days, more than the limit of {limits.MAX_DAYS}. Look for a "
            f"wrong stamp, check {option('time_unit')} and {option('period_s')}, or split it."
        )


def _settle_date_order(rows: Rows, options: ReadOptions, notes: Notes) -> None:
    """No date has a day above 12. Only samples that run on through midnight can tell."""
    ticks = rows.ticks
    turns = np.concatenate(
        [
            np.flatnonzero(np.diff(ticks[b.start : b.stop + 1] // DAY)) + b.start
            for b in blocks(len(ticks))
        ]
    )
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


def _turn_newest_first(rows: Rows, notes: Notes) -> None:
    for _, part in rows.files:
        ticks = rows.ticks[part]
        if np.count_nonzero(ticks[1:] < ticks[:-1]) > np.count_nonzero(ticks[1:] > ticks[:-1]):
            for column in (rows.ticks, rows.clocks, rows.values):
                column[part] = column[part][::-1]
            notes.understood["order"] = "newest first"


def _add_days(rows: Rows) -> bool:
    """Carry times of day past midnight. Several files take their dates from their names."""
    for name, part in rows.files:
        ticks = rows.ticks[part]
        ticks[1:] += DAY * np.cumsum(np.diff(ticks) < -DAY // 2)
        if len(rows.files) > 1:
            midnight = date_in_name(name)
            if midnight is None:
                raise InputError(
                    f"{name} has times of day but no date. Name the files like 2026-06-01.csv."
                )
            ticks += midnight
    return len(rows.files) > 1


def _apply_period(rows: Rows, period_s: float, notes: Notes) -> None:
    ticks, period = rows.ticks, period_s * SECOND
    _check_span(period * (len(ticks) - 1))
    if period < 1:
        raise InputError(f"{option('period_s')} is under a microsecond. Give it in seconds.")
    step = typical_step(ticks)
    repeats = np.count_nonzero(ticks[1:] == ticks[:-1])
    if step and repeats < 0.2 * len(ticks):
        if rows.time.kind is Kind.COUNTER or rows.time.unit_is_assumed:
            _check_span(int(np.ptp(ticks)) * period / step)
            for block in blocks(len(ticks)):
                ticks[block] = np.rint(ticks[block] * (period / step))
        elif abs(step - period) <= 0.1 * period:
            return
        else:
            raise InputError(
                f"the stamps are {step / SECOND:g} s apart, not {period_s:g} s. "
                f"Leave out {option('period_s')}."
            )
    elif step:
        _spread_over_coarse_stamps(rows, period, step)
    else:
        if len(rows.files) > 1:
            notes.warn("The files have no time: they are joined by name, as if without gaps.")
        first = int(ticks[0])
        for block in blocks(len(ticks)):
            ticks[block] = first + np.rint(np.arange(block.start, block.stop) * period)
    notes.understood["time"] += f"; rows {period_s:g} s apart, as stated"


def _spread_over_coarse_stamps(rows: Rows, period: float, resolution: int) -> None:
    """Count periods from row to row, but jump ahead where the stamps show a gap."""
    ticks = rows.ticks
    if (ticks[1:] < ticks[:-1]).any():
        raise InputError("the stamps both repeat and run backwards. Export the file again.")
    firsts = np.flatnonzero(ticks[1:] != ticks[:-1]) + 1
    counts = np.diff(firsts, prepend=0, append=len(ticks))
    usual = np.median(counts[1:-1]) if len(counts) > 2 else counts.max()
    filled = usual * period / resolution
    if filled > 1.1 or (filled < 0.9 and len(counts) > 2):
        raise InputError(
            f"the file has {usual:g} rows every {resolution / SECOND:g} s, which does not fit "
            f"{period / SECOND:g} s between rows. Correct {option('period_s')}."
        )
    # The first stamp's rows are the last ones of its interval.
    origin = int(ticks[0]) + max(resolution - round(counts[0] * period), 0)
    for block in blocks(len(ticks)):
        counted = np.rint(np.arange(block.start, block.stop) * period).astype(np.int64)
        origins = np.maximum.accumulate(np.maximum(ticks[block] - counted, origin))
        ticks[block], origin = origins + counted, int(origins[-1])


def _sort(rows: Rows, notes: Notes) -> None:
    backwards = np.flatnonzero(rows.ticks[1:] < rows.ticks[:-1])
    if not len(backwards):
        return
    where = _when(rows, rows.ticks[backwards[0]])
    period = typical_step(rows.ticks)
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
    if clashes > min(_MANY_IN_A_ROW, len(order) // 5):
        raise InputError(
            f"the time runs backwards after {where} and then covers the same span with other "
            f"values. If clocks changed, give {option('timezone')}; else separate the records."
        )
    notes.repaired("order", len(backwards), "Sorted the rows where the time ran backwards")


def _merge_repeats(rows: Rows, notes: Notes, is_schedule: bool) -> None:
    ticks = rows.ticks
    is_repeat = np.concatenate([[False], ticks[1:] == ticks[:-1]])
    if not is_repeat.any():
        return
    differs = np.zeros(len(ticks), bool)
    for block in blocks(len(ticks) - 1):
        pairs = rows.values[block.start : block.stop + 1]
        differs[1:][block] = (np.abs(np.diff(pairs, axis=0)) > 0).any(axis=1)
    differs &= is_repeat
    conflicts = np.count_nonzero(differs)
    is_crowded = np.count_nonzero(is_repeat[1:] & is_repeat[:-1]) > 0.2 * len(ticks)
    if is_crowded or (not is_schedule and conflicts > max(2, 0.2 * len(ticks))):
        index = int(np.argmax(differs if conflicts else is_repeat))
        raise coarse_stamps_error(_when(rows, ticks[index]))
    clashing = np.flatnonzero(differs)
    if is_schedule:
        following = np.append(ticks, ticks[-1] + SECOND)[clashing + 1]
        steps = clashing[following > ticks[clashing] + _STEP_WIDTH]
        ticks[steps] += _STEP_WIDTH
        is_repeat[steps] = False
        notes.repaired("step", len(steps), "Read two values at one time as a step within 1 ms")
    else:
        # Where stamp after stamp has two values, neither can be told to be the right one.
        for run in np.split(clashing, np.flatnonzero(np.diff(clashing) > _MANY_IN_A_ROW) + 1):
            if len(run) > _MANY_IN_A_ROW:
                is_repeat[run[0] - 1 : run[-1] + 1] = True
    notes.repaired(
        "repeated stamp", int(np.count_nonzero(is_repeat)), "Dropped rows that repeat a stamp"
    )
    del ticks
    rows.keep(~is_repeat)


def _when(rows: Rows, ticks: np.int64) -> str:
    if rows.time.kind is Kind.DATED:
        return str(moment(ticks))
    is_clock = rows.time.kind is Kind.TIME_OF_DAY
    return str(moment(ticks).time()) if is_clock else f"{ticks / SECOND:g} s"
