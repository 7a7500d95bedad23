"""The splitter as a mosaik simulator. ``python -m mpc_controller.simulator`` serves it remotely."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fmus.errors import InputError
from fmus.fmi.plant import part_outputs
from fmus.parameters import Parameters
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from fmus.plant.state import MEASURED, RESERVOIR
from mpc_controller.controllers.loading import controller_name, find_controller
from mpc_controller.splitting.splitter import Splitter
from mpc_controller.splitting.stepped import Entity, SteppedSimulator

from .schedule import CONTROL_PERIOD_S
from .setup import TABLES, Models, Tables

# The outputs of the plant's FMU that a splitter needs, without the optional parts.
MEASUREMENTS = ("gate", "speed", "power_angle", "inlet_head", "head", "flow")
TUNNEL = ("tunnel_head", "tunnel_flow")
OUTPUTS = (
    "gate_command",
    "power_setpoint",
    "power_ramp",
    "governor_gate",
    "solver_fallbacks",
    "log",
)


def measurements_of(plant: PlantParameters) -> tuple[str, ...]:
    """The outputs of this plant's FMU that must be connected to a splitter."""
    of_parts = (item.name for item in part_outputs(plant))
    return (*MEASUREMENTS, *(TUNNEL if plant.tunnel else ()), *of_parts)


def plant_state(plant: PlantModel, measured: Mapping[str, Any]) -> np.ndarray:
    """The plant's state vector, put together from the outputs of its FMU."""
    state = np.zeros(plant.size)
    state[RESERVOIR] = plant.gross_head
    for name, index in MEASURED.items():
        state[index] = measured.get(name, 0.0)
    arrays = {"head": plant.heads, "flow": plant.flows}
    arrays |= {"tunnel_head": plant.tunnel_heads, "tunnel_flow": plant.tunnel_flows}
    for name, part in arrays.items():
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
        if isinstance(controller, str):
            find_controller(controller)  # a wrong name should not wait for the run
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
        self.outputs = dict(zip(OUTPUTS, (gate, 0.0, 0.0, gate, 0, {}), strict=True))

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        splitter = self.splitter = self.splitter or self._start(inputs)
        wanted, splitter.test_frequency = inputs["gate_setpoint"], inputs.get("test_frequency")
        decision = splitter.tick(
            wanted,
            plant_state(self.plant, inputs),
            inputs["inlet_head"],
            inputs["grid_frequency"],
            *map(inputs.get, ("stored_energy", "plant_power", "battery_order")),
        )
        log = dict(zip(splitter.log.names, splitter.log.values.tolist(), strict=True))
        values = (*decision, wanted, splitter.solver_fallbacks, log)
        self.outputs = dict(zip(OUTPUTS, values, strict=True))

    def _start(self, inputs: dict[str, Any]) -> Splitter:
        needed = ["gate_setpoint", "grid_frequency", *measurements_of(self.plant.parameters)]
        if self.models.tables.battery.energy_kwh is not None:
            needed.append("stored_energy")
        if missing := [name for name in needed if inputs.get(name) is None]:
            raise InputError(f"{self.name} lacks inputs. Connect: {', '.join(missing)}.")
        start = {"initial_gate": inputs["gate"], "initial_frequency": inputs["grid_frequency"]}
        setup = self.models.setup(**start, **self.setup)
        return Splitter(setup, self.controller, self.options)


class SplitterSimulator(SteppedSimulator):
    """``Splitter(controller="mpc", scenario=...)`` runs one controller every 50 ms.

    Inputs: ``gate_setpoint`` from the governor, ``grid_frequency``, ``stored_energy`` from the
    battery, and the plant's ``measurements_of``. Outputs: ``gate_command`` for the plant,
    ``power_setpoint`` and ``power_ramp`` for the battery, ``governor_gate`` as last seen,
    ``solver_fallbacks``, and the controller's ``log`` by name. Optional inputs: ``plant_power``;
    ``test_frequency``, which a user's controller then sees in place of the grid's; and
    ``battery_order``, where something else sets the battery's power.
    """

    model = "Splitter"

    def init(self, sid: str, time_resolution: float = 1.0) -> Any:  # type: ignore[override]
        self.threads = ThreadpoolController().select(user_api="blas")
        of_plant = dict.fromkeys((*MEASUREMENTS, *TUNNEL, *MEASURED))
        inputs = ["gate_setpoint", "grid_frequency", "stored_energy", *of_plant]
        params = ["controller", "scenario", "options", "nominal_heads", "governed", "start_time_s"]
        return self.describe(
            sid,
            time_resolution,
            CONTROL_PERIOD_S,
            params=params,
            attrs=[*inputs, "plant_power", "test_frequency", "battery_order", *OUTPUTS],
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
