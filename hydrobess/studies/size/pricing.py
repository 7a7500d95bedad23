"""What a battery costs at once and by the year."""

import math
from typing import NamedTuple

import numpy as np

from cosim.scenario.investment import Costs


class Use(NamedTuple):
    """A year of a battery's work."""

    ageing: float = 0.0  # the share of their life that it takes from cells of 1 kWh
    depth_exponent: float = 1.0
    losses_kwh: float = 0.0


def least_energy_kwh(costs: Costs, power_mw: float) -> float:
    """The smallest capacity whose cells can deliver this power."""
    return 1e3 * power_mw / costs.highest_c_rate


def annuity(rate: float, years: float) -> float:
    """The yearly payment that repays one euro: r / (1 − (1 + r)^−n)."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-9 else 1 / years


def prices(costs: Costs, use: Use, power_mw: float, energy_kwh: float) -> dict[str, float]:
    """Investment, the cells' life and the yearly cost. No battery costs nothing.

    Cells are bought for the energy or for the power. They are repaid over their own life, and
    the rest over the calendar life.
    """
    bought, life = max(energy_kwh, least_energy_kwh(costs, power_mw)), costs.calendar_life_years
    cells = costs.energy_eur_per_kwh * bought if power_mw else 0.0
    rest = costs.fixed_eur + 1e3 * power_mw * costs.power_eur_per_kw if power_mw else 0.0
    cell_life = min(life, bought**use.depth_exponent / use.ageing) if use.ageing else life
    losses = use.losses_kwh / 1e3 * costs.losses_eur_per_mwh
    rate = costs.discount_rate
    repaid = cells * annuity(rate, cell_life) + rest * annuity(rate, life)
    return {
        "cost_eur": cells + rest,
        "cell_life_years": cell_life,
        "losses_eur_per_year": losses,
        "yearly_cost_eur": repaid + losses,
    }


def shortest_life_years(costs: Costs) -> float:
    """The life that the cells must reach."""
    return min(costs.shortest_cell_life_years, costs.calendar_life_years)


def cheapest_energy_kwh(costs: Costs, use: Use, power_mw: float, least_kwh: float) -> float:
    """The capacity with the least yearly cost. Larger cells cycle less deeply, and last longer."""
    lives = np.linspace(shortest_life_years(costs), costs.calendar_life_years, 30)
    sizes = np.maximum((use.ageing * lives) ** (1 / use.depth_exponent), least_kwh).tolist()
    return float(min(sizes, key=lambda kwh: prices(costs, use, power_mw, kwh)["yearly_cost_eur"]))
