"""The kinds beyond numbers, tuples and flat vectors of floats: what the controllers work with.

In C every entry of an array and every field of a record is a double. So all that changes lies in
one vector, which a host can save.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .operations import ATOM, UNARY, VECTOR, Code, Kind, kind_of_number, literal, operation

BITS = np.uint64  # an index without a sign, or the state of a random generator


@dataclass(frozen=True)
class Array:
    """A matrix, or a vector of whole numbers."""

    entry: Kind
    dimensions: int


@dataclass(frozen=True)
class Record:
    """An array of one record, and that record. In C both are a pointer to a struct."""

    dtype: np.dtype[Any]
    name: str = field(default="", compare=False)


@dataclass(frozen=True)
class Linked:
    """A ``Link``. In C it is the tuple of its arguments, and the call needs no pointer."""

    function: Callable[..., Any] | None
    arguments: tuple[Kind, ...]


def array_kind(dtype: np.dtype[Any], dimensions: int) -> Kind:
    """The kind of an array of numbers."""
    entry = kind_of_number(dtype.type(0))
    return VECTOR if (entry, dimensions) == (float, 1) else Array(entry, dimensions)


def dimensions_of(kind: Kind) -> int:
    """One for a vector, two for a matrix, and zero for anything else."""
    return 1 if kind is VECTOR else kind.dimensions if isinstance(kind, Array) else 0


def entry_of(vector: Code, index: str) -> Code:
    """One number of a vector."""
    return _stored(f"{vector.tight(ATOM)}.at[{index}]", getattr(vector.kind, "entry", float))


def line_of(matrix: Code, index: Code | None) -> Code:
    """One line of a matrix, or without an index all of them as one."""
    text = f"line_of({matrix.text}, {index.text})" if index else f"flattened({matrix.text})"
    return Code(text, array_kind(np.dtype(matrix.kind.entry), 1))


def field_of(record: Code, name: str, member: str) -> Code:
    """One field of a record: a number or a vector. ``member`` is its name in C."""
    kind, place = record.kind.dtype[name], f"{record.tight(ATOM)}->{member}"
    if kind.shape:
        return Code(f"(Vector){{{place}, {kind.shape[0]}}}", array_kind(kind.base, 1))
    return _stored(place, kind_of_number(kind.type(0)))


def _stored(place: str, kind: Kind) -> Code:
    code = Code(place, float)
    if kind is bool:
        code = operation("!=", code, literal(0))
    elif kind is int:
        code = Code(f"(Whole){place}", int, UNARY)
    return code._replace(place=place)
