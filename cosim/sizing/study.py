"""A whole sizing study, from a scenario to its results."""

import dataclasses
import logging
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cosim.results.folder import FORMAT_VERSION, SIZING, check_folder
from cosim.results.provenance import cautions, input_notes, provenance
from cosim.results.sizing import Sizing
from cosim.scenario.loading import Overrides
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import load_signals
from cosim.study.choices import Controllers, needs_mosaik, with_controllers
from fmus.errors import InputError, SimulationError

from .cache import Cache
from .designs import Request, swept_designs, useful_limits
from .events import worst_events
from .search import choose, front
from .sensitivity import assumptions
from .sweep import Outcome, Sweep
from .workers import open_workers

log = logging.getLogger("hydrobess")


def size(
    scenario: str | os.PathLike[str] | Scenario = "paper",
    overrides: Overrides = (),
    *,
    controllers: Controllers = None,
    head_limits_m: Sequence[float] = (),
    battery_mw: Sequence[float] = (),
    battery_kwh: Sequence[float] = (),
    target_rdi: float | None = None,
    target_life_years: float | None = None,
    service_tolerance: float = 0.01,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Sizing:
    """Sweep designs on the direct engine, and recommend one. The controller is ``mpc`` by default.

    With ``out`` the result folder is written, and finished cases are kept in it for a restart.
    """
    values: Any = (head_limits_m, battery_mw, battery_kwh, target_rdi, target_life_years)
    request = dataclasses.replace(Request(*values), service_tolerance=service_tolerance)
    scenario, chosen = with_controllers(scenario, overrides, controllers or "mpc")
    if not chosen:
        raise InputError("none is the base case and has no battery. Name another --controller.")
    if table := needs_mosaik(scenario):
        raise InputError(f"Sizing runs on the direct engine, which cannot use {table}. Remove it.")
    if scenario.lowpass.match_mpc and "lowpass" in chosen:
        raise InputError("Sizing needs a fixed lowpass.cutoff_hz. Set lowpass.match_mpc=false.")
    if out is not None:
        check_folder(out, SIZING)
    with tempfile.TemporaryDirectory() as spare, open_workers(workers, scheduler) as pool:
        scenario, signals = load_signals(dataclasses.replace(scenario, engine="direct"))
        notes = input_notes(signals)
        for note in notes + cautions(scenario, signals):
            log.warning("%s", note)
        cache = Cache(Path(out or spare) / "cache")
        sweep = Sweep(scenario, signals, chosen, pool, cache, progress)
        summary = _summary(sweep, request) | provenance(scenario, signals)
        summary |= {"notes": notes, "cautions": cautions(scenario, signals)}
    if sweep.reused:
        log.info("%d finished cases were reused, and %d simulated.", sweep.reused, sweep.simulated)
    sizing = Sizing(scenario, summary)
    for warning in sizing.warnings:
        log.warning("%s", warning)
    if out is not None:
        sizing.save(out)
    return sizing


def _summary(sweep: Sweep, request: Request) -> dict[str, Any]:
    limits: Sequence[float] = request.head_limits_m
    if not limits:
        sweep.evaluate([], "base case")
        limits = useful_limits(sweep.base.figures)
    designs = swept_designs(sweep.scenario, request, sweep.controllers, limits)
    swept = sweep.evaluate(designs, f"{len(designs)} designs")
    if designs and not swept:
        raise SimulationError(f"Every design failed. {designs[0]}: {sweep.failures[designs[0]]}")
    status, chosen = choose(sweep, request, swept)
    on_front = [item.design for item in front(swept)]
    searched = [item for key, item in sweep.outcomes.items() if key not in designs][1:]
    return {
        "format_version": FORMAT_VERSION,
        "name": sweep.scenario.name,
        "engine": "direct",
        "duration_s": sweep.signals.duration_s,
        "request": request.to_table(),
        "recommendation": {"status": status, "design": _row(chosen)},
        "base": _row(sweep.base),
        "designs": [_row(item) | {"on_front": item.design in on_front} for item in swept],
        "search": [_row(item) for item in searched],
        "failures": [{"design": str(key), "error": text} for key, text in sweep.failures.items()],
        "assumptions": assumptions(sweep, chosen),
        "events": worst_events(sweep.base_totals),
        "cases": {"simulated": sweep.simulated, "reused": sweep.reused},
    }


def _row(outcome: Outcome) -> dict[str, Any]:
    design, figures = outcome.design, outcome.figures
    return {
        "controller": design.controller,
        "head_limit_m": None,
        "battery_rating_mw": design.power_mw,
        "battery_rating_kwh": design.energy_kwh,
        "worst_damage": max(figures["damage"]),
        "highest_element_rdi": max(ratio or 0.0 for ratio in figures["rdi_by_element"]),
        "life_extension": 1 / figures["rdi"] if figures["rdi"] else None,
    } | figures
