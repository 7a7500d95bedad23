"""What a report says of the plant itself: its title, and the figures to check at a glance."""

import dataclasses
from pathlib import Path
from typing import Any

from cosim.scenario.loading import bundled_names, load_scenario
from cosim.scenario.schema import Scenario

from .blades import is_river
from .formats import Table, number, percent
from .life import penstock_life


def heading(scenario: Scenario) -> tuple[str, str]:
    """Title and description. A bundled scenario's do not fit a user's plant or record."""
    title, description, plant = scenario.name, scenario.description, scenario.plant
    own_plant = True
    if title in bundled_names():
        bundled = load_scenario(title)
        free = ("initial_gate", "nominal_frequency_hz", "elements", "pipe_damping", "breaker")
        kept: dict[str, Any] = {key: getattr(plant, key) for key in free}
        own_plant = plant != dataclasses.replace(bundled.plant, **kept)
        if own_plant and description == bundled.description:
            description = ""
    elif title != Scenario().name:
        return title, description
    rated = f"{plant.rated_power_mw:g} MW plant at {plant.rated_head_m:g} m"
    if file := scenario.frequency.file or scenario.setpoint.file or scenario.gate.file:
        return f"{Path(file).name} on a {rated}", description
    return rated if own_plant else title, description


def glance_table(summary: dict[str, Any]) -> Table | None:
    """None for a stored result that lacks these figures."""
    if "plant" not in summary:
        return None
    plant, stability = summary["plant"], summary["stability"]
    rows = [
        ["Water starting time", f"{number(plant['water_starting_time_s'])} s", "0.5 to 4 s"],
        ["Reflection time 2L/a", f"{number(plant['reflection_time_s'])} s", "From your drawings"],
        [
            "Specific speed n√Q/H^¾",
            f"{number(plant['specific_speed'])}: {plant['suggested_turbine'].title()}",
            "Your kind of turbine",
        ],
    ]
    if not is_river(summary):
        rows += [
            [
                "Static hoop stress",
                f"{number(plant['static_stress_mpa'])} MPa",
                "Under half the yield",
            ],
            ["Peak hoop stress", f"{number(plant['peak_stress_mpa'])} MPa", "Well under the yield"],
        ]
    if life := penstock_life(summary):
        stress = number(life["rejection"]["peak_stress_mpa"])
        rows.append(["Peak in a load rejection", f"{stress} MPa", "Well under the yield"])
    for key, name, usual in (
        ("least_damped", "Least damping", "Above zero; waves in a tunnel have little"),
        ("governed", "Least damping of the governor's modes", "Above 10 %"),
    ):
        if mode := stability[key]:
            swing = f", period {number(mode['period_s'], 2)} s" if mode["period_s"] else ""
            value = f"{percent(mode['damping_ratio'])} at gate {mode['gate']:.2f}{swing}"
            rows.append([name, value, usual])
    return Table(["Figure", "This plant", "Expect"], rows)
