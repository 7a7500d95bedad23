"""Choosing the columns that hold a record's values."""

import difflib
from collections.abc import Callable, Collection

from ..record import ReadOptions, Refusal, flag
from ..units import known_unit, plain, words
from .view import Table

# Gives the positions to read, out of the numeric columns that are not the time.
Chooser = Callable[[Table, list[int]], list[int]]


def find_column(table: Table, wanted: str, key: str = "column") -> int:
    """The position of the column with this name, or with this position from 1."""
    matches = _matches(table, wanted)
    if len(matches) == 1:
        return matches[0]
    problem = "several columns are" if matches else "no column is"
    labels = [str(at + 1) for at in matches] or list(map(table.label, range(len(table.names))))
    choices = listed(labels, wanted)
    raise Refusal(f"{problem} called {wanted}. In {flag(key)}, name one of: {choices}.")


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
    raise Refusal(f"several columns could be {what}: {labels}. Choose with --column.")


def narrowed(positions: list[int], *tests: Callable[[int], object]) -> list[int]:
    """Those that pass each test in turn, where any do."""
    for test in tests:
        positions = list(filter(test, positions)) or positions
    return positions


def by_quantity(
    table: Table, candidates: list[int], units: Collection[str], *ranks: Collection[str]
) -> list[int]:
    """The columns of the first rank of quantities that has any, those in these units first."""
    kinds = {at: table.quantity(at) for at in candidates}
    fitting = [at for at in candidates if table.unit(at) in ("", *units)]
    for pool, rank in [*((fitting, rank) for rank in ranks), (candidates, ranks[0])]:
        if found := [at for at in pool if kinds[at] in rank]:
            return found
    others = {table.label(at): kinds[at] or f"signal in {table.unit(at)}" for at in candidates}
    raise other_quantity_error(others, next(iter(ranks[0])))


def other_quantity_error(kinds: dict[str, str], wanted: str) -> Refusal:
    """The refusal of columns whose names or units say that they are something else."""
    return Refusal(
        f"holds no {wanted}, to judge by names and units: "
        f"{listed([f'{name} ({kind})' for name, kind in kinds.items()])}. If a column is one all "
        "the same, give both --column and --unit."
    )


def with_stated_units(table: Table, options: ReadOptions) -> Table:
    """The table with the units that the user gives by column. In a long one they may name tags."""
    is_long = any(table.cells(at) for at in range(1, len(table.names)) if at not in table.numeric)
    table.stated_units = {
        find_column(table, name, "unit"): known_unit(unit) or unit
        for name, unit in options.units.items()
        if name and (has_column(table, name) or not (is_long or options.tag))
    }
    return table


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
