"""The SI units of FMU variables, and how the units of scenario keys convert to them."""

import math
from typing import NamedTuple

from ..constants import JOULES_PER_KWH

# Exponents of the base units, as a model description wants them.
BASE_UNITS: dict[str, dict[str, int]] = {
    "1": {},
    "s": {"s": 1},
    "1/s": {"s": -1},
    "Hz": {"s": -1},
    "m": {"m": 1},
    "m/s": {"m": 1, "s": -1},
    "m3/s": {"m": 3, "s": -1},
    "s2/m2": {"m": -2, "s": 2},
    "s2/m5": {"m": -5, "s": 2},
    "rad": {"rad": 1},
    "rad/s": {"s": -1, "rad": 1},
    "N.m": {"kg": 1, "m": 2, "s": -2},
    "J": {"kg": 1, "m": 2, "s": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "W/s": {"kg": 1, "m": 2, "s": -4},
    "m3/s2": {"m": 3, "s": -2},
    "rad/s2": {"s": -2, "rad": 1},
}


def per_second(unit: str) -> str:
    """The unit of a rate of change."""
    return f"{unit}2" if unit.endswith("/s") else f"{unit}/s"


class Conversion(NamedTuple):
    """The ending of a key in some unit, the SI unit, and the factor that leads to it."""

    suffix: str
    unit: str
    factor: float = 1.0


CONVERSIONS = {
    "": Conversion("", "1"),
    "pu": Conversion("", "1"),
    "s": Conversion("_s", "s"),
    "1/s": Conversion("_per_s", "1/s"),
    "Hz": Conversion("_hz", "Hz"),
    "m": Conversion("_m", "m"),
    "mm": Conversion("_mm", "m", 1e-3),
    "m/s": Conversion("_m_s", "m/s"),
    "m³/s": Conversion("_m3_s", "m3/s"),
    "s²/m²": Conversion("_s2_m2", "s2/m2"),
    "s²/m⁵": Conversion("_s2_m5", "s2/m5"),
    "rpm": Conversion("_rpm", "rad/s", math.pi / 30),
    "MW": Conversion("_mw", "W", 1e6),
    "kWh": Conversion("_kwh", "J", JOULES_PER_KWH),
}
