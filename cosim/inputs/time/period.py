"""The time between rows: as the stamps show it, and as the user states it."""

import numpy as np

from .. import limits
from ..arrays import EXAMINED, Indices, Ticks, blocks
from ..formats.stamps import DAY, SECOND
from ..record import Notes, Refusal
from ..table.rows import Rows
from ..table.time_column import Kind


def typical_step(ticks: Ticks) -> int:
    """The median distance between neighbouring stamps that differ, or 0 where none do."""
    picks = np.arange(min(len(ticks) - 1, EXAMINED))
    if len(ticks) > EXAMINED:  # An even stride could fall in step with a pattern in the stamps.
        picks = np.random.default_rng(0).integers(0, len(ticks) - 1, EXAMINED)
    steps = np.abs(ticks[picks + 1] - ticks[picks])
    steps = np.sort(steps[steps > 0])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 0


def check_span(span: float) -> None:
    """Refuse a record that is longer, in microseconds, than the limit."""
    if span > limits.MAX_DAYS * DAY:
        raise Refusal(
            f"spans {span / DAY:.6g} days, more than the limit of {limits.MAX_DAYS}. Look for a "
            "wrong stamp, check --time-unit and --period, or split it."
        )


def rows_per_stamp(ticks: Ticks) -> tuple[float, float]:
    """The mean number of rows that share a whole stamp, and the share of stamps with about so many.

    The first and the last stamp are whole only by chance, and so are those beside a gap.
    """
    counts = np.diff(_firsts(ticks[: 10 * EXAMINED]), append=min(len(ticks), 10 * EXAMINED))
    counts = counts[1:-1] if len(counts) > 2 else counts[[counts.argmax()]]
    middle = np.sort(counts)[len(counts) // 2]
    distances = np.abs(counts - middle)
    return float(counts[distances <= 2].mean()), float(np.mean(distances <= 1))


def apply_period(rows: Rows, period_s: float, notes: Notes) -> None:
    """Set the rows a stated period apart, unless their stamps contradict it."""
    ticks, period = rows.ticks, period_s * SECOND
    check_span(period * (len(ticks) - 1))
    if period < 1:
        raise Refusal("--period is under a microsecond. Give it in seconds.")
    step, is_open = typical_step(ticks), rows.time.unit_is_assumed
    if not step:
        if len(rows.files) > 1:
            notes.warn("The files have no time: they are joined by name, as if without gaps.")
        first = int(ticks[0])
        for block in blocks(len(ticks)):
            ticks[block] = first + np.rint(np.arange(block.start, block.stop) * period)
    elif np.count_nonzero(ticks[1:] == ticks[:-1]) >= 0.1 * len(ticks) and period < 0.95 * step:
        _check_coarse_stamps(ticks, period, step)
        _count_periods(ticks, period, step)
    elif rows.time.kind is Kind.COUNTER or (is_open and not _rounds(ticks, period)):
        check_span(int(np.ptp(ticks)) * period / step)
        for block in blocks(len(ticks)):
            ticks[block] = np.rint(ticks[block] * (period / step))
    elif _rounds(ticks, period):
        _count_periods(ticks, period, 0)
    else:
        _check_period(ticks, period, step)
        return
    notes.understood["time"] += f"; rows {period_s:g} s apart, as stated"


def _firsts(ticks: Ticks) -> Indices:
    return np.append(0, np.flatnonzero(ticks[1:] != ticks[:-1]) + 1)


def _check_coarse_stamps(ticks: Ticks, period: float, resolution: int) -> None:
    if (ticks[1:] < ticks[:-1]).any():
        raise Refusal("the stamps both repeat and run backwards. Export the file again.")
    usual, stamps = rows_per_stamp(ticks)[0], len(_firsts(ticks[:EXAMINED]))
    filled = usual * period / resolution
    # Missing rows may leave the stamps underfilled; only rounding can overfill them.
    if filled > 1.02 + 1 / (usual * max(stamps - 2, 1)) or (filled < 0.9 and stamps > 2):
        raise Refusal(
            f"the file has {usual:.3g} rows every {resolution / SECOND:g} s, which does not fit "
            f"{period / SECOND:g} s between rows but {resolution / usual / SECOND:.3g} s. Correct "
            "--period."
        )


def _rounds(ticks: Ticks, period: float) -> bool:
    """Whether stamps that all differ are those of a period, rounded, rather than that period."""
    steps = np.diff(ticks[:EXAMINED])
    grid = max(int(np.gcd.reduce(steps)), 1)
    near = steps[(steps >= 0) & (np.abs(steps - period) < grid)]
    fits = len(near) >= 0.9 * len(steps) and abs(near.mean() - period) <= 0.01 * period
    return bool(fits and np.ptp(near) and steps.min() > 0)


def _check_period(ticks: Ticks, period: float, step: int) -> None:
    steps = np.diff(ticks[:EXAMINED])
    usual = steps[(steps > 0) & (steps < 1.75 * step)]
    mean = float(usual.mean()) if len(usual) else step
    if abs(mean - period) > 0.1 * period:
        raise Refusal(
            f"the stamps are {mean / SECOND:.4g} s apart, not {period / SECOND:g} s. Omit --period."
        )
    if np.count_nonzero(steps == 0) >= 0.2 * len(steps):
        _check_coarse_stamps(ticks, period, step)


def _count_periods(ticks: Ticks, period: float, resolution: int) -> None:
    """Count periods from row to row, but jump ahead by whole ones where the stamps show a gap."""
    firsts = _firsts(ticks[:EXAMINED])[1:6]
    # The first stamp's rows are the last ones of its interval, as far as the next stamps agree.
    start = ticks[0] + max(resolution - round(firsts[0] * period), 0) if len(firsts) else ticks[0]
    lags = ticks[firsts] - np.rint(firsts * period)
    origin, skipped = int(lags[lags <= start + period].max(initial=start)), 0.0
    for block in blocks(len(ticks)):
        counted = np.arange(block.start, block.stop)
        behind = np.floor((ticks[block] - origin + 1) / period) - counted
        skips = np.maximum.accumulate(np.maximum(behind, skipped))
        ticks[block], skipped = origin + np.rint((counted + skips) * period).astype(int), skips[-1]
