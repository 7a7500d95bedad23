"""Where nobody has given the lag of a Kaplan's blades, each study tries the published range."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cosim.scenario.schema import Scenario
from fmus.plant.blade_parameters import ASSUMED_LAG_S, PUBLISHED_LAGS_S

from .choices import needs_mosaik


def lag_rows(
    scenario: Scenario, figures: Callable[[float], dict[str, Any]]
) -> list[dict[str, Any]]:
    """The key ``blade_lag``: the figures at each lag. Empty where none is assumed.

    With a user's FMUs or remote controllers nothing is run again, so the rows have no figures.
    """
    blades = scenario.plant.blades
    if not blades or blades.time_s or blades.fixed:
        return []
    lags = sorted((*PUBLISHED_LAGS_S, ASSUMED_LAG_S))
    return [{"time_s": lag} | ({} if needs_mosaik(scenario) else figures(lag)) for lag in lags]


def with_lag(scenario: Scenario, lag_s: float) -> Scenario:
    """The scenario with this lag of its blades."""
    plant = scenario.plant
    assert plant.blades
    turbine = replace(plant.turbine, blades=replace(plant.blades, time_s=lag_s))
    return replace(scenario, plant=replace(plant, turbine=turbine))
