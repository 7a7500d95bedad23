"""Equations of the Francis turbine."""

from typing import NamedTuple

from ..kernel import Vector, clip, kernel

# Share of the rated flow that passes a closed gate. It keeps the head law finite.
LEAKAGE = 1e-5
# Grid of measured characteristics: points over the gate, and over the flow share.
GATE_POINTS = 51
SHARE_POINTS = 21


class Turbine(NamedTuple):
    """Rated values in SI units, and what a measured turbine adds to the analytic laws."""

    rated_head: float
    rated_flow: float
    rated_speed: float
    rated_torque: float
    no_load_flow: float
    centrifugal_head: float
    measured: bool
    share_low: float
    share_high: float
    opening: Vector  # per-unit flow at rated head and speed, over the gate
    corrections: Vector  # head and torque in turn, over gate (rows) and flow share


@kernel
def turbine_point(
    turbine: Turbine, flow: float, gate: float, speed: float
) -> tuple[float, float, float]:
    """Net head (m), torque (N·m), and a bound on dH/dQ (s/m²).

    In per unit, with v = q/y the velocity through the gate::

        h = (1 − σ)·v·|v| + σ·ω²            t = h·(q/ω − q₀) / (1 − q₀)

    Both laws obey hydraulic similarity. A measured turbine replaces y by its own opening
    and corrects both as a function of the gate and of the flow share v²/(v² + ω²).
    """
    opening = _measured_opening(turbine, gate) if turbine.measured else gate
    per_flow = 1.0 / (turbine.rated_flow * max(opening, LEAKAGE))
    velocity = flow * per_flow
    omega = max(speed * (1.0 / turbine.rated_speed), 0.01)
    sigma, no_load = turbine.centrifugal_head, turbine.no_load_flow
    head = (1.0 - sigma) * velocity * abs(velocity) + sigma * omega * omega
    unit_torque = (flow / (turbine.rated_flow * omega) - no_load) * (1.0 / (1.0 - no_load))
    if turbine.measured:
        size = velocity * velocity + omega * omega
        more_head, more_torque = _corrections(turbine, gate, velocity * velocity / size)
        head += size * more_head
        unit_torque += more_torque
    resistance = turbine.rated_head * per_flow * (abs(velocity) + 1.5)
    return head * turbine.rated_head, head * unit_torque * turbine.rated_torque, resistance


@kernel
def _measured_opening(turbine: Turbine, gate: float) -> float:
    first, weights = _spline(gate, GATE_POINTS)
    opening = 0.0
    for i in range(4):
        opening += weights[i] * turbine.opening[first + i]
    return opening


@kernel
def _corrections(turbine: Turbine, gate: float, share: float) -> tuple[float, float]:
    row, row_weights = _spline(gate, GATE_POINTS)
    place = (share - turbine.share_low) / (turbine.share_high - turbine.share_low)
    column, column_weights = _spline(place, SHARE_POINTS)
    head = torque = 0.0
    for i in range(4):
        for j in range(4):
            index = 2 * ((row + i) * (SHARE_POINTS + 2) + column + j)
            weight = row_weights[i] * column_weights[j]
            head += weight * turbine.corrections[index]
            torque += weight * turbine.corrections[index + 1]
    return head, torque


@kernel
def _spline(place: float, points: int) -> tuple[int, tuple[float, float, float, float]]:
    """First index and weights of a Catmull-Rom spline on 0..1, padded by a point at each end."""
    position = (clip(place, 0.0, 1.0) if place == place else 0.0) * (points - 1)
    first = min(int(position), points - 2)
    t = position - first
    return first, (
        ((2.0 - t) * t - 1.0) * t / 2,
        ((3.0 * t - 5.0) * t * t + 2.0) / 2,
        ((4.0 - 3.0 * t) * t + 1.0) * t / 2,
        (t - 1.0) * t * t / 2,
    )
