"""Why no battery can help with a capacity."""

import dataclasses

from cosim.scenario.investment import Retuning
from hydrobess.results.verdict import HEADROOM

from .conditions import droops
from .evaluation import Tests
from .options import Option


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
            return (
                f"At a droop of {droop:g} the unit lacks the headroom{where}: its gate reaches a"
                " limit, it motors, or the dead band covers the test. Choose another load, a larger"
                " droop or a smaller capacity."
            )
        if wanted > found.theoretical_mw and not droops(any_droop, [at], wanted):
            return (
                f"The unit has no room for that much{where}, at any droop. Choose a smaller"
                " capacity or another load."
            )
        if wanted > found.theoretical_mw:
            enough = 0.98 * droop * found.theoretical_mw / wanted
            return (
                f"The droop line gives only {found.theoretical_mw:.3g} MW{where}, and the turbine"
                " must carry the lasting response. It takes a governor.droop of"
                f" {enough:.2g} or less, and room for the gate."
            )
    return None
