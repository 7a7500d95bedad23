"""Weighs the options against each other: is a battery worth having, what for, and at what cost?"""

from collections.abc import Sequence
from typing import Any

from cosim.fatigue.damage import SECONDS_PER_YEAR
from hydrobess.results.screening import limited_reservoir

from . import pricing
from .evaluation import Evaluation, Finding, Tests
from .options import ENERGY, POWER, TODAY, Option
from .record import Outcome

HOURS_PER_YEAR = SECONDS_PER_YEAR / 3600


def prefers_gains(evaluation: Evaluation, alone: Finding, battery: Finding | None) -> bool:
    """Whether the option without a battery wins. Its price is the capacity that it gives up."""
    tests = evaluation.tests
    if not (alone.holds and battery and battery.holds) or tests.passes(alone.option, tests.loads):
        return alone.holds
    lost_mw = tests.sold_mw(battery.option) - tests.sold_mw(alone.option)
    if (lost_eur := _income(evaluation, lost_mw)) is not None:
        return lost_eur <= battery.yearly_eur
    lost = _lost_shares(tests, alone.option).values()
    return max(lost, default=0.0) <= 1 - tests.scenario.retuning.kept_capacity


def _lost_shares(tests: Tests, option: Option) -> dict[str, float]:
    """Of today's capacity, in each condition in which there is one."""
    today = ((at, tests.capacity_mw(TODAY, at)) for at in tests.loads)
    return {at.name: 1 - (tests.capacity_mw(option, at) or 0.0) / mw for at, mw in today if mw}


def verdict(
    evaluation: Evaluation,
    option: str | None,
    alone: Option,
    status: str,
    battery: Outcome,
    rivals: Sequence[Option],
) -> dict[str, Any]:
    """The key ``verdict``. ``status`` is that of the battery."""
    request, money, purposes = evaluation.request, None, []
    if status in ("confirmed", "unconfirmed", "trade-off"):
        money = _economics(evaluation, battery, alone, rivals, status == "confirmed")
        asked = {
            "penstock": request.target_rdi or request.target_life_years,
            "gate": request.target_travel,
            "reserve": request.target_capacity_mw,
        }
        gains = {
            "penstock": evaluation.penstock_limited and (battery.figures["rdi"] or 0) < 0.99,
            "gate": money["spared_strokes_per_year"] > 0,
            "reserve": money["added_capacity_mw"],
        }
        purposes = [k for k in gains if gains[k] and (asked[k] or not request.has_target)]
        if option == "battery" and evaluation.penstock_limited and not purposes:
            purposes = ["penstock"]  # Gains alone would meet the targets, and shorten its life.
    worth: bool | None = None
    if option in ("nothing", "retune") or (status != "unconfirmed" and money and not purposes):
        worth = False
    elif option == "battery" and money and money["break_even_eur_per_year"] == 0:
        worth = True
    return {
        "penstock_limited": evaluation.penstock_limited,
        "option": option,
        "worth_having": worth,
        "purposes": purposes,
        "battery": money,
        "retuning": _retuning(evaluation, alone, money) if alone != TODAY else None,
    }


def _economics(
    evaluation: Evaluation, run: Outcome, alone: Option, rivals: Sequence[Option], confirmed: bool
) -> dict[str, Any]:
    """A battery's cost, and the value of the avoided wear at which it breaks even.

    It is credited only with the reserve that it adds to ``alone``, and the wear by which it beats
    the first of the ``rivals`` that keeps today's reserve and the set-point. Each value by the
    stroke, the penstock or the overhaul takes that gain alone.
    """
    tests, prices, today = evaluation.tests, evaluation.prices(run), evaluation.today
    scenario, own, before = tests.scenario, run.figures, today.figures
    power = run.option.get(POWER) or own["battery_peak_mw"]
    energy = run.option.get(ENERGY) or own["battery_energy_kwh"]
    sold, added = tests.target_mw or tests.sold_mw(run.option), 0.0
    if confirmed and tests.target_mw and not tests.passes(alone, tests.loads):
        added = max(sold - max(tests.sold_mw(TODAY), tests.sold_mw(alone)), 0.0)
    yearly, income = prices["yearly_cost_eur"], _income(evaluation, added)
    net = max(yearly - (income or 0.0), 0.0)
    repeats = evaluation.year.repeats
    kept = (item for item in rivals if tests.target_mw or tests.passes(item, tests.loads))
    rival = next(filter(evaluation.follows, kept), run.option.alone)
    both = evaluation.record.outcomes([rival, run.option], evaluation.scopes.checks)
    without, with_it = ((item or run).figures for item in both)
    spared, less = ((without[k] or 0.0) - (with_it[k] or 0.0) for k in ("travel_ratio", "rdi"))
    strokes = spared * before["gate_travel"] * repeats * (abs(spared) > 0.01)
    damage, overhaul = less * max(before["damage"]) * repeats, scenario.costs.overhaul_eur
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
        "compared_with": {key: without[key] for key in ("rdi", "travel_ratio", "life_years")},
        "spared_strokes_per_year": strokes,
        "break_even_eur_per_year": net,
        "break_even_eur_per_stroke": net / strokes if strokes > 0 else None,
        "break_even_penstock_eur": net / damage if damage > 1e-30 else None,
        "break_even_overhaul_years": interval,
        "break_even_eur_per_mw_h": yearly / added / HOURS_PER_YEAR if added else None,
        "limited_reservoir": limited_reservoir(scenario.qualify.rules, sold),
    }


def _retuning(
    evaluation: Evaluation, alone: Option, money: dict[str, Any] | None
) -> dict[str, Any]:
    """What other gains do to the reserve where the plant sells it today."""
    tests, at = evaluation.tests, evaluation.tests.selling
    before, after = (tests.capacity_mw(option, at) or 0.0 for option in (TODAY, alone))
    lost, equal = before - after, None
    if money and lost > 0 and not tests.target_mw:
        equal = money["yearly_cost_eur"] / lost / HOURS_PER_YEAR
    return {
        "condition": at.name if at.plant else None,
        "capacity_mw": after,
        "least_capacity_mw": tests.sold_mw(alone),
        "today_misses": [at.name for at in tests.loads if not tests.passes(TODAY, [at])],
        "lost_capacity_mw": lost,
        "lost_share": lost / before if before else None,
        "lost_shares": _lost_shares(tests, alone),
        "lost_income_eur_per_year": _income(evaluation, lost),
        "break_even_eur_per_mw_h": equal,
    }


def _income(evaluation: Evaluation, capacity_mw: float) -> float | None:
    """For a capacity that is sold in every hour of the year."""
    price = evaluation.tests.scenario.costs.reserve_eur_per_mw_h
    return None if price is None else price * capacity_mw * HOURS_PER_YEAR
