"""Records a call of a kernel, which stays a call in C."""

import inspect
from collections.abc import Callable
from typing import Any

from ..baking import Baked
from ..declarations import is_named_tuple, part_kinds
from ..kernels.equations import Equations
from ..operations import NUMBERS, VECTOR, Kind
from ..syntax import UntranslatableError
from .heap import Heap
from .symbols import Symbol, Trace, kind_of, present
from .values import Memory


class KernelCalls:
    """Packs Python values into C's structs and vectors, and unpacks the results."""

    def __init__(self, trace: Trace, heap: Heap, equations: Equations) -> None:
        self.trace, self.heap, self.equations = trace, heap, equations
        self._resident: dict[int, tuple[Symbol, Any]] = {}

    def call(self, kernel: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """The kernel's result."""
        kinds = [item.kind if isinstance(item, Baked) else None for item in arguments]
        trace, signature = self.trace, self.equations.signature(kernel, kinds)
        bound = inspect.signature(kernel).bind(*arguments, **keywords)
        bound.apply_defaults()
        written: dict[int, tuple[Symbol, Any]] = {}

        def vector(values: Any) -> Symbol:
            if not signature.writes:
                return trace.shared("array", *map(present, values), kind=VECTOR)
            if id(values) not in written:
                fresh = trace.record("array", *map(present, values), kind=VECTOR)
                written[id(values)] = fresh, values
            return written[id(values)][0]

        pairs = zip(bound.arguments.values(), signature.arguments, strict=True)
        packed = [self._packed(value, kind, vector) for value, kind in pairs]
        if signature.writes or not trace.knows_values:  # the state may have changed since
            step = "effect" if signature.writes else "call"
            result = trace.record(step, trace.guard, kernel, *packed, kind=signature.result)
        else:
            result = trace.shared("call", trace.guard, kernel, *packed, kind=signature.result)
        for array, values in written.values():
            for i in range(len(values)):
                self.heap.set_entry(values, i, trace.record("load", array, i, kind=float))
        return self._unpacked(result)

    def keep(self, name: str, constants: tuple[Any, ...]) -> None:
        """Pack a named tuple once, into the FMU's memory, for the calls of every step."""

        def vector(values: Any) -> Symbol:
            return self.trace.record("storage", *map(present, values), kind=VECTOR)

        def settle(value: Any, symbol: Any) -> None:
            if isinstance(symbol, Symbol) and symbol.kind not in NUMBERS:
                self._resident[id(value)] = symbol, value
                for both in zip(value, symbol.operands, strict=True):
                    settle(*both)

        packed = self._packed(constants, type(constants), vector)
        packed.name = name
        settle(constants, packed)

    def _packed(self, value: Any, kind: Kind, vector: Callable[[Any], Symbol]) -> Any:
        if kind in NUMBERS:
            if not kind_of(value):
                raise UntranslatableError(f"{type(value).__name__} in place of a number")
            return present(value)
        if isinstance(value, Baked):
            return self.trace.shared("argument", "kept->baked", kind=kind)
        if id(value) in self._resident:
            return self._resident[id(value)][0]
        if kind is VECTOR:
            return value.vector if isinstance(value, Memory) else vector(value)
        pairs = zip(value, part_kinds(kind), strict=True)
        parts = [self._packed(item, item_kind, vector) for item, item_kind in pairs]
        for name, item in zip(getattr(kind, "_fields", ()), parts, strict=False):
            if isinstance(item, Symbol) and item.kind not in NUMBERS:
                item.name = item.name or name
        return self.trace.shared("struct", *parts, kind=kind)

    def _unpacked(self, result: Symbol) -> Any:
        if result.kind is VECTOR:
            raise UntranslatableError("A vector as a kernel's result")
        if result.kind is None or result.kind in NUMBERS:
            return result if result.kind else None
        parts = [
            self._unpacked(self.trace.shared("part", result, position, kind=kind))
            for position, kind in enumerate(part_kinds(result.kind))
        ]
        return result.kind(*parts) if is_named_tuple(result.kind) else tuple(parts)
