"""The battery's FMU."""

from collections.abc import Mapping
from typing import Any

from ..battery.dynamics import (
    ENERGY,
    LONGEST_RAMP_S,
    POWER,
    STATE_SIZE,
    advance_battery,
    build_battery,
    state_of_charge,
)
from ..battery.parameters import BatteryParameters
from .model import Model
from .variables import Variable, parameter_variables, with_values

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


class Battery(Model):
    """Settings: ``parameters``, the table of a ``BatteryParameters``."""

    name = "Battery"
    summary = "Battery and converter with ratings, losses and a response lag; ideal without them."

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = BatteryParameters.from_table(settings["parameters"])
        self.inputs = [
            Variable("power_setpoint", "W", "Power asked for, into the grid.", 0.0),
            Variable(
                "power_ramp",
                "W/s",
                f"Set-point slope, for up to {LONGEST_RAMP_S:g} s after either input changes.",
                0.0,
            ),
        ]
        self.outputs = [
            Variable("power", "W", "Power into the grid."),
            Variable("stored_energy", "J", "Energy stored since the start."),
            Variable("state_of_charge", "1", "Charge from 0 to 1; constant without a capacity."),
        ]
        self.parameters = parameter_variables(self.exported, skip=AGEING_KEYS, changes=CHANGES)

    def start(self, values: Mapping[str, Any]) -> list[float]:
        self.constants = build_battery(with_values(self.exported, self.parameters, values))
        return [0.0] * STATE_SIZE

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        setpoint, ramp = inputs
        advance_battery(self.constants, state, setpoint, ramp, duration)

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        return [state[POWER], state[ENERGY], state_of_charge(self.constants, state[ENERGY])]
