"""Reads a turbine's curves or table from a file into the scenario's lists."""

import re
from typing import Any

import numpy as np

from fmus.parameters import ParameterError
from fmus.plant.turbine_parameters import COLUMNS

_SYNONYMS = {
    "gate": ("gate", "opening", "y"),
    "flow_m3_s": ("flow", "discharge", "q"),
    "unit_speed": ("unit_speed", "n11"),
    "unit_discharge": ("unit_discharge", "unit_flow", "q11"),
    "unit_torque": ("unit_torque", "t11", "m11"),
    "efficiency": ("efficiency", "eta"),
}
_UNITS = {
    "gate": ("", "pu", "percent"),
    "flow_m3_s": ("", "m3_s", "m3s"),
    "unit_speed": ("", "rpm"),
    "unit_discharge": ("", "m3_s", "m3s"),
    "unit_torque": ("", "nm", "n_m"),
    "efficiency": ("", "pu", "percent"),
}


def inline_turbine_file(turbine: dict[str, Any], key: str) -> None:
    """Replace the key ``file`` of a turbine table by the file's columns."""
    if "file" not in turbine:
        return
    from cosim.inputs.table import read_columns  # slow to import, and seldom needed

    path = turbine.pop("file")
    if not isinstance(path, str):
        raise ParameterError(f"{key}.file", f"must be a path in quotes, not {path!r}.")
    if listed := [name for name in COLUMNS if turbine.get(name)]:
        raise ParameterError(f"{key}.file", f"conflicts with the list {listed[0]}. Remove one.")
    found: dict[str, Any] = {name: [] for name in COLUMNS}
    for header, values in read_columns(path).items():
        name, unit = _understand(header)
        if name is None or found[name]:
            raise ParameterError(
                f"{key}.file",
                f"has the {'second' if name else 'unknown'} column {header!r}. Name the columns,"
                f" once each, from: {', '.join(COLUMNS)}.",
            )
        if not np.isfinite(values).all():
            raise ParameterError(f"{key}.file", f"has a blank in {header!r}. Fill or drop the row.")
        found[name] = (values / 100 if unit == "percent" else values).tolist()
    if found["unit_torque"]:
        found["efficiency"] = []  # it says the same again
    turbine.update(found)


def _understand(header: str) -> tuple[str | None, str]:
    plain = header.lower().replace("%", " percent").replace("³", "3")
    plain = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    for name, synonyms in _SYNONYMS.items():
        for unit in _UNITS[name]:
            if any(plain == f"{word}_{unit}".rstrip("_") for word in synonyms):
                return name, unit
    return None, ""
