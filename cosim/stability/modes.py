"""The modes of plant and governor together, on a steady grid or on one that feels them."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.grid.model import GridParameters
from fmus.governor.model import governor_for
from fmus.governor.parameters import GovernorParameters
from fmus.plant.model import PlantModel
from mpc_controller.setup import plant_model

from .linear import StateSpace, governed_plant

# Rates below this, in 1/s, cannot be told from rest.
STILL = 1e-5
# Faster modes are the pipe's high harmonics, which no servo excites. They count only if they grow.
FASTEST_HZ = 2.0
# A mode is the governor's if its states, the gate and any grid have this share in it.
GOVERNED_SHARE = 0.15
# More elements add only fast modes, and make the eigenvalues slow to find.
MOST_ELEMENTS = 40


class Mode(NamedTuple):
    """An oscillation around the steady state at one opening. Negative damping makes it grow."""

    damping_ratio: float
    period_s: float | None  # None where it does not swing
    gate: float


class Stability(NamedTuple):
    """The least damped of all modes, and of those in which the governor takes part."""

    least_damped: Mode
    governed: Mode

    @property
    def stable(self) -> bool:
        """Whether every mode dies away."""
        return self.least_damped.damping_ratio >= 0


def assess_stability(
    plant: PlantModel,
    governor: GovernorParameters,
    gates: Iterable[float],
    grid: GridParameters | None = None,
) -> Stability:
    """The stability over these openings, with dead band, backlash and limits left out.

    A ``grid`` closes the loop from the plant's power to the frequency.
    """
    sections = len(plant.parameters.sections)
    if plant.parameters.elements > max(MOST_ELEMENTS, sections):
        fewer = max(MOST_ELEMENTS // 2, sections)
        plant = plant_model(dataclasses.replace(plant.parameters, elements=fewer))
    constants = governor_for(governor, plant)
    found = [_stability_of(governed_plant(plant, constants, g, grid), g) for g in map(float, gates)]
    least, governed = (min(modes, key=_damping) for modes in zip(*found, strict=True))
    return Stability(least, governed)


def _damping(mode: Mode) -> float:
    return mode.damping_ratio


def _stability_of(loop: StateSpace, gate: float) -> Stability:
    rates, shapes = np.linalg.eig(loop.A)
    shares = np.abs(shapes * np.linalg.pinv(shapes).T)
    own = [name == "plant.gate" or not name.startswith("plant.") for name in loop.states]
    governed = shares[own].sum(axis=0) / shares.sum(axis=0)
    counted = (abs(rates) > STILL) & (
        (abs(rates.imag) < 2 * math.pi * FASTEST_HZ) | (rates.real > STILL)
    )

    def least(chosen: np.ndarray) -> Mode:
        rate = max(rates[chosen], key=lambda item: item.real / abs(item))
        ratio = 0.0 if abs(rate.real) < STILL else float(-rate.real / abs(rate))
        return Mode(ratio, float(2 * math.pi / abs(rate.imag)) if rate.imag else None, gate)

    growing = rates.real > STILL
    return Stability(least(counted), least(counted & (growing | (governed > GOVERNED_SHARE))))
