"""Adds a hybrid plant to a mosaik world: plant, governor, battery and splitter, wired."""

import dataclasses
import json
import math
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mosaik import World
from mosaik.starters import PythonStarter, Starter

from cosim.scenario.case import Case, case_of, starting_point
from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Series, Signals, constant, load_signals
from cosim.service.model import build_service
from cosim.wiring import INPUTS, is_delayed, sources
from fmus.errors import InputError, writing_to
from fmus.plant.dynamics import PLANT
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.simulator import SplitterSimulator, measurements_of, plant_state

from .export import write_engine_fmus
from .fmi.messages import log
from .fmu import FmuSimulator
from .fmu_file import FmuFile
from .grid import GridSimulator
from .own_fmu import start_own_fmu
from .remote import RemoteSplitter
from .service import ServiceSimulator
from .sources import FrequencyInlet, SignalSource

# mosaik's tick: the longest that divides both 4 ms and 50 ms.
TICK_S = 0.002
# What a study records of the plant, besides what the splitter measures.
RECORDED = ("power", "turbine_head", "turbine_flow")
# How far a user's FMU may start from the scenario's steady state.
GATE_TOLERANCE, HEAD_TOLERANCE_M = 1e-3, 0.5


class Hybrid(NamedTuple):
    """The mosaik entities of one hybrid plant. A gate schedule leaves it without a governor."""

    plant: Any
    governor: Any
    battery: Any
    splitter: Any


def add_hybrid(
    world: World,
    source: Any,
    scenario: str | os.PathLike[str] | Scenario = "paper",
    controller: str | type = "mpc",
    *,
    name: str = "hybrid",
    attribute: str = "grid_frequency",
    initial_frequency: float | None = None,
    sample_s: float | None = None,
) -> Hybrid:
    """Add the scenario's plant under a controller, fed by this attribute of the source entity.

    It starts in steady state at ``initial_frequency``: by default the first value of a
    hydrobess source, and otherwise nominal. ``name`` starts the ids of its simulators.

    ``sample_s`` is the time, in s, for which the source holds each value. The hybrid then gets
    straight lines between the values, that much later. Without it a staircase gets a warning.
    """
    if sample_s is not None and not 0 <= sample_s < math.inf:
        raise InputError(f"sample_s is {sample_s:g} but must be a time of 0 s or more.")
    scenario = load_scenario(scenario)
    nominal = scenario.plant.nominal_frequency_hz
    first = source.extra_info if isinstance(source.extra_info, Mapping) else {}
    frequency = first.get(attribute, nominal) if initial_frequency is None else initial_frequency
    if not abs(frequency / nominal - 1) < 0.1:
        raise InputError(
            f"The frequency starts at {frequency:g} Hz, but plant.nominal_frequency_hz is"
            f" {nominal:g}. Set the key to match."
        )
    signals = Signals(constant(frequency), constant(0.0), None, ((0, 0),), {})
    if scenario.has_schedules:
        own = load_signals(scenario)[1]
        signals = dataclasses.replace(
            signals, speed_changer=own.speed_changer, gate=own.gate, held=own.held
        )
    case = case_of(scenario, signals, controller)
    inlets = world.start(PythonStarter(FrequencyInlet), f"{name}-inlet")
    inlet = inlets.Inlet(first=frequency, sample_s=sample_s)
    world.connect(source, inlet, (attribute, "source"))
    parts = wire_hybrid(world, case, name, (inlet, "grid_frequency")).parts
    return Hybrid(*map(parts.get, Hybrid._fields))


class Wired:
    """The entities of one case under their parts' names, and what they offer to the wiring."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.parts: dict[str, Any] = {}
        self.outputs: dict[str, tuple[Any, str]] = {}

    def add(self, part: str, entity: Any) -> Any:
        """Note a part, with the outputs that it has at the start."""
        self.parts[part] = entity
        self.outputs |= {f"{part}.{name}": (entity, name) for name in entity.extra_info}
        return entity

    def connect(self, part: str, target: Any, inputs: Iterable[str]) -> dict[str, Any]:
        """Feed these inputs of a part as the wiring says. Returns their first values."""
        first = {}
        for name, source in sources(part, inputs, self.outputs).items():
            entity, output = self.outputs[source]
            start = entity.extra_info if isinstance(entity.extra_info, Mapping) else {}
            shift: dict[str, Any] = {"time_shifted": True, "initial_data": start}
            delayed = is_delayed(source, part, name)
            self.world.connect(entity, target, (output, name), **shift if delayed else {})
            first[name] = start.get(output)
        return first


def wire_hybrid(
    world: World, case: Case, name: str, frequency: tuple[Any, str] | None = None
) -> Wired:
    """``add_hybrid`` for a case. An entity and its attribute may give the ``frequency``."""
    tables, wired = case.models.tables, Wired(world)
    splitter = wired.add("splitter", _add_splitter(world, case, f"{name}-splitter"))
    with writing_to(), tempfile.TemporaryDirectory(prefix="hydrobess-") as folder:
        fmus = _Fmus(world, case, name, write_engine_fmus(folder, tables, case.native_fmus))
        commands = {i: splitter.extra_info[i] for i in PLANT.held if i in splitter.extra_info}
        start = wired.add("plant", fmus.add_plant(commands)).extra_info
        wired.add("battery", fmus.add_battery())
        if governor := fmus.add_governor(start["power"]):
            wired.add("governor", governor)
    if tables.service.follows_droop:
        service = world.start(PythonStarter(ServiceSimulator), f"{name}-service")
        wired.add(
            "service", service.Service(droop=build_service(case, start["power"], start["speed"]))
        )
    if grid := case.signals.grid:
        keys = grid.to_table() | {"nominal_hz": tables.plant.nominal_frequency_hz}
        wired.add("grid", world.start(PythonStarter(GridSimulator), f"{name}-grid").Grid(**keys))
    for key, series in case.played.items():
        if key == "frequency" and frequency:
            wired.outputs["signal.frequency"] = frequency
            continue
        if not frequency:  # the case's own length holds
            series = series.between(case.start_s, case.start_s + case.steps * PLANT_STEP_S)
        signal = add_signal(world, f"{name}-{key}", series, case.start_s)
        wired.outputs[f"signal.{key}"] = signal, "value"
    for part, entity in wired.parts.items():
        names = INPUTS[part]._fields
        if part == "splitter":
            names = (*names, *measurements_of(tables.plant), *case.signals.held)
        known = entity.model_mock.input_attrs  # a user's FMU may lack the optional ones
        wired.connect(part, entity, [item for item in dict.fromkeys(names) if item in known])
    return wired


def add_signal(world: World, sim_id: str, series: Series, start_s: float) -> Any:
    """An entity whose ``value`` plays the series from ``start_s`` on."""
    signals = world.start(PythonStarter(SignalSource), sim_id)
    return signals.Signal(time_s=series.time_s, values=series.values, start_s=start_s)


def _add_splitter(world: World, case: Case, sim_id: str) -> Any:
    controller = case.controller
    starter: Starter = PythonStarter(SplitterSimulator)
    if case.remote.runs(controller):
        controller = _importable_name(controller)
        starter = RemoteSplitter(controller, case.remote.address, case.start_s)
        try:
            json.dumps(case.options)
        except TypeError:
            raise InputError(
                f"The options of {controller} cannot be sent to another process. Use only"
                " numbers, texts, lists and tables."
            ) from None
    return world.start(starter, sim_id).Splitter(
        controller=controller,
        scenario=case.models.tables.to_table(),
        options=case.options,
        nominal_heads=case.nominal_heads.tolist(),
        governed=case.signals.gate is None,
        start_time_s=case.start_s,
    )


def _importable_name(controller: str | type) -> str:
    if isinstance(controller, str):
        return controller
    if controller.__module__ == "__main__" or controller.__qualname__ != controller.__name__:
        raise InputError(
            f"Another process cannot import the controller {controller.__name__}. Move it to the"
            " top level of a module."
        )
    return f"{controller.__module__}:{controller.__name__}"


class _Fmus:
    """Starts the three FMUs, built in or the user's own, in the case's first steady state."""

    def __init__(self, world: World, case: Case, name: str, paths: Mapping[str, Path]) -> None:
        self.world, self.case, self.name, self.paths = world, case, name, paths
        self.model = case.models.plant
        self.gate, self.frequency = starting_point(case.models, case.signals, case.start_s)

    def add_plant(self, commands: Mapping[str, float]) -> Any:
        held = self.case.signals.held_at(self.case.start_s)
        inputs = {"gate_command": self.gate, "grid_frequency": self.frequency, **held, **commands}
        start = {"initial_gate": self.gate, "initial_frequency": self.frequency}
        start |= {f"initial_{name}": value for name, value in held.items()}
        outputs = (*measurements_of(self.model.parameters), *RECORDED)
        plant = self._add("plant", inputs, outputs, start)
        self._check_start("plant", plant.extra_info["gate"])
        expected = self.model.at_rest(PLANT.inputs(**inputs))
        gap = np.abs(plant_state(self.model, plant.extra_info) - expected)[self.model.heads].max()
        if gap > HEAD_TOLERANCE_M:
            log.warning(
                "The plant's FMU starts with heads up to %.3g m from those of [plant], which sets"
                " the head band and the controller's model. Make [plant] describe the FMU.",
                gap,
            )
        return plant

    def add_battery(self) -> Any:
        outputs = ("power", "stored_energy")
        return self._add("battery", {"power_setpoint": 0.0}, outputs, {"power_ramp": 0.0})

    def add_governor(self, power: float) -> Any:
        signals, reference = self.case.signals, self.model.parameters.initial_gate
        if signals.gate is not None:
            if self.case.own_fmus.governor is not None:
                raise InputError("[gate] bypasses the governor, so remove it or [fmus.governor].")
            return None
        rated_speed = self.model.hydraulics.turbine.rated_speed
        measured = signals.measured_frequency.at(self.case.start_s)
        inputs = {"speed": rated_speed * measured / self.model.parameters.nominal_frequency_hz}
        if signals.speed_changer.values.any() or self.case.serves_droop:
            inputs["speed_changer"] = signals.speed_changer.at(self.case.start_s)
        start = {
            "initial_gate": self.gate,
            "initial_power": power,
            "reference_gate": reference,
            "reference_power": self.model.steady_power(reference),
            "plant_power": power,
            "battery_power": 0.0,
        }
        governor = self._add("governor", inputs, ("gate_setpoint",), start)
        self._check_start("governor", governor.extra_info["gate_setpoint"])
        return governor

    def _add(
        self,
        role: str,
        inputs: Mapping[str, float],
        outputs: Sequence[str],
        optional: Mapping[str, float],
    ) -> Any:
        """Start an FMU. The ``optional`` values are set where a user's FMU has such a variable."""
        path, sim_id = self.paths[role], f"{self.name}-{role}"
        if own := getattr(self.case.own_fmus, role):
            built_in = FmuFile(path, {})
            return start_own_fmu(self.world, sim_id, role, own, built_in, inputs, outputs, optional)
        simulator = self.world.start(PythonStarter(FmuSimulator), sim_id, fmu=path)
        return simulator.FMU(**{**optional, **inputs})

    def _check_start(self, role: str, gate: float) -> None:
        if abs(gate - self.gate) > GATE_TOLERANCE:
            raise InputError(
                f"The {role}'s FMU starts at gate {gate:.4g}, but the run at {self.gate:.4g}. Name"
                f" its parameter as fmus.{role}.variables.initial_gate, or set plant.initial_gate."
            )
