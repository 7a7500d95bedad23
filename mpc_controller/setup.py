"""Builds a controller's setup from parameters."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmus.battery.dynamics import build_battery
from fmus.battery.parameters import BatteryParameters
from fmus.governor.model import governor_for
from fmus.governor.parameters import GovernorParameters
from fmus.parameters import ParameterError
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters

from .interface import Setup
from .parameters import LowpassParameters, MpcParameters, SensorParameters


@functools.lru_cache(maxsize=16)
def plant_model(parameters: PlantParameters) -> PlantModel:
    """The model of these parameters; equal parameters share one, and its linearisations."""
    return PlantModel(parameters)


def make_setup(
    plant: PlantParameters | None = None,
    governor: GovernorParameters | None = None,
    battery: BatteryParameters | None = None,
    mpc: MpcParameters | None = None,
    lowpass: LowpassParameters | None = None,
    sensors: SensorParameters | None = None,
    *,
    initial_gate: float | None = None,
    initial_frequency: float | None = None,
    nominal_heads: np.ndarray | None = None,
    governed: bool = True,
    start_time_s: float = 0.0,
) -> Setup:
    """A setup for a run that starts in steady state. Whatever is left out takes its default."""
    plant, mpc = plant or PlantParameters(), mpc or MpcParameters()
    real, model = plant_model(plant), controller_model(plant, mpc)
    frequency = initial_frequency or plant.nominal_frequency_hz
    state = real.steady_state(
        plant.initial_gate if initial_gate is None else initial_gate, frequency
    )
    if nominal_heads is None:
        centre = state if mpc.nominal_gate is None else real.steady_state(mpc.nominal_gate)
        nominal_heads = centre[real.heads]
    places, model_places = _relative_positions(real), _relative_positions(model)
    limits = head_limits(real, mpc)
    model_limits = limits[np.abs(model_places[:, None] - places).argmin(axis=1)]
    np.minimum.at(model_limits, np.abs(places[:, None] - model_places).argmin(axis=1), limits)
    return Setup(
        plant=real,
        model=model,
        governor=governor_for(governor or GovernorParameters(), real) if governed else None,
        battery=build_battery(battery or BatteryParameters()),
        initial_state=state,
        initial_frequency=frequency,
        nominal_heads=np.interp(model_places, places, nominal_heads),
        head_limits=model_limits,
        mpc=mpc,
        lowpass=lowpass or LowpassParameters(),
        sensors=sensors or SensorParameters(),
        start_time_s=start_time_s,
    )


def head_limits(plant: PlantModel, mpc: MpcParameters) -> np.ndarray:
    """Half-width of each element's head band, in m."""
    limits = np.array([element.head_limit for element in plant.elements])
    return limits if mpc.head_limit_m is None else limits / limits.max() * mpc.head_limit_m


def controller_model(plant: PlantParameters, mpc: MpcParameters) -> PlantModel:
    """The plant with the keys of ``mpc.model`` laid over it."""
    if not mpc.model:
        return plant_model(plant)
    parameters = PlantParameters.from_table(overlaid(plant.to_table(), mpc.model), "mpc.model")
    try:
        return plant_model(parameters)
    except ParameterError as error:
        raise ParameterError(error.key.replace("plant", "mpc.model", 1), error.problem) from None


def overlaid(base: Any, changes: Any, key: str = "mpc.model") -> Any:
    """Nested tables merged. Entries of a list are addressed by their number, from 1."""
    if isinstance(changes, Mapping) and isinstance(base, Mapping):
        merged = {
            name: overlaid(base.get(name), value, f"{key}.{name}")
            for name, value in changes.items()
        }
        return {**base, **merged}
    if isinstance(changes, Mapping) and isinstance(base, list):
        items = list(base)
        for number, value in changes.items():
            if not (str(number).isdigit() and 1 <= int(number) <= len(items)):
                raise ParameterError(
                    f"{key}.{number}", f"does not exist: the list has {len(items)} entries, from 1."
                )
            items[int(number) - 1] = overlaid(items[int(number) - 1], value, f"{key}.{number}")
        return items
    return changes


def _relative_positions(plant: PlantModel) -> np.ndarray:
    return plant.positions / sum(element.pipe.length for element in plant.elements)
