"""Weighs the options against each other: is a battery worth having, what for, and at what cost?"""

from typing import Any

from hydrobess.results.screening import limited_reservoir

from . import pricing
from .answers import Answer, Answers
from .business import economics, reference
from .earnings import income_eur, sales, seeks_value, stroke_eur
from .evaluation import Evaluation, Finding
from .options import TODAY, Option
from .record import Outcome
from .rows import check_rows, design_row, scenario_keys

# With these there is a battery to put a price on.
_PRICED = ("confirmed", "unconfirmed", "trade-off")
_COMPARED = ("rdi", "travel_ratio", "life_years", "blade_travel_ratio", "run_of_river")


def weighed(answers: Answers) -> dict[str, Any]:
    """The keys ``verdict`` and ``business``."""
    best, evaluation = answers.best, answers.own.evaluation
    today, batteries = evaluation.today, [answers.own, *answers.offers]
    gains = best.gains if best.gains and best.gains.option != TODAY else today
    others = []
    if evaluation.request.has_target:
        # Gains that were not chosen may still earn or spare a part of what a battery does.
        own = [item.chosen.option.governor for item in batteries if item.status == "confirmed"]
        tried = dict.fromkeys([*best.rivals, *own] if own else [])
        new = [k for k in tried if k not in (TODAY, gains.option) and evaluation.follows(k)]
        others = list(filter(None, evaluation.record.outcomes(new, evaluation.scopes.checks)))
    against = reference(evaluation, [today, gains], others)

    options, kinds = [], {against.option: "other-gains", gains.option: "retune", TODAY: "nothing"}
    for run in {run.option: run for run in (today, gains, against)}.values():
        kind = kinds[run.option]
        row = _row(evaluation, kind, run, best.alone if run is gains else None)
        row |= {"chosen": run is gains and best.option == kind, "compared_with": "nothing"}
        options.append(row | {"economics": economics(evaluation, run, today)})
    for item in batteries:
        money = None
        if item.status in _PRICED and item.chosen.option.has_battery:
            money = economics(item.evaluation, item.chosen, against, item.status == "confirmed")
        row = _row(item.evaluation, "battery", item.chosen, item.battery)
        row |= {"chosen": item is best and item.option == "battery", "offer": item.offer}
        row |= {"compared_with": kinds[against.option]}
        options.append(row | {"status": item.status, "economics": money})
        if item is best:
            verdict = _verdict(best, gains.option, money)

    named = next((row for row in options if row["chosen"]), None)
    costs, quotes = evaluation.tests.scenario.costs, evaluation.market.quotes
    goal = "targets" if evaluation.request.has_target else "trade-off"
    return {
        "verdict": verdict
        | {"economics": named and named["economics"], "keys": _keys(best, gains)},
        "business": {
            "goal": "value" if seeks_value(evaluation) else goal,
            "tested": evaluation.tests.scenario.qualify.rules,
            "may_retune": evaluation.tests.scenario.retuning.allowed,
            "given_hours": costs.hours_per_year,
            "horizon_years": costs.horizon_years,
            "discount_rate": costs.discount_rate,
            "fixed_eur": costs.fixed_eur,
            "stroke_eur": stroke_eur(evaluation),
            "penstock_eur": costs.penstock_eur,
            "products": {product: quote.summary() for product, quote in quotes.items()},
            "options": options,
        },
    }


def _row(
    evaluation: Evaluation, kind: str, run: Outcome, finding: Finding | None
) -> dict[str, Any]:
    design, checks = design_row(evaluation, run), check_rows(evaluation, finding)
    return {"option": kind, "offer": None, "status": None, "design": design, "checks": checks}


def _keys(best: Answer, gains: Outcome) -> dict[str, Any] | None:
    evaluation = best.evaluation
    if best.status == "trade-off":
        return scenario_keys(evaluation, best.chosen.option, checked=False)
    if not best.option:
        return None
    option = {"nothing": TODAY, "retune": gains.option}.get(best.option, best.chosen.option)
    sold = sales(evaluation, option) if seeks_value(evaluation) else {}
    return scenario_keys(evaluation, option, bool(best.alone), sold)


def _verdict(best: Answer, alone: Option, case: dict[str, Any] | None) -> dict[str, Any]:
    evaluation, option = best.evaluation, best.option
    request, money, purposes = evaluation.request, None, []
    if case:
        money = _battery(best, case)
        asked = {
            "penstock": request.target_rdi or request.target_life_years,
            "gate": request.target_travel,
            "blades": request.target_blade_travel,
            "reserve": request.target_capacity_mw,
        }
        gains = {
            "penstock": evaluation.penstock_limited and (best.chosen.figures["rdi"] or 0) < 0.99,
            "gate": money["spared_strokes_per_year"] > 0,
            "blades": money.get("spared_blade_strokes_per_year", 0.0) > 0,
            "reserve": best.status == "confirmed" and _adds_reserve(evaluation, alone, case),
        }
        purposes = [k for k in gains if gains[k] and (asked[k] or not request.has_target)]
        if option == "battery" and evaluation.penstock_limited and not purposes:
            purposes = ["penstock"]  # Gains alone would meet the targets, and shorten its life.
    worth: bool | None = None
    if option == "battery" and case and case["net_gain_eur_per_year"] >= 0:
        worth = True
    elif option in ("nothing", "retune") or (
        best.status != "unconfirmed" and case and not purposes
    ):
        worth = False
    return {
        "penstock_limited": evaluation.penstock_limited,
        "option": option,
        "offer": best.offer,
        "worth_having": worth,
        "purposes": purposes,
        "battery": money,
        "retuning": _retuning(evaluation, best.gains, money)
        if best.gains and alone != TODAY
        else None,
    }


def _adds_reserve(evaluation: Evaluation, alone: Option, case: dict[str, Any]) -> bool:
    """For a target, also where the market does not take it."""
    tests = evaluation.tests
    if tests.target_mw:
        return not tests.passes(alone, tests.loads)
    return bool((case["added_income_eur_per_year"] or 0.0) > 0)


def _battery(best: Answer, case: dict[str, Any]) -> dict[str, Any]:
    """A battery's cost, and the value of the avoided wear at which it breaks even.

    It is credited only with the wear by which it beats the first of its rivals that keeps today's
    reserve and the set-point. Each value by the stroke, the penstock or the overhaul takes that
    gain alone.
    """
    evaluation, run = best.evaluation, best.chosen
    tests, prices, before = evaluation.tests, evaluation.prices(run), evaluation.today.figures
    scenario, (power, energy) = tests.scenario, evaluation.ratings(run)
    sold = tests.target_mw or case["capacity_mw"].get(scenario.qualify.rules, 0.0)
    added = max(case["added_capacity_mw"].get(scenario.qualify.rules, 0.0), 0.0)
    yearly, income = prices["yearly_cost_eur"], case["added_income_eur_per_year"]
    free = tests.target_mw or seeks_value(evaluation)
    kept = (item for item in best.rivals if free or tests.passes(item, tests.loads))
    rival = next(filter(evaluation.follows, kept), run.option.alone)
    rival = run.option.alone if run.option.has_cam else rival  # What the cam spares is its own.
    both = evaluation.record.outcomes([rival, run.option], evaluation.scopes.checks)
    cam_eur = evaluation.prices(both[0])["yearly_cost_eur"] if both[0] and rival.has_cam else 0.0
    net, repeats = max(yearly - cam_eur - (income or 0.0), 0.0), evaluation.year.repeats
    without, with_it = ((item or run).figures for item in both)

    def spared_of(share: str, travel: str) -> tuple[float, float]:
        less = (without[share] or 0.0) - (with_it[share] or 0.0)
        return less, less * before[travel] * repeats * (abs(less) > 0.01)

    spared, strokes = spared_of("travel_ratio", "gate_travel")
    of_blades: dict[str, float | None] = {}
    if scenario.plant.blades:
        turns = spared_of("blade_travel_ratio", "blade_travel")[1]
        of_blades["spared_blade_strokes_per_year"] = turns
        of_blades["break_even_eur_per_blade_stroke"] = net / turns if turns > 0 else None
    more, less = (float(evaluation.yearly_damage(item or run).max()) for item in both)
    damage, overhaul = more - less, scenario.costs.overhaul_eur
    interval = overhaul * spared / net if overhaul and net and strokes > 0 else None
    return {
        "power_mw": power,
        "energy_kwh": max(energy, pricing.least_energy_kwh(scenario.costs, power)),
        "cost_eur": prices["cost_eur"],
        "life_years": prices["cell_life_years"],
        "losses_eur_per_year": prices["losses_eur_per_year"],
        "yearly_cost_eur": yearly,
        "capacity_mw": sold,
        "added_capacity_mw": added,
        "reserve_income_eur_per_year": income,
        "compared_with": {key: without[key] for key in _COMPARED if key in without},
        **of_blades,
        "spared_strokes_per_year": strokes,
        "break_even_eur_per_year": net,
        "break_even_eur_per_stroke": net / strokes if strokes > 0 else None,
        "break_even_penstock_eur": net / damage
        if damage > 1e-30 and scenario.plant.has_penstock
        else None,
        "break_even_overhaul_years": interval,
        "break_even_eur_per_mw_h": (case["break_even_eur_per_mw_h"] or {}).get(
            scenario.qualify.rules
        ),
        "limited_reservoir": limited_reservoir(scenario.qualify.rules, sold),
    }


def _retuning(evaluation: Evaluation, run: Outcome, money: dict[str, Any] | None) -> dict[str, Any]:
    """What other gains do to the reserve where the plant sells it today."""
    tests, market, at = evaluation.tests, evaluation.market, evaluation.tests.selling
    alone, own_eur = run.option, evaluation.prices(run)["yearly_cost_eur"]
    before, after = (tests.capacity_mw(option, at) or 0.0 for option in (TODAY, alone))
    incomes = [income_eur(evaluation, option) for option in (TODAY, alone)]
    lost, equal = before - after, None
    if money and lost > 0 and not tests.target_mw:
        equal = max(money["yearly_cost_eur"] - own_eur, 0.0) / lost / evaluation.year.hours
    return {
        "condition": at.name if at.plant else None,
        "capacity_mw": after,
        "least_capacity_mw": tests.sold_mw(alone),
        "today_misses": [at.name for at in tests.loads if not tests.passes(TODAY, [at])],
        "lost_capacity_mw": lost,
        "lost_share": lost / before if before else None,
        "lost_shares": tests.lost_shares(alone),
        "lost_income_eur_per_year": incomes[0] - incomes[1] if market.is_priced else None,
        "break_even_eur_per_mw_h": equal,
    }
