"""The MPC without Python: its linear models come from a table, and no solver stands behind it.

The grid of openings has about a hundred models. They differ mainly in how the turbine reflects a
wave, so each line of their matrices is stored as a weighted sum of a few shapes.
"""

import math
from typing import NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.errors import InputError
from fmus.kernel import kernel
from fmus.plant.state import GATE
from mpc_controller.estimation.corrections import on_grid
from mpc_controller.estimation.linear_model import GATE_RATIO, grid_place
from mpc_controller.estimation.observer import uses_observer

from .base import Mpc
from .decision import decide_gate, hold_gate
from .planner import LINEARISATION, NOTHING, SOLUTION, Planner

# No entry of a line is further than this from the exact one, over the line's largest.
TOLERANCE = 1e-5
# The exact models must fit into memory at export, and their table into a C compiler.
MOST_VALUES = 50_000_000
# With no solver behind it, the compiled one gets this many times its steps. In 150 drawn events
# none needed over 100 steps.
MORE_STEPS = 5
_FIELDS = ("gate_low", "gate_high", "gate_unit", "one_way")


class Shapes(NamedTuple):
    """One matrix of the planner, at each opening."""

    target: np.ndarray
    shapes: np.ndarray
    lines: np.ndarray  # the target's line to which each shape belongs
    weights: np.ndarray  # a line for each opening, a column for each shape


class TabulatedMpc(NamedTuple):
    """What ``decide_from_table`` works on."""

    planner: Planner
    matrices: tuple[Shapes, Shapes, Shapes, Shapes, Shapes, Shapes, Shapes, Shapes, Shapes]
    numbers: np.ndarray  # a line for each opening: its range, the gate's unit, and ``one_way``
    fallbacks: np.ndarray  # one value: the ticks on which a QP was not solved


def tabulate(mpc: Mpc, planner: Planner, fallbacks: np.ndarray) -> TabulatedMpc:
    """Linearise at every opening. ``planner`` is the MPC's, with its leader linked."""
    if uses_observer(mpc.setup) or mpc.setup.model is not mpc.setup.plant:
        raise InputError(
            "The MPC has no native form with mpc.model or with an observer, which pressure noise"
            " turns on. Export it without --native, or set mpc.observer=false, with no mpc.model."
        )
    if not planner.most_steps:
        raise InputError("A native MPC has only the compiled solver. Remove compiled_steps = 0.")
    screen, ratings, places = planner.screen, planner.ratings, range(grid_place(0.0) + 1)
    arrays = [screen.effects, screen.largest_effects, planner.qps[0].columns, planner.trend]
    arrays += [planner.fade, ratings.by_fade, ratings.by_retreat, ratings.by_bias]
    targets = [np.atleast_2d(item) for item in (*arrays, ratings.reserve_s)]
    if len(places) * sum(item.size for item in targets) > MOST_VALUES:
        raise InputError(
            "The MPC's linear models are too large for a native FMU. Lower plant.elements or"
            " mpc.horizon_s."
        )
    stacks, numbers = [np.zeros((len(places), *item.shape)) for item in targets], []
    before = planner.memory.copy()
    for place in places:
        mpc.relinearise(GATE_RATIO**-place, on_grid(None))
        numbers.append([float(planner.memory[name][0]) for name in _FIELDS])
        for stack, target in zip(stacks, targets, strict=True):
            stack[place], target[:] = target, 0.0
    # Only a leader that sets the battery's power needs the linear estimate, and none is native.
    planner.memory[:], planner.linear_power.step[:] = before, 0.0
    matrices: tuple = tuple(map(_shapes, targets, stacks))  # type: ignore[type-arg]
    planner = planner._replace(most_steps=MORE_STEPS * planner.most_steps)
    return TabulatedMpc(planner, matrices, np.array(numbers), fallbacks)


def _shapes(target: np.ndarray, stack: np.ndarray) -> Shapes:
    shapes, lines, weights = [], list[int](), []
    for line in range(len(target)):
        sizes = np.abs(stack[:, line]).max(axis=1, initial=0.0, keepdims=True)
        rest = stack[:, line] / np.where(sizes > 0, sizes, 1.0)
        left, values, right = np.linalg.svd(rest, full_matrices=False)
        for weight, shape in zip((left * values).T, right, strict=True):
            if np.abs(rest).max() <= TOLERANCE:
                break
            rest -= np.outer(weight, shape)
            shapes.append(shape)
            lines.append(line)
            weights.append(weight * sizes[:, 0])
    return Shapes(
        target,
        np.array(shapes, np.float32).reshape(len(lines), target.shape[1]),
        np.array(lines, np.int64),
        np.array(weights, np.float32).reshape(len(lines), len(stack)).T.copy(),
    )


@subroutine
def decide_from_table(
    mpc: TabulatedMpc, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """``decide_gate``, with an answer to each request. It makes at most two in a tick."""
    memory, gate, power = mpc.planner.memory[0], math.nan, math.nan
    for _ in range(3):
        gate, power = decide_gate(mpc.planner, exchange, state, unrealised)
        if memory.request == LINEARISATION:
            _look_up(mpc, grid_place(state[GATE]))
        elif memory.request == SOLUTION:
            mpc.fallbacks[0] += 1.0
            memory.solved_at[memory.stage] = exchange[0].tick  # the next tick goes on from there
            hold_gate(mpc.planner.memory, exchange[0].gate)
        else:
            break
    return gate, power


@kernel
def _look_up(mpc: TabulatedMpc, place: int) -> None:
    for matrix in mpc.matrices:
        values = matrix.target.reshape(-1)
        for i in range(len(values)):
            values[i] = 0.0
        for k in range(len(matrix.lines)):
            line, shape = matrix.target[matrix.lines[k]], matrix.shapes[k]
            weight = matrix.weights[place, k]
            for i in range(len(line)):
                line[i] += weight * shape[i]
    memory, numbers = mpc.planner.memory[0], mpc.numbers[place]
    memory.gate_low, memory.gate_high, memory.gate_unit = numbers[0], numbers[1], numbers[2]
    memory.one_way, memory.request = numbers[3] != 0.0, NOTHING
