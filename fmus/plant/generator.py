"""Equations of the synchronous generator on an infinite bus."""

import math
from typing import NamedTuple

from ..kernel import kernel


class Generator(NamedTuple):
    """The rotating masses and their tie to the grid, in SI units."""

    inertia: float  # kg·m²
    pull_out_torque: float  # N·m
    damping: float  # N·m per rad/s of slip
    pole_pairs: float


@kernel
def slip(generator: Generator, speed: float, grid_frequency: float) -> float:
    """Rotor speed above the synchronous speed, in rad/s."""
    return speed - grid_frequency * (2.0 * math.pi / generator.pole_pairs)


@kernel
def electrical_torque(
    generator: Generator, speed: float, angle: float, grid_frequency: float
) -> float:
    """T_e = T_max·sin δ + D·slip, in N·m."""
    damper = generator.damping * slip(generator, speed, grid_frequency)
    return generator.pull_out_torque * math.sin(angle) + damper


@kernel
def swing_rates(
    generator: Generator, torque: float, speed: float, angle: float, grid_frequency: float
) -> tuple[float, float]:
    """The swing equation: J·dω/dt = T − T_e and dδ/dt = pole pairs · slip."""
    surplus = torque - electrical_torque(generator, speed, angle, grid_frequency)
    return (
        surplus * (1.0 / generator.inertia),
        generator.pole_pairs * slip(generator, speed, grid_frequency),
    )
