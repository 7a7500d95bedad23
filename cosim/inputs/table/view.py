"""One view of every form of file: named columns, read in batches."""

import contextlib
import functools
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from .. import limits
from ..arrays import Values
from ..formats import numbers, sources
from ..formats.choice import one_of, whole_table
from ..formats.delimited import DelimitedText
from ..formats.layout import ROWS_EXAMINED, SEPARATORS, Layout, find_layout
from ..formats.sources import Source
from ..names import quantity, quantity_as_stated
from ..record import NO_ROWS, FilePath, Notes, ReadOptions, Refusal
from ..units import known_unit, unit_in

_SAMPLE_ROWS = 5000
_BATCH_ROWS = 500_000
# Values in these run into thousands, so 3.000 is as likely to be three thousand as three.
_SMALL_UNITS = ("Pa", "hPa", "mbar", "kPa", "mm", "cm", "W", "kW")


@dataclass(frozen=True)
class Column:
    """A column of numbers, and how they are written."""

    position: int
    name: str
    decimal_mark: str
    unit_in_cells: str
    likely_marks: tuple[str, ...]
    stated_unit: str = ""  # by the user, for this very column
    given_unit: str = ""  # by another column, or by the name that a tag has replaced
    tag: str = ""  # the one that all rows have

    @property
    def unit(self) -> str:
        """The unit that the cells or the name give, or an empty text."""
        return known_unit(self.unit_in_cells) or self.given_unit or unit_in(self.name)

    def read(self, batch: pl.DataFrame) -> Values:
        """The column's numbers in a batch, NaN where a cell has none."""
        cells = batch[str(self.position)]
        mark = self.decimal_mark
        if not mark and cells.str.contains(",", literal=True).any():
            mark = numbers.decimal_mark(cells, self.name, "", self.likely_marks)
        return numbers.to_numbers(cells, mark or "point", self.unit_in_cells).to_numpy()


@dataclass
class Table:
    """An opened table. Its frames name each column by its position from 0."""

    names: tuple[str, ...]
    has_header: bool
    form: str
    sample: pl.DataFrame
    batches: Callable[[list[int]], Iterator[pl.DataFrame]]
    estimated_rows: int
    separator: str = ""
    comma_is_likely: bool = False
    stated_mark: str | None = None
    stated_units: dict[int, str] = field(default_factory=dict)

    def label(self, position: int) -> str:
        """A column's name, or its position from 1 where it has none."""
        return self.names[position] or str(position + 1)

    def variety(self, position: int) -> float:
        """How many different entries a column's sample has, over its length."""
        return self.sample[str(position)].n_unique() / len(self.sample)

    def unit(self, position: int) -> str:
        """A column's unit: as stated for it, or as its cells or its name give it."""
        in_cells = known_unit(numbers.unit_in_cells(self.sample[str(position)].head(50)))
        return self.stated_units.get(position) or in_cells or unit_in(self.names[position])

    def quantity(self, position: int) -> str:
        """What a column's name and unit say that it is."""
        judge = quantity_as_stated if position in self.stated_units else quantity
        return judge(self.names[position], self.unit(position))

    def cells(self, position: int) -> list[str]:
        """A column's first cells that are not marked as missing, as text."""
        return self._first_cells[position]

    @functools.cached_property
    def _first_cells(self) -> list[list[str]]:
        text = pl.all().cast(pl.String).str.strip_chars(' \t\r"')
        is_present = ~pl.all().str.contains(f"(?i)^(?:{numbers.MISSING.pattern})$")
        present = self.sample.select(text).select(pl.all().filter(is_present).head(50).implode())
        return list(present.row(0))

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The positions of the columns that hold numbers."""
        # A sensor may start with words such as "Bad Input".
        text = pl.all().cast(pl.String).str.strip_chars(' \t\r"').drop_nulls()
        last = self.sample.select(text.tail(50).implode()).row(0)
        return [
            position
            for position, first in enumerate(self._first_cells)
            if (first and 2 * sum(map(numbers.is_number, first)) >= len(first))
            or (len(last[position]) == 50 and all(map(numbers.is_number, last[position])))
        ]

    @functools.cached_property
    def _proven_mark(self) -> str:
        marks = {numbers.proven_mark(self.sample[str(position)]) for position in self.numeric}
        marks.discard("")
        return marks.pop() if len(marks) == 1 else ""

    def column(self, position: int) -> Column:
        """How to read one column as numbers."""
        cells, label = self.sample[str(position)], self.label(position)
        in_cells = numbers.unit_in_cells(cells)
        likely: tuple[str, ...] = ("point", "comma") if self.comma_is_likely else ("point",)
        if self.separator not in (",", "") and self.unit(position) in _SMALL_UNITS:
            likely = ()
        mark = self.stated_mark or numbers.decimal_mark(cells, label, self._proven_mark, likely)
        return Column(position, label, mark, in_cells, likely, self.stated_units.get(position, ""))


def open_table(source: Source, options: ReadOptions, notes: Notes) -> Table:
    """Look at the start of a source, and find its columns."""
    with source.open() as stream:
        magic = stream.read(1000)
    if source.is_workbook:
        table = _open_workbook(source, options.sheet)
    elif magic.startswith(b"PAR1"):
        table = _open_parquet(source)
    elif whole := whole_table(source, magic, options.sheet, notes):
        form, frame = whole
        names = tuple(name.strip() for name in frame.columns)
        table = _held(names, any(names), form, _by_position(frame))
    else:
        text = DelimitedText(source, notes)
        layout, separator = text.layout, text.separator
        if layout.unmatched and not re.fullmatch(r"[\d, ]+", options.column or ""):
            raise Refusal(
                f"the header {layout.unmatched[:120]!r} does not fit the {layout.width} cells of a "
                "row. Give each column one name, put # before a title, and use no comma as both "
                "separator and decimal mark. Or choose by position with --column, and give --unit."
            )
        form = f"text ({text.encoding}), separator: {SEPARATORS[separator]}"
        sample, rows = text.sample.head(_SAMPLE_ROWS), text.estimated_rows
        table = Table(layout.names, layout.has_header, form, sample, text.batches, rows, separator)
        table.comma_is_likely = separator in (";", "")
    table.stated_mark = options.decimal_mark
    return table


def read_columns(path: FilePath) -> dict[str, Values]:
    """The numeric columns of a small table without time, by name. No cell may be missing."""
    with sources.blame(path), sources.unpacked(sources.find_files(path)) as (source, *others):
        if others:
            raise Refusal("must be one table. Check the path.")
        limits.check_size(source.size, limits.MAX_TEXT_BYTES, "Check the path.")
        table = open_table(source, ReadOptions(), Notes())
        names = [table.names[position] for position in table.numeric]
        if not any(names) or len(set(names)) < len(names):
            raise Refusal("needs a header with a different name for each column. Add one.")
        for index, position in enumerate(table.numeric):
            if (unit := table.column(position).unit_in_cells) and not unit_in(names[index]):
                names[index] += f" [{unit}]" * bool(names[index])
        cells = pl.concat(table.batches(table.numeric))
        values = np.column_stack([table.column(position).read(cells) for position in table.numeric])
        present = np.isfinite(values)
        incomplete = np.flatnonzero(present.any(axis=1) & ~present.all(axis=1))
        if len(incomplete):
            row = int(incomplete[0])
            raise Refusal(
                f"data row {row + 1} has no number in column {names[np.argmin(present[row])]}. "
                "Fill it in or delete the row."
            )
        values = values[present.all(axis=1)]
        if len(values) < 2:
            raise Refusal("the table has only one row of data. Give at least two.")
    return {name: values[:, index].copy() for index, name in enumerate(names) if name}


def _held(names: tuple[str, ...], has_header: bool, form: str, cells: pl.DataFrame) -> Table:
    """A table whose cells are all in memory."""

    def batches(positions: list[int]) -> Iterator[pl.DataFrame]:
        return cells.select(map(str, positions)).iter_slices(_BATCH_ROWS)

    return Table(names, has_header, form, cells.head(_SAMPLE_ROWS), batches, len(cells))


def _open_workbook(source: Source, wanted: str | None) -> Table:
    import fastexcel

    try:
        workbook = fastexcel.read_excel(sources.read_whole(source))
        sheets = {
            name: workbook.load_sheet(name, header_row=None, dtypes="string").to_polars()
            for name in workbook.sheet_names
            if wanted is None or name.lower() == wanted.lower()
        }
    except fastexcel.FastExcelError:
        raise Refusal("the workbook is damaged or encrypted. Save it again.") from None
    found = {name: layout for name, cells in sheets.items() if (layout := _sheet_layout(cells))}
    # A sheet of notes may hold a date or a number, but no column of them.
    is_record = {name: len(sheets[name]) - at.first_row > 2 for name, at in found.items()}
    name = one_of(is_record if sheets else dict.fromkeys(workbook.sheet_names, True), wanted)
    layout = found[name]
    # A spreadsheet keeps a time of day as a time on its day zero.
    cells = _by_position(sheets[name][layout.first_row :])
    cells = cells.select(pl.all().str.replace(r"^1899-12-3[01] ", ""))
    return _held(layout.names, layout.has_header, f"workbook, sheet {name}", cells)


def _sheet_layout(cells: pl.DataFrame) -> Layout | None:
    rows = cells.head(2 * ROWS_EXAMINED).iter_rows()
    try:
        return find_layout([[(cell or "").strip() for cell in row] for row in rows])
    except Refusal:
        return None


def _open_parquet(source: Source) -> Table:
    import pyarrow.parquet

    @contextlib.contextmanager
    def opened() -> Iterator[Any]:
        with sources.refusing_damage("Parquet"), source.open() as stream:
            is_on_disk = isinstance(stream, io.BufferedReader)
            yield pyarrow.parquet.ParquetFile(stream if is_on_disk else io.BytesIO(stream.read()))

    def batches(positions: list[int], rows: int = _BATCH_ROWS) -> Iterator[pl.DataFrame]:
        wanted = {fields[position].name: str(position) for position in positions}
        with opened() as file:
            for batch in file.iter_batches(rows, columns=list(wanted)):
                yield pl.DataFrame({at: _simple(pl.Series(batch[n])) for n, at in wanted.items()})

    with opened() as file:
        fields = [item for item in file.schema_arrow if not pyarrow.types.is_nested(item.type)]
        if not (rows := file.metadata.num_rows) or not fields:
            raise Refusal(NO_ROWS)
    labels = tuple(
        re.sub(r"^__index_level_\d+__$", "", item.name)
        + (" elapsed time [s]" if pyarrow.types.is_duration(item.type) else "")
        for item in fields
    )
    sample = next(batches(list(range(len(fields))), _SAMPLE_ROWS))
    return Table(labels, True, "Parquet", sample, batches, rows)


def _simple(cells: pl.Series) -> pl.Series:
    """A typed column as numbers, moments or text."""
    if cells.dtype == pl.Duration:
        return cells.dt.total_microseconds() / 1e6
    if cells.dtype == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    if cells.dtype.is_numeric() or cells.dtype == pl.Datetime:
        return cells
    return cells.cast(pl.String, strict=False)


def _by_position(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename({name: str(position) for position, name in enumerate(frame.columns)})
