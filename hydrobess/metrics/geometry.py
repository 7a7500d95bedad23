"""Whether the waterway's lengths, diameters and elevations fit together."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fmus.parameters import ParameterError
from fmus.plant.layout import Pipe, elevations, sections_of
from fmus.plant.model import PlantModel
from fmus.plant.tanks import ATMOSPHERE

# Assumed: by this factor a drop may exceed its pipe, for the rounded figures of a vertical shaft.
ROUNDING = 1.02
# Assumed, in m: the highest dams hold this much water, and no turbine lies so far under its
# tailwater.
DEEPEST_INTAKE, DEEPEST_TURBINE = 300.0, 150.0
# Assumed: usual conduits stay under this velocity in m/s, and usual surges under this period in s.
DOUBTFUL_VELOCITY, DOUBTFUL_PERIOD = 15.0, 1800.0
_DATUM = "Elevations count from the tailwater."


class _Finding(NamedTuple):
    key: str
    problem: str
    is_certain: bool = False  # no default takes part, and no plant could be like this


class _Point(NamedTuple):
    """A place on the penstock's axis, below so many ``sections``."""

    key: str
    sections: int
    elevation: float
    is_stated: bool


def refuse_impossible_geometry(plant: PlantModel) -> None:
    """Raise a ParameterError where stated values contradict each other.

    Studies call it, and loading does not, so that every stored result opens.
    """
    for key, problem, is_certain in _findings(plant):
        if is_certain:
            raise ParameterError(key, problem)


def geometry_cautions(plant: PlantModel) -> list[str]:
    """What is unlikely, or impossible only together with a default."""
    return [f"{key} {problem}" for key, problem, _ in _findings(plant)]


def _findings(plant: PlantModel) -> Iterator[_Finding]:
    points = _profile(plant)
    if plant.parameters.has_penstock:
        yield from _drops(plant, points)
        yield from _levels(plant, points)
    yield from _bores(plant)
    yield from _tanks(plant)


def _profile(plant: PlantModel) -> list[_Point]:
    """The penstock's two ends, and the stated elevations between them."""
    parameters, sections = plant.parameters, sections_of(plant.parameters)
    ends = np.cumsum([0.0, *(section.length_m for section in sections)])
    heights = elevations(parameters, ends, plant.gross_head).tolist()
    stated = [parameters.intake_elevation_m, *(section.end_elevation_m for section in sections)]
    return [
        _Point(
            f"plant.sections.{i}.end_elevation_m" if i else "plant.intake_elevation_m",
            i,
            heights[i],
            value is not None,
        )
        for i, value in enumerate(stated)
        if value is not None or i in (0, len(sections))
    ]


def _drops(plant: PlantModel, points: list[_Point]) -> Iterator[_Finding]:
    for upper, lower in pairwise(points):
        between = sections_of(plant.parameters)[upper.sections : lower.sections]
        length, drop = sum(item.length_m for item in between), upper.elevation - lower.elevation
        if abs(drop) <= ROUNDING * length:
            continue
        key, keys, others = "plant.length_m", upper.key, ""
        if plant.parameters.sections:
            key, keys = f"plant.sections.{lower.sections}.length_m", f"{upper.key} and {lower.key}"
            others = f" from section {upper.sections + 1} on" * (len(between) > 1)
        start, end = (
            f"{point.elevation:.5g} m{'' if point.is_stated else ' (by default)'}"
            for point in (upper, lower)
        )
        yield _Finding(
            key,
            f"leaves {length:g} m of pipe{others} to {'fall' if drop > 0 else 'rise'}"
            f" {abs(drop):.5g} m, from {start} to {end}. No pipe is shorter than that, and water"
            f" hammer and life depend on its length. Correct the length, in metres, or {keys}.",
            upper.is_stated and lower.is_stated,
        )


def _levels(plant: PlantModel, points: list[_Point]) -> Iterator[_Finding]:
    parameters, level, (top, *_, end) = plant.parameters, plant.gross_head, points
    highest = max(points, key=lambda point: point.elevation)
    if highest.elevation > level:
        yield _Finding(
            highest.key,
            f"is {highest.elevation:g}, above the reservoir's level of {level:.5g} m, so the pipe"
            f" would not run full. Correct it, or plant.gross_head_m. {_DATUM}",
            parameters.gross_head_m is not None and highest.elevation > level + ATMOSPHERE,
        )
    depth = level - top.elevation - (parameters.tunnel.length_m if parameters.tunnel else 0.0)
    if depth > DEEPEST_INTAKE:
        yield _Finding(
            "plant.tunnel.length_m" if parameters.tunnel else top.key,
            f"puts the intake {depth:.4g} m or more under the reservoir's level, deeper than at any"
            " dam. Check it, and whether a part of the waterway is missing.",
        )
    if not -DEEPEST_TURBINE <= end.elevation <= ATMOSPHERE:
        yield _Finding(
            end.key,
            f"is {end.elevation:g}, but the penstock ends at the turbine, near 0. Correct it, or"
            f" add the missing section. {_DATUM}",
        )


def _bores(plant: PlantModel) -> Iterator[_Finding]:
    """A single section may be wider than long, as a cone is."""
    parameters, sections = plant.parameters, sections_of(plant.parameters)
    bores = [section.diameter_m or parameters.diameter_m for section in sections]
    for number, (section, bore) in enumerate(zip(sections, bores, strict=True)):
        wall = section.wall_thickness_mm or parameters.wall_thickness_mm
        if wall > 1e3 * bore / 2 and parameters.has_penstock:
            yield _Finding(
                key_in(plant, number, "wall_thickness_mm"),
                f"is {wall:g}, more than the pipe's radius of {1e3 * bore / 2:g} mm. The stress is"
                " that of a thin wall, so it comes out too low. Check the wall and the diameter.",
            )
            break
    flow = parameters.rated_flow_m3_s * parameters.station_size
    narrowest = key_in(plant, int(np.argmin(bores)), "diameter_m")
    conduits = [(narrowest, min(bores), sum(section.length_m for section in sections), flow)]
    branch = parameters.neighbours.branch if parameters.neighbours else None
    for name, part, through in (
        ("tunnel", parameters.tunnel, flow),
        ("tailrace", parameters.tailrace, flow),
        ("neighbours.branch", branch, parameters.rated_flow_m3_s),
    ):
        if part:
            conduits.append((f"plant.{name}.diameter_m", part.diameter_m, part.length_m, through))
    for key, bore, length, through in conduits:
        if bore > length and parameters.has_penstock:
            yield _Finding(
                key,
                f"is {bore:g}, so the conduit is wider than its length of {length:g} m. The model"
                " is that of a long pipe. Check both, in metres.",
            )
        if (velocity := through / Pipe(length, bore, 0.0).area) > DOUBTFUL_VELOCITY:
            yield _Finding(key, f"is {bore:g}, so the water flows at {velocity:.0f} m/s. Check it.")


def _tanks(plant: PlantModel) -> Iterator[_Finding]:
    parameters = plant.parameters
    if parameters.surge_tank and (foot := parameters.surge_tank.bottom_elevation_m) < 0:
        yield _Finding(
            "plant.surge_tank.bottom_elevation_m",
            f"is {foot:g}, under the tailwater. Check it. {_DATUM}",
        )
    tanks = {name: getattr(parameters, name) for name in ("surge_tank", "tailrace_tank")}
    tanks = {f"plant.{name}": tank for name, tank in tanks.items() if tank}
    for key, tank in tanks.items():
        low, high = tank.bottom_elevation_m, tank.top_elevation_m
        if tank.level_m and (tank.level_m[0] > high or tank.level_m[-1] < low):
            yield _Finding(
                f"{key}.level_m",
                f"lies outside the tank, which reaches from {low:g} to {high:g} m. Correct the"
                f" levels. {_DATUM}",
            )
    if tanks and plant.slow_period > DOUBTFUL_PERIOD:
        yield _Finding(
            " or ".join(tanks),
            f"swings with a period of {plant.slow_period / 60:.0f} minutes, longer than at usual"
            " plants. Check its diameter_m, length_m and area_m2, and its tunnel.",
        )


def key_in(plant: PlantModel, section: int, name: str) -> str:
    """The key from which the section of this index has a value."""
    is_own = getattr(sections_of(plant.parameters)[section], name) is not None
    return f"plant.sections.{section + 1}.{name}" if is_own else f"plant.{name}"
