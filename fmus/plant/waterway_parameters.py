"""The optional parts of a waterway. Every elevation counts from the tailwater."""

from dataclasses import dataclass

from ..parameters import ASSUMED, REQUIRED, ParameterError, Parameters, parameter
from .steel import SNCurve


@dataclass(frozen=True)
class Section(Parameters):
    """A stretch of penstock. A key that is left out takes the plant's value."""

    length_m: float = parameter(REQUIRED, "m", "Length along the pipe.", minimum=1.0, maximum=5e4)
    diameter_m: float | None = parameter(None, "m", "Inner diameter.", minimum=0.05, maximum=30.0)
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
    end_elevation_m: float | None = parameter(
        None, "m", "Elevation of the lower end; by default the pipe falls evenly."
    )
    sn_curve: SNCurve | None = parameter(None, "", "S-N curve of this section.")

    def check(self) -> None:
        if self.wave_speed_from_wall and self.wave_speed_m_s is not None:
            raise ParameterError(
                "wave_speed_m_s", "conflicts with wave_speed_from_wall. Remove one."
            )


@dataclass(frozen=True)
class Conduit(Parameters):
    """A full, round conduit. As a tailrace it is a rigid water column."""

    length_m: float = parameter(REQUIRED, "m", "Length.", minimum=1.0, maximum=1e5)
    diameter_m: float = parameter(REQUIRED, "m", "Inner diameter.", minimum=0.05, maximum=30.0)
    friction_factor: float = parameter(
        0.02, "", "Darcy friction factor.", ASSUMED, minimum=0.0, maximum=1.0
    )


@dataclass(frozen=True)
class Tunnel(Conduit):
    """The headrace tunnel. It carries waves, but its fatigue is not assessed."""

    wave_speed_m_s: float = parameter(
        1200.0, "m/s", "Speed of pressure waves.", ASSUMED, minimum=100.0, maximum=2000.0
    )
    elements: int = parameter(8, "", "Number of elements.", ASSUMED, minimum=1, maximum=100)


@dataclass(frozen=True)
class SurgeTank(Parameters):
    """An open shaft between the tunnel and the penstock."""

    diameter_m: float = parameter(REQUIRED, "m", "Inner diameter.", minimum=0.1, maximum=200.0)
    bottom_elevation_m: float = parameter(REQUIRED, "m", "Elevation of the shaft's foot.")
    top_elevation_m: float = parameter(REQUIRED, "m", "Elevation at which the tank overflows.")
    length_m: float | None = parameter(
        None, "m", "Length of an inclined shaft; by default it is vertical.", above=0.0
    )
    throttle_s2_m5: float = parameter(
        0.0, "s²/m⁵", "Head lost at the foot, over the flow squared.", ASSUMED, minimum=0.0
    )

    def check(self) -> None:
        rise = self.top_elevation_m - self.bottom_elevation_m
        if rise <= 0:
            raise ParameterError("top_elevation_m", "must lie above bottom_elevation_m.")
        if self.length_m is not None and self.length_m < rise:
            raise ParameterError("length_m", f"must be at least the shaft's rise, {rise:g} m.")
