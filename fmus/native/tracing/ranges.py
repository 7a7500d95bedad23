"""What is known of a parameter's range, so that a check which cannot fail is not written."""

import math
import sys
from typing import Any

from ...fmi.variables import Variable
from ..operations import value_of

Range = tuple[float, float]


def variable_range(variable: Variable) -> Range:
    """The least and the greatest value that the FMU works with. "Not set" is none of them."""
    low, high = (variable.least, variable.maximum) if variable.follows else variable.bounds
    return -sys.float_info.max if low is None else low, sys.float_info.max if high is None else high


def result_range(name: str, ranges: list[Any]) -> Range | None:
    """The range of an operation's result, or None. An unknown range is None and allows NaN."""
    match name, ranges:
        case ("?", [_, (low, high), (other_low, other_high)]):
            return min(low, other_low), max(high, other_high)
        case ("+", [(low, high), (other_low, other_high)]) if math.isfinite(
            high - low + other_high - other_low
        ):
            return low + other_low, high + other_high
        case ("abs", [(low, high)]):
            return max(low, -high, 0.0), max(-low, high)
        case ("isfinite", [(low, high)]) if math.isfinite(high - low):
            return True, True
        case ("/", [(low, high), (divisor, same)]) if 0 < divisor == same < math.inf:
            return low / divisor, high / divisor
        case ("<" | "<=" | ">" | ">=", [(low, high), (other_low, other_high)]):
            ends = value_of(name, low, other_high), value_of(name, high, other_low)
            return min(ends), max(ends)
        case ("==" | "!=", [(low, high), (other_low, other_high)]):
            return (name == "!=",) * 2 if high < other_low or other_high < low else None
    return None
