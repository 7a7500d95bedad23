"""A look at a file's first rows, to learn which signals it holds."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ..formats import sources
from ..record import Notes, ReadOptions
from ..table.groups import with_tag_first
from ..table.labels import find_labels
from ..table.time_search import find_time, is_bookkeeping
from ..table.view import Table, open_table
from ..units import METRES, known_unit, unit_in
from .frequency import is_named_frequency
from .readers import is_named_head


@contextmanager
def _first_table(path: str | os.PathLike[str], options: ReadOptions) -> Iterator[Table]:
    with sources.blame(path), sources.unpacked(sources.find_files(path)[:2]) as found:
        yield open_table(found[0], options, Notes())


def value_columns(path: str | os.PathLike[str], options: ReadOptions) -> list[str]:
    """The names of the columns of numbers that are neither time nor label."""
    with _first_table(path, options) as table:
        time = find_time(table, options, Notes()).positions
        taken = {*time, *find_labels(table, time, [])}
        values = [at for at in table.numeric if at not in taken]
        return [
            table.names[at] for at in [v for v in values if not is_bookkeeping(table, v)] or values
        ]


def holds_heads(path: str | os.PathLike[str], options: ReadOptions) -> bool:
    """Whether the options, or else the columns' names, speak of heads and not of a frequency."""
    if options.unit:
        return known_unit(options.unit) in METRES
    if options.tag and _unit_of_tag(path, options) in METRES:
        return True
    if options.tag and not options.column:  # The values' column may give the unit of every tag.
        units = {unit_in(name) for name in value_columns(path, options)} - {""}
        if units and units <= set(METRES):
            return True
    names = [name] if (name := options.column or options.tag) else value_columns(path, options)
    heads = [name for name in names if is_named_head(name) and unit_in(name) in ("", *METRES)]
    is_clear = len(heads) == len(names) or any(map(unit_in, heads))
    return bool(heads) and is_clear and not any(map(is_named_frequency, names))


def _unit_of_tag(path: str | os.PathLike[str], options: ReadOptions) -> str:
    """The one unit that the tag's first rows give in a column of its own, or an empty text."""
    with _first_table(path, options) as table:
        table = with_tag_first(table, options.tag)
        texts = [set(table.cells(position)) for position in range(len(table.names))]
    units = {known_unit(*cells) for cells in texts if len(cells) == 1} - {""}
    return units.pop() if len(units) == 1 else ""
