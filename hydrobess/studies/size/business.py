"""An option's business case: its money, beyond that of the option which it is compared with."""

from collections.abc import Sequence
from typing import Any

from scipy.optimize import linprog

from hydrobess.results.screening import reservoir_needs
from hydrobess.studies.life.year import HOURS_PER_YEAR

from . import pricing
from .cash_flow import cash_flow, payback_years
from .conditions import AS_GIVEN
from .earnings import income_eur, sales, wear_eur, worth_eur
from .evaluation import Evaluation
from .market import Capacities
from .record import Outcome
from .solvers import PRECISION


def reference(
    evaluation: Evaluation, named: Sequence[Outcome], others: Sequence[Outcome]
) -> Outcome:
    """The best option without a battery: by value, then by capacity, then the first.

    One of the ``others`` counts if it sells more, or wears less, beyond the search's precision.
    """

    def capacity_mw(outcome: Outcome) -> float:
        return sum(sales(evaluation, outcome.option).values())

    def rank(outcome: Outcome) -> tuple[float, float]:
        return worth_eur(evaluation, outcome), capacity_mw(outcome)

    def stands_out(other: Outcome) -> bool:
        wears_less = margin * wear_eur(evaluation, other) < wear_eur(evaluation, best)
        own, usual = income_eur(evaluation, other.option), income_eur(evaluation, best.option)
        return wears_less or own > margin * usual or capacity_mw(other) > margin * capacity_mw(best)

    best, margin = max(named, key=rank), 1 + PRECISION / 2
    return max([best, *filter(stands_out, others)], key=rank)


def economics(
    evaluation: Evaluation, run: Outcome, against: Outcome, earns: bool = True
) -> dict[str, Any]:
    """An option's money beyond another's. One that never ``earns`` sells what the other does."""
    market, costs = evaluation.market, evaluation.tests.scenario.costs
    seller, rate, years = run if earns else against, costs.discount_rate, costs.horizon_years
    sold, before = (sales(evaluation, item.option) for item in (seller, against))
    usual = [income_eur(evaluation, o.option, [AS_GIVEN]) for o in (seller, against)]
    income, hours = market.income_eur(sold), market.hours(sold)
    added = income - market.income_eur(before)
    spared = wear_eur(evaluation, against) - wear_eur(evaluation, run)
    # What the other loses off cam is no cost of this one.
    lost_eur = evaluation.bill(against).losses_eur
    bill, linear = (
        found._replace(losses_eur=found.losses_eur - lost_eur)
        for found in (evaluation.bill(run), evaluation.bill(run, linear=True))
    )
    off_cam_mwh = (evaluation.off_cam_kwh(run) - evaluation.off_cam_kwh(against)) / 1e3

    def npv(its_bill: pricing.Bill, its_income: float) -> float:
        return cash_flow(its_bill, its_income, spared, rate, years)[-1]["npv_eur"]

    rows, lacking = cash_flow(bill, added, spared, rate, years), bill.yearly_eur(rate) - spared
    priced, bought = market.is_priced, run.option.has_battery
    return {
        "capacity_mw": sold,
        "added_capacity_mw": {product: mw - before[product] for product, mw in sold.items()},
        "hours_per_year": max((hours[k] for k in sold if sold[k]), default=market.year_hours),
        "hours_by_product": hours,
        "income_eur_per_year": income if priced else None,
        "added_income_eur_per_year": added if priced else None,
        "spared_wear_eur_per_year": spared,
        "added_strokes_per_year": (
            evaluation.yearly_strokes(run) - evaluation.yearly_strokes(against)
        ),
        **({"off_cam_mwh_per_year": off_cam_mwh} if "blade_travel" in run.figures else {}),
        "investment_eur": bill.investment_eur,
        "yearly_cost_eur": bill.yearly_eur(rate),
        "net_gain_eur_per_year": added - lacking,
        "npv_eur": rows[-1]["npv_eur"],
        "payback_years": payback_years(rows) if added > lacking else None,
        "break_even_eur_per_mw_h": _break_even(evaluation, sold, before, lacking)
        if bought
        else None,
        "npv_at_half_price_eur": npv(bill, added / 2) if priced else None,
        "npv_with_linear_ageing_eur": npv(linear, added),
        "npv_at_usual_load_eur": npv(bill, usual[0] - usual[1]) if priced else None,
        "alone_as_limited_reservoir": _as_reservoir(evaluation, run) if bought else None,
        "cash_flow": rows,
    }


def _break_even(
    evaluation: Evaluation, sold: Capacities, before: Capacities, lacking_eur: float
) -> dict[str, float] | None:
    """The prices at which the added reserve pays what is lacking. They keep their proportions."""
    market = evaluation.market
    if not any(quote.eur_per_mw_h for quote in market.quotes.values()):
        ones = {k: quote._replace(eur_per_mw_h=1.0) for k, quote in market.quotes.items()}
        market = market._replace(quotes=ones)
    if (added := market.income_eur(sold) - market.income_eur(before)) <= 0:
        return None
    share = max(lacking_eur, 0.0) / added
    return {k: share * (quote.eur_per_mw_h or 0.0) for k, quote in market.quotes.items()}


def _as_reservoir(evaluation: Evaluation, run: Outcome) -> dict[str, Any]:
    """The most that the battery earns with no turbine behind it, in every hour of the year."""
    quotes, battery = evaluation.market.quotes, evaluation.tests.scenario.battery
    power_mw, energy_kwh = evaluation.ratings(run)
    usable_mwh = energy_kwh / 1e3 * (battery.charge_max - battery.charge_min)
    prices = [quote.eur_per_mw_h or 0.0 for quote in quotes.values()]
    found = linprog(
        [-(price or 1e-6) for price in prices],  # Without a price, the most capacity counts.
        A_ub=list(zip(*map(reservoir_needs, quotes), strict=True)),
        b_ub=[power_mw, power_mw, usable_mwh],
        bounds=[(0.0, quote.max_mw) for quote in quotes.values()],
    )
    income = HOURS_PER_YEAR * float(found.x @ prices)
    return {
        "capacity_mw": dict(zip(quotes, found.x.tolist(), strict=True)),
        "income_eur_per_year": income if evaluation.market.is_priced else None,
    }
