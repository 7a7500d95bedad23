"""Costs, against sums done by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.scenario.investment import Costs
from hydrobess.studies.size import pricing


def test_cells_are_bought_for_the_energy_or_for_the_power():
    costs = Costs(fixed_eur=1e5, highest_c_rate=2)

    def cost(*ratings):
        return pricing.prices(costs, pricing.Use(), *ratings)["cost_eur"]

    assert cost(1, 800) == 100_000 + 287_000 + 200_000
    assert cost(1, 10) == 100_000 + 287_000 + 125_000
    assert cost(0, 0) == 0


@given(st.floats(0, 0.5), st.integers(1, 60))
def test_the_yearly_payments_are_worth_the_investment(rate, years):
    worth = sum(pricing.annuity(rate, years) / (1 + rate) ** (n + 1) for n in range(years))
    assert worth == pytest.approx(1)


def test_cells_that_wear_out_early_are_repaid_sooner():
    costs = Costs(discount_rate=0, calendar_life_years=10)
    use = pricing.Use(ageing=400**1.5 / 4, depth_exponent=1.5, losses_kwh=20_000)
    found = pricing.prices(costs, use, 1, 400)
    assert found["cell_life_years"] == pytest.approx(4)
    assert found["yearly_cost_eur"] == pytest.approx(287_000 / 10 + 100_000 / 4 + 20 * 50 + 720)
    assert pricing.prices(costs, use, 1, 4000)["cell_life_years"] == 10


@given(st.floats(10, 1e5), st.floats(1, 3), st.floats(1, 20), st.floats(0, 0.2))
def test_no_cells_that_last_long_enough_cost_less_than_the_cheapest(ageing, exponent, years, rate):
    costs = Costs(shortest_cell_life_years=years, discount_rate=rate)
    use = pricing.Use(ageing, exponent)
    best = pricing.prices(costs, use, 0.1, pricing.cheapest_energy_kwh(costs, use, 0.1, 25))
    assert best["cell_life_years"] >= 0.999 * years
    for step in range(120):
        other = pricing.prices(costs, use, 0.1, 25 * 1.1**step)
        if other["cell_life_years"] >= years:
            assert other["yearly_cost_eur"] >= 0.995 * best["yearly_cost_eur"]
