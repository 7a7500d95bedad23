"""The places at which a life is counted: the elements' middles, and the ends of the walls.

The head swings more the further down it is taken, so a wall is worst at its lower end.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.engines.chunk import INLET_HEAD, Chunk
from fmus.compiled import compiled
from fmus.plant.model import PlantModel


class Place(NamedTuple):
    """A point of the penstock."""

    name: str
    element: int  # whose wall and S-N curve it has, from zero
    onward: float = 0.0  # where two sections meet: the share of the next element in its head


def life_places(plant: PlantModel) -> list[Place]:
    """The middles, then each lower end at which the wall changes, and last the turbine's inlet."""
    elements = plant.elements
    places = [Place(f"the middle of element {i + 1}", i) for i in range(len(elements))]
    for i, (upper, lower) in enumerate(pairwise(elements)):
        if (upper.stress_per_head, upper.curve) != (lower.stress_per_head, lower.curve):
            # One flow passes from middle to middle, so the head divides as the inertia does.
            onward = upper.pipe.inductance / (upper.pipe.inductance + lower.pipe.inductance)
            places.append(Place(f"the lower end of section {upper.section + 1}", i, onward))
    return [*places, Place("the turbine's inlet", len(elements) - 1)]


def end_heads(places: Sequence[Place], chunk: Chunk) -> np.ndarray:
    """The heads at those places that are no middles, in one column each."""
    _, above, onward = map(np.array, zip(*places[chunk.heads.shape[1] :], strict=True))
    ends = np.empty((len(chunk.heads), len(above)))
    _fill_ends(chunk.heads, chunk.signals, above, onward, ends)
    return ends


@compiled
def _fill_ends(
    heads: np.ndarray, signals: np.ndarray, above: np.ndarray, onward: np.ndarray, ends: np.ndarray
) -> None:
    inlet = len(above) - 1
    for row in range(len(ends)):
        for joint in range(inlet):
            upper, lower = heads[row, above[joint]], heads[row, above[joint] + 1]
            ends[row, joint] = upper + onward[joint] * (lower - upper)
        ends[row, inlet] = signals[row, INLET_HEAD]
