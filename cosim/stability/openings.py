"""The gate openings that a run will use, from its inputs alone."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cosim.grid.recurrence import respond_in_place
from cosim.scenario.signals import Signals, constant
from fmus.governor.model import resting_gate
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

SPACING = 0.1
# Nearer to a closed gate the turbine's law is not smooth, and no unit regulates there.
SMALLEST_OPENING = 0.05
_SAMPLE_S, _SPAN_S = 1.0, 86400.0


def openings_between(low: float, high: float) -> list[float]:
    """Both ends, and the multiples of ``SPACING`` between them."""
    low, high = (round(max(gate, SMALLEST_OPENING), 3) for gate in (low, high))
    inner = range(math.ceil(low / SPACING), math.floor(high / SPACING) + 1)
    return sorted({low, high, *(round(number * SPACING, 3) for number in inner)})


def droop_demand(models: Models, signals: Signals, time_s: np.ndarray) -> np.ndarray:
    """The shift along the droop line that the inputs ask for at these times, per unit."""
    governor, (error, changer) = models.governor, _inputs(models, signals, time_s)
    return changer + (error - error.clip(-governor.dead_band, governor.dead_band)) / governor.droop


def forcing(models: Models, signals: Signals, time_s: np.ndarray) -> np.ndarray:
    """As ``droop_demand``, for all that can swing the gate from outside.

    Within the dead band the frequency still moves the power that the governor feeds back: through
    the rotor's inertia, and through the head where other units regulate.
    """
    error, changer = _inputs(models, signals, time_s)
    others = models.plant.hydraulics.neighbours
    per_error = 1 / models.governor.droop + (others.size / others.droop if others.droop else 0.0)
    return changer + error * per_error


def _inputs(models: Models, signals: Signals, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    frequency, changer = (
        np.interp(time_s, *series.between(time_s[0], time_s[-1]))
        for series in (signals.frequency, signals.speed_changer)
    )
    return 1 - frequency / models.tables.plant.nominal_frequency_hz, changer


def openings_used(models: Models, signals: Signals) -> list[float]:
    """Openings over the range that the droop line asks for, behind the governor's own lag."""
    extremes = [
        float(pick(shift)) for _, shift in _followed(models, signals) for pick in (np.min, np.max)
    ]
    nominal = models.tables.plant.nominal_frequency_hz
    ends = (
        resting_gate(models.governor, models.plant, nominal, pick(extremes)) for pick in (min, max)
    )
    return openings_between(*ends)


def setpoint_error(models: Models, signals: Signals) -> float:
    """By how much the governor's lag misses the set-point on average, per unit of its swing.

    The swing is half of the set-point's range. One that never moves is not missed.
    """
    if not (swing := float(np.ptp(signals.speed_changer.values)) / 2):
        return 0.0
    steady = replace(signals, frequency=constant(models.tables.plant.nominal_frequency_hz))
    gaps = [(np.abs(asked - shift).sum(), len(shift)) for asked, shift in _followed(models, steady)]
    total, count = np.sum(gaps, axis=0)
    return float(total / count / swing)


def _followed(models: Models, signals: Signals) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Day by day: the shift that is asked for, and that which the governor's gains make of it."""
    governor = models.governor
    loop = governor.proportional_gain * governor.droop
    weight = 1 - math.exp(-_SAMPLE_S * governor.integral_gain * governor.droop / (1 + loop))
    for first, steps in signals.stretches:
        start_s, end_s, lagged = first * PLANT_STEP_S, (first + steps) * PLANT_STEP_S, None
        for from_s in np.arange(start_s, end_s, _SPAN_S):
            time_s = np.arange(from_s, min(from_s + _SPAN_S, end_s + _SAMPLE_S), _SAMPLE_S)
            demand = droop_demand(models, signals, time_s)
            origin = demand[0] if lagged is None else lagged[-1]
            lagged = demand - origin
            respond_in_place(np.array([[1 - weight]]), np.array([weight]), lagged, 0)
            lagged += origin
            yield demand, (loop * demand + lagged) / (1 + loop)
