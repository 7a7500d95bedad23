"""Written dates, times and durations to microseconds since 1970.

One pattern understands every spelling. The common ones also have a ``strptime`` format, which is
several times faster; what the format misses goes to the pattern.
"""

import functools
import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..arrays import Ticks, Values
from ..units import SECONDS

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
NO_TIME = np.iinfo(np.int64).min

# What a stamp says about its clock.
LOCAL, UNIVERSAL, SECOND_PASS = 0, 1, 2

_MONTH_NAMES = (
    "jan ene gen jän, feb fév fev, mar mär mrz, apr avr abr, may mai mag maj, jun juin giu,"
    " jul juil lug, aug aoû aou ago, sep set, oct okt ott out, nov, dec dez déc dic des"
)
_MONTHS = {name: i for i, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "jst": 9, "msk": 3}
_ZONE_HOURS |= {"edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_MONTH = "|".join(_MONTHS)
_DATE = (
    r"(?:"
    r"(?P<year1>\d{4})[-/.年](?P<month1>\d\d?)[-/.月](?P<day1>\d\d?)日?"
    r"|(?P<first>\d\d?)(?:[-/.](?P<second1>\d\d?)[-/.](?P<year2>\d{4})"
    r"|[-/.](?P<second2>\d\d?)[-/.](?P<year3>\d\d))"
    rf"|(?P<day2>\d\d?)[-/. ]*(?P<name1>{_MONTH})[a-zäéû]*[-/., ]*(?P<year4>\d{{4}}|\d\d)"
    rf"|(?P<name2>{_MONTH})[a-z]*[-. ]+(?P<day3>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year5>\d{{4}}))"
)
_CLOCK = (
    r"(?P<hour>\d{1,3})(?P<pass>[ab])?:(?P<minute>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d|60)(?:[.,:](?P<fraction>\d+))?)? ?(?P<half>[ap]m)?"
    rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
)
DATE = re.compile(_DATE, re.I)
SHORT_DATE = re.compile(r"^\s*(\d\d)[-/.](\d\d?)[-/.](\d\d?)\b")  # The year could come first.
CLOCK = re.compile(_CLOCK, re.I)
STAMP = re.compile(rf"{_DATE}(?:(?:t|[,_:]? *){_CLOCK})?", re.I)
COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[tT_ -]?([0-2]\d):?([0-5]\d)"
    r"(?::?([0-6]\d)(?:\.?(\d{3,9})|\.0)?)?([zZ]|[-+]\d\d:?\d\d)?"
)
# Elapsed time as programs write it: 1 days 02:03:04, PT1M30S, 1h02m or 24:00.5
_NUMBER = r"\d+(?:[.,]\d+)?"
_WITH_CLOCK = (
    r"(?:(?P<d1>-?\d+)(?: ?(?:d|days?),? \+?|\.))?(?:(?P<h1>\d+):)?(?P<min1>\d+):"
    r"(?P<s1>[0-5]\d(?:[.,]\d+)?)"
)
_WITH_LETTERS = (
    rf"(?:p|t#)?(?:(?P<d2>\d+) ?d(?:ays?)? ?)?t?(?:(?P<h2>{_NUMBER})h ?)?"
    rf"(?:(?P<min2>{_NUMBER})m(?:in)? ?)?(?:(?P<s2>{_NUMBER})s ?)?(?:(?P<ms2>{_NUMBER})ms)?"
)
# With a single letter, as in 30m, a cell is rather a number with its unit.
DURATION = re.compile(rf"{_WITH_CLOCK}|(?=(?:pt?|t#)\d.*[dhms]$|\d+[dhm].*\d){_WITH_LETTERS}", re.I)
MINUTES = re.compile(r"\d\d?:[0-5]\d(?:[.,]\d+)?")  # a spreadsheet's mm:ss.0
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday"
    " montag dienstag mittwoch donnerstag freitag samstag sonntag"
    " lundi mardi mercredi jeudi vendredi samedi dimanche"
    " lunes martes miércoles jueves viernes sábado domingo"
    " lunedì martedì mercoledì giovedì venerdì sabato domenica"
    " segunda-feira terça-feira quarta-feira quinta-feira sexta-feira"
    " maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
    " måndag tisdag onsdag torsdag fredag lördag söndag mandag tirsdag lørdag søndag"
    " maanantai tiistai keskiviikko torstai perjantai lauantai sunnuntai"
    " poniedziałek wtorek środa czwartek piątek sobota niedziela"
    " понедельник вторник среда четверг пятница суббота воскресенье пн чт пт сб вс"
)
_WEEKDAY = (
    "(?:"
    + "|".join(sorted({day[:end] for day in _WEEKDAYS.split() for end in (2, 3, 4, 5, 20)}))
    + r"|(?:星期|周)[一二三四五六日天]|[月火水木金土日]曜日|\([月火水木金土日월화수목금토일]\))\.?"
)
# Other spellings are rewritten first. Python and Polars both understand these patterns.
_REWRITES = (
    (r"^(?:'|\[|DT#)(\d.*\d)['\]]?$", r"\1"),
    (r"(:\d\d.*?)(?: Uhr|\[[A-Za-z/_]+\]| \([A-Za-z ]+\))$", r"\1"),  # a zone's name at the end
    (r"(\d) (?:at|@|um|à|klo|kl\.?) (\d)", r"\1 \2"),
    (r"(?i)(\d) ?([ap])\. ?m\.$", r"\1 \2m"),
    (r"(?:上午|午前|오전) ?(\d[\d:.]+)$", r"\1 am"),
    (r"(?:下午|午後|오후) ?(\d[\d:.]+)$", r"\1 pm"),
    (r"^(\d{4})\. (\d\d?)\. (\d\d?)\.?", r"\1-\2-\3"),
    (r"^(\d{4})[-_](\d\d)[-_](\d\d)[-_ T](\d\d)[-_.](\d\d)[-_.](\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4}-\d\d-\d\d)-(\d\d:)", r"\1 \2"),
    (r"^(\d{4})-([A-Za-z]{3})-(\d\d)", r"\3-\2-\1"),
    (r"^(\d\d?:\d\d:[\d.]+) (\d+[-/.]\d\d?[-/.]\d+)$", r"\2 \1"),
    (r"(\d\d?)\. (\d\d?)\. (\d{4})", r"\1.\2.\3"),
    (r"(\d) de ([^\W\d]+) de (\d{4})", r"\1 \2 \3"),
    (r"^[^\W\d]{2,3}\.?,? (\d{1,4}[-/.]\d\d?[-/.]\d)", r"\1"),  # any short weekday
    (
        rf"(?i)^{_WEEKDAY},? +(\d{{1,4}}[-/.]\d\d?[-/.]\d|\d\d?[-. ]*[^\W\d]{{3}}|[^\W\d]{{3}})",
        r"\1",
    ),
    (rf"(?i)([-/.年]\d\d?[-/.月]\d+日?),? ?{_WEEKDAY},? (\d)", r"\1 \2"),
    (r"^([A-Za-z]{3}) +(\d\d?) (\d\d:[\d:.]+)( [A-Z]+)? (\d{4})$", r"\1 \2 \5 \3\4"),  # C's ctime
    (r" (\d\d?)\.(\d\d)\.(\d\d)([.,]\d+)?( [AaPp][Mm])?$", r" \1:\2:\3\4\5"),
    (r"(\d\d?)[时時](\d\d)分(\d\d)秒$", r"\1:\2:\3"),
)
# These need none, which saves compiling all of them for each batch.
_PLAIN = r"^(\d+[-/.]\d+|\d\d-[A-Za-z]{3})[-/.]\d+[ T]\d\d:\d\d:\d\d(\.\d+)?Z?$"
_DIRECTIVES = (
    (r"^0000([-/.])00\1(?:00)", r"%Y\1%m\1%d"),
    (r"^00([-/.])00\1(?:0000)", r"%d\1%m\1%Y"),
    (r"^00([- ])[A-Z][a-z]{2}\1(?:0000)", r"%d\1%b\1%Y"),
    (r"^00000000(T?)000000", r"%Y%m%d\1%H%M%S"),
    (r"00:00:00", "%H:%M:%S"),
    (r"[-+]00:?00$", "%z"),
)


class Stamps(NamedTuple):
    """Microseconds since 1970, or ``NO_TIME``, and the kind of clock that each was read from."""

    ticks: Ticks
    clocks: NDArray[np.int8]


def moment(ticks: int | np.integer) -> datetime:
    """Microseconds since 1970 as a date and time."""
    return datetime(1970, 1, 1) + timedelta(microseconds=int(ticks))


@functools.lru_cache(1000)
def tidy(cell: str) -> str:
    """A stamp without its weekday, and in a spelling that the patterns know."""
    is_odd = len(cell) > 8 and re.search(r"\d", cell) and not re.match(_PLAIN, cell)
    for pattern, replacement in _REWRITES if is_odd else ():
        if _WEEKDAY not in pattern or re.search(r"[^\W\dTZ]", cell):  # It is slow to compile.
            cell = re.sub(pattern, replacement, cell)
    return cell


def unix_unit(count: float, stated: str = "") -> str:
    """The unit in which a count is a Unix time between 1979 and 2103, or an empty text."""
    units = [stated] if stated else ["s", "ms", "us", "ns"]
    return next((unit for unit in units if 3e8 < count * SECONDS[unit] < 4.2e9), "")


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time of day, both, or a duration."""
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in (STAMP, CLOCK, COMPACT, DURATION))


def is_part_of_stamp(cell: str) -> bool:
    """Whether a cell is a stamp, or a weekday, a zone or the like that goes with one."""
    is_word = re.fullmatch(rf"{_WEEKDAY}|[ap]m|[-+]\d\d:\d\d", cell, re.I)
    return bool(is_word) or cell.lower() in _ZONE_HOURS or is_stamp(cell)


def has_open_order(cell: str) -> bool:
    """Whether a date's spelling leaves the order of day and month open. Dots mean day first."""
    match = STAMP.fullmatch(cell := tidy(cell))
    return bool(match and match["first"] and cell[match.end("first")] != ".")


def parse_stamps(cells: pl.Series, month_first: bool = False) -> Stamps:
    """Parse dates with or without a time. Those with an offset come back in UTC."""
    ticks = np.full(len(cells), NO_TIME)
    clocks = np.zeros(len(cells), np.int8)
    cells = _tidied(cells)
    if form := _format(cells, month_first):
        parsed = cells.str.to_datetime(form, time_unit="us", strict=False, cache=False)
        ticks[:] = parsed.to_physical().fill_null(NO_TIME).to_numpy()
        ticks[np.abs(ticks) > 200 * 365 * DAY] = NO_TIME  # such as a two-digit year, read as is
        clocks[:] = UNIVERSAL if form.endswith(("%z", "Z")) else LOCAL
    rest = np.flatnonzero((ticks == NO_TIME) & cells.is_not_null().to_numpy())
    if len(rest):
        ticks[rest], clocks[rest] = _parse_by_pattern(cells.gather(rest), month_first)
    return Stamps(ticks, clocks)


def parse_durations(cells: pl.Series) -> Values:
    """Seconds, NaN where a cell is no duration."""
    text = cells.cast(pl.String).str.strip_chars(' \t\r"').str.to_lowercase()
    parts = text.str.extract_groups(f"^(?:{_WITH_CLOCK}|{_WITH_LETTERS})$").struct.unnest()
    parts = parts.select(pl.all().str.replace(",", ".", literal=True).cast(float, strict=False))
    terms = [pl.col(name) * SECONDS[name[:-1]] for name in parts.columns]
    seconds = pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(terms))
    return parts.select(seconds).to_series().to_numpy()


def swapped_days(ticks: Ticks) -> Ticks:
    """The stamps with day and month swapped, wherever that gives a date."""
    days = (ticks // DAY).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)
    swapped = (years + day.astype("timedelta64[M]")).astype("datetime64[D]") + month
    return np.where(day < 12, swapped.astype(np.int64) * DAY + ticks % DAY, ticks)


def _tidied(cells: pl.Series, examined: int = 97) -> pl.Series:
    """The cells after those rewrites that some of them, at even distances, need."""
    if cells.gather_every(len(cells) // examined + 1).str.contains(_PLAIN).all():
        return cells
    for pattern, replacement in _REWRITES:
        if cells.gather_every(len(cells) // examined + 1).str.contains(pattern).any():
            cells = cells.str.replace(pattern, re.sub(r"\\(\d)", r"${\1}", replacement))
    return cells


def _format(cells: pl.Series, month_first: bool) -> str:
    examples = cells.gather_every(len(cells) // 97 + 1).drop_nulls().to_list() or [""]
    form = re.sub(r"\d", "0", examples[len(examples) // 2])
    if len(set(map(len, examples))) == 1:  # A fixed width is parsed much faster.
        form = re.sub(r"(?<=:00)\.000(?!0)", "%.3f", form)
    form = re.sub(r"(?<=:00)\.0+", "%.f", form)
    for shape, directive in _DIRECTIVES:
        form = re.sub(shape, directive, form)
    if not re.fullmatch(r"(%[Ymbd][-/. ]?){3}T?%H:?%M:?%S(%\.3?f)?(Z| ?%z)?", form):
        return ""
    return re.sub(r"^%d(.)%m", r"%m\1%d", form) if month_first else form


def _parse_by_pattern(cells: pl.Series, month_first: bool) -> Stamps:
    cells = _tidied(cells.str.normalize("NFKC").str.strip_chars(' \t\r"'), len(cells) + 1)
    text = pl.first().str.to_lowercase()
    text = text.str.replace(f"^{COMPACT.pattern}$", "${1}-${2}-${3} ${4}:${5}:${6}.${7}${8}")
    text = text.str.replace(r":?\.(z|[-+][\d:]+)?$", "${1}")
    groups = text.str.extract_groups(f"^(?:{STAMP.pattern})$").alias("groups")
    parts = cells.to_frame().select(groups).unnest("groups")

    def number(*names: str) -> pl.Expr:
        return pl.coalesce(names).cast(pl.Int64, strict=False)

    first, second = number("first"), number("second1", "second2")
    if month_first:
        first, second = second, first
    year = number("year1", "year2", "year3", "year4", "year5")
    year = pl.when(year < 70).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year)
    named = pl.coalesce("name1", "name2").replace_strict(_MONTHS, default=None)
    month = pl.coalesce(number("month1"), second, named)
    day = pl.coalesce(number("day1", "day2", "day3"), first)
    written = (year * 10_000 + month * 100 + day).cast(pl.String)
    date = written.str.to_date("%Y%m%d", strict=False).cast(pl.Int64)

    hour = number("hour").fill_null(0)
    half = pl.col("half")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    seconds = hour * 3600 + number("minute").fill_null(0) * 60 + number("seconds").fill_null(0)
    fraction = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False)
    offset = number("zone_hour") * 3600 + number("zone_minute").fill_null(0) * 60
    offset = pl.coalesce(
        pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset),
        pl.col("zone").replace_strict(_ZONE_HOURS, default=None).cast(pl.Int64) * 3600,
    )
    ticks = date * DAY + (seconds - offset.fill_null(0)) * SECOND + fraction.fill_null(0)
    clock = pl.when(offset.is_not_null()).then(UNIVERSAL).when(pl.col("pass") == "b")
    result = parts.select(
        ticks=pl.when(year.is_between(1800, 2169)).then(ticks).fill_null(NO_TIME),
        clocks=clock.then(SECOND_PASS).otherwise(LOCAL).cast(pl.Int8),
    )
    return Stamps(result["ticks"].to_numpy(), result["clocks"].to_numpy())
