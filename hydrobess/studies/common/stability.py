"""The verdict on stability that comes before any study's answer."""

from collections.abc import Sequence
from typing import Any

from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.stability.gains import stable_settings
from cosim.stability.hunting import Hunting
from cosim.stability.modes import assess_stability
from cosim.stability.openings import openings_used
from fmus.errors import InputError
from hydrobess.report.stability_words import instability


def stability_of(
    scenario: Scenario, signals: Signals, gates: Sequence[float] = ()
) -> dict[str, Any]:
    """The keys ``stable`` and ``stability`` of a result, from the linear model.

    Without ``gates`` it checks the openings that the inputs ask for.
    It knows nothing of a user's own plant or governor, and a gate schedule has no loop.
    """
    found: dict[str, Any] = dict.fromkeys(("gates", "least_damped", "governed", "hunting"))
    found["stable_settings"] = {}
    if signals.grid is not None:
        found["closed_loop"] = True
    if signals.gate is not None or scenario.fmus.plant or scenario.fmus.governor:
        return {"stable": True, "stability": found}
    plant, gates = scenario.models.plant, gates or openings_used(scenario.models, signals)
    modes = assess_stability(plant, scenario.governor, gates, signals.grid)
    found |= {name: mode._asdict() for name, mode in modes._asdict().items()}
    found["gates"] = [gates[0], gates[-1]]
    if not modes.stable:
        found["stable_settings"] = stable_settings(plant, scenario.governor, gates, signals.grid)
    return {"stable": modes.stable, "stability": found}


def with_hunting(verdict: dict[str, Any], hunting: Hunting | None) -> dict[str, Any]:
    """The verdict, once the base case has been watched."""
    if hunting is None:
        return verdict
    return {"stable": False, "stability": verdict["stability"] | {"hunting": hunting._asdict()}}


def refuse_unstable(verdict: dict[str, Any]) -> None:
    """Raise an InputError that names stable gains, unless the plant is stable."""
    if not verdict["stable"]:
        raise InputError(instability(verdict["stability"]).replace("`", ""))
