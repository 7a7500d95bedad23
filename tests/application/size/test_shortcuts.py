"""The long step and the few days of a long record, against whole runs at 4 ms."""

import pytest

import hydrobess
from hydrobess.studies.size import scopes

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
PLANT = {"plant.elements": 4, "robustness.gates": [], "retuning.allowed": False}


@pytest.fixture
def hours_count_as_days(monkeypatch):
    monkeypatch.setattr(scopes, "EXACT_CHECKS_S", 1800.0)
    monkeypatch.setattr(scopes, "DAY_S", 1800.0)


def run_of(sizing):
    scenario = sizing.recommended
    return hydrobess.run(scenario).summary["runs"][scenario.controllers[0]]


@pytest.mark.usefixtures("hours_count_as_days")
def test_a_long_record_is_searched_on_a_few_days_with_the_worst_and_confirmed_on_all():
    keys = PLANT | {"grid.duration_s": 4 * 3600, "grid.events": [{"time_s": 9500, "loss_mw": 45}]}
    sizing = hydrobess.size("paper", keys, controllers="lowpass", target_rdi=0.5)
    summary, run = sizing.summary, run_of(sizing)
    design, taken = summary["recommendation"]["design"], summary["shortcuts"]
    assert summary["recommendation"]["status"] == "confirmed"
    assert (design["sampled"], design["plant_step_s"], taken["sampled_s"]) == (False, 0.025, 5400)
    assert [row["sampled"] for row in summary["checks"]] == [True] * 5 + [False]
    assert taken["search_error"]["battery_peak_mw"] == pytest.approx(0, abs=1e-3)
    assert 0.4 < run["rdi"] <= 0.5 and run["tracking_error_relative"] <= 0.01
    assert design["rdi"] / run["rdi"] - 1 == pytest.approx(taken["step_error"]["rdi"], abs=0.01)


@pytest.mark.usefixtures("hours_count_as_days")
def test_a_winner_that_misses_on_the_whole_record_is_searched_again(monkeypatch):
    ranked = scopes._ranked
    monkeypatch.setattr(scopes, "_ranked", lambda *given: ranked(*given)[2:])  # not the event
    keys = PLANT | {"grid.duration_s": 4 * 3600, "grid.events": [{"time_s": 9500, "loss_mw": 45}]}
    sizing = hydrobess.size("paper", keys, controllers="lowpass", target_rdi=0.5)
    assert sizing.summary["shortcuts"]["search_error"]["battery_peak_mw"] < -0.1
    run = run_of(sizing)
    assert run["rdi"] <= 0.5 and run["tracking_error_relative"] <= 0.01


def test_the_long_steps_error_counts_against_a_plant_with_backlash(monkeypatch):
    monkeypatch.setattr(scopes, "EXACT_CHECKS_S", 3000.0)
    keys = PLANT | {"grid.duration_s": 3001, "plant.backlash": 0.004, "governor.dead_band_hz": 0.01}
    sizing = hydrobess.size("ordinary-day", keys, controllers="band", target_rdi=0.28)
    assert "long step" in sizing.summary["checks"][-1]["condition"]
    assert sizing.summary["shortcuts"]["answer_step_s"] > 0.004
    assert run_of(sizing)["rdi"] <= 0.28


def test_a_governor_too_quick_for_the_long_step_gets_a_shorter_one():
    keys = {"grid.duration_s": 1500, "grid.events": [], "plant.elements": 10}
    keys |= {"plant.servo_time_s": 0.02, "governor.proportional_gain": 20}
    summary = hydrobess.size("paper", keys, target_life_years=1e-3).summary
    assert summary["shortcuts"]["search_step_s"] < 0.025
