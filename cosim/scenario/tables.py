"""The scenario's tables of input signals, of the user's own parts, and of outputs."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

from cosim.inputs.record import ReadOptions
from fmus.parameters import REQUIRED, ParameterError, Parameters, parameter

from .qualification import Qualification as Qualification  # released under this path

LONGEST_RUN_S = 400 * 86400.0


@dataclass(frozen=True)
class Source(ReadOptions):
    """A time series from a file, or from lists in the scenario."""

    points: ClassVar[str]  # the key of the list of values

    file: str | None = parameter(None, "", "A file, a folder, or a pattern such as days/*.csv.")
    time_s: tuple[float, ...] = parameter(
        (), "s", "In place of a file: times, from 0.", minimum=0.0, maximum=LONGEST_RUN_S
    )

    def check(self) -> None:
        name, values = self.points, getattr(self, self.points)
        if self.file is not None and (values or self.time_s):
            raise ParameterError("file", f"conflicts with time_s and {name}. Remove one of them.")
        if len(values) != len(self.time_s):
            raise ParameterError(name, f"must have as many values as time_s, {len(self.time_s)}.")
        if values and (self.time_s[0] != 0 or any(a >= b for a, b in pairwise(self.time_s))):
            raise ParameterError("time_s", "must start at 0 and rise from each value to the next.")

    @property
    def given(self) -> bool:
        """Whether the table names a signal at all."""
        return self.file is not None or bool(self.time_s)


@dataclass(frozen=True)
class FrequencySource(Source):
    """The grid's frequency. Without it and without [grid], the frequency is nominal."""

    points = "frequency_hz"

    frequency_hz: tuple[float, ...] = parameter(
        (), "Hz", "In place of a file: the frequency at each time.", minimum=10.0, maximum=100.0
    )


@dataclass(frozen=True)
class SetpointSource(Source):
    """A power set-point. It moves the speed changer; a whole power of zero stops the unit."""

    points = "power_mw"

    power_mw: tuple[float, ...] = parameter(
        (), "MW", "In place of a file: the set-point at each time."
    )
    kind: str = parameter(
        "total",
        "",
        "Whether it is the whole power, or an offset from the operating point.",
        choices=("total", "offset"),
    )
    between: str = parameter(
        "ramp", "", "Its course between two samples.", choices=("ramp", "hold")
    )
    scale_mw: float | None = parameter(
        None, "MW", "For a file with a signal from -1 to 1: the power that 1 stands for.", above=0.0
    )

    share: float | None = parameter(
        None,
        "",
        "For a file with a whole area's signal: this plant's part.",
        above=0.0,
        maximum=1.0,
    )
    down_column: str | None = parameter(
        None, "", "Column of the downward regulation, which is taken off that of `column`."
    )

    def check(self) -> None:
        for name in ("scale_mw", "share", "down_column"):
            if getattr(self, name) and self.file is None:
                raise ParameterError(name, "is for a file's signal. Name the file, or remove it.")
        if self.share and self.scale_mw:
            raise ParameterError("share", "conflicts with scale_mw. Remove one of the two.")
        if self.down_column and not self.column:
            raise ParameterError("down_column", "needs the upward one. Name that with column.")
        super().check()


@dataclass(frozen=True)
class GateSource(Source):
    """A gate schedule in place of the governor, such as a measured servo position."""

    points = "gate"

    gate: tuple[float, ...] = parameter(
        (), "", "In place of a file: the opening at each time.", minimum=0.0, maximum=1.0
    )


@dataclass(frozen=True)
class Measurements(Parameters):
    """Columns of the gate schedule's file that the base case is compared with."""

    inlet_pressure: str | None = parameter(None, "", "Column of the pressure at the inlet.")
    flow: str | None = parameter(None, "", "Column of the turbine's flow, in m³/s.")
    power: str | None = parameter(None, "", "Column of the power.")
    pressure_unit: str | None = parameter(None, "", "Unit of the pressure, if the file gives none.")
    power_unit: str | None = parameter(None, "", "Unit of the power, if the file gives none.")
    sensor_elevation_m: float = parameter(
        0.0, "m", "Elevation of the pressure sensor's zero above the tailwater."
    )
    from_s: float = parameter(0.0, "s", "Time from which to compare.", minimum=0.0)
    sensor_velocity_heads: float = parameter(
        0.0,
        "",
        "Velocity heads of the penstock's end that the sensor misses: 1 for a tap in its wall,"
        " and (D/d)⁴ where the pipe has narrowed to d.",
        minimum=0.0,
        maximum=1e3,
    )
    blade: str | None = parameter(None, "", "Column of a Kaplan's runner blades.")
    blade_unit: str | None = parameter(None, "", "Unit of the blades, if the file gives none.")
    blade_stroke: tuple[float, ...] = parameter(
        (), "", "What that column reads with flat and with steep blades, as in deg or mm."
    )

    def check(self) -> None:
        if not (self.inlet_pressure or self.flow or self.power or self.blade):
            raise ParameterError("inlet_pressure", "or flow, power or blade must name a column.")
        for name in ("blade_unit", "blade_stroke"):
            if getattr(self, name) and not self.blade:
                raise ParameterError(name, "needs the blades' column. Name it with blade.")


@dataclass(frozen=True)
class OwnFmu(Parameters):
    """An FMI 2.0 or 3.0 co-simulation FMU in place of a built-in one. It needs mosaik."""

    file: str = parameter(REQUIRED, "", "The FMU.")
    variables: dict[str, Any] = parameter(
        dict, "", 'Its names for the built-in FMU\'s variables, such as gate = "y".'
    )
    start_values: dict[str, Any] = parameter(dict, "", "Values to set, in its own names and units.")


@dataclass(frozen=True)
class OwnFmus(Parameters):
    """The user's own FMUs."""

    plant: OwnFmu | None = parameter(None, "", "FMU of the plant.")
    governor: OwnFmu | None = parameter(None, "", "FMU of the governor.")
    battery: OwnFmu | None = parameter(None, "", "FMU of the battery.")


@dataclass(frozen=True)
class Remote(Parameters):
    """Controllers that run in another process, through mosaik's remote protocol."""

    controllers: tuple[str, ...] = parameter((), "", "Those of the controllers that do so.")
    address: str | None = parameter(
        None,
        "",
        "host:port of a splitter that is already running. By default one is started on loopback.",
    )

    def runs(self, controller: str | type) -> bool:
        """Whether ``controllers`` holds this one's whole name, or its class's."""
        if isinstance(controller, str):
            return bool({controller, controller.rpartition(":")[2]} & set(self.controllers))
        return controller.__name__ in (name.rpartition(":")[2] for name in self.controllers)


@dataclass(frozen=True)
class Output(Parameters):
    """What a run stores."""

    full_detail_s: float = parameter(
        600.0,
        "s",
        "A run up to this long keeps every plant step; a longer one is thinned.",
        minimum=0.0,
        maximum=7200.0,
    )
    csv: bool = parameter(False, "", "Write the time series as CSV too, beside Parquet.")
