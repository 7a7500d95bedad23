"""The controllers that the MPC is compared with."""

import math
from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from mpc_controller.interface import Controller, Decision, Observation, Setup

from .compiled import MISSING_POWER, CompiledController
from .mpc.charge import Restorer, build_restorer, idle_restorer, restored_gate
from .rate_limiter import RateLimiter


class PassThrough(Controller):
    """``none``: the base case. The governor moves the gate, and the battery rests."""

    def decide(self, observation: Observation) -> Decision:
        return Decision(observation.governor_gate)


class Filter(NamedTuple):
    """The share of the gap that the gate closes in one tick, and the charge's restoring."""

    weight: float
    restorer: Restorer


class LowPass(CompiledController):
    """``lowpass``: the gate follows the governor through a first-order filter."""

    def __init__(self, setup: Setup) -> None:
        weight = 1 - math.exp(-2 * math.pi * setup.lowpass.cutoff_hz * setup.period_s)
        restorer = build_restorer(setup) if setup.lowpass.restore_charge else idle_restorer()
        super().__init__(setup, filter_gate, Filter(weight, restorer))


@kernel
def filter_gate(
    data: Filter, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """One step of a first-order filter. It arrives, rather than creeping on for ever."""
    now, wanted = exchange[0], restored_gate(data.restorer, exchange)
    gap = wanted - now.gate
    return wanted if abs(gap) < 1e-12 else now.gate + data.weight * gap, MISSING_POWER


class CompiledRateLimiter(CompiledController):
    """``rate-limiter`` as a kernel, for native FMUs. The controller itself is a Python example."""

    def __init__(self, setup: Setup, **options: float) -> None:
        super().__init__(setup, limit_rate, RateLimiter(setup, **options).reach)


@kernel
def limit_rate(
    reach: float, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """The governor's gate, within reach of the last."""
    now = exchange[0]
    return clip(now.governor_gate, now.gate - reach, now.gate + reach), MISSING_POWER
