"""The plant's equations as the controllers call them: compiled once, not at every use."""

import numpy as np

from fmus.compiled import subroutine
from fmus.integrator import Scratch
from fmus.plant.dynamics import Plant, advance_plant
from mpc_controller.schedule import PLANT_STEP_S


@subroutine
def advance_model(
    model: Plant,
    state: np.ndarray,
    gate: float,
    frequency: float,
    steps: int,
    scratch: Scratch,
    step: float = PLANT_STEP_S,
) -> None:
    """Advance a state of the controller's model by whole plant steps, each ``step`` s long."""
    for _ in range(steps):
        advance_plant(model, state, gate, frequency, step, scratch)
