"""Equations of the synchronous generator on an infinite bus, and of its breaker."""

import math
from typing import NamedTuple

from ..kernel import Vector, kernel
from .state import ANGLE, BREAKER_OPEN, SPEED


class Generator(NamedTuple):
    """The rotating masses and their tie to the grid, in SI units."""

    inertia: float  # kg·m²
    pull_out_torque: float  # N·m
    damping: float  # N·m per rad/s of slip
    pole_pairs: float
    automatic_breaker: bool


@kernel
def slip(generator: Generator, speed: float, grid_frequency: float) -> float:
    """Rotor speed above the synchronous speed, in rad/s."""
    return speed - grid_frequency * (2.0 * math.pi / generator.pole_pairs)


@kernel
def is_off_grid(generator: Generator, state: Vector, grid_frequency: float) -> bool:
    """Whether the breaker is open.

    An automatic one opens as the rotor falls behind the bus, where the unit would motor, and
    closes when the rotor is back at synchronous speed.
    """
    if generator.automatic_breaker and state[ANGLE] <= 0.0:
        return state[BREAKER_OPEN] > 0.5 or slip(generator, state[SPEED], grid_frequency) < 0.0
    return state[BREAKER_OPEN] > 0.5


@kernel
def electrical_torque(
    generator: Generator, speed: float, angle: float, grid_frequency: float
) -> float:
    """T_e = T_max·sin δ + D·slip, in N·m."""
    damper = generator.damping * slip(generator, speed, grid_frequency)
    return generator.pull_out_torque * sine(angle) + damper


@kernel
def generator_rates(
    generator: Generator, state: Vector, torque: float, grid_frequency: float, off_grid: bool
) -> tuple[float, float]:
    """The swing equation: J·dω/dt = T − T_e and dδ/dt = pole pairs · slip."""
    speed, per_torque = state[SPEED], 1.0 / generator.inertia
    if off_grid:
        return torque * per_torque, 0.0
    surplus = torque - electrical_torque(generator, speed, state[ANGLE], grid_frequency)
    return surplus * per_torque, generator.pole_pairs * slip(generator, speed, grid_frequency)


@kernel
def generator_power(generator: Generator, state: Vector, grid_frequency: float) -> float:
    """P = T_e·ω, into the grid, in W."""
    if is_off_grid(generator, state, grid_frequency):
        return 0.0
    return state[SPEED] * electrical_torque(generator, state[SPEED], state[ANGLE], grid_frequency)


@kernel
def sine(angle: float) -> float:
    """The sine, exact to rounding. Calling the C library's would double the cost of a step."""
    if abs(angle) > 0.75:
        return math.sin(angle) if abs(angle) < math.inf else math.nan
    x2 = angle * angle
    x4 = x2 * x2
    low = (1.0 - x2 * (1 / 6)) + x4 * (1 / 120 - x2 * (1 / 5040))
    high = (1 / 362880 - x2 * (1 / 39916800)) + x4 * (1 / 6227020800 - x2 * (1 / 1307674368000))
    return angle * (low + x4 * x4 * high)
