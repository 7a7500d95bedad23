"""The base of controllers whose ticks run in compiled code."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fmus.kernel import kernel
from fmus.linking import NO_LINK, Link, call_from_python, link
from mpc_controller.exchange import first_exchange
from mpc_controller.interface import Controller, Decision, Observation, Setup

# In place of the gate: call ``assist``. In place of the battery's power:
# deliver what the gate withholds.
NEEDS_PYTHON = MISSING_POWER = math.nan

Tick = Callable[[Any, np.ndarray, np.ndarray, np.ndarray], tuple[float, float]]


class CompiledController(Controller):
    """A controller whose decision is the kernel ``tick(data, exchange, state, unrealised)``.

    ``data`` is the controller's own: numbers, arrays, and named tuples of them. Whatever changes
    must live in its arrays. ``exchange[0]`` is the record of ``mpc_controller.exchange``.
    It is only to be read, as are the two arrays, which ``Observation`` describes. The kernel
    returns the gate and the battery's power.

    A kernel that returns NEEDS_PYTHON is called again for the same tick, before and after
    ``assist``. So it should advance its memory only when ``exchange[0].tick`` is new.
    """

    def __init__(self, setup: Setup, tick: Tick, data: Any) -> None:
        super().__init__(setup)
        self._tick, self._data = tick, data
        self._exchange, self._state = first_exchange(setup), np.zeros(setup.model.size)
        self._unrealised = np.zeros(setup.model.size)

    def linked(self, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray) -> Link:
        """The kernel, ready to be called by compiled code that fills these arrays."""
        return link(self._tick, self._data, exchange, state, unrealised)

    def assist(self, observation: Observation) -> Decision | None:
        """Do what the kernel cannot. Either decide, or return None to have the kernel try again."""
        raise NotImplementedError(
            "its kernel gave NaN as the gate. If that means NEEDS_PYTHON, write assist(observation)"
        )

    def decide(self, observation: Observation) -> Decision:
        now, setup = self._exchange[0], self.setup
        now["tick"] = round((observation.time_s - setup.start_time_s) / setup.period_s)
        now["governor_gate"], now["gate"] = observation.governor_gate, observation.previous_gate
        now["inlet_head"], now["frequency"] = observation.inlet_head, observation.grid_frequency
        now["stored_energy"] = observation.stored_energy
        now["plant_power"], reading = observation.plant_power, observation.measured_gate
        now["measured_gate"] = observation.gate if reading is None else reading
        now["converter_range"] = observation.converter_range
        now["corrections"] = 0.0 if observation.corrections is None else observation.corrections
        now["battery_failed"], now["shortfall"] = observation.battery_failed, observation.shortfall
        self._state[:] = observation.state
        self._unrealised[:] = 0.0 if observation.unrealised is None else observation.unrealised
        while True:
            gate, power = call_from_python(self._own_link)
            if not math.isnan(gate):
                return Decision(gate, None if math.isnan(power) else power)
            if (decision := self.assist(observation)) is not None:
                return decision

    @functools.cached_property
    def _own_link(self) -> Link:
        return self.linked(self._exchange, self._state, self._unrealised)


@kernel
def is_valid(gate: float, power: float) -> bool:
    """Whether a kernel's answer can be used. Any other is left to Python, which checks it."""
    return 0.0 <= gate <= 1.0 and not math.isinf(power)


def link_of(
    controller: Any, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> Link:
    """The controller's kernel on these arrays. There is none if it has a ``decide`` of its own."""
    if type(controller).decide is not CompiledController.decide:
        return NO_LINK
    return controller.linked(exchange, state, unrealised)
