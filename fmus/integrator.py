"""The integrator of every model. It steps the rates, between the discrete updates."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .declaration import Dynamics
from .kernel import Vector, absent, kernel, specialised

LONGEST_STEP_S = 0.004


class Scratch(NamedTuple):
    """Working space, which starts as zeros: a trial state, and the rates of four stages."""

    trial: Vector
    first: Vector
    second: Vector
    third: Vector
    fourth: Vector


def new_scratch(size: int) -> Scratch:
    """Working space for a state of this size."""
    return Scratch(*(np.zeros(size) for _ in Scratch._fields))


def integrator(dynamics: Dynamics) -> Callable[..., None]:
    """The model's kernel ``step(constants, state, inputs, duration, scratch)``."""
    sample, rates, weak_rates = dynamics.sample, dynamics.rates, dynamics.weak_rates
    settle, digital, singles = dynamics.settle, dynamics.digital, len(dynamics.states)
    common, moving, kind = dynamics.common, dynamics.moving, dynamics.constants
    move, finish = (absent, absent) if digital else _vector_steps(common, moving, singles, kind)

    def step(model: Any, state: Vector, inputs: Any, duration: float, scratch: Scratch) -> None:
        """Advance the state in place, with the inputs held, in steps that keep it stable.

        The method is Runge-Kutta 4, of which a digital model takes the first stage alone.
        The weak rates are evaluated once: in the step's middle, for all of the step.
        """
        trial, first = scratch.trial, scratch.first
        steps = max(1, math.ceil(duration / model.longest_step - 1e-9))
        h = duration / steps
        for _ in range(steps):
            sample(model, state, inputs, h)
            rates(model, state, inputs, first)
            if digital:
                for i in range(singles):
                    trial[i] = state[i]
                    state[i] += h * first[i]
            else:
                _, _, second, third, fourth = scratch
                for i in range(moving, singles):
                    trial[i] = state[i]
                move(model, trial, state, h / 2, first)
                rates(model, trial, inputs, second)
                move(model, trial, state, h / 2, second)
                rates(model, trial, inputs, third)
                weak_rates(model, trial, second, 3.0, third)
                move(model, trial, state, h, third)
                rates(model, trial, inputs, fourth)
                finish(model, state, h, scratch)
            settle(model, state, trial)

    return specialised(step, kind, inputs=dynamics.inputs)


@functools.cache
def evaluator(dynamics: Dynamics) -> Callable[..., None]:
    """The model's kernel ``whole_rates(constants, state, inputs, rate, scratch)``."""
    rates, weak_rates = dynamics.rates, dynamics.weak_rates

    def whole_rates(model: Any, state: Vector, inputs: Any, rate: Vector, scratch: Scratch) -> None:
        """Write the rate of every state, with the weak terms. That of a discrete one is zero."""
        rates(model, state, inputs, scratch.first)
        for i in range(len(state)):
            rate[i] = scratch.first[i]
        weak_rates(model, state, scratch.first, 1.0, rate)

    return specialised(whole_rates, dynamics.constants, inputs=dynamics.inputs)


def _vector_steps(
    common: int, moving: int, singles: int, kind: type
) -> tuple[Callable[..., None], ...]:
    """The two sums of a step. Each takes the single states in loops of a fixed length.

    The equations write those one by one, and a vectorised loop would have to wait for them.
    The states of parts that the model lacks are zero, in the trial state too.
    """

    def move(model: Any, trial: Vector, state: Vector, time: float, rate: Vector) -> None:
        for i in range(common):
            trial[i] = state[i] + time * rate[i]
        for i in range(common, moving):
            if i >= model.parts_end:
                break
            trial[i] = state[i] + time * rate[i]
        for i in range(len(state) - singles):
            trial[singles + i] = state[singles + i] + time * rate[singles + i]

    def finish(model: Any, state: Vector, h: float, scratch: Scratch) -> None:
        for i in range(common):
            _finish_one(state, h, scratch, i)
        for i in range(common, moving):
            if i >= model.parts_end:
                break
            _finish_one(state, h, scratch, i)
        for i in range(len(state) - singles):
            _finish_one(state, h, scratch, singles + i)

    return specialised(move, kind), specialised(finish, kind)


@kernel
def _finish_one(state: Vector, h: float, scratch: Scratch, i: int) -> None:
    """x + h·(k₁ + 2k₂ + 2k₃ + k₄)/6. The trial state keeps x."""
    trial, first, second, third, fourth = scratch
    trial[i] = state[i]
    state[i] += h / 6 * (first[i] + fourth[i] + 2.0 * (second[i] + third[i]))
