"""Takes a sizing study through its steps, and gathers the content of sizing.json."""

import dataclasses
import functools
import logging
from pathlib import Path
from typing import Any

from cosim.scenario.schema import Scenario
from cosim.scenario.signals import load_signals
from fmus.errors import InputError
from hydrobess.metrics.geometry import refuse_impossible_geometry
from hydrobess.metrics.plausibility import plant_figures, refuse_burst_wall
from hydrobess.report.blades import lag_caution
from hydrobess.results.folder import FORMAT_VERSION
from hydrobess.results.provenance import cautions, changed_inputs, input_notes, provenance
from hydrobess.results.sizing import BANDED
from hydrobess.studies.common.blade_lag import lag_rows
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.choices import Controllers, needs_mosaik, with_controllers
from hydrobess.studies.common.flaw_effects import with_flaw_effects
from hydrobess.studies.common.progress import StudyProgress
from hydrobess.studies.common.stability import refuse_unstable, stability_of, with_hunting

from .answers import answers
from .cache import Cache
from .conditions import operating_points
from .evaluation import Evaluation
from .events import worst_events
from .levers import INSTALLABLE
from .market import market_of
from .options import TODAY, with_keys
from .record import Record
from .request import Request
from .reserve_tests import Tests
from .rows import check_rows, design_row, lag_row, option_rows, shortcuts, swept_rows
from .runner import Runner
from .scopes import choose_scopes, expected_work
from .sensitivity import assumptions
from .verdict import weighed
from .workers import Workers

log = logging.getLogger("hydrobess")


def findings(
    scenario: Scenario,
    controllers: Controllers,
    request: Request,
    workers: Workers,
    cache_folder: Path,
    progress: bool,
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario as it ran, and the summary."""
    narrowed, file = bool(controllers or request.head_limits_m), scenario.loaded_from
    if not narrowed:
        names = dict.fromkeys([*INSTALLABLE, *scenario.controllers])
        scenario = dataclasses.replace(scenario, controllers=tuple(names))
        scenario = with_keys(scenario, {"lowpass.match_mpc": False})  # Its cut-off is searched.
    scenario, chosen = with_controllers(scenario, (), controllers or ("mpc" if narrowed else None))
    _refuse_impossible(scenario, chosen, request)
    scenario = dataclasses.replace(_selling(scenario, request), engine="direct", variants={})
    scenario, signals = load_signals(scenario)
    market = market_of(scenario, signals)
    stability = stability_of(scenario, signals)
    refuse_unstable(stability)
    runnable = [item for item in chosen.values() if item not in BANDED]  # those lack their ratings
    signals = with_flaw_effects(scenario, signals, runnable[:1])
    sells = [*market.quotes] if market.is_priced and request.is_open else []
    loads, doubts = operating_points(scenario, signals, request.target_capacity_mw, sells)
    origins = provenance(scenario, signals)
    origins["inputs"] |= market.inputs
    remarks = {
        "notes": input_notes(signals) + market.notes,
        "cautions": changed_inputs(file, origins["inputs"]) + cautions(scenario, signals) + doubts,
    }
    for note in remarks["notes"] + remarks["cautions"]:
        log.warning("%s", note)
    with StudyProgress(expected_work(signals.duration_s), progress) as bar:
        record = Record(scenario, signals, chosen, Runner(workers, Cache(cache_folder), bar))
        bar.begin("the plant alone")
        tests = Tests(scenario, chosen, loads, request.target_capacity_mw, not scenario.gate.given)
        evaluation = Evaluation(request, tests, record, choose_scopes(record), market)
        refuse_unstable(with_hunting(stability, evaluation.today.hunting))
        summary = _summary(evaluation, narrowed)
    for failure in summary["failures"]:
        log.warning("The design %s failed: %s", *failure.values())
    remarks["cautions"] += lag_caution(summary.get("blade_lag", []))
    simulated, reused = len(record.runner.simulated), len(record.runner.reused)
    if reused:
        log.info("%d finished cases were reused, and %d simulated.", reused, simulated)
    summary["cases"] = {"simulated": simulated, "reused": reused}
    return scenario, summary | stability | origins | remarks


def _refuse_impossible(scenario: Scenario, chosen: dict[str, Any], request: Request) -> None:
    refuse_impossible_geometry(scenario.models.plant)
    refuse_burst_wall(scenario.models.plant)
    if not chosen:
        raise InputError("none is the base case and has no battery. Name another --controller.")
    if labels := [name for name in scenario.controllers if name in scenario.variants]:
        raise InputError(
            f"Sizing chooses the settings itself, so it cannot take variants.{labels[0]}. Name a"
            " controller with --controller, and give its keys with --set."
        )
    if table := needs_mosaik(scenario):
        raise InputError(f"Sizing runs on the direct engine, which cannot use {table}. Remove it.")
    if scenario.lowpass.match_mpc and "lowpass" in chosen:
        raise InputError("Sizing needs a fixed lowpass.cutoff_hz. Set lowpass.match_mpc=false.")
    if request.target_blade_travel and not scenario.plant.blades:
        raise InputError(
            '--target-blade-travel needs a Kaplan. Set plant.turbine.kind = "kaplan", or use'
            " --target-travel for the gate."
        )
    of_penstock = "costs.penstock_eur" * bool(scenario.costs.penstock_eur)
    of_penstock = "--target-life-years" if request.target_life_years else of_penstock
    if of_penstock and not scenario.plant.has_penstock:
        raise InputError(
            f"{of_penstock} is for a penstock, and a run-of-river plant has none. Leave it out, or"
            " set plant.run_of_river = false and give the wall."
        )
    if request.target_capacity_mw and scenario.gate.given:
        raise InputError(
            "--target-capacity-mw needs a governor, and [gate] bypasses it. Remove one of the two."
        )


def _selling(scenario: Scenario, request: Request) -> Scenario:
    """With a product to test that has a price, if any has."""
    costs, rules = scenario.costs, scenario.qualify.rules
    priced = costs.prices_for(rules)
    if len(priced) > 1:  # The short key would follow each tested product.
        tables = {product: price.to_table() for product, price in priced.items()}
        costs = dataclasses.replace(costs, prices=tables, reserve_eur_per_mw_h=None)
        scenario = dataclasses.replace(scenario, costs=costs)
    if not priced or rules in priced:
        return scenario
    first = next(iter(priced))
    if request.target_capacity_mw:
        raise InputError(
            f"--target-capacity-mw is for {rules}, the product of qualify.rules, and that has no"
            f" price. Set qualify.rules={first}, or give costs.prices.{rules}."
        )
    return with_keys(scenario, {"qualify.rules": first})


def _summary(evaluation: Evaluation, narrowed: bool) -> dict[str, Any]:
    request, tests, today = evaluation.request, evaluation.tests, evaluation.today
    best, own, _, swept = found = answers(evaluation, narrowed)
    gains, status, chosen, alone = best.gains, best.status, best.chosen, best.alone
    retuned = gains if gains and gains.option != TODAY else None
    runs = {BASE: today, "retune": retuned, "battery": chosen if chosen is not today else None}
    whole = {k: o for k, o in runs.items() if o and o.scope.stretches == today.scope.stretches}
    named = chosen if status == "trade-off" else (runs | {"nothing": today}).get(best.option or "")
    verdict, record_s = weighed(found), evaluation.record.signals.record_s
    alone_row = gains and design_row(evaluation, gains, tested=True)
    retunes, alone_checks = retuned and (not alone or alone.holds), check_rows(evaluation, alone)
    listed = {item.option for item in swept or evaluation.batteries}
    errors = {str(trial[0]): text for trial, text in evaluation.record.failures.items()}
    errors.pop(str(TODAY), None)  # only a step that was too long
    lags = lag_rows(
        tests.scenario, functools.partial(lag_row, best.evaluation, (named or today).option)
    )
    has_penstock, hybrid = tests.scenario.plant.has_penstock, whole.get("battery", today)
    return {
        **verdict,
        **({"blade_lag": lags} if lags else {}),
        "format_version": FORMAT_VERSION,
        "name": tests.scenario.name,
        "engine": "direct",
        "duration_s": record_s,
        "year": evaluation.year.summary(),
        "request": request.to_table(),
        "narrowed": narrowed,
        "without_battery": alone_row,
        "without_battery_checks": alone_checks,
        "recommendation": {
            "status": status,
            "design": design_row(best.evaluation, chosen, tested=True),
        },
        "checks": check_rows(evaluation, best.battery),
        "retuned": alone_row if retunes else None,
        "retuned_checks": alone_checks if retunes else [],
        "plant": plant_figures(today.totals.plant, today.totals.head_extremes[1]),
        "life": evaluation.life(whole),
        "options": option_rows(evaluation, own.status, own.chosen) if request.has_target else [],
        "reserve_obstacle": best.obstacle,
        "base": design_row(evaluation, today, tested=True),
        "designs": swept_rows(evaluation, swept or evaluation.batteries),
        "search": [
            design_row(evaluation, o) for o in evaluation.batteries if o.option not in listed
        ],
        "shortcuts": shortcuts(evaluation, named or chosen),
        "failures": [{"design": name, "error": text} for name, text in errors.items()],
        "assumptions": assumptions(today.totals, hybrid.totals, record_s) if has_penstock else [],
        "events": worst_events(today.totals) if has_penstock else [],
    }
