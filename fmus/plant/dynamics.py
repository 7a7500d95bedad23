"""The whole plant's rates of change, its outputs, and its integration in time."""

import math
from typing import NamedTuple

from ..kernel import Vector, clip, kernel
from .generator import Generator, electrical_torque, swing_rates
from .state import ANGLE, FIRST_FLOW, GATE, RESERVOIR, SPEED, TANK_FLOW, TANK_LEVEL
from .turbine import Turbine, turbine_point
from .waterway import Waterway, pipe_rate, surge_tank_rates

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
    """Working space of the integrator: four vectors as long as the state."""

    odd: Vector
    even: Vector
    total: Vector
    spare: Vector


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
def add_rates(
    plant: Plant,
    at: Vector,
    gate_command: float,
    grid_frequency: float,
    first: tuple[Vector, Vector, float],
    second: tuple[Vector, Vector, float],
) -> None:
    """Evaluate the rate of change of every state at ``at``, and add it to two vectors.

    Each of ``first`` and ``second`` is (result, base, time), and result = base + time·rate.
    A Runge-Kutta stage needs two such sums; one pass for both halves the cost of a step.
    A result should not be its own base: the compiled loop would then take one value at a time.
    """
    waterway, last = plant.waterway, len(at) - 1
    loss, inverse = waterway.loss, waterway.inverse_storage
    one, one_base, one_time = first
    two, two_base, two_time = second
    for rung in range(last - FIRST_FLOW):
        i = FIRST_FLOW + rung  # counted from zero, or Numba guards against negative indices
        rate = pipe_rate(at[i - 1], at[i], at[i + 1], loss[i], inverse[i])
        one[i] = one_base[i] + one_time * rate
        two[i] = two_base[i] + two_time * rate

    flow_rate, torque = turbine_branch(plant, at)
    speed_rate, angle_rate = swing_rates(
        plant.generator, torque, at[SPEED], at[ANGLE], grid_frequency
    )
    demand = (clip(gate_command, 0.0, 1.0) - at[GATE]) * (1.0 / plant.servo_time)
    _add(first, second, GATE, clip(demand, -plant.servo_rate, plant.servo_rate))
    _add(first, second, SPEED, speed_rate)
    _add(first, second, ANGLE, angle_rate)
    _add(first, second, last, flow_rate)
    if waterway.junction > 0:
        tank_flow_rate, level_rate, drain = surge_tank_rates(waterway, at)
        _add(first, second, TANK_FLOW, tank_flow_rate)
        _add(first, second, TANK_LEVEL, level_rate)
        one[waterway.junction] += one_time * drain
        two[waterway.junction] += two_time * drain


@kernel
def _add(
    first: tuple[Vector, Vector, float], second: tuple[Vector, Vector, float], i: int, rate: float
) -> None:
    first[0][i] = first[1][i] + first[2] * rate
    second[0][i] = second[1][i] + second[2] * rate


@kernel
def plant_rates(
    plant: Plant,
    state: Vector,
    gate_command: float,
    grid_frequency: float,
    rate: Vector,
    scratch: Scratch,
) -> None:
    """Write the rate of change of every state into ``rate``."""
    for i in range(len(state)):
        rate[i] = scratch.total[i] = 0.0
    wanted, unused = (rate, scratch.total, 1.0), (scratch.spare, scratch.total, 0.0)
    add_rates(plant, state, gate_command, grid_frequency, wanted, unused)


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
    h = duration / steps
    odd, even, total, spare = scratch
    odd[RESERVOIR] = even[RESERVOIR] = state[RESERVOIR]
    gate, hertz = gate_command, grid_frequency
    for _ in range(steps):
        add_rates(plant, state, gate, hertz, (odd, state, h / 2), (total, state, h / 6))
        add_rates(plant, odd, gate, hertz, (even, state, h / 2), (spare, total, h / 3))
        add_rates(plant, even, gate, hertz, (odd, state, h), (total, spare, h / 3))
        add_rates(plant, odd, gate, hertz, (even, total, 0.0), (state, total, h / 6))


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
