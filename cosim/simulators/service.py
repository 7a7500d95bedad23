"""The droop service as a mosaik simulator, between the splitter and the battery."""

from typing import Any

import numpy as np

from cosim.service.dynamics import Droop, Inputs, Outputs, advance_service
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.splitting.stepped import Entity, SteppedSimulator


class _Service(Entity):
    def __init__(self, droop: Droop) -> None:
        self.droop = droop._replace(memory=droop.memory.view(np.recarray))
        self._publish(droop.first)

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        given = Inputs(*(inputs.get(name, 0.0) for name in Inputs._fields))
        self._publish(advance_service(self.droop, given))

    def _publish(self, outputs: Outputs) -> None:
        self.outputs = {name: float(getattr(outputs, name)) for name in self.droop.offered}


class ServiceSimulator(SteppedSimulator):
    """``Service(droop=build_service(...))`` takes a step with every step of the plant."""

    model = "Service"

    def init(self, sid: str, time_resolution: float = 1.0) -> Any:  # type: ignore[override]
        attrs = [*Inputs._fields, *Outputs._fields]
        return self.describe(sid, time_resolution, PLANT_STEP_S, params=["droop"], attrs=attrs)

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Entity:
        return _Service(parameters["droop"])
