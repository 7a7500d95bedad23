"""A plant beside a record: its errors as a function of the values to fit."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from fmus.constants import GRAVITY, WATER_DENSITY
from fmus.errors import InputError, SimulationError
from fmus.plant.blades import area_on_cam
from fmus.plant.model import STEP_MARGIN
from fmus.plant.parts import build_blades
from hydrobess.studies.compare.replay import Replay, Trace
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S

from .estimation import Errors
from .unknowns import Features, unknowns_of

# No sensor is granted a smaller error than this share of the rated value. Assumed.
FINEST = 1e-4
# For how long the rotor swings after the breaker has switched.
SWING_S = 5.0
# A measured power under this share of the rated one may be a meter's zero. Assumed.
LEAST_POWER = 0.005
CURVE_GATES = (0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0)


class ReplayProblem:
    """Replays the record on the scenario, with other values for the unknowns.

    An automatic breaker hides how far a unit is from delivering power. So a first fit can be
    ``tied`` to the grid: it then compares the power only where some was measured.
    """

    def __init__(self, scenario: Scenario, replay: Replay, seen: Features, tied: bool) -> None:
        self.scenario, self.replay, self.tied = scenario, replay, tied
        self.unknowns = unknowns_of(scenario, seen._replace(run_up=seen.run_up and not tied))
        self.step_s = PLANT_STEP_S if seen.waves else max(LONG_STEPS_S)
        self.traces = self._traces(scenario)
        plant = scenario.plant
        rated = {"flow": plant.rated_flow_m3_s, "power": plant.rated_power_mw}
        rated["inlet_pressure"] = plant.rated_head_m * WATER_DENSITY * GRAVITY / 1e5
        self.floors = [FINEST * rated[name] for name in self.traces]

    def scenario_with(self, values: Iterable[float], more: dict[str, Any]) -> Scenario:
        """The scenario with these values of the unknowns, and ``more`` keys."""
        keys = dict(more)
        for unknown, value in zip(self.unknowns, map(float, values), strict=True):
            if unknown.point is None:
                keys[unknown.key] = value
            else:
                curve = getattr(self.scenario.plant.turbine, unknown.key.rpartition(".")[2])
                keys.setdefault(unknown.key, list(curve))[unknown.point] = value
        return load_scenario(self.scenario, keys)

    def errors(self, values: np.ndarray) -> Errors | None:
        """Simulated less measured. None for an impossible plant, as with a falling flow curve."""
        try:
            scenario = self.scenario_with(values, self._shortcuts())
            traces = self._traces(scenario)
        except (InputError, SimulationError):
            return None
        errors = {name: trace.simulated - trace.measured for name, trace in traces.items()}
        if [len(part) for part in errors.values()] != [len(t.time_s) for t in self.traces.values()]:
            return None  # the simulation has diverged
        if self.tied and "power" in errors:
            errors["power"] *= on_grid(self.scenario, traces["power"])
        return list(errors.values())

    def _traces(self, scenario: Scenario) -> dict[str, Trace]:
        """Without the blades, which none of these unknowns moves."""
        traces = self.replay.run(scenario, self.step_s).compared()
        return {name: trace for name, trace in traces.items() if name != "blade"}

    def _shortcuts(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"plant.breaker": "closed"} if self.tied else {}
        if self.step_s != PLANT_STEP_S:  # a quicker servo would need shorter steps
            least_s = self.step_s / STEP_MARGIN
            keys["plant.servo_time_s"] = max(self.scenario.plant.servo_time_s, least_s)
        return keys

    def change(self, before: Errors, after: Errors) -> Errors:
        """The power jumps as the breaker switches, so those rows tell nothing of a slope."""
        changes = []
        for (name, trace), old, new in zip(self.traces.items(), before, after, strict=True):
            change = new - old
            if name == "power" and not self.tied:
                change[_near_switching(trace, old) | _near_switching(trace, new)] = 0.0
            changes.append(change)
        return changes


def on_grid(scenario: Scenario, power: Trace) -> np.ndarray:
    """The rows in which the measured power is clearly above zero, and above its noise."""
    bends = np.abs(np.diff(power.measured, 2))
    noise = float(np.median(bends)) / 1.65 if len(bends) else 0.0  # σ, if it is white
    return power.measured > max(LEAST_POWER * scenario.plant.rated_power_mw, 5 * noise)


def _near_switching(trace: Trace, errors: np.ndarray) -> np.ndarray:
    off = errors == -trace.measured
    switching = np.append(False, off[1:] != off[:-1])
    latest = np.maximum.accumulate(np.where(switching, trace.time_s, -np.inf))
    return (trace.time_s - latest <= SWING_S) | np.roll(switching, -1)


def features_of(scenario: Scenario, replay: Replay) -> Features:
    """What the record holds. It shows waves if it has a sample for each crossing of the pipe."""
    traces, plant, gate = replay.compared(), scenario.models.plant, replay.gate
    times = [gate.time_s, traces.get("inlet_pressure", gate).time_s]
    period_s = max(float(np.median(np.diff(time_s))) for time_s in times)
    stood = np.minimum.accumulate(gate.values) < plant.no_load_gate / 4
    automatic = scenario.plant.breaker == "auto"
    return Features(
        pressure="inlet_pressure" in traces,
        flow="flow" in traces,
        power="power" in traces,
        waves=period_s <= plant.penstock_travel_time * (1 + 1e-6),
        off_grid=automatic and "power" in traces and not on_grid(scenario, traces["power"]).all(),
        run_up=automatic and bool(np.any(stood & (gate.values > plant.no_load_gate))),
        blade="blade" in traces,
    )


def with_curves(scenario: Scenario) -> Scenario:
    """The scenario with its analytic turbine written as curves, at rated head and speed.

    A Kaplan's hold on cam.
    """
    plant, no_load = scenario.plant, scenario.plant.turbine.no_load_flow
    gates, blades = np.array(CURVE_GATES), build_blades(plant.blades)
    areas = np.array([area_on_cam(blades, gate) for gate in CURVE_GATES])
    flows = areas * plant.rated_flow_m3_s
    power = plant.rated_power_mw * 1e6 * (areas - no_load) / (1 - no_load)
    efficiency = power / (WATER_DENSITY * GRAVITY * plant.rated_head_m * flows)
    curves = {"gate": gates, "flow_m3_s": flows, "efficiency": np.clip(efficiency, -10.0, 1.0)}
    from_closed = {f"plant.turbine.{name}": [0.0, *part.tolist()] for name, part in curves.items()}
    return load_scenario(scenario, from_closed)
