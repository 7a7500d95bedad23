"""The search for the option with the highest value, where there are prices and no target.

It sets targets of its own, has the search for a target answer each, and keeps the best answer.

1. Each set of products gets the most capacity that a droop line with headroom gives.
2. Without a battery: the governor that passes that, or comes nearest. From the best of these, the
   three keys move to the highest value.
3. With one: the battery that passes that capacity, and then smaller ones while the value rises.
4. If wear has a price, the battery also spares ever more of it, while the value rises.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from .conditions import AS_GIVEN, Condition, droops, equipment, line_mw
from .earnings import income_eur, sales, stroke_eur, wear_eur, worth_eur
from .evaluation import Evaluation, Finding, ratio
from .gains import LEAST_SHARE, lacking
from .governors import TEST_STEP_S, Governors
from .market import NORMAL, Capacities
from .options import DROOP, ENERGY, POWER, SERVICE, TODAY, Option
from .request import Request
from .reserve_tests import AIM
from .search import Search
from .solvers import PRECISION, descend, first_passing, rounded

# The first step from one target to the next, as a factor: of a capacity, and of a wear.
CAPACITY_STEP, WEAR_STEP = 0.7, 0.5
LEAST_WEAR = 0.01
# Where less than this share of a droop line passes, gentler gains may pass as much.
IDLE_LINE = 0.75
# So many batteries take the checks at most, the best first.
MOST_CHECKED = 4


class _Draft(NamedTuple):
    """A battery for some targets, as the scenario stands."""

    search: Search
    kind: Option
    worth_eur: float
    yearly_eur: float


class ValueSearch:
    """``narrowed`` says that the user has named the controllers."""

    def __init__(self, evaluation: Evaluation, narrowed: bool) -> None:
        self._evaluation, self._narrowed = evaluation, narrowed
        self._shapes: dict[tuple[str, ...], Option] = {}

    @cached_property
    def _tops(self) -> list[Capacities]:
        """The most of each set of products, from the one that would earn most."""
        tests, market = self._evaluation.tests, self._evaluation.market
        sold = [k for k, quote in market.quotes.items() if quote.eur_per_mw_h and quote.max_mw != 0]
        sets = (each for n in range(len(sold)) for each in itertools.combinations(sold, n + 1))
        tops = []
        for products in sets if tests.governed else ():
            each = {k: tests.testing(k, NORMAL in products).scenario for k in products}
            ranges = [droops(scenario, tests.loads, 1e-6) for scenario in each.values()]
            if all(ranges):
                droop = max(found[0] for found in ranges if found)
                lines = {
                    k: (1 - PRECISION) * line_mw(v, tests.loads, droop) for k, v in each.items()
                }
                largest = {k: tests.product_verdict(TODAY, AS_GIVEN, product=k) for k in products}
                tops.append(market.taken({k: min(lines[k], largest[k].largest_mw) for k in lines}))
        tops = [top for top in tops if all(top.values())]
        return sorted(tops, key=market.income_eur, reverse=True)

    def _promising(self, top: Capacities, to_beat_eur: float) -> bool:
        return self._evaluation.market.income_eur(top) > (1 + PRECISION) * to_beat_eur

    def alone(self, *others: Option) -> Finding:
        """The best option without a battery, these governors included.

        Other gains must beat today's by more than the search's precision.
        """
        evaluation, today = self._evaluation, self._evaluation.today
        income = income_eur(evaluation, TODAY)
        stake = max(income, wear_eur(evaluation, today))
        to_beat = worth_eur(evaluation, today) + PRECISION * stake
        runs = filter(None, map(evaluation.run, dict.fromkeys([*self._governors, *others])))
        worths = [(worth_eur(evaluation, run), run) for run in runs]
        most = max((worth for worth, _ in worths), default=0.0)
        enough = most - PRECISION / 2 * abs(most)  # Of those worth this much, the gentlest wins.
        worths.sort(key=lambda item: (-min(item[0], enough), evaluation.yearly_strokes(item[1])))
        for worth, run in worths:
            clear = run.option != TODAY and worth > to_beat
            clear = clear and self._keeps_unpriced(run.option)
            if clear and (finding := evaluation.finding(run.option, True)).confirmed:
                return finding
        return evaluation.finding(TODAY, True)

    @cached_property
    def _governors(self) -> list[Option]:
        """The nearest to the most of each set of products, and the best near the best of them."""
        evaluation, found = self._evaluation, [TODAY]
        if not self._retunes:
            return found
        income, wear = self._rough_income(TODAY), wear_eur(evaluation, evaluation.today)
        for top in self._tops:
            # Where the steepest line of one product passes nothing or does harm, a flatter may do.
            for share in (1.0, LEAST_SHARE)[: 1 + (len(top) == 1)]:
                if self._promising(top, income):
                    found.append(Search(_asking(evaluation, _scaled(top, share))).gentlest)
                    if self._rough_income(found[-1]) and self._rough_worth(found[-1]) > -math.inf:
                        income = max(income, self._rough_income(found[-1]))
                        break
        found += [Search(evaluation).gentlest] if wear else []
        if scale := max(income, wear) or max(map(self._rough_income, found)):
            found.append(best := self._climbed(max(found, key=self._rough_worth), scale))
            asked = _asking(evaluation, _kept(evaluation, best))
            if asked.tests.target_mw and asked.tests.hardest(best).factor < IDLE_LINE:
                found.append(Search(asked).gentlest)
        return found

    def _climbed(self, start: Option, scale_eur: float) -> Option:
        """The governor near a start with the highest value. Steps count against the scale."""
        evaluation = self._evaluation
        least = _scaled(self._tops[0], LEAST_SHARE) if self._tops else {}
        governors = Governors(_asking(evaluation, least).tests, evaluation.follows)

        def cost(option: Option, bound: float) -> float:
            to_beat = -scale_eur * math.log(bound)
            return _cost(self._rough_worth(option, to_beat), scale_eur)

        return descend(start, governors.sound_around, cost, 3)

    def _keeps_unpriced(self, option: Option) -> bool:
        """A reserve without a price is not given away for the sake of a priced wear."""
        tests = self._evaluation.tests
        return self._evaluation.market.is_priced or tests.keeps_enough(option)

    def _rough_income(self, option: Option, *loads: Condition) -> float:
        return income_eur(self._evaluation, option, loads, TEST_STEP_S)

    def _rough_worth(self, option: Option, to_beat: float = -math.inf) -> float:
        """Of a governor alone, at the search's step. One that does harm has none."""
        evaluation = self._evaluation
        if not self._keeps_unpriced(option):
            return -math.inf
        if any(self._rough_income(option, at) <= to_beat for at in evaluation.tests.loads[::-1]):
            return -math.inf
        if (income := self._rough_income(option)) <= to_beat or not (run := evaluation.run(option)):
            return -math.inf
        runs = (evaluation.run(option, at) for at in evaluation.tests.loads)
        harmless = all(max(evaluation.wear(item).values()) <= 1 for item in runs)
        cost = wear_eur(evaluation, run) + evaluation.prices(run)["yearly_cost_eur"]
        return income - cost if harmless else -math.inf

    def battery(self, evaluation: Evaluation) -> Finding | None:
        """The best battery with this evaluation's prices and ratings.

        If none pays, it is the one that earns the largest share of its cost.
        """
        without = self.alone().outcome or evaluation.today
        market, alone, drafts = evaluation.market, without.option, list[_Draft]()
        kept = _kept(evaluation, alone)
        income = income_eur(evaluation, alone)
        for top in self._tops:
            if self._promising(top, max([income, *(draft.worth_eur for draft in drafts)])):
                least = max(income / market.income_eur(top), PRECISION) * (1 + PRECISION)
                drafts += self._for_reserve(evaluation, top, least)
        bases = [(kept, alone)] + [(d.search.tests.owed, d.kind) for d in _best_first(drafts)[:1]]
        for capacities, governor in bases:
            drafts += self._for_wear(evaluation, capacities, governor)
        if not drafts and evaluation.request.lists_ratings:
            drafts += filter(None, [self._draft(_asking(evaluation, kept), alone)])
        first, drafts, to_beat = None, _best_first(drafts), worth_eur(evaluation, without)
        if (
            drafts and drafts[0].worth_eur < to_beat
        ):  # Else the smallest would win, as it loses least.
            drafts.sort(key=lambda draft: (to_beat - draft.worth_eur) / max(draft.yearly_eur, 1.0))
        for draft in drafts[:MOST_CHECKED]:
            finding = draft.search.checked(draft.kind)
            if finding and finding.confirmed:
                return finding
            first = first or finding
        return first

    def _for_reserve(self, evaluation: Evaluation, top: Capacities, least: float) -> list[_Draft]:
        """The batteries that were tried for shares of these capacities, from ``least`` to all."""
        scale, drafts = evaluation.market.income_eur(top), dict[float, _Draft | None]()

        def cost(share: float, _: float = math.inf) -> float:
            if share not in drafts:
                asked = _asking(evaluation, _scaled(top, share))
                governor = Governors(asked.tests).scaled(self._shape(top), DROOP, 1 / share)
                drafts[share] = self._draft(asked, governor if self._retunes else TODAY)
            return _cost(found.worth_eur, scale) if (found := drafts[share]) else math.inf

        def around(share: float, step: float) -> Iterator[float]:
            others = (rounded(share * CAPACITY_STEP ** (sign * step)) for sign in (1, -1))
            return (max(other, least) for other in others if other <= (most or 0.0))

        most = first_passing(lambda s: 0.0 if cost(s) < math.inf else math.inf, 1.0, 1.0, least)
        if most and not evaluation.request.lists_ratings:
            descend(most, around, cost, 1)
        found = list(filter(None, drafts.values()))
        if evaluation.request.lists_ratings and self._retunes and most != 1.0:
            found += filter(None, [self._stretched(evaluation, top, found)])
        return found

    def _stretched(
        self, evaluation: Evaluation, top: Capacities, drafts: list[_Draft]
    ) -> _Draft | None:
        """Listed ratings under the governor with which they pass the most."""
        asked = _asking(evaluation, top)
        tests, modest = asked.tests, _asking(evaluation, _scaled(top, LEAST_SHARE)).tests
        lack = partial(lacking, tests, _everywhere(asked), [TEST_STEP_S])
        battery = Search(asked).idlest(asked.kinds(self._narrowed)[0]).having({SERVICE: "droop"})
        governors = [self.alone().option, *(d.kind.governor for d in _best_first(drafts)[:1])]
        start = min((_leaner(battery).having(item.keys) for item in governors), key=lack)
        if lack(start) == math.inf:
            return None
        best = descend(start, Governors(modest, evaluation.follows).sound_around, lack, 3)
        return self._draft(_asking(evaluation, _scaled(top, (1 - PRECISION) / lack(best))), best)

    @property
    def _retunes(self) -> bool:
        return Search(self._evaluation).retunes

    def _shape(self, top: Capacities) -> Option:
        """The governor with which these capacities take the cheapest battery."""
        if (key := tuple(top)) not in self._shapes:
            tolerance = self._evaluation.request.service_tolerance
            free = replace(self._evaluation, request=Request(service_tolerance=tolerance))
            asked = _asking(free, top)
            self._shapes[key] = Search(asked).battery_governor(asked.kinds(self._narrowed)[0])
        return self._shapes[key]

    def _for_wear(
        self, evaluation: Evaluation, capacities: Capacities, governor: Option
    ) -> Iterator[_Draft]:
        """Batteries that halve a priced wear again and again, until the value falls."""
        run = evaluation.run(governor.governor)
        for target, measure, price in (
            ("target_travel", "travel_ratio", stroke_eur(evaluation)),
            ("target_rdi", "rdi", evaluation.tests.scenario.costs.penstock_eur),
        ):
            now, best = ratio(run.figures[measure]) if run and price else 0.0, -math.inf
            for count in itertools.count(1) if 0 < now < math.inf else ():
                aim = rounded(min(now * WEAR_STEP, 1.0) * WEAR_STEP ** (count - 1))
                asked = _asking(evaluation, capacities, **{target: aim})
                draft = self._draft(asked, governor) if aim >= LEAST_WEAR * min(now, 1.0) else None
                if not draft or draft.worth_eur <= best:
                    break
                best = draft.worth_eur
                yield draft

    def _draft(self, asked: Evaluation, governor: Option) -> _Draft | None:
        search, tests = Search(asked), asked.tests
        if not (found := search.draft(asked.kinds(self._narrowed), governor)):
            return None
        kind, priced = found
        listed = asked.request.lists_ratings  # They cannot grow after a missed check.
        if listed and not tests.passes(_leaner(priced.option), _everywhere(asked), TEST_STEP_S):
            return None
        if not (run := asked.record.outcome(priced.option, asked.scopes.search)):
            return None
        worth = asked.market.income_eur(tests.owed) - wear_eur(asked, run) - priced.yearly_eur
        return _Draft(search, kind, worth, priced.yearly_eur)


def _best_first(drafts: list[_Draft]) -> list[_Draft]:
    return sorted(drafts, key=lambda draft: -draft.worth_eur)


def _cost(worth_eur: float, scale_eur: float) -> float:
    """A worth as a cost to descend on: a per cent of the scale is a per cent of it."""
    return math.exp(min(max(-worth_eur / scale_eur, -500.0), 500.0))


def _scaled(capacities: Capacities, share: float) -> Capacities:
    return {product: share * mw for product, mw in capacities.items()}


def _kept(evaluation: Evaluation, option: Option) -> Capacities:
    """What an option sells, as a target for others."""
    return {product: AIM * mw for product, mw in sales(evaluation, option).items() if mw}


def _everywhere(evaluation: Evaluation) -> list[Condition]:
    """The conditions of the checks, those that most often fail first."""
    return evaluation.tests.loads[::-1] + equipment(evaluation.tests.scenario)


def _leaner(option: Option) -> Option:
    """With ratings smaller by the search's precision, as its long step is not the checks'."""
    rated = (key for key in (POWER, ENERGY) if option.get(key))
    return option.having({key: (1 - PRECISION) * option.get(key) for key in rated})


def _asking(evaluation: Evaluation, capacities: Capacities, **targets: Any) -> Evaluation:
    """The evaluation with these capacities and targets for wear."""
    tests = evaluation.tests.owing(capacities)
    request = replace(evaluation.request, target_capacity_mw=tests.target_mw, **targets)
    return replace(evaluation, request=request, tests=tests)
