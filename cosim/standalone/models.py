"""``Hybrid.fmu`` and ``Controller.fmu``, as they run under PythonFMU. Their state is the bus."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from cosim.engines.bus import build_hybrid
from cosim.scenario.case import Case
from cosim.scenario.signals import Signals, constant
from fmus.compiled import bind, compiled
from fmus.errors import InputError
from fmus.fmi.model import Model
from fmus.fmi.plant import check_frequency
from fmus.fmi.turbine import TOO_FAST
from fmus.fmi.variables import Variable
from fmus.governor.model import resting_gate
from fmus.plant.state import Inputs
from mpc_controller.setup import Models, Tables
from mpc_controller.splitting.splitter import Splitter

from .stepping import CLOCK, Unit, add_time, take_steps
from .users_code import unpacked
from .variables import SIGNALS, Ports, controller_ports, hybrid_ports, initial, variables_of

# Share of the nominal frequency beyond which an input is a mistake, such as another grid's.
FREQUENCY_BAND = 0.15
MOST_PER_UNIT = 2.0
# A gate that has moved this far has changed the flow.
TELLING_MOVE = 0.02

_add_time, _take_steps = compiled(add_time), compiled(take_steps)


class Standalone(Model):
    """Settings: ``parameters``, the table of a ``Tables``; the ``controller``, as ``packed`` gives
    it; and its ``options``.
    """

    saves_state = False  # a controller may keep its memory in any Python object
    has_plant: ClassVar[bool]  # and the governor and the battery
    # By the name of each parameter that sets the start, the input that it follows.
    starts: ClassVar[dict[str, str]]

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.models = Models(Tables.from_table(settings["parameters"]))
        self.controller, plant = self.controller_to_run(), self.models.tables.plant
        self.nominal, battery = plant.nominal_frequency_hz, self.models.tables.battery
        power, energy = battery.power_mw or math.inf, battery.energy_kwh or math.inf
        self.summary += (
            f" Unit: {plant.rated_power_mw:g} MW. Controller: {settings['controller']['name']}."
            f" Battery: {power:g} MW, {energy:g} kWh."
        )
        self._build(self.first_inputs({}), 0.0)
        setup, actuators = self.splitter.setup, self.splitter.actuators
        self.sources, self.targets = self.ports(actuators)
        self.exported = {
            name: float(self.bus.values[self.bus.offered[source]])
            for name, source in self.sources.items()
        }
        self.inputs = [
            replace(i, start=self.exported[i.name]) for i in variables_of(self.sources, setup)
        ]
        self.outputs = variables_of(self.targets, setup) + [
            Variable(f"log_{name}", "1", "The controller's own signal, in its own unit.")
            for name in self.splitter.log.names
        ]
        inputs = {item.name: item for item in self.inputs}
        self.parameters = [
            initial(inputs[i], name) for name, i in self.starts.items() if i in inputs
        ]
        # An input goes to the place of its source. A signal waits for its step in another.
        places = self.bus.offered | {f"signal.{i}": self.bus.offered[f"next.{i}"] for i in SIGNALS}
        self.input_places = [places[source] for source in self.sources.values()]
        self.output_places = [places[source] for source in self.targets.values()]

    def controller_to_run(self) -> str | type:
        """The controller, as a ``Splitter`` takes it."""
        return unpacked(self.settings["controller"])

    def ports(self, actuators: tuple[str, ...]) -> tuple[Ports, Ports]:
        """The inputs and the outputs."""
        raise NotImplementedError

    def first_gate(self, values: Mapping[str, Any], held: Inputs) -> float:
        """The opening at the start."""
        raise NotImplementedError

    def first_inputs(self, values: Mapping[str, Any]) -> Inputs:
        """What holds the plant in its steady state at the start. A missing value is as exported."""
        frequency = values.get("initial_frequency", self.nominal)
        check_frequency("initial_frequency", frequency, self.nominal, FREQUENCY_BAND)
        held = Inputs(0.0, frequency, 0.0, values.get("initial_reservoir_level", 0.0))
        return held._replace(gate_command=self.first_gate(values, held))

    def start(self, values: Mapping[str, Any]) -> list[float]:
        self._build(self.first_inputs(values), values.get("initial_speed_changer", 0.0))
        self._add, self._take = bind(_add_time, self.unit), bind(_take_steps, self.unit)
        return self.bus.values.tolist()

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        bus, splitter = self.bus.values, self.splitter
        self.feed(bus, inputs)
        self._add(float(duration))
        decision = math.nan, math.nan
        while not self._take(*decision):
            decision = splitter.decide()
        bus[self.bus.offered["unit.solver_fallbacks"]] = splitter.solver_fallbacks
        state[:] = bus.tolist()

    def feed(self, bus: Any, inputs: list[float]) -> None:
        """Put the inputs on the bus."""
        self.check(dict(zip(self.sources, inputs, strict=True)))
        for place, value in zip(self.input_places, inputs, strict=True):
            bus[place] = value

    def check(self, inputs: Mapping[str, float]) -> None:
        """Refuse an input that is plainly in another unit."""
        check_frequency("grid_frequency", inputs["grid_frequency"], self.nominal, FREQUENCY_BAND)
        for name in ("speed_changer", "gate_setpoint", "gate"):
            if abs(inputs.get(name, 0.0)) > MOST_PER_UNIT:
                raise InputError(f"{name} is {inputs[name]:g} but must be in per unit.")

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        return [*(state[place] for place in self.output_places), *self.splitter.log.values.tolist()]

    def _build(self, first: Inputs, changer: float) -> None:
        """Set everything up anew, at rest."""
        gate, frequency, *held = first
        setup = self.models.setup(
            initial_gate=gate,
            initial_frequency=frequency,
            held={"reservoir_level": first.reservoir_level},
        )
        self.splitter = Splitter(setup, self.controller, self.settings["options"])
        signals = Signals(constant(frequency), constant(changer), None, (), {})
        case = Case(self.models, signals, self.controller, 0, 0, setup.nominal_heads)
        played = dict(zip(SIGNALS, (frequency, changer, *held), strict=True))
        hybrid, self.bus = build_hybrid(case, self.splitter, played)
        self.serves = case.serves_droop
        column = self.bus.values[int(self.bus.add_named("next", played)) :][: len(played), None]
        self.bus.add_named("unit", {"power": 0.0, "solver_fallbacks": 0.0})
        present: dict[str, Any] = {
            part: getattr(hybrid, part)._replace(present=self.has_plant)
            for part in ("governor", "plant", "battery")
        }
        pipeline, clock = self.splitter.pipeline, np.zeros(1, CLOCK)
        self.unit = Unit(hybrid._replace(**present), pipeline, column.reshape(-1, 1), clock)


class Hybrid(Standalone):
    """Plant, governor, controller and battery in one."""

    name = "Hybrid"
    summary = "Hydropower unit with its governor, a battery, and the controller between them."
    notes = (
        "Any communication step works. Inside, it takes whole steps of 4 ms.",
        "In a step over 50 ms, the frequency moves to its new value in a ramp of up to 1 s.",
    )
    has_plant = True
    starts: ClassVar[dict[str, str]] = {
        "initial_frequency": "grid_frequency",
        "initial_speed_changer": "speed_changer",
        "initial_reservoir_level": "reservoir_level",
    }

    def ports(self, actuators: tuple[str, ...]) -> tuple[Ports, Ports]:
        return hybrid_ports(self.splitter.setup, actuators)

    def first_gate(self, values: Mapping[str, Any], held: Inputs) -> float:
        plant, changer = self.models.plant, values.get("initial_speed_changer", 0.0)
        level = plant.level_under(held)
        return resting_gate(self.models.governor, plant, held.grid_frequency, changer, level)

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        _, plant, battery, *others = super().observe(state, inputs)
        return [plant + battery, plant, battery, *others]


class Controller(Standalone):
    """The controller with its estimate of the missing power, and the droop service."""

    name = "Controller"
    summary = "Splits the governor's order between the gate of a hydropower unit and a battery."
    notes = (
        "Step it at 4 ms. It decides every 50 ms.",
        "Connect every input but breaker_open and reservoir_level.",
    )
    has_plant = False
    starts: ClassVar[dict[str, str]] = {"initial_gate": "gate", **Hybrid.starts}

    def ports(self, actuators: tuple[str, ...]) -> tuple[Ports, Ports]:
        return controller_ports(self.splitter.setup, actuators, self.serves)

    def first_gate(self, values: Mapping[str, Any], held: Inputs) -> float:
        gate = values.get("initial_gate", self.models.tables.plant.initial_gate)
        if not 0.0 <= gate <= 1.0:
            raise InputError(f"initial_gate is {gate:g} but must be an opening from 0 to 1.")
        return gate

    def check(self, inputs: Mapping[str, float]) -> None:
        super().check(inputs)
        if abs(inputs["speed"]) > TOO_FAST * self.models.governor.rated_speed:
            raise InputError(f"speed is {inputs['speed']:g} but must be in rad/s.")
        starts = self.exported
        name, gate = f"flow[{self.models.tables.plant.elements + 1}]", inputs["gate"]
        if name in inputs:
            stale = inputs[name] == starts[name] and abs(gate - starts["gate"]) > TELLING_MOVE
            if stale or (inputs[name] == 0.0 and gate > TELLING_MOVE):
                raise InputError(
                    f"{name} does not follow the gate. Connect every head and flow of the plant, or"
                    " export with mpc.observer=true, which needs none."
                )
