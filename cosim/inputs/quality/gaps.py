"""Gaps in a record: bridged, held over, or left out."""

import numpy as np

from ..arrays import Indices, Ticks, find_jumps
from ..formats.stamps import SECOND
from ..record import Notes
from ..table.rows import Rows

GAP_PERIODS = 1.75  # A longer step is a gap; a shorter one is jitter.
LONG_GAP_S = 60.0
LONG_GAP_PERIODS = 4.0
_MUCH_LEFT_OUT, _MUCH_BRIDGED = 0.1, 0.6  # of the time
_MANY_GAPS = 3


def long_gap(period: float) -> float:
    """The longest step that is bridged unasked. Both are in microseconds."""
    return max(LONG_GAP_S * SECOND, LONG_GAP_PERIODS * period)


def gap_ends(ticks: Ticks, period: int) -> Indices:
    """The indices of the rows that follow a gap."""
    return find_jumps(ticks, GAP_PERIODS * period) + 1


def hold_over_gaps(rows: Rows, period: int, unlogged: Ticks, notes: Notes) -> None:
    """Repeat the last value one period before the rows, given by ticks, that end a silence.

    Gaps that dropped rows have left are not held: nothing says that the signal rested there.
    """
    if not len(unlogged):
        return
    ends = np.flatnonzero(np.isin(rows.ticks[1:], unlogged)) + 1
    rows.ticks = np.insert(rows.ticks, ends, rows.ticks[ends] - period)
    rows.values = np.insert(rows.values, ends, rows.values[ends - 1], axis=0)
    rows.clocks = np.insert(rows.clocks, ends, 0)
    notes.repaired("held gap", len(ends), "Held the last value over gaps")


def find_restarts(ticks: Ticks, period: int, rule: str | None, notes: Notes) -> tuple[int, ...]:
    """The indices at which the record starts anew. All other gaps are straight lines."""
    ends = gap_ends(ticks, period)
    lengths = ticks[ends] - ticks[ends - 1]
    is_long = lengths > long_gap(period)
    count, share = int(is_long.sum()), lengths[is_long].sum() / (ticks[-1] - ticks[0])
    limit, part = f"{long_gap(period) / SECOND:g} s", f"{100 * share:.3g} % of the time"
    if rule != "hold":
        bridged = (lengths[~is_long] - period).sum() / (ticks[-1] - ticks[0])
        in_short = f"{100 * bridged:.2g} % of the time"
        what = f"Bridged gaps of up to {limit}, {in_short}, with straight lines"
        notes.repaired("short gap", len(ends) - count, what)
        if bridged >= _MUCH_BRIDGED and len(ends) - count >= _MANY_GAPS and rule is None:
            notes.warn(
                f"The record looks logged by exception: {in_short} lies in "
                "short gaps, which are bridged with straight lines. If the signal rested there, "
                "give --gaps as hold; if it drifted, as bridge."
            )
    if rule in ("hold", "bridge"):
        notes.repaired("bridged gap", count, f"Kept the gaps of over {limit}, which are {part}")
        return ()
    what = f"Left out {part}, and split the record at gaps of over {limit}"
    notes.repaired("long gap", count, what)
    if share >= _MUCH_LEFT_OUT and rule is None:
        kind = "The record looks logged by exception: " if count >= _MANY_GAPS else "In long gaps, "
        notes.warn(
            f"{kind}{part} is left out, with any change of level across the gaps. If the signal "
            "rested there, give --gaps as hold; if it drifted, as bridge."
        )
    return tuple(ends[is_long].tolist())
