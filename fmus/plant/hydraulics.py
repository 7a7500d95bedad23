"""Equations from the reservoir to the shaft. They are given a speed, and know no generator."""

from typing import NamedTuple

from ..control_laws import play_after, servo_speed
from ..kernel import Vector, kernel
from .blades import Blades, area_on_cam, blade_speed, flow_area, off_cam_share
from .neighbours import Neighbours, neighbour_governor, parallel_rates
from .state import (
    BLADE,
    BLADE_PLAY,
    GATE,
    GATE_PLAY,
    NEIGHBOUR_FLOW,
    NEIGHBOUR_GATE,
    NEIGHBOUR_SETTING,
    TAILRACE_FLOW,
    TAILRACE_LEVEL,
    TANK_FLOW,
    TANK_LEVEL,
    Inputs,
)
from .tanks import Tank, tank_head, tank_surface
from .turbine import Turbine, francis_point, off_grid_torque, turbine_point
from .waterway import Waterway, pipe_rates


class Hydraulics(NamedTuple):
    """Every constant from the reservoir to the shaft, in SI units."""

    waterway: Waterway
    turbine: Turbine
    servo_time: float
    servo_rate: float
    # From the last element's middle to the penstock's end, and from the turbines to the first
    # free surface below them. The flow of all units passes both.
    inlet_inductance: float
    inlet_loss: float
    outlet_inductance: float
    outlet_loss: float
    settling_time: float  # the shortest in which a turbine's flow may settle
    turbine_inductance: float
    backlash: float
    surge_tank: Tank
    tailrace_tank: Tank
    neighbours: Neighbours
    blades: Blades


class Shaft(NamedTuple):
    """What the turbine drives."""

    speed: float  # rad/s
    free: bool  # off the grid, where it reaches speeds far from the rated one


@kernel
def total_flow(state: Vector) -> float:
    """The flow through all units, in m³/s."""
    return state[len(state) - 1] + state[NEIGHBOUR_FLOW]


@kernel
def hydraulic_rates(
    plant: Hydraulics, state: Vector, inputs: Inputs, shaft: Shaft, has_parts: bool, rate: Vector
) -> float:
    """Write the rates of the waterway, the tanks and all servos. Returns the torque in N·m."""
    last = len(state) - 1
    rate[GATE] = servo_speed(inputs.gate_command, state[GATE], plant.servo_time, plant.servo_rate)
    rate[last], neighbour_rate, torque = _turbine_branches(plant, state, shaft)
    pipe_rates(plant.waterway, state, rate)  # it runs while the turbine's divisions are pending
    if not has_parts:
        return torque
    if plant.waterway.junction > 0:
        _surge_tank_rates(plant, state, rate)
    if len(plant.tailrace_tank.shape) > 0:
        _tailrace_rates(plant, state, rate)
    if plant.neighbours.size > 0.0:
        _neighbour_rates(plant, state, inputs, neighbour_rate, rate)
    if len(plant.blades.cam) > 0:
        rate[BLADE] = blade_speed(plant.blades, inputs.gate_command, state[BLADE])
    return torque


@kernel
def take_up_play(plant: Hydraulics, state: Vector, before: Vector) -> None:
    """Vanes and blades stay put within their play. The servo takes it up as it closes the vanes."""
    if plant.backlash > 0.0:
        play = min(plant.backlash / 2, state[GATE])
        state[GATE_PLAY] = play_after(before[GATE_PLAY], state[GATE] - before[GATE], play)
    if plant.blades.backlash > 0.0:
        move = state[BLADE] - before[BLADE]
        state[BLADE_PLAY] = play_after(before[BLADE_PLAY], move, plant.blades.backlash / 2)


@kernel
def hydraulic_outputs(plant: Hydraulics, state: Vector, shaft: Shaft) -> tuple[float, float, float]:
    """The torque, the turbine's net head, and the head at its inlet."""
    last, neighbours = len(state) - 1, plant.neighbours
    rate, neighbour_rate, torque = _turbine_branches(plant, state, shaft)
    flow, total = state[last], total_flow(state)
    squared, total_rate = total * abs(total), rate + neighbour_rate
    inlet = state[last - 1] - plant.inlet_loss * squared - plant.inlet_inductance * total_rate
    inlet -= neighbours.branch_loss * flow * abs(flow) + neighbours.branch_inductance * rate
    outlet = plant.outlet_loss * squared + plant.outlet_inductance * total_rate
    net = inlet - plant.turbine_inductance * rate - outlet - _tailrace_head(plant, state, total)
    return torque, net, inlet


@kernel
def _turbine_branches(plant: Hydraulics, state: Vector, shaft: Shaft) -> tuple[float, float, float]:
    """Rates of the turbine's flow and of the neighbours', and the torque::

        L·dQ/dt = H at the penstock's end − losses − the turbine's head − H in the tailrace

    Near a closed gate a branch settles far faster than any step. There its inertia is
    raised until it takes ``settling_time``, which keeps the integration stable.
    """
    last, turbine, neighbours = len(state) - 1, plant.turbine, plant.neighbours
    flow, gate, speed = state[last], state[GATE] + state[GATE_PLAY], shaft.speed
    total, settling = total_flow(state), plant.settling_time
    available = state[last - 1] - (plant.inlet_loss + plant.outlet_loss) * total * abs(total)
    available -= _tailrace_head(plant, state, total)
    shared, own = plant.inlet_inductance + plant.outlet_inductance, plant.turbine_inductance
    if turbine.measured | turbine.pelton | (len(plant.blades.cam) > 0):
        lost = 0.0
        if len(plant.blades.cam) > 0:
            blade = state[BLADE] + state[BLADE_PLAY]
            lost = off_cam_share(plant.blades, gate, blade) * turbine.rated_torque
            lost /= turbine.rated_head
            gate = flow_area(plant.blades, gate, blade)
        head, torque, resistance = turbine_point(turbine, flow, gate, speed)
        torque -= lost * head
    else:
        head, torque, resistance = francis_point(turbine, flow, gate, speed)
    if shaft.free:
        torque = off_grid_torque(turbine, flow, gate, speed, head, torque)
    if neighbours.size == 0.0:
        return (available - head) / max(shared + own, resistance * settling), 0.0, torque
    other = state[NEIGHBOUR_FLOW] / neighbours.size
    other_head, _, other_resistance = turbine_point(
        turbine, other, area_on_cam(plant.blades, state[NEIGHBOUR_GATE]), turbine.rated_speed
    )
    own += neighbours.branch_inductance
    rate, other_rate = parallel_rates(
        shared,
        available - head - neighbours.branch_loss * flow * abs(flow),
        max(own, resistance * settling),
        available - other_head - neighbours.branch_loss * other * abs(other),
        max(own, other_resistance * settling) / neighbours.size,
    )
    return rate, other_rate, torque


@kernel
def _surge_tank_rates(plant: Hydraulics, state: Vector, rate: Vector) -> None:
    """L·dQ/dt = H at the junction − H under the tank, and A·dz/dt = Q, which the junction loses."""
    waterway, tank, junction = plant.waterway, plant.surge_tank, plant.waterway.junction
    inflow, level = state[TANK_FLOW], state[TANK_LEVEL]
    surplus = state[junction] - tank_head(tank, level, inflow)
    rate[TANK_FLOW] = surplus * waterway.inverse_storage[TANK_FLOW]
    rate[TANK_LEVEL] = inflow / tank_surface(tank, level)
    rate[junction] -= inflow * waterway.inverse_storage[junction]


@kernel
def _tailrace_rates(plant: Hydraulics, state: Vector, rate: Vector) -> None:
    """L·dQ/dt = H under the tank − k·Q·|Q|, and A·dz/dt = the turbines' flow − Q."""
    waterway, flow, total = plant.waterway, state[TAILRACE_FLOW], total_flow(state)
    surplus = _tailrace_head(plant, state, total) - waterway.loss[TAILRACE_FLOW] * flow * abs(flow)
    rate[TAILRACE_FLOW] = surplus * waterway.inverse_storage[TAILRACE_FLOW]
    rate[TAILRACE_LEVEL] = (total - flow) / tank_surface(plant.tailrace_tank, state[TAILRACE_LEVEL])


@kernel
def _tailrace_head(plant: Hydraulics, state: Vector, flow: float) -> float:
    """Head under the tailrace tank, which this flow reaches; without one, the tailwater's."""
    if len(plant.tailrace_tank.shape) > 0:
        return tank_head(plant.tailrace_tank, state[TAILRACE_LEVEL], flow - state[TAILRACE_FLOW])
    return 0.0


@kernel
def _neighbour_rates(
    plant: Hydraulics, state: Vector, inputs: Inputs, flow_rate: float, rate: Vector
) -> None:
    """Their governors and servos, and their flow, which the penstock's end loses."""
    neighbours, gate = plant.neighbours, state[NEIGHBOUR_GATE]
    order, reset = neighbour_governor(neighbours, state[NEIGHBOUR_SETTING], inputs.grid_frequency)
    order = inputs.gate_command if neighbours.same_gate else order
    rate[NEIGHBOUR_GATE] = servo_speed(order, gate, plant.servo_time, plant.servo_rate)
    rate[NEIGHBOUR_SETTING], rate[NEIGHBOUR_FLOW] = reset, flow_rate
    end = len(state) - 2
    rate[end] -= state[NEIGHBOUR_FLOW] * plant.waterway.inverse_storage[end]
