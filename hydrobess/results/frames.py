"""Turns kept rows into data frames, with a unit in every column's name."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cosim.engines.chunk import SIGNALS
from fmus.constants import JOULES_PER_KWH
from fmus.plant.model import PlantModel
from mpc_controller.schedule import PLANT_STEP_S

# The ending of each signal's column, and the factor from SI.
_UNITS = {
    "grid_frequency": ("_hz", 1.0),
    "plant_power": ("_mw", 1e-6),
    "battery_power": ("_mw", 1e-6),
    "stored_energy": ("_kwh", 1 / JOULES_PER_KWH),
    "inlet_head": ("_m", 1.0),
    "turbine_head": ("_m", 1.0),
    "turbine_flow": ("_m3_s", 1.0),
    "speed": ("_rpm", 30 / math.pi),
    "power_angle": ("_deg", 180 / math.pi),
    "tank_level": ("_m", 1.0),
    "tailrace_level": ("_m", 1.0),
}


def head_column(element: int) -> str:
    """The column of an element's head. Elements count from 1, upstream."""
    return f"head_{element}_m"


def series_frame(rows: np.ndarray, plant: PlantModel, logged: Sequence[str] = ()) -> pd.DataFrame:
    """The time series from a ``RowKeeper``'s rows, which end with the ``logged`` signals."""
    elements = len(plant.elements)
    gap = 1 + elements + len(SIGNALS)
    data = {"time_s": seconds(rows[:, 0])}
    for number, name in enumerate(SIGNALS, start=1 + elements):
        ending, factor = _UNITS.get(name, ("", 1.0))
        data[name + ending] = rows[:, number] * factor
    if plant.parameters.surge_tank is None:
        del data["tank_level_m"]
    if plant.parameters.tailrace_tank is None:
        del data["tailrace_level_m"]
    del data["reference_power"]  # the hybrid's power less the tracking error
    data["hybrid_power_mw"] = data["plant_power_mw"] + data["battery_power_mw"]
    data["tracking_error_mw"] = rows[:, gap] * 1e-6
    data |= {head_column(i): rows[:, i] for i in range(1, elements + 1)}
    data |= {f"log_{name}": rows[:, i] for i, name in enumerate(logged, start=gap + 1)}
    return pd.DataFrame(data)


def seconds(steps: np.ndarray) -> np.ndarray:
    """Times of plant steps, free of rounding noise."""
    return np.round(steps * PLANT_STEP_S, 3)
