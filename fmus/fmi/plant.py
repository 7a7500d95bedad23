"""The plant's FMU."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..kernel import with_lists
from ..plant.dynamics import advance_plant, plant_outputs
from ..plant.layout import sections_of
from ..plant.model import PlantModel
from ..plant.parameters import PlantParameters
from ..plant.state import ANGLE, GATE, SPEED, TANK_FLOW, TANK_LEVEL
from .model import Model
from .variables import Variable, parameter_variables, with_values

# Share of the nominal frequency beyond which an input is a mistake, such as a per-unit value.
FREQUENCY_BAND = 0.5
CHANGES: dict[str, dict[str, Any]] = {
    "initial_gate": {"description": "Gate opening of the steady state at the start."},
    "gross_head_m": {
        "absent": 0.0,
        "description": "Reservoir level above the tailwater; 0 means rated head plus rated losses.",
    },
}


class Plant(Model):
    """Settings: ``parameters``, the table of a ``PlantParameters``."""

    name = "Plant"
    summary = "Hydropower unit: waterway, Francis turbine, gate servo and generator on the grid."

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = exported = PlantParameters.from_table(settings["parameters"])
        nominal = exported.nominal_frequency_hz
        self.inputs = [
            Variable(
                "gate_command",
                "1",
                "Opening asked of the servo, which limits it to 0 to 1.",
                exported.initial_gate,
                follows="initial_gate",
            ),
            Variable(
                "grid_frequency",
                "Hz",
                "Frequency of the bus.",
                nominal,
                follows="initial_frequency",
            ),
        ]
        self.outputs = _outputs(exported)
        self.parameters = [
            Variable(
                "initial_frequency",
                "Hz",
                "Grid frequency of the steady state at the start.",
                nominal,
                above=0.0,
                follows="nominal_frequency",
            ),
            *parameter_variables(exported, skip=_keys_without_effect(exported), changes=CHANGES),
        ]

    def start(self, values: Mapping[str, Any]) -> list[float]:
        self.model = PlantModel(with_values(self.exported, self.parameters, values))
        self.constants = with_lists(self.model.constants)
        self.scratch = with_lists(self.model.scratch())
        self.initial_frequency = self._plausible("initial_frequency", values["initial_frequency"])
        return self.model.steady_state(values["initial_gate"], self.initial_frequency).tolist()

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        gate_command, frequency = inputs[0], self._plausible("grid_frequency", inputs[1])
        advance_plant(self.constants, state, gate_command, frequency, duration, self.scratch)

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        model = self.model
        frequency = inputs[1] if inputs else self.initial_frequency
        power, torque, turbine_head, inlet_head = plant_outputs(self.constants, state, frequency)
        return [
            *(state[GATE], power, torque, state[SPEED], turbine_head, state[-1], inlet_head),
            state[ANGLE],
            *state[model.heads],
            *state[model.flows],
            *state[model.tunnel_heads],
            *state[model.tunnel_flows],
            *((state[TANK_LEVEL], state[TANK_FLOW]) if model.parameters.surge_tank else ()),
        ]

    def _plausible(self, name: str, frequency: float) -> float:
        nominal = self.model.parameters.nominal_frequency_hz
        if not abs(frequency - nominal) <= FREQUENCY_BAND * nominal:
            raise InputError(
                f"{name} is {frequency:g} but must be a frequency in Hz near {nominal:g}."
            )
        return frequency


def _keys_without_effect(plant: PlantParameters) -> str:
    """A pattern for the keys that only the fatigue assessment and its warnings use."""
    patterns = ["sn_curve", "intake_elevation", "end_elevation"]
    if not any(section.wave_speed_from_wall for section in sections_of(plant)):
        patterns.append("wall_thickness")
    if plant.sections:
        patterns.append("^length_m")
    return "|".join(patterns)


def _outputs(plant: PlantParameters) -> list[Variable]:
    tunnel = plant.tunnel.elements if plant.tunnel else 0
    arrays = (
        (Variable("head", "m", "Head above the tailwater in penstock element {}."), plant.elements),
        (Variable("flow", "m3/s", "Flow at the upper end of element {}."), plant.elements + 1),
        (Variable("tunnel_head", "m", "Head at the lower end of tunnel element {}."), tunnel),
        (Variable("tunnel_flow", "m3/s", "Flow in tunnel element {}."), tunnel),
    )
    outputs = [
        Variable("gate", "1", "Gate opening, from 0 to 1."),
        Variable("power", "W", "Electrical power into the grid."),
        Variable("torque", "N.m", "Shaft torque of the turbine."),
        Variable("speed", "rad/s", "Rotor speed."),
        Variable("turbine_head", "m", "Net head across the turbine."),
        Variable("turbine_flow", "m3/s", "Flow through the turbine."),
        Variable("inlet_head", "m", "Head above the tailwater at the turbine's inlet."),
        Variable("power_angle", "rad", "Electrical angle between the rotor and the bus."),
    ]
    for item, count in arrays:
        for i in range(1, count + 1):
            last = i > plant.elements and item.name == "flow"
            text = "Flow at the penstock's lower end." if last else item.description.format(i)
            outputs.append(replace(item, name=f"{item.name}[{i}]", description=text))
    if plant.surge_tank:
        outputs.append(Variable("tank_level", "m", "Surge tank's level above the tailwater."))
        outputs.append(Variable("tank_flow", "m3/s", "Flow into the surge tank."))
    return outputs
