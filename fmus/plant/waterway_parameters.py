"""The optional parts of a waterway. Every elevation counts from the tailwater."""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

from ..parameters import ASSUMED, REQUIRED, ParameterError, Parameters, parameter
from .steel import SNCurve

# No two places on land lie further above each other, in m.
FARTHEST_ELEVATION = 1e4


def elevation(default: Any, description: str) -> Any:
    """Declare a height above the tailwater."""
    return parameter(
        default, "m", description, minimum=-FARTHEST_ELEVATION, maximum=FARTHEST_ELEVATION
    )


def local_loss(where: str) -> Any:
    """Declare the sum of a conduit's loss coefficients."""
    text = f"Local losses, such as of bends, racks and valves, in velocity heads {where}."
    return parameter(0.0, "", text, ASSUMED, minimum=0.0, maximum=1e3)


@dataclass(frozen=True)
class Section(Parameters):
    """A stretch of penstock. A key that is left out takes the plant's value."""

    length_m: float = parameter(REQUIRED, "m", "Length along the pipe.", minimum=1.0, maximum=5e4)
    diameter_m: float | None = parameter(None, "m", "Inner diameter.", minimum=0.01, maximum=30.0)
    wall_thickness_mm: float | None = parameter(
        None, "mm", "Wall thickness.", minimum=1.0, maximum=500.0
    )
    wave_speed_m_s: float | None = parameter(
        None, "m/s", "Speed of pressure waves.", minimum=100.0, maximum=2000.0
    )
    wave_speed_from_wall: bool = parameter(
        False, "", "Compute the wave speed from the diameter and the wall."
    )
    friction_factor: float | None = parameter(
        None, "", "Darcy friction factor.", minimum=0.0, maximum=1.0
    )
    end_elevation_m: float | None = elevation(
        None, "Elevation of the lower end; by default the pipe falls evenly."
    )
    sn_curve: SNCurve | None = parameter(None, "", "S-N curve of this section.")
    local_loss: float = local_loss("of this section")

    def check(self) -> None:
        if self.wave_speed_from_wall and self.wave_speed_m_s is not None:
            raise ParameterError(
                "wave_speed_m_s", "conflicts with wave_speed_from_wall. Remove one."
            )


@dataclass(frozen=True)
class Conduit(Parameters):
    """A full, round conduit. As a tailrace or a branch it is a rigid water column."""

    length_m: float = parameter(REQUIRED, "m", "Length.", minimum=1.0, maximum=1e5)
    diameter_m: float = parameter(REQUIRED, "m", "Inner diameter.", minimum=0.01, maximum=30.0)
    friction_factor: float = parameter(
        0.02, "", "Darcy friction factor.", ASSUMED, minimum=0.0, maximum=1.0
    )
    _: KW_ONLY
    local_loss: float = local_loss("of this conduit")


@dataclass(frozen=True)
class Tunnel(Conduit):
    """The headrace tunnel. It carries waves, but its fatigue is not assessed."""

    wave_speed_m_s: float = parameter(
        1200.0, "m/s", "Speed of pressure waves.", ASSUMED, minimum=100.0, maximum=2000.0
    )
    elements: int = parameter(8, "", "Number of elements.", ASSUMED, minimum=1, maximum=100)


@dataclass(frozen=True)
class SurgeTank(Parameters):
    """A shaft or chamber on a tunnel: open, or closed over a cushion of air."""

    diameter_m: float = parameter(REQUIRED, "m", "Inner diameter.", minimum=0.1, maximum=200.0)
    bottom_elevation_m: float = elevation(REQUIRED, "Elevation of the shaft's foot.")
    top_elevation_m: float = elevation(REQUIRED, "Elevation of the overflow or the roof.")
    length_m: float | None = parameter(
        None, "m", "Length of an inclined shaft; by default it is vertical.", above=0.0, maximum=5e4
    )
    throttle_s2_m5: float = parameter(
        0.0, "s²/m⁵", "Head lost at the foot, over the flow squared.", ASSUMED, minimum=0.0
    )
    outflow_throttle_s2_m5: float | None = parameter(
        None, "s²/m⁵", "The same for water that leaves the tank, where it differs.", minimum=0.0
    )
    level_m: tuple[float, ...] = elevation(
        (), "Levels, rising, where the water surface varies. Repeat a level for a step."
    )
    area_m2: tuple[float, ...] = parameter(
        (),
        "m²",
        "The water surface at each level_m, in place of the diameter's.",
        minimum=0.01,
        maximum=1e7,
    )
    air_cushion_level_m: float | None = elevation(
        None, "Closes the tank: its water level at standstill, with air up to the roof."
    )
    polytropic_exponent: float = parameter(
        1.4,
        "",
        "Of the air cushion: 1.4 is adiabatic, and 1 isothermal.",
        ASSUMED,
        minimum=1.0,
        maximum=1.4,
    )

    def check(self) -> None:
        rise = self.top_elevation_m - self.bottom_elevation_m
        if rise <= 0:
            raise ParameterError("top_elevation_m", "must lie above bottom_elevation_m.")
        if self.length_m is not None and self.length_m < rise:
            raise ParameterError("length_m", f"must be at least the shaft's rise, {rise:g} m.")
        if len(self.area_m2) != len(self.level_m):
            raise ParameterError("area_m2", f"must have {len(self.level_m)} values, as level_m.")
        if any(low > high for low, high in pairwise(self.level_m)):
            raise ParameterError("level_m", "must not fall from one value to the next.")
        if self.air_cushion_level_m is None:
            return
        if self.level_m:
            raise ParameterError(
                "level_m", "conflicts with air_cushion_level_m. Give the chamber's diameter_m."
            )
        if not self.bottom_elevation_m < self.air_cushion_level_m < self.top_elevation_m:
            raise ParameterError(
                "air_cushion_level_m", "must lie between bottom_elevation_m and top_elevation_m."
            )


@dataclass(frozen=True)
class NeighbourUnits(Parameters):
    """The other units at the penstock's end. They have this unit's turbine laws and servo."""

    count: int = parameter(1, "", "Number of other units that run.", minimum=1, maximum=20)
    size: float = parameter(
        1.0, "", "Rated flow of each, over this unit's.", ASSUMED, minimum=0.05, maximum=20.0
    )
    gate: float = parameter(
        0.6, "", "Their opening at nominal frequency.", ASSUMED, minimum=0.0, maximum=1.0
    )
    droop: float | None = parameter(
        None,
        "",
        "With a droop they regulate too, without a battery. By default they hold their gate.",
        minimum=0.001,
        maximum=0.5,
    )
    proportional_gain: float = parameter(
        5.0, "", "Of their governors.", ASSUMED, minimum=0.05, maximum=100.0
    )
    integral_gain_per_s: float = parameter(
        6.0, "1/s", "Of their governors.", ASSUMED, above=0.0, maximum=100.0
    )
    dead_band_hz: float = parameter(
        0.0, "Hz", "Of their governors.", ASSUMED, minimum=0.0, maximum=2.0
    )
    branch: Conduit | None = parameter(
        None, "", "Pipe from the manifold to this unit, as a rigid column. The others' are alike."
    )
    same_gate: bool = parameter(
        False, "", "Under a gate schedule: they follow it too, as when all units reject their load."
    )

    def check(self) -> None:
        if self.same_gate and self.droop is not None:
            raise ParameterError("same_gate", "conflicts with droop. Remove one.")
