"""What a compiled controller is written with. Importing this module imports Numba."""

from fmus.battery.dynamics import state_of_charge
from fmus.compiled import subroutine
from fmus.kernel import clip, kernel
from fmus.plant.state import (
    ANGLE,
    BLADE,
    BLADE_PLAY,
    BREAKER_OPEN,
    FIRST_FLOW,
    GATE,
    GATE_PLAY,
    NEIGHBOUR_FLOW,
    NEIGHBOUR_GATE,
    NEIGHBOUR_SETTING,
    RESERVOIR,
    SPEED,
    TAILRACE_FLOW,
    TAILRACE_LEVEL,
    TANK_FLOW,
    TANK_LEVEL,
)
from mpc_controller.controllers.compiled import MISSING_POWER, NEEDS_PYTHON, CompiledController
from mpc_controller.exchange import EXCHANGE, battery_range, head_at

__all__ = [
    "ANGLE",
    "BLADE",
    "BLADE_PLAY",
    "BREAKER_OPEN",
    "EXCHANGE",
    "FIRST_FLOW",
    "GATE",
    "GATE_PLAY",
    "MISSING_POWER",
    "NEEDS_PYTHON",
    "NEIGHBOUR_FLOW",
    "NEIGHBOUR_GATE",
    "NEIGHBOUR_SETTING",
    "RESERVOIR",
    "SPEED",
    "TAILRACE_FLOW",
    "TAILRACE_LEVEL",
    "TANK_FLOW",
    "TANK_LEVEL",
    "CompiledController",
    "battery_range",
    "clip",
    "head_at",
    "kernel",
    "state_of_charge",
    "subroutine",
]
