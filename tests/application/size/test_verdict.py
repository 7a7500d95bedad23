"""The options side by side, the checks of a design, and the first screen."""

import html
import re

import pytest

import hydrobess
from hydrobess.report.sizing_words import recommendation

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
SHORT = {"duration_s": 25}
FIXED = {"retuning.allowed": False}
CALM = {"grid.events": [], "grid.duration_s": 120}
# A long penstock, and a fall of the frequency by 0.8 Hz.
LONG_PENSTOCK = {
    "plant.length_m": 1500,
    "plant.wave_speed_m_s": 730,
    "plant.elements": 10,
    "frequency.time_s": [0, 2, 12, 40],
    "frequency.frequency_hz": [50, 50, 49.8, 49.8],
}


def run_of(design, keys):
    """An ordinary run of a design, as the report tells the reader to make it."""
    keys = keys | design["settings"]
    keys |= {"mpc.head_limit_m": design["head_limit_m"]}
    keys |= {"battery.power_mw": design["battery_rating_mw"]}
    keys |= {"battery.energy_kwh": design["battery_rating_kwh"]}
    name = design["controller"]
    return hydrobess.run("paper", keys, controllers=name, engine="direct").summary["runs"][name]


@pytest.mark.long
def test_on_a_calm_grid_it_says_first_that_regulation_does_not_limit_the_penstock(tmp_path):
    summary = hydrobess.size("paper", CALM | FIXED, target_rdi=0.5, out=tmp_path).summary
    verdict, design = summary["verdict"], summary["recommendation"]["design"]
    assert (verdict["penstock_limited"], verdict["worth_having"]) == (False, False)
    page = html.unescape((tmp_path / "report.html").read_text())
    assert re.search(r'class="answer">\s*<p>Buy no battery for the penstock', page)
    assert "Low load: gate 0.3" in page and "Real equipment" in page
    assert summary["recommendation"]["status"] == "confirmed"
    assert design["battery_rating_kwh"] >= 1e3 * design["battery_rating_mw"] / 4
    assert design["cost_eur"] == pytest.approx(
        287e3 * design["battery_rating_mw"] + 250 * design["battery_rating_kwh"]
    )
    assert {item["controller"] for item in summary["options"]} >= {"lowpass", "mpc", "band"}
    assert hydrobess.load_sizing(tmp_path).summary == summary


@pytest.mark.long
def test_gains_that_cost_little_capacity_come_before_the_battery():
    summary = hydrobess.size("paper", LONG_PENSTOCK, target_rdi=0.6).summary
    retuned, first = summary["retuned"], recommendation(summary)
    assert summary["verdict"]["option"] == "retune"
    order = [re.match("Retune|The cheapest battery", text) for text in first]
    assert [found[0] for found in order if found] == ["Retune", "The cheapest battery"]
    damage = max(run_of(retuned, LONG_PENSTOCK)["damage"])
    assert 0.3 < damage / summary["base"]["worst_damage"] <= 0.6
    keys = LONG_PENSTOCK | retuned["settings"] | {"controllers": []}
    assert retuned["capacity_mw"] == pytest.approx(hydrobess.qualify("paper", keys).capacity_mw())
    assert retuned["capacity_mw"] < summary["base"]["capacity_mw"]


@pytest.mark.long
def test_a_confirmed_design_holds_in_runs_of_the_other_conditions():
    keys = SHORT | {"sensors.pressure_noise_m": 0.2}
    summary = hydrobess.size("paper", keys, controllers="mpc", target_rdi=0.5).summary
    assert summary["recommendation"]["status"] == "confirmed"
    assert [row["holds"] for row in summary["checks"]] == [True] * 6
    real = {"battery.efficiency": 0.95, "battery.response_time_s": 0.05, "sensors.seed": 2}
    for other in ({"plant.initial_gate": 0.3}, {"plant.initial_gate": 0.85}, real):
        run = run_of(summary["recommendation"]["design"], keys | other)
        assert run["rdi"] <= 0.5 and run["tracking_error_relative"] <= 0.01


def test_a_listed_limit_that_fails_at_another_load_is_not_confirmed():
    summary = hydrobess.size("paper", SHORT | FIXED, head_limits_m=[25], target_rdi=0.5).summary
    assert summary["recommendation"]["status"] == "unconfirmed"
    failed = [row for row in summary["checks"] if not row["holds"]]
    assert summary["checks"][0]["holds"] and "load" in failed[0]["condition"]
    assert recommendation(summary)[0].startswith("No option was found")


def test_targets_hold_together():
    targets = {"target_rdi": 0.9, "target_travel": 0.6, "target_life_years": 1e6}
    summary = hydrobess.size("paper", CALM | FIXED, controllers="lowpass", **targets).summary
    run = run_of(summary["recommendation"]["design"], CALM)
    assert 0.5 < run["travel_ratio"] <= 0.6 and run["rdi"] <= 0.9 and run["life_years"] >= 1e6
    assert summary["verdict"]["purposes"] == ["gate"]
    money = summary["verdict"]["battery"]
    strokes = (summary["base"]["gate_travel"] - run["gate_travel"]) / 120 * 365.25 * 86400
    assert money["break_even_eur_per_stroke"] * strokes == pytest.approx(money["yearly_cost_eur"])


def test_a_battery_for_more_reserve_passes_the_test_and_earns_its_price():
    keys = CALM | FIXED | {"governor.integral_gain_per_s": 1.5, "costs.reserve_eur_per_mw_h": 26}
    summary = hydrobess.size("paper", keys, controllers="lowpass", target_capacity_mw=35).summary
    design = summary["recommendation"]["design"]
    assert summary["base"]["capacity_mw"] < 35 <= design["capacity_mw"]
    ratings = {"battery.power_mw": design["battery_rating_mw"], "controllers": ["lowpass"]}
    ratings["battery.energy_kwh"] = design["battery_rating_kwh"]
    screening = hydrobess.qualify("paper", keys | design["settings"] | ratings)
    assert screening.capacity_mw("lowpass") >= 35
    assert summary["verdict"]["worth_having"] and summary["verdict"]["purposes"] == ["reserve"]


def test_a_capacity_beyond_the_droop_line_is_not_met():
    keys = CALM | FIXED
    summary = hydrobess.size("paper", keys, controllers="lowpass", target_capacity_mw=60).summary
    assert summary["recommendation"]["status"] == "not-met"
    assert "droop line gives only" in " ".join(recommendation(summary))


def test_without_a_target_both_fronts_are_shown(tmp_path):
    sizing = hydrobess.size("paper", {"grid.events": [], "duration_s": 30}, out=tmp_path)
    table = sizing.table
    assert sizing.summary["recommendation"]["status"] == "trade-off"
    assert hydrobess.load_scenario(tmp_path / "recommended.toml").controllers
    for front, measure in (("on_front", "rdi"), ("on_travel_front", "travel_ratio")):
        best = table[table[front] & (table["tracking_error_relative"] < 0.005)]
        assert len(best) > 2 and best.sort_values("cost_eur")[measure].is_monotonic_decreasing
    assert {"cost.png", "travel.png"} <= {path.name for path in (tmp_path / "figures").iterdir()}


@pytest.mark.parametrize("duration_s", [300.0, 1300.0])  # the second takes the long step
def test_a_plant_that_only_its_slow_servo_makes_hunt_is_refused(duration_s):
    keys = {"grid": {"duration_s": duration_s, "events": [{"time_s": 10, "loss_mw": 100}]}}
    keys |= {"governor": {"droop": 0.07, "droop_on": "power", "integral_gain_per_s": 10}}
    keys |= {"plant.servo_rate_per_s": 0.01, "plant.elements": 10}
    with pytest.raises(hydrobess.InputError, match=r"themselves\. In the run .* every 4\d s"):
        hydrobess.size("paper", keys, target_rdi=0.5)


def test_an_unstable_plant_is_refused(cli, capsys, tmp_path):
    hunting = ["--set", "governor.droop_on=power", "--set", "governor.droop=0.12"]
    assert cli("size", *hunting, "--target-rdi", 0.5, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "governor.integral_gain_per_s" in line and not (tmp_path / "out").exists()
