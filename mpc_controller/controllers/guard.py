"""Keeps a controller from loading the penstock more than the plant alone would.

The plant alone is known at every tick: it is the estimated state plus what the trims have
withheld. Fatigue grows with the range of the head, so the guard records how far the heads have
gone either way, with and without the trims. From that it gives a band for the predicted heads,
in which no element gets a larger range, or a higher peak, than the worst one has alone.
"""

from typing import NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.kernel import kernel
from mpc_controller.exchange import head_at
from mpc_controller.interface import Setup

# The band is wider by this share, so that a trim can end. Damage goes with up to its fifth power.
ALLOWANCE = 0.001
# Between interventions the extremes fade in this time, or in the period of a surge tank.
MEMORY_S = 20.0
DOWN, UP = 0, 1

# Over all elements: the largest range and peak in their limits, and the largest peak in m.
Worst = tuple[float, float, float]


class Guard(NamedTuple):
    """Extremes are distances from the nominal heads in m, with a row for DOWN and one for UP."""

    first_head: int
    fading: float  # per tick
    nominal: np.ndarray
    limits: np.ndarray  # an element's range over its limit measures its damage
    inverse_limits: np.ndarray
    alone: np.ndarray  # the extremes of the plant alone
    own: np.ndarray  # those with the trims
    ahead: np.ndarray  # space to work


def build_guard(setup: Setup) -> Guard:
    """The guard before the first tick."""
    model, limits = setup.model, setup.head_limits.copy()
    fading = 1 - setup.period_s / max(MEMORY_S, model.slow_period)
    extremes = (np.zeros((2, len(limits))) for _ in range(3))
    nominal = setup.nominal_heads.copy()
    return Guard(model.heads.start, fading, nominal, limits, 1 / limits, *extremes)


@kernel
def record_extremes(guard: Guard, state: np.ndarray, unrealised: np.ndarray) -> bool:
    """Call once on every tick. Tells whether the heads differ from those of the plant alone."""
    differs = head_at(unrealised, guard.first_head, len(guard.limits) - 1) != 0.0
    keep = 1.0 if differs else guard.fading
    for i in range(len(guard.limits)):
        own = head_at(state, guard.first_head, i) - guard.nominal[i]
        alone = own + head_at(unrealised, guard.first_head, i)
        # The floor keeps out vanishing numbers, which are very slow to compute with.
        guard.own[DOWN, i] = max(keep * guard.own[DOWN, i], -own, 1e-12)
        guard.own[UP, i] = max(keep * guard.own[UP, i], own, 1e-12)
        guard.alone[DOWN, i] = max(keep * guard.alone[DOWN, i], -alone, 1e-12)
        guard.alone[UP, i] = max(keep * guard.alone[UP, i], alone, 1e-12)
    return differs


@kernel
def record_ahead(guard: Guard, alone: np.ndarray) -> None:
    """Count the predicted heads of the plant alone among its extremes. They may not come true."""
    for start in range(0, len(alone), len(guard.limits)):
        for i in range(len(guard.limits)):
            guard.alone[DOWN, i] = max(guard.alone[DOWN, i], -alone[start + i])
            guard.alone[UP, i] = max(guard.alone[UP, i], alone[start + i])


@subroutine
def harmless_band(guard: Guard, alone: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    """Fill in the bounds of the predicted heads, given the prediction for the plant alone.

    All three are distances from the nominal heads in m, over samples and then elements. A sample
    gets only the room that the plant alone has taken by then, and always that of the plant alone.
    """
    ahead, elements, worst = guard.ahead, len(guard.limits), _worst_so_far(guard)
    for i in range(elements):
        ahead[DOWN, i], ahead[UP, i] = guard.alone[DOWN, i], guard.alone[UP, i]
    for start in range(0, len(alone), elements):
        heads, lows, highs = alone[start:], lower[start:], upper[start:]
        for i in range(elements):
            if not -ahead[DOWN, i] <= heads[i] <= ahead[UP, i]:
                down, up = max(ahead[DOWN, i], -heads[i]), max(ahead[UP, i], heads[i])
                ahead[DOWN, i], ahead[UP, i] = down, up
                worst = _worse(worst, down, up, guard.inverse_limits[i])
        for i in range(elements):
            low, high, spare = _room(guard, worst, i)
            lows[i], highs[i] = min(low, heads[i]) - spare, max(high, heads[i]) + spare


@kernel
def narrow_to_harmless(guard: Guard, band: np.ndarray) -> None:
    """Narrow each element's two bounds to a part of ``harmless_band`` that needs no prediction."""
    worst = _worst_so_far(guard)
    for i in range(len(guard.limits)):
        low, high, spare = _room(guard, worst, i)
        band[DOWN, i], band[UP, i] = max(band[DOWN, i], low - spare), min(band[UP, i], high + spare)


@kernel
def _worst_so_far(guard: Guard) -> Worst:
    worst = (0.0, 0.0, 0.0)
    for i in range(len(guard.limits)):
        worst = _worse(worst, guard.alone[DOWN, i], guard.alone[UP, i], guard.inverse_limits[i])
    return worst


@kernel
def _worse(worst: Worst, down: float, up: float, inverse_limit: float) -> Worst:
    (span, share, metres), peak = worst, max(down, up)
    return (
        max(span, (down + up) * inverse_limit),
        max(share, peak * inverse_limit),
        max(metres, peak),
    )


@kernel
def _room(guard: Guard, worst: Worst, i: int) -> tuple[float, float, float]:
    """An element's lowest and highest head, and the allowance beyond them."""
    span, share, metres = worst
    span, peak = span * guard.limits[i], min(share * guard.limits[i], metres)
    down, up = min(peak, span - guard.own[UP, i]), min(peak, span - guard.own[DOWN, i])
    return -down, up, ALLOWANCE * span
