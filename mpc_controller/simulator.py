"""The splitter as a mosaik simulator. ``python -m mpc_controller.simulator`` serves it remotely."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fmus.errors import InputError
from fmus.parameters import Parameters
from fmus.plant.dynamics import PLANT
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from fmus.plant.state import ACTUATORS, RESERVOIR, STATES, WATERWAY, state_slots, waterway_slices
from mpc_controller.controllers.loading import actuators_of, controller_name
from mpc_controller.splitting.splitter import Splitter
from mpc_controller.splitting.stepped import Entity, SteppedSimulator

from .ports import Inputs, Outputs
from .schedule import CONTROL_PERIOD_S
from .setup import TABLES, Models, Tables

OUTPUTS = (*Outputs._fields, "solver_fallbacks", "log")


def measurements_of(plant: PlantParameters) -> tuple[str, ...]:
    """The outputs of this plant's FMU that must be connected to a splitter."""
    shown = (name for name, (_, item) in state_slots(plant).items() if item.shown)
    return (*dict.fromkeys(name.partition("[")[0] for name in shown), "inlet_head")


def plant_state(plant: PlantModel, measured: Mapping[str, Any]) -> np.ndarray:
    """The plant's state vector, put together from the outputs of its FMU and its held inputs."""
    state = np.zeros(plant.size)
    state[RESERVOIR] = plant.gross_head
    for index, name in enumerate(STATES):
        state[index] = measured.get(name, state[index])
    for name, part in waterway_slices(plant.parameters).items():
        values = measured.get(name, ())
        if len(values) != len(state[part]):
            raise InputError(
                f"The plant gives {len(values)} values of {name}, but the scenario's [plant] has"
                f" {len(state[part])}. Give both the same elements."
            )
        state[part] = values
    return state


class SplitterEntity(Entity):
    """A splitter that takes its first measurements as the steady state to start from."""

    def __init__(
        self,
        name: str,
        controller: str | type = "mpc",
        scenario: Any = None,
        options: Mapping[str, Any] | None = None,
        **setup: Any,
    ) -> None:
        table = scenario.to_table() if isinstance(scenario, Parameters) else scenario or {}
        if not isinstance(table, Mapping):
            raise InputError(f"{name} needs a loaded scenario. Give load_scenario({scenario!r}).")
        self.models = Models(Tables.from_table({key: table[key] for key in TABLES if key in table}))
        # A wrong name should not wait for the run.
        self.commands = dict.fromkeys(actuators_of(controller), 0.0)
        if options is None:
            label = controller_name(controller)
            known = table.get("controller_options", {})
            options = known.get(label, known.get(label.rpartition(":")[2]))
        if setup.get("nominal_heads") is not None:
            setup["nominal_heads"] = np.array(setup["nominal_heads"], dtype=float)
        self.name, self.controller, self.options, self.setup = name, controller, options, setup
        self.plant = self.models.plant
        self.splitter: Splitter | None = None
        gate = self.plant.parameters.initial_gate
        self.outputs = (
            dict(zip(OUTPUTS, (gate, 0.0, 0.0, gate, 0, {}), strict=True)) | self.commands
        )

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        splitter = self.splitter = self.splitter or self._start(inputs)
        wanted, splitter.test_frequency = inputs["gate_setpoint"], inputs.get("test_frequency")
        decision = splitter.tick(
            wanted,
            plant_state(self.plant, self.commands | inputs),
            inputs["inlet_head"],
            inputs["grid_frequency"],
            *map(inputs.get, ("stored_energy", "plant_power", "battery_order")),
        )
        log = dict(zip(splitter.log.names, splitter.log.values.tolist(), strict=True))
        values = (*decision, wanted, splitter.solver_fallbacks, log)
        self.commands = dict(zip(splitter.actuators, splitter.commands.tolist(), strict=True))
        self.outputs = dict(zip(OUTPUTS, values, strict=True)) | self.commands

    def _start(self, inputs: dict[str, Any]) -> Splitter:
        needed = ["gate_setpoint", "grid_frequency", *measurements_of(self.plant.parameters)]
        if self.models.tables.battery.energy_kwh is not None:
            needed.append("stored_energy")
        if missing := [name for name in needed if inputs.get(name) is None]:
            raise InputError(f"{self.name} lacks inputs. Connect: {', '.join(missing)}.")
        start = {"initial_gate": inputs["gate"], "initial_frequency": inputs["grid_frequency"]}
        held = {name: inputs[name] for name in PLANT.held if name in inputs}
        setup = self.models.setup(**start, held=held, **self.setup)
        return Splitter(setup, self.controller, self.options)


class SplitterSimulator(SteppedSimulator):
    """``Splitter(controller="mpc", scenario=...)`` runs one controller every 50 ms.

    Inputs: ``gate_setpoint`` from the governor, ``grid_frequency``, ``stored_energy`` from the
    battery, and the plant's ``measurements_of``. Outputs: ``gate_command`` for the plant,
    ``power_setpoint`` and ``power_ramp`` for the battery, ``governor_gate`` as last seen,
    ``solver_fallbacks``, the controller's ``log`` by name, and its ``actuators``. Optional inputs:
    ``plant_power``; those that the plant holds in its state; ``test_frequency``, which a user's
    controller then sees in place of the grid's; and ``battery_order``, where something else sets
    the battery's power.
    """

    model = "Splitter"

    def init(self, sid: str, time_resolution: float = 1.0) -> Any:  # type: ignore[override]
        self.threads = ThreadpoolController().select(user_api="blas")
        params = ["controller", "scenario", "options", "nominal_heads", "governed", "start_time_s"]
        return self.describe(
            sid,
            time_resolution,
            CONTROL_PERIOD_S,
            params=params,
            attrs=list(dict.fromkeys([*Inputs._fields, *STATES, *WATERWAY, *ACTUATORS, *OUTPUTS])),
        )

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Entity:
        return SplitterEntity(name, **parameters)

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        # The MPC's matrices are small, and several threads would slow them down.
        with self.threads.limit(limits=1):
            return super().step(time, inputs, max_advance)


if __name__ == "__main__":
    from mpc_controller.splitting.serving import main

    sys.exit(main(SplitterSimulator))
