"""Predicts the heads, and proves on most ticks that the governor's gate can pass.

The predicted heads are ``heads now + effects.T @ drivers``. The drivers are the nonlinear
model's rates of change now, the gate's expected further move, and the last trim, which fades.
A cheap bound on that sum settles most ticks; the sum itself settles most of the rest.
"""

from typing import NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.integrator import Scratch
from fmus.kernel import clip, kernel
from fmus.plant.dynamics import Plant, plant_rates
from fmus.plant.state import GATE
from mpc_controller.estimation.corrections import corrected
from mpc_controller.estimation.observer import uses_observer
from mpc_controller.exchange import head_at
from mpc_controller.interface import Setup

from .active_set import add_product


class Screen(NamedTuple):
    """What a prediction needs. The MPC fills in the linearisation."""

    first_head: int
    gate_min: float
    gate_max: float
    model: Plant
    space: np.ndarray  # for the corrected model
    scratch: Scratch
    nominal: np.ndarray
    limits: np.ndarray  # the half-widths that the plan may use
    band: np.ndarray  # two rows: each element's lowest and highest deviation
    clear: np.ndarray  # the same, narrowed to where no row of a QP can bind
    rate_offset: np.ndarray  # the model's rates in the plant's steady state
    drivers: np.ndarray
    effects: np.ndarray  # one row per driver; one column per sample and element
    largest_effects: np.ndarray  # the same, as the largest size over the samples
    margin: np.ndarray
    deviations: np.ndarray  # predicted distance from the nominal heads


def build_screen(setup: Setup, samples: int, limit_share: float) -> Screen:
    """A screen with room for this many samples of the horizon, and no linearisation yet."""
    model, limits = setup.model, setup.head_limits * limit_share
    size, elements, offset = model.size, len(limits), np.zeros(model.size)
    if model is not setup.plant and not uses_observer(setup):
        # A wrong model sees motion in the plant's steady state. That part is no motion.
        state, frequency = setup.initial_state, setup.initial_frequency
        plant_rates(model.constants, state, state[GATE], frequency, offset, model.scratch())
    return Screen(
        first_head=model.heads.start,
        gate_min=setup.governor.gate_min if setup.governor else 0.0,
        gate_max=setup.governor.gate_max if setup.governor else 1.0,
        model=model.constants,
        space=np.zeros((2, size)),
        scratch=model.scratch(),
        nominal=setup.nominal_heads.copy(),
        limits=limits,
        band=np.array([-limits, limits]),
        clear=np.array([-limits, limits]),
        rate_offset=offset,
        drivers=np.zeros(size + 2),
        effects=np.zeros((size + 2, samples * elements)),
        largest_effects=np.zeros((size + 2, elements)),
        margin=np.zeros(elements),
        deviations=np.zeros(samples * elements),
    )


@kernel
def find_drivers(
    screen: Screen,
    exchange: np.ndarray,
    state: np.ndarray,
    gate: float,
    further_move: float,
    trim: float,
) -> None:
    """Set ``screen.drivers`` for a command of this gate, which is expected to move on."""
    now, drivers, size = exchange[0], screen.drivers, len(state)
    model = corrected(screen.model, now.corrections, screen.first_head, screen.space)
    plant_rates(model, state, gate, now.frequency, drivers, screen.scratch)
    for i in range(size):
        drivers[i] -= screen.rate_offset[i]
    drivers[GATE] = (gate - state[GATE]) / model.hydraulics.servo_time
    drivers[size] = clip(gate + further_move, screen.gate_min, screen.gate_max) - gate
    drivers[size + 1] = trim


@kernel
def bound_holds(screen: Screen, state: np.ndarray) -> bool:
    """The triangle inequality, with each driver's largest effect over the horizon."""
    margin, elements = screen.margin, len(screen.margin)
    for i in range(elements):
        deviation = head_at(state, screen.first_head, i) - screen.nominal[i]
        margin[i] = min(deviation - screen.clear[0, i], screen.clear[1, i] - deviation)
    for driver in range(len(screen.drivers)):
        size = abs(screen.drivers[driver])
        if size != 0.0:
            for i in range(elements):
                margin[i] -= size * screen.largest_effects[driver, i]
    holds = True
    for i in range(elements):
        holds &= margin[i] > 1e-9
    return holds


@kernel
def prediction_holds(screen: Screen) -> bool:
    """Whether ``screen.deviations`` stay clear."""
    holds, elements = True, len(screen.limits)
    for start in range(0, len(screen.deviations), elements):
        sample = screen.deviations[start:]
        for i in range(elements):
            holds &= (screen.clear[0, i] <= sample[i]) & (sample[i] <= screen.clear[1, i])
    return holds


@subroutine
def predict(screen: Screen, state: np.ndarray, deviations: np.ndarray) -> None:
    """The heads over the horizon, from this state and its drivers."""
    elements = len(screen.limits)
    for start in range(0, len(deviations), elements):
        sample = deviations[start:]
        for i in range(elements):
            sample[i] = head_at(state, screen.first_head, i) - screen.nominal[i]
    add_product(screen.effects, screen.drivers, deviations)
