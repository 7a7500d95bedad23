"""Turns kept rows into data frames, with a unit in every column's name."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cosim.engines.chunk import SIGNALS
from cosim.wiring import recorded
from fmus.constants import JOULES_PER_KWH
from fmus.plant.dynamics import PLANT
from fmus.plant.model import PlantModel
from mpc_controller.schedule import PLANT_STEP_S

# For each SI unit: the ending of a column's name, and the factor from SI.
_UNITS = {
    "1": ("", 1.0),
    "Hz": ("_hz", 1.0),
    "W": ("_mw", 1e-6),
    "J": ("_kwh", 1 / JOULES_PER_KWH),
    "m": ("_m", 1.0),
    "m3/s": ("_m3_s", 1.0),
    "rad/s": ("_rpm", 30 / math.pi),
    "rad": ("_deg", 180 / math.pi),
}


def signal_column(name: str) -> str:
    """The column of one of the engines' signals."""
    return name + _UNITS[recorded(name).unit][0]


def head_column(element: int) -> str:
    """The column of an element's head. Elements count from 1, upstream."""
    return f"head_{element}_m"


def series_frame(rows: np.ndarray, plant: PlantModel, logged: Sequence[str] = ()) -> pd.DataFrame:
    """The time series from a ``RowKeeper``'s rows, which end with the ``logged`` signals."""
    elements = len(plant.elements)
    gap = 1 + elements + len(SIGNALS)
    data = {"time_s": seconds(rows[:, 0])}
    for number, name in enumerate(SIGNALS, start=1 + elements):
        item = recorded(name)
        lacking = item.part and not getattr(plant.parameters, item.part)
        if not (lacking or (name in PLANT.held and not rows[:, number].any())):
            data[signal_column(name)] = rows[:, number] * _UNITS[item.unit][1]
    del data["reference_power_mw"]  # the hybrid's power less the tracking error
    data["hybrid_power_mw"] = data["plant_power_mw"] + data["battery_power_mw"]
    data["tracking_error_mw"] = rows[:, gap] * 1e-6
    data |= {head_column(i): rows[:, i] for i in range(1, elements + 1)}
    data |= {f"log_{name}": rows[:, i] for i, name in enumerate(logged, start=gap + 1)}
    return pd.DataFrame(data)


def seconds(steps: np.ndarray) -> np.ndarray:
    """Times of plant steps, free of rounding noise."""
    return np.round(steps * PLANT_STEP_S, 3)
