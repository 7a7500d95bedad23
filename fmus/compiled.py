"""Compiles the kernels with Numba. An FMU never imports this module."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from .code_cache import CodeCache
from .frozen import Frozen
from .kernel import KERNELS, RARE, Function, kernel, rare_kernel
from .origin import in_library, is_ours

# No reference counting, which would cost more than the equations; no test for zero divisors.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_registered: set[Callable[..., Any]] = set()
_types: dict[Any, Any] = {}


def subroutine(function: Function) -> Function:
    """A kernel that is large or rarely needed, so it is called rather than inlined."""
    register_jitable(**_OPTIONS)(function)
    _registered.add(function)
    return rare_kernel(function)


def overloaded(function: Function) -> Function:
    """A kernel that only C takes as it is written. Numba has an overload of it."""
    _registered.add(function)
    return kernel(function)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It may call any kernel imported before it.

    Only hydrobess's own machine code is kept between runs.
    """
    dispatcher = uncached(function)
    if is_ours(function):
        dispatcher._cache = CodeCache(function)
    return dispatcher


def uncached(function: Callable[..., Any]) -> Any:
    """As ``compiled``, but the machine code is not kept between runs."""
    _register(KERNELS)
    return numba.njit(**_OPTIONS)(function)


@global_compiler_lock
def frozen_in(function: Callable[..., Any]) -> Frozen:
    """What machine code for a user's kernel would hold, if it were compiled now."""
    _register(KERNELS)
    cpu_target.typing_context.refresh()
    return Frozen(function, _registered, _overloads)


def _overloads(function: Any) -> list[Any]:
    """The user's own ``numba.extending.overload``s of a function."""
    try:
        templates = cpu_target.typing_context.resolve_value_type(function).templates
    except ValueError:
        return []
    found = (getattr(template, "_overload_func", None) for template in templates)
    return [item for item in found if item and not in_library(item.__code__.co_filename)]


@global_compiler_lock
def renew(frozen: Frozen) -> None:
    """Make Numba forget the code that it has compiled for these functions."""
    context = cpu_target.typing_context
    context.refresh()
    plain = [item for item in frozen.functions if isinstance(item, FunctionType)]
    for function in plain:
        try:
            templates = context.resolve_value_type(function).templates
        except ValueError:  # a kernel that came in a pickle has lost its mark
            _register([function])
            continue
        for template in templates:
            getattr(template, "_impl_cache", {}).clear()
    for dispatcher in frozen.functions:
        if dispatcher not in plain:
            dispatcher.recompile()


def _register(kernels: list[Any]) -> None:
    for item in kernels:
        if item not in _registered:
            register_jitable(forceinline=item not in RARE, **_OPTIONS)(item)
            _registered.add(item)


def type_of(value: Any) -> Any:
    """Numba's type of a value. For nested tuples, looking it up is twenty times quicker."""
    if not isinstance(value, tuple):
        return numba.typeof(value)
    if (form := _form(value)) not in _types:
        _types[form] = numba.typeof(value)
    return _types[form]


def _form(value: Any) -> Any:
    """All that decides a value's type."""
    if isinstance(value, tuple):
        return type(value), *map(_form, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return type(value) if isinstance(value, float | bool) else numba.typeof(value)


def bind(function: Any, *fixed: Any) -> Callable[..., Any]:
    """A compiled function with its first arguments fixed.

    Numba would inspect the nested tuples at every call, which takes longer than the call.
    The remaining arguments must keep the types that they have in the first call.
    """
    entry = None

    def call(*rest: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = function.compile(tuple(type_of(item) for item in (*fixed, *rest)))
        return entry(*fixed, *rest)

    return call
