"""Business cases from whole studies: income, the search for value, offers, and the first screen."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import hydrobess
from hydrobess.report.sizing_decision import first_screen

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
N, UP, DOWN = "nordic-fcr-n", "nordic-fcr-d-up", "nordic-fcr-d-down"
QUICK = {"grid.duration_s": 60, "plant.elements": 2, "robustness.gates": []}
FIXED = QUICK | {"retuning.allowed": False}
# Its gate is too slow for the droop line, whatever the gains.
SLOW_GATE = FIXED | {"governor.rate_per_s": 0.002, "governor.integral_gain_per_s": 7}
SLOW_GATE |= {"robustness.charges": []}
NAME = '=HYPERLINK("x") <b>`A`</b> & $b$'


def economics(sizing):
    return sizing.summary["verdict"]["economics"]


def screen_text(folder):
    page = (folder / "report.html").read_text("utf-8")
    return html.unescape(re.sub("<.*?>", " ", page.split("<body>")[1].split("<h2>")[0]))


def test_the_income_is_what_pandas_sums_from_the_price_file(tmp_path):
    prices = pd.Series(np.random.default_rng(4).gamma(2, 10, 240).round(2), name="EUR/MW")
    prices.index = pd.date_range("2025-03-01", periods=240, freq="h", name="time")
    prices.iloc[100:130] = np.nan
    prices.to_csv(file := tmp_path / "march.csv")
    keys = FIXED | {f"costs.prices.{N}.file": str(file), "costs.hours_per_year": 5000}
    found = hydrobess.size("small-market", keys, controllers="lowpass", out=tmp_path / "out")
    case = economics(found)
    assert found.summary["verdict"]["option"] == "nothing" and case["capacity_mw"] == {N: 11}
    assert case["income_eur_per_year"] == pytest.approx((11 * prices).sum() / 240 * 5000)
    assert (case["hours_per_year"], case["npv_eur"], case["investment_eur"]) == (5000, 0, 0)
    text = screen_text(tmp_path / "out")
    assert "The 240 hours of march.csv stand for the year" in text
    assert "30 of 240 hours of Nordic FCR-N have no price and earn nothing" in text


def test_a_unit_that_runs_a_third_of_the_time_earns_a_third(tmp_path):
    def case(power_mw):
        schedule = {"time_s": [0, 60, 62, 122, 124, 186], "power_mw": power_mw}
        keys = FIXED | {"grid.duration_s": 186, "setpoint": schedule}
        keys |= {"costs": {"reserve_eur_per_mw_h": 15}}
        sizing = hydrobess.size("ordinary-day", keys, target_travel=1, out=tmp_path)
        return economics(sizing)["income_eur_per_year"], screen_text(tmp_path)

    (part, scheduled), (whole, assumed) = case([0, 0, 140, 140, 0, 0]), case([140] * 6)
    assert part / whole == pytest.approx(1 / 3, abs=0.01)
    assert "By its schedule" in scheduled and "It is assumed that the unit runs in all" in assumed


@pytest.mark.long
def test_gains_are_sought_for_their_value_and_priced_wear_holds_them_back():
    sizing = hydrobess.size("sluggish-governor", QUICK, controllers="lowpass")
    case, before = economics(sizing), sizing.summary["base"]["capacity_mw"]
    sold = case["capacity_mw"]["continental"]
    assert sizing.summary["verdict"]["option"] == "retune" and sold > 1.8 * before
    assert hydrobess.qualify(sizing.recommended).capacity_mw() == pytest.approx(sold)
    assert case["net_gain_eur_per_year"] == pytest.approx((sold - before) * 15 * 4380)
    assert case["npv_eur"] == pytest.approx(case["net_gain_eur_per_year"] * 12.4622, rel=1e-5)
    assert "gone if a full stroke costs" in first_screen(sizing.summary).caveat

    price = 3 * case["net_gain_eur_per_year"] / case["added_strokes_per_year"]
    keys = QUICK | {"costs.stroke_eur": price, "costs.fixed_eur": 1e8}
    careful = economics(hydrobess.size("sluggish-governor", keys, controllers="band"))
    assert careful["capacity_mw"]["continental"] < 0.8 * sold and careful["npv_eur"] >= 0


def test_a_battery_pays_above_its_break_even_price_and_not_below():
    def sized(price):
        keys = SLOW_GATE | {"costs.prices.continental.eur_per_mw_h": price, "costs.fixed_eur": 3e5}
        return hydrobess.size("sluggish-governor", keys, controllers="lowpass")

    case = economics(sizing := sized(40))
    assert sizing.summary["verdict"]["worth_having"] and case["npv_eur"] > 0
    passed = hydrobess.qualify(sizing.recommended).capacity_mw("lowpass")
    assert passed == pytest.approx(case["capacity_mw"]["continental"], rel=0.02)
    flows = sizing.cash_flow
    assert (flows["net_eur"] / 1.05 ** flows["year"]).sum() == pytest.approx(case["npv_eur"])
    lost = case["npv_eur"] - case["npv_at_half_price_eur"]
    assert lost == pytest.approx(case["added_income_eur_per_year"] / 2 * 12.4622, rel=1e-5)
    alone, battery = case["alone_as_limited_reservoir"], sizing.recommended.battery
    most_mw = min(battery.power_mw / 1.25, battery.energy_kwh / 1e3)
    assert alone["income_eur_per_year"] == pytest.approx(most_mw * 40 * 8766)

    even = case["break_even_eur_per_mw_h"]["continental"]
    assert sized(1.05 * even).summary["verdict"]["option"] == "battery"
    cheap = sized(0.8 * even).summary
    assert cheap["verdict"]["option"] == "nothing" and not cheap["verdict"]["worth_having"]
    assert first_screen(cheap).options.rows[-1][-1] == "Does not pay"
    shown = sized(0.05 * even).summary["business"]["options"][-1]["economics"]
    assert shown["break_even_eur_per_mw_h"]["continental"] == pytest.approx(even, rel=0.1)


def test_each_offer_has_its_own_checks_and_money_and_its_name_stays_text(tmp_path):
    offer = {"power_mw": 4, "energy_kwh": 2000, "efficiency": 0.9, "life_years": 8}
    offers = [offer | {"name": "Dear", "price_eur": 9e6}, offer | {"name": NAME, "price_eur": 1e6}]
    offers[1] |= {"upkeep_eur_per_year": 9000}
    offers += [{"name": "Tiny", "price_eur": 5e4, "power_mw": 0.01, "energy_kwh": 10}]
    keys = SLOW_GATE | {"offers": offers, "costs.prices.continental.eur_per_mw_h": 40}
    sizing = hydrobess.size("sluggish-governor", keys, target_capacity_mw=6, out=tmp_path)
    dear, good, tiny = sizing.summary["business"]["options"][-3:]
    assert sizing.summary["verdict"]["offer"] == NAME and economics(sizing) == good["economics"]
    assert [len(row["checks"]) for row in (dear, good, tiny)] == [2, 2, 2]
    assert tiny["checks"][0]["missed"] == ["reserve"] and tiny["economics"]["npv_eur"] < 0
    assert dear["economics"]["npv_eur"] < 0 < good["economics"]["npv_eur"]
    assert (sizing.recommended.battery.efficiency, sizing.recommended.battery.power_mw) == (0.9, 4)

    flows = pd.read_csv(tmp_path / "cash_flow.csv").query(
        "offer == @cell", local_dict={"cell": f"'{NAME}"}
    )
    assert flows["replacements_eur"].to_list() == [-1e6 * (year in (8, 16)) for year in range(21)]
    assert set(flows["upkeep_eur"]) == {0, -9000} and flows["investment_eur"].sum() == -1e6
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page and "<code>A</code>" not in page and NAME in screen_text(tmp_path)
    assert hydrobess.load_sizing(tmp_path).cash_flow.equals(sizing.cash_flow)


def test_several_products_fit_into_the_gates_range_together():
    prices = {N: {"max_mw": 5}} | {k: {"eur_per_mw_h": 10} for k in (UP, DOWN)}
    keys = FIXED | {"costs.prices": prices, "plant.initial_gate": 0.8, "plant.length_m": 200}
    keys |= {"costs.reserve_eur_per_mw_h": 20}
    keys |= {"governor": {"droop": 0.05, "proportional_gain": 7, "integral_gain_per_s": 1.4}}
    sizing = hydrobess.size("small-market", keys | {"costs.fixed_eur": 1e9}, controllers="lowpass")
    case, scenario = economics(sizing), sizing.recommended
    sold, plant = case["capacity_mw"], scenario.models.plant
    assert sold[N] == 5 and sold[UP] > 10 and sold[DOWN] > 10
    assert sold[N] + sold[UP] <= (plant.steady_power(1.0) - plant.steady_power(0.8)) / 1e6
    for product in (UP, DOWN):
        test = {"qualify.rules": product, "qualify.with_fcr_n": True}
        assert hydrobess.qualify(scenario, test).capacity_mw() == pytest.approx(sold[product])
    earned = 8766 * (20 * 5 + 10 * (sold[UP] + sold[DOWN]))
    assert case["income_eur_per_year"] == pytest.approx(earned)


@pytest.mark.long
def test_a_battery_pays_by_the_wear_that_it_spares_once_that_has_a_price():
    keys = FIXED | {"costs.overhaul_eur": 4e6, "costs.overhaul_years": 10, "robustness.charges": []}
    summary = hydrobess.size("sluggish-governor", keys, controllers="band").summary
    case, design = summary["verdict"]["economics"], summary["recommendation"]["design"]
    assert (summary["verdict"]["option"], summary["verdict"]["worth_having"]) == ("battery", True)
    assert case["spared_wear_eur_per_year"] == pytest.approx(4e5 * (1 - design["travel_ratio"]))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "option"),
    [("small-market", "nothing"), ("sluggish-governor", "retune"), ("slow-gate", "battery")],
)
def test_each_bundled_scenario_gives_its_verdict_in_plain_words(tmp_path, name, option):
    sizing = hydrobess.size(name, out=tmp_path)
    assert sizing.summary["verdict"]["option"] == option
    assert (economics(sizing)["npv_eur"] > 0) == (option != "nothing")
    assert not re.search(r"\w[._][a-z]|RDI|lowpass|ratio\b|confirmed", screen_text(tmp_path))


@pytest.mark.long
def test_a_reserve_without_a_price_is_not_given_away_for_a_priced_wear():
    keys = QUICK | {"costs": {"stroke_eur": 50, "fixed_eur": 1e9}, "robustness.charges": []}
    plant = hydrobess.load_scenario("sluggish-governor").to_table() | {"costs": {}}
    summary = hydrobess.size(hydrobess.Scenario.from_table(plant), keys, controllers="band").summary
    assert summary["verdict"]["option"] == "retune" and summary["retuned"]["travel_ratio"] < 0.95
    assert summary["retuned"]["capacity_mw"] >= 0.8 * summary["base"]["capacity_mw"]
    assert summary["verdict"]["economics"]["income_eur_per_year"] is None


def test_priced_wear_that_gentler_gains_spare_is_not_the_batterys():
    keys = QUICK | {"costs.reserve_eur_per_mw_h": 100, "costs.stroke_eur": 50}
    keys |= {"governor.temporary_droop": 0.4, "governor.reset_time_s": 5, "robustness.charges": []}
    verdict = hydrobess.size("ordinary-day", keys, target_travel=0.3).summary["verdict"]
    assert verdict["battery"]["compared_with"]["travel_ratio"] < 0.95
    spared = 50 * verdict["battery"]["spared_strokes_per_year"]
    assert verdict["economics"]["spared_wear_eur_per_year"] == pytest.approx(spared)
