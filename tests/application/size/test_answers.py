"""The sweep's figures, and the recommendation."""

import json

import numpy as np
import pytest

import hydrobess
from hydrobess.studies.size import pieces, scopes

pytestmark = pytest.mark.usefixtures("inline")
SHORT = {"duration_s": 25, "robustness.gates": [], "retuning.allowed": False}


def run_of(design, keys=SHORT):
    """An ordinary run of a design."""
    keys = keys | {
        "mpc.head_limit_m": design["head_limit_m"],
        "battery.power_mw": design["battery_rating_mw"],
        "battery.energy_kwh": design["battery_rating_kwh"],
    }
    name = design["controller"]
    return hydrobess.run("paper", keys, controllers=name, engine="direct").summary["runs"][name]


@pytest.mark.slow
def test_the_command_gives_each_design_the_figures_of_a_run(cli, tmp_path, capsys):
    assert cli("size", "--head-limits", "40,22,15", "--duration", 25, "--out", tmp_path) == 0
    designs = json.loads((tmp_path / "sizing.json").read_text(), parse_constant=pytest.fail)[
        "designs"
    ]
    assert [design["head_limit_m"] for design in designs] == [40, 22, 15]
    assert designs[0]["rdi"] == 1 > designs[1]["rdi"] > designs[2]["rdi"]
    assert designs[2].items() >= run_of(designs[2]).items()
    assert "mpc ±15 m" in capsys.readouterr().out


def test_a_calm_grid_gets_limits_that_bind():
    summary = hydrobess.size("paper", {"grid.events": []}, controllers="mpc").summary
    assert summary["base"]["limit_usage"] < 0.1
    assert len(summary["designs"]) == 8
    assert all(design["battery_peak_mw"] > 0 for design in summary["designs"])
    assert summary["designs"][-1]["rdi"] < 0.5


@pytest.mark.slow
def test_a_plant_at_rest_needs_no_battery(tmp_path):
    sizing = hydrobess.size("paper", {"grid.events": [], "grid.wander_mw": 0}, out=tmp_path)
    assert sizing.summary["recommendation"]["status"] == "no-gain"
    assert "takes no fatigue damage" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("target", [{"target_rdi": 0.3}, {"target_life_years": 600}])
@pytest.mark.slow
def test_the_recommended_battery_meets_the_target_and_a_smaller_one_does_not(target):
    sizing = hydrobess.size("paper", SHORT, controllers="mpc", **target)
    recommendation = sizing.summary["recommendation"]
    design = recommendation["design"]
    assert recommendation["status"] == "confirmed"

    def good(run):
        meets = run["rdi"] <= target.get("target_rdi", 1)
        meets &= run["life_years"] >= target.get("target_life_years", 0)
        return meets and run["tracking_error_relative"] <= 0.011

    assert good(run_of(design))
    smaller = {"battery_rating_mw": 0.75 * design["battery_rating_mw"]}
    for more in (0, 1, 2, 3):
        assert not good(run_of(design | smaller | {"head_limit_m": design["head_limit_m"] + more}))


@pytest.mark.parametrize(
    ("request_", "status", "words"),
    [
        ({"target_life_years": 1}, "not-needed", "Keep the plant as it is: it already gives"),
        ({"target_rdi": 0.01}, "not-met", "No design reaches"),
        ({"target_rdi": 0.5, "battery_mw": [1, 2]}, "no-service", "Try larger ratings"),
        ({"battery_mw": [0.001], "battery_kwh": [1]}, "no-service", "No battery is recommended"),
        ({"controllers": "mpc-paper", "target_rdi": 0.5}, "no-service", "another controller"),
        ({"controllers": "mpc-paper", "service_tolerance": 0.1}, "trade-off", "element 1 rises"),
        ({"controllers": "lowpass", "target_rdi": 0.5}, "not-met", "lowpass.cutoff_hz"),
        (
            {"target_rdi": 0.5, "battery_mw": [2, 12, 30], "battery_kwh": [50]},
            "confirmed",
            "12 MW and 50 kWh",
        ),
    ],
)
@pytest.mark.slow
def test_the_recommendation_says_what_was_found(tmp_path, request_, status, words):
    sizing = hydrobess.size("paper", SHORT, head_limits_m=[22], out=tmp_path, **request_)
    assert sizing.summary["recommendation"]["status"] == status
    assert words in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_another_controller_never_makes_the_smallest_battery_larger():
    def power(*controllers):
        summary = hydrobess.size(
            "paper", SHORT, controllers=controllers, target_rdi=0.5, service_tolerance=0.05
        ).summary
        return summary["recommendation"]["design"]["battery_rating_mw"]

    assert power("mpc-paper", "mpc") == min(power("mpc"), power("mpc-paper"))


def test_a_lack_of_energy_does_not_raise_the_power_rating():
    keys = SHORT | {"mpc.priority": "service", "costs.highest_c_rate": 1e4}
    summary = hydrobess.size("paper", keys, controllers="mpc", target_rdi=0.5).summary
    design = summary["recommendation"]["design"]
    assert summary["recommendation"]["status"] == "confirmed"
    assert design["battery_rating_mw"] < 1.5 * design["battery_peak_mw"]


def test_the_front_leaves_out_a_design_that_another_beats():
    keys = SHORT | {"lowpass.cutoff_hz": 0.3}
    table = hydrobess.size(
        "paper", keys, controllers=["lowpass", "mpc"], head_limits_m=[24, 15]
    ).table
    assert table["on_front"].tolist() == [False, True, True]


def test_each_assumption_equals_a_run_under_it():
    deep = SHORT | {"grid.events.1.loss_mw": 350}  # past the cut-off of category 36
    summary = hydrobess.size("paper", deep, head_limits_m=[35]).summary
    rows = {row["assumption"]: row for row in summary["assumptions"]}
    for name, keys in {
        "Wall 20 % thinner": {"plant.wall_thickness_mm": 40},
        "EN 1993-1-9 category 36": {"plant.sn_curve.detail_category": 36},
        "All cycles count at the upper slope": {"plant.sn_curve.slope_below": 3},
    }.items():
        run = run_of(summary["designs"][0], deep | keys)
        found = rows[name]["rdi"], rows[name]["life_years"]
        assert found == pytest.approx((run["rdi"], run["life_years"]), rel=1e-3)
    assert rows["No cycle below the knee counts"]["base_life_years"] > summary["base"]["life_years"]


def test_the_worst_event_takes_its_share_of_the_damage():
    keys = {"grid.duration_s": 3600, "grid.wander_mw": 5}
    without = hydrobess.run("paper", keys | {"grid.events": []}, controllers=[], engine="direct")
    keys["grid.events"] = [{"time_s": 1500, "loss_mw": 60}]
    summary = hydrobess.size("paper", keys, head_limits_m=[8]).summary
    (event,) = summary["events"]
    assert event["from_s"] < 1500 < event["to_s"]
    wander = max(without.summary["runs"]["none"]["damage"]) / summary["base"]["worst_damage"]
    assert 0.4 * wander < 1 - event["share_of_damage"] < 1.5 * wander < 0.1


@pytest.mark.parametrize("battery", [{}, {"battery_mw": [8], "battery_kwh": [30]}])
@pytest.mark.slow
@pytest.mark.long
def test_a_record_split_in_time_gives_the_unsplit_figures(monkeypatch, battery):
    """Events lie in a warm-up, across a cut and just after one."""
    monkeypatch.setattr(pieces, "SHORTEST_PIECE_S", 100)
    monkeypatch.setattr(scopes, "EXACT_SEARCH_S", 86400)
    cut = 4200 if battery else 3000
    events = [(cut - 200, 150), (cut - 2, -220), (cut + 150, 230)]
    keys = {
        "grid.duration_s": cut + 700,
        "grid.events": [{"time_s": time, "loss_mw": loss} for time, loss in events],
        "mpc.restore_time_s": 40,
    }
    summary = hydrobess.size("paper", keys, head_limits_m=[20], **battery).summary
    assert summary["cases"]["simulated"] == 4
    (design,) = summary["designs"]
    whole = run_of(design, keys)
    assert np.allclose(design["damage"], whole["damage"], rtol=1e-4, atol=0)
    for key in ("battery_peak_mw", "battery_energy_kwh", "battery_ageing", "gate_travel"):
        assert design[key] == pytest.approx(whole[key], rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--head-limits", "20,-1"], "at least 0.01"),
        (["--head-limits", "nan"], "must be a number"),
        (["--target-rdi", "3"], "at most 1"),
        (["--controller", "none"], "base case"),
        (["--workers", "0"], "--workers"),
        (["--set", "robustness.gross_heads_m=[20]"], "robustness.gross_heads_m has 20"),
        (["--set", "retuning.droop_min=0.2"], "above droop_max"),
    ],
)
def test_bad_input_is_one_line(cli, capsys, tmp_path, arguments, words):
    assert cli("size", *arguments, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
