"""Takes a sizing study through its steps, and gathers the content of sizing.json."""

import dataclasses
import logging
from pathlib import Path
from typing import Any

from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals, load_signals
from fmus.errors import InputError
from hydrobess.metrics.plausibility import plant_figures, refuse_burst_wall
from hydrobess.results.folder import FORMAT_VERSION
from hydrobess.results.provenance import cautions, input_notes, provenance
from hydrobess.results.sizing import BANDED
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.choices import Controllers, needs_mosaik, with_controllers
from hydrobess.studies.common.flaw_effects import with_flaw_effects
from hydrobess.studies.common.progress import StudyProgress
from hydrobess.studies.common.stability import refuse_unstable, stability_of, with_hunting
from hydrobess.studies.life.study import whole_life

from . import conditions
from .cache import Cache
from .checks import check_rows
from .designs import Request, with_keys
from .events import worst_events
from .fitting import Search, first_biases
from .levers import INSTALLABLE
from .reserve import Reserve, for_target
from .rows import design_row, option_rows, row_with_capacity, swept_rows
from .runner import Runner
from .scopes import choose_scopes, shortcuts
from .search import tried_as_given
from .sensitivity import assumptions
from .steps import expected_work, take_steps
from .sweep import Outcome, Sweep
from .verdict import verdict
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
    narrowed = bool(controllers or request.head_limits_m)
    if not narrowed:
        names = dict.fromkeys([*INSTALLABLE, *scenario.controllers])
        scenario = dataclasses.replace(scenario, controllers=tuple(names))
        scenario = with_keys(scenario, {"lowpass.match_mpc": False})  # Its cut-off is searched.
    scenario, chosen = with_controllers(scenario, (), controllers or ("mpc" if narrowed else None))
    _refuse_impossible(scenario, chosen, request)
    scenario, signals = load_signals(dataclasses.replace(scenario, engine="direct", variants={}))
    stability = stability_of(scenario, signals)
    refuse_unstable(stability)
    scenario = for_target(scenario, request.target_capacity_mw)
    runnable = [item for item in chosen.values() if item not in BANDED]  # those lack their ratings
    signals = with_flaw_effects(scenario, signals, runnable[:1])
    loads, doubts = _stable_loads(scenario, signals)
    remarks = {"notes": input_notes(signals), "cautions": cautions(scenario, signals) + doubts}
    for note in remarks["notes"] + remarks["cautions"]:
        log.warning("%s", note)
    work = expected_work(signals.duration_s, chosen, request, narrowed, scenario.mpc.guard)
    with StudyProgress(work, progress) as bar:
        sweep = Sweep(scenario, chosen, Runner(signals, workers, Cache(cache_folder), bar))
        bar.begin("the plant alone")
        scopes, reserve = choose_scopes(sweep), Reserve(sweep, request.target_capacity_mw)
        refuse_unstable(with_hunting(stability, sweep.hunting(sweep.base(scopes.whole).trial)))
        biases = first_biases(request, signals.duration_s)
        equipment = conditions.equipment(scenario)
        search = Search(sweep, request, scopes, loads, equipment, reserve, biases)
        summary = _summary(search, narrowed, stability["stability"]["gates"])
    simulated, reused = summary["cases"].values()
    if reused:
        log.info("%d finished cases were reused, and %d simulated.", reused, simulated)
    return scenario, summary | stability | provenance(scenario, signals) | remarks


def _refuse_impossible(scenario: Scenario, chosen: dict[str, Any], request: Request) -> None:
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
    if request.target_capacity_mw and scenario.gate.given:
        raise InputError(
            "--target-capacity-mw needs a governor, and [gate] bypasses it. Remove one of the two."
        )


def _stable_loads(
    scenario: Scenario, signals: Signals
) -> tuple[dict[str, conditions.Condition], list[str]]:
    """The other loads at which a design can be judged, and a caution for each of the rest."""
    loads, doubts = {}, []
    for name, condition in conditions.loads(scenario).items():
        if stability_of(with_keys(scenario, dict(condition.plant)), signals)["stable"]:
            loads[name] = condition
        else:
            gate = condition.plant[0][1]
            doubts.append(
                f"From a gate opening of {gate:g}, plant and governor oscillate by themselves, so"
                f" no design was checked there. `hydrobess run --set plant.initial_gate={gate:g}`"
                " names stable gains."
            )
    return loads, doubts


def _summary(search: Search, narrowed: bool, gates: list[float] | None) -> dict[str, Any]:
    sweep, request, runner = search.sweep, search.request, search.sweep.runner
    base = sweep.base(search.scopes.whole)
    limited = _life(sweep, {BASE: base})["penstock_limited"]
    swept, candidates, choice, retuned = take_steps(search, narrowed, gates, limited)
    chosen, listed = choice.outcome, {item.design for item in swept}
    sweep.progress.begin("the last checks")
    checked = choice.status.endswith("confirmed")
    whole = base if chosen.trial.scope.sampled else chosen
    runs = {BASE: base, "retune": retuned, "battery": whole if whole is not base else None}
    summary = {
        "format_version": FORMAT_VERSION,
        "name": sweep.scenario.name,
        "engine": "direct",
        "duration_s": sweep.signals.duration_s,
        "request": request.to_table(),
        "recommendation": {"status": choice.status, "design": row_with_capacity(search, chosen)},
        "checks": check_rows(search, chosen) if checked else [],
        "retuned": retuned and row_with_capacity(search, retuned),
        "retuned_checks": check_rows(search, retuned) if retuned and request.has_target else [],
        "plant": plant_figures(base.totals.plant, base.totals.head_extremes[1]),
        "life": _life(sweep, {name: item for name, item in runs.items() if item}),
        "options": option_rows(search, choice, candidates) if request.has_target else [],
        "reserve_obstacle": search.reserve.obstacle,
        "base": row_with_capacity(search, base),
        "designs": swept_rows(swept),
        "search": [design_row(o) for o in tried_as_given(search) if o.design not in listed],
        "shortcuts": shortcuts(sweep, search.scopes, whole),
        "failures": _failures(sweep),
        "assumptions": assumptions(base, whole, sweep.signals.duration_s),
        "events": worst_events(base.totals),
        "cases": {"simulated": len(runner.simulated), "reused": len(runner.reused)},
    }
    return {"verdict": verdict(sweep.scenario, request, summary)} | summary


def _life(sweep: Sweep, runs: dict[str, Outcome]) -> dict[str, Any]:
    damage = {name: item.figures["damage"] for name, item in runs.items()}
    scenario = sweep.scenario
    return whole_life(scenario.models, scenario.life, damage, sweep.signals.duration_s)


def _failures(sweep: Sweep) -> list[dict[str, str]]:
    errors = {str(trial.design): text for trial, text in sweep.failures.items()}
    errors.pop(str(sweep.base_design), None)  # only a step that was too long
    return [{"design": design, "error": text} for design, text in errors.items()]
