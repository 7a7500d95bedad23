"""What an option sells, and what it is worth in a year after its wear and its battery's cost."""

import math
from collections.abc import Sequence

from mpc_controller.schedule import PLANT_STEP_S

from .conditions import Condition, equipment
from .evaluation import Evaluation, Finding
from .market import NORMAL, Capacities, is_disturbance
from .options import TODAY, Option
from .record import Outcome
from .solvers import PRECISION


def seeks_value(evaluation: Evaluation) -> bool:
    """Whether the study looks for the highest value: with prices, and nothing else to go by."""
    priced = evaluation.market.is_priced or evaluation.tests.scenario.costs.prices_wear
    return priced and evaluation.request.is_open


def sales(
    evaluation: Evaluation,
    option: Option,
    loads: Sequence[Condition] = (),
    step_s: float = PLANT_STEP_S,
) -> Capacities:
    """What an option passes at every load and with all equipment, as far as it is sold.

    Where neither capacity nor value is sought, the plant sells no more than today, at the load at
    which it does so. With a capacity as target, it sells that or today's.
    """
    tests, market = evaluation.tests, evaluation.market
    if not tests.governed:
        return {}
    seeks_more = seeks_value(evaluation) or tests.target_mw
    loads = loads or (tests.loads if seeks_more else [tests.selling])
    conditions = [*loads, *equipment(tests.scenario) * bool(option.has_battery and seeks_more)]
    limits = {}
    if option != TODAY and not seeks_value(evaluation):
        limits = sales(evaluation, TODAY, loads, step_s)
        if own := tests.target_mw and tests.scenario.qualify.rules:
            limits = {own: max(limits[own], tests.target_mw or 0.0)}

    def passed(product: str, with_fcr_n: bool) -> float:
        least = float("inf")
        for at in conditions:
            verdict = tests.product_verdict(option, at, step_s, product, with_fcr_n)
            if not (least := min(least, verdict.capacity_mw, limits.get(product, least))):
                break
        return least

    with_fcr_n = tests.scenario.qualify.with_fcr_n
    ways = [{k: 0.0 if k == NORMAL else passed(k, with_fcr_n) for k in market.quotes}]
    if NORMAL in market.quotes and (normal_mw := passed(NORMAL, False)):
        together = {k: passed(k, True) if is_disturbance(k) else normal_mw for k in market.quotes}
        ways.insert(0, together)
    if tests.target_mw:  # A way of selling that leaves the target out is none.
        own = tests.scenario.qualify.rules
        ways = [way for way in ways if way[own] >= tests.target_mw] or ways
    return max(map(market.taken, ways), key=market.income_eur)


def income_eur(
    evaluation: Evaluation,
    option: Option,
    loads: Sequence[Condition] = (),
    step_s: float = PLANT_STEP_S,
) -> float:
    """What those sales earn in a year."""
    return evaluation.market.income_eur(sales(evaluation, option, loads, step_s))


def stroke_eur(evaluation: Evaluation) -> float | None:
    """The price of a stroke: the user's own, or an overhaul's share at today's travel."""
    costs = evaluation.tests.scenario.costs
    if not (costs.overhaul_eur and costs.overhaul_years):
        return costs.stroke_eur
    strokes = evaluation.yearly_strokes(evaluation.today)
    return costs.overhaul_eur / costs.overhaul_years / strokes if strokes else None


def wear_eur(evaluation: Evaluation, outcome: Outcome) -> float:
    """A year's wear from regulation, as far as the user has priced it."""
    gate = (stroke_eur(evaluation) or 0.0) * evaluation.yearly_strokes(outcome)
    penstock = evaluation.tests.scenario.costs.penstock_eur or 0.0
    return gate + penstock * float(evaluation.yearly_damage(outcome).max())


def worth_eur(evaluation: Evaluation, outcome: Outcome) -> float:
    """A year's income, less the priced wear and the battery's yearly cost."""
    income = income_eur(evaluation, outcome.option)
    return income - wear_eur(evaluation, outcome) - evaluation.prices(outcome)["yearly_cost_eur"]


def prefers_gains(evaluation: Evaluation, alone: Finding, battery: Finding | None) -> bool:
    """Whether the option without a battery wins. Its price is lost capacity and lost energy."""
    tests = evaluation.tests
    if not (alone.holds and alone.outcome and battery and battery.holds and battery.outcome):
        return alone.holds
    keeps = tests.passes(alone.option, tests.loads)
    if evaluation.market.is_priced and not keeps:
        return worth_eur(evaluation, alone.outcome) >= worth_eur(evaluation, battery.outcome)
    return (keeps or tests.keeps_enough(alone.option)) and alone.yearly_eur <= battery.yearly_eur


def free_price(evaluation: Evaluation, alone: Finding) -> tuple[float, float]:
    """What ranks the options without a battery: lower is better, and infinite misses a target.

    A reserve without a price counts first, in whole per cent. Each changed key must earn the
    search's precision.
    """
    if not (alone.holds and alone.outcome):
        return math.inf, math.inf
    tests, lost = evaluation.tests, 0.0
    if not (evaluation.market.is_priced or tests.target_mw):
        lost = max([0.0, *tests.lost_shares(alone.option).values()])
    price = worth_eur(evaluation, evaluation.today) - worth_eur(evaluation, alone.outcome)
    return round(lost, 2), price + PRECISION * abs(price) * len(alone.option.keys)
