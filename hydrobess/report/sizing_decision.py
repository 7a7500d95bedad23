"""The first screen of a sizing report, for a reader who knows neither the keys nor the manual."""

from pathlib import Path
from typing import NamedTuple

from hydrobess.metrics.figures import NO_TRAVEL

from .blades import is_river
from .formats import LONGEST_LIFE_YEARS, MISSING, Table, duration, listed, number, percent, years
from .life import at_place, is_repeated_event, pump_words
from .qualify_words import PRODUCT_TITLES
from .sizing_caveats import caveats
from .sizing_terms import (
    COMPARED,
    Row,
    battery_phrase,
    changes,
    euros,
    featured,
    governor_keys,
    misses,
    money,
    option_name,
    reserve_words,
    share_of,
    without_battery,
)


class FirstScreen(NamedTuple):
    """``figures`` has the name and value of each headline figure, and ``basis`` their meaning."""

    decision: str
    figures: list[tuple[str, str]]
    basis: str
    options: Table
    facts: list[str]
    caveat: str


def first_screen(summary: Row) -> FirstScreen | None:
    """None for a stored result that has no business case."""
    if not (business := summary.get("business")):
        return None
    figures, basis = [], ""
    if row := featured(summary):
        case = row["economics"]
        figures = [
            ("Investment", money(case["investment_eur"])),
            ("Gain a year", money(case["net_gain_eur_per_year"])),
            ("Present value", money(case["npv_eur"])),
        ]
        if row["option"] == "nothing" and (income := case["income_eur_per_year"]):
            figures.append(("Today's reserve earns", f"{money(income)} a year"))
        whose = "For that battery, compared" if _is_needless(summary) else "Compared"
        basis = f"{whose} with {COMPARED[row['compared_with']]}. " * (row["option"] != "nothing")
    basis += (
        "A gain is what is left after all costs and the investment's repayment. The present"
        f" value sums it over {business['horizon_years']} years at"
        f" {100 * business['discount_rate']:g}\u00a0%."
    )
    facts = [f"{_prices(business)} {_hours(summary)}"]
    facts.append(_strokes(summary) if is_river(summary) else _penstock(summary))
    caveat = next(caveats(summary), "")
    return FirstScreen(decision(summary), figures, basis, _options(summary), facts, caveat)


def decision(summary: Row) -> str:
    """What to do, in one sentence. A stored result without a verdict has none."""
    if not (verdict := summary.get("verdict")):
        return ""
    option, goals, row = verdict["option"], _goals(summary), featured(summary)
    if option == "nothing":
        return f"Keep the plant as it is: {_enough(summary, goals)}."
    if option == "retune":
        change = changes(without_battery(summary) or {}).capitalize() or "Retune the governor"
        change += "," * (" and " in change)
        return f"{change} and buy no battery: {_retuned(summary, goals, row)}."
    if goals and not option:
        return f"No option was found that gives {goals} in every check."
    if not verdict["battery"]:
        return "Buy none of the batteries that were tried: they fail to give the grid its power."
    if "business" in summary and not row:
        return "No offer can be chosen without a price or a goal: the table shows what each costs."
    design = summary["recommendation"]["design"]
    battery, cost = battery_phrase(design), euros(verdict["battery"]["yearly_cost_eur"])
    if name := verdict.get("offer"):
        battery = f"the offer “{name}”, {battery}"
    if _is_needless(summary):
        return (
            "Buy no battery for the penstock's sake: regulation does not limit its life, and"
            f" {goals or _effect(design)} would cost {cost} a year."
        )
    if not option:
        return (
            f"The best compromise between wear and cost is {battery}: it gives {_effect(design)}"
            f" for {cost} a year."
        )
    buy = f"uy {battery}" + f", and {changes(design)}" * bool(changes(design))
    if row and "plant.turbine.blades." in governor_keys(design) and (lost := _lost_share(row)):
        buy += f", which gives up {percent(lost)} of the reserve" * (lost >= 0.005)
    if not verdict["worth_having"]:
        return f"For {goals}, b{buy}; {_condition(summary, row)}."
    if not row:
        return f"B{buy}: that gives {goals}, and its reserve pays for it."
    gives = goals or _bought(summary, row)
    payback, gain = (row["economics"][key] for key in ("payback_years", "net_gain_eur_per_year"))
    pays = f"gains {euros(gain)} a year" if payback is None else f"pays back in {_span(payback)}"
    return f"B{buy}: that gives {gives}, and {pays}."


def _is_needless(summary: Row) -> bool:
    """Whether the battery would only spare a penstock that needs no sparing."""
    verdict, request = summary["verdict"], summary["request"]
    asked = request.keys() & {"target_rdi", "target_life_years"} or not verdict["option"]
    return bool(
        asked and verdict["worth_having"] is False and verdict["option"] in (None, "battery")
    )


def _goals(summary: Row) -> str:
    request, goals = summary["request"], []
    if capacity_mw := request.get("target_capacity_mw"):
        products = summary.get("business", {}).get("tested")
        goals.append(f"{capacity_mw:g} MW of {PRODUCT_TITLES.get(products, 'reserve')}")
    if travel := request.get("target_travel"):
        goals.append(f"at most {100 * travel:g} % of today's gate travel")
    if travel := request.get("target_blade_travel"):
        goals.append(f"at most {100 * travel:g} % of today's blade travel")
    if rdi := request.get("target_rdi"):
        goals.append(f"at most {100 * rdi:g} % of today's fatigue from regulation")
    if life := request.get("target_life_years"):
        spelled = f"a penstock life of {life:g} years under regulation"
        goals.append(spelled if life <= LONGEST_LIFE_YEARS else "the penstock life you asked for")
    return listed(goals)


def _enough(summary: Row, goals: str) -> str:
    asked, base = {key for key in summary["request"] if key.startswith("target_")}, summary["base"]
    idle = summary["recommendation"]["status"] == "no-gain"
    if base["life_years"] is None and (asked == {"target_rdi"} or idle) and not is_river(summary):
        return "on this record it takes no fatigue damage"
    if asked == {"target_travel"} and base["gate_travel"] < NO_TRAVEL:
        return "on this record the gate does not move"
    if asked == {"target_blade_travel"} and base["blade_travel"] < NO_TRAVEL:
        return "on this record the blades do not move"
    if goals:
        return f"it already gives {goals}"
    if idle:
        return "no battery that was tried lowers the wear by as much as 1 %"
    return "no change that was tried gains anything at these prices"


def _retuned(summary: Row, goals: str, row: Row | None) -> str:
    lost = summary["verdict"]["retuning"]["lost_share"] or 0.0
    if row and not goals:
        goals, lost = _bought(summary, row), _lost_share(row)
    price = [f"{percent(lost)} of the reserve"] * (lost >= 0.005)
    if row and (energy_mwh := row["economics"].get("off_cam_mwh_per_year")):
        price.append(f"{number(energy_mwh, 2)} MWh a year")
    return f"that gives {goals}" + f", and gives up {listed(price)}" * bool(price)


def _lost_share(row: Row) -> float:
    """Of the reserve, where an option sells less and earns no more."""
    case = row["economics"]
    after, added = (sum(case[key].values()) for key in ("capacity_mw", "added_capacity_mw"))
    return added / (added - after) if added < 0 >= (case["added_income_eur_per_year"] or 0) else 0


def _bought(summary: Row, row: Row) -> str:
    """What an option is chosen for, where the highest value was sought."""
    case, gains = row["economics"], []
    if (case["added_income_eur_per_year"] or 0.0) > 0:
        today = summary["business"]["options"][0]["economics"]["capacity_mw"]
        before = reserve_words(today)
        if len(today) == 1 and any(today.values()):
            before = f"{number(sum(today.values()))} MW"
        gains.append(f"{reserve_words(case['capacity_mw'])}, in place of {before} today")
    if case["spared_wear_eur_per_year"] > 0:
        gains.append(_effect(row["design"]))
    return listed(gains)


def _effect(design: Row) -> str:
    shares = {
        "gate travel": design.get("travel_ratio"),
        "blade travel": design.get("blade_travel_ratio"),
        "fatigue from regulation": None if design.get("run_of_river") else design["rdi"],
    }
    lower = [f"{share_of(v)} today's {k}" for k, v in shares.items() if v is not None and v < 0.99]
    return listed(lower) or "today's wear"


def _condition(summary: Row, row: Row | None) -> str:
    """On what it depends whether a battery pays that its income does not pay for."""
    found, case = summary["verdict"]["battery"], row["economics"] if row else {}
    lacking = -case.get("net_gain_eur_per_year", -found["break_even_eur_per_year"])
    if case.get("income_eur_per_year") is None and (price := found["break_even_eur_per_mw_h"]):
        return f"it pays only if reserve earns over {euros(price)} per MW and hour"
    spares = {"gate", "blades", "penstock"} & set(summary["verdict"]["purposes"])
    if spares and not case.get("spared_wear_eur_per_year"):
        return f"it pays only if the wear that it spares is worth {euros(lacking)} a year"
    return f"it does not pay at these prices, and loses {euros(lacking)} a year"


def _span(length_years: float) -> str:
    return "under a year" if length_years < 1 else f"{number(length_years, 2)} years"


def _options(summary: Row) -> Table:
    rows, travels = [], {"travel_ratio": "Gate travel"}
    moves = summary["base"].get("blade_travel", 0.0) > NO_TRAVEL
    travels |= {"blade_travel_ratio": "Blade travel"} if moves else {}
    for row in summary["business"]["options"]:
        case, cells = row["economics"], [MISSING] * (5 + len(travels))
        if case:
            sold = " + ".join(map(number, case["capacity_mw"].values()))
            shares = (row["design"][key] for key in travels)
            cells = [
                f"{sold} MW" if sold and row["status"] in (None, "confirmed") else MISSING,
                *("more" if share is None else f"{100 * share:.0f} %" for share in shares),
                *(money(case[k]) for k in ("investment_eur", "net_gain_eur_per_year", "npv_eur")),
                COMPARED[row["compared_with"]],
            ]
        if row["option"] == "nothing":
            cells[-4:] = [MISSING] * 4
        rows.append([option_name(row), *cells, _outcome(summary, row)])
    products = [PRODUCT_TITLES[k].removeprefix("Nordic ") for k in summary["business"]["products"]]
    reserve = " + ".join(products) if len(products) > 1 else "Reserve"
    headings = ["Option", reserve, *travels.values(), "Investment", "Gain a year", "Present value"]
    return Table([*headings, "Compared with", "Outcome"], rows)


def _outcome(summary: Row, row: Row) -> str:
    verdict, goal, case = summary["verdict"], summary["business"]["goal"], row["economics"]
    if row["chosen"]:
        best = "Recommended" if case["npv_eur"] >= 0 else "Best way to the goal"
        return "Meets the goal, not needed" if _is_needless(summary) else best
    if row["option"] == "other-gains":
        return "For comparison"
    if missed := misses(row["checks"]):
        return f"Misses {missed}"
    if row["option"] == "nothing":
        return {"targets": "Misses the goal", "value": "Lower value"}.get(goal, "Today")
    if not case:
        idle = "Adds nothing to sell" if goal == "value" else "Not needed"
        reasons = {"not-needed": idle, "no-gain": "Spares too little"}
        return reasons.get(row["status"], "None is enough")
    if not row["checks"] or row["status"] == "unconfirmed":
        return "Not fully checked" if row["checks"] else "Not checked"
    if row["option"] == "retune":
        return "Gives up too much reserve" if goal == "targets" else "Lower value"
    if verdict.get("offer") and not row["offer"]:
        return "No offer yet"
    if goal == "targets":
        return "Not needed" if verdict["option"] in ("nothing", "retune") else "Lower value"
    if goal == "trade-off":
        return "Passes the checks"
    return "Lower value" if case["npv_eur"] > 0 else "Does not pay"


def _prices(business: Row) -> str:
    parts, files = [], dict[str, None]()
    for product, quote in business["products"].items():
        if quote["eur_per_mw_h"] is None:
            return f"{PRODUCT_TITLES[product]} has no price here, so no income is counted."
        cap = "" if quote["max_mw"] is None else f" (the market takes {quote['max_mw']:g} MW)"
        mean = "a mean of " * bool(quote["file"])
        parts.append(f"{PRODUCT_TITLES[product]} at {mean}{quote['eur_per_mw_h']:.3g} €{cap}")
        files |= dict.fromkeys(_file_words(product, quote))
    return " ".join([f"Prices per MW and hour: {listed(parts)}.", *files])


def _file_words(product: str, quote: Row) -> list[str]:
    hours, unpriced, found = quote["file_hours"], quote["file_unpriced_hours"], []
    if hours and hours < 364 * 24:
        found.append(f"The {hours:.0f} hours of {Path(quote['file']).name} stand for the year.")
    if unpriced:
        verb = "has no price and earns" if unpriced == 1 else "have no price and earn"
        found.append(
            f"{unpriced:g} of {hours:.0f} hours of {PRODUCT_TITLES[product]} {verb} nothing."
        )
    return found


def _hours(summary: Row) -> str:
    year, row = summary["year"], featured(summary) or summary["business"]["options"][0]
    hours = row["economics"]["hours_per_year"]
    text = {
        "assumed": f"It is assumed that the unit runs in all {year['hours']:.0f} hours of the year",
        "key": f"The unit regulates in the {year['hours']:.0f} hours a year that you gave",
        "schedule": f"By its schedule the unit runs {year['hours']:.0f} hours a year",
    }[year["hours_from"]]
    if year["hours_from"] == "schedule" and (given := summary["business"]["given_hours"]):
        text += f", not the {given:g} that you gave"
    room = round(hours) < round(year["hours"])
    sells = f"its load leaves room to sell {hours:.0f}" if room else "sells in all of them"
    sells = sells if any(row["economics"]["capacity_mw"].values()) else "sells no reserve"
    if year["running_hours"] < 365 * 24:
        sells += f". It starts {year['starts']:.0f} times a year"
    return f"{text}, and {sells}. {pump_words(year)}".strip()


def _strokes(summary: Row) -> str:
    base, repeats = summary["base"], summary["life"]["records_per_year"]
    text = f"Today the gate travels {number(repeats * base['gate_travel'], 2)} strokes a year"
    if "blade_travel" in base:
        text += f", and the blades {number(repeats * base['blade_travel'], 2)}"
    return f"{text}."


def _penstock(summary: Row) -> str:
    life, option = summary["life"], summary["verdict"]["option"]
    used_up = " By this count it is used up, so have it inspected." * (life["remaining_years"] == 0)
    if not life["penstock_limited"]:
        whole = years(life["total_years"] or float("inf"))
        return f"Regulation does not limit the penstock's life, which is {whole}.{used_up}"
    text = f"Regulation limits the penstock's life to {years(life['total_years'])}{at_place(life)}"
    if is_repeated_event(life, summary["duration_s"]):
        text += f", if these {duration(summary['duration_s'])} repeat all year"
    if run := life["runs"].get(option or "battery"):
        which = "retuning" if option == "retune" else "the battery"
        text += f"; with {which} it is {years(run['total_years'] or float('inf'))}"
    return f"{text}.{used_up}"
