"""Whether a closed loop's grid is heavy enough for the step at which it meets the generator."""

import math

import numpy as np

from cosim.grid.model import MOST_INERTIA_S, GridParameters, calm_grid
from fmus.linear import held_step
from fmus.parameters import ParameterError
from fmus.plant.model import PlantModel
from mpc_controller.schedule import PLANT_STEP_S

from .linear import StateSpace, grid_part, plant_part
from .modes import FASTEST_HZ, STILL


def refuse_light_grid(plant: PlantModel, grid: GridParameters) -> None:
    """Raise an InputError unless the exchange would be stable with half of the grid's inertia.

    Each side holds the other's value for a step. A light grid then swings against the rotor, ever
    wider, which no real one does.
    """
    own = plant_part(plant, plant.parameters.initial_gate)
    other = calm_grid(grid, plant.parameters.nominal_frequency_hz)
    inertia_s = grid.inertia_constant_s
    while _swings(own, grid_part(other._replace(inertia_constant=inertia_s / 2))):
        inertia_s *= 2
        if inertia_s > MOST_INERTIA_S:
            break
    if inertia_s > grid.inertia_constant_s:
        fix = f"it to {inertia_s:.3g}" if inertia_s <= MOST_INERTIA_S else "grid.size_mw"
        raise ParameterError(
            "grid.inertia_constant_s",
            f"is too small for a closed loop of {grid.size_mw:g} MW: grid and generator exchange"
            f" their values every {PLANT_STEP_S * 1e3:g} ms, and would swing against each other."
            f" Raise {fix}.",
        )


def _swings(plant: StateSpace, grid: StateSpace) -> bool:
    """Whether a fast swing grows. The state is the plant's, the grid's, and the last power."""
    size, frequency = len(plant.A), grid.C[grid.outputs.index("grid_frequency")]
    power, fed = plant.outputs.index("power"), plant.inputs.index("grid_frequency")
    loop = np.zeros((size + len(grid.A) + 1,) * 2)
    loop[:size, :size], drive = held_step(plant.A, plant.B[:, fed], PLANT_STEP_S)
    loop[:size, size:-1] = np.outer(drive, frequency)
    surplus = grid.B[:, grid.inputs.index("power")]
    loop[size:-1, size:-1], loop[size:-1, -1] = held_step(grid.A, surplus, PLANT_STEP_S)
    loop[-1] = plant.C[power] @ loop[:size]
    loop[-1, size:-1] += plant.D[power, fed] * frequency
    factors = np.linalg.eigvals(loop)
    fast = np.abs(np.angle(factors)) > 2 * math.pi * FASTEST_HZ * PLANT_STEP_S
    return bool(np.any(fast & (np.abs(factors) > 1 + STILL * PLANT_STEP_S)))
