"""Screens the plant, alone and with its battery, against the tests of a reserve product."""

import functools
import itertools
import logging
import os
from typing import Any

from cosim.scenario.loading import Overrides, load_scenario
from cosim.scenario.qualification import CONTINENTAL
from cosim.scenario.schema import Scenario
from hydrobess.metrics.geometry import refuse_impossible_geometry
from hydrobess.metrics.plausibility import plant_cautions
from hydrobess.report.blades import lag_caution
from hydrobess.results.provenance import changed_inputs, provenance
from hydrobess.results.screening import OperatingPoint, Screening
from hydrobess.studies.common.blade_lag import lag_rows, with_lag
from hydrobess.studies.common.cases import BASE, naming_variant
from hydrobess.studies.common.choices import check_names, needs_mosaik
from hydrobess.studies.reserves.capacity import changed, judge, loads_of
from mpc_controller.controllers.importing import importing_once
from mpc_controller.controllers.loading import BUILT_IN
from mpc_controller.schedule import PLANT_STEP_S

from .battery import least_battery
from .tuning import governor_for, tune_governor

# Where the scenario names no controller, a battery is sized with this one.
PLAIN_CONTROLLER = "lowpass"


@importing_once()
def qualify(
    scenario: str | os.PathLike[str] | Scenario = "paper",
    overrides: Overrides = (),
    *,
    tune: bool = False,
    target_capacity_mw: float | None = None,
) -> Screening:
    """Put the plant alone, and the hybrid with each controller, through ``qualify.rules``.

    The tests replace the scenario's own input signals. ``tune`` also searches the gains that pass
    the most. ``target_capacity_mw`` searches the governor that passes that much alone, and the
    least battery that passes it under today's governor.
    """
    scenario = load_scenario(scenario, overrides)
    scenario.refuse_closed_loop("the reserve tests prescribe the frequency")
    controllers = dict.fromkeys((BASE, *scenario.controllers))
    check_names(scenario, controllers)
    refuse_impossible_geometry(scenario.models.plant)
    log, inputs = logging.getLogger("hydrobess"), provenance(scenario)["inputs"]
    if (table := needs_mosaik(scenario)) and scenario.qualify.rules != CONTINENTAL:
        log.warning(
            "%s needs the mosaik engine, where the Nordic tests take about half an hour for each"
            " controller and operating point.",
            table,
        )
    batteries = []
    if target_capacity_mw is not None:
        for name in list(controllers)[1:] or [PLAIN_CONTROLLER]:
            log.info("Searching for the least battery with %s.", name)
            with naming_variant(scenario, name):
                batteries.append(least_battery(scenario, name, target_capacity_mw))
    tuning = retuning = None
    has_gains = scenario.retuning.allowed and not needs_mosaik(scenario)
    if target_capacity_mw and has_gains and any(item.power_mw != 0 for item in batteries):
        log.info("Searching for a governor that needs no battery.")
        retuning = governor_for(scenario, target_capacity_mw)
    if tune:
        log.info("Searching for the governor's gains.")
        tuning = tune_governor(scenario)
    droops = dict.fromkeys((scenario.governor.droop, *scenario.qualify.droops))
    points: list[OperatingPoint] = []
    responses = {}
    for droop, gate in itertools.product(droops, loads_of(scenario)):
        point = changed(scenario, plant={"initial_gate": gate}, governor={"droop": droop})
        judged = {}
        for name in controllers:
            with naming_variant(scenario, name):
                judged[name] = judge(point, name)
        if not points:
            responses = {name: steps for name, (_, steps) in judged.items() if steps}
        points.append(OperatingPoint(gate, droop, {name: both[0] for name, both in judged.items()}))
    for search in filter(None, (tuning, retuning)):  # only a search reads the record
        inputs = (search.inputs or {}) | inputs
    cautions = changed_inputs(scenario.loaded_from, inputs) + plant_cautions(scenario.models.plant)
    lags = lag_rows(scenario, functools.partial(_capacities_at_lag, scenario))
    cautions += lag_caution(lags)
    for caution in cautions:
        log.warning("%s", caution)
    return Screening(
        scenario,
        responses,
        tuple(points),
        tuning,
        tuple(batteries),
        retuning,
        tuple(cautions),
        tuple(lags),
    )


def _capacities_at_lag(scenario: Scenario, lag_s: float) -> dict[str, Any]:
    """Of the plant alone, and of the last built-in hybrid that covers the turbine's lag."""
    there = with_lag(scenario, lag_s)
    found: dict[str, Any] = {"capacity_mw": judge(there, BASE, PLANT_STEP_S)[0].capacity_mw}
    for name in scenario.controllers[::-1]:
        own, kind = scenario.resolve(name)
        if name != BASE and kind in BUILT_IN and own.service.follows_droop:
            capacity_mw = judge(there, name, PLANT_STEP_S)[0].capacity_mw
            return found | {"option": name, "hybrid_capacity_mw": capacity_mw}
    return found
