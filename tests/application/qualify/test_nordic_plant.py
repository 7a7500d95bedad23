"""The Nordic tests on simulated plants, the searches, and the command's files."""

import csv
import json
import math
from datetime import datetime

import numpy as np
import pytest

from hydrobess import InputError, load_scenario, qualify
from hydrobess.studies.qualify.battery import least_battery
from hydrobess.studies.qualify.output import describe
from hydrobess.studies.reserves import capacity
from hydrobess.studies.reserves.capacity import changed, reserve_capacity

ALONE = {"controllers": []}
GENTLE = {"governor": {"droop": 0.04, "proportional_gain": 5, "integral_gain_per_s": 0.42}}
# A long penstock under power feedback, which hunts at a high load.
HUNTING = {
    "plant": {"length_m": 2200, "initial_gate": 0.85, "wall_thickness_mm": 60},
    "governor": {"droop": 0.06, "droop_on": "power"},
}


def default_plant(s, gate, governor):
    """Power over frequency error, over its steady value: an elastic pipe and a Francis."""
    head, flow, area, sigma, idle = 315, 85.3, math.pi * 2.5**2, 0.05, 0.08
    loss = 0.02 * 1100 / (2 * 9.81 * 5 * area**2) * flow**2 / head
    v = math.sqrt((1 + loss - sigma) / (1 - sigma + loss * gate**2))
    q, h, slope = v * gate, (1 - sigma) * v**2 + sigma, 2 * (1 - sigma) * v / gate

    def power(s):
        impedance = (1100 / (9.81 * area) * np.tanh(s) + 0.1 * s) * flow / head + 2 * loss * q
        return (h - impedance * (q - idle)) * slope * v / (slope + impedance)

    kp, ki, droop = governor.proportional_gain, governor.integral_gain_per_s, governor.droop
    control = droop * (kp * s + ki) / ((kp * droop + 1) * s + ki * droop)
    return control / (0.2 * s + 1) * power(s) / power(0.0)


@pytest.mark.parametrize(
    ("rules", "keys", "gate", "strength"),
    [
        ("nordic-fcr-n", {}, 0.6, 13.0435),
        ("nordic-fcr-n", GENTLE | {"qualify.measurement_lag_s": 0.3}, 0.6, 13.0435),
        ("nordic-fcr-d-up", GENTLE, 0.7, 7.8804),
        ("nordic-fcr-d-down", {}, 0.4, 7.8804),
    ],
)
def test_the_margin_is_that_of_the_plants_transfer_function(rules, keys, gate, strength):
    screening = qualify("paper", ALONE | keys | {"qualify.rules": rules})
    scenario, run = screening.scenario, screening.summary()["runs"]["none"]
    s = 2j * np.pi / np.array(run["sines"]["period_s"])
    unit = default_plant(s, gate, scenario.governor) / (scenario.qualify.measurement_lag_s * s + 1)
    loop = unit * strength / (10.4348 * s + 0.5)
    margin = np.abs(1 + np.linspace(loop[:-1], loop[1:], 500)).min()
    assert run["stability_margin"] == pytest.approx(margin, abs=0.015)
    assert run["sines"]["gain"] == pytest.approx(np.abs(unit), rel=0.02)
    assert run["stable"]


@pytest.mark.parametrize("rules", ["continental", "nordic-fcr-d-down"])
def test_an_unstable_plant_passes_nothing(rules):
    keys = HUNTING | {"qualify.rules": rules, "service.reference": "droop", "plant.elements": 2}
    screening = qualify("paper", keys | {"controllers": ["lowpass"]})
    summary, text = screening.summary(), describe(screening)
    assert summary["stable"] is False
    assert [(run["capacity_mw"], run["passes"]) for run in summary["runs"].values()] == [
        (0, False)
    ] * 2
    assert text.index("is unstable") < text.index("These gains are stable") < text.index("alone")
    assert "MW passes" not in text
    assert not any(item["passes"] for item in summary["runs"]["lowpass"]["requirements"])
    assert reserve_capacity(screening.scenario, "lowpass") == 0


@pytest.mark.parametrize("rules", ["continental", "nordic-fcr-d-up"])
def test_a_capacity_of_zero_never_passes(rules, cli, tmp_path, capsys):
    keys = ["--set", "plant.initial_gate=1", "--set", "controllers=[]"]
    assert cli("qualify", *keys, "--rules", rules, "--out", tmp_path) == 0
    assert "no capacity passes, because the droop line gives no" in capsys.readouterr().out
    assert json.loads((tmp_path / "qualify.json").read_text())["runs"]["none"]["passes"] is False


@pytest.mark.parametrize("rules", ["continental", "nordic-fcr-n"])
def test_hunting_is_also_seen_without_a_model_as_in_a_users_fmu(rules, monkeypatch):
    monkeypatch.setattr(capacity, "predicted_hunting", lambda *_, mend: None)
    screening = qualify("paper", ALONE | HUNTING | {"qualify.rules": rules, "plant.elements": 2})
    assert "the gate hunts" in screening.verdicts["none"].instability
    assert screening.passes() is False


def test_a_surge_tanks_swing_after_the_steps_is_no_hunting():
    keys = {"qualify.rules": "nordic-fcr-d-down", "governor.droop": 0.06}
    assert qualify("high-head", ALONE | keys).summary()["stable"]


def test_the_services_own_dead_band_sets_what_the_hybrid_owes():
    keys = {"controllers": ["lowpass"], "service": {"reference": "droop", "dead_band_hz": 0.02}}
    screening = qualify("paper", keys | {"qualify.hold_s": 30})
    alone, hybrid = screening.verdicts.values()
    assert hybrid.capacity_mw == pytest.approx(0.9 * alone.theoretical_mw, rel=0.003)
    assert hybrid.limited_by == ["droop"]


def test_a_gate_that_reaches_its_stop_within_the_band_is_reported():
    keys = ALONE | {"qualify.rules": "nordic-fcr-d-up", "plant.elements": 2}
    assert not qualify("paper", keys).warnings()
    assert "is flat" in qualify("paper", keys | {"plant.initial_gate": 0.7}).warnings()[0]


def test_fcr_n_can_stay_active_in_the_ramps():
    keys = ALONE | GENTLE | {"qualify.rules": "nordic-fcr-d-up", "qualify.with_fcr_n": True}
    verdict = qualify("paper", keys | {"governor.integral_gain_per_s": 1}).verdicts["none"]
    assert verdict.value("combined") == pytest.approx(1, abs=0.02)
    assert [verdict.traces[name].gate[0] for name in ("ramps", "sines")] == pytest.approx(
        [0.65, 0.7]
    )


def test_the_bundled_plant_fails_alone_and_passes_as_a_hybrid(cli, tmp_path, capsys):
    name = "name=<script>$_$"
    assert cli("qualify", "slow-turbine", "--json", "--logs", "--set", name, "--out", tmp_path) == 0
    alone, hybrid = json.loads(capsys.readouterr().out)["runs"].values()
    assert not alone["passes"] and {"power", "energy"} <= set(alone["limited_by"])
    assert hybrid["passes"] and hybrid["battery_peak_mw"] <= 4.5
    page = (tmp_path / "qualify.html").read_text()
    assert "<script>$" not in page and all(f'alt="{t}"' in page for t in ("Stability", "Endurance"))

    (log,) = tmp_path.glob("logs/none*/FcrdUp_sine40.csv")
    assert log.read_bytes().count(b"\r\n") == log.read_bytes().count(b"\n") == 7 * 400 + 1
    rows = list(csv.DictReader(log.read_text().splitlines()))[-2000:]
    first, second = (datetime.strptime(row["DateTime40"], "%Y%m%dT%H%M%S.%f") for row in rows[:2])
    assert (second - first).total_seconds() == 0.1
    power = [float(row["InsAcPow40"]) for row in rows]
    gain = np.ptp(power) / 0.2 * 0.4 / alone["theoretical_mw"] / abs(2j * np.pi / 40 + 1)
    assert gain == pytest.approx(alone["sines"]["gain"][3], rel=0.02)


def test_each_load_and_droop_is_tested():
    keys = ALONE | {"qualify.loads": [0.95], "qualify.droops": [0.04], "qualify.offered_mw": 20}
    screening = qualify("paper", keys)
    found = {(p["gate"], p["droop"]): p["runs"]["none"] for p in screening.summary()["points"]}
    assert [key for key, run in found.items() if run["passes"]] == [(0.6, 0.02), (0.6, 0.04)]
    assert found[0.6, 0.04]["theoretical_mw"] == pytest.approx(25, rel=0.01)
    assert reserve_capacity(screening.scenario) == found[0.95, 0.02]["capacity_mw"]


@pytest.mark.slow
def test_tuning_finds_gains_that_pass_and_prices_them():
    keys = ALONE | {"governor.integral_gain_per_s": 2, "qualify.hold_s": 40, "plant.elements": 2}
    screening = qualify("paper", keys, tune=True)
    present, best, *others = screening.tuning.alternatives
    gains = {name: getattr(best, name) for name in ("proportional_gain", "integral_gain_per_s")}
    assert reserve_capacity(changed(screening.scenario, governor=gains)) == best.capacity_mw
    assert present.capacity_mw == pytest.approx(screening.capacity_mw())
    assert best.capacity_mw > 0.985 * 49.69 > 1.3 * present.capacity_mw
    gentlest = min(others, key=lambda item: item.gate_travel)
    assert gentlest.capacity_mw < best.capacity_mw and gentlest.damage < best.damage


def test_the_least_battery_passes_and_a_smaller_one_does_not():
    keys = {"governor.integral_gain_per_s": 2, "plant.elements": 1, "qualify.hold_s": 900}
    scenario = load_scenario("paper", keys | {"service.reference": "droop"})
    found = least_battery(scenario, "lowpass", 45.0)

    def passed(power, energy):
        ratings = {"power_mw": power * found.power_mw, "energy_kwh": energy * found.energy_kwh}
        return reserve_capacity(changed(scenario, battery=ratings), "lowpass")

    assert passed(1, 1) >= 45 > max(passed(0.97, 100), passed(1, 0.97))
    # The battery makes up what the turbine lacks at 30 s, less the restoring's help.
    assert 0.7 < found.power_mw / (45 - reserve_capacity(scenario)) < 1
    assert least_battery(scenario, "lowpass", 20.0)[2:4] == (0, 0)
    assert "governor.droop of 0.0162 or less" in least_battery(scenario, "lowpass", 60.0).reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rules", "nordic"], "nordic-fcr-d-up"),
        (["--rules", "nordic-fcr-n", "--set", "plant.nominal_frequency_hz=60"], "for 50 Hz"),
        (["--logs"], "--rules"),
        (["--droops", "4"], "qualify.droops"),
        (["--duration", "60"], "only for --tune"),
        (["--target-capacity-mw", "nan"], "above 0 MW"),
    ],
)
def test_bad_input_is_named(arguments, message, cli, tmp_path, capsys):
    assert cli("qualify", *arguments, "--out", tmp_path) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_tuning_refuses_a_governor_whose_gains_it_cannot_set():
    with pytest.raises(InputError, match="built-in plant and governor"):
        qualify("paper", {"fmus.governor.file": "own.fmu"}, tune=True)


@pytest.mark.slow
@pytest.mark.long
def test_the_searches_need_no_record_and_ignore_a_gate_schedule():
    keys = ALONE | {"plant.elements": 2, "qualify.hold_s": 40}
    schedule = {"gate": {"time_s": [0, 9], "gate": [0.6, 0.5]}}
    assert qualify("paper", keys | schedule, tune=True).tuning.best.capacity_mw > 49
    screening = qualify("paper", keys | {"frequency.file": "lost.csv"}, target_capacity_mw=49)
    assert "No battery is needed for 49 MW" in describe(screening)
    assert "That holds at gate 0.6 and a gross head of 3" in describe(screening)
