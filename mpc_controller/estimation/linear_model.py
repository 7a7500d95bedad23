"""The plant's equations, linearised numerically around a steady state."""

import functools
import math
from typing import NamedTuple

import numpy as np

from fmus.compiled import bind, compiled
from fmus.integrator import Scratch
from fmus.kernel import clip, kernel
from fmus.linear import held_step, jacobian, sweeper
from fmus.plant.dynamics import PLANT, Plant
from fmus.plant.model import PlantModel
from fmus.plant.state import BLADE, GATE, Inputs, Outputs, held_inputs
from mpc_controller.schedule import CONTROL_PERIOD_S

# Linearisations lie on a geometric grid of openings, as the head's gain goes with 1/gate.
GATE_RATIO = 1.05
SMALLEST_GATE = 0.01


class LinearModel(NamedTuple):
    """One controller tick of the plant, for deviations from a steady state.

    A deviation x moves to ``transition @ x + command * u``. A state whose rates are f moves
    by ``drift @ f``. The output rows give power (W), torque (N·m) and inlet head (m).
    ``rates`` is the Jacobian in continuous time.
    """

    gate: float
    transition: np.ndarray
    command: np.ndarray
    drift: np.ndarray
    power: np.ndarray
    torque: np.ndarray
    inlet_head: np.ndarray
    rates: np.ndarray


def grid_gate(gate: float) -> float:
    """The opening on the grid of linearisations that is nearest to this one."""
    return GATE_RATIO ** -grid_place(gate)


@kernel
def grid_place(gate: float) -> int:
    """Which opening of that grid it is, counted down from the open gate."""
    return -round(math.log(clip(gate, SMALLEST_GATE, 1.0)) / math.log(GATE_RATIO))


@functools.lru_cache(maxsize=128)
def linearise(model: PlantModel, gate: float) -> LinearModel:
    """The linear model around the steady state at this opening and nominal frequency."""
    size, whole = model.size, plant_jacobian(model, gate).copy()
    for name in PLANT.held:  # a controller's model keeps these inputs as states
        whole[:, model.states[name]] += whole[:, size + Inputs._fields.index(name)]
    rates = whole[:size, :size].copy()
    rates[GATE, GATE] = -1 / model.hydraulics.servo_time  # the servo, free of its end stops
    transition, drift = held_step(rates, np.eye(size), CONTROL_PERIOD_S)
    command = drift[:, GATE] / model.hydraulics.servo_time
    command += drift[:, BLADE] * whole[BLADE, size + Inputs._fields.index("gate_command")]
    rows = dict(zip(Outputs._fields, whole[size:, :size].copy(), strict=True))
    power, torque, inlet_head = rows["power"], rows["torque"], rows["inlet_head"]
    return LinearModel(gate, transition, command, drift, power, torque, inlet_head, rates)


@functools.lru_cache(maxsize=128)
def plant_jacobian(model: PlantModel, gate: float) -> np.ndarray:
    """The ``jacobian`` at rest at this opening and nominal frequency, without any dead band."""
    state, hydraulics = model.steady_state(gate), model.hydraulics
    hydraulics = hydraulics._replace(neighbours=hydraulics.neighbours._replace(dead_band=0.0))
    hydraulics = hydraulics._replace(blades=hydraulics.blades._replace(dead_band=0.0))
    inputs = held_inputs(state, gate, model.parameters.nominal_frequency_hz)
    return jacobian(PLANT, model.constants._replace(hydraulics=hydraulics), state, inputs, _sweep)


_sweep_plant = sweeper(PLANT)


@compiled
def _compiled_sweep(
    plant: Plant, scratch: Scratch, places: Inputs, points: np.ndarray, results: np.ndarray
) -> None:
    _sweep_plant(plant, scratch, places, points, results)


_sweep = bind(_compiled_sweep)
