"""Adds a hybrid plant to a mosaik world: plant, governor, battery and splitter, wired."""

import dataclasses
import json
import os
import tempfile
from collections.abc import Mapping, Sequence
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
from fmus.errors import InputError, writing_to
from mpc_controller.simulator import SplitterSimulator, measurements_of, plant_state

from .export import write_engine_fmus
from .fmi.messages import log
from .fmu import FmuSimulator
from .fmu_file import FmuFile
from .own_fmu import start_own_fmu
from .remote import RemoteSplitter
from .service import ServiceSimulator
from .sources import SignalSource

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
) -> Hybrid:
    """Add the scenario's plant under a controller, fed by this attribute of the source entity.

    It starts in steady state at ``initial_frequency``: by default the first value of a
    hydrobess source, and otherwise nominal. ``name`` starts the ids of its simulators.
    """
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
    if scenario.setpoint.given or scenario.gate.given:
        schedules = load_signals(scenario)[1]
        signals = dataclasses.replace(
            signals, speed_changer=schedules.speed_changer, gate=schedules.gate
        )
    case = case_of(scenario, signals, controller)
    return wire_hybrid(world, case, name, source, attribute)[0]


def wire_hybrid(
    world: World, case: Case, name: str, source: Any, attribute: str
) -> tuple[Hybrid, Any]:
    """``add_hybrid`` for a case; and the droop service, if there is one.

    Every edge that leaves the plant or the battery is shifted.
    """
    tables, signals = case.models.tables, case.signals
    splitter = _add_splitter(world, case, f"{name}-splitter")
    with writing_to(), tempfile.TemporaryDirectory(prefix="hydrobess-") as folder:
        paths = write_engine_fmus(folder, tables, case.native_fmus)
        fmus = _Fmus(world, case, name, paths)
        plant, battery = fmus.add_plant(), fmus.add_battery()
        governor = fmus.add_governor(plant.extra_info["power"])

    for entity in (plant, splitter):
        world.connect(source, entity, (attribute, "grid_frequency"))
    world.connect(splitter, plant, "gate_command")
    if not case.serves_droop:
        world.connect(splitter, battery, "power_setpoint")
        if "power_ramp" in battery.model_mock.input_attrs:
            world.connect(splitter, battery, "power_ramp")
    _feed_back(world, plant, splitter, *measurements_of(tables.plant), ("power", "plant_power"))
    _feed_back(world, battery, splitter, "stored_energy")
    if signals.gate is not None:
        schedule = add_signal(world, f"{name}-gate", signals.gate, case.start_s)
        world.connect(schedule, splitter, ("value", "gate_setpoint"))
        return Hybrid(plant, None, battery, splitter), None
    hybrid = Hybrid(plant, governor, battery, splitter)
    return hybrid, _wire_droop(world, case, name, hybrid, source, attribute)


def _wire_droop(
    world: World, case: Case, name: str, hybrid: Hybrid, source: Any, attribute: str
) -> Any:
    """Connect the governor, and add the droop service if the case has one."""
    tables, signals, (plant, governor, battery, splitter) = case.models.tables, case.signals, hybrid
    world.connect(governor, splitter, "gate_setpoint")
    if (test := signals.test_frequency) is None:
        _feed_back(world, plant, governor, "speed")
    else:
        per_hertz = case.models.governor.rated_speed / tables.plant.nominal_frequency_hz
        speed = add_signal(
            world, f"{name}-speed", Series(test.time_s, test.values * per_hertz), case.start_s
        )
        source, attribute = add_signal(world, f"{name}-test", test, case.start_s), "value"
        world.connect(speed, governor, ("value", "speed"))
        world.connect(source, splitter, (attribute, "test_frequency"))
    schedule = service = None
    if signals.speed_changer.values.any():
        schedule = add_signal(world, f"{name}-setpoint", signals.speed_changer, case.start_s)
    if tables.service.follows_droop:
        service = _add_service(world, case, f"{name}-service", hybrid, schedule)
        world.connect(source, service, (attribute, "frequency"))
    powers = {"plant_power": (plant, "power"), "battery_power": (battery, "power")}
    if service is not None and case.serves_droop:
        world.connect(service, battery, "power_setpoint")
        _feed_back(world, service, splitter, ("power_setpoint", "battery_order"))
        _feed_back(world, service, governor, "speed_changer")
        powers["battery_power"] = service, "withheld_power"
    elif schedule is not None:
        world.connect(schedule, governor, ("value", "speed_changer"))
    for target, (entity, output) in powers.items():
        if target in governor.model_mock.input_attrs:
            _feed_back(world, entity, governor, (output, target))
    return service


def _add_service(world: World, case: Case, sim_id: str, hybrid: Hybrid, schedule: Any) -> Any:
    droop = build_service(case, hybrid.plant.extra_info["power"], hybrid.plant.extra_info["speed"])
    service = world.start(PythonStarter(ServiceSimulator), sim_id).Service(droop=droop)
    _feed_back(world, hybrid.plant, service, ("power", "plant_power"), "speed")
    _feed_back(world, hybrid.battery, service, "stored_energy")
    world.connect(hybrid.splitter, service, ("power_setpoint", "missing_power"))
    if schedule is not None:
        world.connect(schedule, service, ("value", "schedule"))
    return service


def add_signal(world: World, sim_id: str, series: Series, start_s: float) -> Any:
    """An entity whose ``value`` plays the series from ``start_s`` on."""
    signals = world.start(PythonStarter(SignalSource), sim_id)
    return signals.Signal(time_s=series.time_s, values=series.values, start_s=start_s)


def _feed_back(world: World, source: Any, target: Any, *attributes: Any) -> None:
    world.connect(source, target, *attributes, time_shifted=True, initial_data=source.extra_info)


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

    def add_plant(self) -> Any:
        inputs = {"gate_command": self.gate, "grid_frequency": self.frequency}
        start = {"initial_gate": self.gate, "initial_frequency": self.frequency}
        outputs = (*measurements_of(self.model.parameters), *RECORDED)
        plant = self._add("plant", inputs, outputs, start)
        self._check_start("plant", plant.extra_info["gate"])
        expected = self.model.steady_state(self.gate, self.frequency)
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
        rated_speed = self.model.constants.turbine.rated_speed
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
