"""One running instance of an FMU, driven through FMPy."""

import contextlib
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import fmpy
from fmpy.fmi1 import FMICallException

from fmus.errors import DiskFull, InputError, SimulationError, writing_to
from fmus.fmi.binary import settle_interpreter
from fmus.fmi.model import PRINT_ERRORS
from mpc_controller.splitting.stepped import Entity

from .fmi.calls import Calls, Fmi2Calls, Fmi3Calls
from .fmi.messages import FATAL, Messages
from .fmi.python_code import PythonCode
from .fmi.values import Reader, Scales, Writer
from .fmu_file import FmuFile


class StopRequestedError(SimulationError):
    """An FMU has ended its simulation in good order, before the world's end."""


class Usage(NamedTuple):
    """How a simulator runs each instance of its FMU. ``FmuSimulator.init`` explains the parts."""

    step_s: float
    scales: Scales
    start_values: Mapping[str, Any]
    since_start: tuple[str, ...]


class Unpacked:
    """An FMU's files in a folder of their own. Instances from one folder share their library."""

    def __init__(self, file: FmuFile) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="hydrobess-", ignore_cleanup_errors=True)
        try:
            with writing_to():
                root = Path(fmpy.extract(str(file.path), self.folder.name))
        except Exception as error:  # FMPy raises plain Exceptions
            self.folder.cleanup()
            if isinstance(error, DiskFull):
                raise
            raise InputError(f"{file.path} cannot be unpacked: {error}") from None
        self.library, self.code = root / file.library, PythonCode.of(root / "resources")


class FmuInstance(Entity):
    """An instance of the unpacked FMU, with parameters and first inputs set.

    An FMU with a fixed step takes those of its own steps that end within the world's.
    """

    calls: Calls | None = None

    def __init__(
        self, file: FmuFile, unpacked: Unpacked, name: str, usage: Usage, values: Mapping[str, Any]
    ) -> None:
        self.file, self.usage, self.label = file, usage, f"{name} ({file.path.name})"
        self.own_step_s, self.own_steps = file.own_step(usage.step_s), 0
        self.messages = Messages(self.label, file.description)
        self.code = unpacked.code or contextlib.nullcontext()
        self.time_s, self.failed, self.stop = 0.0, False, ""
        self.origins: dict[str, float] = {}
        self.messages.listen()
        try:
            with self.code:
                self._start(self._instantiate(unpacked, name), values)
        except (FMICallException, ValueError) as error:
            cause = self._cause(error)
            self.close()
            raise InputError(f"{self.label} cannot start: {cause}") from None
        self.messages.warn(0.0)

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        if self.stop:  # raised only now, as a stop in the world's last step is no fault
            raise StopRequestedError(self.stop)
        self.time_s = time_s
        self.messages.listen()
        try:
            with self.code:
                self._advance(inputs)
        except (FMICallException, ValueError) as error:
            raise self._failure(self._cause(error)) from None
        if self.messages.waiting:
            self.messages.warn(time_s)

    def check_finite(self, names: list[str]) -> None:
        """Refuse to hand on these outputs if one is not finite. Unused outputs may be anything."""
        if not self.finite and (name := first_not_finite(self.outputs, names)):
            raise self._failure(f"its output {name} is not finite.")

    def close(self) -> None:
        calls, self.calls = self.calls, None
        if calls is not None:
            self.messages.listen()
            with self.code:
                try:
                    if not self.failed:
                        calls.fmu.terminate()
                except FMICallException as error:  # the results are whole: only warn
                    self.messages.add(error.status, str(error).encode())
                    calls = None if error.status == FATAL else calls
                if calls is not None:
                    calls.fmu.freeInstance()
        self.messages.warn(self.time_s)
        self.messages.close()

    def _instantiate(self, unpacked: Unpacked, name: str) -> Calls:
        description = self.file.description
        kind = Fmi2Calls if description.fmiVersion == "2.0" else Fmi3Calls
        calls = kind(description, unpacked.library, name, self.messages)
        if unpacked.code:
            unpacked.code.load()
        try:
            calls.instantiate()
        finally:
            if unpacked.code and hasattr(calls.fmu.dll, "finalizePythonInterpreter"):
                settle_interpreter(unpacked.code.resources, unpacked.library.stem)
        self.calls = calls
        return calls

    def _start(self, calls: Calls, values: Mapping[str, Any]) -> None:
        file, usage = self.file, self.usage
        self.reader = Reader(calls, file.outputs, file.arrays, usage.scales)
        self.writer = Writer(calls, file.inputs, usage.scales)
        quiet = {PRINT_ERRORS.name: False} if PRINT_ERRORS.name in file.parameters else {}
        named = file.parameters | file.inputs
        starts = {named[key]: (value, True) for key, value in {**quiet, **values}.items()}
        starts |= {file.settable[key]: (value, False) for key, value in usage.start_values.items()}
        for variable, start in starts.items():
            if variable.causality != "input":
                self.writer.set(variable, *start)
        calls.enter_initialization()
        for variable, start in starts.items():
            if variable.causality == "input":
                self.writer.set(variable, *start)
        calls.fmu.exitInitializationMode()
        self._read()
        self.origins = {name: self.outputs[name] for name in usage.since_start}
        self._read()

    def _advance(self, inputs: dict[str, Any]) -> None:
        assert self.calls is not None
        own_s = self.own_step_s
        due = math.floor((self.time_s + self.usage.step_s) / own_s + 1e-6)
        if due == self.own_steps:
            return
        self.writer.write(inputs)
        while self.own_steps < due and not self.stop:
            stop_s = self.calls.do_step(self.own_steps * own_s, own_s)
            self.own_steps += 1
            if stop_s is not None:
                reason = self.messages.cause().rstrip(".")
                self.stop = (
                    f"{self.label} asked to stop the simulation at {stop_s:.3f} s"
                    f"{': ' if reason else ''}{reason}. End the run by then, as with duration_s,"
                    " or lift the FMU's limit."
                )
        self._read()

    def _read(self) -> None:
        self.outputs, self.finite = self.reader.read()
        for name, origin in self.origins.items():
            self.outputs[name] -= origin

    def _cause(self, error: Exception) -> str:
        """The FMU's own words for a failure, if it logged any."""
        self.failed = True
        refused = isinstance(error, FMICallException)
        if isinstance(error, FMICallException) and error.status == FATAL:
            self.calls = None  # the standard allows no further call, not even to free it
        return (self.messages.cause() if refused or not self.calls else "") or str(error)

    def _failure(self, cause: str) -> SimulationError:
        return SimulationError(f"{self.label} failed at {self.time_s:.3f} s: {cause}")


def first_not_finite(outputs: Mapping[str, Any], names: Any) -> str | None:
    """The first of these outputs that is, or holds, a NaN or an infinity."""
    for name in names:
        value = outputs.get(name)
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, float) and not math.isfinite(item):
                return name
    return None
