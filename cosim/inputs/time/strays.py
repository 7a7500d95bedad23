"""Single rows of an evenly logged record whose stamps are wrong, as their neighbours show."""

import numpy as np
from numpy.typing import NDArray

from ..record import Notes
from ..table.rows import Rows

_LONGEST = 300  # rows in a run of strays
_FEWEST_ROWS = 50  # of a record whose stamps are a logger's


def mend_strays(rows: Rows, period: int, notes: Notes) -> None:
    """Take a wrong stamp from the rows around it, so that its row does not displace a true one.

    A row whose stamp is free is only out of order, and is left to be sorted.
    """
    ticks = rows.ticks
    backwards, steps = np.flatnonzero(ticks[1:] < ticks[:-1]), np.diff(ticks[:200_000])
    is_even = np.mean(np.abs(steps - period) < period / 2) >= 0.7
    if not len(backwards) or len(ticks) < _FEWEST_ROWS or not is_even:
        return
    # Either the rows before a step back are ahead, or those after it are behind: the fewer.
    ahead, behind = _run(ticks, backwards, -1), _run(ticks, backwards + 1, 1)
    firsts = np.where(ahead < behind, backwards + 1 - ahead, backwards + 1)
    counts = np.minimum(ahead, behind)
    is_inside = (ahead != behind) & (firsts > 0) & (firsts + counts < len(ticks))
    firsts, counts = firsts[is_inside], counts[is_inside]
    if not len(firsts):
        return
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    firsts, counts = np.repeat(firsts, counts), np.repeat(counts, counts)
    strays, step = firsts + places, (ticks[firsts + counts] - ticks[firsts - 1]) / (counts + 1)
    others = np.delete(ticks, strays)
    others.sort(kind="stable")
    low, high = (others.searchsorted(ticks[strays] + side * 3 * period // 4) for side in (-1, 1))
    is_outside = np.abs(ticks[strays] - ticks[strays].clip(others[0], others[-1])) > 1.5 * period
    del others
    has_room = np.abs(step - period) < period / (2 * counts + 2)
    moved = has_room & ((high > low) | is_outside)
    ticks[strays[moved]] = (ticks[firsts - 1] + np.rint((places + 1) * step).astype(int))[moved]
    notes.repaired("wrong stamp", moved.sum(), "Gave rows with a wrong stamp that of their place")
    if len(extra := strays[~has_room & (high > low) & (counts <= 2)]):
        notes.repaired("stray row", len(extra), "Dropped stray rows whose stamp another row has")
        rows.keep(~np.isin(np.arange(len(ticks)), extra, kind="table"))


def _run(ticks: NDArray[np.int64], starts: NDArray[np.intp], way: int) -> NDArray[np.intp]:
    """How many rows from each start on, going one way, have passed the row on its other side."""
    counts, going = np.zeros(len(starts), np.intp), np.arange(len(starts))
    for offset in range(_LONGEST):
        at = (starts[going] + way * offset).clip(0, len(ticks) - 1)
        going = going[way * (ticks[starts[going] - way] - ticks[at]) >= 0]
        counts[going] += 1
    return counts
