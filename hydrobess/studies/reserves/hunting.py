"""Whether plant and governor oscillate by themselves where the tests hold them."""

from typing import Any

import numpy as np

from cosim.scenario.schema import Scenario
from cosim.stability.gains import stable_settings
from cosim.stability.hunting import Hunting, HuntingDetector
from cosim.stability.modes import assess_stability
from cosim.stability.openings import openings_between
from hydrobess.report.stability_words import instability
from hydrobess.results.verdict import Trace

from .products import LOG_PERIOD_S

CONSEQUENCE = "No reserve passes until that is mended."


def predicted_hunting(scenario: Scenario, low: float, high: float, mend: bool) -> str | None:
    """From the linear model between two openings. ``mend`` also looks for stable gains."""
    if scenario.fmus.plant or scenario.fmus.governor:
        return None
    plant, gates = scenario.models.plant, openings_between(low, high)
    modes = assess_stability(plant, scenario.governor, gates)
    if modes.stable:
        return None
    return _words(
        least_damped=modes.least_damped._asdict(),
        gates=[gates[0], gates[-1]],
        stable_settings=stable_settings(plant, scenario.governor, gates) if mend else {},
    )


def damping(scenario: Scenario, low: float, high: float) -> float:
    """The least damping ratio of the governor's modes between two openings."""
    modes = assess_stability(scenario.models.plant, scenario.governor, openings_between(low, high))
    return modes.governed.damping_ratio


def hunting_in(scenario: Scenario, traces: dict[str, Trace]) -> str | None:
    """From the gate's course in the steps and ramps, which also covers a user's own FMUs."""
    full_hz = scenario.plant.nominal_frequency_hz * scenario.governor.droop
    found = (
        _hunting(trace, full_hz, scenario.plant.backlash)
        for name, trace in traces.items()
        if name != "sines"
    )
    hunting = next(filter(None, found), None)
    return _words(hunting=hunting._asdict()) if hunting else None


def _hunting(trace: Trace, full_hz: float, backlash: float) -> Hunting | None:
    detector = HuntingDetector(
        lambda at: np.interp(at, trace.time_s, trace.frequency_hz / full_hz), backlash
    )
    every = round(LOG_PERIOD_S / trace.time_s[1])
    detector.add_samples(trace.time_s[::every], trace.gate[::every])
    return detector.result()


def _words(**found: Any) -> str:
    nothing: dict[str, Any] = {"least_damped": None, "hunting": None, "stable_settings": {}}
    return instability(nothing | found, CONSEQUENCE)
