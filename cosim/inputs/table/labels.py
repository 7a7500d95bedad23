"""Columns that say something about each row: its tag, its quality, its unit or a state."""

import re
from array import array

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .. import limits
from ..arrays import EXAMINED, Values
from ..formats import stamps
from ..formats.numbers import MISSING
from ..names import is_named_tag
from ..units import plain, unit_in, words
from . import quality_codes
from .view import Table

Codes = NDArray[np.int16]

_FEW = 50
_COUNTS = {"seq", "sequence", "count", "counter", "frame", "sample"}  # These may wrap around.
_MARKS = ("?", "*")  # In a column of numbers they stand for none, and in a label for a doubt.


class Label:
    """One such column. Each row has the code of its text, and code 0 is an empty cell."""

    def __init__(self, name: str) -> None:
        self.name, self.spellings = name, [""]
        self._known, self._codes = {"": 0}, array("h")
        self._last = 0
        self.subjects: list[int] = []  # the value columns that it speaks of
        self.is_state = False  # a status of something else, such as a breaker
        self.is_watched = False  # a label only if the values say so
        self.is_heading = False  # written only where it changes

    @property
    def codes(self) -> Codes:
        """The code of each row that was added."""
        return np.frombuffer(self._codes, np.int16)

    @property
    def takes_turns(self) -> bool:
        """Whether it changes every few rows."""
        return bool(np.count_nonzero(np.diff(self.codes)) > 0.25 * len(self.codes))

    def explains_jumps(self, values: Values) -> bool:
        """Whether the values mostly leap where it changes, far more than they do elsewhere."""
        changes = np.flatnonzero(np.diff(self.codes))[:EXAMINED]
        leaps = np.nansum(np.abs(values[changes + 1] - values[changes]), axis=1)
        # From each row to the next one of the same label.
        order = np.argsort(self.codes[:EXAMINED], kind="stable")
        steps = np.nansum(np.abs(np.diff(values[order], axis=0)), axis=1)
        steps = steps[np.diff(self.codes[order]) == 0]
        return bool(len(changes) and len(steps) and np.median(leaps) > 10 * steps.mean())

    def code_of(self, text: str) -> int:
        """The code of a text in any case, or -1 where no row has had it."""
        return self._known.get(plain(text), -1)

    def encode(self, cells: pl.Series) -> Codes:
        """The codes of a batch's cells. Texts beyond the limit share the last code."""
        cells = cells.cast(pl.String).fill_null("")
        if (cells == cells[0]).all():
            return np.full(len(cells), self._learn(cells[0]), np.int16)
        texts = cells.unique(maintain_order=True).head(limits.MAX_TAGS)
        codes = [self._learn(text) for text in texts]
        return cells.replace_strict(texts, codes, default=max(codes)).cast(pl.Int16).to_numpy()

    def fill(self, codes: Codes) -> Codes:
        """The codes with each empty cell taken from above, also from the batch before."""
        codes = np.append(np.int16(self._last), codes)
        codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (codes > 0))]
        self._last = int(codes[-1])
        return codes[1:]

    def add(self, first_row: int, codes: Codes) -> None:
        """Append codes from a row on. Rows before it, of files without the column, are empty."""
        self._codes.frombytes(bytes(2 * (first_row - len(self._codes))) + codes.tobytes())

    def _learn(self, text: str) -> int:
        text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip(' \t\r"\x00\x1a'))
        key = "" if MISSING.fullmatch(text) and text not in _MARKS else plain(text)
        if key not in self._known and len(self.spellings) <= limits.MAX_TAGS:
            self._known[key] = len(self.spellings)
            self.spellings.append(text)
        return self._known.get(key, limits.MAX_TAGS)


def find_labels(table: Table, time: tuple[int, ...], named: list[int]) -> list[int]:
    """The positions of the label columns, beside the time and the values that the user named."""
    numeric = [at for at in table.numeric if at not in time]
    free = [at for at in range(len(table.names)) if at not in (*time, *named)]
    coded = [at for at in free if at in numeric and _holds_codes(table, at, numeric)]
    if len(coded) == len(numeric):  # One of them must be the signal.
        coded = [at for at in coded if quality_codes.is_named(table.names[at])]
    found = coded + [at for at in free if at not in numeric and _holds_words(table, at)]
    return found + _many_tags(table, [at for at in free if at not in found], numeric)


def heads_blocks(table: Table, position: int) -> bool:
    """Whether a tag is written only in the first of its rows."""
    cells = table.sample[str(position)].cast(pl.String).fill_null("")
    is_given = cells.str.contains(r"\w").to_numpy()
    return is_named_tag(table.names[position]) and is_given[0] and is_given.mean() < 0.1


def may_be_codes(table: Table, position: int) -> bool:
    """Whether a column of numbers has no unit, and starts with a few different whole ones."""
    is_few = table.sample[str(position)].n_unique() <= min(_FEW, len(table.sample) / 2)
    return is_few and _is_whole(table, position) and not unit_in(table.names[position])


def _many_tags(table: Table, free: list[int], numeric: list[int]) -> list[int]:
    """The columns with so many tags that the first rows look like free text or a measurement."""
    doubted = [
        at
        for at in free
        if table.sample[str(at)].n_unique() > _FEW
        and not unit_in(table.names[at])
        and _COUNTS.isdisjoint(words(table.names[at]))
        and not any(map(stamps.is_stamp, table.cells(at)[:5]))
        and (at not in numeric or (len(numeric) > 1 and _is_whole(table, at)))
    ]
    if not doubted:
        return []
    rows = next(iter(table.batches(sorted({*doubted, *numeric}))), table.sample).head(EXAMINED)
    found = []
    for at in doubted:
        cells = rows[str(at)]
        if 2 * cells.n_unique() > len(cells) - cells.null_count():
            continue
        others = (table.column(other).read(rows) for other in numeric if other != at)
        if at not in numeric or any(_sorts(table.column(at).read(rows), v) for v in others):
            found.append(at)
    return found if set(numeric) - set(found) else [at for at in found if at not in numeric]


def _sorts(numbers: Values, values: Values) -> bool:
    """Whether each number has values of its own, and is not just another measure of them."""
    is_known = ~np.isnan(numbers + values)
    numbers, values = numbers[is_known], values[is_known]
    changes, order = np.flatnonzero(np.diff(numbers)), np.argsort(numbers, kind="stable")
    is_same = np.diff(numbers[order]) == 0
    steps = np.abs(np.diff(values[order]))
    if len(changes) < _FEW or not is_same.any():
        return False
    if np.median(np.abs(values[changes + 1] - values[changes])) <= 10 * steps[is_same].mean():
        return False
    successions = len(np.unique(numbers[changes] + 1j * numbers[changes + 1]))
    kinds = np.count_nonzero(~is_same) + 1
    if len(changes) < 1.5 * kinds:  # A number that never comes back counts scans, or is a ramp.
        return False
    return bool(successions < 1.2 * kinds or steps[~is_same].sum() > 10 * np.ptp(values))


def _is_whole(table: Table, position: int) -> bool:
    return all(re.fullmatch(r"-?\d+([.,]0+)?", cell) for cell in table.cells(position))


def _holds_words(table: Table, position: int) -> bool:
    name, cells = table.names[position], table.cells(position)
    is_named = is_named_tag(name) or quality_codes.is_named(name)
    parts = sum(map(stamps.is_part_of_stamp, cells))
    if cells and (parts == len(cells) if is_named else 2 * parts > len(cells)):
        return False
    if is_named or not cells:
        return is_named
    return table.variety(position) <= 0.5  # else free text


def _holds_codes(table: Table, position: int, numeric: list[int]) -> bool:
    name, cells = table.names[position], table.cells(position)
    if not _is_whole(table, position):
        return False
    may_be_opc = len(numeric) > 1 and not unit_in(name)
    if quality_codes.is_named(name) or (may_be_opc and quality_codes.is_opc(cells)):
        return True
    kinds = table.sample[str(position)].n_unique()
    if 2 * kinds > len(table.sample) or unit_in(name):
        return False
    if is_named_tag(name):
        return True
    if kinds < 2 or not all(map(str.isdigit, cells)) or _COUNTS.intersection(words(name)):
        return False

    # Whatever their name, numbers are tags if they take turns, and the values with them.
    def change(at: int, rows: int) -> float:
        values = table.column(at).read(table.sample)
        return float(np.nan_to_num(np.abs(values[rows:] - values[:-rows])).mean())

    return change(position, kinds) <= 0.1 * change(position, 1) and any(
        0 < change(at, kinds) < 0.5 * change(at, 1) for at in numeric if at != position
    )
