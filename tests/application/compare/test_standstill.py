"""A unit that its schedule stops neither regulates nor wears, and its starts use up its life."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrobess
from cosim.scenario.operation import operated
from cosim.scenario.signals import load_signals
from hydrobess.report.run_words import answer
from hydrobess.studies.life.year import year_of

TIMES = [0, 60, 90, 150, 180, 400, 430, 490, 520, 720]
PEAKS = [0, 0, 120, 120, 0, 0, 120, 120, 0, 0]
KEYS = {"grid": {"duration_s": 720, "events": []}, "controllers": ["lowpass"], "engine": "direct"}


def scheduled(power_mw, **keys):
    return KEYS | {"setpoint": {"time_s": TIMES, "power_mw": power_mw}} | keys


@pytest.fixture(scope="module")
def peaking():
    return hydrobess.run("paper", scheduled(PEAKS))


def test_the_unit_rests_between_its_two_starts(peaking):
    for name, run in peaking.summary["runs"].items():
        assert run["starts"] == 2 and 3600 * run["running_hours"] == pytest.approx(240, abs=0.5)
        series = peaking.series[name]
        still = series.query("time_s < 59 or 181 < time_s < 399")
        assert len(still) > 100 and not still[["gate", "battery_power_mw"]].to_numpy().any()
    assert peaking.summary["duration_s"] == pytest.approx(720, abs=0.5)
    text = " ".join(answer(peaking.scenario, peaking.summary))
    assert "stands still for 480 s of these 720 s, and starts twice" in text and "pump" not in text


def test_an_event_during_the_standstill_does_nothing():
    def figures(dip_hz):
        dip = {"time_s": [0, 250, 255, 300, 720], "frequency_hz": [50, 50, dip_hz, 50, 50]}
        keys = {k: v for k, v in scheduled(PEAKS, frequency=dip).items() if k != "grid"}
        run = hydrobess.run(hydrobess.Scenario(), keys).summary["runs"]["none"]
        return run["damage"], run["gate_travel"]

    assert figures(49.5) == figures(50.0)


def test_the_schedules_starts_go_into_the_life(peaking):
    life, records = peaking.summary["life"], 8766 * 3600 / 720
    assert peaking.summary["year"]["starts"] == pytest.approx(2 * records, rel=1e-3)
    one = life["start_and_stop"]["damage"]
    assert life["damage_per_year"]["starts"] == pytest.approx(2 * records * one, rel=1e-3)


def test_pumping_is_standstill_and_the_answer_says_what_is_left_out():
    pumps = hydrobess.run("paper", scheduled([*PEAKS[:4], -200, -200, *PEAKS[6:]], controllers=[]))
    assert pumps.summary["runs"]["none"]["starts"] == 2
    assert 220 / 720 < pumps.summary["year"]["pumping_hours"] / 8766 < 280 / 720
    assert "pump's pressure cycles are not counted" in " ".join(
        answer(pumps.scenario, pumps.summary)
    )


@pytest.mark.parametrize(
    ("keys", "hours", "origin"),
    [
        (KEYS, 8766, "assumed"),
        (KEYS | {"costs.hours_per_year": 8784}, 8766, "key"),
        (scheduled(PEAKS), 2922, "schedule"),
        (scheduled(PEAKS) | {"costs.hours_per_year": 1000}, 1000, "key"),
        (scheduled(PEAKS) | {"costs.hours_per_year": 5000}, 2922, "schedule"),
    ],
)
def test_the_hours_come_from_the_schedule_or_a_key_and_the_wear_counts_as_long(keys, hours, origin):
    scenario, signals = load_signals(hydrobess.load_scenario("paper", keys))
    year = year_of(scenario, signals)
    assert (year.hours, year.hours_from) == (pytest.approx(hours, rel=2e-3), origin)
    assert year.repeats * signals.duration_s / 3600 == pytest.approx(year.hours)


@pytest.mark.parametrize(
    ("power_mw", "words"),
    [
        ([0] * 10, "stands still and nothing is left"),
        ([*PEAKS[:4], -20, -20, *PEAKS[6:]], "A pump would take"),
        ([*PEAKS[:4], -9000, -9000, *PEAKS[6:]], "Check setpoint.unit"),
    ],
)
def test_a_schedule_that_no_unit_could_follow_is_refused(power_mw, words):
    with pytest.raises(hydrobess.InputError, match=words):
        hydrobess.run("paper", scheduled(power_mw))


@given(st.lists(st.sampled_from([-50.0, 0.0, 30.0, 80.0]), min_size=1, max_size=24))
def test_an_hourly_schedule_runs_and_starts_as_counting_its_hours_says(hourly):
    time_s = 3600.0 * np.repeat(np.arange(len(hourly) + 1), 2)[1:-1] - [0, 0.002] * len(hourly)
    runs = np.array(hourly) > 0
    running, found = operated(((0, 900_000 * len(runs)),), time_s, np.repeat(hourly, 2))
    assert sum(steps for _, steps in running) / 900_000 == pytest.approx(runs.sum(), abs=1e-3)
    assert found.starts == np.sum(runs[1:] & ~runs[:-1])
    assert found.pumping_s / 3600 == pytest.approx(hourly.count(-50.0), abs=1e-3)


@pytest.mark.parametrize(("between", "hours", "warns"), [("hold", 2, False), ("ramp", 3, True)])
def test_hourly_blocks_that_are_joined_by_ramps_get_a_warning(tmp_path, between, hours, warns):
    rows = (f"2025-01-06 {hour:02}:00,{mw}" for hour, mw in enumerate([0, 0, 90, 90, 0, 0, 0]))
    (file := tmp_path / "plan.csv").write_text("\n".join(["time,power (MW)", *rows]))
    keys = {"setpoint": {"file": str(file), "between": between}}
    signals = load_signals(hydrobess.load_scenario(hydrobess.Scenario(), keys))[1]
    assert signals.duration_s / 3600 == pytest.approx(hours, abs=1e-3)
    assert bool(signals.records["setpoint"].warnings) == warns
