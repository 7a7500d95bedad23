"""What the readers take and return."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

from fmus.parameters import Parameters, parameter

if TYPE_CHECKING:  # The command line is built from this module, and must start quickly.
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class ReadOptions(Parameters):
    """How to read a time series where the file itself leaves it open."""

    column: str | None = parameter(None, "", "Value column: its name, or its position from 1.")
    unit: str | None = parameter(None, "", "Unit of the values, where the file does not give it.")
    period_s: float | None = parameter(
        None, "s", "Sampling period, for a file without usable time stamps.", above=0.0
    )
    timezone: str | None = parameter(
        None, "", "Time zone of stamps without an offset, such as Europe/Helsinki."
    )
    date_order: str | None = parameter(
        None, "", "Order in dates such as 01/02/2024.", choices=("day-first", "month-first")
    )
    start: str | None = parameter(
        None, "", "Start of the time window: a time stamp, or seconds from the first sample."
    )
    end: str | None = parameter(None, "", "End of the time window, written like its start.")
    time_column: str | None = parameter(None, "", "Time column: its name, or its position from 1.")
    time_unit: str | None = parameter(
        None, "", "Unit of a time column of plain numbers.", choices=("s", "ms", "us", "min", "h")
    )
    decimal_mark: str | None = parameter(
        None, "", "Decimal mark in numbers such as 1,234.", choices=("point", "comma")
    )
    sheet: str | None = parameter(None, "", "Sheet of a workbook that holds several tables.")
    spikes: str | None = parameter(
        None,
        "",
        "What to do with spikes. By default they are dropped from frequency and kept in heads.",
        choices=("drop", "keep"),
    )


def flag(key: str) -> str:
    """The command-line flag of a ``ReadOptions`` key."""
    return "--" + key.removesuffix("_s").replace("_", "-")


def option(key: str) -> str:
    """An option as messages name it, for the command line and for a scenario."""
    return f"{flag(key)} (key: {key})"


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
            self.repairs.append(Repair(kind, int(count), f"{what}: {count}"))

    def warn(self, warning: str) -> None:
        """Note a warning once, however many files give rise to it."""
        if warning not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True)
class Record:
    """A clean time series: finite values at strictly increasing times that start at zero.

    ``values`` has one entry per time; a head record has one row per time and one column per
    sensor. Between samples the signal is linear, except before each index in ``restarts``:
    there the gap is too long to bridge, and a simulation starts again in steady state.

    ``start`` is the first sample's date and time where the file has dates: in UTC if the zone is
    known, else as written. Without dates, ``offset_s`` is what the file's clock read then.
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

    @property
    def duration_s(self) -> float:
        """Time from the first sample to the last, gaps included."""
        return float(self.time_s[-1])

    def stretches(self) -> list[tuple[float, float]]:
        """Start and end time of each part between long gaps."""
        firsts = (0, *self.restarts)
        ends = (*self.restarts, len(self.time_s))
        return [
            (float(self.time_s[first]), float(self.time_s[end - 1]))
            for first, end in zip(firsts, ends, strict=True)
        ]
