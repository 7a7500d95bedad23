"""Equations of a Kaplan runner's blades, after WECC's model H6E.

In per unit, with the gate y, the blades b and the cam B::

    servo      db/dt = (B(gate command) − b, less the dead band) / lag, within the rate limit
    flow area  A = y·(flat_flow + (1 − flat_flow)·b)
    torque     that of the turbine at the opening A, less h·off_cam_loss·(B(y) − b)²
"""

from typing import NamedTuple

from ..control_laws import beyond_dead_band, polyline
from ..kernel import Vector, clip, kernel, rare_kernel


class Blades(NamedTuple):
    """The cam and the blade servo. Positions are shares of the stroke, from flat to steep."""

    cam: Vector  # gate and blades in turn, rising; empty where the runner has no blades to set
    flat_flow: float
    off_cam_loss: float
    lag: float  # s
    fastest: float  # 1/s
    dead_band: float
    backlash: float


@rare_kernel
def blade_speed(blades: Blades, gate_command: float, blade: float) -> float:
    """db/dt of the servo, in 1/s."""
    error = beyond_dead_band(polyline(blades.cam, gate_command) - blade, blades.dead_band)
    return clip(error / blades.lag, -blades.fastest, blades.fastest)


@kernel
def flow_area(blades: Blades, gate: float, blade: float) -> float:
    """The opening that the turbine's laws take in place of the gate."""
    return gate * (blades.flat_flow + (1.0 - blades.flat_flow) * blade)


@kernel
def area_on_cam(blades: Blades, gate: float) -> float:
    """``flow_area`` with the blades on cam. Without blades it is the gate."""
    if len(blades.cam) > 0:
        return flow_area(blades, gate, polyline(blades.cam, gate))
    return gate


@rare_kernel
def off_cam_share(blades: Blades, gate: float, blade: float) -> float:
    """The share of the rated torque that is lost at rated head."""
    gap = polyline(blades.cam, gate) - blade
    return blades.off_cam_loss * gap * gap
