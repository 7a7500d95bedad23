"""Assess measured heads, gates and blades: damage, life and wear, with no simulation."""

import argparse
import dataclasses
import functools
import json
import logging
import math
from typing import TYPE_CHECKING, Any

from cosim.inputs.record import ReadOptions, Record

from .read_options import add_read_options, read_options_from

if TYPE_CHECKING:
    from fmus.plant.parameters import PlantParameters
    from hydrobess.studies.measured_fatigue.assessment import MeasuredFatigue, SensorFatigue

_SPECTRUM_ROWS = 10
# A travel this many times that of the counted movements is worth a word.
_NOISY_TRAVEL = 1.5
_USED_KEYS = ("plant.diameter_m", "plant.wall_thickness_mm", "plant.sn_curve", "plant.sections")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="time, and heads, pressures, gate or blades")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key: plant.diameter_m, plant.wall_thickness_mm or"
        " plant.sn_curve.*, such as plant.sn_curve.detail_category=71; may be repeated",
    )
    parser.add_argument(
        "--scenario", default="paper", help="take the penstock from this scenario (default: paper)"
    )
    parser.add_argument(
        "--sections",
        type=section_numbers,
        default=(),
        metavar="N,N,...",
        help="where the penstock has sections: the one of each column, or of all, from 1",
    )
    parser.add_argument(
        "--gate", metavar="COLUMN", help="the gate opening's column, where its name does not tell"
    )
    parser.add_argument(
        "--gate-hysteresis",
        type=float,
        metavar="STROKES",
        help="how far the gate must go back for a reversal to count (default: as in a run, 0.001)",
    )
    parser.add_argument(
        "--blade", metavar="COLUMN", help="the runner blades' column, where its name does not tell"
    )
    parser.add_argument(
        "--blade-stroke",
        type=float,
        nargs=2,
        default=(),
        metavar=("FLAT", "STEEP"),
        help="what the blades' column reads at the two ends of their stroke, as in deg or mm",
    )
    parser.add_argument(
        "--blade-hysteresis", type=float, metavar="STROKES", help="as --gate-hysteresis, for blades"
    )
    parser.add_argument(
        "--hysteresis",
        type=float,
        default=0.0,
        metavar="METRES",
        help="leave out head cycles with a smaller range, such as those of noise",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    add_read_options(parser)


def section_numbers(text: str) -> list[int]:
    """The numbers in ``1,1,2``."""
    return [int(number) for number in text.split(",")]


def main(arguments: argparse.Namespace) -> None:
    """Read the record, count its cycles and print the assessment."""
    from cosim.fatigue.movements import HYSTERESIS
    from cosim.scenario.loading import load_scenario
    from hydrobess.studies.measured_fatigue.gate_wear import gate_wear
    from hydrobess.studies.measured_fatigue.sensors import read_sensors

    plant = load_scenario(arguments.scenario, arguments.set).plant
    for override in arguments.set:
        if not override.strip().startswith(_USED_KEYS):
            logging.getLogger("hydrobess").warning("%s has no effect on measured heads.", override)
    options = ReadOptions(**read_options_from(arguments))
    heads, gate, remarks, blade = read_sensors(
        arguments.file, options, arguments.gate, arguments.blade, arguments.blade_stroke
    )
    records = [record for record in (*heads, gate, blade) if record is not None]
    result, doubts = _assess(heads, plant, arguments)
    # Of several records, each remark names its own.
    are_several = len(heads) > 1 or (blade is not None and len(records) > 1)
    names = [f"{record.columns[0]}: " if are_several else "" for record in records]
    repairs = [
        dataclasses.replace(item, message=name + item.message)
        for name, record in zip(names, records, strict=True)
        for item in record.repairs
    ]
    warnings = list(
        dict.fromkeys([*remarks, *(w for each in records for w in each.warnings), *doubts])
    )
    for message in [*(item.message for item in repairs), *warnings]:
        logging.getLogger("hydrobess").warning("%s", message)
    summary, paragraphs = dict[str, Any](), [_opening(records)]
    for part, servo in (("gate", gate), ("blade", blade)):
        if servo is not None:
            given = getattr(arguments, f"{part}_hysteresis")
            wear = gate_wear(servo, HYSTERESIS if given is None else given, part)
            paragraphs.append(
                _describe_gate(servo.columns[0] if servo.columns else part, wear, part)
            )
            summary |= wear | {"duration_s": summary.get("duration_s", wear["duration_s"])}
            if servo is blade:  # their sensor may cover less time than the others
                summary["blade_duration_s"] = wear["duration_s"]
    if heads:
        caution = (
            f"Life is extrapolated from {result.duration_s:g} s of record, as if the plant always"
            " ran like that. A short record misses the rare large cycles that may decide it."
        )
        summary |= result.summary() | {"life_note": caution}
        summary["left_out_share"] = max(record.left_out_share for record in heads)
        paragraphs += [*map(_describe, result.sensors), caution]
    summary |= {"repairs": list(map(dataclasses.asdict, repairs)), "warnings": warnings}
    as_json = arguments.json
    print(json.dumps(summary, indent=2, allow_nan=False) if as_json else "\n\n".join(paragraphs))


def _assess(
    heads: list[Record], plant: "PlantParameters", arguments: argparse.Namespace
) -> tuple["MeasuredFatigue", list[str]]:
    """The assessment of all head records as one, and the doubts about it."""
    from hydrobess.studies.measured_fatigue import assessment
    from hydrobess.studies.measured_fatigue.doubts import doubts

    sensors, found = list["SensorFatigue"](), []
    shares = assessment.sections_by_record(arguments.sections, heads)
    for record, sections in zip(heads, shares, strict=True):
        assess = functools.partial(
            assessment.assess_record,
            plant=plant,
            sections=sections,
            hysteresis_m=arguments.hysteresis,
        )
        result = assess(record)
        sensors += result.sensors
        found += doubts(record, result, assess)
    duration_s = max((sensor.duration_s for sensor in sensors), default=0.0)
    return assessment.MeasuredFatigue(duration_s, tuple(sensors)), found


def _opening(records: list[Record]) -> str:
    first, read = records[0], {name for record in records for name in record.columns}
    opening = (
        f"{first.source}: {len(first.time_s)} samples, every {first.period_s:g} s,"
        f" read in {' and '.join(dict.fromkeys(record.understood['unit'] for record in records))}"
    )
    left = f", {first.understood.get('columns not read', '')}, "
    for name in read:  # A name may hold a comma.
        left = left.replace(f", {name}, ", ", ")
    if left := left.strip(", "):
        opening += f"\nNot read: {left}"
    return opening


def _describe_gate(name: str, wear: dict[str, Any], part: str) -> str:
    from cosim.fatigue.movements import length_classes

    wear = {key.removeprefix(f"{part}_"): value for key, value in wear.items()}
    lines = [
        name,
        f"  travel         {wear['travel']:.4g} strokes in {wear['duration_s']:g} s",
        f"  reversals      {wear['reversals']}, beyond a hysteresis of"
        f" {100 * wear['hysteresis']:g} % of the stroke",
        f"  {'movement (% of stroke)':>22}  {'count':>8}",
    ]
    counts = zip(length_classes(), wear["movements"], strict=True)
    lines += [f"  {lengths:>22}  {count:>8}" for lengths, count in counts if count]
    if wear["travel"] > _NOISY_TRAVEL * wear["movement_travel"]:
        lines.append(
            f"  These movements make only {wear['movement_travel']:.4g} strokes. The rest of"
            " the travel lies within the hysteresis, and may be the sensor's noise."
        )
    return "\n".join(lines)


def _describe(sensor: "SensorFatigue") -> str:
    curve, mpa_per_m = sensor.curve, sensor.stress_per_head / 1e6
    cutoff = f", cut-off {curve.cutoff / 1e6:.3g} MPa" if curve.cutoff else ""
    life = f"{sensor.life_years:.3g} years" if sensor.life_years else "not limited by these cycles"
    lines = [
        sensor.name,
        f"  damage         {sensor.damage:.4g}",
        f"  life           {life}",
        f"  largest range  {sensor.largest_range_m:.4g} m,"
        f" {sensor.largest_range_m * mpa_per_m:.4g} MPa at {mpa_per_m:.4g} MPa per m",
        f"  S-N curve      knee {curve.knee / 1e6:.3g} MPa at {curve.knee_cycles:g} cycles,"
        f" slopes {curve.slope_above:g} and {curve.slope_below:g}{cutoff}",
    ]
    return "\n".join(lines + _spectrum(sensor))


def _spectrum(sensor: "SensorFatigue") -> list[str]:
    """The spectrum with a row for each factor of two; the last takes all smaller ranges."""
    if not len(sensor.ranges_m):
        return []
    damage = sensor.damage_by_bin()
    top = math.floor(math.log2(sensor.ranges_m.max())) + 1
    lines = [f"  {'head range (m)':>18}  {'cycles':>12}  {'of damage':>9}"]
    for row in range(_SPECTRUM_ROWS):
        high = 2.0 ** (top - row)
        low = high / 2 if row < _SPECTRUM_ROWS - 1 else 0.0
        inside = (sensor.ranges_m >= low) & (sensor.ranges_m < high)
        if inside.any():
            share = damage[inside].sum() / (damage.sum() or 1.0)
            span = f"{low:.4g} to {high:.4g}"
            lines.append(f"  {span:>18}  {sensor.cycles[inside].sum():>12.1f}  {share:>9.1%}")
    return lines
