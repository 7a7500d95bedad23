"""The rows of a run's series in which the turbine stands still. They are not simulated."""

import numpy as np

from cosim.engines import chunk as columns
from cosim.scenario.signals import Signals
from fmus.plant.state import TAILRACE_LEVEL, TANK_LEVEL
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .thinning import BUCKETS


def resting_rows(models: Models, signals: Signals) -> np.ndarray:
    """As a ``RowKeeper`` has them: a closed gate, rotor and battery at rest, static heads."""
    plant, every = models.plant, int(signals.record_s / PLANT_STEP_S / BUCKETS) + 1
    steps = [
        step
        for first, length in signals.operation.standstills
        for step in (first, *range(first + 1, first + length - 1, every), first + length - 1)
    ]
    rows = np.zeros((len(steps), 1 + len(plant.elements) + len(columns.SIGNALS) + 1))
    if steps:
        state, values = plant.steady_state(0.0), rows[:, 1 + len(plant.elements) :]
        rows[:, 0], rows[:, 1 : 1 + len(plant.elements)] = steps, state[plant.heads]
        values[:, columns.GRID_FREQUENCY] = np.interp(rows[:, 0] * PLANT_STEP_S, *signals.frequency)
        values[:, [columns.INLET_HEAD, columns.TURBINE_HEAD]] = state[plant.heads][-1]
        values[:, columns.SURGE_LEVEL] = state[TANK_LEVEL]
        values[:, columns.TAILRACE_SURGE] = state[TAILRACE_LEVEL]
    return rows
