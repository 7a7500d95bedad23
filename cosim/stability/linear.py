"""Linear models of the declared models, joined as the wiring says."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cosim.grid.dynamics import Grid
from cosim.grid.model import GridParameters, calm_grid
from cosim.wiring import MODELS, sources
from fmus.declaration import Slots, quantities
from fmus.governor.dynamics import Governor
from fmus.governor.model import governor_state
from fmus.linear import jacobian
from fmus.plant.model import PlantModel
from fmus.plant.state import state_slots
from mpc_controller.estimation.linear_model import plant_jacobian
from mpc_controller.schedule import CONTROL_PERIOD_S, PLANT_STEP_S

# The governor's gate waits for a step, and is then held for a tick: half a period in all.
DELAYS_S = {"sampled_gate": PLANT_STEP_S, "held_gate": CONTROL_PERIOD_S / 2 - PLANT_STEP_S}


class StateSpace(NamedTuple):
    """dx/dt = A·x + B·u and y = C·x + D·u, for deviations from a steady state, in SI units."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    states: list[str]
    inputs: list[str]
    outputs: list[str]


def governed_plant(
    plant: PlantModel, governor: Governor, gate: float, grid: GridParameters | None = None
) -> StateSpace:
    """Plant and governor at this opening. A ``grid`` closes the loop around them.

    Each name starts with its part's, as in ``plant.gate``.
    """
    parts = {"plant": plant_part(plant, gate), "governor": _governor_part(governor)}
    parts["splitter"] = _splitter_part()
    if grid is not None:
        parts["grid"] = grid_part(calm_grid(grid, plant.parameters.nominal_frequency_hz))
    return _joined(parts)


def plant_part(plant: PlantModel, gate: float) -> StateSpace:
    """The plant at this opening, without its play and its limits."""
    return _declared("plant", plant_jacobian(plant, gate), state_slots(plant.parameters))


@functools.lru_cache(maxsize=8)
def _governor_part(governor: Governor) -> StateSpace:
    """The governor without its dead band and its limits, which leaves it linear everywhere."""
    model = MODELS["governor"]
    free = governor._replace(reference=0.0, dead_band=0.0, gate_min=-math.inf, gate_max=math.inf)
    inputs = model.inputs(free.rated_speed, 0.0, 0.0, 0.0)
    slopes = jacobian(model, free, governor_state(free, 0.0, 0.0), inputs)
    return _declared("governor", slopes, model.states.slots)


def grid_part(grid: Grid) -> StateSpace:
    """The grid, which is linear."""
    model = MODELS["grid"]
    state, inputs = np.zeros(len(model.states)), model.inputs(0.0, 0.0, 0.0)
    slopes = jacobian(model, grid, state, inputs)
    return _declared("grid", slopes, model.states.slots)


def _splitter_part() -> StateSpace:
    """It hands the governor's gate on with a delay, as two lags, and adds ``gate_trim`` to it."""
    first, second = (1 / lag for lag in DELAYS_S.values())
    a, b = np.array([[-first, 0.0], [second, -second]]), np.array([[first, 0.0], [0.0, 0.0]])
    c = d = np.array([[0.0, 1.0]])
    return StateSpace(a, b, c, d, [*DELAYS_S], ["gate_setpoint", "gate_trim"], ["gate_command"])


def _joined(parts: Mapping[str, StateSpace]) -> StateSpace:
    """The parts as one model.

    Its inputs are those that no part feeds. States that none of them moves are left out, such as
    the gate of units that hold it, and so are inputs that move nothing.
    """
    from scipy.linalg import block_diag

    a, b, c, d = (block_diag(*(part[i] for part in parts.values())) for i in range(4))
    states, inputs, outputs = (
        [f"{key}.{name}" for key, part in parts.items() for name in part[i]] for i in range(4, 7)
    )
    feeds = np.zeros((len(inputs), len(outputs)))
    for key, part in parts.items():
        for name, source in sources(key, part.inputs, outputs).items():
            feeds[inputs.index(f"{key}.{name}"), outputs.index(source)] = 1.0
    free = np.flatnonzero(~feeds.any(axis=1))
    # Each output over the states and the free inputs. No loop is algebraic, so this comes to rest.
    direct = seen = np.hstack([c, d[:, free]])
    for _ in parts:
        seen = direct + d @ feeds @ seen
    rates = np.hstack([a, b[:, free]]) + b @ feeds @ seen

    size = len(states)
    moves = rates[:, size:].any(axis=1)
    for _ in states:
        moves |= rates[:, :size][:, moves].any(axis=1)
    x, u = np.flatnonzero(moves), np.flatnonzero(np.vstack([rates, seen])[:, size:].any(axis=0))
    y = np.flatnonzero(seen[:, np.append(x, size + u)].any(axis=1))
    matrices = rates[x][:, x], rates[x][:, size + u], seen[y][:, x], seen[y][:, size + u]
    return StateSpace(*matrices, _at(states, x), _at(inputs, free[u]), _at(outputs, y))


def _declared(part: str, slopes: np.ndarray, slots: Slots) -> StateSpace:
    """From a ``jacobian``, without what is discrete. The shown states are outputs too."""
    model = MODELS[part]
    size = len(slopes) - len(model.outputs._fields)
    moving = {name: index for name, (index, item) in slots.items() if not item.discrete}
    inputs = enumerate(quantities(model.inputs).items(), start=size)
    smooth = {name: column for column, (name, item) in inputs if not item.discrete}
    shown = [name for name in moving if slots[name][1].shown]
    seen = np.vstack([slopes[size:], np.eye(size, slopes.shape[1])[[moving[i] for i in shown]]])
    x, u = list(moving.values()), list(smooth.values())
    matrices = slopes[x][:, x], slopes[x][:, u], seen[:, x], seen[:, u]
    return StateSpace(*matrices, list(moving), list(smooth), [*model.outputs._fields, *shown])


def _at(names: list[str], positions: Any) -> list[str]:
    return [names[position] for position in positions]
