"""Equations of the Francis and the Pelton turbine. A Kaplan is a Francis with ``blades.py``."""

import math
from typing import NamedTuple

from ..kernel import Vector, clip, kernel

# Share of the rated flow that passes a closed gate. It keeps the head law finite.
LEAKAGE = 1e-5
# Grid of measured characteristics: points over the gate, and over the flow share.
GATE_POINTS = 51
SHARE_POINTS = 21
# In per unit: the lowest speed in the laws, the unit speed below which a Francis runner's
# torque levels off, and the span of speed over which a deflector cuts into the jet.
LEAST_SPEED = 0.01
STALL_ONSET = 0.9
DEFLECTOR_SPAN = 0.1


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
    pelton: bool
    jet_speed: float  # Pelton: the rated jet's speed over the buckets'
    deflector_speed: float  # Pelton: per-unit speed at which no water reaches the runner
    drag_onset: float  # Francis: unit speed above which the runner churns
    drag: float


@kernel
def turbine_point(
    turbine: Turbine, flow: float, gate: float, speed: float
) -> tuple[float, float, float]:
    """Net head (m), torque (N·m), and a bound on dH/dQ (s/m²).

    In per unit, with v = q/y the velocity through the gate::

        Francis    h = (1 − σ)·v·|v| + σ·ω²     t = h·(q/ω − q₀) / (1 − q₀)
        Pelton     h = v·|v|                    t = (q·(c·v − ω)/(c − 1) − q₀·ω²) / (1 − q₀)

    All laws obey hydraulic similarity. A measured turbine replaces y by its own opening
    and corrects both as a function of the gate and of the flow share v²/(v² + ω²).
    """
    opening = _measured_opening(turbine, gate) if turbine.measured else gate
    velocity, omega, head, resistance = _hydraulics(turbine, flow, opening, speed)
    more_torque = 0.0
    if turbine.measured:
        size = velocity * velocity + omega * omega
        more_head, more_torque = _corrections(turbine, gate, velocity * velocity / size)
        head += size * more_head
    if turbine.pelton:
        push = (turbine.jet_speed * velocity - omega) / (turbine.jet_speed - 1.0)
        torque = flow / turbine.rated_flow * push - turbine.no_load_flow * omega * omega
        torque *= 1.0 / (1.0 - turbine.no_load_flow)
    else:
        torque = head * _francis_unit_torque(turbine, flow, omega)
    torque += head * more_torque
    return head * turbine.rated_head, torque * turbine.rated_torque, resistance


@kernel
def francis_point(
    turbine: Turbine, flow: float, gate: float, speed: float
) -> tuple[float, float, float]:
    """``turbine_point`` of a Francis turbine without measurements."""
    _, omega, head, resistance = _hydraulics(turbine, flow, gate, speed)
    torque = head * _francis_unit_torque(turbine, flow, omega)
    return head * turbine.rated_head, torque * turbine.rated_torque, resistance


@kernel
def _hydraulics(
    turbine: Turbine, flow: float, opening: float, speed: float
) -> tuple[float, float, float, float]:
    """v, ω and h in per unit, and the bound on dH/dQ."""
    per_flow = 1.0 / (turbine.rated_flow * max(opening, LEAKAGE))
    velocity, sigma = flow * per_flow, turbine.centrifugal_head
    omega = max(speed * (1.0 / turbine.rated_speed), LEAST_SPEED)
    head = (1.0 - sigma) * velocity * abs(velocity) + sigma * omega * omega
    return velocity, omega, head, turbine.rated_head * per_flow * (abs(velocity) + 1.5)


@kernel
def _francis_unit_torque(turbine: Turbine, flow: float, omega: float) -> float:
    no_load = turbine.no_load_flow
    return (flow / (turbine.rated_flow * omega) - no_load) * (1.0 / (1.0 - no_load))


@kernel
def off_grid_torque(
    turbine: Turbine, flow: float, gate: float, speed: float, head: float, torque: float
) -> float:
    """The torque of ``turbine_point``, mended for the speeds that only a free rotor reaches.

    A fast Francis runner loses drag·y·(ω − onset·√h)², which sets its runaway speed. In a slow
    one, q/ω goes on along its tangent and the losses fade with ω². A Pelton's deflector turns
    the jet away. Near the rated unit speed nothing changes.
    """
    omega, no_load = max(speed / turbine.rated_speed, LEAST_SPEED), turbine.no_load_flow
    root, scale = math.sqrt(max(head / turbine.rated_head, 1e-6)), turbine.rated_torque
    if turbine.pelton:
        windage = -scale * no_load * omega * omega / (1.0 - no_load)
        jet = clip((turbine.deflector_speed - omega) / DEFLECTOR_SPAN, 0.0, 1.0)
        torque = windage + jet * (torque - windage)
    elif omega < STALL_ONSET * root:
        share = omega / (STALL_ONSET * root)
        drive = scale * root * root * flow / (turbine.rated_flow * omega * (1.0 - no_load))
        torque = share * (share * torque + 2.0 * (1.0 - share) * drive)
    else:
        excess = max(omega - turbine.drag_onset * root, 0.0)
        torque -= scale * turbine.drag * gate * excess * excess
    return torque if speed > 0.0 else max(torque, 0.0)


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
