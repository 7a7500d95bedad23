"""The conformance check that a controller's author calls from their own tests."""

import copy
import dataclasses
import itertools
import numbers
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.engines.chunk import BATTERY_POWER, GATE_COMMAND
from cosim.engines.direct import run_direct
from cosim.scenario.case import Case, case_of
from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Series, Signals, constant
from fmus.errors import InputError, SimulationError
from mpc_controller.controllers.loading import actuators_of, controller_name, find_controller
from mpc_controller.interface import Controller, Decision, Observation, Setup
from mpc_controller.schedule import PLANT_STEP_S

REST, LATE_REST = "at rest", "at rest at another gate, starting late"
DIP, RISE = "in a frequency dip", "in a frequency rise"
EVENT_S, REST_S, LATE_S = 8.0, 3.0, 3600.0
# In gate opening, and in battery power as a share of the plant's rating.
REST_TOLERANCE, REPEAT_TOLERANCE = 1e-4, 1e-9


def check_controller(
    controller: str | type,
    options: Mapping[str, Any] | None = None,
    scenario: str | os.PathLike[str] | Scenario = "paper",
) -> None:
    """Raise an AssertionError that lists each rule which the controller breaks.

    The controller runs in closed loop on the scenario's plant, with made-up inputs. ``options``
    are its keyword arguments, by default the scenario's. How well it controls is not judged.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    name = controller_name(controller)
    scenario, controller = load_scenario(scenario).resolve(controller)
    kind = find_controller(controller) if isinstance(controller, str) else controller
    if options is None:
        options = scenario.options_for(controller_name(controller))
    subject = _Subject(name, kind, options)
    if getattr(kind, "needs_ratings", False):
        scenario = _rated(scenario)
    with threadpool_limits(1, "blas"):  # as in a study
        lines = _broken_rules(subject, scenario)
    if lines:
        listed = "".join(f"\n- It {line}." for line in lines)
        raise AssertionError(f"Controller {name} does not conform:{listed}")


def _rated(scenario: Scenario) -> Scenario:
    """Without ratings of its own, the battery gets 2 % of the plant's power for half an hour."""
    battery = scenario.battery
    power_mw = battery.power_mw or 0.02 * scenario.plant.rated_power_mw
    energy_kwh = battery.energy_kwh or 500 * power_mw
    battery = dataclasses.replace(battery, power_mw=power_mw, energy_kwh=energy_kwh)
    return dataclasses.replace(scenario, battery=battery)


def _broken_rules(subject: "_Subject", scenario: Scenario) -> list[str]:
    trials = {place: _Trial(subject, case) for place, case in _situations(scenario).items()}
    places: dict[str, list[str]] = {}
    for place, trial in trials.items():
        if place in (REST, LATE_REST):
            trial.check_rest()
        for fault in trial.faults:
            places.setdefault(fault, []).append(place)
    lines = [f"{fault} ({_listed(where, len(trials))})" for fault, where in places.items()]
    if trials[DIP].finished and trials[RISE].finished:
        lines += _repeat_faults(trials[DIP], trials[RISE])
    return lines


def _listed(places: list[str], total: int) -> str:
    if len(places) == total:
        return "always"
    return "; ".join(places if len(places) <= 3 else [*places[:2], f"{len(places) - 2} more"])


def _situations(scenario: Scenario) -> dict[str, Case]:
    plant, governor, battery = scenario.plant, scenario.governor, scenario.battery
    low, high, nominal = governor.gate_min, governor.gate_max, plant.nominal_frequency_hz
    replace = dataclasses.replace
    mpc = replace(scenario.mpc, nominal_gate=None)
    base = replace(scenario, controller_options={}, variants={}, mpc=mpc)

    def case(share: float, gate: Series | None = None, **tables: Any) -> Case:
        """The frequency moves by this share within a second."""
        changed = replace(base, **tables)
        frequency = Series(np.array([0.5, 1.5]), nominal * np.array([1.0, 1.0 + share]))
        signals = Signals(frequency, constant(0.0), gate, ((0, 0),), {})
        return case_of(changed, signals, "none", (0, round(EVENT_S / PLANT_STEP_S)))

    def at(gate: float) -> Any:
        return replace(plant, initial_gate=gate)

    def rest(gate: float, start_s: float) -> Case:
        """Without the guard, which could hide the controller's moves."""
        alone = replace(mpc, guard=False)
        calm = case(0.0, plant=at(gate), sensors=type(scenario.sensors)(), mpc=alone)
        first, steps = round(start_s / PLANT_STEP_S), round(REST_S / PLANT_STEP_S)
        return replace(calm, first_step=first, steps=steps)

    count = max(plant.elements // 2, len(plant.sections), 2)
    other = replace(plant, elements=count if count < plant.elements else plant.elements + 3)
    margin, rating = 0.05 * (high - low), plant.rated_power_mw
    return {
        REST: rest(plant.initial_gate, 0.0),
        LATE_REST: rest((plant.initial_gate + low) / 2 + margin, LATE_S),
        DIP: case(-0.01),
        RISE: case(0.01),
        "at the open end stop": case(-0.01, plant=at(high - margin)),
        "at the closed end stop": case(0.01, plant=at(low + margin)),
        "on a gate schedule, where setup.governor is None": case(
            0.0,
            Series(np.array([0.5, 2.5, 4.0, 6.0]), np.array([0.15, 0.0, 0.0, 0.15])),
            service=type(scenario.service)(),  # without a governor there is no droop
        ),
        f"on a plant of {other.elements} elements": case(
            -0.01, plant=other, mpc=replace(base.mpc, model={})
        ),
        "with noisy and late sensors": case(
            -0.01, sensors=replace(scenario.sensors, pressure_noise_m=0.3, delay_s=0.1)
        ),
        "with a battery that runs empty": case(
            -0.01, battery=replace(battery, power_mw=0.005 * rating, energy_kwh=0.001 * rating)
        ),
    }


@dataclasses.dataclass(frozen=True)
class _Subject:
    name: str
    kind: type
    options: Mapping[str, Any]

    def make(self, setup: Setup) -> Any:
        return self.kind(setup, **self.options)


class _Trial:
    """One closed-loop run: what the controller saw and answered, and what it did wrong."""

    def __init__(self, subject: _Subject, case: Case) -> None:
        self.subject, self.case = subject, case
        self.rated_power = case.models.tables.plant.rated_power_mw * 1e6
        self.seen: list[Observation] = []
        self.answers: list[Decision] = []
        self.faults: dict[str, None] = {}  # a set that keeps its order
        self.finished = False
        case.setup()  # a plant that cannot start is not the controller's fault
        watched = dataclasses.replace(case, controller=self._watched())
        try:
            self.signals = np.concatenate([chunk.signals.copy() for chunk in run_direct(watched)])
            self.finished = True
        except (InputError, SimulationError) as error:
            words = str(error).removeprefix(f"Controller {subject.name} ").rstrip(".")
            self.faults[f"fails: {words}"] = None

    def check_rest(self) -> None:
        """Note it if the controller has disturbed a steady state."""
        if self.finished:
            move = np.ptp(self.signals[:, GATE_COMMAND])
            power = np.abs(self.signals[:, BATTERY_POWER]).max()
            if move > REST_TOLERANCE or power > REST_TOLERANCE * self.rated_power:
                what = f"the gate moves by {move:.2g}, the battery gives {power / 1e6:.2g} MW"
                self.faults[f"does not stay at rest: {what}"] = None

    def replay(self) -> Iterator[bool]:
        """For each tick, whether a new instance that sees the same gives the same answer."""
        instance = self.subject.make(self.case.setup())
        for observation, answer in zip(self.seen, self.answers, strict=True):
            gate, power = again = instance.decide(copy.deepcopy(observation))
            same_kind = (power is None) == (answer.battery_power is None)
            same_kind &= getattr(again, "commands", {}) == answer.commands
            power_gap = abs((power or 0.0) - (answer.battery_power or 0.0)) / self.rated_power
            yield same_kind and abs(gate - answer.gate) + power_gap <= REPEAT_TOLERANCE

    def _watched(self) -> type:
        trial = self

        class Watched(Controller):
            actuators = actuators_of(self.subject.kind)

            def __init__(self, setup: Setup) -> None:
                super().__init__(setup)
                self.arrays = {key: value.copy() for key, value in _arrays(vars(setup)).items()}
                self.inner = trial.subject.make(setup)
                if self.actuators:
                    self.commands = self.inner.commands

            @property
            def log(self) -> Any:
                return getattr(self.inner, "log", None)

            def decide(self, observation: Observation) -> Decision:
                trial.seen.append(copy.deepcopy(observation))
                trial.answers.append(self.inner.decide(observation))
                trial.check_intact("observation", trial.seen[-1]._asdict(), observation)
                trial.check_intact("setup", self.arrays, self.setup)
                count = getattr(self.inner, "solver_fallbacks", 0)
                if not (isinstance(count, numbers.Integral) and int(count) >= 0):
                    trial.faults["has a solver_fallbacks that is no count from 0 up"] = None
                return trial.answers[-1]

        Watched.__name__ = self.subject.name
        return Watched

    def check_intact(self, label: str, before: Mapping[str, Any], now: object) -> None:
        """Note each array of ``now`` that is not as it was."""
        for key, value in _arrays(before).items():
            if not np.array_equal(value, getattr(now, key)):
                self.faults[f"modifies {label}.{key}, where it should work on a copy"] = None


def _arrays(fields: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {key: value for key, value in fields.items() if isinstance(value, np.ndarray)}


def _repeat_faults(first: _Trial, second: _Trial) -> list[str]:
    if not _repeats(first.replay()):
        return [
            "is not deterministic: a new instance answers the same observations differently."
            " Seed any random numbers in __init__, and keep all state on self"
        ]
    in_turn = itertools.chain.from_iterable(zip(first.replay(), second.replay(), strict=True))
    if not _repeats(in_turn):
        return [
            "shares state between instances: two that run in turn answer differently than alone."
            " Keep all state on self, not in the class or the module"
        ]
    return []


def _repeats(ticks: Iterator[bool]) -> bool:
    try:
        return all(ticks)
    except Exception:  # the first run met none, so this too is another answer
        return False
