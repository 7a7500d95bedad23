"""mosaik simulators that play or pass on a signal. Stepped at t, they give its value at t."""

import math
from collections import deque
from typing import Any

import numpy as np

from cosim.scenario.loading import load_scenario
from cosim.scenario.signals import load_signals
from fmus.errors import InputError
from mpc_controller.schedule import CONTROL_PERIOD_S, PLANT_STEP_S
from mpc_controller.splitting.stepped import Entity, SteppedSimulator

from .fmi.messages import log

# So many jumps in a row make a staircase. A step has one, and a pulse two.
STAIRCASE_JUMPS = 3


class Signal(Entity):
    """Straight between its samples, and constant beyond them."""

    def __init__(self, attribute: str, time_s: Any, values: Any, start_s: float) -> None:
        self.attribute, self.start_s = attribute, start_s
        self.time_s, self.values = time_s, values
        self.step(0.0, {})

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        value = np.interp(self.start_s + time_s, self.time_s, self.values)
        self.outputs = {self.attribute: float(value)}


class SignalSource(SteppedSimulator):
    """``Signal(time_s=[...], values=[...], start_s=0)`` has the attribute ``value``."""

    model = "Signal"

    def init(  # type: ignore[override]
        self, sid: str, time_resolution: float = 1.0, *, step_s: float = PLANT_STEP_S
    ) -> Any:
        params = ["time_s", "values", "start_s"]
        return self.describe(sid, time_resolution, step_s, params=params, attrs=["value"])

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Signal:
        try:
            samples = np.array([parameters["time_s"], parameters["values"]], dtype=float)
        except (KeyError, TypeError, ValueError):
            samples = np.zeros(0)
        if samples.ndim != 2 or not samples.size or not np.isfinite(samples).all():
            raise InputError(f"{name} needs time_s and values: as many finite numbers in each.")
        if np.any(np.diff(samples[0]) <= 0):
            raise InputError(f"The time_s of {name} must rise from each value to the next.")
        return Signal("value", samples[0], samples[1], parameters.get("start_s", 0.0))


class FrequencySource(SteppedSimulator):
    """``Frequency`` has the attribute ``grid_frequency``, in Hz.

    It plays the frequency of a ``scenario``, by default ``paper``, or the record in a ``file``.
    ``column``, ``start`` and ``end`` choose a part of the record, as on the command line.
    """

    model = "Frequency"

    def init(  # type: ignore[override]
        self, sid: str, time_resolution: float = 1.0, *, step_s: float = PLANT_STEP_S
    ) -> Any:
        params = ["scenario", "file", "column", "start", "end"]
        return self.describe(sid, time_resolution, step_s, params=params, attrs=["grid_frequency"])

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Signal:
        keys = {f"frequency.{key}": value for key, value in parameters.items() if key != "scenario"}
        scenario = load_scenario(parameters.get("scenario", "paper"), keys)
        scenario.refuse_closed_loop(f"{name} only plays a frequency, where a Grid would answer")
        _, signals = load_signals(scenario)
        if signals.restarts:
            raise InputError(
                f"The record of {name} has a gap too long to bridge. Choose a part without one,"
                " with start and end."
            )
        time_s, values = map(np.array, signals.frequency)
        return Signal("grid_frequency", time_s, values, 0.0)


class _Smoothing(Entity):
    """The mean over the last ``sample_s``, which joins held samples by straight lines."""

    def __init__(self, first: float, sample_s: float) -> None:
        count = max(round(sample_s / PLANT_STEP_S), 1)
        self.values = deque([first] * count, count)
        self.outputs = {"grid_frequency": first}

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        self.values.append(inputs.get("source", self.values[-1]))
        self.outputs = {"grid_frequency": math.fsum(self.values) / len(self.values)}


class _Watch(Entity):
    """Passes the frequency on as it is, and warns once of jumps that the controller sees apart."""

    def __init__(self, name: str, first: float) -> None:
        self.name, self.outputs = name, {"grid_frequency": first}
        self.changed_s, self.jumps, self.warned = 0.0, 0, False

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        before = self.outputs["grid_frequency"]
        if (value := inputs.get("source", before)) == before:
            return
        held_s, self.changed_s = time_s - self.changed_s, time_s
        self.outputs = {"grid_frequency": value}
        self.jumps = self.jumps + 1 if held_s > CONTROL_PERIOD_S + PLANT_STEP_S else 0
        if self.jumps == STAIRCASE_JUMPS and not self.warned:
            self.warned = True
            log.warning(
                "%s gets its frequency as a staircase: at %.3f s it jumps again after holding for"
                " %.3g s. Each jump shakes the generator, and gives the battery a duty that the"
                " grid does not ask for. Give add_hybrid the source's period as sample_s, or play"
                " the record with FrequencySource, which interpolates. If the jumps are meant, give"
                " sample_s=0.",
                *(self.name, time_s, held_s),
            )


class FrequencyInlet(SteppedSimulator):
    """``Inlet(first, sample_s)`` stands between a user's ``source`` and the hybrid."""

    model = "Inlet"

    def init(self, sid: str, time_resolution: float = 1.0) -> Any:  # type: ignore[override]
        params, attrs = ["first", "sample_s"], ["source", "grid_frequency"]
        return self.describe(sid, time_resolution, PLANT_STEP_S, params=params, attrs=attrs)

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Entity:
        first, sample_s = parameters["first"], parameters["sample_s"]
        return _Watch(self.sid, first) if sample_s is None else _Smoothing(first, sample_s)
