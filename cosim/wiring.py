"""What is connected to what. Both engines, the SSP archive and the linear models follow it."""

from collections.abc import Container, Iterable

from cosim.grid.dynamics import GRID
from cosim.service import dynamics as service
from fmus.battery.dynamics import BATTERY
from fmus.declaration import Quantity, quantities
from fmus.governor.dynamics import GOVERNOR
from fmus.plant.dynamics import PLANT
from mpc_controller import ports as splitter

MODELS = {"grid": GRID, "governor": GOVERNOR, "plant": PLANT, "battery": BATTERY}
# The named tuple of each part's inputs, and of its outputs.
INPUTS = {part: model.inputs for part, model in MODELS.items()}
INPUTS |= {"splitter": splitter.Inputs, "service": service.Inputs}
OUTPUTS = {part: model.outputs for part, model in MODELS.items()}
OUTPUTS |= {"splitter": splitter.Outputs, "service": service.Outputs}

# Within a step the parts run in this order. A ``signal`` is one that the case plays.
ORDER = ("signal", "grid", "governor", "splitter", "service", "plant", "battery", "recorder")
_FREQUENCY = ("grid.grid_frequency", "signal.frequency")

# Each input is fed by the first of its sources that the case has, or else keeps its default.
# An input without a row of its own takes that of its part, where * stands for its name.
WIRES = {
    "grid.power": ("plant.power",),
    "grid.battery_power": ("battery.power",),
    "grid.time": ("signal.time",),
    "governor.speed": ("signal.test_speed", "plant.speed"),
    "governor.speed_changer": ("service.speed_changer", "signal.speed_changer"),
    "governor.plant_power": ("plant.power",),
    "governor.battery_power": ("service.withheld_power", "battery.power"),
    "splitter.gate_setpoint": ("signal.gate", "governor.gate_setpoint"),
    "splitter.grid_frequency": _FREQUENCY,
    "splitter.stored_energy": ("battery.stored_energy",),
    "splitter.plant_power": ("plant.power",),
    "splitter.battery_order": ("service.power_setpoint",),
    "splitter.*": ("plant.*", "signal.*"),
    "service.frequency": ("signal.test_frequency", *_FREQUENCY),
    "service.schedule": ("signal.speed_changer",),
    "service.plant_power": ("plant.power",),
    "service.speed": ("plant.speed",),
    "service.stored_energy": ("battery.stored_energy",),
    "service.missing_power": ("splitter.power_setpoint",),
    "plant.grid_frequency": _FREQUENCY,
    "plant.*": ("splitter.*", "signal.*"),
    "battery.*": ("service.*", "splitter.*"),
    "recorder.grid_frequency": _FREQUENCY,
    "recorder.plant_power": ("plant.power",),
    "recorder.battery_power": ("battery.power",),
    "recorder.stored_energy": ("battery.stored_energy",),
    "recorder.reference_power": ("service.reference_power", "plant.power"),
    "recorder.*": ("plant.*", "splitter.*", "signal.*"),
}


def candidates(part: str, name: str) -> list[str]:
    """The outputs that can feed an input, the preferred one first."""
    row = WIRES.get(f"{part}.{name}") or WIRES.get(f"{part}.*", ())
    return [source.replace("*", name) for source in row]


def sources(part: str, inputs: Iterable[str], outputs: Container[str]) -> dict[str, str]:
    """For those of a part's inputs that are fed, which of these outputs does so."""
    found = {name: [item for item in candidates(part, name) if item in outputs] for name in inputs}
    return {name: offered[0] for name, offered in found.items() if offered}


def recorded(name: str) -> Quantity:
    """What an input of the recorder stands for, as its source declares it."""
    declared = {
        f"{part}.{key}": item for part in MODELS for key, item in MODELS[part].states.items()
    }
    for part, outputs in OUTPUTS.items():
        declared |= {f"{part}.{key}": item for key, item in quantities(outputs).items()}
    return declared[sources("recorder", [name], declared)[name]]


def is_delayed(source: str, part: str, name: str) -> bool:
    """Whether an input gets the value of the step before.

    It does if its source runs later. The splitter also sees an input that the plant holds only
    once that has acted, like the rest of the plant's state.
    """
    later = ORDER.index(source.partition(".")[0]) > ORDER.index(part)
    return later or (part == "splitter" and name in PLANT.held)
