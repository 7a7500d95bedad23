"""The plant's FMU."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..declaration import quantities
from ..errors import InputError
from ..plant.blade_parameters import ASSUMED_LAG_S
from ..plant.dynamics import PLANT, step_plant
from ..plant.layout import sections_of
from ..plant.model import PlantModel
from ..plant.parameters import PlantParameters
from ..plant.state import Inputs, state_slots
from .model import DeclaredModel
from .variables import Variable, parameter_variables, with_values

# Share of the nominal frequency beyond which an input is a mistake, such as a per-unit value.
FREQUENCY_BAND = 0.5
BUS_FREQUENCY = Variable(
    "bus_frequency", "Hz", "The grid frequency of the last step.", direct=("grid_frequency",)
)
CHANGES: dict[str, dict[str, Any]] = {
    "initial_gate": {"description": "Gate opening of the steady state at the start."},
    "gross_head_m": {
        "absent": 0.0,
        "description": "Reservoir level above the tailwater; 0 means rated head plus rated losses.",
    },
    "turbine.blades.time_s": {
        "absent": 0.0,
        "description": f"Lag of the blades behind the cam; 0 means an assumed {ASSUMED_LAG_S:g} s.",
    },
    "breaker": {
        "absent": False,
        "description": "The breaker also opens where the unit would motor, and closes again at"
        " synchronous speed.",
    },
}


class Plant(DeclaredModel):
    """Settings: ``parameters``, the table of a ``PlantParameters``."""

    name = "Plant"
    summary = "Hydropower unit: waterway, turbine, gate servo, generator and breaker."
    dynamics, step, exchanges = PLANT, step_plant, True
    order = (
        "gate power torque speed turbine_head turbine_flow inlet_head power_angle head flow"
        " tunnel_head tunnel_flow tank_level tank_flow tailrace_level tailrace_flow"
        " neighbour_gate neighbour_setting neighbour_flow gate_play blade blade_play"
    )

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.exported = exported = PlantParameters.from_table(settings["parameters"])
        nominal = exported.nominal_frequency_hz
        # Each input follows the parameter that gives its value in the steady state at the start.
        starts = {
            "gate_command": (exported.initial_gate, "initial_gate"),
            "grid_frequency": (nominal, "initial_frequency"),
        }
        starts |= {name: (0.0, f"initial_{name}") for name in PLANT.held}
        self.declare(state_slots(exported), starts)
        at = Inputs._fields.index("grid_frequency")
        self.inputs[at] = replace(self.inputs[at], absent=0.0)  # as a host gives an open input
        self.outputs.append(BUS_FREQUENCY)
        self.parameters = [
            Variable(
                "initial_frequency",
                "Hz",
                "Grid frequency of the steady state at the start.",
                nominal,
                above=0.0,
                follows="nominal_frequency",
            ),
            *parameter_variables(exported, skip=keys_without_effect(exported), changes=CHANGES),
            *(
                Variable(f"initial_{name}", item.unit, f"{name} at the start.", 0.0, 0.0)
                for name, item in quantities(Inputs).items()
                if name in PLANT.held
            ),
        ]

    def start(self, values: Mapping[str, Any]) -> list[float]:
        self.model = PlantModel(with_values(self.exported, self.parameters, values))
        self._plausible("initial_frequency", values["initial_frequency"])
        inputs = Inputs(*[values[item.follows] for item in self.inputs])
        return self.prepare(self.model.constants, self.model.at_rest(inputs).tolist(), inputs)

    def checked(self, inputs: list[float]) -> Inputs:
        given = Inputs(*inputs)
        self._plausible("grid_frequency", given.grid_frequency)
        return given

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        given = Inputs(*inputs) if inputs else self.first_inputs
        return [*super().observe(state, inputs), given.grid_frequency]

    def _plausible(self, name: str, frequency: float) -> None:
        check_frequency(name, frequency, self.model.parameters.nominal_frequency_hz, FREQUENCY_BAND)


def check_frequency(name: str, frequency: float, nominal: float, band: float) -> None:
    """Raise an InputError unless a frequency lies within this share of the nominal one."""
    if not abs(frequency - nominal) <= band * nominal:
        raise InputError(f"{name} is {frequency:g} but must be a frequency in Hz near {nominal:g}.")


def keys_without_effect(plant: PlantParameters) -> str:
    """A pattern for the keys that are fixed, or that the equations of this plant do not use."""
    patterns = ["sn_curve", "intake_elevation", "end_elevation"]
    patterns.append("centrifugal_head" if plant.turbine.kind == "pelton" else "deflector_speed")
    if not any(section.wave_speed_from_wall for section in sections_of(plant)):
        patterns.append("wall_thickness")
    if plant.sections:
        patterns.append("^length_m")
    return "|".join(patterns)
