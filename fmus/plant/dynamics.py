"""The whole plant's rates of change, its outputs, and its integration in time."""

import math
from typing import NamedTuple

from ..kernel import Vector, clip, kernel
from .generator import Generator, electrical_torque, swing_rates
from .state import ANGLE, GATE, SPEED
from .turbine import Turbine, turbine_point
from .waterway import Waterway, waterway_rates

# Largest product of a mode's rate and the step. Runge-Kutta 4 is stable up to 2.78.
STEP_MARGIN = 1.5


class Plant(NamedTuple):
    """Every constant of the plant's equations, in SI units."""

    waterway: Waterway
    turbine: Turbine
    generator: Generator
    servo_time: float
    servo_rate: float
    # From the last element's middle to the turbine's inlet, and from there to the tailwater.
    inlet_inductance: float
    inlet_loss: float
    outlet_inductance: float
    outlet_loss: float
    longest_step: float


class Scratch(NamedTuple):
    """Working space of the integrator: three vectors as long as the state."""

    trial: Vector
    rate: Vector
    total: Vector


class Outputs(NamedTuple):
    """What follows from the state, in SI units."""

    power: float
    torque: float
    turbine_head: float
    inlet_head: float


@kernel
def turbine_branch(plant: Plant, state: Vector) -> tuple[float, float]:
    """Rate of change of the turbine's flow, and the turbine's torque.

    Near a closed gate this branch settles far faster than any step. There its inertia is
    raised until it settles in about one step, which keeps the integration stable.
    """
    last = len(state) - 1
    flow = state[last]
    head, torque, resistance = turbine_point(plant.turbine, flow, state[GATE], state[SPEED])
    loss = (plant.inlet_loss + plant.outlet_loss) * flow * abs(flow)
    inductance = plant.inlet_inductance + plant.outlet_inductance
    inductance = max(inductance, resistance * (plant.longest_step / STEP_MARGIN))
    return (state[last - 1] - loss - head) / inductance, torque


@kernel
def plant_rates(
    plant: Plant, state: Vector, gate_command: float, grid_frequency: float, rate: Vector
) -> None:
    """Write the rate of change of every state into ``rate``."""
    flow_rate, torque = turbine_branch(plant, state)
    speed_rate, angle_rate = swing_rates(
        plant.generator, torque, state[SPEED], state[ANGLE], grid_frequency
    )
    demand = (clip(gate_command, 0.0, 1.0) - state[GATE]) * (1.0 / plant.servo_time)
    waterway_rates(plant.waterway, state, rate)
    rate[len(state) - 1] = flow_rate
    rate[GATE] = clip(demand, -plant.servo_rate, plant.servo_rate)
    rate[SPEED] = speed_rate
    rate[ANGLE] = angle_rate


@kernel
def advance_plant(
    plant: Plant,
    state: Vector,
    gate_command: float,
    grid_frequency: float,
    duration: float,
    scratch: Scratch,
) -> None:
    """Advance the state in place with Runge-Kutta 4, in as many equal steps as stability needs."""
    steps = max(1, math.ceil(duration / plant.longest_step - 1e-9))
    step = duration / steps
    trial, rate, total = scratch
    for _ in range(steps):
        for i in range(len(state)):
            trial[i] = state[i]
            total[i] = 0.0
        for stage in range(4):
            plant_rates(plant, trial, gate_command, grid_frequency, rate)
            if stage == 3:
                break
            weight = 1.0 if stage == 0 else 2.0
            ahead = step if stage == 2 else step / 2
            for i in range(len(state)):
                total[i] += weight * rate[i]
                trial[i] = state[i] + ahead * rate[i]
        for i in range(len(state)):
            state[i] += (total[i] + rate[i]) * (step / 6)


@kernel
def electrical_power(plant: Plant, state: Vector, grid_frequency: float) -> float:
    """Power into the grid, in W."""
    speed = state[SPEED]
    return speed * electrical_torque(plant.generator, speed, state[ANGLE], grid_frequency)


@kernel
def plant_outputs(plant: Plant, state: Vector, grid_frequency: float) -> Outputs:
    """Power, shaft torque, the turbine's net head, and the head at its inlet."""
    last = len(state) - 1
    flow_rate, torque = turbine_branch(plant, state)
    squared = state[last] * abs(state[last])
    inlet = state[last - 1] - plant.inlet_loss * squared - plant.inlet_inductance * flow_rate
    net = inlet - plant.outlet_loss * squared - plant.outlet_inductance * flow_rate
    return Outputs(electrical_power(plant, state, grid_frequency), torque, net, inlet)
