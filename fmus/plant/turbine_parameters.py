"""The turbine's characteristics: analytic, two curves, or a measured table."""

from dataclasses import dataclass

from ..parameters import ASSUMED, PAPER, ParameterError, Parameters, Scaled, parameter
from .blade_parameters import LEAST_FLAT_FLOW, BladeParameters

COLUMNS = ("gate", "flow_m3_s", "unit_speed", "unit_discharge", "unit_torque", "efficiency")
PELTON_NO_LOAD_FLOW = 0.03


@dataclass(frozen=True)
class TurbineParameters(Parameters):
    """Without lists the turbine is analytic. The lists are the columns of one table."""

    inductance_s2_m2: float = parameter(
        Scaled(0.1),
        "s²/m²",
        "Inertia of the water in the turbine. The default scales with rated head over rated flow.",
        ASSUMED,
        minimum=0.0,
        maximum=1e3,
    )
    no_load_flow: float = parameter(
        Scaled(0.08),
        "",
        "Share of the rated flow that gives no torque. A Pelton's default is 0.03.",
        ASSUMED,
        minimum=0.0,
        maximum=0.5,
    )
    centrifugal_head: float = parameter(
        0.05,
        "",
        "Francis and Kaplan: share of the rated head that the spinning runner holds back.",
        ASSUMED,
        minimum=0.0,
        maximum=0.6,
    )
    runner_diameter_m: float | None = parameter(
        None, "m", "Diameter D to which the unit values refer.", minimum=0.01, maximum=20.0
    )
    gate: tuple[float, ...] = parameter((), "", "Gate opening.", minimum=0.0, maximum=1.0)
    flow_m3_s: tuple[float, ...] = parameter(
        (), "m³/s", "Curves: flow at rated head and speed.", minimum=0.0
    )
    unit_speed: tuple[float, ...] = parameter((), "rpm", "Table: n·D/√H.", above=0.0)
    unit_discharge: tuple[float, ...] = parameter((), "m³/s", "Table: Q/(D²·√H).", minimum=0.0)
    unit_torque: tuple[float, ...] = parameter((), "N·m", "Table: T/(D³·H).")
    efficiency: tuple[float, ...] = parameter(
        (), "", "Curves, or a table without torque: efficiency.", minimum=-10.0, maximum=1.0
    )
    kind: str = parameter(
        "francis",
        "",
        "A Pelton's heads count from its nozzles. A Kaplan has blades, and its curves hold on cam.",
        PAPER,
        choices=("francis", "pelton", "kaplan"),
    )
    runaway_speed: float = parameter(
        1.8,
        "pu",
        "Speed off the grid, at rated head and an open gate.",
        ASSUMED,
        minimum=1.2,
        maximum=3.5,
    )
    deflector_speed: float = parameter(
        1.15,
        "pu",
        "Pelton: speed at which the deflectors have cut off the jets. They begin 0.1 below it.",
        ASSUMED,
        minimum=1.1,
        maximum=10.0,
    )
    blades: BladeParameters | None = parameter(None, "", "A Kaplan's cam and blade servo.")

    def check(self) -> None:
        if self.kind == "kaplan":
            object.__setattr__(self, "blades", self.blades or BladeParameters())
        elif self.blades:
            raise ParameterError("blades", 'needs kind = "kaplan". Set that, or remove the table.')
        if self.kind == "pelton" and isinstance(self.no_load_flow, Scaled):
            object.__setattr__(self, "no_load_flow", PELTON_NO_LOAD_FLOW)
        if self.kind == "pelton" and self.no_load_flow * self.runaway_speed**2 > 0.5:
            raise ParameterError(
                "no_load_flow", "is too high for a Pelton to reach runaway_speed. Lower either."
            )
        given = [name for name in COLUMNS if getattr(self, name)]
        if not given:
            return
        if self.blades and self.blades.flat_flow < LEAST_FLAT_FLOW:
            raise ParameterError(
                "blades.flat_flow", f"must be at least {LEAST_FLAT_FLOW:g} with curves or a table."
            )
        needed = ["gate", "flow_m3_s", "efficiency"]
        if self.unit_speed or self.unit_discharge or self.unit_torque:
            last = "unit_torque" if self.unit_torque else "efficiency"
            needed = ["gate", "unit_speed", "unit_discharge", last]
            if self.runner_diameter_m is None:
                raise ParameterError("runner_diameter_m", "is missing. Unit values need it.")
        for name in COLUMNS:
            if (name in needed) != (name in given):
                problem = "is missing" if name in needed else "is one column too many"
                raise ParameterError(name, f"{problem}. Give exactly: {', '.join(needed)}.")
            if name in given and len(getattr(self, name)) != len(self.gate):
                raise ParameterError(name, f"must have {len(self.gate)} values, as gate has.")
        if len({gate for gate in self.gate if gate > 0}) < 3:
            raise ParameterError("gate", "must hold at least three different openings above 0.")
