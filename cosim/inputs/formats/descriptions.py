"""What the single values beside a table say about it: units, period and start, a scale."""

import math
import re
from typing import Any

import numpy as np
import polars as pl

from ..names import is_named_time
from ..record import Notes, Refusal
from ..units import SECONDS, known_unit, time_unit_in, words
from .stamps import NO_TIME, SECOND, parse_stamps, unix_unit

_RATE = re.compile(r"(fs|(sample|sampling)(rate|frequency))(hz)?")
# Without its unit, an interval is as often in ms as in s, and a period may be that of a swing.
_PERIOD = re.compile(r"(dt|ts)(m?s)?|(sampl(e|ing)|time)?(interval|period|step|tick)+(m?s|seconds)")
_COUNT = re.compile("(?i:step|tick|period|interval)s$|(STEP|TICK)S$")
_START, _END = (rf"(utc)?({edge})(time|date|point|stamp|at|utc|m?s)*" for edge in ("start", "end"))
_LONGEST_PERIOD = 1e6  # A larger ts is a time stamp.
_UNIT = re.compile(r"(?i)[ _.]?units?$")
_SCALE = re.compile(r"scale|scaling|(scale|scaling)?factor|gain|multiplier")


def time_column(time_s: np.ndarray, start: np.datetime64 | None, is_utc: bool = False) -> pl.Series:
    """A column of stamps from a start on, or of seconds where a recorder knew no date."""
    if start is None or start < np.datetime64("1970"):  # LabVIEW's zero is in 1904.
        return pl.Series("time [s]", time_s)
    stamps = start.astype("datetime64[us]") + np.rint(time_s * SECOND).astype("timedelta64[us]")
    return pl.Series("time", stamps).dt.replace_time_zone("UTC" if is_utc else None)


def described(frame: pl.DataFrame, singles: dict[str, Any], notes: Notes) -> pl.DataFrame:
    """The table with the units in its names, and with a time if it has none but a period."""
    texts = {key: value for key, value in singles.items() if isinstance(value, str)}
    stated = {_UNIT.sub("", key): text for key, text in texts.items() if _UNIT.search(key)}
    units = {_UNIT.sub("", key): text for key, text in texts.items() if known_unit(text)}
    periods = []
    for key, value in singles.items():
        name, number, beside = _bare(key), _positive(value), stated.get(key, "")
        if number and _RATE.fullmatch(name) and beside.lower() in ("", "hz"):
            periods.append(1 / number)
        elif 0 < number < _LONGEST_PERIOD and _PERIOD.fullmatch(name) and not _COUNT.search(key):
            unit = known_unit(beside) if beside else time_unit_in(key) or "s"
            periods.append(number * SECONDS.get(unit, math.nan))
        elif number not in (0, 1) and _SCALE.fullmatch(name):
            notes.warn(f"The file gives {key} as {number:g}, but its values are read unscaled.")

    def with_unit(name: str) -> str:
        unit = None if "unit" in name.lower() else units.get(name)
        if not unit and not is_named_time(name.rpartition(".")[2]) and "." in name:
            unit = units.get(name.rpartition(".")[0])  # of the structure that it is in
        return f"{name} [{unit}]" if unit else name

    frame = frame.rename(with_unit)
    if not periods or not np.allclose(periods, periods[0]) or _has_time(frame):
        return frame
    (start, is_utc), (end, _) = _moment(singles, _START), _moment(singles, _END)
    if start is not None and end is not None:
        steps = (end - start) / np.timedelta64(1, "s") / periods[0]
        if not len(frame) - 1.5 < steps < len(frame) + 0.5:
            raise Refusal(
                f"its start, end and period make {steps + 1:.0f} samples, but it has {len(frame)},"
                " so their times are unknown. Export it with a stamp for each."
            )
    return frame.select(time_column(np.arange(len(frame)) * periods[0], start, is_utc), pl.all())


def _bare(key: str) -> str:
    return "".join(words(key.rpartition(".")[2]))


def _moment(singles: dict[str, Any], name: str) -> tuple[np.datetime64 | None, bool]:
    """The stamp or Unix time under such a name, if there is one, and whether it is in UTC."""
    for key, value in singles.items():
        if re.fullmatch(name, _bare(key)):
            if unit := unix_unit(number := _positive(value)):
                return np.datetime64(round(number * SECONDS[unit] * SECOND), "us"), True
            (ticks,), (clock,) = parse_stamps(pl.Series([str(value)]))
            if ticks != NO_TIME and re.match(r"\d{4}", str(value)):  # Others may be month first.
                return np.datetime64(int(ticks), "us"), bool(clock) or "utc" in _bare(key)
    return None, False


def _has_time(frame: pl.DataFrame) -> bool:
    """Whether a column is named as a time, or the first of several rises throughout."""
    first = frame.to_series().cast(pl.Float64, strict=False).to_numpy()
    is_rising = frame.width > 1 and bool((np.diff(first) > 0).all())
    return is_rising or any(map(is_named_time, frame.columns))


def _positive(value: Any) -> float:
    try:
        return float(value) if 0 < float(value) < math.inf else 0.0
    except (ValueError, OverflowError):
        return 0.0
