"""An option's cash flow by year, its present value and its payback.

Money is in today's euro. The investment is paid in year 0, and all else at a year's end.
"""

import math

import numpy as np

from .pricing import Bill, annuity

Rows = list[dict[str, float]]


def cash_flow(bill: Bill, income_eur: float, wear_eur: float, rate: float, years: int) -> Rows:
    """One row for each year, with costs below zero. Income and spared wear are a year's.

    A part that is replaced within a year bears interest until that year's end. What is left of a
    part's life in the last year is worth the repayments that it still saves.
    """
    number = np.arange(years + 1)
    replacements, residual = np.zeros(years + 1), 0.0
    for price, life in bill.parts:
        purchases = math.ceil(years / life - 1e-9)
        for year in range(1, years + 1):
            # The purchases within this year come one life apart, so they sum as a series.
            before, by_now = (min(int(t / life + 1e-9), purchases - 1) for t in (year - 1, year))
            if by_now > before:
                series = annuity(rate, life) / annuity(rate, (by_now - before) * life)
                replacements[year] += price * series * (1 + rate) ** (year - (before + 1) * life)
        if (left := purchases * life - years) > 1e-9:
            residual += price * annuity(rate, life) / annuity(rate, left)
    flows = {
        "investment_eur": -bill.investment_eur * (number == 0),
        "replacements_eur": -replacements,
        "upkeep_eur": -bill.upkeep_eur * (number > 0),
        "losses_eur": -bill.losses_eur * (number > 0),
        "income_eur": income_eur * (number > 0),
        "spared_wear_eur": wear_eur * (number > 0),
        "residual_value_eur": residual * (number == years),
    }
    net = np.sum(list(flows.values()), axis=0)
    present = net / (1 + rate) ** number
    flows |= {"net_eur": net, "present_value_eur": present, "npv_eur": present.cumsum()}
    return [
        {"year": n} | {k: float(v[n]) + 0.0 for k, v in flows.items()} for n in range(years + 1)
    ]


def payback_years(rows: Rows) -> float | None:
    """From when on the undiscounted sum stays above zero, without the residual value."""
    sums = np.cumsum([row["net_eur"] - row["residual_value_eur"] for row in rows])
    if sums[-1] < 0:
        return None
    if not (owing := np.flatnonzero(sums < 0)).size:
        return 0.0
    last = int(owing[-1])
    return last + float(sums[last] / (sums[last] - sums[last + 1]))
