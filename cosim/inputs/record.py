"""What the readers take and return."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from fmus.parameters import Parameters, parameter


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


@dataclass(frozen=True)
class Repair:
    """One kind of change that reading made to a record, and how often."""

    kind: str
    count: int
    message: str


@dataclass(frozen=True)
class Record:
    """A clean time series: finite values at strictly increasing times that start at zero.

    ``values`` has one entry per time; a head record has one row per time and one column per
    sensor. Between samples the signal is linear, except before each index in ``restarts``:
    there the gap is too long to bridge, and a simulation starts again in steady state.
    """

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]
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
