"""When the unit runs, stands still and pumps, by its schedule.

Only the running times are simulated. The turbine stands still in all the others.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpc_controller.schedule import PLANT_STEP_S, STEPS_PER_TICK_PAIR

# First step and steps of each part of a record.
Stretches = tuple[tuple[int, int], ...]

# Assumed: no unit stops for this long or less, so such a zero is a set-point like any other.
LONGEST_DIP_S = 10.0
_SAMPLES = 20_000


class Operation(NamedTuple):
    """The schedule's course within a record. Without a schedule the unit always runs."""

    standstills: Stretches = ()  # with the pumping
    pumping_s: float = 0.0
    starts: int = 0
    stops: int = 0
    loads_mw: np.ndarray = np.zeros(0)  # the set-point at even steps of the running time

    @property
    def standstill_s(self) -> float:
        """For how long the turbine stands still."""
        return seconds_of(self.standstills)


def seconds_of(stretches: Stretches) -> float:
    """Their time together."""
    return round(sum(steps for _, steps in stretches) * PLANT_STEP_S, 6)


def on_steps(spans: Sequence[tuple[float, float]]) -> Stretches:
    """Spans in s as stretches that a run can start on. One that is too short is left out."""
    pair, stretches = STEPS_PER_TICK_PAIR, []
    for start_s, end_s in spans:
        first = math.ceil(start_s / (pair * PLANT_STEP_S) - 1e-6) * pair
        steps = math.floor(end_s / PLANT_STEP_S + 1e-4) - first
        stretches += [(first, steps)] * (steps >= pair)
    return tuple(stretches)


def spans_below(time_s: np.ndarray, power: np.ndarray, level: float = 0.0) -> np.ndarray:
    """Start and end of each time in which a schedule is at or below a level. Its ends hold."""
    low = power <= level
    at = np.flatnonzero(low[1:] != low[:-1])
    edges = time_s[at] + np.diff(time_s)[at] * (level - power[at]) / np.diff(power)[at]
    return np.r_[[-math.inf] * int(low[0]), edges, [math.inf] * int(low[-1])].reshape(-1, 2)


def operated(
    covered: Stretches, time_s: np.ndarray, power_mw: np.ndarray
) -> tuple[Stretches, Operation]:
    """The parts of the ``covered`` stretches in which a schedule runs the unit, and the rest."""
    idle = spans_below(time_s, power_mw)
    idle = idle[idle[:, 1] - idle[:, 0] > LONGEST_DIP_S]
    busy = np.r_[-math.inf, idle.ravel(), math.inf].reshape(-1, 2)
    running, standstills = (on_steps([*_within(spans, covered)]) for spans in (busy, idle))
    pumping = _within(spans_below(time_s, power_mw, -1e-9), standstills)
    ends = np.array([(first, first + steps) for first, steps in covered]).ravel() * PLANT_STEP_S
    # An edge lies inside a stretch if an odd number of the stretches' ends come before it.
    inside = (np.searchsorted(ends, idle - 0.1) % 2) * (np.searchsorted(ends, idle + 0.1) % 2)
    stops, starts = inside.sum(axis=0).tolist()
    loads = np.interp(_even_times(running), time_s, power_mw) if running else np.zeros(0)
    return running, Operation(standstills, sum(b - a for a, b in pumping), starts, stops, loads)


def _within(spans: np.ndarray, stretches: Stretches) -> Iterator[tuple[float, float]]:
    for first, steps in stretches:
        parts = spans.clip(first * PLANT_STEP_S, (first + steps) * PLANT_STEP_S)
        yield from map(tuple, parts[parts[:, 1] > parts[:, 0]].tolist())


def _even_times(stretches: Stretches) -> np.ndarray:
    firsts, lengths = np.array(stretches).T
    places = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * lengths.sum()
    shifts = (firsts + lengths - lengths.cumsum())[np.searchsorted(lengths.cumsum(), places)]
    return np.asarray((places + shifts) * PLANT_STEP_S)
