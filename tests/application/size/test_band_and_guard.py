"""Sizing with the band rule, and with the guard behind a controller."""

import pytest

import hydrobess
from hydrobess.report.sizing_terms import design_name, run_flags
from hydrobess.studies.size import pieces, scopes

pytestmark = pytest.mark.usefixtures("inline")
SHORT = {"duration_s": 25, "robustness.gates": []}


def run_of(design, keys):
    keys = keys | {"mpc.head_limit_m": design["head_limit_m"]}
    keys["battery.power_mw"] = design["battery_rating_mw"]
    keys["battery.energy_kwh"] = design["battery_rating_kwh"]
    name = design["controller"]
    return hydrobess.run("paper", keys, controllers=name, engine="direct").summary["runs"][name]


def test_the_command_sweeps_band_over_the_converters_power(cli, tmp_path, capsys):
    assert cli("size", "--controller", "band", "--duration", 25, "--out", tmp_path) == 0
    designs = hydrobess.load_sizing(tmp_path).summary["designs"]
    powers = [design["battery_rating_mw"] for design in designs]
    assert len(powers) == 8 and powers == sorted(set(powers))
    assert designs[-1].items() >= run_of(designs[-1], SHORT).items()
    assert designs[-1]["travel_ratio"] < designs[0]["travel_ratio"]
    assert "band ±" not in capsys.readouterr().out and "head_limit" not in run_flags(designs[0])


@pytest.mark.slow
@pytest.mark.long
def test_band_reaches_a_target_for_the_travel():
    keys = {"grid.duration_s": 300, "plant.elements": 10, "robustness.gates": []}
    sizing = hydrobess.size("ordinary-day", keys, controllers="band", target_travel=0.5)
    found = sizing.summary["recommendation"]
    assert found["status"] == "confirmed" and 0.3 < found["design"]["travel_ratio"] <= 0.5


@pytest.mark.slow
@pytest.mark.long
def test_behind_the_guard_band_is_sized_by_the_target_not_by_the_limit():
    keys = {"mpc.guard": True}
    found = hydrobess.size("paper", keys, controllers="band", target_rdi=0.5).summary
    assert found["recommendation"]["status"] == "confirmed"


@pytest.mark.slow
def test_a_design_that_serves_the_grid_is_never_said_to_miss_the_service():
    found = hydrobess.size("paper", SHORT, controllers="band", target_rdi=0.5).summary
    assert found["recommendation"]["design"]["settings"]["band.most_share"] < 0.9
    assert found["recommendation"]["design"]["tracking_error_relative"] < 0.01
    assert found["recommendation"]["status"] in ("confirmed", "unconfirmed")


def test_band_needs_no_ratings_to_be_sized_on_a_record_with_flaws(tmp_path):
    rows = [f"{t},{50 + 0.02 * (t // 5 * 7 % 11 - 5):.3f}" for t in range(300)]  # held for 5 s
    (tmp_path / "f.csv").write_text("\n".join(["time_s,frequency_hz", *rows]))
    keys = {"frequency.file": tmp_path / "f.csv"}
    summary = hydrobess.size("paper", keys, controllers="band", battery_mw=[4]).summary
    assert any("On the cleaned record" in text for text in summary["notes"] + summary["cautions"])
    assert [design["battery_rating_mw"] for design in summary["designs"]] == [4]


@pytest.mark.parametrize("name", ["lowpass", "band"])
def test_listed_head_limits_count_only_under_the_guard(name, tmp_path):
    asked = {"controllers": name, "head_limits_m": [15, 20], "battery_mw": [20]}
    assert len(hydrobess.size("paper", SHORT, **asked).summary["designs"]) == 1
    keys = SHORT | {"mpc.guard": True}
    designs = hydrobess.size("paper", keys, **asked).summary["designs"]
    assert [design_name(design) for design in designs] == [f"{name} ±20 m", f"{name} ±15 m"]
    assert designs[1].items() >= run_of(designs[1], keys).items()
    assert "mpc.head_limit_m=15 " in run_flags(designs[1])


@pytest.mark.parametrize("name", ["lowpass", "band"])
def test_the_guard_holds_its_limit_where_the_base_case_is_reused(name, monkeypatch):
    monkeypatch.setattr(scopes, "EXACT_SEARCH_S", 0)
    keys = {"mpc.guard": True, "mpc.head_limit_m": 12, "plant.elements": 10}
    ratings = {"battery_mw": [20], "battery_kwh": [5000]}
    summary = hydrobess.size("paper", keys, controllers=name, **ratings).summary
    (design,) = summary["designs"]
    assert design["plant_step_s"] > 0.004
    exact, unguarded = run_of(design, keys), run_of(design, keys | {"mpc.guard": False})
    assert unguarded["limit_usage"] > 1.1
    for key in ("limit_usage", "rdi", "travel_ratio", "battery_peak_mw"):
        assert design[key] == pytest.approx(exact[key], rel=0.03), key


@pytest.mark.parametrize("key", ["follow_time_s", "reserve_time_s"])
def test_the_warm_up_outlasts_a_slow_band(key):
    scenario = hydrobess.load_scenario("paper", {f"band.{key}": 500, "battery.energy_kwh": 500})
    assert pieces.warm_up_s(scenario, "band") == 5000
