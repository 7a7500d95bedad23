"""Fatigue of a penstock from measured heads, with no simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cosim.fatigue.counting import Cycles, RainflowCounter, count_repeating
from cosim.fatigue.damage import DamageSum, life_years
from cosim.inputs.record import Record, Spans
from fmus.errors import InputError
from fmus.plant.layout import Element, penstock_elements
from fmus.plant.parameters import PlantParameters
from fmus.plant.steel import Curve, cycle_damage


@dataclass(frozen=True)
class SensorFatigue:
    """What the cycles at one sensor do to the wall there. The spectrum's bins are 2.2 % wide.

    The life rests on ``damage_per_repeat``, in which the cycles that the record leaves open close.
    """

    name: str
    stress_per_head: float  # Pa/m
    curve: Curve
    damage: float
    life_years: float | None
    largest_range_m: float
    ranges_m: np.ndarray
    cycles: np.ndarray
    duration_s: float = 0.0
    damage_per_repeat: float = 0.0

    def damage_by_bin(self) -> np.ndarray:
        """The damage of each bin of the spectrum, from its mean range."""
        stresses = (self.ranges_m * self.stress_per_head).tolist()
        return self.cycles * [cycle_damage(self.curve, stress) for stress in stresses]


@dataclass(frozen=True)
class MeasuredFatigue:
    """The assessment of a record. ``duration_s`` leaves out its long gaps."""

    duration_s: float
    sensors: tuple[SensorFatigue, ...]

    def summary(self) -> dict[str, Any]:
        """The result as plain lists with one entry per sensor, ready for JSON."""
        sensors = self.sensors
        return {
            "columns": [sensor.name for sensor in sensors],
            "duration_s": self.duration_s,
            "duration_by_column_s": [sensor.duration_s for sensor in sensors],
            "damage": [sensor.damage for sensor in sensors],
            "damage_per_repeat": [sensor.damage_per_repeat for sensor in sensors],
            "life_years": [sensor.life_years for sensor in sensors],
            "largest_range_m": [sensor.largest_range_m for sensor in sensors],
            "stress_mpa_per_m": [sensor.stress_per_head / 1e6 for sensor in sensors],
            "spectrum": [
                {
                    "head_range_m": sensor.ranges_m.tolist(),
                    "stress_range_mpa": (sensor.ranges_m * sensor.stress_per_head / 1e6).tolist(),
                    "cycles": sensor.cycles.tolist(),
                }
                for sensor in sensors
            ],
        }


def assess_record(
    record: Record, plant: PlantParameters, sections: Sequence[int] = (), hysteresis_m: float = 0.0
) -> MeasuredFatigue:
    """Count a head record's cycles and sum their damage.

    ``sections`` says in which section of the penstock, from 1, each sensor is, or all of them.
    The parts between long gaps are counted apart, so that a gap adds no cycle. Cycles with
    a range below ``hysteresis_m`` are left out.
    """
    if not 0 <= hysteresis_m < np.inf:
        raise InputError(f"--hysteresis is {hysteresis_m:g} but must be a head of 0 m or more.")
    walls = _walls(plant, sections, len(record.columns))
    stresses, curves = [wall.stress_per_head for wall in walls], [wall.curve for wall in walls]
    total, repeated = DamageSum(stresses, curves), DamageSum(stresses, curves)
    largest = np.zeros(len(walls))

    def add(cycles: Cycles, *sums: DamageSum) -> None:
        kept = Cycles(*(part[cycles.range >= hysteresis_m] for part in cycles))
        for item in sums:
            item.add(kept)

    for first, end in pairwise((0, *record.restarts, len(record.time_s))):
        if end - first > 1:
            heads, counter = record.values[first:end], RainflowCounter(len(walls))
            for start in range(0, len(heads), 100_000):
                add(counter.feed(heads[start : start + 100_000]), total, repeated)
            add(counter.finish(), total)
            add(count_repeating(counter.residues()), repeated)
            largest = np.maximum(largest, np.ptp(heads, axis=0))
    duration = sum(end - start for start, end in record.stretches())
    lengths = [
        duration - _overlap(record, spans) for spans in record.lacking_s or [()] * len(walls)
    ]
    sensors = (
        SensorFatigue(
            name,
            stresses[index],
            curves[index],
            float(total.damage[index]),
            life_years(float(repeated.damage[index]), lengths[index]),
            float(largest[index]),
            *total.spectrum(index),
            lengths[index],
            float(repeated.damage[index]),
        )
        for index, name in enumerate(record.columns)
    )
    return MeasuredFatigue(duration, tuple(sensors))


def _overlap(record: Record, spans: Spans) -> float:
    """How much of these spans lies outside the record's long gaps."""
    firsts, lasts = np.array(record.stretches()).T
    return float(
        sum(np.ptp(np.clip(np.array(span)[:, None], firsts, lasts), 0).sum() for span in spans)
    )


def sections_by_record(sections: Sequence[int], records: list[Record]) -> list[Sequence[int]]:
    """Each record's share of the sections, which are given once for all or for each sensor."""
    ends = np.cumsum([0, *(len(record.columns) for record in records)]).tolist()
    if len(sections) != ends[-1]:
        return [sections] * len(records)
    return [sections[first:end] for first, end in pairwise(ends)]


def _walls(plant: PlantParameters, sections: Sequence[int], sensors: int) -> list[Element]:
    """An element of each sensor's section: all of them have its wall and its S-N curve."""
    walls = {element.section + 1: element for element in penstock_elements(plant)}
    if not sections and len(walls) == 1:
        sections = [1]
    if len(sections) not in (1, sensors) or not set(sections) <= set(walls):
        raise InputError(
            f"--sections must say where the sensors are: give a number from 1 to {len(walls)},"
            f" once for all columns or once for each of the {sensors}, upstream being 1."
        )
    return [walls[section] for section in sections] * (sensors // len(sections))
