"""Equations of the battery. Power is positive into the grid."""

import math
from typing import Annotated, NamedTuple

from ..constants import JOULES_PER_KWH
from ..declaration import Dynamics, Quantity, States
from ..integrator import LONGEST_STEP_S, integrator, new_scratch
from ..kernel import Vector, clip, kernel
from .parameters import BatteryParameters

# A ramp ends after this long, so that a silent controller cannot run the power away.
LONGEST_RAMP_S = 0.1

# All of it starts at zero.
STATES = States()
POWER = STATES.add("converter_power", "W", "Power that the converter holds.", discrete=True)
ENERGY = STATES.add("stored_energy", "J", "Energy stored since the start.", shown=True)
SETPOINT = STATES.add("last_setpoint", "W", "Set-point of the latest order.", discrete=True)
RAMP = STATES.add("last_ramp", "W/s", "Slope of the latest order.", discrete=True)
AGE = STATES.add("order_age", "s", "Time since either changed.", discrete=True)
STATE_SIZE = len(STATES)


class Inputs(NamedTuple):
    """The converter's order."""

    power_setpoint: Annotated[float, Quantity("W", "Power asked for, into the grid.")]
    power_ramp: Annotated[
        float,
        Quantity(
            "W/s", f"Set-point slope, for up to {LONGEST_RAMP_S:g} s after either input changes."
        ),
    ]


class Outputs(NamedTuple):
    """What follows from the state."""

    power: Annotated[float, Quantity("W", "Power into the grid.")]
    state_of_charge: Annotated[
        float, Quantity("1", "Charge from 0 to 1; constant without a capacity.")
    ]


class Battery(NamedTuple):
    """Every constant of the battery's equations, in SI units. Infinity means no rating."""

    power_rating: float
    capacity: float
    efficiency: float
    response_time: float
    initial_charge: float
    energy_min: float
    energy_max: float
    derating_energy: float
    longest_step: float


def build_battery(parameters: BatteryParameters, longest_step: float = LONGEST_STEP_S) -> Battery:
    """The battery's constants."""
    rated = parameters.energy_kwh is not None
    capacity = (parameters.energy_kwh or math.inf) * JOULES_PER_KWH
    start = parameters.initial_charge
    return Battery(
        power_rating=(parameters.power_mw or math.inf) * 1e6,
        capacity=capacity,
        efficiency=parameters.efficiency,
        response_time=parameters.response_time_s,
        initial_charge=start,
        energy_min=(parameters.charge_min - start) * capacity if rated else -math.inf,
        energy_max=(parameters.charge_max - start) * capacity if rated else math.inf,
        derating_energy=parameters.derating_band * capacity if rated else 0.0,
        longest_step=longest_step,
    )


@kernel
def state_of_charge(battery: Battery, energy: float) -> float:
    """Charge from 0 to 1. An unlimited battery stays at its initial charge."""
    return battery.initial_charge + energy / battery.capacity


@kernel
def power_limits(battery: Battery, energy: float, duration: float) -> tuple[float, float]:
    """Lowest and highest power, in W, that the battery can hold for ``duration`` seconds."""
    room = max(battery.energy_max - energy, 0.0)
    reserve = max(energy - battery.energy_min, 0.0)
    charging = min(battery.power_rating, room / (battery.efficiency * duration))
    discharging = min(battery.power_rating, reserve * battery.efficiency / duration)
    if battery.derating_energy > 0.0:
        per_joule = battery.power_rating / battery.derating_energy
        charging, discharging = (
            min(charging, room * per_joule),
            min(discharging, reserve * per_joule),
        )
    return -charging, discharging


@kernel
def _sample(battery: Battery, state: Vector, inputs: Inputs, step: float) -> None:
    """The converter's power for this step: τ·dP/dt = set-point + ramp·age − P, within the limits.

    It is solved exactly, as τ may be zero or far shorter than a step. With the ramp, the converter
    can follow a moving target between two controller ticks.
    """
    setpoint, ramp = inputs
    if setpoint != state[SETPOINT] or ramp != state[RAMP]:
        state[SETPOINT], state[RAMP], state[AGE] = setpoint, ramp, 0.0
    if setpoint == 0.0 and ramp == 0.0 and state[POWER] == 0.0:
        return
    lag = math.exp(-step / battery.response_time) if battery.response_time > 0.0 else 0.0
    state[AGE] = min(state[AGE] + step, LONGEST_RAMP_S)
    target = setpoint + ramp * state[AGE]
    low, high = power_limits(battery, state[ENERGY], step)
    power = clip(target + lag * (state[POWER] - target), low, high)
    state[POWER] = 0.0 if target == 0.0 and abs(power) < 1e-3 else power


@kernel
def _rates(battery: Battery, state: Vector, inputs: Inputs, rate: Vector) -> None:
    """dE/dt = −P/η when discharging, and −P·η when charging."""
    power = state[POWER]
    rate[ENERGY] = -power / battery.efficiency if power > 0.0 else -power * battery.efficiency


@kernel
def observe_battery(battery: Battery, state: Vector, inputs: Inputs) -> Outputs:
    """The outputs."""
    return Outputs(state[POWER], state_of_charge(battery, state[ENERGY]))


BATTERY = Dynamics(Battery, STATES, Inputs, Outputs, _rates, observe_battery, _sample, digital=True)
step_battery = integrator(BATTERY)


def advance_battery(
    battery: Battery, state: Vector, setpoint: float, ramp: float, duration: float
) -> None:
    """``step_battery`` for a script: the set-point is in W, and its ramp in W/s."""
    step_battery(battery, state, Inputs(setpoint, ramp), duration, new_scratch(STATE_SIZE))
