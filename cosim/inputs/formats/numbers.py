"""Cells to numbers, with either decimal mark and with digit grouping."""

import re

import polars as pl

from ..record import Refusal
from ..units import known_unit, plain

NUMBER = re.compile(
    r"[-+(−]?(?:\d+(?:[.,'’\s]\d{3})*(?:\.\d*|,\d+)?|[.,]\d+)(?:e[-+]?\d+)?[-)]?"
    r"\s?(?P<unit>[%°]|[a-z]{1,4})?",
    re.I,
)
MISSING = re.compile(r"|[-?*]+|[-+]?(nan|inf(inity)?)|n/?a|null|none|inva|#.*[!?a]", re.I)
_MARKS = {"point": ".", "comma": ","}


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any usual spelling, perhaps with its unit."""
    match = NUMBER.fullmatch(plain(cell))
    return bool(match and (not match["unit"] or known_unit(match["unit"])))


def unit_in_cells(cells: pl.Series) -> str:
    """The unit, as spelled, that most cells carry after their number."""
    if cells.dtype != pl.String:
        return ""
    endings = cells.str.extract(r"\d\s?([%°]|[A-Za-z]{1,4})\s*$").drop_nulls()
    if 2 * len(endings) <= cells.count():
        return ""
    ending = endings.mode().sort()[0]
    return ending if known_unit(ending) else ""


def proven_mark(cells: pl.Series) -> str:
    """The decimal mark that the cells prove. ``1,234`` proves none: it could be grouped."""
    if cells.dtype != pl.String:
        return ""
    digits = cells.str.extract(
        r"^\s*[-+(−]?([\d.,'’\s]*\d)(?:[eE][-+]?\d+)?[-)]?\s?[%°A-Za-z]*\s*$"
    )
    votes = {}
    for name, (mark, other) in {"point": (".", ","), "comma": (",", ".")}.items():
        decimal = digits.str.contains(rf"^[^{mark}]*[{mark}]\d+$")
        decimal &= ~digits.str.contains(rf"^[1-9]\d{{0,2}}[{mark}]\d{{3}}$")
        in_millions = digits.str.contains(rf"^[1-9]\d{{0,2}}([{other}]\d{{3}}){{2,}}$")
        votes[name] = (decimal | in_millions).sum()
    return max(votes, key=lambda name: votes[name]) if any(votes.values()) else ""


def decimal_mark(cells: pl.Series, name: str, of_table: str, likely: tuple[str, ...]) -> str:
    """A column's decimal mark: the one it proves, else the one it has, if that is likely.

    It is an empty text where no number of the table has shown a mark yet.
    """
    if cells.dtype != pl.String:
        return "point"
    if own := proven_mark(cells):
        return own
    stripped = cells.str.strip_chars().str.strip_chars_start("+-−")
    commas = stripped.filter(stripped.str.contains(r"^\d+,\d{3}"))
    points = stripped.filter(stripped.str.contains(r"^\d+\.\d{3}"))
    if commas.is_empty() and points.is_empty():
        return of_table
    written, other = ("comma", "point") if len(commas) > len(points) else ("point", "comma")
    if of_table == written:
        return written
    # 998 beside 1,002 is a grouped number; 49,998 beside 50 is not.
    if stripped.str.contains(r"^[5-9]\d\d$").any() and stripped.str.contains(r"^1[.,]").any():
        return other
    example = (commas if written == "comma" else points)[0]
    # Against the rest of the table, only where the grouped reading would be far out of range.
    if written in likely and (not of_table or re.match(r"\d\d", example)):
        return written
    raise Refusal(
        f"in column {name}, the mark in {example} could be a decimal mark or group thousands. Give "
        "--decimal-mark as point or comma."
    )


def to_numbers(cells: pl.Series, mark: str, unit: str = "") -> pl.Series:
    """Floats, null where a cell is no number. ``unit`` may follow the digits."""
    if cells.dtype != pl.String:
        return cells.cast(pl.Float64, strict=False)
    simple = cells
    if mark == "comma":
        simple = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    numbers = simple.cast(pl.Float64, strict=False)
    rest = (numbers.is_null() & cells.is_not_null()).arg_true()
    if rest.is_empty():
        return numbers
    return numbers.scatter(rest, _spelled_out(cells.gather(rest), mark, unit))


def _spelled_out(cells: pl.Series, mark: str, unit: str) -> pl.Series:
    decimal = _MARKS[mark]
    groups = ("," if mark == "point" else ".") + "'’ "
    text = pl.first().str.normalize("NFKC").str.strip_chars(' \t\r"\x00\x1a')
    text = text.str.strip_suffix(unit).str.strip_chars().str.replace("−", "-", literal=True)
    text = text.str.replace(r"^\((.*)\)$|^(.*\d)-$", "-${1}${2}")
    cleaned, text = cells.to_frame().select(text), pl.first()
    grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}([{groups}]\d{{3}})+([{decimal}]\d*)?$")
    is_sound = grouped | ~text.str.contains(f"[{groups}]")
    digits = pl.when(is_sound).then(text.str.replace_all(f"[{groups}]", ""))
    number = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return cleaned.select(number).to_series()
