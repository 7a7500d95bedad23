"""The recommendation of a sizing study in words, and its tables."""

from typing import Any

from .formats import MISSING, Table, duration, number, percent
from .run_words import HELD, NOTABLE_ERROR, YEAR_S, damage_change

# Beyond this life, fatigue from regulation is not what ends a penstock's service.
AMPLE_LIFE_YEARS = 500.0


def recommendation(summary: dict[str, Any]) -> list[str]:
    """The result in a few paragraphs, the recommendation first."""
    status, design = summary["recommendation"]["status"], summary["recommendation"]["design"]
    paragraphs = [_lead(status, design, summary)]
    if status in ("trade-off", "confirmed", "unconfirmed"):
        paragraphs += _reservations(design, summary)
    paragraphs.append(_life(design, summary))
    if status == "trade-off":
        paragraphs.append(
            "Give --target-rdi or --target-life-years to get the smallest battery for your target,"
            " confirmed by a run with its ratings."
        )
    if count := len(summary["failures"]):
        paragraphs.append(f"Designs that failed and are left out: {count}.")
    return paragraphs


def _lead(status: str, design: dict[str, Any], summary: dict[str, Any]) -> str:
    request = summary["request"]
    target = f"a damage ratio of {request.get('target_rdi', 1):g}"
    if "target_life_years" in request:
        target = f"a life of {request['target_life_years']:g} years"
    power = design["battery_rating_mw"] or design["battery_peak_mw"]
    energy = design["battery_rating_kwh"] or design["battery_energy_kwh"]
    battery = f"{power:.3g} MW and {float(f'{energy:.3g}'):g} kWh"
    how = f"With {design['controller']} and a head limit of ±{design['head_limit_m']:.3g} m it"
    effect = f"{how} {damage_change(design['rdi'])}."
    return {
        "trade-off": f"The best trade-off among these designs is a battery of {battery}. {effect}",
        "no-gain": "No battery is recommended: none of these designs lowers the worst element's"
        " damage by 1 %. If you gave the head limits, leave them out to get some that bind.",
        "not-needed": f"No battery is needed: the plant alone reaches {target}.",
        "confirmed": f"The smallest battery found for {target} is {battery}, confirmed by a run"
        f" with these ratings. {effect}",
        "unconfirmed": f"A battery that delivers {battery} would reach {target}, but no run with"
        " finite ratings up to twice that power confirmed it. Sweep larger ratings with"
        " --battery-mw and --battery-kwh.",
        "not-met": f"No design reaches {target} while it keeps the grid's service. The lowest"
        f" damage ratio is {number(design['rdi'])}"
        + (f", with {battery}." if design["controller"] != "none" else ", without a battery.")
        + " Try tighter --head-limits, or larger ratings.",
    }[status]


def _reservations(design: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    sentences = []
    if (design["tracking_error_relative"] or 0) > NOTABLE_ERROR:
        sentences.append(
            f"The grid's service is off by up to {number(design['tracking_error_mw'])} MW."
        )
    if design["limit_usage"] > HELD:
        sentences.append(f"The head reaches {percent(design['limit_usage'], 3)} of the limit.")
    rows = [row for row in summary["assumptions"] if row["base_life_years"]]
    if ratios := [row["rdi"] for row in rows if row["rdi"] is not None]:
        sentences.append(
            "With other walls and S-N curves the damage ratio lies between"
            f" {number(min(ratios), 2)} and {number(max(ratios), 2)}."
        )
    if len(rows) < len(summary["assumptions"]):
        sentences.append("Under some of them the plant alone takes no damage at all.")
    shares = [event["share_of_damage"] for event in summary["events"]]
    if shares:
        three = f", and the three worst {percent(sum(shares[:3]))}" if len(shares) > 2 else ""
        sentences.append(f"The worst event does {percent(shares[0])} of the damage{three}.")
    else:
        sentences.append("The record is under an hour long, so all of this rests on one event.")
    return [" ".join(sentences)]


def _life(design: dict[str, Any], summary: dict[str, Any]) -> str:
    base = summary["base"]["life_years"]
    if base is None:
        return "On this record the plant alone takes no fatigue damage."
    text = f"The worst element would last {years(base)} years without a battery"
    if design["controller"] != "none":
        text += f", and {years(design['life_years'])} with it"
    if summary["duration_s"] < YEAR_S:
        text += (
            f". That is extrapolated from a short record, {duration(summary['duration_s'])}, as if"
            " it repeated for ever"
        )
    text += ". Starts, stops and load rejections are not counted."
    if base > AMPLE_LIFE_YEARS:
        text += " At this rate, regulation does not limit the penstock's life."
    return text


def years(life: float | None) -> str:
    """A life in years; without damage it has no end."""
    return "unlimited" if life is None else number(life)


def design_table(designs: list[dict[str, Any]]) -> Table:
    """One row for each design. The ratings show only where there are any."""
    rated = any(row["battery_rating_mw"] or row["battery_rating_kwh"] for row in designs)
    headings = ["Design", *(["Rating (MW/kWh)"] * rated), "Damage", "RDI", "Life gain", "Peak (MW)"]
    headings += ["Span (kWh)", "Cycles", "Shortfall (kWh)", "Travel (strokes)"]
    rows = []
    for row in designs:
        name = row["controller"]
        if name not in ("none", "lowpass", "rate-limiter"):
            name += f" ±{row['head_limit_m']:.4g} m"
        ratings = (row["battery_rating_mw"], row["battery_rating_kwh"])
        rating = "/".join(f"{value:g}" if value else MISSING for value in ratings)
        gain = row["life_extension"]
        rows.append(
            [
                name + " *" * row.get("on_front", False) + " !" * bool(row["warnings"]),
                *([rating] * rated),
                number(row["worst_damage"]),
                number(row["rdi"]),
                f"{number(gain)}×" if gain else MISSING,
                number(row["battery_peak_mw"]),
                number(row["battery_energy_kwh"]),
                number(row["battery_equivalent_cycles"]),
                number(row["service_shortfall_kwh"]),
                number(row["gate_travel"]),
            ]
        )
    return Table(headings, rows)


def table_key(summary: dict[str, Any]) -> str:
    """What the marks in the tables of designs mean."""
    rows = [summary["base"], *summary["designs"], *summary["search"]]
    warned = " ! leaves the model's range: see its warnings in sizing.json."
    return "* on the trade-off front." + warned * any(row["warnings"] for row in rows)


def assumption_table(summary: dict[str, Any]) -> Table:
    """Life and damage ratio under each assumption."""
    rows = []
    for row in summary["assumptions"]:
        lives = (years(row["base_life_years"]), years(row["life_years"]))
        rdi = number(row["rdi"]) if row["base_life_years"] else MISSING
        rows.append([row["assumption"], *lives, rdi])
    return Table(["Assumption", "Life alone (years)", "With battery (years)", "RDI"], rows)


def event_table(summary: dict[str, Any]) -> Table:
    """The worst events, and their share of the damage without a battery."""
    rows, together = [], 0.0
    for event in summary["events"]:
        together += event["share_of_damage"]
        span = f"{event['from_s'] / 3600:.2f} to {event['to_s'] / 3600:.2f}"
        rows.append([span, percent(event["share_of_damage"]), percent(min(together, 1.0))])
    return Table(["Event, in hours from the start", "Share of the damage", "Running total"], rows)
