"""How much a head record's flaws and gaps decide its damage, by counting it again without them."""

import dataclasses
from collections.abc import Callable

from cosim.inputs.quality.cleaning import MATTERS, caveat, cleaned, in_words
from cosim.inputs.record import Record, option

from .assessment import MeasuredFatigue, SensorFatigue

Assess = Callable[[Record], MeasuredFatigue]
_NOISE_RANGE = 6  # standard deviations, within which nearly all cycles of pure noise stay


def doubts(record: Record, result: MeasuredFatigue, assess: Assess) -> list[str]:
    """Warnings with the size of each effect that matters. ``result`` is what ``assess`` gave."""
    return _of_flaws(record, result, assess) + _of_gaps(record, result, assess)


def _of_flaws(record: Record, result: MeasuredFatigue, assess: Assess) -> list[str]:
    if not any(flaws.found for flaws in record.flaws):
        return []
    found, others = [], assess(cleaned(record)).sensors
    for flaws, sensor, other in zip(record.flaws, result.sensors, others, strict=True):
        if flaws.found and _differ(sensor.damage, other.damage):
            noise = max(item.noise for item in (flaws, *flaws.parts))
            gate = f" --hysteresis {_NOISE_RANGE * noise:.2g} drops only the small cycles."
            found.append(
                f"{sensor.name} has {in_words(flaws, record.unit)}. On the cleaned record the"
                f" damage is {other.damage:.2g} instead of {sensor.damage:.2g}, and the life"
                f" {_life(other)}.{caveat(flaws)} If the flaws are the sensor's, give"
                f" {option('clean')}." + gate * (noise > 0)
            )
    return found


def _of_gaps(record: Record, result: MeasuredFatigue, assess: Assess) -> list[str]:
    if not record.restarts:
        return []
    # Holding and bridging give the same turning points, and so the same cycles.
    others = assess(dataclasses.replace(record, restarts=())).sensors
    found = []
    for sensor, other in zip(result.sensors, others, strict=True):
        effects = []
        if _differ(sensor.largest_range_m, other.largest_range_m):
            effects.append(
                f"its largest range is {other.largest_range_m:.3g} m instead of"
                f" {sensor.largest_range_m:.3g} m"
            )
        if _differ(sensor.life_years or 0.0, other.life_years or 0.0):
            effects.append(f"its life is {_life(other)} instead of {_life(sensor)}")
        if effects:
            found.append(
                f"If {sensor.name} is counted with the long gaps and the changes of level across"
                f" them, {', and '.join(effects)}. To count so, give {option('gaps')} as hold."
            )
    return found


def _differ(one: float, other: float) -> bool:
    return max(one, other) > MATTERS * min(one, other)


def _life(sensor: SensorFatigue) -> str:
    return f"{sensor.life_years:.3g} years" if sensor.life_years else "unlimited"
