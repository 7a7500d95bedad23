"""The horizon, and how the heads respond over it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from fmus.plant.model import PlantModel
from mpc_controller.estimation.linear_model import LinearModel, linearise
from mpc_controller.schedule import CONTROL_PERIOD_S

SHORTEST_HORIZON_S = 2.0
# The responses take memory for every tick ahead. Assumed: no real waterway needs more than this.
LONGEST_HORIZON_S = 900.0
# The fine part has a sample per tick, up to this many; the tail covers the slow oscillation.
MOST_FINE_SAMPLES = 100
TAIL_SAMPLES = 12
TAIL_SHARE_OF_PERIOD = 0.4


class Horizon(NamedTuple):
    """The ticks ahead at which heads are checked. The first ``fine`` follow the water hammer."""

    ticks: tuple[int, ...]
    fine: int


class Response(NamedTuple):
    """Linear responses at the horizon's samples. Head rows run over samples, then elements.

    The plan has one gate command per sample, with straight lines between them.
    """

    linear: LinearModel
    head_by_rate: np.ndarray
    head_by_plan: np.ndarray


def horizon_for(model: PlantModel, horizon_s: float | None) -> Horizon:
    """Every tick for a wave's round trip; with a tunnel, a coarse tail beyond it."""
    seconds = horizon_s or max(SHORTEST_HORIZON_S, 2 * model.penstock_travel_time)
    last = math.ceil(min(seconds, LONGEST_HORIZON_S) / CONTROL_PERIOD_S - 1e-6)
    growth = np.linspace(0, 1, min(last, MOST_FINE_SAMPLES)) ** 2
    fine = np.arange(1, len(growth) + 1) + np.round(growth * (last - len(growth))).astype(int)
    end = min(TAIL_SHARE_OF_PERIOD * model.slow_period, LONGEST_HORIZON_S) / CONTROL_PERIOD_S
    tail = np.geomspace(last, end, TAIL_SAMPLES + 1) if end > last else np.zeros(0)
    return Horizon(tuple(np.union1d(fine, np.round(tail).astype(int)).tolist()), len(fine))


def interpolation(at: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The matrix that interpolates linearly from values at the knots."""
    return np.array([np.interp(at, knots, unit) for unit in np.eye(len(knots))]).T


@functools.lru_cache(maxsize=4)
def _plan_by_tick(horizon: Horizon) -> np.ndarray:
    return interpolation(np.arange(1, horizon.ticks[-1] + 1), np.array(horizon.ticks))


def respond(model: PlantModel, gate: float, horizon: Horizon) -> Response:
    """The responses around the steady state at this opening."""
    linear, plan = linearise(model, gate), _plan_by_tick(horizon)
    outputs = np.eye(model.size)[model.heads]
    # Row k of the impulse response is the effect of a command k ticks earlier.
    impulse, effect = np.empty((len(plan), model.size)), linear.command
    for k in range(len(plan)):
        impulse[k], effect = effect, linear.transition @ effect
    impulse = impulse @ outputs.T
    by_plan = np.array([impulse[tick - 1 :: -1].T @ plan[:tick] for tick in horizon.ticks])

    by_rate, drifted = [], np.zeros_like(outputs)
    for gap in np.diff(horizon.ticks, prepend=0):
        transition, drift = _several_ticks(linear, int(gap))
        drifted, outputs = drifted + outputs @ drift, outputs @ transition
        by_rate.append(drifted)
    return Response(
        linear=linear,
        head_by_rate=np.vstack(by_rate),
        head_by_plan=by_plan.reshape(-1, len(horizon.ticks)),
    )


def _several_ticks(linear: LinearModel, ticks: int) -> tuple[np.ndarray, np.ndarray]:
    """Transition and drift over several ticks, by repeated squaring."""
    if ticks == 1:
        return linear.transition, linear.drift
    transition, drift = _several_ticks(linear, ticks // 2)
    transition, drift = transition @ transition, drift + transition @ drift
    if ticks % 2:
        return transition @ linear.transition, drift + transition @ linear.drift
    return transition, drift
