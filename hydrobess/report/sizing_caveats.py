"""What could overturn the decision of a sizing study, in plain words."""

from collections.abc import Iterator

from cosim.fatigue.damage import SECONDS_PER_YEAR
from hydrobess.metrics.figures import NO_TRAVEL

from .blades import is_river
from .formats import duration, number
from .sizing_terms import (
    Row,
    battery_phrase,
    euros,
    featured,
    governor_keys,
    hidden_damage,
    misses,
    prices_words,
)

# More travel than this is worth a caveat, and so is a record that is shorter than this, in s.
MORE_TRAVEL, SHORT_RECORD_S = 1.1, 86400.0
_FOR_TRAVEL = (["gate"], ["blades"], ["gate", "blades"])


def caveats(summary: Row) -> Iterator[str]:
    """The one that matters most comes first."""
    row, status = featured(summary), summary["recommendation"]["status"]
    if summary["recommendation"]["design"]["warnings"] or summary["base"]["warnings"]:
        yield "A simulation left the range in which the model holds, so the figures may be wrong."
    if summary.get("reserve_obstacle"):
        yield "The unit itself limits the reserve, and no battery changes that."
    elif not row and (missed := misses(summary["checks"])):
        yield f"The nearest battery misses {missed}."
    if row and summary["request"].get("target_rdi") and (but := hidden_damage(row["design"])):
        yield f"Your goal counts the elements' middles; {but}. --target-life-years aims there."
    if is_river(summary) and "target_rdi" in summary["request"]:
        yield "This plant has no penstock, so your goal for fatigue spares nothing that wears out."
    if "target_blade_travel" in summary["request"] and summary["base"]["blade_travel"] < NO_TRAVEL:
        yield "At its usual load the blades rest. Any figure for them comes from the other loads."
    yield from _lag(summary)
    if status == "trade-off":
        yield "The compromise was not checked, as no goal was set for it."
    business = summary["business"]
    most_mw = business["products"][business["tested"]]["max_mw"]
    if most_mw is not None and most_mw < summary["request"].get("target_capacity_mw", 0.0):
        yield f"The market takes only {most_mw:g} MW, so the rest of your goal earns nothing."
    short, first = _short_record(summary), False
    if row:
        case, buys = row["economics"], row["option"] == "battery"
        if buys and not business["may_retune"]:
            yield "You ruled out other governor settings. They might do this without a battery."
        if first := 0 < case["net_gain_eur_per_year"] <= case["spared_wear_eur_per_year"]:
            yield " ".join(["It pays only by the price that you gave for wear.", *short])
        elif first := buys and summary["verdict"]["purposes"] in _FOR_TRAVEL:
            yield from short
        yield from _reversals(summary, row)
        yield from _better_size(summary, row)
        yield from _left_out(summary, row)
    last = ["The reserve is that of a model. Only the grid operator's test qualifies the unit."]
    last += [] if first else short
    yield from last if business["goal"] == "value" else reversed(last)


def _lag(summary: Row) -> Iterator[str]:
    """Where the answer does not hold for every published lag of a Kaplan's blades."""
    missed = {row["time_s"]: misses([row]) for row in summary.get("blade_lag", []) if row["missed"]}
    if missed and summary["verdict"]["option"]:
        each = "; ".join(f"with {lag:g} s it misses {what}" for lag, what in missed.items())
        yield f"The answer rests on an assumed lag of the blades: {each}. Measure that lag first."


def _short_record(summary: Row) -> list[str]:
    text = f"A whole year of wear is counted from a record of {duration(summary['duration_s'])}."
    return [text] if summary["duration_s"] < SHORT_RECORD_S else []


def _reversals(summary: Row, row: Row) -> Iterator[str]:
    """Other prices and assumptions under which the present value changes its sign."""
    case = row["economics"]
    if case["npv_eur"] > 0:
        if (half := case["npv_at_half_price_eur"] or 0.0) < 0:
            price = prices_words(case["break_even_eur_per_mw_h"])
            until = f": it breaks even at {price}" if price else ""
            yield f"At half the reserve price it loses {euros(-half)}{until}."
        if (linear := case["npv_with_linear_ageing_eur"]) < 0:
            yield (
                "If shallow cycles age the cells as much as deep ones of the same energy, it loses"
                f" {euros(-linear)}. Ask the supplier to warrant this duty."
            )
        usual = case["npv_at_usual_load_eur"]
        if usual is not None and usual < case["npv_eur"] / 2:
            value = f"is only {euros(usual)}" if usual > 0 else "is lost"
            yield (
                "Reserve counts only if it passes at every load that was checked. If the unit"
                f" always runs at its usual load, the present value {value}."
            )
    if summary["business"]["goal"] == "value" and row["option"] != "battery":
        cases = (item["economics"] for item in summary["business"]["options"] if item["economics"])
        prices = filter(None, (other["break_even_eur_per_mw_h"] for other in cases))
        if least := min(prices, key=lambda found: sum(found.values()), default=None):
            yield f"A battery would pay from a price of {prices_words(least)}."


def _better_size(summary: Row, row: Row) -> Iterator[str]:
    """Beside an offer, the battery that nobody has offered."""
    own = next(item for item in summary["business"]["options"] if item["option"] == "battery")
    if row["offer"] and own["status"] == "confirmed":
        more, size = own["economics"]["npv_eur"] - row["economics"]["npv_eur"], own["design"]
        if more > 0:
            yield (
                f"At the estimated prices, {battery_phrase(size)} would be worth {euros(more)}"
                " more than this offer. Ask the suppliers for that size."
            )


def _left_out(summary: Row, row: Row) -> Iterator[str]:
    """Costs that no figure holds."""
    business, case, design = summary["business"], row["economics"], row["design"]
    today = business["options"][0]["economics"]["income_eur_per_year"]
    if today == 0 == case["income_eur_per_year"] and business["goal"] == "targets":
        yield "No reserve passes, so none is sold. Add --target-capacity-mw to look for some."
    travel = design["travel_ratio"]
    if (travel is None or travel > MORE_TRAVEL) and not business["stroke_eur"]:
        more = "more than" if travel is None else f"{number(travel, 2)} times as far as"
        yield f"The gate travels {more} today, and that wear has no price.{_stroke(business, row)}"
    year, record_s = summary["year"], summary["duration_s"]
    worn_h = (
        summary["life"]["records_per_year"] * record_s * year["running_hours"] / SECONDS_PER_YEAR
    )
    if row["option"] == "battery" and worn_h < 0.9 * year["hours"]:
        yield f"The record counts as rare, so the cells age in only {worn_h:.3g} hours a year."
    if row["option"] == "battery" and not business["fixed_eur"]:
        yield "The investment holds nothing for the grid connection, controls and engineering."
    if case["income_eur_per_year"] is None and row["option"] == "retune":
        yield "Reserve has no price here, so the figures hold nothing for a change in it."
    if "plant.turbine.blades." in governor_keys(design):
        yield "The blades then run further off cam. Ask the turbine's maker about cavitation."
    elif "blade_travel" in design and "target_blade_travel" not in summary["request"]:
        yield "A wider dead band spares blades with no battery. --target-blade-travel weighs that."
    if governor_keys(design):
        yield "The new governor settings were not checked for a start or for island operation."
    if (case["added_income_eur_per_year"] or 0.0) > 0:
        yield (
            "Prices are taken to last, and they can fall fast: at half the price the present value"
            f" is {euros(case['npv_at_half_price_eur'])}."
        )


def _stroke(business: Row, row: Row) -> str:
    """The price of a stroke at which an option is no better than today."""
    before = (item for item in business["options"] if item["option"] == row["compared_with"])
    steps = [item["economics"] for item in (row, *before)]
    gain, strokes = (
        sum(step[key] for step in steps)
        for key in ("net_gain_eur_per_year", "added_strokes_per_year")
    )
    if gain <= 0 or strokes <= 0:
        return ""
    return f" The gain over today is gone if a full stroke costs {euros(gain / strokes)}."
