"""A whole calibration, from a scenario with measurements to the fitted one."""

import logging
import os
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cosim.scenario.loading import Overrides, load_scenario
from cosim.scenario.schema import SOURCES, Scenario
from cosim.scenario.signals import Signals, load_signals
from fmus.errors import InputError
from hydrobess.results.provenance import changed_inputs, input_notes, provenance
from hydrobess.studies.compare.replay import QUANTITIES, Replay

from .blade_fit import fit_blades
from .blade_problem import OF_THE_SERVO
from .estimation import Estimate, by_label, correlation_length, estimate
from .problem import ReplayProblem, features_of, with_curves
from .results import COVERAGE, Calibration, Fit, FittedValue, check_target
from .unknowns import BLADES, Features

# Errors above this share of a quantity's swing, which are not noise, are a poor fit. Assumed.
POOR_FIT = 0.1
# Errors whose correlation is longer than this many samples are the model's, not noise.
NOISE_LENGTH = 3.0
log = logging.getLogger("hydrobess")


def calibrate(
    scenario: str | os.PathLike[str] | Scenario,
    overrides: Overrides = (),
    *,
    check: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Calibration:
    """Fit the plant to the record of ``[gate]`` and ``[measured]``, and with ``out`` write it.

    ``check`` is a second record with the same columns, on which the fitted plant is only tried.
    """
    scenario = load_scenario(scenario, overrides)
    scenario.refuse_closed_loop("a calibration replays what was recorded")
    scenario, notes = _to_fit(scenario)
    if out is not None:
        check_target(out)
    file = scenario.loaded_from
    scenario, signals = load_signals(scenario)
    notes += input_notes(signals)
    replay = Replay(scenario, signals)
    unseen = None if check is None else _unseen(scenario, signals, check, notes)
    with threadpool_limits(1, "blas"):
        before = replay.run(scenario).summary()
        seen = features_of(scenario, replay)
        fitted, fits = scenario, []
        if seen.blade:
            log.info("Fitting the cam and the blade servo.")
            fits.append(fit_blades(scenario, replay, notes))
            fitted = fits[-1].scenario
        elif scenario.plant.blades:
            notes.append(
                "The blades are not measured, so their cam and lag are kept, and the other values"
                " rest on them. To fit them, name their column in measured.blade."
            )
        if seen.pressure or seen.flow or seen.power:
            fits.append(_fit_the_rest(fitted, replay, seen, notes))
            fitted = fits[-1].scenario
        replay.run(fitted)
        checked = _errors(unseen.run(fitted)) if unseen else None
    values = [item for fit in fits for item in fit.values]
    warnings = _doubts(values, all(fit.converged for fit in fits))
    warnings += [text for fit in fits for text in fit.warnings] + _poor_fits(replay, "record")
    warnings += _poor_fits(unseen, "check record") if unseen else []
    about = {"before": before, "notes": notes, **provenance(fitted, signals)}
    warnings += changed_inputs(file, about["inputs"])
    calibration = Calibration(fitted, values, _errors(replay), checked, warnings, about)
    for text in notes:
        log.info("%s", text)
    for text in warnings:
        log.warning("%s", text)
    if out is not None:
        calibration.save(out)
    return calibration


def _fit_the_rest(scenario: Scenario, replay: Replay, seen: Features, notes: list[str]) -> Fit:
    """The waterway, the turbine and the pressure sensor."""
    problem, found = _fit(scenario, replay, seen, notes)
    spreads = COVERAGE * np.sqrt(np.diag(found.covariance))
    values = [
        FittedValue.of(*parts)
        for parts in zip(problem.unknowns, found.values, spreads, found.determined, strict=True)
    ]
    fitted = problem.scenario_with((item.value for item in values), {})
    if not seen.waves and fitted.plant.has_penstock:
        notes.append("The record is too slow to show the water hammer: wave speeds are not fitted.")
    if fitted.plant.turbine.unit_speed:
        notes.append("The turbine's table is kept as it is.")
    return Fit(fitted, values, [], found.converged)


def _to_fit(scenario: Scenario) -> tuple[Scenario, list[str]]:
    if scenario.measured is None:
        raise InputError(
            "There is nothing to fit to. Name a record in gate.file, and its columns in [measured]:"
            " any of inlet_pressure, flow, power and blade."
        )
    if scenario.fmus.plant is not None:
        raise InputError("Only the built-in plant can be calibrated. Remove [fmus.plant].")
    if not scenario.measured.from_s:
        return scenario, []
    note = "All rows are fitted, so measured.from_s is now 0. To leave some out, set gate.start."
    return load_scenario(scenario, {"measured.from_s": 0.0}), [note]


def _unseen(scenario: Scenario, fitted_on: Signals, file: Any, notes: list[str]) -> Replay:
    """All of the other record. It is read now, so that a fault in it does not wait for the fit."""
    table = scenario.to_table()
    keys: dict[str, Any] = {"duration_s": None}
    table.pop("grid", None)
    for name in SOURCES:
        source = getattr(scenario, name)
        if source.file == scenario.gate.file:
            keys |= {f"{name}.file": file, f"{name}.start": None, f"{name}.end": None}
        elif source.given or (name == "frequency" and scenario.grid):
            table.pop(name, None)
            usual = "nominal frequency" if name == "frequency" else "plant.gross_head_m"
            notes.append(f"The check runs at {usual}: the scenario's is the first record's.")
    other, signals = load_signals(load_scenario(Scenario.from_table(table), keys))
    if signals.records["gate"].checksum == fitted_on.records["gate"].checksum:
        notes.append("The check record is the fitted one's file, so it is no independent check.")
    return Replay(other, signals)


def _fit(
    scenario: Scenario, replay: Replay, seen: Features, notes: list[str]
) -> tuple[ReplayProblem, Estimate]:
    """An analytic turbine gets curves only where they follow the record far better."""
    problem, found = _estimated(ReplayProblem(scenario, replay, seen, seen.off_grid), {})
    names = list(problem.traces)
    off = [
        i
        for i, errors in enumerate(found.errors)
        if names[i] != "inlet_pressure"
        and correlation_length(errors) > NOISE_LENGTH
        and _rms(errors) > 10 * problem.floors[i]
    ]
    if off and not scenario.plant.turbine.gate:
        start = by_label(problem.unknowns, found.values)
        shaping = ("plant.turbine.no_load_flow", f"{BLADES}.flat_flow")
        analytic = load_scenario(scenario, {key: start[key] for key in shaping if key in start})
        curved = _estimated(ReplayProblem(with_curves(analytic), replay, seen, problem.tied), start)
        if any(_rms(curved[1].errors[i]) < 0.8 * _rms(found.errors[i]) for i in off):
            notes.append("The analytic turbine does not follow the record, so it now has curves.")
            problem, found = curved
    if problem.tied:
        free = ReplayProblem(problem.scenario, replay, seen, False)
        return _estimated(free, by_label(problem.unknowns, found.values))
    return problem, found


def _estimated(problem: ReplayProblem, start: dict[str, float]) -> tuple[ReplayProblem, Estimate]:
    how = ", with the unit kept on the grid" * problem.tied
    log.info("Fitting %d values%s:", len(problem.unknowns), how)

    def tell(errors: list[np.ndarray]) -> None:
        pairs = zip(errors, problem.traces, strict=True)
        sizes = (f"{_rms(part):.3g} {QUANTITIES[name].unit}" for part, name in pairs)
        log.info("  off by %s RMS", ", ".join(sizes))

    found = estimate(problem, problem.unknowns, start, tell)
    if found is None:
        raise InputError(
            "With its values inside their physical bounds, this plant cannot follow the record's"
            " gate. Check its geometry and levels with `hydrobess run`."
        )
    return problem, found


def _errors(replay: Replay) -> dict[str, Any]:
    return replay.summary() | {"sentences": replay.sentences()}


def _doubts(values: list[FittedValue], converged: bool) -> list[str]:
    warnings = []
    open_ones = [item.name for item in values if not item.determined]
    if open_ones := [name for name in open_ones if not name.startswith(OF_THE_SERVO)]:
        warnings.append(
            f"The record cannot determine {'; '.join(open_ones)}. These values and their"
            " uncertainties rest on what is usual. Some can stand in for each other, as friction,"
            " local losses and velocity head do, and then only their sum is measured."
        )
    warnings += [
        f"{item.name} ends at its physical bound, {item.value:g}. Check the plant's geometry and"
        " ratings, and the record's units."
        for item in values
        if item.at_bound
    ]
    if not converged:
        warnings.append("The fit had not settled when it stopped. Calibrate the result once more.")
    return warnings


def _poor_fits(replay: Replay, record: str) -> list[str]:
    warnings = []
    for name, trace in replay.compared().items():
        errors, (label, unit) = trace.simulated - trace.measured, QUANTITIES[name][:2]
        swing = float(np.ptp(trace.measured))
        if _rms(errors) > POOR_FIT * swing > 0 and correlation_length(errors) > NOISE_LENGTH:
            warnings.append(
                f"The fitted plant does not follow the {record}'s {label.lower()}: it is off by"
                f" {_rms(errors):.3g} {unit} RMS, over a swing of {swing:.3g} {unit}. Do not rely"
                " on the values. Check the columns, the geometry and that day's levels."
            )
    return warnings


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
