"""Finds governor settings near the given ones that damp the plant well."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

from cosim.grid.model import GridParameters
from fmus.governor.parameters import GovernorParameters
from fmus.plant.model import PlantModel

from .modes import assess_stability
from .openings import openings_between

WELL_DAMPED = 0.15
# Factors on the two gains.
_PROPORTIONAL = (1.0, 0.7, 0.5, 0.3, 0.15)
_INTEGRAL = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.04, 0.02, 0.005)


def stable_settings(
    plant: PlantModel,
    governor: GovernorParameters,
    gates: Sequence[float],
    grid: GridParameters | None = None,
) -> dict[str, Any]:
    """The keys of ``[governor]`` to change; empty where no settings were found.

    They hold from the smallest of these openings to the full one. The nearest gains that damp
    well come first, then any that are stable, and last feedback from the gate, which cannot
    drive a surge tank. With a ``grid`` they hold in the closed loop.
    """
    gates = openings_between(min(gates), governor.gate_max)
    factors = sorted(itertools.product(_PROPORTIONAL, _INTEGRAL), key=lambda pair: -math.prod(pair))
    variants: list[dict[str, Any]] = [{}]
    variants += [{"derivative_gain_s": 0.0}] * (governor.derivative_gain_s > 0)
    variants += [variants[-1] | {"droop_on": "gate"}] * (governor.droop_on == "power")
    for variant in variants:
        best: tuple[float, dict[str, Any]] = (0.0, {})
        for proportional, integral in factors:
            keys: dict[str, Any] = variant | {
                "proportional_gain": max(_rounded(governor.proportional_gain * proportional), 0.05),
                "integral_gain_per_s": _rounded(governor.integral_gain_per_s * integral),
            }
            found = assess_stability(plant, dataclasses.replace(governor, **keys), gates, grid)
            if found.governed.damping_ratio >= WELL_DAMPED:
                return keys
            if found.governed.damping_ratio > 1.2 * best[0]:
                best = found.governed.damping_ratio, keys
        if best[1]:
            return best[1]
    return {}


def _rounded(gain: float) -> float:
    return float(f"{gain:.2g}")
