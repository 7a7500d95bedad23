"""The MPC that one would install: smooth, harmless, and aware of the battery's limits."""

from collections.abc import Callable

import numpy as np

from fmus.kernel import kernel
from mpc_controller.controllers.compiled import MISSING_POWER, CompiledController
from mpc_controller.estimation.observer import noise_margin
from mpc_controller.interface import Controller, Decision, Observation, Setup

from .base import Mpc
from .charge import Restorer, build_restorer, restored_gate
from .problem import Design

LOOKAHEAD_S = 2.0
KNOT_SPACING = 5
LIMIT_SHARE = 0.99
COMPILED_STEPS = 40


class SmoothMpc(Mpc):
    """``mpc``: the guard behind the governor's gate, with a bias that restores the charge.

    A QP goes to ``mpc.solver`` if ``compiled_steps`` from the last active set do not solve it.
    """

    def __init__(
        self, setup: Setup, shortcut: bool = True, compiled_steps: int = COMPILED_STEPS
    ) -> None:
        if not (isinstance(compiled_steps, int) and 0 <= compiled_steps <= 10_000):
            raise ValueError(f"compiled_steps must be 0 to 10000, not {compiled_steps!r}")
        design = guard_design(setup)._replace(compiled_steps=int(compiled_steps))
        leader = CompiledController(setup, _restoring, build_restorer(setup))
        super().__init__(setup, design, leader, shortcut)


def guard_design(setup: Setup) -> Design:
    """The MPC as it stands behind ``mpc``, ``mpc-wear`` and any controller under ``mpc.guard``."""
    return Design(
        as_published=False,
        smoothing=setup.mpc.smoothing,
        lookahead_s=LOOKAHEAD_S,
        knot_spacing=KNOT_SPACING,
        limit_share=LIMIT_SHARE - noise_margin(setup),
        service_first=setup.mpc.priority == "service",
        compiled_steps=COMPILED_STEPS,
    )


def guard_for(
    setup: Setup, controller: Controller, ask: Callable[[Observation], Decision]
) -> Mpc | None:
    """The MPC that ``mpc.guard`` puts behind this controller, unless it ends in that already."""
    has_one = isinstance(controller, Mpc) and controller.planner.guarded
    if not setup.mpc.guard or (has_one and type(controller).decide is Mpc.decide):
        return None
    return Mpc(setup, guard_design(setup), controller, ask=ask)


@kernel
def _restoring(
    restorer: Restorer, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    return restored_gate(restorer, exchange), MISSING_POWER
