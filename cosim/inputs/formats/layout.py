"""Where the table is in a file's first lines: separator, header and first row of data."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..names import is_named_time, quantity
from ..record import NO_ROWS, Refusal
from ..units import known_unit, unit_in
from .numbers import MISSING, is_number
from .stamps import is_stamp

SEPARATORS = {";": "semicolon", "\t": "tab", "|": "bar", " ": "space", ",": "comma", "": "none"}
ROWS_EXAMINED = 300
_TITLE_ROWS = 6
# A spreadsheet's #N/A is a missing value instead, and "#1 inlet" is a tag.
COMMENT = r"#(?!N/A|[A-Z/0]+[!?]|\d\d?[ _-]?[^\s\d.,;:|/-])|//"

_BLANK, _WORD, _NUMBER, _STAMP = range(4)


@dataclass(frozen=True)
class Layout:
    """The columns' names, empty where a column has none, and the index of the first data row."""

    names: tuple[str, ...]
    first_row: int
    has_header: bool
    width: int  # cells in a usual row
    unmatched: str = ""  # a header whose names cannot be given to the columns


def is_comment(line: str) -> bool:
    """Whether a line is a comment."""
    return bool(re.match(rf'\s*"?({COMMENT}|```)', line))


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)
    elif separator and '"' in line:
        cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator) if separator else [line]
    return [cell.strip().strip('"\x00\x1a\ufeff').strip() for cell in cells]


def find_separator(lines: list[str]) -> str:
    """The separator that splits most lines into values, or an empty text for one column."""
    content = (line for line in lines if re.search(r"\w", line) and not is_comment(line))
    lines = list(itertools.islice(content, ROWS_EXAMINED))
    body = [line for line in lines if re.search(r"\d", line)][-40:]
    shares = {}
    for separator in filter(None, SEPARATORS):
        rows = [split(line, separator) for line in body]
        shares[separator] = sum(_is_split(row, separator) for row in rows)
    best = max(shares, key=lambda separator: shares[separator])
    if best == " " and shares[","] == shares[" "]:
        # 2026-06-01 12:00:00,50 is a stamp and a value, not a date and a time with decimals.
        kinds = [_kind(cell) for cell in split(body[len(body) // 2], ",")]
        best = "," if _STAMP in kinds and _WORD not in kinds else best
    if best == "\t" and _is_spaced(body):
        return " "
    alone = sum(_kind(split(line, "")[0]) >= _NUMBER for line in body)
    if best == "," and _is_one_column_with_commas(lines):
        return ""
    return best if shares[best] and (shares[best] >= alone or best == ",") else ""


def find_layout(rows: list[list[str]], separator: str = "", lines: Sequence[str] = ()) -> Layout:
    """Tell title, header and unit rows from the data below them. ``lines`` are the rows unsplit."""
    content = ((index, row) for index, row in enumerate(rows) if any(row))
    uncommented = ((index, row) for index, row in content if not is_comment(row[0]))
    kinds = {at: list(map(_kind, row)) for at, row in itertools.islice(uncommented, ROWS_EXAMINED)}
    body = [row for row in kinds.values() if max(row) >= _NUMBER][-100:]
    if not body:
        raise Refusal(NO_ROWS)
    width = Counter(len(row) for row in reversed(body)).most_common(1)[0][0]
    typical = _typical_kinds([row for row in body if len(row) == width])
    for row in kinds.values():  # A date above a column of numbers is its name.
        if _NUMBER not in row and row[0] != _STAMP:
            row[:] = [_WORD if typical.get(at) != k == _STAMP else k for at, k in enumerate(row)]
    first = _first_data_row(kinds, typical)

    preamble = [index for index, row in kinds.items() if index < first and _WORD in row]
    wide = [index for index in preamble if len(rows[index]) > max(typical)]
    words = {at: sum(kinds[at][position] == _WORD for position in typical) for at in wide}
    worded = [at for at in wide if 2 * words[at] > len(typical) or _is_units(rows[at])]
    # Rows between the header and the first sound row are damaged data, or notes.
    if worded and worded[-1] != preamble[-1] and not _is_numbered_header(rows[preamble[-1]]):
        wide, first = worded, worded[-1] + 1
    elif wide:  # A row that lacks only some values is data too, and must not vanish uncounted.
        holed = (at for at, row in kinds.items() if {_BLANK, _NUMBER} <= set(row[:width]))
        first = min([first, *(at for at in holed if at > preamble[-1] and len(rows[at]) == width)])
    above = [rows[index] for index in wide]
    heading = _heading(rows, wide[-3:] if wide else preamble[-1:], preamble)
    if lines and any(separator == " " or len(rows[at]) != width or not wide for at in heading):
        above = [_fitted(lines[at], separator, width, typical) for at in heading]
        if not all(above) and _is_header(lines[heading[0]], len(typical), 2):
            return Layout(("",) * width, first, False, width, " ".join(lines[heading[0]].split()))
        above = list(filter(None, above))
    elif heading and wide:
        above = [rows[at] for at in heading]
    for at in [] if above else [at for at in range(first) if any(rows[at])][-1:]:
        if is_comment(rows[at][0]):  # the header as NumPy writes it
            line = (lines[at] if lines else "\t".join(rows[at])).lstrip('#/" \t' + separator)
            names = _fitted(line, separator if lines else "\t", width, typical)
            above = [names] * (len(names) == width and max(map(len, names)) < 30)
    if not above:
        return Layout(("",) * width, first, False, width)
    pairs = itertools.zip_longest(above[0], above[1] if above[1:] else [], fillvalue="")
    names = [f"{n} [{unit.strip('()[]')}]" if unit.strip("-") else n for n, unit in pairs]
    return Layout((*names, *[""] * (width - len(names))), first, True, width)


def _kind(cell: str) -> int:
    if is_number(cell):
        return _NUMBER
    if MISSING.fullmatch(cell):
        return _BLANK
    return _STAMP if is_stamp(cell) else _WORD


def _is_split(row: list[str], separator: str) -> bool:
    kinds = [_kind(cell) for cell in row]
    others = (cell for cell, kind in zip(row, kinds, strict=True) if kind == _WORD)
    if separator == " " and any(re.search("[,;|]", cell) for cell in others):
        return False
    return len(row) > 1 and max(kinds) >= _NUMBER


def _is_spaced(body: list[str]) -> bool:
    """Whether tabs only line up values that any run of blanks separates."""
    lines = [line for line in body if _WORD not in map(_kind, split(line, " "))]
    by_tabs = [split(line, "\t") for line in lines]
    is_untidy = len(set(map(len, by_tabs))) > 1 or any(_WORD in map(_kind, row) for row in by_tabs)
    is_even = len({len(split(line, " ")) for line in lines}) == 1
    return is_untidy and is_even and 2 * len(lines) > len(body)


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Lines such as ``50,015`` are one number each, unless they count up like a time."""
    numbers = [line.strip() for line in lines if re.match(r"\s*-?\d", line)]
    header = [line for line in lines[: len(lines) - len(numbers)] if not MISSING.fullmatch(line)]
    if not numbers or not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in numbers):
        return False
    wholes = [int(line.partition(",")[0][:30]) for line in numbers]
    counts = wholes in (sorted(set(wholes)), sorted(set(wholes), reverse=True))
    return not counts and not (header and "," in header[-1])


def _typical_kinds(body: list[list[int]]) -> dict[int, int]:
    """The columns that hold numbers or stamps, by position."""
    typical = {}
    for position, column in enumerate(zip(*body, strict=True)):
        counts = Counter(column)
        values = counts[_NUMBER] + counts[_STAMP]
        if values and values >= counts[_WORD]:
            typical[position] = _STAMP if counts[_STAMP] > counts[_NUMBER] else _NUMBER
    if not typical:
        raise Refusal("no column holds numbers throughout. Check that this is a table.")
    return typical


def _first_data_row(kinds: dict[int, list[int]], typical: dict[int, int]) -> int:
    anchor = max(typical, key=lambda position: typical[position])
    wide = {index: row for index, row in kinds.items() if len(row) > max(typical)}
    is_worded = [all(row[position] == _WORD for position in typical) for row in wide.values()]
    for place, (index, row) in enumerate(wide.items()):
        # Numbers shortly above a header belong to the title. In a short file, words are a footer.
        reach = _TITLE_ROWS if len(wide) > place + 4 * _TITLE_ROWS else 1
        is_title = any(is_worded[place + 1 : place + 1 + reach])
        is_title &= is_worded[place + 1 : place + 2] == [True] or not any(is_worded[:place])
        is_blank = all(row[position] == _BLANK for position in typical)
        if (row[anchor] == typical[anchor] or is_blank) and not is_title:
            return index
    raise Refusal("the file has no complete row of data. Check that the export is complete.")


def _heading(rows: list[list[str]], wide: list[int], preamble: list[int]) -> list[int]:
    """The last row of words above the data, or the names and the row of units that follows them."""
    for units in wide[:-3:-1]:
        for names in [at for at in preamble if at < units and len(rows[at]) > 1][-1:]:
            is_title = sum(map(bool, rows[names])) < 2  # padded by a spreadsheet
            if _is_units(rows[units]) and not is_title:
                return [names, units]
    return wide[-1:]


def _fitted(line: str, separator: str, width: int, typical: dict[int, int]) -> list[str]:
    """A header's line as one name for each column, however it sets them apart; or nothing."""
    own = split(line, separator)
    ways = [own, list(filter(None, own)), *(split(line, other) for other in " ,;")]
    ways.append(re.split(r"(?<=[)\]])\s+", line.strip()))  # Each name ends in its unit.
    # Where blanks separate, a name may have several words, so wider gaps go first.
    ways.insert(separator != " ", re.split(r"\s{2,}|\t", line.strip()))
    stamps = [position for position, kind in typical.items() if kind == _STAMP]
    for row in ways + list(map(_with_units_joined, ways)):
        if len(row) == width - 1 and len(stamps) == 2 and stamps[1] == stamps[0] + 1:
            row = [*row[: stamps[1]], "", *row[stamps[1] :]]  # one name for date and time
        is_cut = separator.isspace() or not any(separator and separator in name for name in row)
        if len(row) == width and (row is own or (is_cut and _is_header(line, width, 1))):
            return row
    # Rows may end before empty cells, and a header before unnamed ones.
    is_whole = len(own) > max(typical) and not any(quantity(n, unit_in(n)) for n in own[width:])
    return own if is_whole and separator != " " else []


def _with_units_joined(row: list[str]) -> list[str]:
    """Names such as ``Head, m``, which the separator has cut in two."""
    names: list[str] = []
    for cell in row:
        names.append(f"{names.pop()} [{cell}]" if names and known_unit(cell) else cell)
    return names


def _is_header(line: str, columns: int, fewest: int) -> bool:
    """Whether a line names columns. A title may name one signal, or have one unit."""
    cells = re.split(r"[\s,;|]+", line.strip())
    times, units = sum(map(is_named_time, cells)), sum(map(bool, map(unit_in, cells)))
    named = times + sum(bool(quantity(cell, "")) for cell in cells)
    is_plain = named > 1 and (units > 0 or columns > 2)
    return len(cells) > 1 and (is_plain or (units > 0 and units + times >= fewest))


def _is_numbered_header(row: list[str]) -> bool:
    """Whether a row names its columns by counting them: time, 1, 2, 3."""
    return len(row) > 1 and row[1:] == [str(number) for number in range(1, len(row))]


def _is_units(row: list[str]) -> bool:
    given = [cell for cell in row if known_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)]
    return bool(given) and 2 * len(given) >= sum(cell not in ("", "-") for cell in row)
