"""A reserve stays inside the operating range: no motoring, no saturation, no empty battery."""

import pytest

from hydrobess import load_scenario, qualify
from hydrobess.studies.qualify.battery import least_battery
from hydrobess.studies.qualify.output import describe

ALONE = {"controllers": [], "plant.elements": 2}


def test_motoring_is_no_reserve():
    screening = qualify("paper", ALONE | {"plant.initial_gate": 0.22, "qualify.offered_mw": 45})
    power_mw = screening.scenario.models.plant.steady_power(0.22) / 1e6
    assert screening.capacity_mw() == pytest.approx(power_mw)
    assert screening.verdicts["none"].limited_by == ["headroom"] and not screening.passes()


@pytest.mark.parametrize("droop_on", ["gate", "power"])
@pytest.mark.parametrize("rules", ["continental", "nordic-fcr-n", "nordic-fcr-d-up"])
def test_a_droop_that_saturates_fails(rules, droop_on):
    keys = {"plant.initial_gate": 0.97, "qualify.rules": rules, "governor.droop_on": droop_on}
    keys |= {"governor.proportional_gain": 1, "governor.integral_gain_per_s": 0.3}
    screening = qualify("slow-turbine", keys | {"plant.elements": 2})
    assert screening.capacity_mw("lowpass") == 0 and "no headroom" in describe(screening)
    assert "headroom" in screening.verdicts["lowpass"].limited_by


def test_fcr_d_needs_room_only_for_a_reduced_capacity():
    """From 0.83 the gate has 0.17 of the 0.2 that its droop asks for."""
    keys = {"plant.initial_gate": 0.83, "plant.elements": 2, "battery.power_mw": 8}
    screening = qualify("slow-turbine", keys)
    plant, verdict = screening.scenario.models.plant, screening.verdicts["lowpass"]
    assert verdict.value("headroom") == pytest.approx(0.85)
    room_mw = (plant.steady_power(1.0) - plant.steady_power(0.83)) / 1e6
    assert verdict.capacity_mw == pytest.approx(room_mw)


@pytest.mark.slow
def test_the_least_battery_does_not_run_empty_and_stands_beside_a_limited_reservoir():
    keys = {"plant.elements": 2, "retuning.allowed": False}
    screening = qualify("slow-turbine", keys, target_capacity_mw=8)
    (found,) = screening.summary()["batteries"]
    assert found["limited_reservoir"] == pytest.approx({"power_mw": 8, "energy_kwh": 8000 / 3})
    assert "8 MW and 2667 kWh" in describe(screening)
    for share, passes in ((1, True), (0.95, False)):
        ratings = {"power_mw": found["power_mw"], "energy_kwh": share * found["energy_kwh"]}
        ratings = {f"battery.{key}": value for key, value in ratings.items()}
        verdict = qualify("slow-turbine", keys | ratings).verdicts["lowpass"]
        used = max(abs(trace.stored_kwh).max() for trace in verdict.traces.values())
        assert verdict.passes(8) == passes == (used < 0.999 * share * found["energy_kwh"] / 2)


def test_no_battery_makes_up_for_missing_headroom():
    scenario = load_scenario("slow-turbine", {"plant.initial_gate": 0.9, "plant.elements": 2})
    assert "lacks the headroom" in least_battery(scenario, "lowpass", 4.0).reason


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"plant.initial_gate": 0.95}, "its gate reaches a limit"),
        ({"plant.initial_gate": 0.22}, "it would motor"),
        ({"governor.dead_band_hz": 0.2}, "the dead band covers the test"),
    ],
)
def test_the_cause_of_missing_headroom_is_named(keys, cause):
    assert cause in least_battery(load_scenario("paper", ALONE | keys), "lowpass", 45.0).reason


def test_a_dead_band_that_covers_the_step_leaves_no_reserve():
    assert qualify("paper", ALONE | {"governor.dead_band_hz": 0.2}).capacity_mw() == 0
