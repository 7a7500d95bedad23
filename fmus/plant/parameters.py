"""The plant's parameters. The defaults are the paper's 230 MW medium-head plant."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..constants import GRAVITY, WATER_DENSITY
from ..parameters import (
    ASSUMED,
    PAPER,
    STANDARD,
    ParameterError,
    Parameters,
    Scaled,
    ScaledCount,
    declarations,
    parameter,
)
from .blade_parameters import BladeParameters
from .steel import SNCurve
from .turbine_parameters import TurbineParameters
from .waterway_parameters import (
    Conduit,
    NeighbourUnits,
    Section,
    SurgeTank,
    Tunnel,
    elevation,
    local_loss,
)

INHERITED = ("diameter_m", "wall_thickness_mm", "wave_speed_m_s", "friction_factor", "sn_curve")
# Assumed, in m: up to this head and this length, a Kaplan's water passage is no penstock.
RIVER_HEAD, RIVER_LENGTH = 30.0, 150.0
# Assumed: its default length in heads, which at the default velocity gives the water a
# starting time of 2 s. And the elements of a passage whose water moves as one.
RIVER_HEADS_LONG, RIVER_ELEMENTS = 4.5, 2


@dataclass(frozen=True)
class PlantParameters(Parameters):
    """One generating unit and its waterway, which other units may share."""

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
    length_m: float = parameter(
        Scaled(1100.0),
        "m",
        f"Penstock length. A Kaplan with up to {RIVER_HEAD:g} m of head has the default of"
        f" {RIVER_HEADS_LONG:g} times that head.",
        PAPER,
        minimum=1.0,
        maximum=5e4,
    )
    diameter_m: float = parameter(
        Scaled(5.0),
        "m",
        "Inner diameter of the penstock. The default scales to keep the water's rated velocity.",
        PAPER,
        minimum=0.01,
        maximum=30.0,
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
        ScaledCount(20),
        "",
        "Number of penstock elements, over all sections. A short run-of-river plant has"
        f" {RIVER_ELEMENTS}.",
        PAPER,
        minimum=1,
        maximum=500,
    )
    intake_elevation_m: float | None = elevation(
        None,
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
    tailrace_tank: SurgeTank | None = parameter(None, "", "Surge tank at the tailrace's upper end.")
    neighbours: NeighbourUnits | None = parameter(None, "", "Other units on the same penstock.")
    local_loss: float = local_loss("at the penstock's lower end")
    pipe_damping: float = parameter(
        0.005,
        "",
        "Damping ratio of pressure waves in a closed pipe, as the mean of its first five modes."
        " The paper has 0.",
        "measured on another plant",
        minimum=0.0,
        maximum=0.05,
    )
    backlash: float = parameter(
        0.0,
        "",
        "Whole play between the servo and the guide vanes, as a share of the stroke.",
        ASSUMED,
        minimum=0.0,
        maximum=0.05,
    )
    breaker: str | None = parameter(
        None,
        "",
        "An automatic breaker opens where the unit would motor, and closes at synchronous speed."
        " By default it is automatic under a gate schedule, and else closed.",
        choices=("closed", "auto"),
    )
    run_of_river: bool | None = parameter(
        None,
        "",
        "There is no penstock whose wall and life count. By default that holds for a Kaplan with up"
        f" to {RIVER_HEAD:g} m of head and {RIVER_LENGTH:g} m of length, and no tunnel.",
    )

    @property
    def blades(self) -> BladeParameters | None:
        """A Kaplan's."""
        return self.turbine.blades

    @property
    def blade_backlash(self) -> float:
        """That of a Kaplan's blades; else zero."""
        return self.blades.backlash if self.blades else 0.0

    @property
    def has_penstock(self) -> bool:
        """False for a run-of-river plant."""
        if self.run_of_river is not None:
            return not self.run_of_river
        return not (self.blades and self.rated_head_m <= RIVER_HEAD and self._is_short)

    @property
    def _is_short(self) -> bool:
        length = sum(section.length_m for section in self.sections) or self.length_m
        return length <= RIVER_LENGTH and not self.tunnel

    @property
    def station_size(self) -> float:
        """Rated flow of all units on the penstock, over this unit's."""
        return 1 + (self.neighbours.count * self.neighbours.size if self.neighbours else 0.0)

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
        if self.tailrace_tank is not None and self.tailrace is None:
            raise ParameterError("tailrace_tank", "needs a tunnel below it. Add [plant.tailrace].")
        if self.tailrace is not None and self.turbine.kind == "pelton":
            raise ParameterError(
                "tailrace", "has no effect on a Pelton, whose jets end in the air. Remove it."
            )
        if self.elements < len(self.sections):
            raise ParameterError(
                "elements", f"must be at least {len(self.sections)}: one a section."
            )
        if self.sections:
            self._refuse_unused_keys()
        self._scale_defaults()

    def _is_used(self, name: str) -> bool:
        return not self.sections or any(
            getattr(section, name) is None
            and not (name == "wave_speed_m_s" and section.wave_speed_from_wall)
            for section in self.sections
        )

    def _refuse_unused_keys(self) -> None:
        for name in ("length_m", *INHERITED):
            if not self._is_used(name) and getattr(self, name) != _default(name):
                raise ParameterError(
                    name, f"has no effect: every section has its own. Set sections.1.{name}."
                )

    def _scale_defaults(self) -> None:
        """Keep the paper's water velocity in the penstock, and its turbine's starting time."""
        flow = self.rated_flow_m3_s / _default("rated_flow_m3_s")
        head = self.rated_head_m / _default("rated_head_m")
        if isinstance(self.length_m, Scaled):
            scales = self.blades and not self.sections and self.rated_head_m <= RIVER_HEAD
            length = _rounded(RIVER_HEADS_LONG * self.rated_head_m, 1.0, 5e4)
            object.__setattr__(self, "length_m", length if scales else float(self.length_m))
        if isinstance(self.elements, ScaledCount):
            few, rigid = (
                max(RIVER_ELEMENTS, len(self.sections)),
                self._is_short and not self.has_penstock,
            )
            object.__setattr__(self, "elements", few if rigid else int(self.elements))
        if isinstance(self.diameter_m, Scaled):
            factor = math.sqrt(flow * self.station_size) if self._is_used("diameter_m") else 1.0
            object.__setattr__(self, "diameter_m", _rounded(self.diameter_m * factor, 0.01, 30.0))
        inductance, no_load = self.turbine.inductance_s2_m2, self.turbine.no_load_flow
        if isinstance(inductance, Scaled) or isinstance(no_load, Scaled):
            if isinstance(inductance, Scaled):
                inductance = _rounded(inductance * head / flow, 0.0, 1e3)
            keys: dict[str, Any] = {"inductance_s2_m2": inductance, "no_load_flow": float(no_load)}
            object.__setattr__(self, "turbine", replace(self.turbine, **keys))


def _default(name: str) -> Any:
    return next(item.default for item in declarations(PlantParameters) if item.name == name)


def _rounded(value: float, low: float, high: float) -> float:
    return float(f"{min(max(value, low), high):.3g}")
