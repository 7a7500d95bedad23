"""The installed MPC's promises, on the synthetic event and on the recordings."""

import numpy as np
import pytest

import hydrobess

AUSTRALIA = "au_2018-08-25_sa_nsw_1s.csv"
CASES = {
    "paper": {},
    "gb": {"frequency.file": "gb_2019-08-09_1s.csv", "mpc.head_limit_m": 15},
    "nordic": {"frequency.file": "nordic_2026-06-01_trip_10hz.csv", "mpc.head_limit_m": 11},
    "sa": {"frequency.file": AUSTRALIA, "frequency.column": "SA"},
    "nsw": {"frequency.file": AUSTRALIA, "frequency.column": "NSW"},
}
NOISY = {"sensors.pressure_noise_m": 0.2}
SMALL = {"battery.power_mw": 2, "battery.energy_kwh": 100}


@pytest.fixture(params=CASES)
def case(request):
    keys = dict(CASES[request.param])
    if file := keys.get("frequency.file"):
        keys["frequency.file"] = request.getfixturevalue("recordings") / "frequency" / file
    return keys


def study(keys, controllers="mpc"):
    return hydrobess.run("paper", keys, controllers=controllers, engine="direct")


def figures(keys):
    return study(keys).summary["runs"]["mpc"]


def test_it_tracks_exactly_harms_no_element_and_beats_the_papers(case):
    base, paper, mpc = study(case, ["mpc-paper", "mpc"]).summary["runs"].values()
    assert base["limit_usage"] > 1.2
    assert paper["limit_usage"] <= 1.02
    assert mpc["limit_usage"] <= 1.01
    assert mpc["solver_fallbacks"] == paper["solver_fallbacks"] == 0
    assert mpc["tracking_error_relative"] <= 0.005
    assert max(mpc["rdi_by_element"]) <= 1.05
    assert mpc["rdi"] <= paper["rdi"]
    assert mpc["battery_peak_mw"] <= 1.2 * paper["battery_peak_mw"]


@pytest.mark.parametrize("wave_speed", [990, 1210])
@pytest.mark.slow
@pytest.mark.long
def test_it_copes_with_one_noisy_sensor_and_a_wrong_wave_speed(case, wave_speed):
    run = figures(case | NOISY | {"mpc.model.wave_speed_m_s": wave_speed})
    assert run["limit_usage"] <= 1.05
    assert run["tracking_error_relative"] <= 0.03


def test_each_priority_keeps_what_it_names(case):
    penstock, service = (
        figures(case | SMALL | {"mpc.priority": p}) for p in ("penstock", "service")
    )
    assert penstock["limit_usage"] <= 1.01
    assert penstock["service_shortfall_kwh"] > 1
    assert service["tracking_error_relative"] < 0.001
    assert service["rdi"] < 1 < service["limit_usage"]
    assert max(penstock["battery_peak_mw"], service["battery_peak_mw"]) <= 2


@pytest.mark.parametrize("priority", ["penstock", "service"])
def test_an_ample_battery_keeps_both(priority):
    run = figures({"battery.power_mw": 14, "battery.energy_kwh": 100, "mpc.priority": priority})
    assert run["limit_usage"] <= 1.01
    assert run["tracking_error_relative"] <= 0.005


@pytest.mark.parametrize("priority", ["penstock", "service"])
def test_a_nearly_empty_battery_stays_within_its_charge(priority):
    results = study({"battery.energy_kwh": 2, "battery.charge_min": 0.1, "mpc.priority": priority})
    assert results.series["mpc"]["stored_energy_kwh"].between(-0.8 - 1e-9, 1 + 1e-9).all()
    run = results.summary["runs"]["mpc"]
    assert (run["limit_usage"] <= 1.01) == (priority == "penstock")
    assert (run["tracking_error_relative"] <= 0.005) == (priority == "service")


def test_the_charge_returns_without_disturbing_the_service():
    results = study(SMALL | {"grid.duration_s": 900, "battery.efficiency": 0.95})
    later = results.series["mpc"].query("time_s > 40")
    assert later["stored_energy_kwh"].iloc[0] < -1
    assert results.summary["runs"]["mpc"]["battery_final_charge"] == pytest.approx(0.5, abs=0.002)
    assert later["tracking_error_mw"].abs().max() < 0.01
    assert later["battery_power_mw"].iloc[-1] == 0


@pytest.mark.parametrize("wave_speed", [990, 1100, 1210])
def test_noise_alone_never_wakes_the_battery(wave_speed):
    calm = {"grid.events": [], "grid.duration_s": 600, "mpc.head_limit_m": 11}
    assert figures(calm | NOISY | {"mpc.model.wave_speed_m_s": wave_speed})["battery_peak_mw"] == 0


def test_noise_is_seeded_and_reaches_the_controller():
    one, same, other = (figures(NOISY | {"sensors.seed": seed}) for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize(
    "keys",
    [
        NOISY
        | {"sensors.delay_s": 0.2, "sensors.gate_noise": 0.001, "sensors.speed_noise_rpm": 0.05},
        {"mpc.model.elements": 8},
        {"mpc.model.friction_factor": 0.04},
        {"mpc.model.diameter_m": 5.3},
        {"mpc.model.servo_time_s": 0.3},
        {"governor.droop_on": "power"},
        {"battery.response_time_s": 0.1},
        {"plant.initial_gate": 0.1},
    ],
    ids=str,
)
def test_it_stays_safe_off_the_beaten_path(keys):
    run = figures(keys)
    assert run["limit_usage"] <= 1.05
    assert run["tracking_error_relative"] <= 0.03
    assert run["solver_fallbacks"] == 0


@pytest.mark.parametrize("name", ["mpc", "mpc-paper"])
def test_a_start_outside_the_band_recovers(name):
    keys = {"mpc.nominal_gate": 1, "mpc.head_limit_m": 2, "grid.events": [], "grid.duration_s": 20}
    results = study(keys, name)
    head = results.series[name]["head_20_m"] - results.summary["nominal_heads_m"][-1]
    assert head.iloc[0] > 2.5
    assert np.abs(head.iloc[-2500:]).max() <= 2.04
    assert results.summary["runs"][name]["solver_fallbacks"] == 0
