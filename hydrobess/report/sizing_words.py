"""The details of a sizing study's verdict in words.

They come in this order: a run outside the model's range, the gains, the battery, its money, and
whether the penstock matters.
"""

import math
from typing import Any

from .blades import LEFT_OUT, is_river
from .formats import duration, listed, number, percent, years
from .life import what_limits
from .qualify_words import limited_reservoir_words
from .run_words import OUT_OF_RANGE, not_ratings, side_effects
from .sizing_decision import decision
from .sizing_money import battery_money, gives_up_capacity, retuning_money
from .sizing_terms import (
    Row,
    battery_phrase,
    checks_without_battery,
    controller_name,
    effect,
    euros,
    governor_keys,
    misses,
    misses_only,
    sweeps_limit,
    targets,
    without_battery,
)

_RECOMMENDED = ("trade-off", "confirmed", "unconfirmed")
_UNRESTORED = ("rate-limiter", "mpc-paper")
_NO_CHECKS = "It took no checks: give a target for those."
_PURPOSES = {
    "penstock": "penstock life",
    "gate": "less gate wear",
    "blades": "less blade wear",
    "reserve": "more reserve",
}


def recommendation(summary: dict[str, Any], guarded: bool = False) -> list[str]:
    """The decision, and then its details."""
    return list(filter(None, [decision(summary), *details(summary, guarded)]))


def is_about_penstock(summary: dict[str, Any]) -> bool:
    """Whether regulation may limit the penstock, or the user has asked about it."""
    request = summary["request"]
    asked = request.keys() & {"target_rdi", "target_life_years"} or request["head_limits_m"]
    matters = asked or summary.get("verdict", {}).get("penstock_limited", True)
    return bool(matters) and not is_river(summary)


def details(summary: dict[str, Any], guarded: bool = False) -> list[str]:
    """What the engineer needs to know of the options, in a few paragraphs.

    With ``guarded``, which is ``mpc.guard``, every controller knows the head limit.
    """
    status, design = summary["recommendation"]["status"], summary["recommendation"]["design"]
    verdict = summary.get("verdict", {})
    paragraphs = [_retuning(summary), _battery(status, design, summary, guarded)]
    if verdict.get("battery"):
        paragraphs.append(battery_money(verdict, status))
    ratings = (verdict.get("battery") or {}).get("limited_reservoir")
    if status == "confirmed" and ratings and ratings["power_mw"]:
        paragraphs.append(limited_reservoir_words(ratings, verdict["battery"]["capacity_mw"]))
    if is_about_penstock(summary):
        paragraphs.append(_matter(summary))
    if design["warnings"] or summary["base"]["warnings"]:
        paragraphs.insert(0, OUT_OF_RANGE)
    paragraphs += summary["cautions"] + [LEFT_OUT] * ("blade_travel" in design)
    if status == "trade-off" and design["battery_rating_kwh"] is None:
        paragraphs.append(not_ratings(summary))
    if count := len(summary["failures"]):
        paragraphs.append(f"Designs that failed and are left out: {count}.")
    return list(filter(None, paragraphs))


def reservations(summary: dict[str, Any]) -> str:
    """How far the answer rests on the wall, the S-N curve and single events."""
    sentences = []
    rows = [row for row in summary["assumptions"] if row["base_life_years"]]
    ratios = [row["rdi"] for row in rows if row["rdi"] is not None]
    if ratios and summary["recommendation"]["status"] in _RECOMMENDED:
        shortest = min(row["life_years"] or math.inf for row in rows)
        life = f", and the life under regulation falls as low as {years(shortest)}"
        low, high = number(min(ratios), 2), number(max(ratios), 2)
        span = f"stays at {low}" if low == high else f"lies between {low} and {high}"
        life *= shortest < math.inf
        sentences.append(f"With other walls and S-N curves the damage ratio {span}{life}.")
    if len(rows) < len(summary["assumptions"]):
        sentences.append("Under some assumptions the plant alone takes no damage at all.")
    if shares := [event["share_of_damage"] for event in summary["events"]]:
        three = f", and the three worst {percent(sum(shares[:3]))}" if len(shares) > 2 else ""
        sentences.append(f"The worst event does {percent(shares[0])} of the damage{three}.")
    elif summary["duration_s"] < 3600:
        sentences.append(
            "The record is under an hour long: too short to tell how often events come."
        )
    return " ".join(sentences)


def _matter(summary: dict[str, Any]) -> str:
    """Whether regulation limits the penstock, and what the option does to its life."""
    alone, life = summary["base"]["life_years"], summary.get("life")
    if not life:
        if alone is None:
            return "On this record the plant alone takes no fatigue damage."
        return (
            f"If these {duration(summary['duration_s'])} repeated for ever, the worst element would"
            f" last {years(alone)} without a battery. Starts and rejections are not counted."
        )
    text, verdict = what_limits(life, summary["duration_s"]), summary["verdict"]
    if alone is None:
        text += " On this record the plant alone takes no fatigue damage."
    if verdict["penstock_limited"] and (best := life["runs"].get(verdict["option"] or "battery")):
        which = "retuning" if verdict["option"] == "retune" else "the battery"
        text += f" With {which} it is {years(best['total_years'])}."
    wanted = summary["request"].get("target_life_years")
    longest = max(run["total_years"] or math.inf for run in life["runs"].values())
    if wanted and longest < wanted:
        text += (
            " The target counts regulation alone: with starts and rejections the life stays below"
            " it."
        )
    return text


def _retuning(summary: dict[str, Any]) -> str:
    if not (row := without_battery(summary)):
        return ""
    checks, opening = checks_without_battery(summary), "The best option without a battery has"
    if not checks:
        opening = "Retuning the governor takes no investment. Give it"
    text = (
        f"{opening} {governor_keys(row)}. With that {effect(row)}."
        f" {retuning_money(summary['verdict'], row, not misses(checks))}"
    )
    if "blade_travel" in row and (lost_eur := row["losses_eur_per_year"]):
        text += f" The energy that it loses off cam is worth {euros(lost_eur)} a year."
    if error := row.get("setpoint_error"):
        text += (
            f" On average it misses the set-point by {percent(error)} of its swing, against"
            f" {percent(summary['base']['setpoint_error'])} today."
        )
    if missed := misses(checks):
        slow = misses_only(checks, "setpoint")
        return f"{text} {'That response is too slow' if slow else f'It misses {missed}'}."
    lost = summary["verdict"]["retuning"]
    weighed = summary["recommendation"]["status"] == "confirmed"
    if (
        gives_up_capacity(lost)
        and targets(request := summary["request"])
        and "target_capacity_mw" not in request
    ):
        text += " The droop stays as it is: it moves only for `--target-capacity-mw`."
        if lost["lost_income_eur_per_year"] is None and weighed:
            text += " Without a reserve price, `retuning.kept_capacity` decides."
    what = "gains" if "governor." in governor_keys(row) else "settings"
    return f"{text} Check that these {what} also suit a start and island operation."


def _battery(status: str, design: Row, summary: dict[str, Any], guarded: bool) -> str:
    request, verdict = summary["request"], summary.get("verdict", {})
    target, battery = targets(request), f"{battery_phrase(design)} under {controller_name(design)}"
    cost = f", for {euros(design['cost_eur'])}" if "cost_eur" in design else ""
    has_limit = guarded or sweeps_limit(design)
    covers_lag = design.get("settings", {}).get("service.reference") == "droop"
    shown = design | {"tracking_error_relative": 0.0} if covers_lag else design  # not its duty
    does = " ".join([f"With it {effect(design)}.", *side_effects(shown, has_limit)])
    if covers_lag:
        does = f'It covers the turbine\'s lag, with `service.reference = "droop"`. {does}'
    if purposes := [_PURPOSES[name] for name in verdict.get("purposes", [])]:
        does += f" It buys {listed(purposes)}."
    if design["controller"] in _UNRESTORED:
        does += " This controller never brings the charge back, so a plant must add that."
    if status == "trade-off":
        return f"The best trade-off among these designs is {battery}{cost}. {does} {_NO_CHECKS}"
    if keys := governor_keys(design):
        does = f"Its governor has {keys}, to be checked for a start and island operation. {does}"
    elif verdict.get("option") == "retune":
        battery += ", with today's governor"
    if status == "confirmed":
        held = f"It holds in all {len(summary['checks'])} checks." if "checks" in summary else ""
        best = f"The cheapest battery found for {target}" if target else "The best battery found"
        best = "The best offer" if verdict.get("offer") else best
        return f"{best} is {battery.removeprefix('a battery of ')}{cost}. {does} {held}".strip()
    if status == "unconfirmed":
        none = "No battery is confirmed" + f" for {target}" * bool(target)
        return f"{none}. The nearest is {battery}{cost}. {_failed_checks(summary)}"
    if status == "not-needed":
        return "" if verdict else f"No battery is needed: the plant alone reaches {target}."
    if status == "no-service":
        remedy = "larger ratings" if battery.startswith("a battery of") else "another controller"
        return (
            "No battery is recommended: every design that gains enough misses the grid's service"
            f" by more than {percent(request['service_tolerance'])}. The nearest, {battery}, is off"
            f" by {number(design['tracking_error_mw'])} MW,"
            f" {percent(design['tracking_error_relative'])} of the regulating power."
            f" Try {remedy}, or raise `--service-tolerance`."
        )
    return _no_gain(status, design, summary)


def _no_gain(status: str, design: Row, summary: dict[str, Any]) -> str:
    target = targets(summary["request"])
    if obstacle := summary.get("reserve_obstacle"):
        return f"No battery reaches {target}. {obstacle}"
    if summary["base"]["life_years"] is None and status == "no-gain" and not is_river(summary):
        return "No battery is recommended: there is no fatigue damage for it to save."
    if status == "no-gain":
        lead = "No battery is recommended: no design gains as much as 1 %."
    else:
        lead = f"No design reaches {target} with a battery. With the nearest, {effect(design)}."
    return f"{lead} {_advice(summary)}".strip()


def _advice(summary: dict[str, Any]) -> str:
    """What to widen, where the user has narrowed the search."""
    request, used = summary["request"], {row["controller"] for row in summary["designs"]}
    if request["battery_mw"] or request["battery_kwh"]:
        return "Try larger ratings."
    if used == {"lowpass"} and not summary["search"]:
        return "Try lower values of `lowpass.cutoff_hz`, or a target without `--head-limits`."
    if request["head_limits_m"]:
        return "Try lower `--head-limits`, or leave them out."
    return "Leave `--controller` out to try them all." * summary.get("narrowed", len(used) == 1)


def _failed_checks(summary: dict[str, Any]) -> str:
    checks = summary.get("checks", [])
    if not (failed := [row["condition"] for row in checks if not row["holds"]]):
        if checks and all(row["sampled"] for row in checks):
            return "It holds on the days that were searched, and was not run on the whole record."
        return f"No ratings that were tried pass every target. {_advice(summary)}".strip()
    if misses_only(checks, "cells"):
        life = number(summary["recommendation"]["design"]["cell_life_years"])
        return (
            f"Its cells wear out too soon, after {life} years. Try more kWh, or see"
            " `costs.shortest_cell_life_years`."
        )
    named = "; ".join(name[0].lower() + name[1:] for name in failed)
    return (
        f"It misses {misses(checks) or 'a target'} in {len(failed)} of the checks ({named})."
        f" `[robustness]` sets the conditions. {_advice(summary)}"
    ).strip()
