"""Branches and tanks against rthym-moc, which solves the pipes by the method of characteristics.

Its turbines are valves with the orifice law, set from the gate's course. Our side is
lossless, and its side has the least friction that it allows: a Darcy factor of 0.001.
"""

import importlib
import platform

import numpy as np
import pytest

from fmus.plant.state import NEIGHBOUR_FLOW
from tests.fmus.plant.test_waterway import LOSSLESS, G, area

if platform.machine() == "aarch64":  # Anywhere else, a missing solver is an error.
    pytest.importorskip("rthym_moc", reason="the test extra lacks it on Linux for ARM")
moc = importlib.import_module("rthym_moc")

STEP, SPEED = 0.004, 4000 * 0.3048  # the wave speed of its rigid pipes
REACH = SPEED * STEP
PLANT = LOSSLESS | {"wave_speed_m_s": SPEED, "length_m": 150 * REACH, "diameter_m": 5.0}
PLANT["servo_time_s"] = 0.2  # a quicker servo would pass on the steps of its command, at 20 Hz
PLANT["turbine"] = {"inductance_s2_m2": 0.0, "centrifugal_head": 0.0}


def conduit(reaches, diameter):
    return {"length_m": reaches * REACH, "diameter_m": diameter, "friction_factor": 0.0}


class Network:
    def __init__(self):
        self.solver = moc.MOCSolver()
        self.node("reservoir", "PressureBoundary", 315.0)

    def node(self, name, kind, head, elevation_m=-100.0, **keys):
        self.solver.add_node(moc.node_si(name, kind, head_m=head, elevation_m=elevation_m, **keys))

    def pipe(self, start, end, reaches, diameter, flow):
        size = {"length_m": reaches * REACH, "diameter_mm": 1e3 * diameter, "flow_m3s": flow}
        self.solver.add_pipe(moc.pipe_si(f"{start}-{end}", start, end, roughness=1e5, **size))

    def turbine(self, name, diameter, time, gate):
        """Its valve loses ((100/s)² − 1) velocity heads at the setting s."""
        heads = 315 * 2 * G * (area(diameter) / (85.3 * gate)) ** 2
        setting = 100 / np.sqrt(heads + 1)
        self.node(name, "Valve", 315.0, diameter_mm=1e3 * diameter, current_setting=setting[0])
        self.solver.set_valve_schedule(name, list(zip(time[::5], setting[::5], strict=True)))

    def outfall(self, name, diameter, flow):
        self.node(f"{name} outfall", "PressureBoundary", 0.0)
        self.pipe(name, f"{name} outfall", 1, diameter, flow)

    def run(self, time):
        found = moc.run_si(self.solver, time[-1], STEP, usf_tau=STEP, k_bru=0.0)
        return {
            name: np.interp(time, found["time"], values)
            for name, values in (found["node_head_m"] | found["pipe_flow_m3s"]).items()
        }


def compare(agrees, what, found, expected):
    agrees(f"rthym-moc, {what}", found - found[0], expected - expected[0], 0.02)


def test_two_units_on_a_branch(respond, agrees):
    plant = PLANT | {"neighbours": {"gate": 0.8, "branch": conduit(6, 3.5)}}
    plant["turbine"] = PLANT["turbine"] | {"inductance_s2_m2": REACH / (G * area(3.5))}  # outfall
    run = respond(15, plant, gate={0: 0.9, 1: 0.9, 6: 0.3})
    network = Network()
    network.node("manifold", "Junction", 315.0)
    network.pipe("reservoir", "manifold", 150, 5.0, 1.7 * 85.3)
    for name, gate in (("unit", run.gate), ("neighbour", np.full(len(run.time), 0.8))):
        network.turbine(name, 3.5, run.time, gate)
        network.pipe("manifold", name, 6, 3.5, gate[0] * 85.3)
        network.outfall(name, 3.5, gate[0] * 85.3)
    found = network.run(run.time)
    compare(agrees, "two units, head", run.inlet_head, found["unit"])
    compare(agrees, "two units, flow", run.turbine_flow, found["manifold-unit"])
    others = found["manifold-neighbour"][::125]
    compare(agrees, "two units, neighbour's flow", run.states[:, NEIGHBOUR_FLOW], others)


def test_a_tailrace_tank(respond, agrees):
    tank = {"diameter_m": 10.0, "bottom_elevation_m": -30.0, "top_elevation_m": 30.0}
    plant = PLANT | {"tailrace": conduit(200, 6.0), "tailrace_tank": tank}
    run = respond(200, plant, gate={0: 0.9, 1: 0.9, 9: 0.3})
    network, flow = Network(), 0.9 * 85.3
    network.turbine("unit", 5.0, run.time, run.gate)
    network.node("tank", "Standpipe", 0.0, tank_area_m2=area(10))
    network.node("tailwater", "PressureBoundary", 0.0)
    network.pipe("reservoir", "unit", 150, 5.0, flow)
    network.pipe("unit", "tank", 1, 5.0, flow)
    network.pipe("tank", "tailwater", 200, 6.0, flow)
    found = network.run(run.time)
    compare(agrees, "tailrace tank, level", run.tailrace_level, found["tank"])
    compare(agrees, "tailrace tank, inlet head", run.inlet_head, found["unit"])


def test_an_air_cushion(respond, agrees):
    """Its vessel leaves out the rise of the water, so this one is wide enough for none."""
    tank = {"diameter_m": 200, "bottom_elevation_m": 99.0, "top_elevation_m": 100.25}
    plant = PLANT | {"surge_tank": tank | {"air_cushion_level_m": 100.0}}
    plant["tunnel"] = conduit(400, 6.0) | {"wave_speed_m_s": SPEED}
    run = respond(150, plant, gate={0: 0.9, 1: 0.9, 9: 0.3})
    network, flow, air = Network(), 0.9 * 85.3, 0.25 * area(200)
    vessel = {"gas_volume_m3": air, "tank_volume_m3": 5 * air, "polytropic_n": 1.4}
    network.node("tank", "HydropneumaticTank", 315.0, 100.0, diameter_mm=3e4, **vessel)
    network.turbine("unit", 5.0, run.time, run.gate)
    network.pipe("reservoir", "tank", 400, 6.0, flow)
    network.pipe("tank", "unit", 150, 5.0, flow)
    network.outfall("unit", 5.0, flow)
    found = network.run(run.time)
    junction = run.states[:, run.model.constants.waterway.junction]
    compare(agrees, "air cushion, head under it", junction, found["tank"][::125])
    compare(agrees, "air cushion, inlet head", run.inlet_head, found["unit"])
