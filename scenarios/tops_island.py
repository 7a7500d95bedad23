"""One unit feeds an island in TOPS: as Turbine.fmu with Governor.fmu, and as its HYGOV record.

Usage: python tops_island.py [SECONDS [SCENARIO [GATE]]], after pip install tops
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import fmpy
from tops.dynamic import PowerSystemModel
from tops.solvers import ModifiedEulerDAE

from hydrobess import Scenario, load_scenario
from hydrobess.simulators import export_fmus

STEP_S = 0.01
LOAD_STEP = 0.02  # of the rated power, which is also the machine's base
ISLAND_GAINS = {"governor.proportional_gain": 1.5, "governor.integral_gain_per_s": 0.3}
MACHINE = {"X_d": 1.0, "X_q": 0.65, "X_d_t": 0.3, "X_q_t": 0.65, "X_d_st": 0.2, "X_q_st": 0.2}
MACHINE |= {"T_d0_t": 6.0, "T_q0_t": 1.0, "T_d0_st": 0.05, "T_q0_st": 0.1}
EXCITER = {"K": 100.0, "T_a": 2.0, "T_b": 10.0, "T_e": 0.1, "E_min": -3.0, "E_max": 3.0}


class Fmu:
    """An FMU that has started with these parameters, and whose variables go by name."""

    def __init__(self, file: Path, **parameters: float) -> None:
        folder = fmpy.extract(file, tempfile.mkdtemp(dir=file.parent))
        description = fmpy.read_model_description(folder)
        self.references = {item.name: item.valueReference for item in description.modelVariables}
        self.fmu, self.time = fmpy.instantiate_fmu(folder, description, "CoSimulation"), 0.0
        self.set(**parameters)
        self.fmu.setupExperiment()
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def __getitem__(self, name: str) -> float:
        return self.fmu.getReal([self.references[name]])[0]

    def set(self, **values: float) -> None:
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def step(self, **inputs: float) -> None:
        self.set(**inputs)
        self.fmu.doStep(self.time, STEP_S)
        self.time += STEP_S


def table(**row: object) -> list[list[object]]:
    return [list(row), list(row.values())]


def island(
    scenario: Scenario, load_mw: float, damping: float = 0.0, **more: object
) -> PowerSystemModel:
    """A machine, its exciter and a load, in the load flow's steady state."""
    base, inertia = scenario.plant.rated_power_mw, scenario.plant.inertia_constant_s
    rating = {"S_n": base, "V_n": 20.0, "P": load_mw, "V": 1.0, "H": inertia, "D": damping}
    ends = {"from_bus": "A", "to_bus": "B", "length": 1.0, "S_n": base, "V_n": 20.0}
    model = {
        "base_mva": base,
        "f": scenario.plant.nominal_frequency_hz,
        "buses": [["name", "V_n"], ["A", 20.0], ["B", 20.0]],
        "lines": table(name="line", **ends, unit="p.u.", R=0.0, X=0.05, B=0.0),
        "loads": {"DynamicLoad": table(name="load", bus="B", P=load_mw, Q=0.0)},
        "generators": {"GEN": table(name="unit", bus="A", **rating, **MACHINE)},
        "avr": {"SEXS": table(name="exciter", gen="unit", **EXCITER)},
    }
    grid = PowerSystemModel(model | more)
    grid.init_dyn_sim()
    return grid


def dip(grid: PowerSystemModel, seconds: float, exchange: Callable[..., None] | None) -> float:
    """How far the frequency falls after the load's step, in Hz."""
    machine, load = grid.gen["GEN"], grid.loads["DynamicLoad"]
    load.set_input("g_setp", load.g_setp(None, None) + LOAD_STEP)
    solver = ModifiedEulerDAE(grid.state_derivatives, grid.solve_algebraic, 0, grid.x0, dt=STEP_S)
    lowest = 0.0
    for _ in range(round(seconds / STEP_S)):
        solver.step()
        deviation = machine.speed(solver.x, solver.v)[0]
        lowest = min(lowest, deviation)
        if exchange:
            exchange(1 + deviation, machine.P_e(solver.x, solver.v)[0] * 1e6)
    return -lowest * grid.f_n


def with_fmus(scenario: Scenario, files: dict[str, Path], load_mw: float, seconds: float) -> float:
    grid = island(scenario, load_mw)
    machine, base = grid.gen["GEN"], grid.s_n * 1e6
    power = machine.P_m(grid.x0, grid.v0)[0] * base
    turbine = Fmu(files["turbine"], initial_power=power)
    governor = Fmu(files["governor"], initial_gate=turbine["gate"], initial_power=power)
    rated_speed = turbine["rated_speed"]

    def exchange(unit_speed: float, electrical_power: float) -> None:
        governor.step(speed=unit_speed * rated_speed, plant_power=electrical_power)
        turbine.step(speed=unit_speed * rated_speed, gate_command=governor["gate_setpoint"])
        machine.set_input("P_m", turbine["mechanical_power"] / base)  # TOPS divides by the speed

    return dip(grid, seconds, exchange)


def with_hygov(scenario: Scenario, files: dict[str, Path], load_mw: float, seconds: float) -> float:
    fields = " ".join(line.split("/")[0] for line in files["dyr"].read_text().splitlines()).split()
    names = "R r T_r T_f T_g VELM g_max g_min T_w A_t D_turb q_nl"
    record = dict(zip(names.split(), map(float, fields[3:]), strict=True))
    # TOPS's HYGOV lacks the term Dturb·gate·Δω, so the machine's damping carries it.
    gate = load_mw / scenario.plant.rated_power_mw / record["A_t"] + record["q_nl"]
    hygov = {"HYGOV": table(name="governor", gen="unit", **record)}
    return dip(island(scenario, load_mw, record["D_turb"] * gate, gov=hygov), seconds, None)


def main(seconds: str = "15", name: str = "paper", gate: str = "0.6") -> None:
    scenario = load_scenario(name, {**ISLAND_GAINS, "plant.initial_gate": float(gate)})
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        files = export_fmus(scenario, folder, dyr=True)
        load_mw = Fmu(files["turbine"])["mechanical_power"] / 1e6
        for label, run in {"Turbine.fmu": with_fmus, "HYGOV": with_hygov}.items():
            fall = run(scenario, files, load_mw, float(seconds))
            print(f"{label}: at {load_mw:.1f} MW the frequency dips by {fall:.4f} Hz")


if __name__ == "__main__":
    if {"-h", "--help"} & {*sys.argv}:
        sys.exit(__doc__)
    main(*sys.argv[1:])
