"""Equations of the governor."""

from typing import Annotated, NamedTuple

from ..control_laws import beyond_dead_band, gate_with_droop
from ..declaration import Dynamics, Quantity, States
from ..integrator import LONGEST_STEP_S, integrator, new_scratch
from ..kernel import Vector, clip, kernel

# The last three stand still without their feedback, filter or gain.
STATES = States()
SETPOINT = STATES.add("last_setpoint", "1", "Gate set-point of the last sample.", discrete=True)
INTEGRAL = STATES.add("integral", "1", "Integral part of the gate.")
POWER = STATES.add("measured_power", "1", "The hybrid's power behind its filter, per unit.")
SHORTFALL = STATES.add("measured_shortfall", "1", "Per-unit speed shortfall behind its filter.")
LAGGED_ERROR = STATES.add("lagged_error", "1", "Speed error behind the derivative's lag.")
STATE_SIZE = len(STATES)


class Inputs(NamedTuple):
    """What the governor measures, and is told."""

    speed: Annotated[float, Quantity("rad/s", "Rotor speed.")]
    speed_changer: Annotated[
        float, Quantity("1", "Shift of the reference gate or power, per unit.")
    ]
    plant_power: Annotated[float, Quantity("W", "The plant's power.")]
    battery_power: Annotated[float, Quantity("W", "The battery's power into the grid.")]


class Outputs(NamedTuple):
    """What the governor asks for."""

    gate_setpoint: Annotated[float, Quantity("1", "Gate opening that the governor asks for.")]


class Governor(NamedTuple):
    """Every constant of the governor's equations; per unit unless stated."""

    rated_speed: float  # rad/s
    rated_power: float  # W
    droop: float
    droop_on_power: bool
    reference: float  # gate or power at nominal frequency
    proportional_gain: float
    integral_gain: float  # 1/s
    dead_band: float
    rate: float  # 1/s, opening
    gate_min: float
    gate_max: float
    power_filter: float  # s
    closing_ratio: float = 1.0  # fastest closing over fastest opening
    speed_filter: float = 0.0  # s
    derivative_gain: float = 0.0  # s
    derivative_filter: float = 0.1  # s
    longest_step: float = LONGEST_STEP_S


@kernel
def speed_error(governor: Governor, speed: float) -> float:
    """Per-unit shortfall of the speed, less the dead band."""
    return beyond_dead_band(1.0 - speed / governor.rated_speed, governor.dead_band)


@kernel
def _measured(governor: Governor, state: Vector, speed: float) -> tuple[float, float]:
    """The speed error ε, and the derivative part D = Kd·s/(1 + Td·s)·ε."""
    shortfall = 1.0 - speed / governor.rated_speed
    if governor.speed_filter > 0.0:
        shortfall = state[SHORTFALL]
    error, derivative = beyond_dead_band(shortfall, governor.dead_band), 0.0
    if governor.derivative_gain > 0.0:
        slope = (error - state[LAGGED_ERROR]) / governor.derivative_filter
        derivative = governor.derivative_gain * slope
    return error, derivative


@kernel
def _sample(governor: Governor, state: Vector, inputs: Inputs, step: float) -> None:
    """The set-point, within its rate and position limits::

    y = I + D + Kp·e        e = ε − droop·(gate or power − reference − speed changer)
    """
    gain, droop = governor.proportional_gain, governor.droop
    error, derivative = _measured(governor, state, inputs.speed)
    demand = error + droop * (governor.reference + inputs.speed_changer)
    bias = state[INTEGRAL] + derivative
    if governor.droop_on_power:
        wanted = bias + gain * (demand - droop * state[POWER])
    else:
        wanted = gate_with_droop(bias, gain, demand, droop)
    reach = governor.rate * step
    wanted = clip(wanted, state[SETPOINT] - reach * governor.closing_ratio, state[SETPOINT] + reach)
    state[SETPOINT] = clip(wanted, governor.gate_min, governor.gate_max)


@kernel
def _rates(governor: Governor, state: Vector, inputs: Inputs, rate: Vector) -> None:
    """Three first-order lags, and the integrator: dI/dt = (Ki/Kp)·(y − D − I).

    Away from the limits that is Ki·e. At a limit the integrator follows the limited output, so
    it cannot wind up.
    """
    error, derivative = _measured(governor, state, inputs.speed)
    reset = governor.integral_gain / governor.proportional_gain
    rate[INTEGRAL] = reset * (state[SETPOINT] - (state[INTEGRAL] + derivative))
    if governor.droop_on_power:
        power = (inputs.plant_power + inputs.battery_power) / governor.rated_power
        rate[POWER] = (power - state[POWER]) / governor.power_filter
    if governor.speed_filter > 0.0:
        shortfall = 1.0 - inputs.speed / governor.rated_speed
        rate[SHORTFALL] = (shortfall - state[SHORTFALL]) / governor.speed_filter
    if governor.derivative_gain > 0.0:
        rate[LAGGED_ERROR] = (error - state[LAGGED_ERROR]) / governor.derivative_filter


@kernel
def observe_governor(governor: Governor, state: Vector, inputs: Inputs) -> Outputs:
    """The outputs."""
    return Outputs(state[SETPOINT])


GOVERNOR = Dynamics(
    Governor, STATES, Inputs, Outputs, _rates, observe_governor, _sample, digital=True
)
step_governor = integrator(GOVERNOR)


def advance_governor(
    governor: Governor,
    state: Vector,
    speed: float,
    power: float,
    speed_changer: float,
    duration: float,
) -> None:
    """``step_governor`` for a script: the speed is in rad/s, and the hybrid's power in W."""
    inputs = Inputs(speed, speed_changer, power, 0.0)
    step_governor(governor, state, inputs, duration, new_scratch(STATE_SIZE))
