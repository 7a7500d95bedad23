"""What the options of a sizing study cost, and when they pay, in words."""

from .formats import listed, number, percent, years
from .sizing_terms import Row, effect, euros


def battery_money(verdict: Row, status: str) -> str:
    """The yearly cost and the cells' life. Only a battery that is in the running can break even."""
    money = verdict["battery"]
    text = (
        f"The battery costs {euros(money['yearly_cost_eur'])} a year, with"
        f" {number(money['energy_kwh'])} kWh of cells that last {years(money['life_years'])}."
    )
    if status == "unconfirmed" or verdict["option"] == "retune":
        return text
    if income := money["reserve_income_eur_per_year"]:
        text += (
            f" It sells reserve for {euros(abs(income))} a year {'more' if income > 0 else 'less'}"
            " than the plant without it."
        )
    elif price := money["break_even_eur_per_mw_h"]:
        text += (
            f" It adds {number(money['added_capacity_mw'])} MW of reserve to the best without it,"
            f" which pay for that at {euros(price)} per MW and hour."
        )
    text += f" {_more_strokes(money)}" * (money.get("spared_strokes_per_year", 0.0) < 0)
    values = []
    if per_stroke := money["break_even_eur_per_stroke"]:
        values.append(f"{euros(per_stroke)} for each stroke of the gate that it spares")
    if per_stroke := money.get("break_even_eur_per_blade_stroke"):
        values.append(f"{euros(per_stroke)} for each stroke of the blades")
    if verdict["penstock_limited"] and (penstock := money["break_even_penstock_eur"]):
        values.append(f"{euros(penstock)} for a penstock's whole life")
    if not values:
        return text
    lead = "It pays if"
    if verdict["worth_having"] is False:
        lead = "For the gate alone it would pay only if"
    text += (
        f" {lead} the avoided wear is worth more than"
        f" {euros(money['break_even_eur_per_year'])} a year, where it breaks even:"
        f" {', or '.join(values)}."
    )
    if (rival := money.get("compared_with", {})).get("travel_ratio") not in (None, 1.0):
        gains = "best" if money["added_capacity_mw"] else "gentlest"
        same = " that pass the same reserve" * (not money["added_capacity_mw"])
        text += f" That counts from the {gains} gains{same}, with which {effect(rival)}."
    if interval := money["break_even_overhaul_years"]:
        text += (
            " If travel alone decides the overhauls, it pays where the gate now needs one every"
            f" {years(interval)} or sooner."
        )
    return text


def _more_strokes(money: Row) -> str:
    added = number(-money.get("spared_strokes_per_year", 0.0))
    return f"The gate makes {added} strokes a year more than without the battery."


def gives_up_capacity(retuning: Row) -> bool:
    """Whether other gains lose a share of the reserve that is worth naming."""
    return bool((retuning["lost_share"] or 0) >= 0.005)


def retuning_money(verdict: Row, retuned: Row, holds: bool) -> str:
    """The reserve capacity that other gains give or cost, and its price if the option ``holds``."""
    lost = verdict["retuning"]
    after = lost.get("capacity_mw", retuned["capacity_mw"])
    text = _capacity_change(lost, after, holds)
    name, most = max(lost.get("lost_shares", {}).items(), key=lambda item: item[1], default=("", 0))
    if most > max(lost["lost_share"] or 0.0, 0.0) + 0.05:
        text += f" At {name.lower()} it gives up {percent(most)}."
    if (least := lost.get("least_capacity_mw", after)) < 0.995 * after:
        text += f" In its hardest check it passes {number(least)} MW."
    if (missed := lost.get("today_misses")) and "As given" not in missed:
        text += f" Today's governor misses the target only at {listed(missed).lower()}."
    return text


def _capacity_change(lost: Row, after: float, holds: bool) -> str:
    before = after + lost["lost_capacity_mw"]
    where = f" at {lost['condition'].lower()}" if lost.get("condition") else " at its usual load"
    if not before and not after:
        return "The plant passes no reserve test with either governor."
    if not gives_up_capacity(lost):
        today = f"{number(before)} MW" if before else "none"
        return f"The plant then passes {number(after)} MW of reserve{where}, against {today} today."
    text = (
        f"That costs {percent(lost['lost_share'])} of the reserve capacity{where}, which falls from"
        f" {number(before)} to {number(after)} MW"
    )
    if (income := lost["lost_income_eur_per_year"]) is not None:
        return f"{text}: {euros(income)} a year."
    if holds and (price := lost["break_even_eur_per_mw_h"]):
        return (
            f"{text}. If all of it is sold, the battery is the cheaper above"
            f" {euros(price)} per MW and hour."
        )
    return f"{text}."
