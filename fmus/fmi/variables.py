"""The variables of an FMU. Its parameters derive from the parameter declarations."""

import math
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..errors import InputError
from ..parameters import Declaration, Parameters
from . import messages
from .units import CONVERSIONS

Table = TypeVar("Table", bound=Parameters)


@dataclass(frozen=True)
class Variable:
    """One scalar of an FMU, in SI units. An output has no start value."""

    name: str
    unit: str
    description: str
    start: float | bool | None = None
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    # Until the host sets this variable, it takes the value of the one named here.
    follows: str = ""
    # A value outside the range that stands for a key that is left out. Where the variable follows
    # another, it means "not set". An input has zero for that, until it has had another value.
    absent: float | None = None
    # The scenario key behind a parameter, and the factor from its unit to SI.
    key: str = ""
    factor: float = 1.0
    # What False and True stand for, where the key is a choice between two words.
    choices: tuple[str, ...] = ()
    # Model exchange: the inputs on which an output depends directly.
    direct: tuple[str, ...] = ()

    @property
    def is_boolean(self) -> bool:
        """Whether the FMI type is Boolean; every other variable is Real."""
        return isinstance(self.start, bool)

    @property
    def least(self) -> float | None:
        """The lowest value of the range. It is no subnormal number, which some hosts refuse."""
        if self.above is None:
            return self.minimum
        return self.above + max(math.ulp(self.above), sys.float_info.min)

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """The least and the greatest value that the FMU accepts, the ``absent`` one included."""
        low, high = self.least, self.maximum
        if self.absent is not None:
            low = None if low is None else min(low, self.absent)
            high = None if high is None else max(high, self.absent)
        return low, high

    @property
    def declared_start(self) -> float | bool | None:
        """The start value for hosts. An input's is its exported one."""
        return self.absent if self.follows and self.absent else self.start

    def as_parameter(self) -> "Variable":
        """The variable with a value for "not set", if it follows another."""
        if not self.follows or self.absent is not None or self.is_boolean:
            return self
        return replace(self, absent=-1.0 if self.least is not None and self.least > -1 else -1e60)

    def allowed(self) -> str:
        """The range in words, or an empty text where there is no bound."""
        bounds = (("above", self.above), ("at least", self.minimum), ("at most", self.maximum))
        words = " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)
        return f"{words} {self.unit}" if words and self.unit != "1" else words

    def check(self, value: float) -> None:
        """Raise an InputError unless the value is finite and within the range."""
        if value != self.absent and (
            not math.isfinite(value)
            or (self.least is not None and value < self.least)
            or (self.maximum is not None and value > self.maximum)
        ):
            allowed = self.allowed() or messages.ANY_NUMBER
            raise InputError(messages.OUT_OF_RANGE % (self.name, value, allowed))


def parameter_variables(
    parameters: Parameters,
    *,
    skip: str = "",
    changes: Mapping[str, Mapping[str, Any]] | None = None,
) -> list[Variable]:
    """A variable for each key that holds one number or one of two words.

    Keys that the pattern ``skip`` matches are left out, and so is a key without a value unless
    its entry in ``changes`` gives it an ``absent`` value.
    """
    found = []
    for key, declaration, value in parameters.walk():
        scalar = declaration.kind is float or len(declaration.choices) == 2
        if declaration.repeated or not scalar or (skip and re.search(skip, key)):
            continue
        variable = replace(_in_si(key, declaration, value), **(changes or {}).get(key, {}))
        if value is not None:
            found.append(variable)
        elif variable.absent is not None:
            found.append(replace(variable, start=variable.absent))
    return found


def with_values(
    parameters: Table, variables: Iterable[Variable], values: Mapping[str, Any]
) -> Table:
    """The parameters, with what the host has changed. The others keep their very bits."""
    table = parameters.to_table()
    for variable in variables:
        if not variable.key:
            continue
        value = values[variable.name]
        *path, last = variable.key.split(".")
        owner: Any = table
        for part in path:
            owner = owner[int(part) - 1 if part.isdigit() else part]
        if variable.choices:
            owner[last] = variable.choices[value]
        else:
            changed = None if value == variable.absent else value / variable.factor
            owner[last] = changed if value != variable.start else owner.get(last)
    return type(parameters).from_table(table)


def in_variable_names(message: str, variables: Iterable[Variable]) -> str:
    """A message about scenario keys, reworded for someone who sees only the FMU."""
    names = {variable.key: variable.name for variable in variables if variable.key}

    def rename(match: re.Match[str]) -> str:
        key = match[0].removeprefix("plant.")
        return names.get(key, key)

    return re.sub(r"\w+(\.\w+)*", rename, message)


def _in_si(key: str, declaration: Declaration, value: Any) -> Variable:
    text = declaration.description
    if declaration.origin:
        text += f" Origin of the default: {declaration.origin}."
    if declaration.choices:
        word = declaration.choices[1]
        return Variable(
            f"{key}_{word}", "", text, value == word, key=key, choices=declaration.choices
        )
    suffix, unit, factor = CONVERSIONS[declaration.unit]
    name = re.sub(r"\.(\d+)", r"[\1]", key.removesuffix(suffix))
    numbers = (value, declaration.minimum, declaration.maximum, declaration.above)
    start, minimum, maximum, above = (None if item is None else item * factor for item in numbers)
    return Variable(name, unit, text, start, minimum, maximum, above, key=key, factor=factor)
