"""How much a head record's flaws and gaps decide its damage, by counting it again without them."""

import dataclasses
from collections.abc import Callable

from cosim.inputs.quality.cleaning import MATTERS, cleaned, in_words
from cosim.inputs.record import Flaws, Record, option
from cosim.inputs.signals.heads import HEAD_METER

from .assessment import MeasuredFatigue, SensorFatigue

Assess = Callable[[Record], MeasuredFatigue]
_NOISE_RANGE = 6  # standard deviations, within which nearly all cycles of pure noise stay


def doubts(record: Record, result: MeasuredFatigue, assess: Assess) -> list[str]:
    """Warnings with the size of each effect that matters. ``result`` is what ``assess`` gave."""
    return [
        text for of in (_of_scatter, _of_flaws, _of_gaps) for text in of(record, result, assess)
    ]


def _of_scatter(record: Record, result: MeasuredFatigue, assess: Assess) -> list[str]:
    """What cleaning leaves alone, as it may be the plant's own, can still be noise."""
    as_noise = tuple(
        Flaws(item.noise, is_rough=item.noise > HEAD_METER.resolution and not item.is_rough)
        for item in record.flaws
    )
    if not any(item.found for item in as_noise):
        return []
    others = assess(cleaned(dataclasses.replace(record, flaws=as_noise))).sensors
    return [
        f"{sensor.name} scatters by about {flaws.noise:.2g} m from sample to sample. That may be"
        " the plant's pulsation, so it counts and is never cleaned. If it is the sensor's noise,"
        f" the damage is about {other.damage:.2g} instead of {sensor.damage:.2g}."
        f" --hysteresis {_NOISE_RANGE * flaws.noise:.2g} drops the small cycles."
        for flaws, sensor, other in zip(as_noise, result.sensors, others, strict=True)
        if _differ(sensor.damage, other.damage)
    ]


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
                f" {_life(other)}. If the flaws are the sensor's, give"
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
