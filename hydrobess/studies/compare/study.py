"""A whole study, from a scenario to its results."""

import dataclasses
import functools
import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.scenario.loading import Overrides
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals, load_signals
from hydrobess.metrics.geometry import refuse_impossible_geometry
from hydrobess.metrics.plausibility import refuse_burst_wall
from hydrobess.report.blades import lag_caution
from hydrobess.results.folder import FORMAT_VERSION, SUMMARY, check_folder
from hydrobess.results.provenance import (
    cautions,
    changed_inputs,
    input_notes,
    provenance,
    variants_of,
)
from hydrobess.studies.common.blade_lag import lag_rows
from hydrobess.studies.common.cases import BASE, naming_variant, run_quickest
from hydrobess.studies.common.choices import (
    Controllers,
    choose_engine,
    with_controllers,
)
from hydrobess.studies.common.flaw_effects import with_flaw_effects
from hydrobess.studies.common.fmu_warnings import fmu_warnings
from hydrobess.studies.common.progress import progress_bar
from mpc_controller.controllers.importing import importing_once
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.splitting.splitter import Splitter

from .blade_lag import figures_at_lag
from .comparison import Comparison
from .matching import matched_cutoff, with_cutoff
from .standstill import resting_rows
from .thinning import RowKeeper
from .verdict import Verdict

if TYPE_CHECKING:
    from .results import Results

MPCS = ("mpc", "mpc-paper")
log = logging.getLogger("hydrobess")


class _Simulated(NamedTuple):
    scenario: Scenario
    summary: dict[str, Any]
    keepers: dict[str, RowKeeper]
    traces: dict[str, Any]
    resting: np.ndarray


@importing_once()
def run(
    scenario: str | os.PathLike[str] | Scenario = "paper",
    overrides: Overrides = (),
    *,
    controllers: Controllers = None,
    engine: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> "Results":
    """Compare controllers with the base case, and with ``out`` write the result folder.

    ``scenario`` and ``overrides`` are those of ``load_scenario``. ``controllers`` holds names,
    variants' labels or classes; it and ``engine`` replace the scenario's.
    """
    scenario, chosen = with_controllers(scenario, overrides, controllers)
    file = scenario.loaded_from
    if engine is not None:
        scenario = dataclasses.replace(scenario, engine=engine)
    if out is not None:
        check_folder(out, SUMMARY)
    refuse_impossible_geometry(scenario.models.plant)
    refuse_burst_wall(scenario.models.plant)
    scenario, signals = load_signals(scenario)
    signals = with_flaw_effects(scenario, signals, chosen.values())
    notes, origins = input_notes(signals), provenance(scenario, signals)
    doubts = changed_inputs(file, origins["inputs"]) + cautions(scenario, signals)
    for note in notes + doubts:
        log.warning("%s", note)
    # The MPC's matrices are small, and several threads would slow them down.
    with threadpool_limits(1, "blas"), fmu_warnings() as of_fmus:
        simulated = _study(scenario, signals, chosen, notes, progress)
        at_lag = functools.partial(figures_at_lag, simulated.scenario, signals, chosen)
        if lags := lag_rows(scenario, at_lag):
            simulated.summary["blade_lag"] = lags
        doubts += lag_caution(lags)
        simulated.summary.update(origins, cautions=doubts + of_fmus)
        del signals, at_lag  # a long record leaves memory before pandas and the report need it
        results = _results(*simulated)
    for name, figures in results.summary["runs"].items():
        for warning in figures["warnings"]:
            log.warning("%s: %s", name, warning)
    if out is not None:
        results.save(out)
    return results


def _study(
    scenario: Scenario,
    signals: Signals,
    controllers: dict[str, str | type],
    notes: list[str],
    progress: bool,
) -> _Simulated:
    runs = len(controllers) + 1
    engine_name, engine, more = choose_engine(scenario, signals.duration_s * runs)
    scenario = dataclasses.replace(scenario, engine=engine_name)
    comparison = Comparison(scenario, signals, controllers)
    if engine_name == "mosaik" and not scenario.remote.controllers:
        for name, case in comparison.cases(*signals.stretches[0]).items():
            with naming_variant(scenario, comparison.controllers[name]):
                Splitter(case.setup(), case.controller, case.options)  # fail now, not minutes later
    kinds = {name: scenario.resolve(item)[1] for name, item in controllers.items()}
    if scenario.lowpass.match_mpc and "lowpass" in kinds.values():
        mpc = next((name for name in kinds if kinds[name] in MPCS), MPCS[0])
        log.info("Matching the low-pass filter to %s takes several runs.", mpc)
        cutoff, note = matched_cutoff(scenario, signals, mpc, run_quickest, None)
        scenario, more = with_cutoff(scenario, cutoff), [*more, note]
        comparison = Comparison(scenario, signals, controllers)
    for note in more:
        log.info("%s", note)
    verdict, replay = Verdict(scenario, signals), None
    watchers: list[Callable[..., object]] = [verdict.watch]
    if scenario.measured is not None:
        from .replay import Replay  # it loads the readers, which many runs do not need

        replay = Replay(scenario, signals)
        watchers.append(lambda first_step, chunks: replay.add(first_step, chunks[BASE]))
    with progress_bar(comparison.steps * runs, f"{engine_name} engine", progress) as bar:
        figures = comparison.run(engine, bar.update, watchers)

    summary = _summary(comparison, figures, notes + more)
    summary |= verdict.keys(figures, comparison.totals)
    if replay is not None:
        summary["measured"] = replay.summary() | {"sentences": replay.sentences()}
    traces, resting = replay.traces() if replay else {}, resting_rows(scenario.models, signals)
    return _Simulated(scenario, summary, comparison.keepers, traces, resting)


def _results(
    scenario: Scenario,
    summary: dict[str, Any],
    keepers: dict[str, RowKeeper],
    traces: dict[str, Any],
    resting: np.ndarray,
) -> "Results":
    from hydrobess.results.frames import series_frame
    from hydrobess.results.run import run_of

    from .prediction import linear_prediction
    from .results import Results

    plant = scenario.models.plant
    series = {
        k: series_frame(kept.rows(resting), plant, kept.logged) for k, kept in keepers.items()
    }
    predictions = {}
    for name, kept in keepers.items():
        own, controller = run_of(scenario, summary, name)
        if controller in MPCS:
            predictions[name] = linear_prediction(own.models, kept.states(), series[name])
    results = Results(scenario, summary, series, predictions)
    results.add_measured(traces)
    return results


def _summary(comparison: Comparison, figures: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    scenario, worst = comparison.scenario, comparison.worst
    first_s, last_s = (round(step * PLANT_STEP_S, 3) for step in worst.window)
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "engine": scenario.engine,
        "duration_s": comparison.signals.record_s,
        "thinned": not comparison.whole,
        "restarts_s": [round(i * PLANT_STEP_S, 3) for i in comparison.signals.restarts],
        "worst_event": {
            "time_s": round(worst.step * PLANT_STEP_S, 3),
            "element": worst.element + 1,
            "from_s": first_s,
            "to_s": last_s,
        },
        "element_positions_m": scenario.models.plant.positions.tolist(),
        "nominal_heads_m": comparison.nominal_heads.tolist(),
        "runs": figures,
        "variants": variants_of(scenario),
        "notes": notes,
    }
