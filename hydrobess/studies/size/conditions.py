"""The conditions in which an option must hold, and the droops that they leave room for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.scenario.schema import Scenario
from cosim.scenario.setpoint import power_curve
from cosim.scenario.signals import Signals, for_plant
from fmus.parameters import ParameterError
from hydrobess.studies.common.stability import stability_of
from hydrobess.studies.reserves.capacity import as_tested, loads_of
from hydrobess.studies.reserves.operating_range import Move, headroom, moves

from .options import DROOP, Keys, with_keys
from .solvers import first_passing

GATE, CHARGE = "plant.initial_gate", "battery.initial_charge"
# Gains pass this much more than is owed, because a hybrid copies the plant alone only nearly.
MARGIN = 1.003
# A schedule is checked at these quantiles of its load. Openings this near count as one.
USUAL_LOADS, NEAR = (0.1, 0.9), 0.05


class Condition(NamedTuple):
    """Changed keys: those that the plant alone feels too, and those of battery and sensors."""

    name: str
    plant: Keys = ()
    hybrid: Keys = ()


AS_GIVEN = Condition("As given")


def loads(scenario: Scenario, gates: Sequence[float]) -> list[Condition]:
    """The scenario as it stands, and at each of the other openings."""
    own = scenario.plant.initial_gate
    return [AS_GIVEN] + [
        Condition(f"{'Low' if gate < own else 'High'} load: gate {gate:g}", ((GATE, gate),))
        for gate in dict.fromkeys(gates)
        if gate != own
    ]


def operating_points(
    scenario: Scenario, signals: Signals, target_mw: float | None, sells: Sequence[str] = ()
) -> tuple[list[Condition], list[str]]:
    """The loads and reservoirs at which an option can be judged, and a caution for each other.

    Where today's droop has no headroom for a product that the plant ``sells``, it is not run so.
    """
    governor, head, gates = scenario.governor, scenario.models.plant.gross_head, loads_of(scenario)
    if not (scenario.setpoint.given and scenario.setpoint.kind == "total"):
        gates += [g for g in scenario.robustness.gates if governor.gate_min < g < governor.gate_max]
    gates += _scheduled_gates(scenario, signals, gates)
    found, doubts = loads(scenario, [] if scenario.gate.given else gates), []
    for level in scenario.robustness.gross_heads_m:
        name = f"{'Low' if level < head else 'High'} reservoir: {level:g} m"
        found.append(Condition(name, (("plant.gross_head_m", level),)))
    kept = [AS_GIVEN]
    for at in found[1:]:
        reason = _unfit(scenario, signals, at)
        fitted = target_mw and not reason and droops(scenario, kept, target_mw)
        if target_mw and fitted and not droops(scenario, [*kept, at], target_mw):
            reason = f"The unit has no room for {target_mw:g} MW of reserve there."
        if not reason and any(
            _has_room(scenario, k, AS_GIVEN) > _has_room(scenario, k, at) for k in sells
        ):
            reason = "The unit has no room for today's reserve there."
        doubts += [f"No option was checked at {at.name.lower()}. {reason}"] if reason else []
        kept += [] if reason else [at]
    return kept, doubts


def _scheduled_gates(scenario: Scenario, signals: Signals, gates: list[float]) -> list[float]:
    """The schedule's low and high load, unless another opening is near."""
    found = list[float]()
    if (loads_mw := signals.operation.loads_mw).size:
        openings, powers = power_curve(scenario)
        for gate in np.interp(1e6 * np.quantile(loads_mw, USUAL_LOADS), powers, openings).tolist():
            found += [round(gate, 2)] * all(abs(gate - other) > NEAR for other in gates + found)
    return [g for g in found if scenario.governor.gate_min < g < scenario.governor.gate_max]


def _has_room(scenario: Scenario, product: str, at: Condition) -> bool:
    there = with_keys(scenario, {"qualify.rules": product})
    return bool(headroom(there.qualify, _ways(there, [at], scenario.governor.droop)).factor)


def _unfit(scenario: Scenario, signals: Signals, at: Condition) -> str:
    ((key, value),) = at.plant
    try:
        _ = (there := with_keys(scenario, at.plant)).models
    except ParameterError as error:
        raise ParameterError("robustness.gross_heads_m", f"has {value:g}. There {error}") from None
    try:
        signals = for_plant(there, signals)
    except ParameterError:
        return "The unit has no room for the set-point there."
    if not stability_of(there, signals)["stable"]:
        return (
            "There plant and governor oscillate by themselves."
            f" `hydrobess run --set {key}={value:g}` names stable gains."
        )
    return ""


def droops(
    scenario: Scenario, conditions: Sequence[Condition], target_mw: float
) -> tuple[float, float] | None:
    """The least and the largest droop whose line gives a capacity with the headroom of the rules.

    Where none of the user's range does, today's droop may.
    """
    own, retuning = scenario.governor.droop, scenario.retuning

    def gives(droop: float) -> float:
        return 0.0 if line_mw(scenario, conditions, droop) >= MARGIN * target_mw else math.inf

    def fits(droop: float) -> float:
        ways = _ways(scenario, conditions, droop)
        return 0.0 if headroom(scenario.qualify, ways).factor else math.inf

    for low, high in [(retuning.droop_min, retuning.droop_max)] * retuning.allowed + [(own, own)]:
        largest = first_passing(gives, own, high, low)
        if largest and not fits(largest):
            return first_passing(fits, largest, low, largest) or largest, largest
    return None


def line_mw(scenario: Scenario, conditions: Sequence[Condition], droop: float) -> float:
    """The least steady response of a droop line, without motoring."""
    return min(way.response_mw * way.above_zero for way in _ways(scenario, conditions, droop))


def _ways(scenario: Scenario, conditions: Sequence[Condition], droop: float) -> list[Move]:
    lines = (as_tested(with_keys(scenario, (*at.plant, (DROOP, droop)))) for at in conditions)
    return [way for line in lines for way in moves(line.models, scenario.qualify).values()]


def charges(scenario: Scenario) -> list[float]:
    """The other initial charges."""
    battery = scenario.battery
    low, high = battery.charge_min, battery.charge_max
    low, high = low + battery.derating_band, high - battery.derating_band
    return [round(low + share * (high - low), 6) for share in scenario.robustness.charges]


def equipment(scenario: Scenario) -> list[Condition]:
    """Other charges, and a real battery with real sensors."""
    real, battery, sensors, found = scenario.robustness, scenario.battery, scenario.sensors, []
    for charge in charges(scenario):
        name = f"{'Low' if charge < battery.initial_charge else 'High'} charge"
        found.append(Condition(f"{name}: {100 * charge:.3g} %", hybrid=((CHARGE, charge),)))
    pressure_m = float(f"{real.pressure_noise * scenario.plant.rated_head_m:.2g}")
    speed_rpm = float(f"{real.speed_noise * scenario.plant.rated_speed_rpm:.2g}")
    keys = {
        "battery.efficiency": min(battery.efficiency, real.efficiency),
        "battery.response_time_s": max(battery.response_time_s, real.response_time_s),
        "sensors.pressure_noise_m": max(sensors.pressure_noise_m, pressure_m),
        "sensors.gate_noise": max(sensors.gate_noise, real.gate_noise),
        "sensors.speed_noise_rpm": max(sensors.speed_noise_rpm, speed_rpm),
        "sensors.delay_s": max(sensors.delay_s, real.delay_s),
        "sensors.seed": (sensors.seed + 1) % 2**31,  # noise that the option was not fitted to
    }
    return [*found, Condition("Real equipment: battery and sensors", hybrid=tuple(keys.items()))]
