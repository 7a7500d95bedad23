"""Equations of the tunnel and the penstock."""

from typing import NamedTuple

from ..kernel import Vector, kernel
from .state import FIRST_FLOW


class Waterway(NamedTuple):
    """The waterway as a ladder circuit. Its arrays are indexed like the state."""

    inverse_storage: Vector  # 1/L at a flow, 1/C at a head
    loss: Vector  # k at a flow, zero at a head
    junction: int  # index of the head under the surge tank; zero without a tank
    drag: Vector  # α at a flow, zero at a head
    retardation: Vector  # β at a head, zero at a flow


@kernel
def pipe_rates(waterway: Waterway, state: Vector, rate: Vector) -> None:
    """Rates of each flow between two heads, and of each head between two flows.

    Each penstock element is a T circuit::

        momentum     L·dQ/dt = H_up − H_down − k·Q·|Q|     L = dx/(gA),  k = λ·dx/(2gDA²)
        continuity   C·dH/dt = Q_in − Q_out                C = gA·dx/a²

    Both balances have one form, as a head has no loss.
    """
    inverse, loss = waterway.inverse_storage, waterway.loss
    for rung in range(len(state) - 1 - FIRST_FLOW):
        i = FIRST_FLOW + rung  # counted from zero, or Numba guards against negative indices
        rate[i] = (state[i - 1] - state[i + 1] - loss[i] * state[i] * abs(state[i])) * inverse[i]


@kernel
def add_wave_damping(
    waterway: Waterway, state: Vector, known: Vector, outflow: float, weight: float, rate: Vector
) -> None:
    """Add the two terms that damp the waves, times a weight. ``known`` holds each dH/dt::

        L·dQ/dt = … + β·d(H_up − H_down)/dt − α·L·(Q − the pipe's outflow)

    Both vanish in steady flow and in a rigid column. They give a mode of angular frequency ω
    the damping ratio α/(2ω) + β·ω/2, which is nearly the same for the first few.
    """
    inverse, _, junction, alpha, beta = waterway
    for rung in range(len(state) - 1 - FIRST_FLOW):
        i = FIRST_FLOW + rung
        viscous = (beta[i - 1] * known[i - 1] - beta[i + 1] * known[i + 1]) * inverse[i]
        rate[i] += weight * (viscous - alpha[i] * (state[i] - outflow))
    for i in range(FIRST_FLOW, junction, 2):  # a tunnel above a tank has its own outflow
        rate[i] += weight * alpha[i] * (state[junction - 1] - outflow)
