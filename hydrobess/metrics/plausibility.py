"""Whether the described plant could exist, and the figures by which an engineer tells."""

from dataclasses import replace
from typing import Any

import numpy as np

from fmus.parameters import ParameterError, Scaled
from fmus.plant.blades import area_on_cam
from fmus.plant.layout import sections_of
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters

from .geometry import geometry_cautions, key_in
from .wall import hoop_stresses_mpa

# Assumed, in MPa. The strongest weldable plate steels yield near the first. Above the second,
# two thirds of a common steel's 355, a wall needs a stronger steel or rock around it.
HIGHEST_YIELD, DOUBTFUL_STRESS = 1100.0, 237.0
# Assumed: usual units stay under this starting time of the water, in s.
DOUBTFUL_STARTING_TIME = 6.0
_SIZE_KEYS = ("rated_head_m", "rated_flow_m3_s", "diameter_m")


def refuse_burst_wall(plant: PlantModel) -> None:
    """Raise a ParameterError where no steel could hold the water at rest."""
    stress, key, wall = _weakest(plant)
    if stress > HIGHEST_YIELD and plant.parameters.has_penstock:
        raise ParameterError(
            key,
            f"is {wall:g}, which gives a static hoop stress of {stress:.0f} MPa: beyond the yield"
            " of any steel, so the wall would burst. Give the real wall; about"
            f" {np.ceil(wall * stress / DOUBTFUL_STRESS):g} mm would keep it to"
            f" {DOUBTFUL_STRESS:g} MPa.",
        )


def plant_figures(plant: PlantModel, highest_heads: np.ndarray) -> dict[str, Any]:
    """The key ``plant`` of a result, for each element's highest head without a battery."""
    stresses = {
        "static_stress_mpa": _weakest(plant)[0],
        "peak_stress_mpa": float(hoop_stresses_mpa(plant, highest_heads).max()),
    }
    river = dict.fromkeys(stresses) | {"run_of_river": True}
    return {
        "water_starting_time_s": plant.water_starting_time,
        "reflection_time_s": 2 * plant.penstock_travel_time,
        "specific_speed": plant.specific_speed,
        "suggested_turbine": plant.suggested_turbine,
        **(stresses if plant.parameters.has_penstock else river),
    }


def plant_cautions(plant: PlantModel) -> list[str]:
    """What about this plant is doubtful, or beyond the model."""
    parameters = plant.parameters
    found = geometry_cautions(plant) + (_wall_cautions(plant) if parameters.has_penstock else [])
    found += _scaled_sizes(plant)
    if (area := area_on_cam(plant.hydraulics.blades, 1.0)) < 0.99 and not parameters.turbine.gate:
        found.append(
            f"The cam never makes the blades steep, so the open gate passes only {100 * area:.0f} %"
            " of the rated flow, and less than the rated power. If the unit does reach its ratings,"
            " end plant.turbine.blades.cam_blade at 1."
        )
    if (suggested := plant.suggested_turbine) != parameters.turbine.kind:
        found.append(
            f"The specific speed, {plant.specific_speed:.0f}, suggests a {suggested.title()}"
            " turbine. Check plant.turbine.kind, and plant.rated_speed_rpm."
        )
    if plant.water_starting_time > DOUBTFUL_STARTING_TIME:
        found.append(
            f"The water starting time, {plant.water_starting_time:.1f} s, is longer than a unit"
            " that regulates has. Check the penstock's length, and whether a surge tank is missing."
        )
    return found


def _wall_cautions(plant: PlantModel) -> list[str]:
    parameters, default, found = plant.parameters, PlantParameters(), []
    stress, key, wall = _weakest(plant)
    if stress > DOUBTFUL_STRESS:
        found.append(
            f"The wall's static hoop stress is {stress:.0f} MPa, which needs a high-strength steel"
            f" or rock around it. Check {key}, now {wall:g}."
        )
    unset = [item for item in sections_of(parameters) if item.wall_thickness_mm is None]
    changed = any(getattr(parameters, name) != getattr(default, name) for name in _SIZE_KEYS)
    changed |= any(item.diameter_m not in (None, default.diameter_m) for item in unset)
    if unset and changed and parameters.wall_thickness_mm == default.wall_thickness_mm:
        found.append(
            f"The wall has the default thickness, {default.wall_thickness_mm:g} mm, which was"
            " assumed for another plant. Damage goes with its third to fifth power, so no life"
            " here holds until plant.wall_thickness_mm is the real one."
        )
    return found


def _scaled_sizes(plant: PlantModel) -> list[str]:
    parameters, default, found = plant.parameters, PlantParameters(), []
    name = "penstock" if parameters.has_penstock else "water passage"
    what = "Water hammer and stress depend" if parameters.has_penstock else "The reserve depends"
    for key, source in (("diameter_m", "flow"), ("length_m", "head")):
        usual = getattr(default, key)
        scaled = getattr(replace(parameters, **{key: Scaled(usual)}), key)  # type: ignore[arg-type]
        if getattr(parameters, key) == scaled != usual:
            found.append(
                f"The {name} has the default {key.removesuffix('_m')} for its {source}, {scaled:g}"
                f" m, which is assumed. {what} on it, so give the real one in plant.{key}."
            )
    return found


def _weakest(plant: PlantModel) -> tuple[float, str, float]:
    """The highest static stress in MPa, the key of the wall there, and that wall in mm."""
    stresses = hoop_stresses_mpa(plant, plant.gross_head)
    number = plant.elements[int(stresses.argmax())].section
    own = sections_of(plant.parameters)[number].wall_thickness_mm
    key = key_in(plant, number, "wall_thickness_mm")
    return float(stresses.max()), key, own or plant.parameters.wall_thickness_mm
