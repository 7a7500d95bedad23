"""The controller of Cassano and Sossan, as published."""

import numpy as np

from fmus.kernel import kernel
from mpc_controller.controllers.compiled import CompiledController
from mpc_controller.interface import Setup

from .base import Mpc
from .problem import Design


class PaperMpc(Mpc):
    """``mpc-paper``: the least trim under a persistent forecast, and a linear torque estimate."""

    def __init__(self, setup: Setup, shortcut: bool = True) -> None:
        design = Design(
            as_published=True,
            smoothing=0.0,
            lookahead_s=0.0,
            knot_spacing=1,
            limit_share=1.0,
            service_first=False,
            compiled_steps=0,
        )
        super().__init__(setup, design, CompiledController(setup, _governor, 0.0), shortcut)


@kernel
def _governor(
    power: float, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """With a power of its own, the MPC adds the linear estimate for its trim."""
    return exchange[0].governor_gate, power
