"""Why no battery can help with a capacity."""

import dataclasses
import math

from cosim.scenario.investment import Retuning
from cosim.scenario.schema import Scenario
from hydrobess.results.verdict import HEADROOM
from hydrobess.studies.reserves.capacity import as_tested
from hydrobess.studies.reserves.operating_range import moves

from .conditions import droops
from .options import Option
from .reserve_tests import Tests
from .solvers import rounded


def obstacle(tests: Tests, option: Option) -> str | None:
    """What keeps an option's governor from the target, other than its speed."""
    wanted, droop = tests.target_mw or 0.0, tests.scenario_of(option).governor.droop
    any_droop = dataclasses.replace(tests.scenario, retuning=Retuning(True, 0.001, 0.5))
    for at in tests.loads:
        found, where = tests.verdict(option, at), f" ({at.name.lower()})" * bool(at.plant)
        if found.instability:
            return found.instability
        if wanted > found.largest_mw:
            return f"One point of failure may carry only {found.largest_mw:g} MW."
        room = next((item.factor for item in found.requirements if item.key == HEADROOM), 0.0)
        if room < 1 and room * found.theoretical_mw < wanted:
            cause = _lack(tests.scenario_of(option, at))
            return f"At a droop of {droop:g} the unit lacks the headroom{where}: {cause}"
        if wanted > found.theoretical_mw and not droops(any_droop, [at], wanted):
            return (
                f"The unit has no room for that much{where}, at any droop. Choose a smaller"
                " capacity or another load."
            )
        if wanted > found.theoretical_mw:
            enough, retuning = 0.98 * droop * found.theoretical_mw / wanted, tests.scenario.retuning
            barred = retuning.allowed and enough < retuning.droop_min
            return (
                f"The droop line gives only {found.theoretical_mw:.3g} MW{where}, and the turbine"
                " must carry the lasting response. It takes a governor.droop of"
                f" {rounded(enough, math.floor):g} or less, and room for the gate."
            ) + f" retuning.droop_min is {retuning.droop_min:g}." * barred
    return None


def _lack(scenario: Scenario) -> str:
    ways = moves(as_tested(scenario).models, scenario.qualify).values()
    if any(way.within_gate < 1 for way in ways):
        return (
            "its gate reaches a limit. Choose another load, a larger droop or a smaller capacity."
        )
    if any(way.above_zero < 1 for way in ways):
        return "it would motor. Choose a higher load or a smaller capacity."
    return "the dead band covers the test. Narrow governor.dead_band_hz."
