"""A comparison's figures at another lag of the blades."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from cosim.engines.direct import run_direct
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.stability.openings import openings_between
from hydrobess.studies.common.blade_lag import with_lag
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.stability import stability_of
from mpc_controller.controllers.loading import BUILT_IN
from mpc_controller.schedule import PLANT_STEP_S

from .comparison import Comparison

LONGEST_S = 7200.0


def figures_at_lag(
    scenario: Scenario, signals: Signals, controllers: Mapping[str, str | type], lag_s: float
) -> dict[str, Any]:
    """On the start of the longest stretch, with the last built-in controller.

    A user's own controller is not run again. An unstable plant has no figures.
    """
    scenario = with_lag(scenario, lag_s)
    gates = openings_between(*[scenario.plant.initial_gate] * 2) if signals.grid else ()
    if not stability_of(scenario, signals, gates)["stable"]:
        return {"stable": False}
    first, steps = max(signals.stretches, key=lambda stretch: stretch[1])
    steps = min(steps, round(LONGEST_S / PLANT_STEP_S))
    idle = () if scenario.plant.has_penstock else ("mpc", "mpc-paper")
    kinds = {name: scenario.resolve(item)[1] for name, item in controllers.items()}
    names = [name for name, kind in kinds.items() if kind in BUILT_IN and kind not in idle][-1:]
    start = dataclasses.replace(signals, stretches=((first, steps),))
    chosen = {name: controllers[name] for name in names}
    runs = Comparison(scenario, start, chosen).run(run_direct)
    found = {"duration_s": steps * PLANT_STEP_S, "blade_travel": runs[BASE]["blade_travel"]}
    for name in names:
        found |= {key: runs[name][key] for key in ("blade_travel_ratio", "battery_peak_mw")}
        found["option"] = name
    return found
