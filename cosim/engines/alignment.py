"""Lays the plant's vectors out so that the pipe starts a cache line. It then steps faster."""

from typing import Any

import numpy as np

from fmus.integrator import Scratch
from fmus.plant.dynamics import Plant
from fmus.plant.model import PlantModel
from fmus.plant.state import FIRST_FLOW
from fmus.plant.waterway import Waterway

_LINE = 8  # values


def aligned(vector: np.ndarray) -> np.ndarray:
    """A copy of a vector that is indexed like the state."""
    room = np.empty(len(vector) + _LINE)
    copy = room[-(room.ctypes.data // room.itemsize + FIRST_FLOW) % _LINE :][: len(vector)]
    copy[:] = vector
    return copy


def aligned_plant(model: PlantModel) -> tuple[Plant, Scratch]:
    """The plant's constants, and new working space."""
    waterway = model.hydraulics.waterway
    items: Any = (aligned(item) if isinstance(item, np.ndarray) else item for item in waterway)
    hydraulics = model.hydraulics._replace(waterway=Waterway(*items))
    return model.constants._replace(hydraulics=hydraulics), Scratch(*map(aligned, model.scratch()))
