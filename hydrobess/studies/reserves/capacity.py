"""The verdict of a scenario's rules on one controller, and the capacity that it leaves."""

import dataclasses
from typing import Any

from cosim.scenario.case import resting_under_test
from cosim.scenario.qualification import CONTINENTAL
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Series
from fmus.parameters import ParameterError, Parameters
from hydrobess.results.screening import StepResponse
from hydrobess.results.verdict import Trace, Verdict
from hydrobess.studies.common.cases import BASE
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models, overlaid

from .bench import Bench
from .continental import judge_continental
from .hunting import hunting_in, predicted_hunting
from .nordic import judge_nordic
from .operating_range import charge, headroom, moves
from .products import NOMINAL_HZ, NORMAL_BAND_HZ, PRODUCTS, Product

# A droop line that gives less than this share of the rated power gives nothing to test.
NO_RESPONSE = 1e-5
NEAR_END_HZ = 0.015
FLAT_LINE = (
    "The droop line is flat in part of the product's range, so the response is not proportional,"
    " and the figures mean little. Leave the gate more room with another load or a larger"
    " droop, or narrow the dead band."
)


def reserve_capacity(scenario: Scenario, controller: str = BASE) -> float:
    """The capacity in MW that passes ``qualify.rules`` at every load; zero where none does."""
    at_loads = (changed(scenario, plant={"initial_gate": gate}) for gate in loads_of(scenario))
    return min(judge(item, controller, PLANT_STEP_S)[0].capacity_mw for item in at_loads)


def loads_of(scenario: Scenario) -> list[float]:
    """The gate openings to test, the scenario's own first."""
    low, high = scenario.governor.gate_min, scenario.governor.gate_max
    if outside := [gate for gate in scenario.qualify.loads if not low <= gate <= high]:
        raise ParameterError(
            "qualify.loads",
            f"holds {outside[0]:g}, but the governor works from {low:g} to {high:g}. Leave it out.",
        )
    return list(dict.fromkeys((scenario.plant.initial_gate, *scenario.qualify.loads)))


def changed(scenario: Scenario, **tables: dict[str, Any]) -> Scenario:
    """The scenario with some keys of these tables changed."""
    new: dict[str, Any] = {}
    for name, keys in tables.items():
        old = getattr(scenario, name)
        new[name] = overlaid(old, keys) if isinstance(old, dict) else _changed_table(old, keys)
    return dataclasses.replace(scenario, **new)


def _changed_table(table: Parameters, keys: dict[str, Any]) -> Parameters:
    inner = {
        name: _changed_table(getattr(table, name), value)
        for name, value in keys.items()
        if isinstance(value, dict) and isinstance(getattr(table, name), Parameters)
    }
    return dataclasses.replace(table, **keys | inner)


def judge(
    scenario: Scenario, controller: str | type, search_step_s: float | None = None
) -> tuple[Verdict, dict[str, StepResponse]]:
    """The verdict at the scenario's operating point, and the Continental step responses.

    A search does not simulate a plant that is known to be unstable, and gets no warnings.
    """
    continental, tested = scenario.qualify.rules == CONTINENTAL, as_tested(scenario)
    instability = predicted_hunting(tested, *held_gates(tested), mend=not search_step_s)
    if instability and search_step_s:
        return Verdict(0.0, instability=instability), {}
    bench = Bench(tested, controller, search_step_s)
    verdict, responses = judge_continental(bench) if continental else (_nordic(bench), {})
    used = charge(tested.resolve(controller)[0].models.battery, verdict.traces.values())
    if (instability := instability or hunting_in(tested, verdict.traces)) or not used.factor:
        responses = {k: dataclasses.replace(v, capacity_mw=0.0) for k, v in responses.items()}
    outcomes = bench.outcomes.items()
    invalid = (f"{name}: {text}" for name, item in outcomes for text in item.warnings)
    return dataclasses.replace(
        verdict,
        requirements=verdict.requirements and (*verdict.requirements, used),
        instability=instability,
        warnings=(*verdict.warnings, *invalid),
        solver_fallbacks=sum(item.solver_fallbacks for _, item in outcomes),
    ), responses


def as_tested(scenario: Scenario) -> Scenario:
    """The scenario as the product's tests want it. FCR-D alone rests in the normal band."""
    if scenario.qualify.rules == CONTINENTAL:
        return scenario
    if scenario.plant.nominal_frequency_hz != NOMINAL_HZ:
        raise ParameterError(
            "qualify.rules",
            f"names a test for 50 Hz, but the plant is for {scenario.plant.nominal_frequency_hz:g}."
            " Use the continental rules, with your operator's step and deadlines.",
        )
    if not PRODUCTS[scenario.qualify.rules].direction or scenario.qualify.with_fcr_n:
        return scenario
    return _without_normal_reserve(scenario)


def _without_normal_reserve(scenario: Scenario) -> Scenario:
    if scenario.fmus.governor:  # Its dead band is its own.
        return scenario
    bands = {"governor": scenario.governor.dead_band_hz, "service": scenario.service.dead_band_hz}
    wider = {"dead_band_hz": NORMAL_BAND_HZ}
    narrow = (name for name, band in bands.items() if band is not None and band < NORMAL_BAND_HZ)
    return changed(scenario, **dict.fromkeys(narrow, wider))


def _nordic(bench: Bench) -> Verdict:
    scenario, test = bench.scenario, bench.scenario.qualify
    product, models = PRODUCTS[test.rules], bench.promised
    theoretical_mw = _theoretical_mw(product, models)
    if theoretical_mw < NO_RESPONSE * scenario.plant.rated_power_mw:
        return Verdict(0.0)
    room = headroom(test, ways := moves(models, test).values())
    if room.factor:  # A reduced capacity counts from the whole line, beyond the gate's limit too.
        theoretical_mw /= min(way.within_gate for way in ways)
    together = bool(product.direction) and test.with_fcr_n

    def unit(name: str, signal: Series) -> Trace:
        bench.scenario = scenario
        if together and name == "sines":
            bench.scenario = _without_normal_reserve(scenario)
        return bench.inject(name, signal)

    normal_mw = _theoretical_mw(PRODUCTS["nordic-fcr-n"], models) if together else None
    lag_s, sag = test.measurement_lag_s, test.allowed_fall
    found = judge_nordic(product, unit, theoretical_mw, lag_s=lag_s, sag=sag, normal_mw=normal_mw)
    found = dataclasses.replace(found, requirements=(*found.requirements, room))
    low, high = product.range_hz
    ends, inside = (low, high), (low + NEAR_END_HZ, high - NEAR_END_HZ)
    gates = {resting_under_test(models, frequency) for frequency in (*ends, *inside)}
    return found if len(gates) == 4 else dataclasses.replace(found, warnings=(FLAT_LINE,))


def _theoretical_mw(product: Product, models: Models) -> float:
    """The steady response over the product's band, from the droop line and the power curve."""
    low, high = product.range_hz
    most, least = (models.plant.steady_power(resting_under_test(models, f)) for f in (low, high))
    return (most - least) / 1e6 * (product.band_hz / (high - low))


def held_gates(scenario: Scenario) -> tuple[float, float]:
    """The least and the largest opening at which the tests hold the plant."""
    test, nominal = scenario.qualify, scenario.plant.nominal_frequency_hz
    ends = nominal - test.step_hz, nominal + test.step_hz
    if test.rules != CONTINENTAL:
        ends = PRODUCTS[test.rules].range_hz
    high, low = (resting_under_test(scenario.models, frequency) for frequency in ends)
    return low, high
