"""A look at a file's first rows, to learn which signals it holds."""

from typing import NamedTuple

from ..formats import sources
from ..names import HEADS, quantity
from ..record import FilePath, Notes, ReadOptions
from ..table.columns import find_columns, with_stated_units
from ..table.groups import settle_names, with_tag_first
from ..table.labels import find_labels
from ..table.time_search import find_time, is_bookkeeping
from ..table.view import open_table
from ..units import METRES, known_unit, unit_in


class Signal(NamedTuple):
    """A column or a tag, with its unit and what these two say that it is."""

    name: str
    unit: str
    quantity: str
    position: int = 0  # of a column, from 1


def signals_in(path: FilePath, options: ReadOptions) -> list[Signal]:
    """The tag or the columns that the options name, or else all columns of values."""
    with sources.blame(path), sources.unpacked(sources.find_files(path)[:2]) as found:
        table = with_stated_units(open_table(found[0], options, Notes()), options)
        options = settle_names(table, options)
        table = with_tag_first(table, options.tag)
        time = find_time(table, options, Notes()).positions
        labels = find_labels(table, time, [])
        values = [at for at in table.numeric if at not in (*time, *labels)]
        values = [at for at in values if not is_bookkeeping(table, at)] or values
        values = find_columns(table, options.column) if options.column else values
    signals = [Signal(table.label(at), table.unit(at), table.quantity(at), at + 1) for at in values]
    if not options.tag or options.tag.lower() == "all" or len(signals) > 1:
        return signals
    in_labels = (known_unit(table.cells(at)[0]) for at in labels if len(set(table.cells(at))) == 1)
    unit = next(filter(None, [*in_labels, *(s.unit for s in signals)]), unit_in(options.tag))
    return [Signal(options.tag, unit, quantity(options.tag, unit))]


def holds_heads(path: FilePath, options: ReadOptions) -> bool:
    """Whether the options, or else the columns' names, speak of heads and not of a frequency."""
    if unit := options.units.get(""):
        return known_unit(unit) in METRES
    kinds = {signal.quantity for signal in signals_in(path, options)}
    return not kinds.isdisjoint(HEADS) and "frequency" not in kinds
