"""The turbine's FMU, for a host that has the rotor and the generator."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..plant.drive import DRIVE, NOT_GIVEN, DriveInputs, drive_slots, step_drive
from ..plant.drive_model import DriveModel
from ..plant.parameters import PlantParameters
from ..plant.state import SPEED, Inputs
from .model import DeclaredModel
from .plant import CHANGES, Plant, keys_without_effect
from .variables import Variable, parameter_variables, with_values

GENERATOR_KEYS = "inertia_constant|pull_out_torque|swing_damping|breaker"
# A speed under this, in rad/s, may be a per-unit value. A rotor only gets there gradually.
CRAWL = 1.5
# In rated speeds: the fall to a crawl that no rotor makes in one step, and a speed that is above
# any runaway but under a value in rpm.
SUDDEN_FALL, TOO_FAST = 0.5, 5.0


class Turbine(DeclaredModel):
    """Settings: ``parameters``, the table of a ``PlantParameters``."""

    name = "Turbine"
    summary = "Waterway, turbine and gate servo, for a host that has the rotor and the generator."
    dynamics, step, exchanges = DRIVE, step_drive, True
    order = f"mechanical_power {Plant.order}"

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = exported = PlantParameters.from_table(settings["parameters"])
        skip = f"{keys_without_effect(exported)}|{GENERATOR_KEYS}"
        if not exported.neighbours:  # only their dead band refers to it
            skip += "|nominal_frequency"
        keys = parameter_variables(exported, skip=skip, changes=CHANGES)
        rated = next(item.start for item in keys if item.name == "rated_speed") or 0.0
        starts = {
            "gate_command": (NOT_GIVEN, ""),
            "speed": (rated, "initial_speed"),
            "reservoir_level": (0.0, "initial_reservoir_level"),
        }
        self.declare(drive_slots(exported), starts)
        self.parameters = [
            Variable(
                "initial_power",
                "W",
                "Mechanical power at the start, in place of initial_gate; the output gate then"
                f" gives the opening. {NOT_GIVEN:g} means that initial_gate holds.",
                NOT_GIVEN,
                absent=NOT_GIVEN,
            ),
            Variable(
                "initial_speed", "rad/s", "speed at the start.", rated, 0.0, follows="rated_speed"
            ),
            Variable("initial_reservoir_level", "m", "reservoir_level at the start.", 0.0, 0.0),
            *keys,
        ]

    def start(self, values: Mapping[str, Any]) -> list[float]:
        self.model = model = DriveModel(with_values(self.exported, self.parameters, values))
        speed, reservoir = values["initial_speed"], values["initial_reservoir_level"]
        self._check_speed("initial_speed", speed, 0.0 < speed < CRAWL)
        level = model.level_under(Inputs(0.0, 0.0, reservoir_level=reservoir))
        gate = values["initial_gate"]
        if values["initial_power"] != NOT_GIVEN:
            gate = model.gate_giving(values["initial_power"], speed, level)
        state = model.driven_state(gate, speed, level).tolist()
        return self.prepare(model.drive(gate), state, DriveInputs(gate, speed, reservoir))

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        self._check_input(state, inputs)
        DeclaredModel.advance(self, state, inputs, duration)

    def evaluate(
        self, state: list[float], before: list[float], inputs: list[float], rates: list[float]
    ) -> None:
        self._check_input(before, inputs)
        DeclaredModel.evaluate(self, state, before, inputs, rates)

    def _check_input(self, state: list[float], inputs: list[float]) -> None:
        speed, rated = DriveInputs(*inputs).speed, self.model.hydraulics.turbine.rated_speed
        falls = speed < CRAWL and state[SPEED] - speed > SUDDEN_FALL * rated
        self._check_speed("speed", speed, falls)

    def _check_speed(self, name: str, speed: float, per_unit: bool) -> None:
        rated = self.model.hydraulics.turbine.rated_speed
        if per_unit or abs(speed) > TOO_FAST * rated:
            raise InputError(
                f"{name} is {speed:g} but must be the rotor's speed in rad/s, not per unit or in"
                f" rpm: rated_speed is {rated:g}. To start at standstill, set initial_speed to 0."
            )
