"""Equations of the tunnel, the surge tank and the penstock."""

from typing import NamedTuple

from ..kernel import Vector, kernel
from .state import TANK_FLOW, TANK_LEVEL


class Waterway(NamedTuple):
    """The waterway as a ladder circuit. Its arrays are indexed like the state."""

    inverse_storage: Vector  # 1/L at a flow, 1/C at a head, 1/area at the tank's level
    loss: Vector  # k at a flow, zero at a head
    junction: int  # index of the head under the surge tank; zero without a tank


@kernel
def pipe_rate(above: float, here: float, below: float, loss: float, inverse: float) -> float:
    """Rate of change of a flow between two heads, or of a head between two flows.

    Each penstock element is a T circuit::

        momentum     L·dQ/dt = H_up − H_down − k·Q·|Q|     L = dx/(gA),  k = λ·dx/(2gDA²)
        continuity   C·dH/dt = Q_in − Q_out                C = gA·dx/a²

    Both balances have one form: ``inverse`` is 1/L or 1/C, and a head has no ``loss``.
    """
    return (above - below - loss * here * abs(here)) * inverse


@kernel
def surge_tank_rates(waterway: Waterway, state: Vector) -> tuple[float, float, float]:
    """Rates of the tank's flow and level, and what the tank adds to the junction head's rate::

    L·dQ/dt = H_junction − level − k·Q·|Q|        area·d(level)/dt = Q
    """
    flow, junction, inverse = state[TANK_FLOW], waterway.junction, waterway.inverse_storage
    throttle = waterway.loss[TANK_FLOW]
    return (
        pipe_rate(state[junction], flow, state[TANK_LEVEL], throttle, inverse[TANK_FLOW]),
        flow * inverse[TANK_LEVEL],
        -flow * inverse[junction],
    )
