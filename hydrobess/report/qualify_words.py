"""A screening's answer in sentences."""

import math

from hydrobess.results.screening import (
    Alternative,
    QualifyingBattery,
    Screening,
    Tuning,
    limited_reservoir,
)
from hydrobess.results.verdict import BY_DROOP, BY_SINGLE_FAILURE, HEADROOM, Verdict

from .blades import LEFT_OUT, lag_caution
from .formats import number
from .run_words import label_meanings

PRODUCT_TITLES = {
    "continental": "Continental FCR",
    "nordic-fcr-n": "Nordic FCR-N",
    "nordic-fcr-d-up": "Nordic FCR-D up",
    "nordic-fcr-d-down": "Nordic FCR-D down",
}
FAST_CELLS_C = 10.0


def label(controller: str) -> str:
    """What a controller's run is called."""
    return "Plant alone" if controller == "none" else f"Hybrid, {controller.rpartition(':')[2]}"


def floored(power_mw: float) -> str:
    """Rounded down, so that the printed capacity passes too, and never to zero."""
    digits = 1 - math.floor(math.log10(power_mw)) if 0 < power_mw < 0.1 else 2
    return f"{math.floor(power_mw * 10**digits + 1e-9) / 10**digits:.{digits}f}"


def limits(verdict: Verdict) -> str:
    """What sets the capacity."""
    if verdict.instability:
        return "instability"
    titles = {item.key: item.title for item in verdict.requirements}
    titles |= {BY_DROOP: "the droop line", BY_SINGLE_FAILURE: "the limit for one point of failure"}
    return "; ".join(titles[key] for key in verdict.limited_by)


def conditions(screening: Screening) -> str:
    """What was tested, and where."""
    scenario = screening.scenario
    test, gate = scenario.qualify, scenario.plant.initial_gate
    if not screening.responses:
        return (
            f"{PRODUCT_TITLES[test.rules]} from gate {gate:g}, with a droop of"
            f" {100 * scenario.governor.droop:g} %."
        )
    due = ", ".join(f"{share:.0%} by {time_s:g} s" for time_s, share in test.deadlines)
    rise = ", rising linearly" if test.linear_rise and len(test.times_s) > 1 else ""
    return (
        f"Step of ±{test.step_hz * 1e3:g} mHz from gate {gate:g}: {due}{rise}, held to"
        f" {test.hold_s:g} s."
    )


def answer(screening: Screening) -> list[str]:
    """Instability first, then the search that was asked for, then each capacity."""
    verdicts = screening.verdicts
    lines = list(dict.fromkeys(item.instability for item in verdicts.values() if item.instability))
    if screening.tuning:
        lines.append(_tuning(screening.tuning, PRODUCT_TITLES[screening.scenario.qualify.rules]))
    if screening.retuning:
        lines.append(_retuning(screening.retuning, screening.batteries[0].capacity_mw))
    lines += [_battery(item) for item in screening.batteries]
    if screening.batteries:
        lines.append(_searched_at(screening))
    lines += ["With today's gains:"] * bool(screening.tuning or screening.retuning)
    lines += [_capacity(screening, name, verdict) for name, verdict in verdicts.items()]
    lines += _elsewhere(screening) + _as_limited_reservoir(screening)
    lines += _advice(screening) + label_meanings(screening.scenario)
    return (
        lines
        + lag_caution(list(screening.blade_lag))
        + [LEFT_OUT] * bool(screening.scenario.plant.blades)
    )


def _capacity(screening: Screening, name: str, verdict: Verdict) -> str:
    test = screening.scenario.qualify
    sign = "" if "fcr-d" in test.rules else "±"
    if verdict.instability:
        text = "no capacity passes, because the plant is unstable."
    elif not verdict.requirements:
        text = (
            "no capacity passes, because the droop line gives no response. The gate is at its"
            " limit, or the dead band covers the test."
        )
    elif not verdict.capacity_mw:
        text = f"no capacity passes. It fails: {limits(verdict)}."
    else:
        text = (
            f"a capacity of {sign}{floored(verdict.capacity_mw)} MW passes. Limited by:"
            f" {limits(verdict)}."
        )
    if test.offered_mw is not None:
        outcome = "passes" if screening.passes(name) else "FAILS"
        text += f" The offer of {sign}{test.offered_mw:g} MW {outcome}."
    return f"{label(name)}: {text}"


def _elsewhere(screening: Screening) -> list[str]:
    points, offered = screening.points, screening.scenario.qualify.offered_mw
    if len(points) < 2:
        return []
    return [
        f"{label(name)}: {'the offer' if offered else 'some capacity'} passes at"
        f" {sum(point.verdicts[name].passes(offered) for point in points)} of {len(points)}"
        " operating points."
        for name in screening.verdicts
    ]


def _searched_at(screening: Screening) -> str:
    gates = sorted({point.gate for point in screening.points})
    head_m = screening.scenario.models.plant.gross_head
    return (
        f"That holds at gate {', '.join(f'{gate:g}' for gate in gates)} and a gross head of"
        f" {head_m:.0f} m. `hydrobess size` also checks the loads and reservoirs of `[robustness]`,"
        " so it may need more."
    )


def _battery(found: QualifyingBattery) -> str:
    goal = f"{found.capacity_mw:g} MW"
    if found.power_mw is None or found.energy_kwh is None:
        none = f"no battery qualifies {goal} with {found.controller}"
        return f"With today's governor, {none}. {found.reason}"
    if not found.power_mw:
        return f"The plant alone passes {goal}, and needs no battery for it."
    cells = ""
    if 1e3 * found.power_mw > FAST_CELLS_C * found.energy_kwh:
        cells = ", and real cells of that power hold more energy"
    return (
        f"With today's governor, the least battery that qualifies {goal} with {found.controller}"
        f' and `service.reference = "droop"` has {found.power_mw:g} MW and'
        f" {found.energy_kwh:g} kWh. These ratings have no margin{cells}."
    )


def _as_limited_reservoir(screening: Screening) -> list[str]:
    """Beside the battery that was searched, or else one that covers the turbine's lag."""
    sold = [item.capacity_mw for item in screening.batteries if item.power_mw]
    if not screening.batteries and screening.scenario.service.follows_droop:
        sold = [screening.capacity_mw(name) for name in list(screening.verdicts)[1:]]
    capacity_mw = max(sold, default=0.0)
    ratings = limited_reservoir(screening.scenario.qualify.rules, capacity_mw)
    return [limited_reservoir_words(ratings, capacity_mw)] if capacity_mw else []


def limited_reservoir_words(ratings: dict[str, float], capacity_mw: float) -> str:
    """What the battery would need if the turbine did not count as its reservoir."""
    return (
        "If the grid operator counts the battery as a limited energy reservoir,"
        f" {capacity_mw:.3g} MW of reserve take {ratings['power_mw']:.3g} MW and"
        f" {ratings['energy_kwh']:.0f} kWh."
    )


def _retuning(found: Tuning, target_mw: float) -> str:
    present, best = found.alternatives
    droop = f"`governor.droop = {best.droop:g}`, " if best.droop != present.droop else ""
    settings = droop + _settings(best)
    if best.capacity_mw < target_mw:
        most = f" The nearest passes {floored(best.capacity_mw)} MW, with {settings}."
        most += " Other gains may pass about 1 % more."
        none = f"No governor was found with which the plant alone passes {target_mw:g} MW."
        return none + most * bool(best.capacity_mw)
    return (
        f"No battery is needed for {target_mw:g} MW: with {settings} the plant alone passes"
        f" {floored(best.capacity_mw)} MW.{_wear(present, best)}"
    )


def _wear(present: Alternative, other: Alternative) -> str:
    if not (present.gate_travel and other.gate_travel):
        return ""
    travel = number(other.gate_travel / present.gate_travel, 2)
    text = f" On the record its gate then travels {travel} times as far as today"
    if present.damage and other.damage:
        text += f", with {number(other.damage / present.damage, 2)} times the damage"
    return f"{text}."


def _settings(gains: Alternative) -> str:
    return (
        f"`governor.proportional_gain = {gains.proportional_gain:g}` and"
        f" `governor.integral_gain_per_s = {gains.integral_gain_per_s:g}`"
    )


def _tuning(tuning: Tuning, product: str) -> str:
    present, best = tuning.alternatives[0], tuning.best
    if not best.capacity_mw:
        return (
            f"None of the {tuning.tried} pairs of gains that were tried lets the plant alone pass."
            f" The nearest is {_settings(best)}."
        )
    if present.capacity_mw >= best.capacity_mw:
        return f"None of the {tuning.tried} pairs of gains tried passes clearly more than today's."
    passes = f"Retuned, the plant alone passes {floored(best.capacity_mw)} MW of {product}"
    today = f"{floored(present.capacity_mw)} MW" if present.capacity_mw else "none"
    return f"{passes}, against {today} today. That takes {_settings(best)}.{_wear(present, best)}"


def _advice(screening: Screening) -> list[str]:
    scenario, verdicts = screening.scenario, screening.verdicts
    alone, lines = verdicts["none"], []
    batteries = [scenario.resolve(name)[0].battery for name in verdicts if name != "none"]
    rated = all(battery.power_mw and battery.energy_kwh for battery in batteries)
    if alone.instability or not alone.requirements:
        return []
    if HEADROOM in alone.limited_by:
        return [
            "The unit has no headroom for its droop line: the gate reaches a limit, or the turbine"
            " would motor. Choose a larger droop, or another load."
        ]
    if not scenario.service.follows_droop:
        if alone.limited_by != [BY_DROOP] and not screening.batteries:
            lines.append(
                "A built-in controller makes the hybrid copy the plant alone. With"
                " `--set service.reference=droop` the battery covers the turbine's lag."
            )
    elif len(verdicts) > 1 and not (screening.batteries or rated):
        lines.append(
            "The battery lacks a rating, so the hybrid takes what it needs."
            " `--target-capacity-mw` finds the least that passes."
        )
    if not alone.capacity_mw and not (screening.tuning or screening.retuning):
        lines.append("`--tune` looks for gains with which the plant alone passes.")
    if fallbacks := sum(verdict.solver_fallbacks for verdict in verdicts.values()):
        lines.append(f"A controller's solver gave no usable answer on {fallbacks} ticks.")
    return lines
