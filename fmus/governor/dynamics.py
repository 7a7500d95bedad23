"""Equations of the governor."""

import math
from typing import NamedTuple

from ..kernel import Vector, clip, kernel

# The state: gate set-point, integrator, and measured power in per unit.
SETPOINT, INTEGRAL, POWER = 0, 1, 2
LONGEST_STEP_S = 0.004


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
    rate: float  # 1/s
    gate_min: float
    gate_max: float
    power_filter: float  # s


@kernel
def speed_error(governor: Governor, speed: float) -> float:
    """Per-unit shortfall of the speed, less the dead band."""
    error = 1.0 - speed / governor.rated_speed
    return error - clip(error, -governor.dead_band, governor.dead_band)


@kernel
def advance_governor(
    governor: Governor,
    state: Vector,
    speed: float,
    power: float,
    speed_changer: float,
    duration: float,
) -> None:
    """Advance the state in place, for a speed in rad/s and the hybrid's power in W::

        e = speed error − droop·(gate or power − reference − speed changer)
        y = I + Kp·e, within its rate and position limits
        dI/dt = (Ki/Kp)·(y − I)

    Away from the limits the last line is Ki·e. At a limit the integrator follows the limited
    output, so it cannot wind up.
    """
    steps = max(1, math.ceil(duration / LONGEST_STEP_S - 1e-9))
    step = duration / steps
    gain, droop = governor.proportional_gain, governor.droop
    demand = speed_error(governor, speed) + droop * (governor.reference + speed_changer)
    reset = min(1.0, step * governor.integral_gain / gain)
    for _ in range(steps):
        if governor.droop_on_power:
            state[POWER] += (
                (power / governor.rated_power - state[POWER]) * step / governor.power_filter
            )
            wanted = state[INTEGRAL] + gain * (demand - droop * state[POWER])
        else:
            wanted = (state[INTEGRAL] + gain * demand) / (1.0 + gain * droop)
        reach = governor.rate * step
        wanted = clip(wanted, state[SETPOINT] - reach, state[SETPOINT] + reach)
        state[SETPOINT] = clip(wanted, governor.gate_min, governor.gate_max)
        state[INTEGRAL] += reset * (state[SETPOINT] - state[INTEGRAL])
