"""The turbine's characteristics: analytic, two curves, or a measured table."""

from dataclasses import dataclass

from ..parameters import ASSUMED, ParameterError, Parameters, parameter

COLUMNS = ("gate", "flow_m3_s", "unit_speed", "unit_discharge", "unit_torque", "efficiency")


@dataclass(frozen=True)
class TurbineParameters(Parameters):
    """Without lists the turbine is analytic. The lists are the columns of one table."""

    inductance_s2_m2: float = parameter(
        0.1, "s²/m²", "Inertia of the water in the turbine.", ASSUMED, minimum=0.0, maximum=1e3
    )
    no_load_flow: float = parameter(
        0.08, "", "Share of the rated flow that gives no torque.", ASSUMED, minimum=0.0, maximum=0.5
    )
    centrifugal_head: float = parameter(
        0.05,
        "",
        "Share of the rated head that the spinning runner holds back.",
        ASSUMED,
        minimum=0.0,
        maximum=0.6,
    )
    runner_diameter_m: float | None = parameter(
        None, "m", "Diameter D to which the unit values refer.", above=0.0, maximum=20.0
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

    def check(self) -> None:
        given = [name for name in COLUMNS if getattr(self, name)]
        if not given:
            return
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
