"""Linear models: the slopes of any declared model by backward differences, and the exact step."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import expm

from .declaration import Dynamics, quantities
from .integrator import Scratch, evaluator, new_scratch
from .kernel import Vector, specialised
from .tuples import gathered

# A value is nudged by this share of its size, or of the least size that its unit has.
NUDGE = 1e-7
LEAST_SIZE, LEAST_SIZES = 0.1, {"W": 1e6}


def jacobian(
    dynamics: Dynamics,
    constants: Any,
    state: np.ndarray,
    inputs: Any,
    sweep: Callable[..., None] | None = None,
) -> np.ndarray:
    """The derivatives of the rates and then the outputs, by the states and then the inputs.

    A discrete state that ``sample`` sets follows at once. ``sweep`` is the model's ``sweeper``,
    where that is compiled.
    """
    size, point = len(state), np.append(state, inputs)
    units = (item.unit for item in quantities(dynamics.inputs).values())
    least = [LEAST_SIZE] * size + [LEAST_SIZES.get(unit, LEAST_SIZE) for unit in units]
    nudges = NUDGE * np.maximum(np.abs(point), least)
    points = np.vstack([point, point - np.diag(nudges)])
    results = np.zeros((len(points), size + len(dynamics.outputs._fields)))
    places = dynamics.inputs(*range(size, len(point)))
    (sweep or sweeper(dynamics))(constants, new_scratch(size), places, points, results)
    return np.ascontiguousarray((results[0] - results[1:]).T / nudges)


def held_step(a: np.ndarray, b: np.ndarray, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The exact step x ← F·x + G·u of dx/dt = A·x + B·u, with u held. G has the shape of B."""
    top = np.column_stack([a, b])
    size, width = top.shape
    whole = expm(np.vstack([top, np.zeros((width - size, width))]) * step_s)
    return whole[:size, :size].copy(), whole[:size, size:].reshape(b.shape).copy()


@functools.cache
def sweeper(dynamics: Dynamics) -> Callable[..., None]:
    """The model's kernel that writes its rates and outputs at each of many points."""
    sample, whole_rates, observe = dynamics.sample, evaluator(dynamics), dynamics.observe

    def sweep(model: Any, scratch: Scratch, places: Any, points: Vector, results: Vector) -> None:
        state = scratch.trial
        for row in range(len(points)):
            inputs = gathered(places, points[row])
            for i in range(len(state)):
                state[i] = points[row, i]
            sample(model, state, inputs, math.inf)  # all the time that a rate limit needs
            whole_rates(model, state, inputs, results[row], scratch)
            outputs = observe(model, state, inputs)
            for i in range(len(outputs)):
                results[row, len(state) + i] = outputs[i]

    return specialised(sweep, dynamics.constants)
