"""The least battery with which the hybrid passes a given capacity, under today's governor."""

import math
from functools import partial

from cosim.scenario.schema import Scenario
from fmus.errors import InputError
from hydrobess.results.screening import QualifyingBattery
from hydrobess.studies.reserves.capacity import loads_of
from hydrobess.studies.size.conditions import loads
from hydrobess.studies.size.obstacles import obstacle
from hydrobess.studies.size.options import ENERGY, POWER, SERVICE, TODAY, Option
from hydrobess.studies.size.ratings import rating_spans
from hydrobess.studies.size.reserve_tests import Tests
from hydrobess.studies.size.search import least_rating


def least_battery(scenario: Scenario, controller: str, capacity_mw: float) -> QualifyingBattery:
    """The least power that passes at every load, and the least energy that goes with it.

    The battery's other keys, such as its losses and its first charge, stay as they are.
    """
    if not 0 < capacity_mw < math.inf:
        raise InputError(f"The capacity to qualify for must be above 0 MW, not {capacity_mw:g}.")
    scenario, kind = scenario.resolve(controller)  # the search replaces a variant's ratings too
    tests = Tests(scenario, {controller: kind}, loads(scenario, loads_of(scenario)), capacity_mw)
    if tests.passes(TODAY, tests.loads):
        return QualifyingBattery(controller, capacity_mw, 0.0, 0.0)
    spans = rating_spans(scenario)
    option = Option(controller).having({SERVICE: "droop"} | {k: v[1] for k, v in spans.items()})
    if not tests.passes(option, tests.loads):
        reason = obstacle(tests, option) or _limits(tests, option)
        return QualifyingBattery(controller, capacity_mw, None, None, reason)
    for key, guess in ((POWER, capacity_mw / 4), (ENERGY, 5 * capacity_mw)):
        found = least_rating(tests, partial(option.with_value, key), guess, spans[key], tests.loads)
        option = option.having({key: found})
    return QualifyingBattery(controller, capacity_mw, option.get(POWER), option.get(ENERGY))


def _limits(tests: Tests, ample: Option) -> str:
    worst = tests.hardest(ample)
    titles = (item.title for item in worst.requirements if item.key in worst.limited_by)
    return (
        f"Even a battery as strong as the plant is limited by: {'; '.join(titles)}. Shorten"
        " service.response_time_s, or check battery.initial_charge and the dead bands."
    )
