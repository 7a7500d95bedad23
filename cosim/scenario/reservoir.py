"""A reservoir level that varies in time: its table, and what a record of it must satisfy."""

import dataclasses
from collections.abc import Iterator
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
# Within this share of plant.gross_head_m, a level needs no caution. Assumed.
NEAR = 0.02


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

    def check(self) -> None:
        super().check()
        if self.tailwater_m and not self.given:
            raise ParameterError("tailwater_m", "needs levels. Give file, or time_s and level_m.")


def above_tailwater(record: Record, source: ReservoirSource, models: Models) -> Record:
    """The record in m above the tailwater, with a warning where it is far from the plant's own."""
    if (unit := record.unit or "m") not in METRES or unit in PRESSURE:
        raise ParameterError(
            "reservoir.file", f"holds {unit}, not a level. Check reservoir.column and its unit."
        )
    levels, plant = record.values * METRES[unit] - source.tailwater_m, models.tables.plant
    least = max(LOWEST * plant.rated_head_m, 0.0 if plant.tunnel else plant.intake_elevation_m or 0)
    if len(outside := np.flatnonzero((levels < least) | (levels > HIGHEST * plant.rated_head_m))):
        fix = "For levels above sea level, set reservoir.tailwater_m."
        if len(outside) < len(levels):
            fix = "Correct that value, or choose another part."
        raise ParameterError(
            "reservoir",
            f"lies {levels[outside[0]]:.5g} m above the tailwater at t ="
            f" {record.time_s[outside[0]]:g} s, but the intake and the rated head allow"
            f" {least:.5g} to {HIGHEST * plant.rated_head_m:.5g} m. {fix}",
        )
    warnings = (*record.warnings, *_doubts(levels, models))
    return dataclasses.replace(record, values=levels, warnings=warnings)


def _doubts(levels: np.ndarray, models: Models) -> Iterator[str]:
    middle, head = float(np.median(levels)), models.plant.gross_head
    if abs(middle / head - 1) > NEAR:
        yield (
            f"The level lies near {middle:.4g} m, but set-points, stability, reserve tests, starts"
            f" and load rejections are worked out for plant.gross_head_m, {head:.4g} m. Set that"
            " key to the level, or check reservoir.tailwater_m."
        )
    drift, limit = float(np.abs(levels - levels[0]).max()), float(models.head_limits.min())
    if drift > limit / 2:
        yield (
            f"The level moves {drift:.3g} m from its first value, and the head band of"
            f" ±{limit:.3g} m stays where it began. That counts towards the share of the limit, and"
            " an MPC will work against it. Choose a shorter part, or a wider mpc.head_limit_m."
        )
