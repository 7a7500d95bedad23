"""The operations on numbers that can be translated: their types, their values and their C."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# The kind of a value: float, int, bool, VECTOR, a named tuple's class, a tuple of kinds, or one
# of those in ``arrays.py``.
Kind = Any
VECTOR = list
NUMBERS = (bool, int, float)  # each can stand for those after it

# How tightly C binds.
CHOICE, SUM, PRODUCT, UNARY, ATOM = 0, 4, 5, 6, 7
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_INFIX = {"||": 1, "&&": 2, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT}
_INFIX |= dict.fromkeys(COMPARISONS, 3)
# Functions that C, ``math`` and NumPy all have.
_LIBRARY = (
    *("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10", "hypot", "copysign"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "fabs", "fmod"),
)
_TESTS = ("isfinite", "isnan", "isinf")
_ROUNDINGS = {"ceil": np.ceil, "floor": np.floor, "trunc": np.trunc, "rint": np.rint}

VALUES: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow, "negative": operator.neg},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "&&": np.logical_and, "||": np.logical_or},
    **{"!": operator.not_, "abs": abs, "min": min, "max": max, "float": float},
    "?": lambda test, one, other: one if test else other,
    **{name: getattr(np, name) for name in (*_LIBRARY, *_TESTS)},
    **_ROUNDINGS,
}
# The operation behind each Python function.
FUNCTIONS: dict[Any, str] = {
    **{getattr(module, name): name for module in (math, np) for name in (*_LIBRARY, *_TESTS)},
    **{math.ceil: "ceil", math.floor: "floor", math.trunc: "trunc", int: "trunc", round: "rint"},
    **{abs: "abs", np.abs: "abs", np.minimum: "min", np.maximum: "max", float: "float"},
    **{math.pow: "**", np.power: "**"},
}


class Code(NamedTuple):
    """A C expression. A tuple that is written out also keeps its parts."""

    text: str
    kind: Kind
    binding: int = ATOM
    parts: tuple[Any, ...] = ()
    place: str = ""  # what to assign to, where reading it takes a conversion

    def tight(self, binding: int) -> str:
        """The text, in brackets unless it binds at least this tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def kind_of_number(value: Any) -> Kind:
    """The kind of a Python or NumPy number, or None for anything else."""
    return _kind_of_type(type(value))  # type: ignore[arg-type]


@functools.cache
def _kind_of_type(given: type) -> Kind:
    families = zip(NUMBERS, (np.bool_, np.integer, np.floating), strict=True)
    return next((family[0] for family in families if issubclass(given, family)), None)


def widest(*kinds: Kind) -> Kind:
    """The kind of number that holds all of these."""
    return max(kinds, key=NUMBERS.index)


@functools.cache
def result_kind(name: str, *kinds: Kind) -> Kind:
    """The kind of an operation's result, as in Python."""
    if name in (*COMPARISONS, *_TESTS, "&&", "||", "!"):
        return bool
    if name in _ROUNDINGS:
        return int
    if name in (*_LIBRARY, "/", "**", "float"):
        return float
    return widest(*kinds[1:]) if name == "?" else widest(int, *kinds)


def value_of(name: str, *values: Any) -> Any:
    """An operation's value. As in C, a division by zero or an overflow raises nothing."""
    kind = result_kind(name, *map(kind_of_number, values))
    with np.errstate(all="ignore"):
        result = VALUES[name](*map(np.float64, values))
    return kind(result) if kind is not int or math.isfinite(result) else 0


def literal(value: Any) -> Code:
    """A number, to the last bit."""
    kind = kind_of_number(value)
    text = repr(kind(value))
    text = text.lower() if kind is bool else text.replace("inf", "INFINITY").replace("nan", "NAN")
    return Code(text, kind, UNARY if text.startswith("-") else ATOM)


def operation(name: str, *operands: Code) -> Code:
    """The C for an operation, with Python's meaning. The helpers are in ``basics.h``."""
    kind, first = result_kind(name, *(item.kind for item in operands)), operands[0]

    def call(function: str, *arguments: Code) -> Code:
        return Code(f"{function}({', '.join(item.text for item in arguments)})", kind)

    if name == "float":
        if first.text.isdigit():
            return literal(float(first.text))
        return first if first.kind is float else Code(f"(double){first.tight(UNARY)}", kind, UNARY)
    if name in _INFIX:
        binding, second = _INFIX[name], operands[1]
        if name == "/" and second.kind is not float:
            first = operation("float", first)
        # Compilers warn of && within ||, and of chained comparisons, without brackets.
        left = binding + (name in COMPARISONS) + 2 * (name == "||" and first.binding > binding)
        right = binding + 1 + (name == "||")
        return Code(f"{first.tight(left)} {name} {second.tight(right)}", kind, binding)
    if name in ("!", "negative"):
        return Code(("!" if name == "!" else "-") + first.tight(ATOM), kind, UNARY)
    if name == "?":
        return choice(*operands)._replace(kind=kind)
    if name in _ROUNDINGS:
        return call("whole", first if name == "trunc" else call(name, first))
    if name in _TESTS:
        return call(name.replace("is", "is_"), first)
    if name == "**":
        return call("squared", first) if operands[1].text == "2" else call("pow", *operands)
    if name in ("//", "%"):
        function = "quotient" if name == "//" else "remainder"
        return call(f"{'floor' if kind is float else 'whole'}_{function}", *operands)
    if name in ("min", "max"):
        function = "smaller" if name == "min" else "larger"
        return call(function if kind is float else f"{function}_whole", *operands)
    return call({"abs": "fabs" if kind is float else "llabs"}.get(name, name), *operands)


def choice(test: Code, one: Code, other: Code) -> Code:
    """``one if test else other``, for two values of one kind."""
    text = f"{test.tight(CHOICE + 1)} ? {one.tight(CHOICE + 1)} : {other.text}"
    return Code(text, one.kind, CHOICE)
