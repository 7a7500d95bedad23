"""Marks the functions that hold the equations.

A kernel is a plain function on floats, named tuples and flat arrays. An FMU calls it as it
stands, with lists for arrays; the direct engine and the controllers compile it with Numba.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# A flat array of floats: a NumPy array in compiled code, a list in an FMU.
Vector = Any

KERNELS: list[Callable[..., Any]] = []
RARE: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Register a function for compilation and return it unchanged."""
    KERNELS.append(function)
    return function


def rare_kernel(function: Function) -> Function:
    """A kernel that few plants need. Inlined, it would slow the steps of all the others."""
    RARE.add(function)
    return kernel(function)


def specialised(function: Function, model: type, **types: type) -> Function:
    """Register an inner function as a kernel for one kind of ``model``, which is its argument."""
    function.__name__ = function.__qualname__ = f"{function.__name__}_{model.__name__.lower()}"
    function.__annotations__ = function.__annotations__ | types | {"model": model}
    return kernel(function)


@kernel
def absent(*_: Any) -> None:
    """Stands for a kernel that a model does not need. C leaves its calls out."""


@kernel
def clip(value: float, low: float, high: float) -> float:
    """The value, held between two bounds."""
    return min(max(value, low), high)


def with_lists(constants: Any) -> Any:
    """A named tuple with its arrays as lists, which plain Python indexes three times faster."""
    if isinstance(constants, np.ndarray):
        return constants.tolist()
    if isinstance(constants, tuple):
        return type(constants)(*(with_lists(item) for item in constants))
    return constants
