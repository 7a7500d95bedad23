"""The rows of a run's series in which the turbine stands still. They are not simulated."""

import functools

import numpy as np

from cosim.engines import chunk as columns
from cosim.scenario.signals import Signals
from fmus.plant.state import STATES, Inputs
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
    if not steps:
        return rows
    rows[:, 0], time_s = steps, np.array(steps) * PLANT_STEP_S
    nominal = plant.parameters.nominal_frequency_hz
    closed = functools.cache(plant.at_rest)
    states = np.array([closed(Inputs(0.0, nominal, **signals.held_at(time))) for time in time_s])
    heads, values = rows[:, 1 : 1 + len(plant.elements)], rows[:, 1 + len(plant.elements) :]
    heads[:] = states[:, plant.heads]
    values[:, columns.GRID_FREQUENCY] = np.interp(time_s, *signals.frequency)
    values[:, [columns.INLET_HEAD, columns.TURBINE_HEAD]] = heads[:, -1:]
    for name, (index, item) in STATES.slots.items():
        if item.recorded and (item.shown or name in signals.held):
            values[:, columns.SIGNALS.index(name)] = states[:, index]
    return rows
