"""Outcomes and checks as the rows of sizing.json."""

import math
from collections.abc import Sequence
from typing import Any

from hydrobess.metrics.figures import NO_DAMAGE, NO_TRAVEL, damage_ratio

from .conditions import GATE, Condition
from .evaluation import Evaluation, Finding
from .market import Capacities
from .options import BLADE_LAG, ENERGY, HEAD_LIMIT, POWER, TODAY, Option
from .record import Outcome, can_reuse_base
from .solvers import rounded
from .tradeoff import front, nearest

UNCHECKED = "Found without a target, so it took no checks."
_SHOWN = ("rdi", "travel_ratio", "tracking_error_relative", "battery_peak_mw")
_COMPARED = ("rdi", "travel_ratio", "battery_peak_mw", "life_years")


def design_row(evaluation: Evaluation, outcome: Outcome, tested: bool = False) -> dict[str, Any]:
    """An option with all of its figures. One that is ``tested`` also has its reserve."""
    option, figures = outcome.option, outcome.figures
    base = evaluation.base_of(outcome).figures
    left = damage_ratio(figures["damage_per_repeat"], base["damage_per_repeat"])
    row = {
        "controller": option.controller,
        "head_limit_m": None,  # only places the column; the figures fill it
        "battery_rating_mw": option.get(POWER),
        "battery_rating_kwh": option.get(ENERGY),
        "worst_damage": max(figures["damage"]),
        "highest_element_rdi": max(ratio or 0.0 for ratio in figures["rdi_by_element"]),
        "life_extension": 1 / left if left else None,
        **figures,
        **evaluation.prices(outcome),
        "settings": dict(option.having(dict.fromkeys((HEAD_LIMIT, POWER, ENERGY))).keys),
        "sampled": outcome.scope.stretches != evaluation.scopes.whole.stretches,
        "plant_step_s": outcome.scope.step_s,
    }
    if tested:
        row["capacity_mw"] = evaluation.tests.capacity_mw(option)
        row["setpoint_error"] = evaluation.setpoint_error(option)
    return row


def swept_rows(evaluation: Evaluation, swept: Sequence[Outcome]) -> list[dict[str, Any]]:
    """The rows of the swept options, with their places on the two fronts."""
    measures = {"on_front": "rdi", "on_travel_front": "travel_ratio"}
    best = {k: [o.option for o in front(evaluation, swept, v)] for k, v in measures.items()}
    return [design_row(evaluation, o) | {k: o.option in best[k] for k in best} for o in swept]


def check_rows(evaluation: Evaluation, finding: Finding | None) -> list[dict[str, Any]]:
    """Each condition's figures, and what the option misses there."""
    rows = []
    for check in finding.checks if finding else []:
        run = check.outcome
        row = {"condition": check.condition.name, "holds": not check.missed, "missed": check.missed}
        row["sampled"] = bool(run and run.scope.stretches != evaluation.scopes.whole.stretches)
        yearly = float(evaluation.yearly_damage(run).max()) if run else 0.0
        yearly *= evaluation.tests.scenario.plant.has_penstock
        row |= {"life_years": 1 / yearly if yearly > NO_DAMAGE else None}
        shown = {key: run.figures[key] if run else None for key in _SHOWN}
        if run and "blade_travel" in run.figures:
            moves = evaluation.base_of(run).figures["blade_travel"] > NO_TRAVEL
            shown["blade_travel_ratio"] = run.figures["blade_travel_ratio"] if moves else None
        rows.append(row | shown | {"capacity_mw": check.capacity_mw})
    return rows


def option_rows(evaluation: Evaluation, status: str, chosen: Outcome) -> list[dict[str, Any]]:
    """For a target: how far each controller came, with the option that shows it."""
    rows, cost = [], evaluation.prices(chosen)["yearly_cost_eur"]
    for label in dict.fromkeys(item.option.controller for item in evaluation.batteries):
        own = label == chosen.option.controller
        tried = [item for item in evaluation.batteries if item.option.controller == label]
        state, item = (status, chosen) if own else nearest(evaluation, tried)
        row = design_row(evaluation, item, own)
        if (state, status) == ("unconfirmed", "confirmed") and row["yearly_cost_eur"] >= cost:
            state = "dearer"
        rows.append({"controller": label, "status": state, "design": row})
    return rows


def lag_row(evaluation: Evaluation, option: Option, lag_s: float) -> dict[str, Any]:
    """The plant as it is and an option, if the blades have this lag. A slower cam stays slower."""
    at, scope = Condition("", ((BLADE_LAG, lag_s),)), evaluation.scopes.search
    today = evaluation.record.outcome(TODAY, scope, at)
    row: dict[str, Any] = {"capacity_mw": evaluation.tests.capacity_mw(TODAY, at)}
    row |= {"duration_s": scope.duration_s, "blade_travel": today and today.figures["blade_travel"]}
    if slower_s := option.get(BLADE_LAG):
        option = option.with_value(BLADE_LAG, max(slower_s, lag_s))
    check = evaluation.check(option, at, scope)
    if option != TODAY:
        row["option"] = "the battery" if option.has_battery else "the retuning"
        row["blade_travel_ratio"] = check.outcome and check.outcome.figures["blade_travel_ratio"]
    return row | {"missed": check.missed}


def shortcuts(evaluation: Evaluation, chosen: Outcome) -> dict[str, Any]:
    """The key ``shortcuts``: which were taken, and their errors on the option that is named."""
    search, _, whole, hours = evaluation.scopes
    sampled, record = search.stretches != whole.stretches, evaluation.record
    part = record.outcome(chosen.option, search) if chosen.scope == whole and sampled else None
    long, short = [record.outcome(chosen.option, scope) for scope in hours] or (None, None)
    return {
        "search_step_s": search.step_s,
        "answer_step_s": whole.step_s,
        "sampled_s": search.duration_s if sampled else None,
        "base_reused": can_reuse_base(chosen.totals.models, chosen.option.controller),
        "search_error": _errors(part, chosen),
        "step_error": _errors(long, short),
        "short_step_tracking_error": short and short.figures["tracking_error_relative"],
    }


def _errors(found: Outcome | None, right: Outcome | None) -> dict[str, float | None] | None:
    if not (found and right):
        return None
    pairs = {key: (found.figures[key], right.figures[key]) for key in _COMPARED}
    return {key: a / b - 1 if a is not None and b else None for key, (a, b) in pairs.items()}


def scenario_keys(
    evaluation: Evaluation, option: Option, checked: bool, sold: Capacities | None = None
) -> dict[str, Any]:
    """The keys that make the study's scenario this option, with the loads that were checked.

    Its reserve test is that of the target, or of the first product that is ``sold``.
    """
    tests = evaluation.tests
    names = tests.controllers[option.controller] if option.has_battery else None
    if isinstance(names, type):
        names = f"{names.__module__}:{names.__name__}"
    gates = [gate for at in tests.loads if (gate := dict(at.plant).get(GATE)) is not None]
    keys: dict[str, Any] = {"controllers": [names] if names else []}
    keys |= {"qualify.loads": gates} if checked else {"description": UNCHECKED}
    if sold := {k: rounded(mw, math.floor) for k, mw in (sold or {}).items() if mw}:
        test = (tests := tests.owing(sold)).scenario.qualify
        keys |= {"qualify.rules": test.rules, "qualify.with_fcr_n": test.with_fcr_n}
    offer = {"qualify.offered_mw": tests.target_mw} if tests.target_mw else {}
    return keys | offer | dict(option.keys)
