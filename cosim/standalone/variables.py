"""The variables of the hybrid's FMUs, each with its source or its target in the wiring."""

from collections.abc import Sequence
from dataclasses import replace

from cosim.simulators.system import SYSTEM_INPUTS
from cosim.wiring import MODELS, OUTPUTS
from fmus.declaration import Quantity, quantities
from fmus.fmi.variables import Variable
from fmus.plant.state import WATERWAY, Inputs, state_slots
from mpc_controller.estimation.observer import uses_observer
from mpc_controller.interface import Setup

# By a variable's name, its name on the bus.
Ports = dict[str, str]

_OTHERS = {
    "signal.frequency": quantities(Inputs)["grid_frequency"],
    "signal.speed_changer": quantities(MODELS["governor"].inputs)["speed_changer"],
    "signal.breaker_open": quantities(Inputs)["breaker_open"],
    "signal.reservoir_level": quantities(Inputs)["reservoir_level"],
    "unit.power": Quantity("W", "Power of plant and battery into the grid."),
    "unit.solver_fallbacks": Quantity("1", "Ticks so far on which the solver gave no answer."),
}
_HELD = {name: f"signal.{name}" for name in MODELS["plant"].held}
_FALLBACKS = {"solver_fallbacks": "unit.solver_fallbacks"}
# The signals of every unit, at rest but for the frequency.
SIGNALS = tuple(source.partition(".")[2] for source in (SYSTEM_INPUTS | _HELD).values())


def hybrid_ports(setup: Setup, actuators: Sequence[str]) -> tuple[Ports, Ports]:
    """The inputs and the outputs of plant, governor, controller and battery together."""
    outputs = {
        "power": "unit.power",
        "plant_power": "plant.power",
        "battery_power": "battery.power",
        **_of("battery", "stored_energy", "state_of_charge"),
        **_of("governor", "gate_setpoint"),
        **_of("splitter", "gate_command"),
        **_of("service", *["reference_power"] * setup.service.follows_droop),
        **_FALLBACKS,
        **_of("plant", *OUTPUTS["plant"]._fields[1:], *_shown_states(setup)),
    }
    return SYSTEM_INPUTS | {name: _HELD[name] for name in _HELD if name not in actuators}, outputs


def controller_ports(setup: Setup, actuators: Sequence[str], serves: bool) -> tuple[Ports, Ports]:
    """The same of the controller alone. With ``serves``, the droop service sets the battery."""
    states = _shown_states(setup)
    if uses_observer(setup):
        states = [name for name in states if name.partition("[")[0] not in WATERWAY]
    inputs = {
        **{name: i for name, i in SYSTEM_INPUTS.items() if serves or name == "grid_frequency"},
        **_of("governor", "gate_setpoint"),
        **_of("battery", "stored_energy"),
        "plant_power": "plant.power",
        **_of("plant", "inlet_head", *states),
        **{name: _HELD[name] for name in _HELD if name not in actuators},
    }
    outputs = {
        **_of("splitter", "gate_command"),
        **_of("service" if serves else "splitter", "power_setpoint", "power_ramp"),
        **_FALLBACKS,
        **_of("splitter", *actuators),
    }
    if serves:
        outputs |= _of("service", "reference_power", "withheld_power")
        outputs["governor_speed_changer"] = "service.speed_changer"
    return inputs, outputs


def variables_of(ports: Ports, setup: Setup) -> list[Variable]:
    """The variables as their sources declare them, without start values."""
    declared = _OTHERS | {f"splitter.{name}": item for name, item in quantities(Inputs).items()}
    for part, outputs in OUTPUTS.items():
        slots = MODELS[part].states.slots if part in MODELS else {}
        slots = state_slots(setup.plant.parameters) if part == "plant" else slots
        found = {name: item for name, (_, item) in slots.items()} | dict(quantities(outputs))
        declared |= {f"{part}.{name}": item for name, item in found.items()}
    items = {name: declared[source] for name, source in ports.items()}
    return [Variable(name, item.unit, item.description) for name, item in items.items()]


def initial(variable: Variable, name: str) -> Variable:
    """The parameter for this input's value in the steady state at the start."""
    text = f"{variable.name} in the steady state at the start."
    return replace(variable, name=name, description=text, follows=variable.name)


def _of(part: str, *names: str) -> Ports:
    return {name: f"{part}.{name}" for name in names}


def _shown_states(setup: Setup) -> list[str]:
    return [name for name, (_, item) in state_slots(setup.plant.parameters).items() if item.shown]
