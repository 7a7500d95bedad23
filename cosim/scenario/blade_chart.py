"""Turns a hill chart by blade angle into a Kaplan's keys, or says what the chart lacks."""

import functools
import logging
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from fmus.errors import InputError
from fmus.parameters import ParameterError
from fmus.plant.blade_parameters import BladeParameters
from fmus.plant.parameters import PlantParameters
from fmus.plant.turbine_parameters import COLUMNS
from mpc_controller.setup import overlaid

from .propeller_curves import on_cam

_CAM, _FITTED = ("cam_gate", "cam_blade"), ("flat_flow", "off_cam_loss")


def inline_blade_chart(
    turbine: dict[str, Any],
    chart: dict[str, np.ndarray],
    is_share: bool,
    key: str,
    plant: Sequence[dict[str, Any]],
    overridden: Collection[str],
) -> None:
    """``inline_turbine_file`` for columns with ``blade``: shares of the stroke, or else angles."""
    turbine.update({name: [] for name in COLUMNS})
    blade, owner = chart["blade"].tolist(), key.removesuffix(".turbine")
    table = functools.reduce(lambda base, top: overlaid(base, top, owner), plant)
    ratings = PlantParameters.from_table(table, owner)
    _check_chart(chart, ratings, any(_CAM[0] in _blades_of(layer) for layer in plant), key)
    if len(set(blade)) == 1:
        derived = {"cam_gate": [1.0], "cam_blade": [1.0]}
        turbine.update({name: chart[name].tolist() for name in COLUMNS if name in chart})
        note = "has one blade angle, so the blades are fixed."
    else:
        stroke = (0.0, 1.0) if is_share else (min(blade), max(blade))
        try:
            curves, derived = on_cam(chart, stroke, ratings)
        except InputError as error:
            raise ParameterError(f"{key}.file", str(error)) from None
        turbine.update(curves)
        source = "which gives the cam" if derived else "at the gates of the scenario's cam"
        note = (
            f"has propeller curves, with blade 0 at {stroke[0]:g} and blade 1 at {stroke[1]:g}. The"
            f" turbine follows their envelope, {source}, and the analytic law at other speeds."
        )
    note += _set_blades(turbine, derived, key, overridden) if derived else ""
    logging.getLogger("hydrobess").warning("%s.file %s", key, note)


def _blades_of(plant: dict[str, Any]) -> dict[str, Any]:
    return plant.get("turbine", {}).get("blades") or {}


def _check_chart(
    chart: dict[str, np.ndarray], plant: PlantParameters, has_cam: bool, key: str
) -> None:
    """Refuse a chart by blade angle that lacks something."""
    is_unit = "unit_speed" in chart or "unit_discharge" in chart or "unit_torque" in chart
    needed = ["unit_speed", "unit_discharge"] if is_unit else ["flow_m3_s"]
    lacking = [name for name in needed if name not in chart]
    if "efficiency" not in chart and "unit_torque" not in chart:
        lacking.append("efficiency or unit_torque" if is_unit else "efficiency")
    if plant.turbine.kind != "kaplan":
        problem = f'needs {key}.kind = "kaplan". Set that, or remove the column of the blades.'
    elif is_unit and "flow_m3_s" in chart:
        problem = "both flow_m3_s and unit values. Keep one of the two."
    elif lacking:
        problem = f"lacks {' and '.join(lacking)}. Add what is missing as a column."
    elif is_unit and plant.turbine.runner_diameter_m is None:
        problem = f"unit values, which need {key}.runner_diameter_m. Set it."
    elif "gate" not in chart and np.ptp(chart["blade"]) == 0:
        problem = "lacks the gate opening, which fixed blades cannot tell. Add a column gate."
    elif "gate" not in chart and not has_cam:
        problem = (
            "lacks the gate opening, so it gives no cam. Add a column gate, or set cam_gate and"
            f" cam_blade in [{key}.blades]."
        )
    else:
        return
    raise ParameterError(f"{key}.file", f"has blade angles and {problem}")


def _set_blades(
    turbine: dict[str, Any], derived: dict[str, Any], key: str, overridden: Collection[str]
) -> str:
    """Complete the table of the blades with what a chart gives, and say what that was."""
    given, note = dict(turbine.get("blades") or {}), ""
    if f"{key}.file" in overridden and "cam_gate" in given:  # they describe the former runner
        note = " The scenario's own cam is replaced."
        for name in derived:
            if not any(other.startswith(f"{key}.blades.{name}") for other in overridden):
                given.pop(name, None)
    if any(name in given for name in _CAM):
        raise ParameterError(
            f"{key}.file",
            f"gives a cam, and so does [{key}.blades]. Remove cam_gate and cam_blade there, or"
            " remove the file's column of " + ("the gate." if len(derived) > 2 else "the blades."),
        )
    for name in (name for name in _FITTED if name in derived):
        note += f" The fit gives {name} = {derived[name]:g}"
        note += f", but your {given[name]:g} holds." if name in given else "."
    turbine["blades"] = derived | given
    try:
        BladeParameters.from_table(turbine["blades"])
    except ParameterError as error:
        raise ParameterError(
            f"{key}.file",
            f"does not fit the blades' laws: its {error} Check the units of the file and the"
            f" plant's ratings, or set {key}.blades.{error.key}.",
        ) from None
    return note
