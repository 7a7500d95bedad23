"""Builds the governor's constants, and finds where it comes to rest."""

import math

import numpy as np

from ..integrator import LONGEST_STEP_S
from ..kernel import clip
from ..plant.model import PlantModel
from .dynamics import Governor, speed_error
from .parameters import GovernorParameters

# A speed filter shorter than this, in s, counts as so long. Each lag bounds the governor's step.
SHORTEST_FILTER_S = 0.001


def build_governor(
    parameters: GovernorParameters,
    *,
    rated_speed: float,
    rated_power: float,
    nominal_frequency: float,
    reference_gate: float,
    reference_power: float,
    step_s: float = LONGEST_STEP_S,
) -> Governor:
    """The governor's constants. Arguments are in SI units; the references hold at nominal speed."""
    on_power = parameters.droop_on == "power"
    opening_rate = parameters.opening_rate_per_s or parameters.rate_per_s
    speed_filter = parameters.speed_filter_s
    step_s = min(step_s, parameters.proportional_gain / parameters.integral_gain_per_s)
    if speed_filter > 0:
        speed_filter = max(speed_filter, SHORTEST_FILTER_S)
        step_s = min(step_s, speed_filter)
    if parameters.derivative_gain_s > 0:
        step_s = min(step_s, parameters.derivative_filter_s)
    if on_power:
        step_s = min(step_s, parameters.power_filter_s)
    return Governor(
        rated_speed=rated_speed,
        rated_power=rated_power,
        droop=parameters.droop,
        droop_on_power=on_power,
        reference=reference_power / rated_power if on_power else reference_gate,
        proportional_gain=parameters.proportional_gain,
        integral_gain=parameters.integral_gain_per_s,
        dead_band=parameters.dead_band_hz / nominal_frequency,
        rate=opening_rate,
        gate_min=parameters.gate_min,
        gate_max=parameters.gate_max,
        power_filter=parameters.power_filter_s,
        closing_ratio=(parameters.closing_rate_per_s or parameters.rate_per_s) / opening_rate,
        speed_filter=speed_filter,
        derivative_gain=parameters.derivative_gain_s,
        derivative_filter=parameters.derivative_filter_s,
        longest_step=step_s,
    )


def governor_for(parameters: GovernorParameters, plant: PlantModel) -> Governor:
    """The governor's constants for this plant, at the plant's operating point."""
    gate = plant.parameters.initial_gate
    return build_governor(
        parameters,
        rated_speed=plant.hydraulics.turbine.rated_speed,
        rated_power=plant.parameters.rated_power_mw * 1e6,
        nominal_frequency=plant.parameters.nominal_frequency_hz,
        reference_gate=gate,
        reference_power=plant.steady_power(gate),
        step_s=plant.step_s,
    )


def governor_state(
    governor: Governor, gate: float, power: float, speed: float | None = None
) -> np.ndarray:
    """The state of a governor at rest at this gate, power (W) and speed (rad/s; else rated)."""
    speed = governor.rated_speed if speed is None else speed
    shortfall, error = 1.0 - speed / governor.rated_speed, speed_error(governor, speed)
    return np.array([gate, gate, power / governor.rated_power, shortfall, error])


def resting_gate(
    governor: Governor,
    plant: PlantModel,
    grid_frequency: float,
    speed_changer: float = 0.0,
    level: float | None = None,
) -> float:
    """The opening on the droop line at this frequency (Hz) and reservoir level (m)."""
    speed = grid_frequency * (2.0 * math.pi / plant.constants.generator.pole_pairs)
    target = governor.reference + speed_changer + speed_error(governor, speed) / governor.droop
    if governor.droop_on_power:
        target = plant.gate_for_power(target * governor.rated_power, grid_frequency, level)
    return clip(target, governor.gate_min, governor.gate_max)
