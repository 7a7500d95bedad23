"""Equations of a surge tank, open or with an air cushion, in the headrace or the tailrace."""

from typing import NamedTuple

from ..control_laws import polyline
from ..kernel import Vector, kernel

ATMOSPHERE = 10.33  # m of water
# Share of its height under the roof to which a cushion can shrink. It keeps the law finite.
THINNEST_CUSHION = 0.01


class Tank(NamedTuple):
    """A tank in SI units. Levels count from the tailwater."""

    shape: Vector  # level and water surface in turn, rising; empty where there is no tank
    inflow_loss: float
    outflow_loss: float
    roof: float
    air_height: float  # at standstill; zero in an open tank
    air_head: float  # absolute, at standstill
    exponent: float


@kernel
def tank_surface(tank: Tank, level: float) -> float:
    """The water surface in m²: linear between the shape's points, and constant beyond them."""
    return polyline(tank.shape, level)


@kernel
def tank_head(tank: Tank, level: float, inflow: float) -> float:
    """Head below the throttle: level + air pressure + k·Q·|Q|, with p·Vⁿ constant in a cushion."""
    throttle = tank.inflow_loss if inflow > 0.0 else tank.outflow_loss
    head = level + throttle * inflow * abs(inflow)
    if tank.air_height > 0.0:
        share = max((tank.roof - level) / tank.air_height, THINNEST_CUSHION)
        head += tank.air_head * share**-tank.exponent - ATMOSPHERE
    return head
