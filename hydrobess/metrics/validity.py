"""Warns where a run left the range in which the model holds."""

import math

import numpy as np

from cosim.engines.chunk import (
    GATE_OPENING,
    GRID_FREQUENCY,
    POWER_ANGLE,
    ROTOR_SPEED,
    SURGE_LEVEL,
    TAILRACE_SURGE,
    TURBINE_HEAD,
)
from cosim.scenario.records import FARTHEST
from fmus.constants import VAPOUR_HEAD
from fmus.plant.waterway_parameters import SurgeTank

from .totals import Totals

NOT_VALID = "The model is not valid there."
TABLE_MARGIN = 1e-3


def validity_warnings(run: Totals) -> list[str]:
    """One sentence or two for each way in which the run left the model's range."""
    plant = run.plant.parameters
    return [
        *_vapour(run),
        *_tank(run, "surge tank", plant.surge_tank, SURGE_LEVEL),
        *_tank(run, "tailrace tank", plant.tailrace_tank, TAILRACE_SURGE),
        *_synchronism(run),
        *_table(run),
        *_frequency(run),
        *_runaway(run),
    ]


def _when(run: Totals, side: int, signal: int) -> str:
    return f"at t = {run.extreme_times_s[side, run.elements + signal]:.1f} s"


def _vapour(run: Totals) -> list[str]:
    pressure = run.head_extremes[0] - run.plant.elevations
    element = int(np.argmin(pressure))
    if pressure[element] >= VAPOUR_HEAD:
        return []
    return [
        f"The pressure falls below vapour pressure: {pressure[element]:.1f} m in element"
        f" {element + 1} at t = {run.extreme_times_s[0, element]:.1f} s. The water column would"
        f" separate. {NOT_VALID}"
    ]


def _tank(run: Totals, name: str, tank: SurgeTank | None, level: int) -> list[str]:
    (low, high), found = run.span(level), []
    if tank is not None and low < tank.bottom_elevation_m:
        found.append(
            f"The {name} runs empty: its level falls to {low:.1f} m"
            f" {_when(run, 0, level)}, below its foot at {tank.bottom_elevation_m:g} m."
        )
    if tank is not None and high > tank.top_elevation_m:
        found.append(
            f"The {name} overflows: its level rises to {high:.1f} m"
            f" {_when(run, 1, level)}, above its top at {tank.top_elevation_m:g} m."
        )
    return [f"{text} {NOT_VALID}" for text in found]


def _synchronism(run: Totals) -> list[str]:
    if run.peak(POWER_ANGLE) <= math.pi:
        return []
    return [f"The generator loses synchronism: its power angle passes 180°. {NOT_VALID}"]


def _frequency(run: Totals) -> list[str]:
    nominal = run.plant.parameters.nominal_frequency_hz
    distances = [abs(hertz / nominal - 1) for hertz in run.span(GRID_FREQUENCY)]
    if distances[side := int(np.argmax(distances))] <= FARTHEST:
        return []
    return [
        f"The frequency reaches {run.span(GRID_FREQUENCY)[side]:.1f} Hz"
        f" {_when(run, side, GRID_FREQUENCY)}. Protection would have shed load or tripped the"
        f" unit. {NOT_VALID}"
    ]


def _runaway(run: Totals) -> list[str]:
    speeds = [speed / run.plant.hydraulics.turbine.rated_speed for speed in run.span(ROTOR_SPEED)]
    if not run.plant.parameters.blades or speeds[1] <= 1 + FARTHEST:
        return []
    return [
        f"The rotor reaches {100 * speeds[1]:.0f} % of its rated speed"
        f" {_when(run, 1, ROTOR_SPEED)}. A Kaplan's runaway is not modelled, so that speed and its"
        " flow are only a Francis runner's."
    ]


def _table(run: Totals) -> list[str]:
    turbine, coverage = run.plant.hydraulics.turbine, run.plant.coverage
    slowest, fastest = (speed / turbine.rated_speed for speed in run.span(ROTOR_SPEED))
    low, high = (math.sqrt(max(head / turbine.rated_head, 1e-6)) for head in run.span(TURBINE_HEAD))
    ranges = (
        ("gate opening", np.round(run.span(GATE_OPENING), 3), coverage.gate),
        ("unit speed, over its rated value,", (slowest / high, fastest / low), coverage.unit_speed),
    )
    return [
        f"The turbine leaves its table's range: the {name} runs from {used[0]:.3g} to"
        f" {used[1]:.3g}, and the table from {known[0]:.3g} to {known[1]:.3g}. Beyond it the"
        " characteristics are extrapolated."
        for name, used, known in ranges
        if turbine.measured
        and (used[0] < known[0] - TABLE_MARGIN or used[1] > known[1] + TABLE_MARGIN)
    ]
