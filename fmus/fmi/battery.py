"""The battery's FMU."""

from collections.abc import Mapping
from typing import Any

from ..battery.dynamics import BATTERY, STATE_SIZE, build_battery, step_battery
from ..battery.parameters import BatteryParameters
from .model import DeclaredModel
from .variables import parameter_variables, with_values

# Modelica's infinity. Not every host reads a true one, and zero would look like "no battery".
UNLIMITED = 1e60
CHANGES = {
    "power_mw": {
        "name": "power_rating",
        "absent": UNLIMITED,
        "description": "Converter rating; 1e60 means unlimited.",
    },
    "energy_kwh": {
        "name": "capacity",
        "absent": UNLIMITED,
        "description": "Capacity; 1e60 means unlimited.",
    },
}
AGEING_KEYS = "full_cycles|depth_exponent"


class Battery(DeclaredModel):
    """Settings: ``parameters``, the table of a ``BatteryParameters``."""

    name = "Battery"
    summary = "Battery and converter with ratings, losses and a response lag; ideal without them."
    dynamics, step = BATTERY, step_battery
    order = "power stored_energy"

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = BatteryParameters.from_table(settings["parameters"])
        self.declare(BATTERY.states.slots, {})
        self.parameters = parameter_variables(self.exported, skip=AGEING_KEYS, changes=CHANGES)

    def start(self, values: Mapping[str, Any]) -> list[float]:
        battery = build_battery(with_values(self.exported, self.parameters, values))
        return self.prepare(battery, [0.0] * STATE_SIZE)
