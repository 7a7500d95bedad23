"""The business cases of a sizing study side by side, and their cash flows as plots."""

from collections.abc import Callable

import numpy as np

from .formats import MISSING, Table, number
from .plots import Picture, drawing
from .sizing_terms import COMPARED, Row, money, option_name, prices_words, reserve_words


def _sum(key: str) -> Callable[[Row], str]:
    return lambda row: money(row["economics"][key])


def _payback(row: Row) -> str:
    found = row["economics"]["payback_years"]
    if found is None:
        later = f"after year {row['economics']['cash_flow'][-1]['year']}"
        return later if row["economics"]["npv_eur"] > 0 else "never"
    return f"{number(found, 2)} years" if found else "at once"


def _alone(row: Row) -> str:
    if not (alone := row["economics"]["alone_as_limited_reservoir"]):
        return MISSING
    earned = alone["income_eur_per_year"]
    return reserve_words(alone["capacity_mw"]) + f", {money(earned)} a year" * (earned is not None)


def _off_cam(row: Row) -> str:
    lost_mwh = row["economics"].get("off_cam_mwh_per_year")
    return f"{number(lost_mwh)} MWh" if lost_mwh else MISSING


def _of_battery(show: Callable[[Row], str]) -> Callable[[Row], str]:
    return lambda row: show(row) if row["option"] == "battery" else MISSING


_LINES: tuple[tuple[str, Callable[[Row], str]], ...] = (
    ("Compared with", lambda row: COMPARED[row["compared_with"]]),
    ("Reserve income a year, in all", _sum("income_eur_per_year")),
    ("Added income a year", _sum("added_income_eur_per_year")),
    ("Spared wear a year", lambda row: money(row["economics"]["spared_wear_eur_per_year"] or None)),
    ("Lost off cam a year", _off_cam),
    ("Repayment, upkeep and losses a year", _of_battery(_sum("yearly_cost_eur"))),
    ("Gain a year", _sum("net_gain_eur_per_year")),
    ("Investment", _sum("investment_eur")),
    ("The cells last", _of_battery(lambda row: f"{row['design']['cell_life_years']:.3g} years")),
    ("Pays back", _payback),
    ("Present value", _sum("npv_eur")),
    ("… at half the reserve price", _sum("npv_at_half_price_eur")),
    ("… with an ageing exponent of 1", _of_battery(_sum("npv_with_linear_ageing_eur"))),
    ("… if the unit keeps its usual load", _sum("npv_at_usual_load_eur")),
    (
        "Breaks even at a price of",
        lambda row: prices_words(row["economics"]["break_even_eur_per_mw_h"]) or MISSING,
    ),
    ("The same battery alone would sell", _alone),
)


def _changes(summary: Row) -> list[Row]:
    """The options that change something and have a business case, the chosen one first."""
    rows = summary.get("business", {}).get("options", [])
    rows = [row for row in rows if row["option"] != "nothing" and row["economics"]]
    return sorted(rows, key=lambda row: not row["chosen"])


def business_table(summary: Row) -> Table | None:
    """One column for each option. A line that none has is left out."""
    rows = _changes(summary)
    lines = [[name, *map(show, rows)] for name, show in _LINES]
    lines = [line for line in lines if set(line[1:]) != {MISSING}]
    return Table(["", *map(option_name, rows)], lines) if rows else None


def cash_flow_pictures(summary: Row) -> list[Picture]:
    """One for each option whose money differs from what it is compared with."""
    pictures = list[Picture]()
    for row in _changes(summary):
        flows = row["economics"]["cash_flow"]
        year, net, residual, summed = (
            np.array([flow[key] for flow in flows])
            for key in ("year", "net_eur", "residual_value_eur", "npv_eur")
        )
        if not net.any():
            continue
        size, unit = (1e6, "Million") if np.abs(summed).max() >= 1e6 else (1e3, "Thousand")
        name = f"cash_flow_{len(pictures) + 1}" if pictures else "cash_flow"
        caption = f"Compared with {COMPARED[row['compared_with']]}. The line is the discounted sum."
        with drawing(pictures, name, option_name(row), caption, "Year", f"{unit} euro") as axes:
            cash = (net - residual) / size
            axes.bar(year, cash, color="#56B4E9", label="cash flow")
            if residual.any():
                bottom = max(cash[-1], 0.0)
                axes.bar(year[-1], residual[-1] / size, 0.8, bottom, color="#BBB", label="residual")
            axes.plot(year, summed / size, color="#1C2329", label="present value")
            axes.axhline(0, color="#555555", lw=0.7)
            axes.locator_params("x", integer=True, steps=[1, 2, 5, 10])
            axes.use_sticky_edges = False
            axes.set_axisbelow(True)
    return pictures
