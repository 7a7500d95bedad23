"""The plant's parameters. The defaults are the paper's 230 MW medium-head plant."""

from dataclasses import dataclass

from ..constants import GRAVITY, WATER_DENSITY
from ..parameters import (
    ASSUMED,
    PAPER,
    STANDARD,
    ParameterError,
    Parameters,
    declarations,
    parameter,
)
from .steel import SNCurve
from .turbine_parameters import TurbineParameters
from .waterway_parameters import Conduit, Section, SurgeTank, Tunnel

INHERITED = ("diameter_m", "wall_thickness_mm", "wave_speed_m_s", "friction_factor", "sn_curve")


@dataclass(frozen=True)
class PlantParameters(Parameters):
    """One generating unit and its waterway."""

    rated_power_mw: float = parameter(230.0, "MW", "Rated power.", PAPER, above=0.0, maximum=5e3)
    rated_head_m: float = parameter(315.0, "m", "Rated net head.", PAPER, minimum=2.0, maximum=3e3)
    rated_flow_m3_s: float = parameter(85.3, "m³/s", "Rated flow.", PAPER, above=0.0, maximum=5e3)
    rated_speed_rpm: float = parameter(
        375.0, "rpm", "Speed at nominal frequency.", PAPER, minimum=20.0, maximum=4e3
    )
    nominal_frequency_hz: float = parameter(
        50.0, "Hz", "Nominal grid frequency.", STANDARD, minimum=10.0, maximum=100.0
    )
    gross_head_m: float | None = parameter(
        None,
        "m",
        "Reservoir level above the tailwater; by default the rated head plus the rated losses.",
        minimum=2.0,
        maximum=4e3,
    )
    initial_gate: float = parameter(
        0.6, "", "Gate opening at nominal frequency.", ASSUMED, minimum=0.0, maximum=1.0
    )
    length_m: float = parameter(1100.0, "m", "Penstock length.", PAPER, minimum=1.0, maximum=5e4)
    diameter_m: float = parameter(
        5.0, "m", "Inner diameter of the penstock.", PAPER, minimum=0.05, maximum=30.0
    )
    wall_thickness_mm: float = parameter(
        50.0, "mm", "Wall thickness of the penstock.", ASSUMED, minimum=1.0, maximum=500.0
    )
    wave_speed_m_s: float = parameter(
        1100.0, "m/s", "Speed of pressure waves.", PAPER, minimum=100.0, maximum=2000.0
    )
    friction_factor: float = parameter(
        0.02, "", "Darcy friction factor.", ASSUMED, minimum=0.0, maximum=1.0
    )
    elements: int = parameter(
        20, "", "Number of penstock elements, over all sections.", PAPER, minimum=1, maximum=500
    )
    intake_elevation_m: float | None = parameter(
        None,
        "m",
        "Elevation of the penstock's upper end; by default the surge tank's foot, or else"
        " 90 % of the gross head.",
    )
    servo_time_s: float = parameter(
        0.2, "s", "Lag of the gate servo.", ASSUMED, minimum=0.001, maximum=10.0
    )
    servo_rate_per_s: float = parameter(
        0.1, "1/s", "Fastest gate movement.", ASSUMED, above=0.0, maximum=1e3
    )
    inertia_constant_s: float = parameter(
        4.0, "s", "Inertia constant H of the unit.", ASSUMED, minimum=0.1, maximum=100.0
    )
    pull_out_torque: float = parameter(
        1.8, "pu", "Largest synchronous torque; sets the swing mode.", ASSUMED, above=1.0
    )
    swing_damping: float = parameter(
        0.2, "", "Damping ratio of the swing mode at no load.", ASSUMED, above=0.0, maximum=2.0
    )
    sn_curve: SNCurve = parameter(SNCurve, "", "S-N curve of the penstock.")
    turbine: TurbineParameters = parameter(TurbineParameters, "", "Turbine characteristics.")
    sections: tuple[Section, ...] = parameter((), "", "Penstock sections, upstream first.")
    tunnel: Tunnel | None = parameter(None, "", "Headrace tunnel.")
    surge_tank: SurgeTank | None = parameter(None, "", "Surge tank at the tunnel's lower end.")
    tailrace: Conduit | None = parameter(None, "", "Tailrace tunnel.")

    def check(self) -> None:
        water_mw = WATER_DENSITY * GRAVITY * self.rated_flow_m3_s * self.rated_head_m / 1e6
        if not 0.4 * water_mw <= self.rated_power_mw <= water_mw:
            raise ParameterError(
                "rated_power_mw",
                f"is {self.rated_power_mw:g} but must be {0.4 * water_mw:.4g} to {water_mw:.4g} MW"
                " (an efficiency of 40 to 100 %). Set it with rated_head_m and rated_flow_m3_s.",
            )
        if self.surge_tank is not None and self.tunnel is None:
            raise ParameterError("surge_tank", "needs a tunnel above it. Add [plant.tunnel].")
        if self.elements < len(self.sections):
            raise ParameterError(
                "elements", f"must be at least {len(self.sections)}: one a section."
            )
        if self.sections:
            self._refuse_unused_keys()

    def _refuse_unused_keys(self) -> None:
        defaults = {item.name: item.default for item in declarations(PlantParameters)}
        for name in ("length_m", *INHERITED):
            used = any(
                getattr(section, name) is None
                and not (name == "wave_speed_m_s" and section.wave_speed_from_wall)
                for section in self.sections
            )
            if not used and getattr(self, name) != defaults[name]:
                raise ParameterError(
                    name, f"has no effect: every section has its own. Set sections.1.{name}."
                )
