"""Designs, targets and money in the words that a sizing report uses everywhere."""

from typing import Any

from hydrobess.results.sizing import BLIND

from .formats import MISSING, listed, number, percent
from .life import left_at_worst_place
from .qualify_words import PRODUCT_TITLES
from .run_words import ratings

Row = dict[str, Any]
# How a design's keys read. The others are only in its scenario keys.
_SETTINGS = {
    "lowpass.cutoff_hz": "{:g} Hz",
    "controller_options.rate-limiter.rate_per_s": "{:g}/s",
    "mpc.travel_weight": "at travel weight {:g}",
    "band.rest_share": "rest share {:g}",
    "governor.droop": "droop {:g}",
    "governor.proportional_gain": "Kp {:g}",
    "governor.integral_gain_per_s": "Ki {:g}/s",
    "plant.turbine.blades.dead_band": "blade dead band {:g}",
    "plant.turbine.blades.time_s": "blade lag {:g} s",
}
# What it takes to change the keys that start so. A Kaplan's cam is a part of its governor.
_CHANGES = {
    "plant.turbine.blades.dead_band": "widen the blades' dead band",
    "plant.turbine.blades.time_s": "slow the cam",
    "governor.": "retune the governor",
}
GOVERNED = tuple(_CHANGES)
_TARGETS = {
    "target_rdi": "a damage ratio of {:g}",
    "target_life_years": "a life of {:g} years under regulation",
    "target_travel": "a travel ratio of {:g}",
    "target_blade_travel": "a blade travel ratio of {:g}",
    "target_capacity_mw": "a reserve of {:g} MW",
}
_WITHOUT_BATTERY = {
    "nothing": "Keep the plant as it is",
    "other-gains": "Other governor settings",
}
COMPARED = {"nothing": "today", "retune": "retuning", "other-gains": "other settings"}
_MISSED = {
    "damage": "the goal for fatigue",
    "life": "the goal for life",
    "travel": "the goal for travel",
    "blades": "the goal for blade travel",
    "harm": "today's penstock life",
    "setpoint": "the set-point",
    "reserve": "the reserve",
    "service": "the power due to the grid",
    "cells": "the life asked of the cells",
}


def euros(amount: float) -> str:
    """To three digits, with large sums in words."""
    if amount < 0:
        return f"−{euros(-amount)}"
    if amount >= 0.9995e9:
        return f"{number(amount / 1e9)} billion euro"
    if amount >= 0.9995e6:
        return f"{number(amount / 1e6)} million euro"
    return f"{float(f'{amount:.3g}'):,.0f} euro" if amount >= 100 else f"{number(amount, 2)} euro"


def money(amount: float | None) -> str:
    """The same in a table's few letters."""
    if amount is None:
        return MISSING
    sign, size = "−" * (amount <= -0.5), abs(amount)
    for unit, letter in ((1e6, "M"), (1e3, "k")):
        if size >= 0.9995 * unit:
            return f"{sign}{number(size / unit)} {letter}€"
    return f"{sign}{size:.0f} €"


def reserve_words(capacities: dict[str, float]) -> str:
    """The products that are sold, with their MW."""
    sold = [f"{number(mw)} MW of {PRODUCT_TITLES[k]}" for k, mw in capacities.items() if mw]
    return listed(sold) or "no reserve"


def prices_words(prices: dict[str, float] | None) -> str:
    """A price for each product; empty without any."""
    if not prices:
        return ""
    each = [
        f"{v:.3g} €" + f" for {PRODUCT_TITLES[k]}" * (len(prices) > 1) for k, v in prices.items()
    ]
    return f"{listed(each)} per MW and hour"


def featured(summary: Row) -> Row | None:
    """The business case that the decision is about: the chosen option's, or the trade-off's."""
    rows = summary.get("business", {}).get("options", [])
    alone = not any(row["offer"] for row in rows)  # Nothing ranks offers against a trade-off.
    return next((r for r in rows if r["chosen"] or (alone and r["status"] == "trade-off")), None)


def option_name(row: Row) -> str:
    """An option of the business case, as its owner would call it."""
    if row["option"] == "retune":
        return changes(row["design"]).capitalize()
    if row["option"] != "battery":
        return _WITHOUT_BATTERY[row["option"]]
    if not row["economics"]:
        return row["offer"] or "A battery"
    design = row["design"]
    power = design["battery_rating_mw"] or float(number(design["battery_peak_mw"]))
    energy = design["battery_rating_kwh"] or float(number(design["battery_energy_kwh"]))
    name = row["offer"] or "Battery at estimated prices"
    name += f": {power:g}\u00a0MW, {energy:.10g}\u00a0kWh"
    return name + ", retuned" * bool(governor_keys(design))


def targets(request: Row) -> str:
    """The request's targets; empty without one."""
    return listed([form.format(request[key]) for key, form in _TARGETS.items() if key in request])


def without_battery(summary: Row) -> Row | None:
    """The best option with another governor and no battery, if there is one."""
    row = summary.get("without_battery") or summary.get("retuned")
    return row if row and row["settings"] else None


def checks_without_battery(summary: Row) -> list[Row]:
    """Those of that option, or of the plant as it is."""
    return list(summary.get("without_battery_checks") or summary.get("retuned_checks") or [])


def checked(summary: Row) -> list[tuple[Row, list[Row]]]:
    """Each option that took the checks, with their rows. That without a battery comes first."""
    alone = without_battery(summary) or summary["base"], checks_without_battery(summary)
    batteries = [(summary["recommendation"]["design"], summary.get("checks"))]
    if business := summary.get("business"):
        rows = (row for row in business["options"] if row["option"] == "battery")
        batteries = [(row["design"] | {"offer": row["offer"]}, row["checks"]) for row in rows]
    return [(row, checks) for row, checks in (alone, *batteries) if checks]


def governor_keys(row: Row) -> str:
    """The keys that an option gives the governor, as they stand in a scenario."""
    settings = row.get("settings", {})
    keys = (key for key in _SETTINGS if key in settings and key.startswith(GOVERNED))
    return listed([f"`{key} = {settings[key]:g}`" for key in keys])


def changes(row: Row) -> str:
    """What an option does to the governor, such as ``retune the governor``; or else nothing."""
    keys = row.get("settings", {})
    return listed([v for start, v in _CHANGES.items() if any(k.startswith(start) for k in keys)])


def misses(checks: list[Row]) -> str:
    """What an option misses in its checks."""
    names = dict.fromkeys(name for row in checks for name in row.get("missed", ()))
    return listed([_MISSED[name] for name in names])


def misses_only(checks: list[Row], name: str) -> bool:
    """Whether an option misses this one target or duty, and no other."""
    return misses(checks) == _MISSED[name]


def sweeps_limit(row: Row) -> bool:
    """Whether the head limit is this design's own setting."""
    listed_for_guard = "mpc.guard" in row.get("settings", {})
    return listed_for_guard or row["controller"] not in ("none", "mpc-wear", *BLIND)


def controller_name(row: Row) -> str:
    """A design's name without its governor."""
    settings = row.get("settings", {}).items()
    return design_name(
        row | {"settings": {k: v for k, v in settings if not k.startswith(GOVERNED)}}
    )


def design_name(row: Row) -> str:
    """The controller with its own settings, such as ``lowpass 0.25 Hz``."""
    settings = row.get("settings", {})
    parts = [form.format(settings[key]) for key, form in _SETTINGS.items() if key in settings]
    if sweeps_limit(row):
        parts.insert(0, f"±{row['head_limit_m']:.4g} m")
    name = "retuned" if row["controller"] == "none" and parts else row["controller"]
    offer = f"{row['offer']}: " if row.get("offer") else ""
    return f"{offer}{name} {', '.join(parts)}".strip()


def battery_phrase(row: Row) -> str:
    """A battery by its ratings, or by what it used."""
    rated = ratings(row["battery_rating_mw"], row["battery_rating_kwh"])
    if row["battery_rating_mw"] and row["battery_rating_kwh"]:
        return f"a battery of {rated}"
    use = (
        f"that delivers up to {number(row['battery_peak_mw'])} MW and uses"
        f" {number(row['battery_energy_kwh'])} kWh"
    )
    return f"a battery of {rated} {use}" if rated else f"a battery {use}"


def run_flags(row: Row) -> str:
    """The flags with which ``hydrobess run`` simulates a design."""
    keys = {
        "mpc.head_limit_m": row["head_limit_m"] if sweeps_limit(row) else None,
        "battery.power_mw": row["battery_rating_mw"],
        "battery.energy_kwh": row["battery_rating_kwh"],
    } | row.get("settings", {})
    values = {
        k: f"{v:g}" if isinstance(v, float) else str(v).lower()
        for k, v in keys.items()
        if v is not None
    }
    return " ".join(
        [f"--controller {row['controller']}", *(f"--set {k}={v}" for k, v in values.items())]
    )


def hidden_damage(design: Row) -> str:
    """What remains at the worst place, where the design's damage ratio says otherwise."""
    longer = design.get("life_extension")
    return left_at_worst_place(design["rdi"], 1 / longer if longer else None)


def effect(row: Row) -> str:
    """An option's damage and travel, against today's."""
    travels = {"gate's": row.get("travel_ratio"), "blades'": row.get("blade_travel_ratio")}
    parts = [
        f"the {k} travel is {share_of(v)} today's" for k, v in travels.items() if v is not None
    ]
    parts = parts if row.get("run_of_river") else [_damage(row), *parts]
    return (
        ", and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "the gate moves more"
    )


def _damage(row: Row) -> str:
    rdi, text = row["rdi"], "there is damage where the plant alone has none"
    if row.get("life_years", 0) is None:
        text = "regulation does no damage"
    elif rdi is not None:
        text = f"the damage from regulation is {share_of(rdi)} today's"
        text += f" in the elements' middles ({but})" if (but := hidden_damage(row)) else ""
    return text


def share_of(ratio: float) -> str:
    """Such as ``30 % of`` or ``2.0 times``."""
    return f"{percent(ratio)} of" if ratio < 1.5 else f"{number(ratio, 2)} times"
