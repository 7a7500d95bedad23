"""The splitter: runs a controller between the governor, the plant and the battery."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmus.battery.dynamics import state_of_charge
from fmus.compiled import bind, compiled
from fmus.errors import InputError, SimulationError
from fmus.plant.dynamics import electrical_power
from fmus.plant.state import GATE, SPEED
from mpc_controller.controllers.compiled import CompiledController
from mpc_controller.controllers.loading import actuators_of, controller_name, find_controller
from mpc_controller.controllers.mpc.smooth import guard_for
from mpc_controller.estimation.corrections import WAVE_SPEED
from mpc_controller.exchange import EXCHANGE_FIELDS
from mpc_controller.interface import Decision, Log, Observation, Setup
from mpc_controller.ports import Inputs

from .pipeline import begin_tick, build_pipeline, finish_tick

_begin_tick, _finish_tick = compiled(begin_tick), compiled(finish_tick)


class Splitter:
    """One controller with its sensors and its estimate of the missing power.

    ``controller`` is a name as ``--controller`` takes it, or a class. Both engines use this
    class: mosaik through ``tick``, the direct engine through ``pipeline`` and ``decide``.
    """

    def __init__(
        self, setup: Setup, controller: str | type = "mpc", options: Mapping[str, Any] | None = None
    ) -> None:
        self.setup = setup
        # In a reserve test, the signal that stands in for the measured frequency.
        self.test_frequency: float | None = None
        self.name = controller_name(controller)
        kind = find_controller(controller) if isinstance(controller, str) else controller
        self.actuators = actuators_of(kind)
        try:
            self.controller = kind(setup, **(options or {}))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Controller {self.name} cannot be set up: {type(error).__name__}: {error}."
                " It is called with the setup and the keys of its [controller_options] table."
            ) from error
        log = getattr(self.controller, "log", None)
        self.log = log if isinstance(log, Log) else Log()
        # One value for each of the actuators.
        self.commands = self.controller.commands if self.actuators else np.zeros(0)
        self._guard = None if controller == "none" else guard_for(setup, self.controller, self._ask)
        self.decider = self._guard or self.controller  # the one that has the last word
        self.pipeline = build_pipeline(setup, self.decider)
        self._begin = bind(_begin_tick, self.pipeline)
        self._finish = bind(_finish_tick, self.pipeline)

    @property
    def solver_fallbacks(self) -> int:
        """Ticks on which the controller's solver, or the guard's, gave no usable answer."""
        return sum(int(getattr(i, "solver_fallbacks", 0)) for i in (self.controller, self._guard))

    @property
    def time_s(self) -> float:
        """Simulated time of the tick that is due."""
        return (
            self.setup.start_time_s + int(self.pipeline.exchange["tick"][0]) * self.setup.period_s
        )

    def tick(
        self,
        governor_gate: float,
        state: np.ndarray,
        inlet_head: float,
        grid_frequency: float,
        stored_energy: float | None = None,
        plant_power: float | None = None,
        battery_order: float | None = None,
    ) -> tuple[float, float, float]:
        """Run the next tick on the plant's true state vector.

        Returns the gate command, and the battery's two inputs: its power set-point in W and
        that set-point's ramp in W/s. Without ``stored_energy``, a failed battery goes unnoticed.
        Without ``plant_power``, it follows from the state. ``battery_order`` is the set-point in
        W that the battery last got, if something else has the last word on it.
        """
        state = np.array(state, dtype=float)
        values = tuple(map(float, (governor_gate, inlet_head, grid_frequency)))
        energy = math.nan if stored_energy is None else float(stored_energy)
        if state.shape != (self.setup.plant.size,):
            raise InputError(
                f"Controller {self.name} was set up for a plant of other elements than the one"
                " it is connected to. Give both the same plant parameters."
            )
        given = (stored_energy, plant_power, battery_order)
        if not math.isfinite(state.sum() + sum(values) + sum(value or 0.0 for value in given)):
            raise self._failure("was given a measurement that is not a number")
        if plant_power is None:
            plant_power = electrical_power(self.setup.plant.constants, state, values[2])
        order = math.nan if battery_order is None else float(battery_order)
        inputs = Inputs(values[0], values[1], values[2], energy, float(plant_power), order)
        if not self._begin(state, inputs):
            self._finish(*self.decide())
        return self.pipeline.exchange[0].item()[-3:]

    def decide(self) -> tuple[float, float]:
        """Ask the controller about the tick that has begun. Battery power is NaN if left open."""
        setup, state = self.setup, self.pipeline.estimate.copy()
        now = dict(zip(EXCHANGE_FIELDS, self.pipeline.exchange.item(), strict=True))
        observation = Observation(
            time_s=setup.start_time_s + now["tick"] * setup.period_s,
            governor_gate=now["governor_gate"],
            previous_gate=now["gate"],
            gate=now["measured_gate"] if setup.sensors.gate_noise else float(state[GATE]),
            speed=float(state[SPEED]),
            grid_frequency=now["frequency"],
            inlet_head=now["inlet_head"],
            heads=state[setup.model.heads],
            flows=state[setup.model.flows],
            stored_energy=now["stored_energy"],
            state_of_charge=state_of_charge(setup.battery, now["stored_energy"]),
            state=state,
            wave_speed_factor=1 + float(now["corrections"][WAVE_SPEED]),
            unrealised=self.pipeline.unrealised.copy(),
            battery_failed=now["battery_failed"],
            shortfall=now["shortfall"],
            corrections=now["corrections"].copy(),
            plant_power=now["plant_power"],
            converter_range=tuple(now["converter_range"].tolist()),
            measured_gate=now["measured_gate"],
        )
        gate, power = (self._guard.decide if self._guard else self._ask)(observation)
        return float(gate), math.nan if power is None else float(power)

    def _ask(self, observation: Observation) -> Decision:
        """The controller's own decision, checked."""
        # A compiled controller needs the true frequency for its model, and follows the governor.
        if self.test_frequency and not isinstance(self.controller, CompiledController):
            speed = observation.speed * self.test_frequency / observation.grid_frequency
            observation = observation._replace(grid_frequency=self.test_frequency, speed=speed)
        try:
            decision = self.controller.decide(observation)
        except (Exception, SystemExit) as error:
            raise self._failure(f"raised {type(error).__name__}: {error}") from error
        if isinstance(log := getattr(self.controller, "log", None), Log) and log is not self.log:
            raise self._failure("made a new Log. Make self.log only once, in __init__")
        if not isinstance(decision, Decision):
            raise self._failure(f"returned {decision!r}, not a Decision(gate)")
        gate, power = decision
        if not (isinstance(gate, numbers.Real) and 0 <= float(gate) <= 1):
            raise self._failure(f"returned the gate {gate!r}, not a number from 0 to 1")
        if power is not None and not (isinstance(power, numbers.Real) and math.isfinite(power)):
            raise self._failure(f"returned the battery power {power!r}, not a finite number")
        if not isinstance(decision.commands, Mapping):
            raise self._failure(f"returned the commands {decision.commands!r}, not a dict by name")
        for name, value in decision.commands.items():
            if name not in self.actuators:
                raise self._failure(f"commanded {name!r}. Name that in its class's actuators")
            if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise self._failure(f"commanded {name} = {value!r}, not a finite number")
            self.commands[self.actuators.index(name)] = value
        return decision

    def _failure(self, what: str) -> SimulationError:
        return SimulationError(f"Controller {self.name} at t = {self.time_s:.2f} s {what}.")
