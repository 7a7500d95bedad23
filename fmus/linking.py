"""Lets compiled code call a kernel that was compiled on its own, through a pointer.

The caller is then compiled once, whichever kernels it meets, and a kernel that a run does not
need is never compiled. The arguments are stored once, so a call passes a single address.
"""

import functools
import os
import re
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from .code_cache import CodeCache
from .compiled import compiled, frozen_in, renew, type_of, uncached
from .errors import InputError
from .kernel import kernel
from .origin import in_library, is_ours

Pair = tuple[float, float]
_PAIR = numba.types.UniTuple(numba.float64, 2)


class Link(NamedTuple):
    """A compiled kernel with its arguments. The address is zero where there is none."""

    address: int
    arguments: np.ndarray


NO_LINK = Link(0, np.zeros(0, np.uint8))
_users_entries: dict[Any, Any] = {}
_targets: dict[int, tuple[Callable[..., Pair], tuple[Any, ...]]] = {}


def link(function: Callable[..., Pair], *arguments: Any) -> Link:
    """Tie a kernel that returns two floats to its arguments.

    Numbers among the arguments are copied. Arrays are shared, so they carry whatever changes.
    Globals count with the values that they have now.
    """
    try:
        kind = type_of(arguments)
        size, store = _storage(kind)
        entry = (_our_entry if is_ours(function) else _users_entry)(function, kind)
    except Exception as error:
        if is_ours(function):
            raise
        name = getattr(function, "__name__", function)
        raise InputError(
            f"The kernel {name} cannot be compiled: {_cause(error, function)} A kernel returns two"
            " floats, makes no arrays, changes only arrays, and calls only kernels. Its data are"
            " numbers, arrays and named tuples."
        ) from error
    stored = noted(function, *arguments, size=size).arguments
    store(stored, arguments)
    return Link(entry.__wrapper_address__(), stored)


def noted(function: Callable[..., Pair], *arguments: Any, size: int = 0) -> Link:
    """A link that is not compiled, and so has no address. It can be translated to C."""
    stored = np.zeros(size, np.uint8)
    _targets[id(stored)] = function, arguments  # the arrays must live as long as their addresses
    weakref.finalize(stored, _targets.pop, id(stored))
    return Link(0, stored)


def target_of(target: Link) -> tuple[Callable[..., Pair] | None, tuple[Any, ...]]:
    """The kernel and the arguments that a link was made of."""
    return _targets.get(id(target.arguments), (None, ()))


@kernel
def call(target: Link) -> Pair:
    """Run a linked kernel, from compiled code."""
    return _jump(target.address, target.arguments.ctypes.data)  # type: ignore[call-arg]


call_from_python = compiled(call)


@functools.cache
def _storage(kind: Any) -> tuple[int, Any]:
    """The bytes that the arguments take, and the function that stores them."""
    context = cpu_target.target_context
    size = context.get_abi_sizeof(context.get_data_type(kind))
    return size, _store.compile((numba.typeof(NO_LINK.arguments), kind))


@functools.cache
def _our_entry(function: Callable[..., Pair], kind: Any) -> Any:
    return _entry(function, kind)


def _users_entry(function: Callable[..., Pair], kind: Any) -> Any:
    """A user's kernel is compiled once in a process, and again when what it refers to changes."""
    frozen = frozen_in(function)
    key = kind, *frozen.facts
    if key not in _users_entries:
        renew(frozen)
        _users_entries[key] = _entry(function, kind)
    return _users_entries[key]


def _cause(error: Exception, function: Callable[..., Pair]) -> str:
    """The innermost reason among the many lines of Numba's message, and the user's line."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    reason = re.split(r"Failed in nopython mode pipeline.*", text)[-1].strip().partition("\n")[0]
    if isinstance(error, KeyError):
        reason = f"there is no field {reason}"
    places = re.findall(r'File "(.*)", line (\d+)', text)
    places = [place for place in places if not in_library(os.path.abspath(place[0]))]
    if code := getattr(function, "__code__", None):
        places.append((code.co_filename, code.co_firstlineno))
    return reason.rstrip(".:") + (" ({}, line {}).".format(*places[0]) if places else ".")


def _entry(function: Callable[..., Pair], kind: Any) -> Any:
    def entry(arguments: Any) -> Pair:
        return function(*arguments[0])

    # Machine code is found by name.
    entry.__module__, entry.__qualname__ = function.__module__, f"{function.__qualname__}_entry"
    dispatcher = uncached(entry)
    if is_ours(function):
        dispatcher._cache = CodeCache(function)
    signature = _PAIR(numba.types.CPointer(kind))
    dispatcher.compile(signature)
    return numba.types.CompileResultWAP(dispatcher.overloads[signature.args])


@intrinsic
def _jump(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(context.get_value_type(_PAIR), [pointer])
        target = builder.inttoptr(values[0], kind.as_pointer())
        return builder.call(target, [builder.inttoptr(values[1], pointer)])

    return _PAIR(address, arguments), generate


@intrinsic
def _put(_: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        place = builder.inttoptr(values[0], context.get_data_type(value).as_pointer())
        context.pack_value(builder, value, values[1], place)

    return numba.void(address, value), generate


@compiled
def _store(stored: np.ndarray, arguments: Any) -> None:
    _put(stored.ctypes.data, arguments)  # type: ignore[call-arg]
