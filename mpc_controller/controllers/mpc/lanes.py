"""Arithmetic on short lines of a matrix, eight values at a time.

On a dozen values, a plain loop spends most of its time on finding out how to run.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload

from fmus.compiled import overloaded

LANES = 8
_INLINED: Any = {"_nrt": False, "forceinline": True}


def padded(lines: int, length: int) -> np.ndarray:
    """Zeros, in lines of at least this length that ``add_scaled`` takes. They fill cache lines."""
    width = -(-length // LANES) * LANES
    room = np.zeros(lines * width + LANES)
    return room[-(room.ctypes.data // 8) % LANES :][: lines * width].reshape(lines, width)


@overloaded
def add_scaled(target: np.ndarray, factor: float, source: np.ndarray, first: int) -> None:
    """target += factor·source on two ``padded`` lines, from place ``first`` or a little before."""
    for i in range(first, len(target)):
        target[i] += factor * source[i]


@overload(add_scaled, jit_options=_INLINED, strict=False)
def _compiled_add_scaled(target: Any, factor: Any, source: Any, first: Any) -> Any:
    def run(target: Any, factor: Any, source: Any, first: Any) -> None:
        start = first & -LANES
        while start < len(target):
            _add_lanes(target.ctypes.data + 8 * start, factor, source.ctypes.data + 8 * start)  # type: ignore[call-arg]
            start += LANES

    return run


@intrinsic
def _add_lanes(_: Any, target: Any, factor: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        kind, flags = ir.VectorType(ir.DoubleType(), LANES), ["contract"]
        to, of = (builder.inttoptr(values[i], kind.as_pointer()) for i in (0, 2))
        factors = ir.Constant(kind, None)
        for lane in range(LANES):
            factors = builder.insert_element(factors, values[1], ir.IntType(32)(lane))
        product = builder.fmul(factors, builder.load(of, align=8), flags=flags)
        builder.store(builder.fadd(builder.load(to, align=8), product, flags=flags), to, align=8)

    return numba.void(target, factor, source), generate
