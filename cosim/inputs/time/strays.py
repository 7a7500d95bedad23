"""Single rows of an evenly logged record whose stamps are wrong, as their neighbours show."""

import numpy as np
from numpy.typing import NDArray

from ..record import Notes
from ..table.rows import Rows

_LONGEST = 300  # rows in a run of strays
_FEWEST_ROWS = 50  # of a record whose stamps are a logger's


def mend_strays(rows: Rows, period: int, notes: Notes) -> None:
    """Take a wrong stamp from the rows around it, so that its row does not displace a true one.

    A row whose stamp fills a hole elsewhere is only out of order, and is left to be sorted.
    """
    ticks, mended = rows.ticks, 0
    is_even = np.mean(np.abs(np.diff(ticks[:200_000]) - period) < period / 2) >= 0.7
    extra: NDArray[np.intp] = np.zeros(0, np.intp)
    while is_even and len(ticks) >= _FEWEST_ROWS and len((runs := _strays(ticks))[0]):
        (firsts, ends), ordered = runs, np.sort(ticks, kind="stable")
        same, beside = (
            ordered.searchsorted(ticks[ends - 1] + reach)
            - ordered.searchsorted(ticks[firsts] - reach)
            - (ends - firsts)
            for reach in (3 * period // 4, 3 * period // 2)
        )
        places = (ticks[ends] - ticks[firsts - 1]) / period - 1
        has_room = np.abs(places - (ends - firsts)) < 0.5
        is_lone = ~has_room & (same > 0) & (ends - firsts <= 2)
        extra = np.union1d(firsts[is_lone], ends[is_lone] - 1)
        if not len(wrong := runs.T[has_room & ((same > 0) | (beside == 0))]):
            break
        for first, end in wrong:  # Another run may have landed in this one's place, so look again.
            ticks[first:end] = np.linspace(0, ticks[end] - ticks[first - 1], end - first + 2)[1:-1]
            ticks[first:end] += ticks[first - 1]
            mended += end - first
        extra = extra[:0]
    notes.repaired("wrong stamp", mended, "Gave rows with a wrong stamp that of their place")
    notes.repaired("stray row", len(extra), "Dropped stray rows whose stamp another row has")
    if len(extra):
        rows.keep(np.delete(np.arange(len(ticks)), extra))


def _strays(ticks: NDArray[np.int64]) -> NDArray[np.intp]:
    """First rows and ends of runs: the rows before a step back, or after it, whichever are fewer."""
    after = np.flatnonzero(ticks[1:] < ticks[:-1]) + 1
    ahead, behind = _run(ticks, after - 1, -1), _run(ticks, after, 1)
    runs = np.where(ahead < behind, [after - ahead, after], [after, after + behind])
    return runs[:, (ahead != behind) & (runs[0] > 0) & (runs[1] < len(ticks))]


def _run(ticks: NDArray[np.int64], starts: NDArray[np.intp], way: int) -> NDArray[np.intp]:
    """How many rows from each start on, going one way, have passed the row on its other side."""
    counts, going = np.zeros(len(starts), np.intp), np.arange(len(starts))
    for offset in range(_LONGEST if len(starts) else 0):
        at = (starts[going] + way * offset).clip(0, len(ticks) - 1)
        going = going[way * (ticks[starts[going] - way] - ticks[at]) >= 0]
        counts[going] += 1
    return counts
