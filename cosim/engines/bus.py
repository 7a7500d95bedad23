"""The direct engine's wiring: one vector of all outputs, and where each input reads in it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.grid.model import GridParameters, build_grid, calm_grid
from cosim.scenario.case import Case
from cosim.service.model import build_service
from cosim.wiring import INPUTS, MODELS, OUTPUTS, sources
from fmus.governor.model import governor_state
from fmus.integrator import new_scratch
from fmus.kernel import kernel
from fmus.plant.dynamics import PLANT, plant_outputs
from fmus.plant.state import GATE, SPEED, state_slots
from mpc_controller.setup import Models
from mpc_controller.splitting.splitter import Splitter

from .alignment import aligned, aligned_plant
from .chunk import SIGNALS

_ROOM = 128  # values on the bus besides the plant's state, and as many again


class Part(NamedTuple):
    """One part of the wiring. Those that are no declared model have no state here."""

    present: bool
    constants: Any
    wires: Any  # the named tuple of its inputs, with the place on the bus of each
    outputs: np.uint64  # the place of the first
    state: Any = None  # a view of the bus
    scratch: Any = None


class Hybrid(NamedTuple):
    """All that the compiled loop works on. Whole numbers are places on the bus."""

    bus: np.ndarray
    step: float  # s
    grid: Part
    governor: Part
    splitter: Part
    service: Part
    plant: Part
    battery: Part
    clock: np.uint64
    played: np.uint64  # the first of the signals
    actuators: np.uint64  # the first of those that the controller commands besides the gate
    commands: np.ndarray  # their values, as the controller holds them
    recorded: np.ndarray  # one for each of SIGNALS up to the last that is fed; the rest stay zero
    first_head: int  # in the plant's state
    tested: np.ndarray  # one value: the test frequency at the latest tick
    log: np.ndarray  # the controller's own signals


@kernel
def publish(bus: np.ndarray, first: np.uint64, outputs: Any) -> None:
    """Put a part's outputs on the bus."""
    for i in range(len(outputs)):
        bus[first + np.uint64(i)] = outputs[i]


class Bus:
    """Hands out places. ``offered`` holds those of the outputs that the wiring may use."""

    def __init__(self, plant_size: int) -> None:
        self.values, self._used = aligned(np.zeros(2 * plant_size + _ROOM)), 0
        self.offered: dict[str, int] = {}
        self.states: dict[str, int] = {}  # the place of each declared model's first state

    def add(self, part: str, values: Any, offered: Mapping[str, int]) -> np.uint64:
        """Take these values, some of which are a part's outputs. Returns the first's place."""
        first, self._used = self._used, self._used + len(values)
        self.values[first : self._used] = values
        self.offered |= {f"{part}.{name}": first + index for name, index in offered.items()}
        return np.uint64(first)

    def add_named(self, part: str, values: Mapping[str, float]) -> np.uint64:
        """``add`` for values that are all outputs."""
        return self.add(part, list(values.values()), {name: i for i, name in enumerate(values)})

    def places(self, part: str, names: Sequence[str], defaults: Mapping[str, float]) -> np.ndarray:
        """Where each of these inputs reads. One that is not fed gets its default, or zero."""
        fed = sources(part, names, self.offered)
        found = [
            self.offered[fed[name]] if name in fed else self.add(part, [defaults.get(name, 0)], {})
            for name in names
        ]
        return np.array(found, np.uint64)


def first_values(
    models: Models, state: np.ndarray, frequency: float, changer: float, speed: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The states and the outputs of the parts, at rest with the plant in this state.

    ``changer`` is the schedule's shift of the droop line, and ``speed`` what the governor sees.
    """
    outputs, gate = plant_outputs(models.plant.constants, state, frequency), state[GATE]
    states = {part: np.zeros(len(model.states)) for part, model in MODELS.items()}
    governor = governor_state(models.governor, gate, outputs.power, speed)
    return states | {"plant": state, "governor": governor}, {
        "plant": outputs,
        "governor": [gate],
        "battery": [0.0, models.battery.initial_charge],
        "grid": [models.tables.plant.nominal_frequency_hz],
        "service": [outputs.power, 0.0, 0.0, changer, 0.0],
        "splitter": [gate, 0.0, 0.0, gate],
    }


def build_hybrid(
    case: Case, splitter: Splitter, played: Mapping[str, float] | None = None
) -> tuple[Hybrid, Bus]:
    """The case at rest in its first state, and wired. ``played`` may name other signals."""
    setup, models, signals = splitter.setup, case.models, case.signals
    state, nominal = setup.initial_state, models.tables.plant.nominal_frequency_hz
    played = played or {name: series.at(case.start_s) for name, series in case.played.items()}
    changer, speed = played.get("speed_changer", 0.0), played.get("test_speed", state[SPEED])
    states, first = first_values(models, state, setup.initial_frequency, changer, speed)
    power = float(first["plant"].power)
    plant, scratch = aligned_plant(models.plant)
    service = build_service(case, power, state[SPEED])
    grid = build_grid(signals.grid, nominal, power) if signals.grid else None
    constants = {
        "plant": plant,
        "governor": models.governor,
        "battery": models.battery,
        "grid": grid or calm_grid(GridParameters(), nominal),
        "service": service,
    }
    offered = {part: fields._fields for part, fields in OUTPUTS.items()}
    offered["governor"] *= signals.gate is None
    offered["grid"] *= grid is not None
    offered["service"] = service.offered

    bus, own = Bus(len(state)), dict[str, tuple[Any, ...]]()
    for part in sorted(MODELS, key=lambda part: part != "plant"):  # that must stay aligned
        slots = state_slots(models.tables.plant) if part == "plant" else MODELS[part].states.slots
        shown = {name: index for name, (index, item) in slots.items() if item.shown}
        size, place = len(states[part]), int(bus.add(part, states[part], shown))
        bus.states[part] = place
        own[part] = (
            bus.values[place : place + size],
            scratch if part == "plant" else new_scratch(size),
        )
    places = {
        part: bus.add(
            part, values, {name: OUTPUTS[part]._fields.index(name) for name in offered[part]}
        )
        for part, values in first.items()
    }
    clock, played_at = bus.add_named("signal", {"time": 0.0}), bus.add_named("signal", played)
    actuators = bus.add_named(
        "splitter", dict(zip(splitter.actuators, splitter.commands, strict=True))
    )
    held = {name: state[models.plant.states[name]] for name in PLANT.held}
    parts = {}
    for part, inputs in INPUTS.items():
        defaults = held if part == "plant" else inputs._field_defaults
        wires = inputs(*bus.places(part, inputs._fields, defaults))
        present = bool(offered[part])
        parts[part] = Part(present, constants.get(part), wires, places[part], *own.get(part, ()))
    *_, last_fed = sources("recorder", SIGNALS, bus.offered)
    hybrid = Hybrid(
        bus=bus.values,
        step=models.step_s,
        **parts,
        clock=clock,
        played=played_at,
        actuators=actuators,
        commands=splitter.commands,
        recorded=bus.places("recorder", SIGNALS[: SIGNALS.index(last_fed) + 1], {}),
        first_head=models.plant.heads.start,
        tested=np.zeros(1),
        log=splitter.log.values,
    )
    return hybrid, bus
