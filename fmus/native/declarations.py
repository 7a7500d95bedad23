"""The names, structs and constants of one C file."""

import functools
import inspect
import re
import typing
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .arrays import BITS, Linked, Record, dimensions_of
from .operations import ATOM, NUMBERS, UNARY, VECTOR, Code, Kind, literal, operation, widest
from .syntax import UntranslatableError, field_comments

# C's keywords, what its headers declare that a physicist might also use, and ``basics.h``.
RESERVED = frozenset(
    re.findall(
        r"\w+",
        """auto bool case char const default do double enum extern false float goto inline int long
        register restrict short signed sizeof static struct switch true typedef union unsigned void
        volatile asm linux unix errno abs acos asin atan atan2 cbrt ceil copysign cos cosh div erf
        exit exp expm1 fabs floor fmod free gamma hypot index isfinite isinf isnan j0 j1 llabs log
        log10 log1p log2 memcpy nan pow rand random remainder remove rint round sin sinh sqrt tan
        tanh trunc y0 y1 DOMAIN EOF HUGE INFINITY NAN NULL OVERFLOW SING UNDERFLOW KERNEL Vector
        Whole whole squared smaller larger smaller_whole larger_whole floor_quotient
        floor_remainder position_in is_finite is_inf is_nan Bits Matrix SUBROUTINE whole_quotient
        whole_remainder line_of flattened slice_of""",
    )
)
LINE_WIDTH = 100
_SIMPLE = {float: "double", int: "Whole", bool: "bool", BITS: "Bits", None: "void"}


def identifier(name: str) -> str:
    """A Python or FMI name as one that C allows."""
    name = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_") or "count"
    return f"{name}_" if name in RESERVED else name


def comment(text: str) -> list[str]:
    """The lines of a C comment."""
    lines = (
        text.replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("``", "`")
        .replace("::", ":")
        .splitlines()
    )
    if len(lines) < 2:
        return [f"/* {line} */" for line in lines]
    return [f"/* {lines[0]}", *(f" * {line}".rstrip() for line in lines[1:]), " */"]


def indented(lines: Iterable[str]) -> list[str]:
    """The lines, one level deeper."""
    return [f"    {line}" if line else "" for line in lines]


def laid_out(lines: Iterable[str]) -> str:
    """The lines as text. A long one is broken, unless it is a comment or a macro."""
    done = []
    for line in lines:
        margin = " " * (len(line) - len(line.lstrip()) + 8)
        while len(line) > LINE_WIDTH and not re.match(r"\s*(/?\*|#)|.*\*/$", line):
            place, quoted = _best_break(line, len(margin) + 1)
            if not place:
                break
            done.append(f'{line[: place + 1]}"' if quoted else line[:place])
            line = margin + '"' * quoted + line[place + 1 :]
        done.append(line)
    return "\n".join(done) + "\n"


def _best_break(line: str, first: int) -> tuple[int, bool]:
    """The space at which to break, after a comma if one is near, and whether it is in a string."""
    strings = [range(*found.span()) for found in re.finditer(r'"(\\.|[^"\\])*"', line)]
    spaces = [i for i in range(first, LINE_WIDTH - 1) if line[i] == " "]
    commas = [i for i in spaces if line[i - 1] in ",&|" and i > LINE_WIDTH * 0.6]
    place = max(commas or spaces, default=0)
    return place, any(place in span for span in strings)


def is_named_tuple(kind: Any) -> bool:
    """Whether this is the class of a named tuple."""
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


def annotated_kind(annotation: Any) -> Kind:
    """The kind that a type annotation stands for."""
    if annotation in (*NUMBERS, BITS) or is_named_tuple(annotation):
        return annotation
    if annotation in (Any, np.ndarray):  # Vector
        return VECTOR
    if annotation is type(None):
        return None
    if typing.get_origin(annotation) is tuple and ... not in typing.get_args(annotation):
        return tuple(map(annotated_kind, typing.get_args(annotation)))
    raise UntranslatableError(f"The type {annotation}")


def part_kinds(kind: Kind) -> tuple[Kind, ...]:
    """The kinds within a tuple or a named tuple."""
    if isinstance(kind, tuple):
        return kind
    if not is_named_tuple(kind):
        raise UntranslatableError(f"Unpacking a {getattr(kind, '__name__', kind)}")
    return vars(kind).get("kinds") or _declared_kinds(kind)


@functools.cache
def _declared_kinds(kind: type) -> tuple[Kind, ...]:
    return tuple(map(annotated_kind, typing.get_type_hints(kind).values()))


def is_refinement(given: Kind, declared: Kind) -> bool:
    """Whether a value's kind says more than the annotation, which also fits it."""
    if declared is VECTOR:
        return given is not None
    if is_named_tuple(declared):
        return isinstance(given, type) and issubclass(given, declared)
    return False


def common_kind(one: Kind, other: Kind) -> Kind:
    """The kind of a variable that takes values of both kinds."""
    if one == other:
        return one
    if one in NUMBERS and other in NUMBERS:
        return widest(one, other)
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return tuple(map(common_kind, one, other))
    raise UntranslatableError("A variable that changes its type")


def part(whole: Code, position: int) -> Code:
    """One entry of a tuple or a named tuple."""
    if whole.parts:
        return whole.parts[position]
    kinds = part_kinds(whole.kind)
    return Code(f"{whole.tight(ATOM)}.{_members(whole.kind)[position]}", kinds[position])


def _as_written(kind: type) -> type:
    return kind.__mro__[1] if "kinds" in vars(kind) else kind


def _members(kind: Kind) -> list[str]:
    if not isinstance(kind, tuple):
        return [identifier(name) for name in kind._fields]
    pattern = "at[{}]" if len(set(kind)) == 1 else "part{}"
    return [pattern.format(position) for position in range(len(kind))]


class Declarations:
    """Collects what must stand before the functions, in the order in which it is first used."""

    def __init__(self) -> None:
        self.constants: list[str] = []
        self.structs: list[str] = []
        self._names: dict[Any, str] = {}

    def name(self, key: Any, wanted: str) -> str:
        """The one name for this thing; another thing never gets the same."""
        if key not in self._names:
            name = wanted = identifier(wanted)
            number = 1
            while name in self._names.values():
                number += 1
                name = f"{wanted}_{number}"
            self._names[key] = name
        return self._names[key]

    def taken(self) -> set[str]:
        """The names given so far."""
        return set(self._names.values())

    def constant(self, name: str, value: Any) -> Code:
        """A module's constant, under its own name."""
        code = literal(value)
        key = (name, code.text)
        if key not in self._names:
            line = f"{self.name(key, name)} = {code.text}"
            small = code.kind is int and abs(value) < 2**31
            self.constants.append(
                f"enum {{ {line} }};" if small else f"static const {self.type(code.kind)} {line};"
            )
        return Code(self._names[key], code.kind)

    def type(self, kind: Kind) -> str:
        """The C type of a kind."""
        if kind in _SIMPLE:
            return _SIMPLE[kind]
        if dimensions := dimensions_of(kind):
            return ("Vector", "Matrix")[dimensions - 1]
        if isinstance(kind, Linked):
            return self.type(kind.arguments) if kind.function else "bool"
        if isinstance(kind, Record) and kind not in self._names:
            self._declare_record(kind)
        if kind not in self._names:
            types = [self.type(item) for item in part_kinds(kind)]
            members = [f"{one} {name};" for one, name in zip(types, _members(kind), strict=True)]
            if is_named_tuple(kind):
                wanted, notes = kind.__name__, comment(inspect.getdoc(kind) or "")
                pairs = zip(members, field_comments(_as_written(kind)), strict=False)
                members = [" ".join([member, *comment(note)]) for member, note in pairs]
            elif len(set(kind)) == 1:
                wanted, notes = f"{types[0].capitalize()}s{len(kind)}", []
                members = [f"{types[0]} at[{len(kind)}];"]
            else:
                wanted, notes = "".join(item[0].upper() + item[1:] for item in types), []
            name = self.name(kind, wanted)
            self.structs += [*notes, "typedef struct {", *indented(members), f"}} {name};", ""]
        return self._names[kind]

    def _declare_record(self, kind: Record) -> None:
        shapes = {name: kind.dtype[name].shape for name in kind.dtype.names or ()}
        members = [
            f"double {identifier(name)}{''.join(f'[{size}]' for size in shape)};"
            for name, shape in shapes.items()
        ]
        name = self.name(kind, kind.name)
        self.structs += ["typedef struct {", *indented(members), f"}} *{name};", ""]

    def struct(self, kind: Kind, parts: Sequence[Code]) -> Code:
        """A tuple or a named tuple, written out."""
        kinds = part_kinds(kind)
        if len(kinds) != len(parts):
            raise UntranslatableError("A tuple of the wrong length")
        parts = tuple(map(self.converted, parts, kinds))
        texts = [item.text for item in parts]
        if is_named_tuple(kind):
            texts = [f".{name} = {text}" for name, text in zip(_members(kind), texts, strict=True)]
        inner = ", ".join(texts)
        if isinstance(kind, tuple) and len(set(kind)) == 1:
            inner = f"{{{inner}}}"
        return Code(f"({self.type(kind)}){{{inner}}}", kind, ATOM, parts)

    def converted(self, code: Code, kind: Kind) -> Code:
        """The value as this kind. Only a conversion that loses nothing is allowed."""
        if code.kind == kind:
            return code
        if {code.kind, kind} == {int, BITS}:
            return Code(f"({self.type(kind)}){code.tight(UNARY)}", kind, UNARY)
        if code.kind in NUMBERS and kind in NUMBERS:
            if widest(code.kind, kind) is not kind:
                raise UntranslatableError(f"'{code.text}' as {kind.__name__}")
            return operation("float", code) if kind is float else code._replace(kind=kind)
        return self.struct(kind, [part(code, i) for i in range(len(part_kinds(code.kind)))])
