"""Equations of the tunnel, the surge tank and the penstock."""

from typing import NamedTuple

from ..kernel import Vector, kernel
from .state import FIRST_FLOW, RESERVOIR, TANK_FLOW, TANK_LEVEL


class Waterway(NamedTuple):
    """The waterway as a ladder circuit. Its arrays are indexed like the state."""

    inverse_storage: Vector  # 1/L at a flow, 1/C at a head, 1/area at the tank's level
    loss: Vector  # k at a flow, zero at a head
    junction: int  # index of the head under the surge tank; zero without a tank


@kernel
def waterway_rates(waterway: Waterway, state: Vector, rate: Vector) -> None:
    """Rates of change of all heads and flows above the turbine.

    Each penstock element is a T circuit::

        momentum     L·dQ/dt = H_up − H_down − k·Q·|Q|     L = dx/(gA),  k = λ·dx/(2gDA²)
        continuity   C·dH/dt = Q_in − Q_out                C = gA·dx/a²

    Heads and flows alternate in the state, so one line is both balances.
    """
    inverse_storage, loss = waterway.inverse_storage, waterway.loss
    for i in range(FIRST_FLOW, len(state) - 1):
        here = state[i]
        rate[i] = (state[i - 1] - state[i + 1] - loss[i] * here * abs(here)) * inverse_storage[i]
    rate[RESERVOIR] = 0.0
    if waterway.junction > 0:
        surge_tank_rates(waterway, state, rate)
    else:
        rate[TANK_FLOW] = 0.0
        rate[TANK_LEVEL] = 0.0


@kernel
def surge_tank_rates(waterway: Waterway, state: Vector, rate: Vector) -> None:
    """The tank is a side branch that draws its flow from the junction::

    L·dQ/dt = H_junction − level − k·Q·|Q|        area·d(level)/dt = Q
    """
    flow, junction = state[TANK_FLOW], waterway.junction
    drive = state[junction] - state[TANK_LEVEL] - waterway.loss[TANK_FLOW] * flow * abs(flow)
    rate[TANK_FLOW] = drive * waterway.inverse_storage[TANK_FLOW]
    rate[TANK_LEVEL] = flow * waterway.inverse_storage[TANK_LEVEL]
    rate[junction] -= flow * waterway.inverse_storage[junction]
