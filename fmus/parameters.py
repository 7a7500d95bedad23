"""Parameter declarations: unit, range, origin and description, written once.

Model descriptions, scenario checks, ``hydrobess init`` and the reference tables all derive
from these declarations.
"""

import dataclasses
import difflib
import functools
import math
import numbers
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from .errors import InputError

PAPER = "paper"
STANDARD = "standard"
ASSUMED = "assumed"


class Scaled(float):
    """A default that suits the paper's plant. Another plant replaces it by one of its own size."""


class ScaledCount(int):
    """The same for a whole number."""


class ParameterError(InputError):
    """A problem with one key. Enclosing tables put their own names in front of it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key} {self.problem}"


@dataclass(frozen=True)
class Declaration:
    """Everything known about a parameter besides its value."""

    name: str
    kind: Any
    default: Any
    unit: str
    description: str
    origin: str = ""
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    choices: tuple[str, ...] = ()
    optional: bool = False
    repeated: bool = False

    @property
    def is_table(self) -> bool:
        """Whether the value is itself a set of parameters, or a list of such sets."""
        return isinstance(self.kind, type) and issubclass(self.kind, Parameters)

    def allowed(self) -> str:
        """The allowed values in words, or an empty text where there is no bound."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = (("above", self.above), ("at least", self.minimum), ("at most", self.maximum))
        words = " and ".join(f"{word} {bound:.10g}" for word, bound in bounds if bound is not None)
        return f"{words} {self.unit}".strip() if words else ""

    def checked(self, value: Any) -> Any:
        """Return the value in its declared type, or raise a ParameterError."""
        if value is None and self.optional:
            return None
        if not self.repeated:
            return self._checked_item(self.name, value)
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            if self.is_table:
                raise ParameterError(
                    self.name, "is a list of tables. Head each in [[two brackets]]."
                )
            raise ParameterError(self.name, f"must be a list in [brackets], not {value!r}.")
        return tuple(
            self._checked_item(f"{self.name}.{position}", item)
            for position, item in enumerate(value, start=1)
        )

    def _checked_item(self, key: str, value: Any) -> Any:
        if self.is_table:
            return value if isinstance(value, self.kind) else self.kind.from_table(value, key)
        if self.kind is dict:
            if not isinstance(value, Mapping):
                raise ParameterError(key, f"must be a table of keys, not {value!r}.")
            return dict(value)
        if self.kind is bool:
            if not isinstance(value, bool):
                raise ParameterError(key, f"must be true or false, not {value!r}.")
            return value
        if self.kind is str:
            return self._checked_text(key, value)
        return self._checked_number(key, value)

    def _checked_text(self, key: str, value: Any) -> str:
        if isinstance(value, bool | Mapping | list | tuple) or value is None:
            raise ParameterError(key, f"must be text in quotes, not {value!r}.")
        text = str(value)
        if not self.choices:
            return text
        if text.strip().lower() not in self.choices:
            raise ParameterError(key, f"is {value!r} but must be {self.allowed()}.")
        return text.strip().lower()

    def _checked_number(self, key: str, value: Any) -> float | int:
        wanted = "a whole number" if self.kind is int else "a number"
        detail = self.allowed() or (f"in {self.unit}" if self.unit else "")
        if isinstance(value, str):
            wanted += " (without quotes, unit or comma)"
        number = math.nan
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value) if abs(value) < 1e300 else math.inf  # type: ignore[operator]
        if (
            not math.isfinite(number)
            or (self.kind is int and not number.is_integer())
            or (self.above is not None and number <= self.above)
            or (self.minimum is not None and number < self.minimum)
            or (self.maximum is not None and number > self.maximum)
        ):
            raise ParameterError(key, f"is {value!r} but must be {wanted} {detail}".strip() + ".")
        return value if isinstance(value, Scaled | ScaledCount) else self.kind(value)


def parameter(
    default: Any,
    unit: str,
    description: str,
    origin: str = "",
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare one field of a ``Parameters`` dataclass. A callable default is a factory."""
    metadata = {
        "unit": unit,
        "description": description,
        "origin": origin,
        "minimum": minimum,
        "maximum": maximum,
        "above": above,
        "choices": choices,
    }
    if callable(default):
        return dataclasses.field(default_factory=default, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


REQUIRED: Any = dataclasses.MISSING


@dataclass(frozen=True)
class Parameters:
    """An immutable set of declared parameters that checks itself when it is made."""

    def __post_init__(self) -> None:
        for declaration in declarations(type(self)):
            value = declaration.checked(getattr(self, declaration.name))
            object.__setattr__(self, declaration.name, value)
        self.check()

    def check(self) -> None:
        """Raise a ParameterError where values are possible alone but not together."""

    @classmethod
    def from_table(cls, table: Any, prefix: str = "") -> Self:
        """Build from nested dictionaries, as TOML and JSON give them."""
        if not isinstance(table, Mapping):
            raise ParameterError(prefix, f"must be a table of keys, not {table!r}.")
        known = {declaration.name: declaration for declaration in declarations(cls)}
        try:
            for key in table:
                if key not in known:
                    raise ParameterError(key, "is not a known key. " + suggestion(key, known))
            for name, declaration in known.items():
                if declaration.default is REQUIRED and name not in table:
                    raise ParameterError(name, f"is missing. Give it: {declaration.description}")
            return cls(**table)
        except ParameterError as error:
            key = f"{prefix}.{error.key}" if prefix else error.key
            raise ParameterError(key, error.problem) from None

    def to_table(self) -> dict[str, Any]:
        """The inverse of ``from_table``. Keys without a value are left out."""
        values = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: _plain(value) for name, value in values if value is not None}

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
        """Dotted key, declaration and value of every parameter, nested ones included."""
        for declaration in declarations(type(self)):
            key, value = prefix + declaration.name, getattr(self, declaration.name)
            if not declaration.is_table:
                yield key, declaration, value
            elif declaration.repeated:
                for position, item in enumerate(value, start=1):
                    yield from item.walk(f"{key}.{position}.")
            elif value is not None:
                yield from value.walk(f"{key}.")


def declarations(cls: type) -> tuple[Declaration, ...]:
    """The declarations of a ``Parameters`` class, in the order of its fields."""
    return _declarations(cls)


@functools.cache
def _declarations(cls: type) -> tuple[Declaration, ...]:
    found = []
    for field in dataclasses.fields(cls):
        kind: Any = field.type
        optional = typing.get_origin(kind) in (types.UnionType, typing.Union)
        if optional:
            kind = typing.get_args(kind)[0]
        repeated = typing.get_origin(kind) is tuple
        kind = typing.get_args(kind)[0] if repeated else typing.get_origin(kind) or kind
        factory = field.default_factory
        default = field.default if factory is dataclasses.MISSING else factory()
        found.append(
            Declaration(
                field.name, kind, default, optional=optional, repeated=repeated, **field.metadata
            )
        )
    return tuple(found)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known word, or with all of them where none is near."""
    names = list(known)
    wanted = str(word).lower()
    near = [name for name in names if name.startswith(wanted + "_")]
    near = near or difflib.get_close_matches(wanted, names, n=1)
    return f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(names)}."


def _plain(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.to_table()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
