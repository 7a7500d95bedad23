"""Present values and paybacks, against cash flows that are written out by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.scenario.investment import Costs
from hydrobess.studies.size import pricing
from hydrobess.studies.size.cash_flow import cash_flow, payback_years
from hydrobess.studies.size.pricing import Bill, Part, annuity


def test_the_present_value_is_that_of_the_flows_written_out():
    """1 MW and 400 kWh: the converter is bought again in years 2 and 4, and the cells in year 3."""
    lives = {"converter_life_years": 2, "calendar_life_years": 3, "horizon_years": 5}
    costs = Costs(fixed_eur=50_000, upkeep_eur_per_kw=2, discount_rate=0.1, **lives)
    bill = pricing.bill(costs, pricing.Use(losses_kwh=20_000), 1, 400)
    rows = cash_flow(bill, 400_000, 10_000, 0.1, 5)
    left = 400_000 + 10_000 - 2000 - 1000
    # One year is left of each part, and saves one more of its yearly repayments.
    residual = (287_000 * 0.1 / (1 - 1.1**-2) + 100_000 * 0.1 / (1 - 1.1**-3)) / 1.1
    flows = [-437_000, left, left - 287_000, left - 100_000, left - 287_000, left + residual]
    assert [row["net_eur"] for row in rows] == pytest.approx(flows)
    assert rows[-1]["npv_eur"] == pytest.approx(sum(f / 1.1**n for n, f in enumerate(flows)))
    assert payback_years(rows) == pytest.approx(1 + 30_000 / 120_000)


def test_the_catalogues_battery_costs_what_its_source_gives():
    yearly = pricing.prices(Costs(), pricing.Use(), 1, 250)["yearly_cost_eur"]
    assert yearly == pytest.approx(42_600, abs=50)


def test_a_replacement_that_undoes_the_payback_puts_it_off():
    def payback(income):
        return payback_years(cash_flow(Bill((Part(100, 4),), 0, 0), income, 0, 0.05, 8))

    assert payback(40) == pytest.approx(5)  # -100, -60, -20, 20, -40, 0, ...
    assert payback(20) is None


def test_purchases_within_a_year_bear_interest_until_its_end():
    rows = cash_flow(Bill((Part(100, 0.4),), 0, 0), 0, 0, 0.21, 2)
    later = [100 * (1.21**0.6 + 1.21**0.2), 100 * (1.21**0.8 + 1.21**0.4)]
    assert [-row["replacements_eur"] for row in rows] == pytest.approx([0, *later])
    assert rows[-1]["residual_value_eur"] == 0


parts = st.builds(Part, st.floats(0, 1e7), st.floats(0.001, 100))


@given(st.tuples(parts, parts), st.floats(0, 1e7), st.floats(0, 0.5), st.integers(1, 100))
def test_the_yearly_gain_discounted_is_the_present_value(bought, income, rate, years):
    bill = Bill(bought, 700, 300)
    gain = income + 50 - bill.yearly_eur(rate)
    found = cash_flow(bill, income, 50, rate, years)[-1]["npv_eur"]
    assert found == pytest.approx(gain / annuity(rate, years), rel=1e-5, abs=5)
