"""The least battery with which the hybrid passes a given capacity."""

import math
from collections.abc import Callable

from cosim.scenario.schema import Scenario
from fmus.errors import InputError
from hydrobess.results.screening import QualifyingBattery
from hydrobess.results.verdict import BY_DROOP, Verdict

from .capacity import changed, hardest_verdict
from .products import ENDURANCE_S

# The search starts from a battery that gives the plant's rated power for this many hours.
AMPLE_HOURS = 2.0
# It ends when a rating that passes is within this share of one that fails.
PRECISION = 0.02
SMALLEST_SHARE = 1e-4


def serving(scenario: Scenario) -> Scenario:
    """The scenario with the droop service. Without it a hybrid only copies the plant alone."""
    return changed(scenario, service={"reference": "droop"})


def least_battery(scenario: Scenario, controller: str, capacity_mw: float) -> QualifyingBattery:
    """The least power that passes at every load, and the least energy that goes with it.

    The Continental step is held for 15 minutes, as the Nordic endurance test is. The battery's
    other keys, such as its losses and its first charge, stay as they are.
    """
    if not 0 < capacity_mw < math.inf:
        raise InputError(f"The capacity to qualify for must be above 0 MW, not {capacity_mw:g}.")
    scenario, kind = scenario.resolve(controller)  # the search replaces a variant's ratings too
    hold_s = max(scenario.qualify.hold_s, ENDURANCE_S)
    scenario = changed(serving(scenario), qualify={"hold_s": hold_s})
    if hardest_verdict(scenario).passes(capacity_mw):
        return QualifyingBattery(controller, capacity_mw, 0.0, 0.0)

    def verdict(power_mw: float, energy_kwh: float) -> Verdict:
        ratings = {"power_mw": power_mw, "energy_kwh": energy_kwh}
        return hardest_verdict(changed(scenario, battery=ratings), kind)

    ample_mw = scenario.plant.rated_power_mw
    ample_kwh = 1e3 * AMPLE_HOURS * ample_mw
    ample = verdict(ample_mw, ample_kwh)
    if not ample.passes(capacity_mw):
        reason = _reason(scenario, ample, capacity_mw)
        return QualifyingBattery(controller, capacity_mw, None, None, reason)
    power_mw = _least(
        lambda mw: verdict(mw, ample_kwh).passes(capacity_mw), ample.battery_peak_mw, ample_mw
    )
    used_kwh = verdict(power_mw, ample_kwh).battery_energy_kwh
    energy_kwh = _least(lambda kwh: verdict(power_mw, kwh).passes(capacity_mw), used_kwh, ample_kwh)
    return QualifyingBattery(controller, capacity_mw, power_mw, energy_kwh)


def _least(passes: Callable[[float], bool], guess: float, ample: float) -> float:
    """Bisect for the least rating that passes. Each is tried as it is printed, to three digits."""
    trial = guess = max(guess, SMALLEST_SHARE * ample)
    low, high = 0.0, ample
    while high - low > PRECISION * high and high > SMALLEST_SHARE * guess:
        trial = float(f"{trial:.3g}")
        low, high = (low, min(trial, high)) if passes(trial) else (trial, high)
        trial = min((low + high) / 2, 2 * trial)
    return high


def _reason(scenario: Scenario, ample: Verdict, capacity_mw: float) -> str:
    if ample.instability:
        return ample.instability
    if capacity_mw > ample.largest_mw:
        return f"One point of failure may carry only {ample.largest_mw:g} MW."
    if capacity_mw > ample.theoretical_mw or ample.limited_by == [BY_DROOP]:
        advice = "Move the load away from the gate's limit, or narrow the dead band."
        if ample.theoretical_mw:
            droop = scenario.governor.droop * ample.theoretical_mw / capacity_mw
            advice = (
                f"It takes a governor.droop of {0.98 * droop:.2g} or less, and room for the gate."
            )
        return (
            f"The droop line gives only {ample.theoretical_mw:.3g} MW, and the turbine must carry"
            f" the lasting response. {advice}"
        )
    titles = (item.title for item in ample.requirements if item.key in ample.limited_by)
    return (
        f"Even a battery as strong as the plant is limited by: {'; '.join(titles)}. Shorten"
        " service.response_time_s, or check battery.initial_charge and the dead bands."
    )
