"""Asks the search for the governor that passes a capacity, or the most that it can."""

import contextlib
import dataclasses
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

from cosim.scenario.schema import Scenario
from cosim.scenario.signals import load_signals
from fmus.errors import InputError
from hydrobess.results.provenance import input_notes, provenance
from hydrobess.results.screening import Alternative, Tuning
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.progress import StudyProgress
from hydrobess.studies.reserves.capacity import (
    NO_RESPONSE,
    as_tested,
    changed,
    loads_of,
    reserve_capacity,
)
from hydrobess.studies.reserves.operating_range import moves
from hydrobess.studies.size.cache import Cache
from hydrobess.studies.size.conditions import AS_GIVEN, MARGIN, loads
from hydrobess.studies.size.evaluation import Evaluation
from hydrobess.studies.size.gains import gentlest_governor, strongest_governor
from hydrobess.studies.size.governors import EXAMPLE, Governors
from hydrobess.studies.size.options import TODAY, Option
from hydrobess.studies.size.pieces import Scope
from hydrobess.studies.size.record import Record
from hydrobess.studies.size.request import Request
from hydrobess.studies.size.reserve_tests import Tests
from hydrobess.studies.size.runner import Runner
from hydrobess.studies.size.scopes import choose_scopes
from hydrobess.studies.size.workers import InlineWorkers
from mpc_controller.schedule import PLANT_STEP_S

# The most capacity is searched up to this share of the droop line.
MOST_SHARE = 0.992
# Beside the best, the gentlest gains are shown that keep each of these shares of its capacity.
KEPT_SHARES = (0.97, 0.9, 0.75, 0.5)
LONGEST_RECORD_S = 6 * 3600.0


def governor_for(scenario: Scenario, capacity_mw: float) -> Tuning:
    """Today's governor, and the gentlest that passes a capacity alone, or else comes nearest."""
    tests = Tests(scenario, {}, loads(scenario, loads_of(scenario)), capacity_mw)
    with contextlib.ExitStack() as stack:
        try:
            on_record = stack.enter_context(_evaluation(tests))
        except InputError as error:  # The tests themselves need no record.
            logging.getLogger("hydrobess").warning("The gains' wear is not known. %s", error)
            on_record = None
        wear = on_record.gentleness if on_record else None
        governors = _governors(tests, on_record)
        found, label = gentlest_governor(governors, wear), "gentlest"
        if not tests.passes(found, tests.loads):
            strongest = strongest_governor(governors, found)
            found, label = max(strongest, TODAY, key=tests.sold_mw), "nearest"
        return _tuning(tests, on_record, {found: label})


def tune_governor(scenario: Scenario) -> Tuning:
    """The gains that pass the most at the scenario's droop, and gentler ones."""
    if scenario.fmus.governor or scenario.fmus.plant:
        raise InputError(
            "Tuning needs the built-in plant and governor. Remove [fmus], and describe them in"
            " [plant] and [governor]."
        )
    droop = scenario.governor.droop
    scenario = changed(scenario, retuning={"droop_min": droop, "droop_max": droop})
    tests = Tests(scenario, {}, loads(scenario, loads_of(scenario)), None)
    lines = (as_tested(tests.scenario_of(TODAY, at)).models for at in tests.loads)
    ways = (way for line in lines for way in moves(line, scenario.qualify).values())
    line_mw = max(min(way.response_mw for way in ways), NO_RESPONSE)
    largest_mw = tests.verdict(TODAY, AS_GIVEN).largest_mw
    tests.target_mw = line_mw = min(MOST_SHARE * line_mw, largest_mw / MARGIN)
    with _evaluation(tests) as on_record:
        best = gentlest_governor(governors := _governors(tests, on_record))
        if not tests.passes(best, tests.loads):
            best = strongest_governor(governors, best)
        best = max(best, TODAY, key=tests.sold_mw)
        labels = {best: "best" if (most := tests.sold_mw(best)) else "nearest"}
        for kept in KEPT_SHARES if most else ():
            labels.setdefault(gentlest_governor(governors.asking(kept * most)), "gentler")
        labels.setdefault(governors.shaped(*EXAMPLE, droop), "example")
        return _tuning(tests, on_record, labels)


def _governors(tests: Tests, on_record: Evaluation | None) -> Governors:
    return Governors(tests, on_record.follows) if on_record else Governors(tests)


def _tuning(tests: Tests, on_record: Evaluation | None, labels: dict[Option, str]) -> Tuning:
    scenario, alternatives = tests.scenario, []
    hybrids = [name for name in scenario.controllers if name != BASE]
    hybrid = hybrids[0] if hybrids and scenario.service.follows_droop else None
    for option, label in [(TODAY, "present"), *labels.items()]:
        worst = tests.hardest(option)
        retuned = dataclasses.replace(scenario, governor=tests.scenario_of(option).governor)
        run = None
        if on_record and not worst.instability:
            run = on_record.record.outcome(option, on_record.scopes.whole)
        alternatives.append(
            Alternative(
                label,
                retuned.governor.proportional_gain,
                retuned.governor.integral_gain_per_s,
                capacity_mw=worst.capacity_mw,
                limited_by=worst.limited_by,
                stability_margin=worst.value("stability_margin"),
                hybrid_capacity_mw=reserve_capacity(retuned, hybrid) if hybrid else None,
                gate_travel=run.figures["gate_travel"] if run else None,
                damage=max(run.figures["damage"]) if run and scenario.plant.has_penstock else None,
                droop=retuned.governor.droop,
            )
        )
    tried = len({key[0] for key in tests.verdicts})
    duration_s = on_record.scopes.whole.duration_s if on_record else 0.0
    inputs = provenance(scenario, on_record.record.signals)["inputs"] if on_record else None
    return Tuning(alternatives, tried, duration_s, hybrid, inputs)


@contextlib.contextmanager
def _evaluation(tests: Tests) -> Iterator[Evaluation | None]:
    """On the scenario's inputs, if it has any; without ``duration_s``, on their first hours."""
    scenario = tests.scenario
    driven = scenario.grid or scenario.frequency.given or scenario.setpoint.given
    if scenario.gate.given or not driven:
        yield None
        return
    loaded, signals = load_signals(scenario)
    if loaded.plant != scenario.plant:
        raise InputError("The record is from a 60 Hz grid. Set plant.nominal_frequency_hz to 60.")
    for note in input_notes(signals):
        logging.getLogger("hydrobess").warning("%s", note)
    whole = Scope(PLANT_STEP_S, signals.stretches)
    first = whole.within(signals.stretches[0][0], scenario.duration_s or LONGEST_RECORD_S)
    signals = dataclasses.replace(signals, stretches=first.stretches)
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(InlineWorkers(), Cache(Path(folder)), StudyProgress({}, False))
        record = Record(scenario, signals, {}, runner)
        yield Evaluation(Request(), tests, record, choose_scopes(record))
