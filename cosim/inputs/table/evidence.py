"""What the times and values of the rows say about a label column, whatever it is called."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..names import is_named_tag
from .labels import Label

FEWEST_ROWS = 3  # of a group; fewer are a remark
_EXAMINED = 200_000  # rows


def takes_turns(label: Label) -> bool:
    """Whether the label changes every few rows."""
    return bool(np.count_nonzero(label.codes[1:] != label.codes[:-1]) > 0.25 * len(label.codes))


def is_signal(
    label: Label, rows: Counter[str], values: NDArray[np.float64], is_watched: bool
) -> bool:
    """Whether a column has turned out to be just another signal, and no label."""
    if is_watched:
        return not explains_jumps(label, values)
    decimals = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", text)) for text in rows)
    return 2 * decimals > len(rows) and not is_named_tag(label.name)


def explains_jumps(label: Label, values: NDArray[np.float64]) -> bool:
    """Whether the values mostly leap where the label changes, far more than they do elsewhere."""
    changes = np.flatnonzero(label.codes[1:] != label.codes[:-1])[:_EXAMINED]
    if not len(changes):
        return False
    leaps = np.nansum(np.abs(values[changes + 1] - values[changes]), axis=1)
    # From each row to the next one of the same label.
    order = np.argsort(label.codes[:_EXAMINED], kind="stable")
    steps = np.nansum(np.abs(np.diff(values[order], axis=0)), axis=1)
    steps = steps[np.diff(label.codes[order]) == 0]
    return bool(len(steps) and np.median(leaps) > 10 * steps.mean())


def parts_signals(label: Label, rows: Counter[str], ticks: NDArray[np.int64]) -> bool:
    """Whether the groups are signals side by side, rather than states one after the other."""
    sizes = [count for text, count in rows.items() if text]
    if len(sizes) < 2:
        return False
    if is_named_tag(label.name):
        return True
    if sorted(sizes)[-2] < FEWEST_ROWS:
        return False
    changes = np.flatnonzero(label.codes[1:] != label.codes[:-1])
    direction = 1 if 2 * np.count_nonzero(ticks[1:] < ticks[:-1]) < len(ticks) else -1
    steps_back = np.mean(direction * (ticks[changes + 1] - ticks[changes]) < 0)
    return takes_turns(label) or bool(steps_back > 0.3)
