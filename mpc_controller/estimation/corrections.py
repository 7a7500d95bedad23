"""Corrections to the controller's model, which the observer learns. Zero changes nothing."""

import copy
import functools
import math

import numpy as np

from fmus.kernel import kernel
from fmus.plant.dynamics import Plant
from fmus.plant.hydraulics import Hydraulics
from fmus.plant.model import PlantModel
from fmus.plant.state import FIRST_FLOW
from fmus.tuples import replaced
from mpc_controller.exchange import CORRECTIONS

# Each is a share of the model's value, except for these. The centrifugal head and the no-load flow
# are added in per unit, and the servo's is a logarithm.
WAVE_SPEED, CENTRIFUGAL_HEAD, SERVO_TIME, FLOW, INDUCTANCE, NO_LOAD_FLOW, TORQUE = range(7)
PENSTOCK_FRICTION, TUNNEL_FRICTION = range(7, CORRECTIONS)
# A linearisation serves corrections that lie about this close.
GRID = (0.02, 0.02, 0.1, 0.02, 0.3, 0.05, 0.05, 0.3, 0.3)


@kernel
def corrected(plant: Plant, corrections: np.ndarray, first_head: int, space: np.ndarray) -> Plant:
    """The model's constants with these corrections. Its arrays are two rows of ``space``."""
    changed = False
    for i in range(CORRECTIONS):
        changed |= corrections[i] != 0.0
    if not changed:
        return plant
    model = plant.hydraulics
    waterway, turbine, inverse_storage, loss = model.waterway, model.turbine, space[0], space[1]
    penstock, tunnels = 1.0 + corrections[PENSTOCK_FRICTION], 1.0 + corrections[TUNNEL_FRICTION]
    stiffness = (1.0 + corrections[WAVE_SPEED]) ** 2
    for i in range(len(loss)):
        is_head = i >= first_head and (i - FIRST_FLOW) % 2 == 1
        inverse_storage[i] = waterway.inverse_storage[i] * (stiffness if is_head else 1.0)
        loss[i] = waterway.loss[i] * (penstock if i >= first_head - 1 else tunnels)
    waterway = replaced(replaced(waterway, "loss", loss), "inverse_storage", inverse_storage)
    centrifugal_head = turbine.centrifugal_head + corrections[CENTRIFUGAL_HEAD]
    turbine = replaced(turbine, "centrifugal_head", centrifugal_head)
    turbine = replaced(turbine, "no_load_flow", turbine.no_load_flow + corrections[NO_LOAD_FLOW])
    turbine = replaced(turbine, "rated_flow", turbine.rated_flow * (1.0 + corrections[FLOW]))
    turbine = replaced(turbine, "rated_torque", turbine.rated_torque * (1.0 + corrections[TORQUE]))
    inductance = model.turbine_inductance + corrections[INDUCTANCE] * inductance_unit(model)
    model = replaced(replaced(model, "waterway", waterway), "turbine", turbine)
    model = replaced(model, "turbine_inductance", inductance)
    model = replaced(model, "servo_time", model.servo_time * math.exp(corrections[SERVO_TIME]))
    model = replaced(model, "inlet_loss", model.inlet_loss * penstock)
    model = replaced(model, "outlet_loss", model.outlet_loss * tunnels)
    return replaced(plant, "hydraulics", model)


@kernel
def inductance_unit(model: Hydraulics) -> float:
    """The turbine's inductance is corrected in this unit: a starting time of 0.03 s, in s²/m²."""
    return 0.03 * model.turbine.rated_head / model.turbine.rated_flow


@kernel
def has_moved(corrections: np.ndarray, linearised: np.ndarray) -> bool:
    """Whether the corrections have left the linearisation that was made for these."""
    moved = False
    for i in range(CORRECTIONS):
        moved |= abs(corrections[i] - linearised[i]) > 0.75 * GRID[i]
    return moved


def on_grid(corrections: np.ndarray | None) -> tuple[float, ...]:
    """The nearest corrections that a linearisation is made for."""
    if corrections is None:
        return (0.0,) * CORRECTIONS
    return tuple((np.round(corrections / GRID) * GRID).tolist())


@functools.lru_cache(maxsize=64)
def with_corrections(model: PlantModel, corrections: tuple[float, ...]) -> PlantModel:
    """The corrected model, for steady states and linearising."""
    if not any(corrections):
        return model
    changed, space = copy.copy(model), np.zeros((2, model.size))
    changed.constants = corrected(model.constants, np.array(corrections), model.heads.start, space)
    if changed.hydraulics.turbine_inductance < 0:  # by rounding to the grid
        hydraulics = changed.hydraulics._replace(turbine_inductance=0.0)
        changed.constants = changed.constants._replace(hydraulics=hydraulics)
    changed._shared_loss += _losses(changed.hydraulics) - _losses(model.hydraulics)
    return changed


def _losses(plant: Hydraulics) -> float:
    return float(plant.waterway.loss[:-1].sum()) + plant.inlet_loss + plant.outlet_loss
