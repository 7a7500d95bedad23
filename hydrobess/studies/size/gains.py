"""The searches for a governor alone: the gentlest that passes, and the one that passes most."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from mpc_controller.schedule import PLANT_STEP_S

from .conditions import AS_GIVEN, Condition
from .governors import TEST_STEP_S, Governors
from .options import DROOP, INTEGRAL, PROPORTIONAL, TODAY, Option
from .reserve_tests import Tests
from .solvers import PRECISION, descend

# The most that the plant passes alone is searched down to this share of the droop line.
LEAST_SHARE = 0.2
# The cost of gains that miss the reserve starts here, above that of any wear.
MISSED = 1e6
# Halved so often, the steps between governors are a few per cent.
FINEST = 5


def gentlest_governor(
    governors: Governors, wear: Callable[[Option], float] | None = None, near: Option | None = None
) -> Option:
    """The governor that passes the reserve with the least wear, or else that comes nearest.

    Slower is gentler, so each droop and proportional gain gets the least integral gain that passes.
    The steps are finer ``near`` a governor that was found before.
    """
    tests, own, largest = governors.tests, governors.tests.scenario.governor, governors.droops[1]

    def cost(option: Option, bound: float = math.inf) -> float:
        if shortfall := governors.shortfall(option):
            return MISSED * (1 + shortfall)
        # Without a record, the wear is how far the gate moves in the first seconds of a step.
        found = wear(option) if wear else option.get(PROPORTIONAL) + 3 * option.get(INTEGRAL)
        return found if found >= bound or tests.passes(option, tests.loads) else MISSED

    def neighbours(option: Option, share: float) -> Iterable[Option]:
        return map(governors.slowest, governors.around(option, share, PROPORTIONAL, DROOP))

    # Today's capacity has gains that pass it, so there a fine step would only polish the wear.
    halvings = 2 if tests.target_mw else 1
    if near:
        return descend(near, neighbours, cost, FINEST, first=halvings + 1)
    steep = 0.95 * largest  # at the largest droop, only the whole response would be enough
    starts = (governors.scaled(TODAY, DROOP, droop / own.droop) for droop in (own.droop, steep))
    start = min(map(governors.slowest, starts), key=cost)
    if governors.shortfall(start):
        others = map(governors.slowest, governors.examples(steep))
        start = min(start, *others, key=governors.shortfall)
    return descend(start, neighbours, cost, halvings)


def lacking(
    tests: Tests,
    conditions: Sequence[Condition],
    steps_s: Sequence[float],
    option: Option,
    bound: float = math.inf,
) -> float:
    """The target over the least that passes at the last step; infinite from the bound on."""
    target_mw = tests.owed_mw(AS_GIVEN)
    for step_s, at in itertools.product(steps_s, conditions):
        if tests.verdict(option, at, step_s).capacity_mw <= target_mw / bound:
            return math.inf
    return max(
        1.0, *(target_mw / tests.verdict(option, at, step_s).capacity_mw for at in conditions)
    )


def strongest_governor(governors: Governors, nearest: Option) -> Option:
    """From the nearest to a target that none passes, the gentlest that passes the most."""
    tests, target_mw = governors.tests, governors.tests.owed_mw(AS_GIVEN)
    line_mw = tests.verdict(nearest, AS_GIVEN).theoretical_mw or target_mw
    modest = governors.asking(LEAST_SHARE * min(target_mw, line_mw))  # It allows flatter lines.

    lack = partial(lacking, tests, tests.loads, (TEST_STEP_S, PLANT_STEP_S))
    start = min(modest.suited, nearest, key=lack)
    start = start if lack(start) < math.inf else gentlest_governor(modest, lambda _: 0.0)
    if math.isinf(lack(start)):
        return nearest
    most = descend(start, modest.sound_around, lack, 4)
    nearly = governors.asking(min(target_mw, (1 - PRECISION / 2) * tests.sold_mw(most)))
    gentlest = gentlest_governor(nearly)
    return gentlest if nearly.tests.passes(gentlest, tests.loads) else most
