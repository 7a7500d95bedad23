"""The governor's FMU."""

from collections.abc import Mapping
from typing import Any, Self

from ..errors import InputError
from ..governor.dynamics import GOVERNOR, step_governor
from ..governor.model import build_governor, governor_state
from ..governor.parameters import GovernorParameters
from ..plant.model import PlantModel
from .model import DeclaredModel
from .variables import Variable, parameter_variables, with_values

CHANGES: dict[str, dict[str, Any]] = {
    "droop_on": {"description": "Droop feedback from plant and battery power, not from the gate."},
    "opening_rate_per_s": {"absent": 0.0, "description": "Fastest opening; 0 means rate."},
    "closing_rate_per_s": {"absent": 0.0, "description": "Fastest closing; 0 means rate."},
}


class Governor(DeclaredModel):
    """Settings: ``parameters``, and the plant's ratings and operating point in SI units."""

    name = "Governor"
    summary = "PID turbine governor with permanent droop, dead band, and rate and position limits."
    dynamics, step = GOVERNOR, step_governor

    @classmethod
    def for_plant(cls, parameters: GovernorParameters, plant: PlantModel) -> Self:
        """The governor of this plant, at the plant's operating point."""
        return cls(
            {
                "parameters": parameters.to_table(),
                "rated_speed": plant.hydraulics.turbine.rated_speed,
                "rated_power": plant.parameters.rated_power_mw * 1e6,
                "nominal_frequency": plant.parameters.nominal_frequency_hz,
                "gate": plant.parameters.initial_gate,
                "power": plant.steady_power(plant.parameters.initial_gate),
            }
        )

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = GovernorParameters.from_table(settings["parameters"])
        speed, gate, power = settings["rated_speed"], settings["gate"], settings["power"]
        starts = {"speed": (speed, "rated_speed"), "plant_power": (power, "initial_power")}
        self.declare(GOVERNOR.states.slots, starts)
        at_start, at_nominal = "at the start.", "at nominal frequency."
        self.parameters = [
            Variable("initial_gate", "1", f"Gate {at_start}", gate, 0, 1, follows="reference_gate"),
            Variable("initial_power", "W", f"Power {at_start}", power, follows="reference_power"),
            Variable(
                "reference_gate", "1", f"Gate {at_nominal}", gate, 0, 1, follows="initial_gate"
            ),
            Variable("reference_power", "W", f"Power {at_nominal}", power, follows="initial_power"),
            Variable("rated_speed", "rad/s", f"Rotor speed {at_nominal}", speed, above=0.0),
            Variable(
                "rated_power", "W", "Base of per-unit power.", settings["rated_power"], above=0
            ),
            Variable(
                "nominal_frequency",
                "Hz",
                "Nominal grid frequency, to which the dead band refers.",
                settings["nominal_frequency"],
                above=0.0,
            ),
            *parameter_variables(self.exported, changes=CHANGES),
            Variable("initial_speed", "rad/s", f"Rotor speed {at_start}", speed, follows="speed"),
        ]

    def start(self, values: Mapping[str, Any]) -> list[float]:
        governor = build_governor(
            with_values(self.exported, self.parameters, values),
            rated_speed=values["rated_speed"],
            rated_power=values["rated_power"],
            nominal_frequency=values["nominal_frequency"],
            reference_gate=values["reference_gate"],
            reference_power=values["reference_power"],
        )
        gate = values["initial_gate"]
        if not governor.gate_min <= gate <= governor.gate_max:
            raise InputError(f"initial_gate is {gate:g} but must lie within gate_min and gate_max.")
        power, speed = values["initial_power"], values["initial_speed"]
        return self.prepare(governor, governor_state(governor, gate, power, speed).tolist())
