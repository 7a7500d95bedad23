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


class Part(NamedTuple):
    """What is bought again each time that its life ends."""

    price_eur: float
    life_years: float


class Bill(NamedTuple):
    """All that a battery costs. Upkeep and losses are a year's."""

    parts: tuple[Part, ...]  # the cells first
    upkeep_eur: float
    losses_eur: float

    @property
    def investment_eur(self) -> float:
        """What is paid at the start."""
        return sum(part.price_eur for part in self.parts)

    def yearly_eur(self, rate: float) -> float:
        """With each part repaid over its own life."""
        repaid = sum(part.price_eur * annuity(rate, part.life_years) for part in self.parts)
        return repaid + self.upkeep_eur + self.losses_eur


def least_energy_kwh(costs: Costs, power_mw: float) -> float:
    """The smallest capacity whose cells can deliver this power."""
    return 1e3 * power_mw / costs.highest_c_rate


def annuity(rate: float, years: float) -> float:
    """The yearly payment that repays one euro: r / (1 − (1 + r)^−n)."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-9 else 1 / years


def bill(costs: Costs, use: Use, power_mw: float, energy_kwh: float) -> Bill:
    """Cells are bought for the energy or for the power. No battery costs nothing.

    The fixed part is paid once, so it lasts as long as the cash flow.
    """
    bought, life = max(energy_kwh, least_energy_kwh(costs, power_mw)), costs.calendar_life_years
    cell_life = min(life, bought**use.depth_exponent / use.ageing) if use.ageing else life
    parts = (
        Part(costs.energy_eur_per_kwh * bought if power_mw else 0.0, cell_life),
        Part(1e3 * power_mw * costs.power_eur_per_kw, costs.converter_years),
        Part(costs.fixed_eur if power_mw else 0.0, costs.horizon_years),
    )
    losses = use.losses_kwh / 1e3 * costs.losses_eur_per_mwh
    return Bill(parts, 1e3 * power_mw * costs.upkeep_eur_per_kw, losses)


def prices(costs: Costs, use: Use, power_mw: float, energy_kwh: float) -> dict[str, float]:
    """A design's keys for the investment, the cells' life and the yearly cost."""
    found = bill(costs, use, power_mw, energy_kwh)
    return {
        "cost_eur": found.investment_eur,
        "cell_life_years": found.parts[0].life_years,
        "losses_eur_per_year": found.losses_eur,
        "yearly_cost_eur": found.yearly_eur(costs.discount_rate),
    }


def shortest_life_years(costs: Costs) -> float:
    """The life that the cells must reach."""
    return min(costs.shortest_cell_life_years, costs.calendar_life_years)


def cheapest_energy_kwh(costs: Costs, use: Use, power_mw: float, least_kwh: float) -> float:
    """The capacity with the least yearly cost. Larger cells cycle less deeply, and last longer."""
    lives = np.linspace(shortest_life_years(costs), costs.calendar_life_years, 30)
    sizes = np.maximum((use.ageing * lives) ** (1 / use.depth_exponent), least_kwh).tolist()
    return float(min(sizes, key=lambda kwh: prices(costs, use, power_mw, kwh)["yearly_cost_eur"]))
