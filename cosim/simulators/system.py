"""The wires of an SSP archive, which follow those of the engines."""

from collections.abc import Mapping

from cosim.wiring import sources
from fmus.fmi.model import Model
from fmus.fmi.ssp import Connection

# The system's inputs, each with its name in the wiring.
SYSTEM_INPUTS = {"grid_frequency": "signal.frequency", "speed_changer": "signal.speed_changer"}


def system_wires(
    parts: Mapping[str, Model],
    takes: Mapping[str, str] | None = None,
    gives: Mapping[str, str] | None = None,
) -> list[Connection]:
    """The wires between these parts, and to the system's connectors.

    A controller ``takes`` and ``gives`` variables, each with its name in the wiring. Without one,
    the governor moves the gate.
    """
    outputs = {source: ("", name) for name, source in SYSTEM_INPUTS.items()}
    for part, model in parts.items():
        outputs |= {f"{part}.{item.name}": (model.name, item.name) for item in model.outputs}
    (wanted,) = sources("splitter", ["gate_setpoint"], outputs).values()
    outputs["splitter.gate_command"] = outputs[wanted]
    outputs |= {source: ("Controller", name) for name, source in (gives or {}).items()}
    wires = [
        (*outputs[source], model.name, name)
        for part, model in parts.items()
        for name, source in sources(part, [item.name for item in model.inputs], outputs).items()
    ]
    # So that a host that has no connectors for a system needs to drive the plant alone.
    outputs["signal.frequency"] = "Plant", "bus_frequency"
    fed = {name: source for name, source in (takes or {}).items() if source in outputs}
    wires += [(*outputs[source], "Controller", name) for name, source in fed.items()]
    # An archive cannot add, so a hybrid gives the two powers apart.
    for part in ("plant", "battery") if "battery" in parts else ("plant",):
        for name in (item.name for item in parts[part].outputs):
            shown = f"{part}_{name}" if name == "power" and "battery" in parts else name
            wires.append((parts[part].name, name, "", shown))
    return wires
