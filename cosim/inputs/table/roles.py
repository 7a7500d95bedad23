"""What each column of a table is for: the time, a label, values to read, or nothing."""

from typing import NamedTuple

import polars as pl

from ..record import Notes, ReadOptions, Refusal, SeveralSignals
from ..units import unit_in
from . import quality_codes
from .columns import Chooser, find_columns, listed, narrowed
from .labels import find_labels, may_be_codes
from .time_column import TimeColumn
from .time_search import find_time, is_bookkeeping, own_times
from .view import Column, Table

_MOST_WATCHED = 8  # columns; a recorder may have hundreds of contacts


class Roles(NamedTuple):
    """``numeric`` holds the positions of all columns of values, and ``columns`` those to read.

    ``watched`` are unread columns that start empty or with a few whole numbers: labels only if
    their later entries or the values say so.
    """

    time: TimeColumn
    columns: list[Column]
    numeric: list[int]
    labels: list[int]
    watched: list[int]


def find_roles(table: Table, options: ReadOptions, choose: Chooser, notes: Notes) -> Roles:
    """The roles, by the options where they speak, and else by names and content."""
    time = find_time(table, options, notes)
    named = find_columns(table, options.column) if options.column else []
    if set(named) & set(time.positions):
        raise Refusal(f"column {options.column} is the time. Correct --column.")
    labels = find_labels(table, time.positions, named)
    free = [at for at in range(len(table.names)) if at not in (*time.positions, *labels)]
    times = {} if options.time_column else own_times(table)
    numeric = [at for at in free if at in table.numeric and at not in times.values()]
    coded = [at for at in numeric if may_be_codes(table, at)]
    if time.positions and len(numeric) > 1 and not (labels or coded or options.period_s):
        _refuse_coarse_stamps(table, time)
    blank = [at for at in free if table.names[at] and not table.cells(at)]
    positions = named or _choose(table, numeric, blank, labels, choose, notes)
    if len(own := {times.get(position) for position in positions}) > 1:
        names = list(map(table.label, positions))
        raise SeveralSignals(
            f"each of {listed(names)} has a time of its own. Choose with --column.",
            "column",
            names if len(set(names)) == len(names) else [str(at + 1) for at in positions],
        )
    if (position := own.pop()) is not None:
        time = find_time(table, options, notes, position)
    blank = [at for at in blank if not unit_in(table.names[at])]
    watched = [at for at in coded + blank if at not in positions][:_MOST_WATCHED]
    columns = list(map(table.column, positions))
    return Roles(time, columns, sorted({*numeric, *named}), labels, watched)


def coarse_stamps_error(example: str, period_s: float | None = None) -> Refusal:
    """The refusal of a file in which row after row has the same stamp."""
    return Refusal(
        f"many rows share one stamp, such as {example}: the stamps have lost their seconds or "
        "decimals, as a spreadsheet does it, or several signals share one column. Export the file "
        "again, or state the sampling period with --period"
        + (f": it seems to be {period_s:.3g} s." if period_s else ".")
    )


def _choose(
    table: Table,
    numeric: list[int],
    blank: list[int],
    tags: list[int],
    choose: Chooser,
    notes: Notes,
) -> list[int]:
    candidates = narrowed(numeric, lambda at: not is_bookkeeping(table, at))
    if not candidates and not blank:
        raise Refusal("no column besides the time starts with numbers. Check it, or give --column.")
    positions = choose(table, candidates or blank)
    worded = [at for at in tags if not quality_codes.is_named(table.names[at])]
    for position in sorted({*blank, *worded} - {*positions, *table.numeric}):
        if unit_in(table.names[position]):
            state = "empty" if position in blank else "text"
            notes.warn(
                f"Column {table.names[position]} is {state} in the first rows and is not read. To "
                "read it, name it with --column."
            )
    return positions


def _refuse_coarse_stamps(table: Table, time: TimeColumn) -> None:
    """Refuse stamps that all repeat many times, before asking which signal to read."""
    stamps = table.sample.select(pl.concat_str(map(str, time.positions), separator=" ")).to_series()
    runs = stamps.drop_nulls().rle().struct.field("len")
    if len(runs) > 2 and runs[1:-1].sort()[(len(runs) - 2) // 10] >= 5:
        raise coarse_stamps_error(stamps.drop_nulls()[0])
