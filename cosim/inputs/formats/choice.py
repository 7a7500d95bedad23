"""Which form a file has, and which of its tables is the record."""

import re

import polars as pl

from fmus.errors import InputError

from ..record import Notes, option
from .json_records import is_json, json_tables
from .sources import COMTRADE, Source, refusing_damage

_FEWEST_ROWS = 20  # A shorter list beside a longer one holds settings.


def whole_table(
    source: Source, magic: bytes, wanted: str | None, notes: Notes
) -> tuple[str, pl.DataFrame] | None:
    """A description and the table, if a file's first bytes are those of one of these forms."""
    found = _read_whole(source, magic, notes)
    return found and _one_of(*found, wanted, notes)


def _read_whole(
    source: Source, magic: bytes, notes: Notes
) -> tuple[str, dict[str, pl.DataFrame]] | None:
    """The form and the tables of a file that is read whole. Each library loads when needed."""
    if magic.startswith(b"TDSm"):
        from .tdms_files import tdms_tables

        return "TDMS", tdms_tables(source)
    if re.match(rb"MATLAB \d\.\d MAT-file", magic):
        from .matlab_files import matlab_tables

        return "MATLAB", matlab_tables(source, notes)
    if COMTRADE.match(magic):
        from .comtrade_files import comtrade_tables

        return "COMTRADE", comtrade_tables(source, notes)
    if is_json(magic.decode("ascii", "ignore").replace("\0", "")):
        with refusing_damage("JSON"):
            return "JSON", json_tables(source, notes)
    return None


def _one_of(
    form: str, tables: dict[str, pl.DataFrame], wanted: str | None, notes: Notes
) -> tuple[str, pl.DataFrame]:
    """The table of this name, or the only one that is long enough to be a record."""
    if not tables:
        raise InputError("the file has no rows of numbers. Check that the export is complete.")
    shortest = min(max(map(len, tables.values())), _FEWEST_ROWS)
    names = [name for name, frame in tables.items() if len(frame) >= shortest]
    found = [name for name in tables if name.lower() == wanted.lower()] if wanted else names
    if len(found) != 1:
        problem = f"no table is called {wanted}" if wanted else "the file holds several tables"
        raise InputError(f"{problem}. Give {option('sheet')} as one of: {', '.join(names[:20])}.")
    for name, frame in tables.items():
        if (
            not wanted
            and name not in found
            and len(frame) > 2
            and frame.width == tables[found[0]].width
        ):
            notes.warn(f"The short table {name} is not read. To read it, give {option('sheet')}.")
    return f"{form}, {found[0]}", tables[found[0]]
