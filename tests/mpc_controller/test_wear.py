"""mpc-wear, against the plant alone, the band rule and mpc."""

import numpy as np
import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of
from tests.mpc_controller.draws import event_trial

BATTERY = {"battery.power_mw": 4, "battery.energy_kwh": 500}
HALF_HOUR = {"grid.duration_s": 1800}


def figures(keys, scenario="paper", controller="mpc-wear"):
    results = hydrobess.run(scenario, keys, controllers=[controller], engine="direct")
    return results.summary["runs"][controller]


@pytest.mark.parametrize("keys", [{}, {"battery.power_mw": 4}, {"battery.energy_kwh": 500}])
def test_without_ratings_it_says_what_to_set(keys):
    with pytest.raises(hydrobess.InputError, match=r"battery\.power_mw and battery\.energy_kwh"):
        figures(keys)


def test_on_an_ordinary_grid_the_gate_rests_the_more_the_higher_the_weight():
    runs = [figures(HALF_HOUR | {"mpc.travel_weight": w}, "ordinary-day") for w in (0.0, 0.5, 1.0)]
    travels = [run["travel_ratio"] for run in runs]
    assert travels == sorted(travels, reverse=True)
    assert travels[1] < 0.3
    assert all(run["rdi"] < 0.1 for run in runs)
    assert runs[1]["reversal_ratio"] < 0.2
    assert all(run["tracking_error_relative"] < 0.01 for run in runs)


def test_with_a_noisy_sensor_and_a_wrong_wave_speed():
    keys = {"sensors.pressure_noise_m": 0.2, "mpc.model.wave_speed_m_s": 1000, "duration_s": 900}
    run = figures(keys, "ordinary-day")
    assert max(run["travel_ratio"], run["rdi"]) < 0.35
    assert run["tracking_error_relative"] < 0.03


def test_it_serves_a_set_point_signal():
    times = np.arange(0.0, 900.0, 4.0)
    orders = np.cumsum(np.random.default_rng(1).normal(0, 0.7, len(times)))
    keys = {"setpoint.time_s": times.tolist(), "setpoint.power_mw": (orders - orders[0]).tolist()}
    keys |= {"setpoint.kind": "offset", "setpoint.between": "hold", "grid.events": []}
    run = figures(keys | BATTERY | {"grid.wander_mw": 0, "grid.duration_s": 890})
    assert max(run["travel_ratio"], run["rdi"]) < 0.5
    assert run["tracking_error_relative"] < 0.01


def test_in_the_papers_event_it_needs_less_power_than_mpc():
    run, mpc = figures(BATTERY | {"battery.power_mw": 5.5}), figures({}, controller="mpc")
    assert run["rdi"] < mpc["rdi"] < 0.34
    assert mpc["battery_peak_mw"] > 6.5
    assert run["tracking_error_relative"] < 0.02
    assert run["limit_usage"] < 1


@pytest.mark.parametrize("priority", ["penstock", "service"])
def test_a_battery_too_small_keeps_what_has_priority(priority):
    run = figures(BATTERY | {"battery.power_mw": 2, "mpc.priority": priority})
    assert (run["limit_usage"] < 1.02) == (priority == "penstock")
    assert (run["tracking_error_relative"] < 0.01) == (priority == "service")
    assert run["rdi"] < 0.8


@pytest.mark.parametrize("controller", ["band", "mpc-wear"])
def test_on_a_calm_grid_gate_and_charge_return(controller):
    keys = BATTERY | {"frequency.time_s": [0, 5, 6, 4000], "battery.efficiency": 0.9}
    rows = rows_of(
        run_direct, make_case(controller, keys | {"frequency.frequency_hz": [50, 50, 49.97, 49.97]})
    )
    energy_kwh = rows.signals["stored_energy"] / 3.6e6
    assert energy_kwh.min() < -30
    assert abs(energy_kwh[-1]) < 2
    assert rows.signals["gate"][-1] == pytest.approx(rows.signals["governor_gate"][-1], abs=1e-4)


@pytest.mark.slow
@pytest.mark.long
def test_in_drawn_events_it_leaves_less_damage_than_mpc_with_the_same_power():
    trials = [trial for seed in range(16) if (trial := event_trial("mpc-wear", seed))]
    damage, tracking = np.array(trials).T
    assert np.median(damage) <= 0.95 and damage.max() <= 1.1 and tracking.max() <= 0.03


@pytest.mark.parametrize("seed", [20276, 30049])
def test_the_limit_does_not_narrow_suddenly_under_a_head_that_is_there(seed):
    assert event_trial("mpc-wear", seed)[1] <= 0.03


NEIGHBOURS = {"plant.neighbours": {"size": 3, "droop": 0.02}, "plant.diameter_m": 10}


@pytest.mark.parametrize("keys", [{}, {"sensors.gate_noise": 0.005}, NEIGHBOURS])
def test_on_an_ordinary_grid_it_spares_the_gate_as_the_rule_does(keys):
    keys = keys | {"duration_s": 900}
    band, wear = (figures(keys, "ordinary-day", name) for name in ("band", "mpc-wear"))
    assert max(wear["travel_ratio"], band["travel_ratio"]) < 0.27
    assert max(wear["rdi"], band["rdi"]) < 0.35


def test_a_limit_near_the_ordinary_swings_does_not_take_the_battery_from_the_rule():
    keys = {"duration_s": 3600, "mpc.head_limit_m": 6}
    band, wear = (figures(keys, "ordinary-day", name) for name in ("band", "mpc-wear"))
    assert wear["travel_ratio"] < band["travel_ratio"] + 0.05


def test_without_charge_to_spend_it_uses_the_whole_limit():
    keys = {"battery.power_mw": 20, "battery.energy_kwh": 500}
    charged, empty = (figures(keys | {"battery.initial_charge": share}) for share in (0.5, 0))
    assert charged["limit_usage"] < 0.95 and 0.98 < empty["limit_usage"] < 1


@needs_fmus
def test_both_engines_agree():
    case = make_case("mpc-wear", DIP | BATTERY)
    assert_same(rows_of(run_direct, case), rows_of(run_mosaik, case))
