"""A reservoir level that varies in time: its table, and what a record of it must satisfy."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from cosim.inputs.record import Record
from cosim.inputs.units import METRES, PRESSURE
from fmus.parameters import ParameterError, parameter
from fmus.plant.waterway_parameters import FARTHEST_ELEVATION, elevation
from mpc_controller.setup import Models

from .tables import Source

# As for plant.gross_head_m: the levels, over the rated head, between which the turbine's laws hold.
LOWEST, HIGHEST = 0.65, 1.6


@dataclass(frozen=True)
class ReservoirSource(Source):
    """The reservoir's level over time. Without it, the level is plant.gross_head_m."""

    points = "level_m"

    level_m: tuple[float, ...] = elevation((), "In place of a file: the level at each time.")
    tailwater_m: float = parameter(
        0.0,
        "m",
        "The tailwater on the levels' scale, where they count from sea level.",
        minimum=-FARTHEST_ELEVATION,
        maximum=FARTHEST_ELEVATION,
    )


def above_tailwater(record: Record, source: ReservoirSource, models: Models) -> Record:
    """The record in m above the tailwater, with a warning where it leaves the head band."""
    if (unit := record.unit or "m") not in METRES or unit in PRESSURE:
        raise ParameterError(
            "reservoir.file", f"holds {unit}, not a level. Check reservoir.column and its unit."
        )
    levels, plant = record.values * METRES[unit] - source.tailwater_m, models.tables.plant
    low, high = float(levels.min()), float(levels.max())
    least = max(LOWEST * plant.rated_head_m, 0.0 if plant.tunnel else plant.intake_elevation_m or 0)
    if not least <= low <= high <= HIGHEST * plant.rated_head_m:
        raise ParameterError(
            "reservoir",
            f"lies {low:.5g} to {high:.5g} m above the tailwater, but the intake and the rated head"
            f" allow {least:.5g} to {HIGHEST * plant.rated_head_m:.5g} m. For levels above sea"
            " level, set reservoir.tailwater_m.",
        )
    drift, limit = float(np.abs(levels - levels[0]).max()), float(models.head_limits.min())
    warnings = (
        f"The level moves {drift:.3g} m from its first value, and the head band of ±{limit:.3g} m"
        " stays where it began. That counts towards the share of the limit, and an MPC will work"
        " against it. Choose a shorter part, or a wider mpc.head_limit_m.",
    ) * (drift > limit / 2)
    return dataclasses.replace(record, values=levels, warnings=(*record.warnings, *warnings))
