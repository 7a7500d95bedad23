"""The verdict of a sizing study in words.

They come in the order of what matters: a run outside the model's range, a target or service
that is missed, whether the gain matters, and then the gain, the free option before the battery.
"""

import math
from typing import Any

from .formats import duration, number, percent, years
from .life import what_limits
from .run_words import NOT_RATINGS, OUT_OF_RANGE, side_effects
from .sizing_money import battery_money, retuning_money
from .sizing_terms import Row, battery_phrase, design_name, euros, listed, sweeps_limit, targets

_RECOMMENDED = ("trade-off", "confirmed", "unconfirmed")
_UNRESTORED = ("rate-limiter", "mpc-paper")
_PURPOSES = {"penstock": "penstock life", "gate": "less gate wear", "reserve": "more reserve"}


def recommendation(summary: dict[str, Any], guarded: bool = False) -> list[str]:
    """The result in a few paragraphs, the one that matters most first.

    With ``guarded``, which is ``mpc.guard``, every controller knows the head limit.
    """
    status, design = summary["recommendation"]["status"], summary["recommendation"]["design"]
    verdict = summary.get("verdict", {})
    battery, retuning = _battery(status, design, summary, guarded), _retuning(summary)
    options = [retuning, battery] if verdict.get("option") == "retune" else [battery, retuning]
    missed = status in ("unconfirmed", "no-service", "not-met") and options[0] is battery
    matter = _matter(summary)
    place = int(missed or verdict.get("penstock_limited", True))
    paragraphs = [*options[:place], matter, *options[place:]]
    if design["warnings"] or summary["base"]["warnings"]:
        paragraphs.insert(0, OUT_OF_RANGE)
    if verdict.get("battery"):
        paragraphs.append(battery_money(verdict))
    paragraphs += summary["cautions"]
    if status == "trade-off" and design["battery_rating_kwh"] is None:
        paragraphs.append(NOT_RATINGS)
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
        sentences.append(
            "With other walls and S-N curves the damage ratio lies between"
            f" {number(min(ratios), 2)} and {number(max(ratios), 2)}{life * (shortest < math.inf)}."
        )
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
    """Whether regulation limits the penstock, and what follows for a battery."""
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
    if not verdict["penstock_limited"]:
        text += " No battery is worth having for the penstock's sake."
    elif best := life["runs"].get(verdict["option"] or "battery"):
        which = "retuning" if verdict["option"] == "retune" else "the battery"
        text += f" With {which} it is {years(best['total_years'])}."
    wanted = summary["request"].get("target_life_years")
    longest = max(run["total_years"] or math.inf for run in life["runs"].values())
    if wanted and longest < wanted:
        text += (
            f" The target of {wanted:g} years counts regulation alone: with starts and rejections"
            " the life stays below it."
        )
    return text


def _retuning(summary: dict[str, Any]) -> str:
    row, target = summary.get("retuned"), targets(summary["request"])
    if not row:
        return ""
    gains = listed([f"`{key} = {value:g}`" for key, value in reversed(row["settings"].items())])
    verdict, effect = summary["verdict"], _effect(row)
    if verdict["option"] == "retune":
        opening = f"Retune the governor, and no battery is needed for {target}:"
    elif target:
        opening = f"A retuned governor also reaches {target}, with no battery:"
    else:
        opening = "Retuning the governor takes no investment:"
    return (
        f"{opening} with {gains}, {effect}. {retuning_money(verdict, summary['base'], row)}"
        " Check that these gains also suit a start and island operation."
    )


def _battery(status: str, design: Row, summary: dict[str, Any], guarded: bool) -> str:
    request, verdict = summary["request"], summary.get("verdict", {})
    target, battery = targets(request), f"{battery_phrase(design)} under {design_name(design)}"
    cost = f", for {euros(design['cost_eur'])}" if "cost_eur" in design else ""
    has_limit = guarded or sweeps_limit(design)
    effect = " ".join([f"With it {_effect(design)}.", *side_effects(design, has_limit)])
    if purposes := [_PURPOSES[name] for name in verdict.get("purposes", [])]:
        effect += f" It buys {listed(purposes)}."
    if design["controller"] in _UNRESTORED:
        effect += " This controller never brings the charge back, so a plant must add that."
    if status == "trade-off":
        return f"The best trade-off among these designs is {battery}{cost}. {effect}"
    if status == "confirmed":
        opening = f"The cheapest way found to {target} is"
        if verdict.get("retuning") or verdict.get("worth_having") is False:
            opening = f"The cheapest battery found for {target} is"
            battery = battery.removeprefix("a battery of ")
        held = f"It holds in all {len(summary['checks'])} checks." if "checks" in summary else ""
        return f"{opening} {battery}{cost}. {effect} {held}".strip()
    if status == "unconfirmed":
        return (
            f"No battery is confirmed for {target}. The nearest is {battery}{cost}."
            f" {_failed_checks(summary)}"
        )
    if status == "not-needed":
        return f"No battery is needed: the plant alone reaches {target}."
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
    if summary["base"]["life_years"] is None:
        return "No battery is recommended: there is no fatigue damage for it to save."
    if status == "no-gain":
        lead = "No battery is recommended: no design gains as much as 1 %."
    else:
        lead = f"No design reaches {target}. With the nearest, {_effect(design)}."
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
    return "Leave `--controller` out to try them all." * (len(used) == 1)


def _failed_checks(summary: dict[str, Any]) -> str:
    failed = [row["condition"] for row in summary.get("checks", []) if not row["holds"]]
    named = "; ".join(name[0].lower() + name[1:] for name in failed)
    text = f"It fails in {len(failed)} of the checks ({named})." if failed else ""
    if not summary["recommendation"]["design"]["battery_rating_kwh"] or not failed:
        text += " No ratings that were tried pass every target."
    hint = " `[robustness]` sets the conditions." * bool(failed)
    return f"{text}{hint} {_advice(summary)}".strip()


def _effect(row: Row) -> str:
    rdi, travel = row["rdi"], row.get("travel_ratio")
    text = "there is damage where the plant alone has none"
    if rdi is not None:
        text = f"the damage from regulation is {percent(rdi)} of today's"
    return text + (f" and the gate's travel {percent(travel)}" if travel is not None else "")
