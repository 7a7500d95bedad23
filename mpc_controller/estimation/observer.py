"""Design of the observer: a steady-state Kalman filter on the pressure at the turbine's inlet."""

import functools
import math

import numpy as np

from fmus.parameters import ParameterError
from fmus.plant.dynamics import plant_outputs
from fmus.plant.model import PlantModel
from fmus.plant.parts import tank_stiffness
from fmus.plant.state import ANGLE, GATE, RESERVOIR, SPEED, TANK_LEVEL, state_slots
from mpc_controller.interface import Setup

from .linear_model import linearise

OBSERVER_GATES = (0.05, 0.12, 0.25, 0.45, 0.7, 1.0)
# Assumed errors of the model in one tick, in m: along the pipe, and in the reservoir's level.
WAVE_ERROR = 0.015
LEVEL_ERROR = 0.01
# The errors along the pipe are alike over this share of its length.
ERROR_SPREAD = 0.3
LEAST_NOISE = 0.1
# Those three hold for waves of this height, in m, and go in proportion to it.
WAVE_HEIGHT = 23.0
# A plan keeps this many standard deviations of the estimate's noise from the limit.
NOISE_MARGIN, LARGEST_MARGIN = 2.0, 0.2


def uses_observer(setup: Setup) -> bool:
    """Whether the controller estimates the state instead of measuring all of it."""
    plant, model = setup.plant, setup.model
    alike = _layout(plant) == _layout(model)
    if setup.mpc.observer is None:
        return setup.sensors.pressure_noise_m > 0 or model.parameters != plant.parameters
    if not (setup.mpc.observer or alike):
        raise ParameterError("mpc.observer", "must be true: mpc.model has other elements or parts.")
    return setup.mpc.observer


def _layout(model: PlantModel) -> set[str]:
    return {name for name, (_, item) in state_slots(model.parameters).items() if not item.discrete}


def error_scale(setup: Setup) -> float:
    """The height of the waves that matter, over WAVE_HEIGHT: the limit, where that is usual."""
    head = setup.model.parameters.rated_head_m
    return float(np.clip(setup.head_limits.max(), 0.005 * head, 0.075 * head)) / WAVE_HEIGHT


def noise_margin(setup: Setup) -> float:
    """The share of the head limit that the noise in the estimated heads takes."""
    noise, model = setup.sensors.pressure_noise_m, setup.model
    if noise and uses_observer(setup):
        # A filter that moves by g per tick passes g/2 of white noise's variance.
        gains = observer_gains(model, noise / error_scale(setup))
        noise *= math.sqrt(np.abs(gains[:, model.heads]).max() / 2)
    return min(NOISE_MARGIN * noise / setup.head_limits.max(), LARGEST_MARGIN)


def initial_estimate(setup: Setup, model: PlantModel, inlet_head: float) -> np.ndarray:
    """The model's steady state, with the reservoir at the level that explains the inlet head."""
    gate, frequency = float(setup.initial_state[GATE]), setup.initial_frequency
    level = model.gross_head
    for _ in range(8):
        state = model.steady_state(gate, frequency, level)
        ratio = inlet_head / plant_outputs(model.constants, state, frequency).inlet_head
        if abs(ratio - 1) < 1e-13:
            break
        level *= ratio
    return state


@functools.lru_cache(maxsize=8)
def observer_gains(model: PlantModel, pressure_noise: float) -> np.ndarray:
    """Change of each state per metre of surprise in the inlet head, at each design opening.

    The reservoir's level is a state too. It takes up steady errors of the model. The noise is
    given over ``error_scale``.
    """
    disturbance = np.zeros((model.size, model.size))
    heads = np.r_[model.tunnel_heads, model.heads]
    distance = (heads[:, None] - heads) / (2 * len(model.elements) * ERROR_SPREAD)
    disturbance[np.ix_(heads, heads)] = WAVE_ERROR**2 * np.exp(-(distance**2))
    disturbance[RESERVOIR, RESERVOIR] = LEVEL_ERROR**2
    if model.hydraulics.waterway.junction:
        stiffness = tank_stiffness(model.hydraulics.surge_tank)
        disturbance[TANK_LEVEL, TANK_LEVEL] = (LEVEL_ERROR / stiffness) ** 2
    noise, gains = max(pressure_noise, LEAST_NOISE) ** 2, []
    for gate in OBSERVER_GATES:
        linear = linearise(model, gate)
        transition = linear.transition.copy()
        transition[[GATE, SPEED, ANGLE]] = 0.0  # these are measured, so they have no error
        covariance = disturbance
        for _ in range(300):
            seen = covariance @ linear.inlet_head
            gain = seen / (linear.inlet_head @ seen + noise)
            covariance = transition @ (covariance - np.outer(gain, seen)) @ transition.T
            covariance = (covariance + covariance.T) / 2 + disturbance
        gains.append(gain)
    return np.array(gains)
