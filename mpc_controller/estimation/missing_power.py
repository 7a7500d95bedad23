"""Estimates the power that a trimmed gate fails to deliver, with the nonlinear model.

Each tick, two copies of the model start from the measured state: one as it is, driven by the
trimmed gate, and one with the unrealised difference added, driven by the governor. Their gap
in power is the battery's set-point, and their gap in state is carried to the next tick. As both
start from a measurement, an error of the model scales only the difference, and cannot drift.
"""

import functools
from typing import NamedTuple

import numpy as np

from fmus.integrator import Scratch
from fmus.kernel import kernel
from fmus.plant.dynamics import Plant, electrical_power
from fmus.plant.generator import is_off_grid
from fmus.plant.model import PlantModel
from fmus.plant.state import GATE
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S, steps_of_tick

from .corrections import corrected
from .linear_model import SMALLEST_GATE
from .lone_governor import LoneGovernor, build_lone_governor, forget_gap, lone_gate
from .model_steps import advance_model

# After a trim the battery rests once its power has stayed this small for a wave's round trip.
REST_SHARE_OF_PEAK = 0.002
REST_POWER_W = 500.0
# The copies take steps of up to this length, in s. Only their difference counts.
TWIN_STEP_S = 0.0145

SETTLING = np.dtype([("active", "?"), ("peak", "f8"), ("quiet_s", "f8")], align=True)


class Twins(NamedTuple):
    """Settings and memory of the estimate."""

    model: Plant
    governor: LoneGovernor
    battery_lag: float
    rest_after: float
    step: float  # s, the plant's
    unrealised: np.ndarray
    trimmed: np.ndarray
    untrimmed: np.ndarray
    settling: np.ndarray
    first_head: int
    space: np.ndarray  # for the corrected model


def build_twins(setup: Setup) -> Twins:
    """The estimate at rest."""
    return Twins(
        _with_long_steps(setup.model),
        build_lone_governor(setup),
        setup.battery.response_time,
        rest_time(setup),
        setup.step_s,
        np.zeros(setup.model.size),
        np.zeros(setup.model.size),
        np.zeros(setup.model.size),
        np.zeros(1, SETTLING),
        setup.model.heads.start,
        np.zeros((2, setup.model.size)),
    )


@functools.lru_cache(maxsize=16)
def _with_long_steps(model: PlantModel) -> Plant:
    return PlantModel(model.parameters, max(model.step_s, TWIN_STEP_S)).constants


def rest_time(setup: Setup) -> float:
    """For how long the missing power must stay negligible before the battery rests, in s."""
    return max(2.0, 2 * setup.model.penstock_travel_time, setup.model.slow_period / 4)


@kernel
def comes_to_rest(settling: np.ndarray, trimming: bool, power: float, rest_after: float) -> bool:
    """Track an intervention, and tell when its after-effects have died away."""
    memory = settling[0]
    memory.peak = max(memory.peak, abs(power))
    quiet = not trimming and abs(power) < max(REST_SHARE_OF_PEAK * memory.peak, REST_POWER_W)
    memory.quiet_s = memory.quiet_s + CONTROL_PERIOD_S if quiet else 0.0
    memory.active = memory.quiet_s < rest_after
    if not memory.active:
        memory.peak = memory.quiet_s = 0.0
    return not memory.active


@kernel
def missing_power(
    twins: Twins, scratch: Scratch, exchange: np.ndarray, state: np.ndarray
) -> tuple[float, float]:
    """The battery's set-point in W and its ramp in W/s, for the tick that was just decided."""
    now = exchange[0]
    model = corrected(twins.model, now.corrections, twins.first_head, twins.space)
    frequency, governor_gate, gate = now.frequency, now.governor_gate, now.gate
    steps = steps_of_tick(now.tick, twins.step)
    trimmed, untrimmed, unrealised = twins.trimmed, twins.untrimmed, twins.unrealised
    # Off the grid or with a shut gate, the plant alone runs by itself. The least error taken over
    # from the other copy would close its breaker, or force a flow through that gate.
    stopped = untrimmed[GATE] < SMALLEST_GATE or is_off_grid(model.generator, untrimmed, frequency)
    by_itself = twins.settling[0].active and stopped
    for i in range(len(state)):
        trimmed[i] = state[i]
        untrimmed[i] = untrimmed[i] if by_itself else state[i] + unrealised[i]
    untrimmed_gate = lone_gate(twins.governor, exchange, now.governor_move, unrealised)
    first = _power_gap(twins, model, frequency)
    middle = last = first
    for part in (steps // 2, steps - steps // 2):
        advance_model(model, trimmed, gate, frequency, 1, scratch, part * twins.step)
        advance_model(model, untrimmed, untrimmed_gate, frequency, 1, scratch, part * twins.step)
        middle, last = last, _power_gap(twins, model, frequency)
    for i in range(len(state)):
        unrealised[i] = untrimmed[i] - trimmed[i]
    # The straight line nearest to the gap's course, led by the converter's lag.
    ramp = (last - first) / (steps * twins.step)
    sag = middle - first - ramp * (steps // 2) * twins.step
    power = first + sag / 2 + max(twins.battery_lag - twins.step / 2, 0.0) * ramp
    if comes_to_rest(twins.settling, gate != governor_gate, power, twins.rest_after):
        for i in range(len(state)):
            unrealised[i] = 0.0
        forget_gap(twins.governor)
        return 0.0, 0.0
    return power, ramp


@kernel
def _power_gap(twins: Twins, model: Plant, frequency: float) -> float:
    untrimmed = electrical_power(model, twins.untrimmed, frequency)
    return untrimmed - electrical_power(model, twins.trimmed, frequency)
