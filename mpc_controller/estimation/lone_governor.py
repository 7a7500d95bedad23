"""The gate that the governor would ask for if the plant were alone.

Its rotor would swing differently. With power feedback it would also not miss the power that the
battery is short of, which shifts its gate for good.
"""

import math
from typing import NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.governor.dynamics import INTEGRAL, SETPOINT, STATE_SIZE, Governor, Inputs, step_governor
from fmus.governor.model import governor_for
from fmus.governor.parameters import GovernorParameters
from fmus.integrator import Scratch, new_scratch
from fmus.kernel import clip, kernel
from fmus.plant.state import GATE, SPEED
from mpc_controller.interface import Setup
from mpc_controller.schedule import steps_of_tick


class LoneGovernor(NamedTuple):
    """Settings and memory of the estimate."""

    governed: bool
    feels_shortfall: bool
    governor: Governor  # as it is
    linear: Governor  # without limits: it acts on the differences in speed and power
    step: float  # s, the plant's
    gap: np.ndarray  # its state, less that of the real governor
    scratch: Scratch


def build_lone_governor(setup: Setup) -> LoneGovernor:
    """The estimate at rest."""
    governor = setup.governor or governor_for(GovernorParameters(), setup.plant)
    linear = governor._replace(
        reference=0.0, dead_band=0.0, rate=math.inf, gate_min=-1.0, gate_max=1.0
    )
    governed = setup.governor is not None
    feels = governed and bool(governor.droop_on_power) and not setup.service.follows_droop
    if not feels:
        linear = linear._replace(rated_power=math.inf)
    return LoneGovernor(
        governed,
        feels,
        governor,
        linear,
        setup.step_s,
        np.zeros(STATE_SIZE),
        new_scratch(STATE_SIZE),
    )


@kernel
def lone_gate(
    lone: LoneGovernor, exchange: np.ndarray, move: float, unrealised: np.ndarray
) -> float:
    """Advance by one tick, in which the real governor has made this move."""
    now, governor, gap = exchange[0], lone.governor, lone.gap
    if not lone.governed:
        return now.governor_gate
    duration = steps_of_tick(now.tick, lone.step) * lone.step
    if not governor.gate_min < now.governor_gate < governor.gate_max:
        gap[SETPOINT] = gap[INTEGRAL] = 0.0
    elif -governor.closing_ratio < move / (0.9 * governor.rate * duration) < 1.0:
        speed = governor.rated_speed + unrealised[SPEED]
        inputs = Inputs(speed, 0.0, now.shortfall, 0.0)
        step_governor(lone.linear, gap, inputs, duration, lone.scratch)
    return clip(now.governor_gate + gap[SETPOINT], governor.gate_min, governor.gate_max)


@kernel
def forget_gap(lone: LoneGovernor) -> None:
    """Take the plant as it is for the plant alone."""
    for i in range(STATE_SIZE):
        lone.gap[i] = 0.0


@kernel
def gate_of_plant_alone(
    lone: LoneGovernor, exchange: np.ndarray, move: float, unrealised: np.ndarray
) -> float:
    """``lone_gate`` for a controller's forecast. It costs nothing until a shortfall is felt."""
    now = exchange[0]
    if lone.feels_shortfall and (now.shortfall != 0.0 or lone.gap[SETPOINT] != 0.0):
        return _after_shortfall(lone, exchange, move, unrealised)
    return now.governor_gate


@subroutine
def _after_shortfall(
    lone: LoneGovernor, exchange: np.ndarray, move: float, unrealised: np.ndarray
) -> float:
    if unrealised[GATE] == 0.0 and unrealised[SPEED] == 0.0:
        forget_gap(lone)
        return exchange[0].governor_gate
    return lone_gate(lone, exchange, move, unrealised)
