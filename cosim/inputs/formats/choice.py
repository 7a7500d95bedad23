"""Which form a file has, and which of its tables is the record."""

import re

import polars as pl

from ..record import NO_ROWS, Notes, Refusal
from .json_records import is_json, json_tables
from .sources import COMTRADE, Source, refusing_damage

# Version 4 starts with five small integers, the last two being 0 or 1 and a name's length.
_MATLAB = re.compile(
    rb"(?s)MATLAB \d\.\d MAT-file"
    rb"|(.\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)[A-Za-z]"
)
_FEWEST_ROWS = 20  # A shorter list beside a longer one holds settings.


def whole_table(
    source: Source, magic: bytes, wanted: str | None, notes: Notes
) -> tuple[str, pl.DataFrame] | None:
    """A description and the table, if a file's first bytes are those of one of these forms."""
    if magic.startswith(b"TDSm"):  # Each library loads when it is needed.
        from .tdms_files import tdms_tables

        form, tables = "TDMS", tdms_tables(source, notes)
    elif _MATLAB.match(magic):
        from .matlab_files import matlab_tables

        form, tables = "MATLAB", matlab_tables(source, notes)
    elif COMTRADE.match(magic):
        from .comtrade_files import comtrade_tables

        form, tables = "COMTRADE", comtrade_tables(source, notes)
    elif is_json(magic.decode("ascii", "ignore").replace("\0", "")):
        with refusing_damage("JSON"):
            form, tables = "JSON", json_tables(source, notes)
    else:
        return None
    shortest = min(max(map(len, tables.values()), default=0), _FEWEST_ROWS)
    chosen = one_of({name: len(frame) >= shortest for name, frame in tables.items()}, wanted)
    for name, frame in {} if wanted else tables.items():
        if name != chosen and len(frame) > 2 and frame.width == tables[chosen].width:
            notes.warn(f"The short table {name} is not read. To read it, give --sheet.")
    return f"{form}, {chosen}", tables[chosen]


def one_of(is_record: dict[str, bool], wanted: str | None) -> str:
    """The name of the table that is wanted, or of the only one that may be a record."""
    names = [name for name in is_record if is_record[name]] or list(is_record)
    if not names:
        raise Refusal(NO_ROWS)
    found = [name for name in is_record if name.lower() == wanted.lower()] if wanted else names
    if len(found) != 1:
        problem = f"no table is called {wanted}" if wanted else "the file holds several tables"
        raise Refusal(f"{problem}. Give --sheet as one of: {', '.join(names[:20])}.")
    return found[0]
