"""What the readers take and return."""

import os
import re
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING

from fmus.errors import InputError
from fmus.parameters import Parameters, parameter

if TYPE_CHECKING:  # The command line is built from this module, and must start quickly.
    import numpy as np
    from numpy.typing import NDArray

FilePath = str | os.PathLike[str]
Spans = tuple[tuple[float, float], ...]  # start and end of each, in seconds
NO_ROWS = "the file has no rows of numbers. Check that the export is complete."


@dataclass(frozen=True)
class ReadOptions(Parameters):
    """How to read a time series where the file itself leaves it open."""

    column: str | None = parameter(None, "", "Value column: its name, or its position from 1.")
    unit: str | None = parameter(
        None, "", "Unit of the values, where the file gives none. By column: head=bar,gate=deg."
    )
    period_s: float | None = parameter(
        None, "s", "Sampling period, for a file without usable time stamps.", above=0.0
    )
    timezone: str | None = parameter(
        None, "", "Zone of stamps without an offset, like Europe/Oslo."
    )
    date_order: str | None = parameter(
        None, "", "Order in 01/02/03.", choices=("day-first", "month-first", "year-first")
    )
    start: str | None = parameter(
        None, "", "Start of the time window: a time stamp, or seconds from the first sample."
    )
    end: str | None = parameter(None, "", "End of the time window, written like its start.")
    time_column: str | None = parameter(None, "", "Time column: its name, or its position from 1.")
    time_unit: str | None = parameter(
        None, "", "Unit of a time in plain numbers.", choices=("s", "ms", "us", "min", "h", "d")
    )
    decimal_mark: str | None = parameter(
        None, "", "Decimal mark in numbers such as 1,234.", choices=("point", "comma")
    )
    sheet: str | None = parameter(None, "", "Sheet, group or list, in a file with several tables.")
    spikes: str | None = parameter(
        None,
        "",
        "By default a frequency drops spikes, and a head keeps them.",
        choices=("drop", "keep"),
    )
    tag: str | None = parameter(None, "", "Signal to read from a table of tag, time and value.")
    good_quality: str | None = parameter(
        None, "", "Codes that mark good rows in a quality column, such as 0,192; or any."
    )
    gaps: str | None = parameter(
        None,
        "",
        "What to do at long gaps: split the record (the default), hold the last value as in a"
        " record that is logged by exception, or bridge them with straight lines.",
        choices=("split", "hold", "bridge"),
    )
    clean: bool | None = parameter(
        None, "", "Drop false readings and stuck stretches, undo holding, and filter noise."
    )
    full_opening: float | None = parameter(
        None, "", "What a gate's column reads when it is fully open, as in deg or mm.", above=0.0
    )

    @property
    def units(self) -> dict[str, str]:
        """The stated units by column. That for all others is under an empty name."""
        pairs = [part.rpartition("=")[::2] for part in (self.unit or "").split(",") if part]
        units = {name.strip(): unit.strip() for name, unit in pairs}
        if len(units) < len(pairs) or not all(units.values()):
            raise Refusal(f"--unit is {self.unit}. Write it like head=bar,gate=deg.")
        return units


NO_OPTIONS = ReadOptions()


class Refusal(InputError):
    """The readers' error. Its message names each option by its flag, and gets the key added."""

    def __init__(self, message: str) -> None:
        super().__init__(with_keys(message))


class SeveralSignals(Refusal):
    """A file holds several signals with a time each. The option ``key`` picks one of ``names``."""

    def __init__(self, message: str, key: str = "tag", names: list[str] | None = None) -> None:
        super().__init__(message)
        self.key, self.names = key, names or []

    def choose(self, options: ReadOptions, name: str) -> ReadOptions:
        """The options that read one of the signals."""
        return replace(options, tag=name) if self.key == "tag" else replace(options, column=name)


def flag(key: str) -> str:
    """The command-line flag of a ``ReadOptions`` key."""
    return "--" + key.removesuffix("_s").replace("_", "-")


def with_keys(message: str) -> str:
    """A message for the command line and for a scenario: each option's flag gets its key."""
    keys = {flag(item.name): item.name for item in fields(ReadOptions)}
    flags = rf"(?<!\S)({'|'.join(keys)})(?![\w-]| \(key)"
    return re.sub(flags, lambda found: f"{found[0]} (key: {keys[found[0]]})", message)


def option(key: str) -> str:
    """An option as messages name it."""
    return with_keys(flag(key))


@dataclass(frozen=True)
class Repair:
    """One kind of change that reading made to a record, and how often."""

    kind: str
    count: int
    message: str


@dataclass
class Notes:
    """What reading has to tell the user, collected on the way to a ``Record``."""

    repairs: list[Repair] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)

    def repaired(self, kind: str, count: int, what: str) -> None:
        """Note a repair, unless it was never needed."""
        if count:
            self.repairs.append(Repair(kind, int(count), f"{with_keys(what)}: {count}"))

    def warn(self, warning: str) -> None:
        """Note a warning once, however many files give rise to it."""
        if (warning := with_keys(warning)) not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True)
class Flaws:
    """What a meter and its logger did to one signal. Sizes are in the record's unit.

    ``noise`` is a standard deviation, ``filtered_s`` the time over which a filter has smoothed it,
    and ``held_s`` the time for which each reading is repeated. These and ``resolution`` are 0
    where none can be seen. ``parts`` are stretches that are worse than the whole.
    """

    noise: float = 0.0
    resolution: float = 0.0
    held_s: float = 0.0
    stuck_s: Spans = ()
    is_rough: bool = False  # whether noise or resolution exceed those of a good meter
    filtered_s: float = 0.0
    parts: tuple["Flaws", ...] = ()
    span_s: tuple[float, ...] = ()  # start and end of a part
    false_readings: tuple[tuple[float, float], ...] = ()  # time and value, the worst first

    @property
    def found(self) -> bool:
        """Whether cleaning would change the signal."""
        return any((self.is_rough, self.held_s, self.stuck_s, self.parts, self.false_readings))

    @property
    def spread(self) -> float:
        """The standard deviation of the error that noise or rounding leaves."""
        return float(max(self.noise, self.resolution / 12**0.5))


@dataclass(frozen=True)
class Record:
    """A clean time series: finite values at strictly increasing times that start at zero.

    ``values`` has one entry per time; a head record has one row per time and one column per
    sensor. Between samples the signal is linear, except before each index in ``restarts``:
    there the gap is too long to bridge, and a simulation starts again in steady state.

    ``start`` is the first sample's date and time where the file has dates: in UTC if the zone is
    known, else as written. Without dates, ``offset_s`` is what the file's clock read then.

    ``flaws`` has one entry per column, where they were looked for and have not been cleaned.
    ``dropped`` holds time and value of the first false samples, to draw them.
    """

    time_s: "NDArray[np.float64]"
    values: "NDArray[np.float64]"
    period_s: float
    source: str
    checksum: str
    columns: tuple[str, ...] = ()
    unit: str = ""
    nominal_hz: float | None = None
    start: datetime | None = None
    restarts: tuple[int, ...] = ()
    repairs: tuple[Repair, ...] = ()
    warnings: tuple[str, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    offset_s: float = 0.0
    flaws: tuple[Flaws, ...] = ()
    dropped: tuple[tuple[float, float], ...] = ()
    lacking_s: tuple[Spans, ...] = ()  # for each of several sensors, when it alone was silent

    @property
    def duration_s(self) -> float:
        """Time from the first sample to the last, gaps included."""
        return float(self.time_s[-1])

    @property
    def left_out_share(self) -> float:
        """The share of the duration that lies in long gaps."""
        gaps = sum(self.time_s[index] - self.time_s[index - 1] for index in self.restarts)
        return float(gaps / self.duration_s) if gaps else 0.0

    def stretches(self) -> list[tuple[float, float]]:
        """Start and end time of each part between long gaps."""
        parts = pairwise((0, *self.restarts, len(self.time_s)))
        return [(float(self.time_s[first]), float(self.time_s[end - 1])) for first, end in parts]
