"""Resolves parameters into models, and models into a controller's setup."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmus.battery.dynamics import Battery, build_battery
from fmus.battery.parameters import BatteryParameters
from fmus.governor.dynamics import Governor
from fmus.governor.model import governor_for
from fmus.governor.parameters import GovernorParameters
from fmus.parameters import ParameterError, Parameters, declarations, parameter
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from fmus.plant.state import Inputs

from .interface import Setup
from .parameters import BandParameters, LowpassParameters, MpcParameters, SensorParameters
from .schedule import PLANT_STEP_S
from .service import ServiceParameters


@functools.lru_cache(maxsize=16)
def _shared_model(parameters: PlantParameters, step_s: float) -> PlantModel:
    return PlantModel(parameters, step_s)


def plant_model(parameters: PlantParameters, step_s: float = PLANT_STEP_S) -> PlantModel:
    """The model of these parameters; equal parameters share one, and its linearisations."""
    return _shared_model(parameters, step_s)


@dataclass(frozen=True)
class Tables(Parameters):
    """The tables of a scenario that describe the hybrid plant and its controllers."""

    plant: PlantParameters = parameter(PlantParameters, "", "The plant.")
    governor: GovernorParameters = parameter(GovernorParameters, "", "The governor.")
    battery: BatteryParameters = parameter(BatteryParameters, "", "The battery.")
    mpc: MpcParameters = parameter(MpcParameters, "", "The head limit and the MPC.")
    lowpass: LowpassParameters = parameter(LowpassParameters, "", "The low-pass filter.")
    sensors: SensorParameters = parameter(SensorParameters, "", "The controller's sensors.")
    service: ServiceParameters = parameter(ServiceParameters, "", "What the hybrid owes the grid.")
    band: BandParameters = parameter(BandParameters, "", "The band rule.")


TABLES = tuple(item.name for item in declarations(Tables))


class Models:
    """What the tables describe, ready to simulate.

    ``believed`` is the plant as the controller's model has it. ``head_limits`` holds the
    half-width of each element's band, in m. Only the direct engine takes another ``step_s``.
    """

    def __init__(self, tables: Tables, step_s: float = PLANT_STEP_S) -> None:
        self.tables, self.step_s = tables, step_s
        self.plant = plant_model(tables.plant, step_s)
        self.believed = controller_model(tables.plant, tables.mpc, step_s)
        self.governor: Governor = governor_for(tables.governor, self.plant)
        self.battery: Battery = build_battery(tables.battery, step_s)
        self.head_limits = head_limits(self.plant, tables.mpc)

    def __reduce__(self) -> tuple[Any, ...]:
        return Models, (self.tables, self.step_s)  # so that a worker shares equal plants too

    def nominal_heads(self, first: Inputs) -> np.ndarray:
        """The middle of each element's head band, for a study that starts with these inputs."""
        if (gate := self.tables.mpc.nominal_gate) is not None:
            nominal = self.tables.plant.nominal_frequency_hz
            first = first._replace(gate_command=gate, grid_frequency=nominal)
        return self.plant.at_rest(first)[self.plant.heads]

    def setup(
        self,
        *,
        initial_gate: float | None = None,
        initial_frequency: float | None = None,
        nominal_heads: np.ndarray | None = None,
        governed: bool = True,
        start_time_s: float = 0.0,
        held: Mapping[str, float] | None = None,
    ) -> Setup:
        """The setup of a run that starts in steady state, by default at the operating point.

        ``held`` gives the first values of the plant's other inputs.
        """
        tables, real, limits = self.tables, self.plant, self.head_limits
        frequency = initial_frequency or tables.plant.nominal_frequency_hz
        gate = tables.plant.initial_gate if initial_gate is None else initial_gate
        state = real.at_rest(inputs := Inputs(gate, frequency, **held or {}))
        if nominal_heads is None:
            nominal_heads = self.nominal_heads(inputs)
        places, model_places = _relative_positions(real), _relative_positions(self.believed)
        model_limits = limits[np.abs(model_places[:, None] - places).argmin(axis=1)]
        np.minimum.at(model_limits, np.abs(places[:, None] - model_places).argmin(axis=1), limits)
        return Setup(
            plant=real,
            model=self.believed,
            governor=self.governor if governed else None,
            battery=self.battery,
            initial_state=state,
            initial_frequency=frequency,
            nominal_heads=np.interp(model_places, places, nominal_heads),
            head_limits=model_limits,
            mpc=tables.mpc,
            lowpass=tables.lowpass,
            sensors=tables.sensors,
            service=tables.service,
            band=tables.band,
            start_time_s=start_time_s,
            step_s=self.step_s,
        )


def make_setup(
    plant: PlantParameters | None = None,
    governor: GovernorParameters | None = None,
    battery: BatteryParameters | None = None,
    mpc: MpcParameters | None = None,
    lowpass: LowpassParameters | None = None,
    sensors: SensorParameters | None = None,
    **start: Any,
) -> Setup:
    """``Models.setup`` from single tables. Whatever is left out takes its default."""
    given = zip(TABLES, (plant, governor, battery, mpc, lowpass, sensors), strict=False)
    tables: dict[str, Any] = {name: table for name, table in given if table is not None}
    return Models(Tables(**tables)).setup(**start)


def head_limits(plant: PlantModel, mpc: MpcParameters) -> np.ndarray:
    """Half-width of each element's head band, in m."""
    limits = np.array([element.head_limit for element in plant.elements])
    return limits if mpc.head_limit_m is None else limits / limits.max() * mpc.head_limit_m


def controller_model(
    plant: PlantParameters, mpc: MpcParameters, step_s: float = PLANT_STEP_S
) -> PlantModel:
    """The plant with the keys of ``mpc.model`` laid over it.

    The reservoir stays at the plant's level, unless the model has a head of its own. A level
    derived from a wrong friction would also fill an air cushion wrongly.
    """
    real = plant_model(plant, step_s)
    if not mpc.model:
        return real
    table, turbine = plant.to_table(), mpc.model.get("turbine")
    if isinstance(turbine, Mapping) and str(turbine.get("kind", "kaplan")).lower() != "kaplan":
        table["turbine"].pop("blades", None)
    parameters = PlantParameters.from_table(overlaid(table, mpc.model), "mpc.model")
    try:
        model = plant_model(parameters, step_s)
        if model.gross_head == real.gross_head or {"rated_head_m", "gross_head_m"} & {*mpc.model}:
            return model
        return plant_model(replace(parameters, gross_head_m=real.gross_head), step_s)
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
