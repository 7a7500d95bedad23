"""The FMI calls, written once for all models. An FMU's entry script adds PythonFMU's class."""

import functools
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from ..errors import InputError, SimulationError
from . import binary, messages
from .model import Model
from .variables import in_variable_names

SETTINGS_FILE = "settings.json"


class FmuError(RuntimeError):
    """What the host's logger is told."""


def reported(call: Callable[..., Any]) -> Callable[..., Any]:
    """Turn an exception of an FMI call into one line for the user, and survive it."""

    @functools.wraps(call)
    def guarded(slave: "Slave", *arguments: Any) -> Any:
        try:
            return call(slave, *arguments)
        except BaseException as error:
            binary.add_reference(slave, type(slave), slave.log_queue)
            known = isinstance(error, InputError | SimulationError)
            message = in_variable_names(str(error), slave.variables) if known else repr(error)
            if slave.values[-1] and sys.stderr:  # the last variable is print_errors
                print(f"{slave.instance_name}: {message}", file=sys.stderr, flush=True)
            # The logger takes the text as a printf format.
            raise FmuError(message.replace("%", "percent")) from None

    return guarded


class Slave:
    """One instance of a model. ``values`` holds every variable, by value reference."""

    model_class: ClassVar[type[Model]]
    instance_name: str
    resources: str
    log_queue: list[Any]

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        binary.leave_search_path(self.resources)
        binary.settle_interpreter(self.resources, self.model_class.name)
        stored = json.loads((Path(self.resources) / SETTINGS_FILE).read_text(encoding="utf-8"))
        self.fingerprint = stored["fingerprint"]
        self.model = self.model_class(stored["settings"])
        self.variables = self.model.variables
        self.first_output = len(self.model.inputs)
        self.first_parameter = self.first_output + len(self.model.outputs)
        self.values: list[Any] = [variable.start for variable in self.variables]
        self.set_by_host: set[int] = set()
        self.optional = [i for i, item in enumerate(self.model.inputs) if item.absent is not None]
        self.state: list[float] = []  # empty until the parameters' values have been applied
        self.running = False
        # No step has been taken yet, and not all inputs were zero at the start.
        self.awaits_inputs = False

    @reported
    def exit_initialization_mode(self) -> None:
        self._start()
        self.running, self.awaits_inputs = True, any(self.values[: self.first_output])

    @reported
    def do_step(self, time: float, step: float) -> bool:
        if not self.running:
            raise InputError(messages.EARLY_STEP % (2, 2))
        if not 0.0 <= step < math.inf:
            raise InputError(messages.BAD_STEP % step)
        if step > 0.0:
            inputs = self.values[: self.first_output]
            awaited, self.awaits_inputs = self.awaits_inputs, False
            if awaited and not any(inputs):  # FMPy feeds a system's first step with zeros: rest
                return True
            for reference in self.optional:
                if inputs[reference] != 0.0:
                    self.set_by_host.add(reference)
                elif reference not in self.set_by_host:
                    inputs[reference] = self._followed(reference)
            self.model.advance(self.state, inputs, step)
            outputs = self.model.observe(self.state, inputs)
            if not math.isfinite(sum(outputs)):
                raise SimulationError(messages.DIVERGED % time)
            self.values[self.first_output : self.first_parameter] = outputs
        return True

    @reported
    def get_real(self, references: list[int]) -> list[Any]:
        if not self.state and any(self._is_output(reference) for reference in references):
            self._start()
        values = self.values
        return [values[reference] for reference in references]

    @reported
    def set_real(self, references: list[int], values: list[Any]) -> None:
        for reference, value in zip(references, values, strict=True):
            if self.running and reference < self.first_output and math.isfinite(value):
                self.values[reference] = value
            else:
                self._set(reference, value)

    get_boolean, set_boolean = get_real, set_real

    @reported
    def get_integer(self, references: list[int], *_: Any) -> list[Any]:
        if references:
            raise InputError(messages.NO_SUCH_TYPE)
        return []

    get_string = set_integer = set_string = get_integer

    @reported
    def _get_fmu_state(self) -> dict[str, Any]:
        if not self.model.saves_state:
            raise InputError(messages.NO_SAVING)
        return {
            "fingerprint": self.fingerprint,
            "values": list(self.values),
            "set_by_host": sorted(self.set_by_host),
            "state": list(self.state),
            "running": self.running,
            "awaits_inputs": self.awaits_inputs,
        }

    @reported
    def _set_fmu_state(self, saved: dict[str, Any]) -> None:
        if saved.get("fingerprint") != self.fingerprint:
            raise InputError(messages.FOREIGN_STATE)
        if saved["values"][self.first_parameter :] != self.values[self.first_parameter :]:
            self.state = []
        self.values = list(saved["values"])
        if saved["state"] and not self.state:
            self.model.start(self._by_name())
        self.state = list(saved["state"])
        self.set_by_host = set(saved["set_by_host"])
        self.running, self.awaits_inputs = saved["running"], saved["awaits_inputs"]

    @classmethod
    def _fmu_state_from_bytes(cls, serialised: bytes) -> dict[str, Any]:
        try:
            return dict(json.loads(serialised))
        except (ValueError, TypeError):
            return {}  # fmi2SetFMUstate refuses it; there is no instance here to report with

    def _is_output(self, reference: int) -> bool:
        return self.first_output <= reference < self.first_parameter

    def _by_name(self) -> dict[str, Any]:
        return {item.name: value for item, value in zip(self.variables, self.values, strict=True)}

    def _start(self) -> None:
        if not self.state:
            self.state = self.model.start(self._by_name())
            outputs = self.model.observe(self.state, None)
            self.values[self.first_output : self.first_parameter] = outputs

    def _set(self, reference: int, value: Any) -> None:
        variable = self.variables[reference]
        if self._is_output(reference):
            raise InputError(messages.IS_OUTPUT % variable.name)
        if isinstance(value, bool) != variable.is_boolean:
            kind = "Boolean" if variable.is_boolean else "Real"
            raise InputError(messages.WRONG_TYPE % (variable.name, kind))
        variable.check(value)
        unset = bool(variable.follows) and value == variable.absent
        if unset and reference not in self.set_by_host:
            return
        if self.running and value != self.values[reference]:
            raise InputError(messages.IS_FIXED % variable.name)
        (self.set_by_host.remove if unset else self.set_by_host.add)(reference)
        self._assign(reference, self._followed(reference) if unset else value)

    def _followed(self, reference: int) -> Any:
        """The value of a variable that is not set. In a ring of such, each has its start value."""
        names, leader = [item.name for item in self.variables], reference
        for _ in names:
            leader = names.index(self.variables[leader].follows)
            if leader in self.set_by_host or not self.variables[leader].follows:
                return self.values[leader]
        return self.variables[reference].start

    def _assign(self, reference: int, value: Any) -> None:
        if value == self.values[reference]:
            return
        self.values[reference] = value
        if reference >= self.first_parameter:
            self.state = []
        name = self.variables[reference].name
        for other, variable in enumerate(self.variables):
            if variable.follows == name and other not in self.set_by_host:
                self._assign(other, value)
