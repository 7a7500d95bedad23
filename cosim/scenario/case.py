"""What an engine is asked to simulate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmus.governor.dynamics import speed_error
from fmus.governor.model import resting_gate
from fmus.plant.dynamics import electrical_power
from fmus.plant.state import Inputs
from mpc_controller.controllers.loading import controller_name
from mpc_controller.interface import Setup
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .schema import Scenario
from .signals import Series, Signals
from .tables import OwnFmus, Remote


@dataclass(frozen=True)
class Case:
    """One controller on one unbroken stretch of the inputs, from a steady state.

    Time counts from the inputs' start: the stretch begins at ``first_step`` plant steps.
    ``options`` are the controller's keyword arguments.
    """

    models: Models
    signals: Signals
    controller: str | type
    first_step: int
    steps: int
    nominal_heads: np.ndarray
    options: dict[str, Any] = field(default_factory=dict)
    own_fmus: OwnFmus = field(default_factory=OwnFmus)
    remote: Remote = field(default_factory=Remote)
    native_fmus: bool = False

    @property
    def start_s(self) -> float:
        """Time of the first state."""
        return self.first_step * PLANT_STEP_S

    @property
    def needs_mosaik(self) -> bool:
        """Whether it has a user's FMU or a remote controller, which only that engine runs."""
        return bool(self.own_fmus.to_table()) or self.remote.runs(self.controller)

    @property
    def serves_droop(self) -> bool:
        """Whether the battery follows the droop service. In the base case it always rests."""
        return self.models.tables.service.follows_droop and self.controller != "none"

    @property
    def has_own_reference(self) -> bool:
        """Whether it owes the grid another power than the base case: the droop of its frequency."""
        return self.serves_droop and self.signals.grid is not None

    @property
    def played(self) -> dict[str, Series]:
        """The signals that drive it, under their names in the wiring."""
        signals, tables = self.signals, self.models.tables
        found = {"frequency": signals.frequency} if signals.grid is None else {}
        if signals.gate is not None:
            found["gate"] = signals.gate
        if signals.speed_changer.values.any():
            found["speed_changer"] = signals.speed_changer
        if (test := signals.test_frequency) is not None:
            per_hertz = self.models.governor.rated_speed / tables.plant.nominal_frequency_hz
            found["test_frequency"] = test
            found["test_speed"] = Series(test.time_s, test.values * per_hertz)
        return found | signals.held

    def setup(self) -> Setup:
        """The controller's setup, with the steady state to start from."""
        gate, frequency = starting_point(self.models, self.signals, self.start_s)
        return self.models.setup(
            initial_gate=gate,
            initial_frequency=frequency,
            nominal_heads=self.nominal_heads,
            governed=self.signals.gate is None,
            start_time_s=self.start_s,
            held=self.signals.held_at(self.start_s),
        )


def case_of(
    scenario: Scenario,
    signals: Signals,
    controller: str | type,
    stretch: tuple[int, int] | None = None,
) -> Case:
    """The scenario's case on a stretch, as first step and steps; by default on the first.

    ``controller`` may be a variant's label.
    """
    scenario, controller = scenario.resolve(controller)
    return Case(
        scenario.models,
        signals,
        controller,
        *(stretch or signals.stretches[0]),
        nominal_heads(scenario.models, signals),
        scenario.options_for(controller_name(controller)),
        scenario.fmus,
        scenario.remote,
        scenario.native_fmus,
    )


def starting_point(models: Models, signals: Signals, time_s: float) -> tuple[float, float]:
    """Gate and frequency of the steady state that the inputs at this time would lead to."""
    frequency = signals.frequency.at(time_s)
    if signals.gate is not None:
        return signals.gate.at(time_s), frequency
    changer = signals.speed_changer.at(time_s)
    if signals.test_frequency is not None:
        return resting_under_test(models, signals.test_frequency.at(time_s), changer), frequency
    level = models.plant.level_under(Inputs(0.0, frequency, **signals.held_at(time_s)))
    return resting_gate(models.governor, models.plant, frequency, changer, level), frequency


def resting_under_test(models: Models, test_hz: float, speed_changer: float = 0.0) -> float:
    """The opening at which a test signal holds the gate, while the grid's frequency is nominal."""
    governor, nominal = models.governor, models.tables.plant.nominal_frequency_hz
    shift = speed_error(governor, governor.rated_speed * test_hz / nominal) / governor.droop
    return resting_gate(governor, models.plant, nominal, speed_changer + shift)


def nominal_heads(models: Models, signals: Signals) -> np.ndarray:
    """The middle of each element's head band, for a whole study."""
    return models.nominal_heads(_first_inputs(models, signals))


def initial_power(models: Models, signals: Signals) -> float:
    """The plant's power at a study's start, in W."""
    plant, inputs = models.plant, _first_inputs(models, signals)
    return float(electrical_power(plant.constants, plant.at_rest(inputs), inputs.grid_frequency))


def _first_inputs(models: Models, signals: Signals) -> Inputs:
    time_s = signals.stretches[0][0] * PLANT_STEP_S
    return Inputs(*starting_point(models, signals, time_s), **signals.held_at(time_s))
