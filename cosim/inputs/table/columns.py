"""Choosing the columns that hold a record's values."""

import difflib
from collections.abc import Callable

from fmus.errors import InputError

from ..record import option
from ..units import plain, words
from .view import Table

# Gives the positions to read, out of the numeric columns that are not the time.
Chooser = Callable[[Table, list[int]], list[int]]


def find_column(table: Table, wanted: str, key: str = "column") -> int:
    """The position of the column with this name, or with this position from 1."""
    matches = _matches(table, wanted)
    if len(matches) == 1:
        return matches[0]
    problem = "several columns are" if matches else "no column is"
    labels = [str(at + 1) for at in matches] or map(table.label, range(len(table.names)))
    raise InputError(
        f"{problem} called {wanted}. Give {option(key)} as one of: {listed(list(labels), wanted)}."
    )


def has_column(table: Table, wanted: str, by_position: bool = True) -> bool:
    """Whether a column has this name, or this position from 1."""
    return bool(_matches(table, wanted)) and (by_position or not wanted.strip().isdecimal())


def find_columns(table: Table, wanted: str) -> list[int]:
    """The positions of one column, or of several that are given with commas between them."""
    parts = [wanted] if _matches(table, wanted) else wanted.split(",")
    return list(dict.fromkeys(find_column(table, part) for part in parts))


def only_one(table: Table, candidates: list[int], what: str) -> list[int]:
    """The single candidate, or an error that lists the choices."""
    if len(candidates) == 1:
        return candidates
    labels = listed([table.label(position) for position in candidates])
    raise InputError(f"several columns could be {what}: {labels}. Choose with {option('column')}.")


def _matches(table: Table, wanted: str) -> list[int]:
    names = list(enumerate(table.names))
    number = int(wanted) if wanted.strip().isdecimal() and len(wanted) < 10 else 0
    wanted_words = words(wanted)
    return (
        [at for at, name in names if name == wanted]
        or [at for at, name in names if plain(name) == plain(wanted)]
        or [at for at, name in names if name.removesuffix(" 00:00:00") == wanted]
        or [at for at, _ in names if at == number - 1]
        or [at for at, name in names if words(name.partition("[")[0]) == wanted_words != []]
    )


def listed(labels: list[str], wanted: str = "") -> str:
    """The first few names for a message. Of many, those most like a wanted one come first."""
    if wanted and len(labels) > 12:
        labels = list(dict.fromkeys(difflib.get_close_matches(wanted, labels, 12, 0.4) + labels))
    return ", ".join(label[:80] for label in labels[:12]) + (", ..." if len(labels) > 12 else "")
