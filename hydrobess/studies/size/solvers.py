"""Two ways to search where each try is a simulation: along one value, and among neighbours."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

Point = TypeVar("Point")

# A value is found to this share, and a neighbour must be better by half of it.
PRECISION = 0.02
# The first step from a guess, and the longest, as factors.
FIRST_STEP, LONGEST_STEP = 1.1, 4.0
MOST_TRIES = 30


def rounded(value: float, to: Callable[[float], int] = round) -> float:
    """To three significant digits, as it is printed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{to(round(value / unit, 6)) * unit:.3g}")


def first_passing(
    excess: Callable[[float], float],
    guess: float,
    gentlest: float,
    hardest: float,
    hopeless: Callable[[float], bool] = lambda _: False,
) -> float | None:
    """The value nearest to ``gentlest`` whose excess is at most 1, or None if none is.

    The excess must fall towards ``hardest``. A power law through the last two tries gives the
    next. An excess of 0 or infinity only says pass or fail, and then the range is halved.
    The search gives up at a value that fails and is ``hopeless``.
    """
    sign, close = math.copysign(1, hardest - gentlest), math.log1p(PRECISION)
    low, high = (sign * math.log(value) for value in (gentlest, hardest))
    failing, passing, found = -math.inf, math.inf, None
    place, step, before = sign * math.log(guess), math.log(FIRST_STEP), (0.0, math.nan)
    for _ in range(MOST_TRIES):
        place = min(max(place, low), high)
        value = {low: gentlest, high: hardest}.get(place) or rounded(math.exp(sign * place))
        over = excess(value)
        if over <= 1:
            passing, found = place, value
        else:
            failing = place
        if passing <= low or failing >= high or passing - failing <= close:
            break
        if found is None and hopeless(value):
            break
        height = math.log(over) if 0 < over < math.inf else math.nan
        slope, before = (before[1] - height) / (place - before[0] or math.nan), (place, height)
        root = place + height / (slope if slope > 0 else math.nan)
        if over <= 1 and place - root <= 1.5 * close:
            break
        if math.isfinite(gap := passing - failing):
            wanted = failing + gap / 2 if math.isnan(root) else root + close / 2
            place = min(max(wanted, failing + gap / 10), passing - gap / 10)
        else:
            reach = step if math.isnan(height) else max(1.5 * abs(height), step / 2)
            reach = reach if math.isnan(root) else max(abs(root + close / 2 - place), close / 2)
            place += min(reach, math.log(LONGEST_STEP)) * (-1 if over <= 1 else 1)
            step *= 2
    return found


def descend(
    start: Point,
    neighbours: Callable[[Point, float], Iterable[Point]],
    cost: Callable[[Point, float], float],
    halvings: int = 2,
    first: int = 0,
) -> Point:
    """Go to a cheaper neighbour while there is one, in ever smaller steps (a compass search).

    ``neighbours`` gets the step's share of a whole one, which is halved from ``first`` to
    ``halvings`` times. ``cost`` gets the cost to beat, and need not be exact above it.
    """
    best, least = start, cost(start, math.inf)
    for share in (0.5**count for count in range(first, halvings + 1)):
        for _ in range(MOST_TRIES if least else 0):
            bound = least * (1 - PRECISION / 2)
            priced = ((other, cost(other, bound)) for other in neighbours(best, share))
            if (better := next((item for item in priced if item[1] < bound), None)) is None:
                break
            best, least = better
    return best
