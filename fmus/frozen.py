"""What a user's function refers to. Numba freezes all of it into the machine code."""

import contextlib
import dis
import functools
import hashlib
import sys
from collections.abc import Callable, Container, Hashable, Iterable
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from .origin import in_library, is_installed, is_ours

Overloads = Callable[[Any], Iterable[Any]]


class Frozen:
    """Follows a value through globals, closures, defaults and the attributes of modules.

    Equal ``facts`` compile to equal code. Those that are texts are alike in every process.
    ``functions`` are those met outside hydrobess, each after the ones that it calls. An installed
    one is followed only if it is among the ``kernels``, or is compiled by Numba. ``overloads``
    gives the functions that Numba compiles in place of one.
    """

    def __init__(
        self, value: Any, kernels: Container[Any] = (), overloads: Overloads = lambda _: ()
    ) -> None:
        self.facts: list[Hashable] = []
        self.functions: list[Any] = []
        self._kernels, self._overloads = kernels, overloads
        self._seen: dict[Any, int] = {}
        self._add(value, ())

    def _add(self, value: Any, attributes: tuple[str, ...]) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            self.facts.append(repr(value))
        elif isinstance(value, PurePath):
            self.facts.append(repr(str(value)))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).hexdigest()
            self.facts.append(f"{value.dtype} {value.shape} {content}")
        elif isinstance(value, tuple):
            self.facts.append(f"{len(value)} {getattr(value, '_fields', ())}")
            for item in value:
                self._add(item, attributes)
        elif isinstance(value, list | dict):
            if self._is_new(id(value)):
                self._add(tuple(value.items() if isinstance(value, dict) else value), attributes)
        elif isinstance(value, ModuleType):
            standard = value.__name__ in sys.stdlib_module_names and is_installed(value)
            self.facts.append(value.__name__)
            if not (standard or value is sys) and self._is_new((value, attributes)):
                self._add(tuple(vars(value).get(name) for name in attributes), attributes)
        elif self._follows(value):
            if self._is_new(value):
                self._add_function(getattr(value, "py_func", value))
                self.functions.append(value)
        else:
            self.facts.append(value if isinstance(value, type | FunctionType) else _Same(value))

    def _follows(self, value: Any) -> bool:
        if isinstance(value, FunctionType) and value not in self._kernels:
            return not (is_ours(value) or in_library(value.__code__.co_filename))
        return isinstance(value, FunctionType | Dispatcher) and not is_ours(value)

    def _add_function(self, function: Any) -> None:
        names, attributes = _names(function.__code__)
        self.facts.append(function.__code__)
        values = [function.__defaults__, tuple((function.__kwdefaults__ or {}).values())]
        values += self._overloads(function)
        values += [function.__globals__.get(name) for name in names]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # a variable that has no value yet
                values.append(cell.cell_contents)
        self._add(tuple(values), attributes)

    def _is_new(self, key: Any) -> bool:
        new = key not in self._seen
        self.facts.append(f"#{self._seen.setdefault(key, len(self._seen))}")
        return new


class _Same:
    """An object that is known by its identity alone. Holding it keeps its id from reuse."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.value is self.value


@functools.cache
def _names(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that the code and its inner functions read, and all names that they use."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    attributes = list(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            names, attributes = [*names, *_names(inner)[0]], [*attributes, *_names(inner)[1]]
    return tuple(dict.fromkeys(names)), tuple(dict.fromkeys(attributes))
