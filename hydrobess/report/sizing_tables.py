"""The tables of a sizing study."""

from typing import Any

from mpc_controller.schedule import PLANT_STEP_S

from .blades import is_river
from .formats import MISSING, Table, duration, number, percent, years
from .sizing_terms import (
    Row,
    checked,
    checks_without_battery,
    design_name,
    misses,
    targets,
    without_battery,
)

_STATUS = {
    "confirmed": "confirmed",
    "unconfirmed": "fails a check at this cost",
    "dearer": "dearer",
    "no-service": "misses the service",
    "not-met": "not enough at this cost",
    "not-needed": "not needed",
    "trade-off": "best trade-off",
}
_MEASURED = {
    "rdi": "damage ratio",
    "travel_ratio": "travel ratio",
    "battery_peak_mw": "battery's peak",
    "life_years": "life",
}


def option_table(summary: dict[str, Any]) -> Table:
    """Nothing, other gains, and each controller's battery, side by side."""
    status, chosen = summary["recommendation"].values()
    retuned, checks = without_battery(summary), checks_without_battery(summary)
    aimed = bool(targets(summary["request"]))
    enough = status == "not-needed" and not retuned and aimed
    options = [("meets the target" if enough else "today", summary["base"])]
    if retuned:
        state = "meets the target" if checks and aimed else "no investment"
        options.append((f"misses {missed}" if (missed := misses(checks)) else state, retuned))
    batteries = [(_STATUS[item["status"]], item["design"]) for item in summary.get("options", [])]
    if status in ("trade-off", "confirmed", "unconfirmed") and not batteries:
        batteries = [(_STATUS[status], chosen)]
    options += sorted(batteries, key=lambda item: list(_STATUS.values()).index(item[0]))
    rows = [
        [
            _marked(row),
            state,
            _power(row),
            _thousands(row.get("cost_eur")),
            _thousands(row.get("yearly_cost_eur")),
            number(row["rdi"]),
            number(row.get("travel_ratio")),
            number(row.get("blade_travel_ratio")),
            number(row.get("capacity_mw")),
        ]
        for state, row in options
    ]
    headings = [
        "Option",
        "Outcome",
        "MW",
        "Cost (k€)",
        "k€ a year",
        "RDI",
        "Travel",
        "Blades",
        "Reserve (MW)",
    ]
    return _of_plant(summary, headings, rows)


def check_table(summary: Row, checks: list[Row]) -> Table:
    """A design in each condition."""
    rows = [
        [
            row["condition"]
            + (f": {duration(row['duration_s'])}" if "duration_s" in row else "")
            + " ~" * row["sampled"],
            "yes" if row["holds"] else f"NO: {', '.join(row.get('missed', ()))}".strip(": "),
            number(row["rdi"]),
            number(row["travel_ratio"]),
            number(row.get("blade_travel_ratio")),
            years(row["life_years"]) if row["rdi"] is not None else MISSING,
            number(row["battery_peak_mw"]),
            percent(row["tracking_error_relative"]),
            number(row.get("capacity_mw")),
        ]
        for row in checks
    ]
    headings = ["Condition", "Holds", "RDI", "Travel", "Blades", "Life", "Peak (MW)", "Error"]
    return _of_plant(summary, [*headings, "Reserve (MW)"], rows)


def design_table(summary: Row, designs: list[Row]) -> Table:
    """One row for each design. The ratings show only where there are any."""
    rated = any(row["battery_rating_mw"] or row["battery_rating_kwh"] for row in designs)
    headings = ["Design", *(["Rating (MW/kWh)"] * rated), "Cost (k€)", "k€ a year", "Damage"]
    headings += ["RDI", "Travel", "Blades", "Peak (MW)", "Span (kWh)", "Error", "Shortfall (kWh)"]
    rows = []
    for row in designs:
        ratings = (row["battery_rating_mw"], row["battery_rating_kwh"])
        rating = "/".join(f"{value:g}" if value else MISSING for value in ratings)
        rows.append(
            [
                _marked(row) + " *" * (row.get("on_front") or row.get("on_travel_front", False)),
                *([rating] * rated),
                _thousands(row.get("cost_eur")),
                _thousands(row.get("yearly_cost_eur")),
                number(row["worst_damage"]),
                number(row["rdi"]),
                number(row.get("travel_ratio")),
                number(row.get("blade_travel_ratio")),
                number(row["battery_peak_mw"]),
                number(row["battery_energy_kwh"]),
                percent(row["tracking_error_relative"]),
                number(row["service_shortfall_kwh"]),
            ]
        )
    return _of_plant(summary, headings, rows)


def _of_plant(summary: Row, headings: list[str], rows: list[list[str]]) -> Table:
    """Without the columns of blades or of a penstock that this plant lacks."""
    lacking = set() if "blade_travel" in summary["base"] else {"Blades"}
    if is_river(summary):
        lacking |= {"Damage", "Life"} | (set() if "target_rdi" in summary["request"] else {"RDI"})
    kept = [i for i, heading in enumerate(headings) if heading not in lacking]
    return Table([headings[i] for i in kept], [[row[i] for i in kept] for row in rows])


def table_key(summary: dict[str, Any], designs: bool = True) -> str:
    """What the marks in the tables mean, with or without that of all ``designs``."""
    rows = [summary["base"], *summary["designs"], *summary["search"]]
    checks = [row for _, own in checked(summary) for row in own]
    tolerance = summary["request"]["service_tolerance"]
    marks = {
        "* on a trade-off front.": designs,
        "~ from a part of the record.": any(row.get("sampled") for row in rows),
        "! leaves the model's range: see sizing.json.": any(row["warnings"] for row in rows),
        "A check can hold with a large Error, where the plant alone misses as much.": any(
            row["holds"] and (row["tracking_error_relative"] or 0) > tolerance for row in checks
        ),
        "A check can hold with a reserve of 0, as no capacity was asked for.": any(
            row["holds"] and row.get("capacity_mw") == 0 for row in checks
        ),
    }
    return " ".join(text for text, used in marks.items() if used)


def shortcut_sentences(summary: dict[str, Any]) -> str:
    """Which shortcuts were taken, and their measured errors."""
    taken = summary.get("shortcuts")
    if not taken or not (taken["sampled_s"] or taken["search_step_s"] > PLANT_STEP_S):
        return "No shortcut was taken: every design ran over the whole record at 4 ms."
    seen = f"{duration(taken['sampled_s'])} of the record" if taken["sampled_s"] else "the record"
    text = (
        f"The search ran on {seen} with a plant step of {1e3 * taken['search_step_s']:g} ms, and"
        f" the option that is named at {1e3 * taken['answer_step_s']:g} ms."
    )
    if taken["search_error"]:
        text += (
            f" The search's figures differ from its last run's by {_errors(taken['search_error'])}."
        )
    if taken["step_error"]:
        text += (
            f" On the worst hours, this step differs from 4 ms by {_errors(taken['step_error'])}."
        )
    if taken["base_reused"]:
        text += (
            " At the long step the battery fills the gap to the plant alone exactly. With the"
            " splitter's own estimate, the tracking error on those hours is"
            f" {percent(taken['short_step_tracking_error'])}."
        )
    return text


def assumption_table(summary: dict[str, Any]) -> Table:
    """Life and damage ratio under each assumption."""
    rows = []
    for row in summary["assumptions"]:
        lives = (years(row["base_life_years"]), years(row["life_years"]))
        rdi = number(row["rdi"]) if row["base_life_years"] else MISSING
        rows.append([row["assumption"], *lives, rdi])
    return Table(["Assumption", "Life alone", "With battery", "RDI"], rows)


def event_table(summary: dict[str, Any]) -> Table:
    """The worst events, and their share of the damage without a battery."""
    rows, together = [], 0.0
    for event in summary["events"]:
        together += event["share_of_damage"]
        span = f"{event['from_s'] / 3600:.2f} to {event['to_s'] / 3600:.2f}"
        rows.append([span, percent(event["share_of_damage"]), percent(min(together, 1.0))])
    return Table(["Event, in hours from the start", "Share of the damage", "Running total"], rows)


def _errors(errors: dict[str, float | None]) -> str:
    known = ((name, errors[key]) for key, name in _MEASURED.items())
    return ", ".join(
        f"{100 * error:+.1f} % in the {name}" for name, error in known if error is not None
    )


def _marked(row: Row) -> str:
    return design_name(row) + " ~" * row.get("sampled", False) + " !" * bool(row["warnings"])


def _power(row: Row) -> str:
    return (
        f"{row['battery_rating_mw']:g}"
        if row["battery_rating_mw"]
        else number(row["battery_peak_mw"])
    )


def _thousands(cost: float | None) -> str:
    return number(cost and cost / 1e3)
