"""Reads a turbine's curves or table from a file into the scenario's lists."""

import logging
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from fmus.constants import GRAVITY
from fmus.parameters import ParameterError
from fmus.plant.turbine_parameters import COLUMNS

_SHARES = {"": 1.0, "pu": 1.0, "percent": 0.01}
_FLOWS = {"": 1.0, "m3_s": 1.0, "m3s": 1.0, "l_s": 1e-3}
# Angles and lengths have no factor: they count from the opening that is gate 1.
_OPENINGS = dict.fromkeys(("deg", "degree", "degrees", "grad", "rad", "mm"), math.nan)
_VANES = r"(guide_?vanes?|wicket_?gates?|gate|gv|servo|leitapparat)"
_BLADES = r"((runner_|rotor_)?blades?|runner_vanes?|lauf(rad)?schaufel|pitch)"
_SETTING = r"_?(angle|pitch|pitch_angle|opening|position|stroke|winkel|stellung)"
_OTHER = re.compile(
    r"blade|runner|laufrad|laufschaufel|pale|beta|phi|diam|head|temp|(^|_)[dh](_|\d)"
)
# The column, its names, and the factor from each of its units.
_KNOWN = (
    (
        "gate",
        rf"({_VANES}_)?(opening|angle|position|stroke)(_alpha|_a0?)?|{_VANES}|gv[oa]|y|alpha|a0?",
        _SHARES | _OPENINGS,
    ),
    (
        "blade",
        rf"({_BLADES}({_SETTING})?|(runner|laufrad){_SETTING}|angle_des?_pales?)(_beta|_phi)?|beta|phi",
        _SHARES | _OPENINGS,
    ),
    ("flow_m3_s", "flow|discharge|q", _FLOWS),
    ("unit_speed", "unit_speed(_n_?11)?|n_?11", {"": 1.0, "rpm": 1.0, "1_min": 1.0, "r_min": 1.0}),
    ("unit_discharge", "unit_(discharge|flow)(_q_?11)?|q_?11", _FLOWS),
    ("unit_torque", "unit_torque|[tm]_?11", {"": 1.0, "nm": 1.0, "n_m": 1.0}),
    ("efficiency", "efficiency(_eta)?|eta|wirkungsgrad", _SHARES),
    # The factors of IEC 60193, with the speed in revolutions per second.
    ("unit_speed", "n_?ed", {"": 60 * math.sqrt(GRAVITY)}),
    ("unit_discharge", "q_?ed", {"": math.sqrt(GRAVITY)}),
)


def inline_turbine_file(
    turbine: dict[str, Any], key: str, plant: Sequence[dict[str, Any]], overridden: Collection[str]
) -> None:
    """Replace the key ``file`` of a turbine table by the file's columns.

    The tables of ``plant``, laid over each other, describe the turbine's plant. ``overridden``
    holds the dotted keys that were set after the scenario was read.
    """
    full = turbine.pop("full_opening", None)
    if full is not None and (
        "file" not in turbine or type(full) not in (int, float) or not 0 < full < math.inf
    ):
        raise ParameterError(f"{key}.full_opening", f"must be a number above 0, beside {key}.file.")
    if "file" not in turbine:
        return
    from cosim.inputs.table.view import read_columns  # slow to import, and seldom needed

    path = turbine.pop("file")
    if not isinstance(path, str):
        raise ParameterError(f"{key}.file", f"must be a path in quotes, not {path!r}.")
    if listed := [name for name in COLUMNS if turbine.get(name)]:
        raise ParameterError(f"{key}.file", f"conflicts with the list {listed[0]}. Remove one.")
    found: dict[str, Any] = {name: [] for name in (*COLUMNS, "blade")}
    is_share = False
    for header, values in read_columns(path).items():
        name, factor = _understand(header)
        if name is None or found[name]:
            raise ParameterError(
                f"{key}.file",
                f"has the {'second' if name else 'unknown'} column {header!r}. Name the columns,"
                f" once each, from: {', '.join(found)}.",
            )
        if not np.isfinite(values).all():
            raise ParameterError(f"{key}.file", f"has a blank in {header!r}. Fill or drop the row.")
        if name == "blade":
            found[name] = (values if math.isnan(factor) else values * factor).tolist()
            is_share = factor <= 1
            if is_share and not 0 <= min(found[name]) <= max(found[name]) <= 1:
                raise ParameterError(
                    f"{key}.file",
                    f"has blades from {values.min():g} to {values.max():g} in {header!r}, which is"
                    " beyond their stroke. Put the right unit in the name: deg or %.",
                )
        elif name == "gate" and (full or math.isnan(factor)):
            found[name] = _as_gates(values, full, header, key).tolist()
        elif name == "gate" and (values * factor).max() > 1:
            raise ParameterError(
                f"{key}.file",
                f"has openings up to {values.max():g} in {header!r}, but gate goes from 0 to 1. Add"
                f" the unit to the name (%, deg or mm), or set {key}.full_opening.",
            )
        else:
            found[name] = (values / (1 / factor)).tolist()
    if found["unit_torque"]:
        found["efficiency"] = []  # it says the same again
    if not found["blade"]:
        turbine.update({name: found[name] for name in COLUMNS})
        return
    from .blade_chart import inline_blade_chart  # slow to import too

    chart = {name: np.array(values) for name, values in found.items() if values}
    inline_blade_chart(turbine, chart, is_share, key, plant, overridden)


def _as_gates(openings: np.ndarray, full: float | None, header: str, key: str) -> np.ndarray:
    """Angles or lengths as shares of the full opening."""
    largest = float(openings.max())
    if largest <= 0 or largest > (full or largest):
        raise ParameterError(
            f"{key}.file",
            f"has openings up to {largest:g} in {header!r}. They must lie above 0 and within"
            f" {key}.full_opening: correct that, or drop the rows beyond it.",
        )
    if full is None:
        logging.getLogger("hydrobess").warning(
            "The largest opening in %r, %g, is taken as gate 1. If the gate opens further, set"
            " %s.full_opening.",
            *(header, largest, key),
        )
    return openings / (full or largest)


def _understand(header: str) -> tuple[str | None, float]:
    """The column that a header names, and the factor from its unit."""
    plain = unicodedata.normalize("NFKC", header.replace("º", "°")).lower()
    for sign, word in (("%", " percent"), ("°", " deg"), ("α", "alpha"), ("η", "eta")):
        plain = plain.replace(sign, word)
    plain = plain.replace("β", "beta").replace("φ", "phi")
    plain = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    plain = re.sub(r"(_.+)\1$", r"\1", plain)  # a row of units may repeat the name's unit
    for name, pattern, factors in _KNOWN:
        if match := re.fullmatch(
            rf"(?:{pattern})(?:_(?:in_)?(?P<unit>{'|'.join(factors)}))?", plain
        ):
            is_bare_angle = not match["unit"] and re.search(
                "angle|alpha|beta|phi|winkel|pitch", plain
            )
            return name, math.nan if is_bare_angle else factors[match["unit"] or ""]
    # In any language, an angle or a length is the opening, unless it is of something else.
    is_opening = re.search(rf"(^|_)({'|'.join(_OPENINGS)})$", plain) and not _OTHER.search(plain)
    return ("gate", math.nan) if is_opening else (None, 1.0)
