"""Writes the data of compiled kernels as C: named tuples of numbers, arrays, records and links."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..linking import Link, target_of
from .arrays import BITS, Linked, Record, array_kind
from .declarations import Declarations, comment, indented, is_named_tuple, part_kinds
from .operations import NUMBERS, Code, Kind, kind_of_number, literal, widest
from .syntax import UntranslatableError


@dataclasses.dataclass(eq=False)
class Baked:
    """A kernel's argument that is built at export, in Python, and goes into the FMU as it is.

    ``state`` is the array among its data that is the FMU's state. The other arrays follow it in
    the FMU's memory, except for those of float32: they are tables that never change.
    ``followers`` are arrays that depend on the start, each with an index of the state for each
    entry. An entry moves as far as the FMU's own start moves that state.
    """

    data: Any
    state: np.ndarray
    followers: Sequence[tuple[np.ndarray, Any]] = ()

    @functools.cached_property
    def kind(self) -> Kind:
        """The kind of ``data``."""
        return kind_of_data(self.data)


def kind_of_data(value: Any, name: str = "") -> Kind:
    """The kind of a value. It says what an annotation such as ``np.ndarray`` leaves open."""
    if isinstance(value, Link):
        function, arguments = target_of(value)
        return Linked(function, tuple(kind_of_data(item, "exchange") for item in arguments))
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            return Record(value.dtype, name.title().replace("_", ""))
        return array_kind(value.dtype, value.ndim)
    if is_named_tuple(type(value)):
        names = (f"{type(value).__name__}_{field}" for field in value._fields)
        pairs = zip(map(kind_of_data, value, names), part_kinds(type(value)), strict=True)
        declared: Any = type(value)
        return _refined(declared, tuple(_fitting(*pair) for pair in pairs))
    if isinstance(value, tuple):
        return tuple(map(kind_of_data, value))
    if value is not None and not kind_of_number(value):
        raise UntranslatableError(f"A {type(value).__name__} among a kernel's data")
    return kind_of_number(0 if value is None else value)


def _fitting(found: Kind, declared: Kind) -> Kind:
    """The declared kind where that holds the value, and else the value's own."""
    if found in NUMBERS and declared in NUMBERS:
        return widest(found, declared)
    return declared if found is int and declared is BITS else found


@functools.cache
def _refined(declared: type, kinds: tuple[Kind, ...]) -> type:
    if kinds == part_kinds(declared):
        return declared
    return type(declared.__name__, (declared,), {"__doc__": declared.__doc__, "kinds": kinds})


class Bakery:
    """Lays the arrays out. ``size`` counts the values of the memory, which follows the state."""

    def __init__(self, baked: Baked, declarations: Declarations) -> None:
        self.baked, self.declarations = baked, declarations
        self._blocks: list[tuple[np.ndarray, int]] = []  # an array, and the slot of its first value
        self._values: list[float] = []
        self._tables: list[str] = []
        arrays = sorted(_arrays(baked.data), key=lambda item: -item.nbytes)
        for array in (baked.state, *arrays):
            if not array.flags.c_contiguous:
                raise UntranslatableError("An array with gaps among a kernel's data")
            if array.dtype != np.float32 and self._slot(array) is None:
                self._blocks.append((array, len(self._values)))
                self._values += _numbers(array)
        self.size = len(self._values) - len(baked.state)

    def lines(self) -> list[str]:
        """The C file, with the function that fills the memory and the data."""
        baked, values, first = self.baked, self._values, len(self.baked.state)
        data = self._code(baked.data, baked.kind)
        moves = [
            f"memory[{slot}] = memory[{place}] + (memory[{slot}] - {literal(values[place]).text});"
            for array, places in baked.followers
            for slot, place in enumerate(
                np.broadcast_to(places, array.shape).flat, self._slot(array) or 0
            )
        ]
        nonzero = enumerate(values[first:])
        image = [f"[{i}] = {literal(value).text}" for i, value in nonzero if value != 0.0]
        return [
            *comment("The data of the kernels, as they were built at export."),
            *self._tables,
            *_constant(f"fmu_memory[{self.size}]", image, 3),
            *comment("The memory begins with the state, which the start has put at rest."),
            f"FMU_ONCE void fmu_bake({self.declarations.type(data.kind)} *data, double *memory) {{",
            *indented([f"memcpy(memory + {first}, fmu_memory, sizeof fmu_memory);", *moves]),
            *indented([f"*data = {data.text};"]),
            "}",
        ]

    def _slot(self, view: np.ndarray) -> int | None:
        """Where an array begins in the memory, if it lies within one that is there."""
        for block, first in self._blocks:
            offset = view.ctypes.data - block.ctypes.data
            if not view.size or 0 <= offset <= block.nbytes - view.nbytes:
                if fields := block.dtype.fields:
                    before = (block[name].size for name in fields if fields[name][1] < offset)
                    return first + sum(before)
                return first + (offset // block.itemsize if view.size else 0)
        return None

    def _code(self, value: Any, kind: Kind) -> Code:
        c_type = self.declarations.type(kind)
        if isinstance(value, np.ndarray):
            place = f"memory + {self._slot(value)}"
            if value.dtype == np.float32:
                name = self.declarations.name(("table", len(self._tables)), "fmu_table")
                numbers = [f"{item!s}f" for item in value.flat] or ["0"]
                self._tables += _constant(f"{name}[]", numbers, 6)
                place = f"(double *){name}"
            if isinstance(kind, Record):
                return Code(f"({c_type})({place})", kind)
            return Code(f"({c_type}){{{', '.join(map(str, (place, *value.shape)))}}}", kind)
        if isinstance(value, Link):
            if not kind.function:
                return Code("0", kind)
            return self._code(target_of(value)[1], kind.arguments)._replace(kind=kind)
        if isinstance(value, tuple):
            parts = list(map(self._code, value, part_kinds(kind)))
            return self.declarations.struct(kind, parts)
        return literal(0 if value is None else value)


def _arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in target_of(value)[1] if isinstance(value, Link) else value:
            yield from _arrays(item)


def _numbers(array: np.ndarray) -> list[float]:
    parts = [array[name] for name in array.dtype.names] if array.dtype.names else [array]
    return [float(value) for part in parts for value in part.flat]


def _constant(name: str, values: Sequence[str], per_line: int) -> list[str]:
    rows = (", ".join(values[i : i + per_line]) + "," for i in range(0, len(values), per_line))
    return [f"static const double {name} = {{", *indented(rows), "};", ""]
