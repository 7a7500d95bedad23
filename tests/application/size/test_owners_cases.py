"""Verdicts as an owner reads them: gains before batteries, and income only for what passes."""

import pytest

import hydrobess
from cosim.scenario.signals import load_signals
from hydrobess.report.sizing_words import recommendation
from hydrobess.studies.export.hybrid import hybrid_models
from hydrobess.studies.size import search
from hydrobess.studies.size.conditions import droops, operating_points
from hydrobess.studies.size.evaluation import Evaluation
from hydrobess.studies.size.options import TODAY

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
GRID = {"grid.duration_s": 200, "controllers": [], "costs.reserve_eur_per_mw_h": 15}
RIVER = GRID | {
    "plant": {"rated_power_mw": 35, "rated_head_m": 12, "rated_flow_m3_s": 325, "elements": 1}
    | {"rated_speed_rpm": 83.3, "length_m": 60, "diameter_m": 11, "initial_gate": 0.7},
    "governor": {"droop": 0.038, "proportional_gain": 1.5, "integral_gain_per_s": 2.5},
}
SIGNAL = {"kind": "offset", "time_s": [0, 40, 80, 120, 160], "power_mw": [0, 2, -2, 2, 0]}
SLOW = {"grid.duration_s": 100, "grid.events": [], "plant.elements": 2, "robustness.gates": []}


def words(sizing):
    return " ".join(recommendation(sizing.summary))


def capacities(scenario):
    """By `qualify`, at each load that the study checked."""
    name = (*scenario.controllers, "none")[0]
    return [point.verdicts[name].capacity_mw for point in hydrobess.qualify(scenario).points]


def test_gains_that_pass_the_reserve_come_first_and_the_battery_beside_them_earns_nothing(tmp_path):
    keys = {"costs.reserve_eur_per_mw_h": 15, "plant.elements": 4}
    sizing = hydrobess.size("paper", keys, target_capacity_mw=49, out=tmp_path)
    verdict, recommended = sizing.summary["verdict"], tmp_path / "recommended.toml"
    assert (verdict["option"], verdict["worth_having"]) == ("retune", False)
    assert words(sizing).startswith("Retune the governor") and "pays" not in words(sizing)
    assert verdict["battery"]["reserve_income_eur_per_year"] == 0
    assert "high load: gate 0.85. The unit has no room for 49 MW" in words(sizing)
    found = capacities(hydrobess.load_scenario(recommended))
    assert len(found) == 2 and min(found) >= 49

    screening = hydrobess.qualify("paper", keys | {"controllers": []}, target_capacity_mw=49)
    assert screening.retuning.best.capacity_mw >= 49
    assert verdict["battery"]["power_mw"] == pytest.approx(
        screening.batteries[0].power_mw, rel=0.06
    )


def test_a_nordic_plant_gets_faster_gains_although_its_idle_penstock_takes_more_damage():
    keys = SLOW | {"plant.length_m": 150, "service.reference": "plant", "governor.droop": 0.05}
    sizing = hydrobess.size("slow-turbine", keys, controllers="lowpass", target_capacity_mw=6)
    summary = sizing.summary
    assert summary["verdict"]["option"] == "retune" and not summary["verdict"]["penstock_limited"]
    assert summary["retuned"]["rdi"] > 1.1 and summary["base"]["capacity_mw"] < 6
    assert min(capacities(sizing.recommended)) >= 6


def test_gains_may_not_shorten_a_life_that_regulation_limits():
    keys = {"plant.elements": 4, "retuning.droop_min": 0.02, "robustness.gates": []}
    summary = hydrobess.size("paper", keys, target_capacity_mw=49).summary
    assert summary["verdict"]["penstock_limited"] and summary["verdict"]["option"] == "battery"
    assert summary["without_battery_checks"][0]["missed"] == ["harm"]
    assert summary["verdict"]["purposes"] == ["penstock"]
    assert summary["recommendation"]["design"]["rdi"] <= 1.03


def test_travel_and_reserve_together_take_a_small_battery_and_a_droop_within_the_users_range():
    keys = RIVER | {"retuning.droop_min": 0.034}
    sizing = hydrobess.size("ordinary-day", keys, target_travel=0.3, target_capacity_mw=4)
    verdict, scenario = sizing.summary["verdict"], sizing.recommended
    assert verdict["option"] == "battery" and verdict["battery"]["power_mw"] < 0.42
    assert 0.034 <= scenario.governor.droop < 0.038 and min(capacities(scenario)) >= 4
    assert verdict["battery"]["added_capacity_mw"] == 0  # gains alone pass the reserve
    assert [row["missed"] for row in sizing.summary["without_battery_checks"]] == [["travel"]] * 3
    alone, hybrid = sizing.summary["without_battery"], sizing.summary["recommendation"]["design"]
    strokes = (alone["gate_travel"] - hybrid["gate_travel"]) / 200 * 365.25 * 86400
    money = verdict["battery"]
    assert money["break_even_eur_per_stroke"] * strokes == pytest.approx(money["yearly_cost_eur"])
    assert verdict["battery"]["limited_reservoir"] == {"power_mw": 5, "energy_kwh": 4000}


@pytest.mark.long
def test_the_cells_last_as_long_as_the_key_asks_and_a_shorter_life_is_no_dearer():
    def battery(years):
        keys = RIVER | {"costs.shortest_cell_life_years": years, "robustness.gates": []}
        keys |= {"costs.energy_eur_per_kwh": 2000, "costs.calendar_life_years": 30}
        return hydrobess.size("ordinary-day", keys, target_travel=0.3).summary["verdict"]["battery"]

    long, short = battery(28), battery(1)
    assert long["life_years"] >= 28 > short["life_years"]
    assert short["yearly_cost_eur"] <= long["yearly_cost_eur"] and long["losses_eur_per_year"] > 0


def test_a_suppliers_battery_is_judged():
    ratings = {"controllers": "mpc-wear", "battery_mw": [0.65], "battery_kwh": [370]}
    found = hydrobess.size("ordinary-day", RIVER, target_travel=0.3, **ratings).summary
    design = found["recommendation"]["design"]
    assert found["recommendation"]["status"] == "confirmed"
    assert (design["battery_rating_mw"], design["battery_rating_kwh"]) == (0.65, 370)


def test_a_life_target_counts_the_record_as_often_as_it_comes():
    keys = {"life.records_per_year": 12}
    summary = hydrobess.size("paper", keys, controllers="mpc", target_life_years=1000).summary
    assert summary["verdict"]["option"] == "nothing"
    life = summary["without_battery_checks"][0]["life_years"]
    assert life == pytest.approx(1 / (12 * summary["base"]["damage_per_repeat"]))


def test_gains_that_follow_the_set_point_far_more_slowly_are_no_answer():
    keys = RIVER | {"retuning.kept_capacity": 0, "costs.reserve_eur_per_mw_h": 0}
    keys |= {"robustness.gates": []}
    assert hydrobess.size("ordinary-day", keys, target_travel=0.5).recommended.controllers == ()
    sizing = hydrobess.size("ordinary-day", keys | {"setpoint": SIGNAL}, target_travel=0.5)
    assert sizing.summary["verdict"]["option"] != "retune" and "too slow" in words(sizing)
    assert sizing.summary["without_battery_checks"][0]["missed"] == ["setpoint"]


def test_a_battery_earns_what_passes_at_every_load_and_reservoir_and_only_if_confirmed(tmp_path):
    keys = SLOW | {"costs.reserve_eur_per_mw_h": 15, "retuning.allowed": False}
    keys |= {"robustness.gross_heads_m": [59], "robustness.charges": []}
    sizing = hydrobess.size("slow-turbine", keys, target_capacity_mw=7.5)
    money, checks = sizing.summary["verdict"]["battery"], sizing.summary["checks"]
    assert checks[1]["condition"] == "Low reservoir: 59 m" and "pays back in" in words(sizing)
    assert money["reserve_income_eur_per_year"] == pytest.approx(15 * 7.5 * 8766)
    low = hydrobess.load_scenario(sizing.recommended, {"plant.gross_head_m": 59})
    assert money["added_capacity_mw"] == 7.5 <= min(*capacities(low), checks[0]["capacity_mw"])

    small = {"battery_mw": [1], "battery_kwh": [250], "out": tmp_path}
    sizing = hydrobess.size("slow-turbine", keys, target_capacity_mw=7.5, **small)
    assert sizing.summary["verdict"]["option"] is None and "misses the reserve" in words(sizing)
    assert not sizing.summary["verdict"]["battery"]["reserve_income_eur_per_year"]
    assert "pay" not in words(sizing) and not (tmp_path / "recommended.toml").exists()


@pytest.mark.long
def test_a_battery_that_covers_the_lag_gets_the_governor_that_halves_its_converter():
    """A simplex search found 0.467 MW, at a droop of 0.035. The nearest gains take over 0.9 MW."""
    sizing = hydrobess.size("slow-turbine", SLOW, target_capacity_mw=7.5)
    assert sizing.summary["verdict"]["battery"]["power_mw"] < 0.5
    assert min(capacities(sizing.recommended)) >= 7.5


@pytest.mark.long
def test_a_battery_is_credited_only_with_what_the_strongest_gains_leave():
    keys = GRID | {"grid.duration_s": 60, "plant.elements": 2, "governor.rate_per_s": 0.004}
    sizing = hydrobess.size("ordinary-day", keys | {"robustness.gates": []}, target_capacity_mw=40)
    alone, money = sizing.summary["without_battery"], sizing.summary["verdict"]["battery"]
    # In 30 s the gate opens by 0.12 at most, which is about 30 MW.
    assert 26 < (alone or sizing.summary["base"])["capacity_mw"] < 30
    assert money["added_capacity_mw"] == pytest.approx(40 - alone["capacity_mw"])


def test_a_battery_that_misses_the_reserve_as_given_is_not_just_unconfirmed():
    keys = {"duration_s": 20, "retuning.allowed": False, "robustness.gates": []}
    asked = {"target_capacity_mw": 49, "battery_mw": [0.1], "service_tolerance": 0.05}
    assert hydrobess.size("paper", keys, **asked).summary["recommendation"]["status"] == "not-met"


def test_wear_is_not_counted_from_gains_that_miss_the_set_point():
    def per_stroke(allowed):
        keys = RIVER | {"setpoint": SIGNAL, "robustness.gates": [], "retuning.allowed": allowed}
        summary = hydrobess.size(
            "ordinary-day", keys | {"qualify.rules": "nordic-fcr-n"}, target_travel=0.8
        ).summary
        assert summary["verdict"]["battery"]["compared_with"]["travel_ratio"] == 1
        return summary["verdict"]["battery"]["break_even_eur_per_stroke"]

    assert per_stroke(True) == per_stroke(False) > 0


def test_a_listed_battery_narrows_its_band_until_it_keeps_the_service():
    grid = {"duration_s": 600, "size_mw": 40000, "inertia_constant_s": 4, "wander_mw": 170}
    grid |= {"jitter_hz": 0.003, "events": [{"time_s": 200, "loss_mw": 1100}]}
    plant = {"rated_power_mw": 75, "rated_head_m": 210, "rated_flow_m3_s": 40, "elements": 4}
    plant |= {"rated_speed_rpm": 375, "length_m": 800, "diameter_m": 3.4, "initial_gate": 0.6}
    keys = {"plant": plant}
    keys |= {"governor": {"droop": 0.04, "proportional_gain": 2, "integral_gain_per_s": 0.6}}
    steps = {"time_s": [0, 60, 90, 330, 360, 500, 530], "power_mw": [0, 0, 4, 4, -4, -4, 0]}
    keys |= {"grid": grid, "setpoint": SIGNAL | steps, "retuning.allowed": False}
    listed = {"battery_mw": [0.5], "battery_kwh": [3000]}
    found = hydrobess.size(hydrobess.Scenario(), keys, target_travel=0.7, **listed).recommended
    assert found.battery.power_mw == 0.5 and 0.4 < found.band.rest_share < 0.85
    exported = hybrid_models(found, None, native=False)[1][1].settings
    assert exported["controller"] == {"name": "band"}
    assert exported["parameters"]["band"]["rest_share"] == found.band.rest_share


def test_a_load_is_checked_where_the_rules_leave_a_reduced_capacity():
    scenario, signals = load_signals(hydrobess.load_scenario("slow-turbine", SLOW))
    at_high_load = {"robustness.gates": [0.83], "retuning.allowed": False}
    scenario = hydrobess.load_scenario(scenario, at_high_load)
    verdict = hydrobess.qualify(scenario, {"plant.initial_gate": 0.83}).verdicts["lowpass"]
    assert 0.75 < verdict.value("headroom") < 1 and 5 < verdict.capacity_mw < 8
    assert [len(operating_points(scenario, signals, mw)[0]) for mw in (5, 8)] == [2, 1]


@pytest.mark.long
def test_a_target_beyond_the_unit_is_named_beside_the_most_that_gains_pass():
    keys = RIVER | {"grid.duration_s": 60, "robustness.gates": []}
    beyond = hydrobess.size("ordinary-day", keys, target_capacity_mw=100)
    assert "no room for that much, at any droop" in words(beyond)
    most_mw = beyond.summary["without_battery"]["capacity_mw"]
    assert most_mw > 2 * beyond.summary["base"]["capacity_mw"]
    more = hydrobess.size("ordinary-day", keys, target_capacity_mw=1.05 * most_mw)
    assert more.summary["verdict"]["option"] != "retune"


def test_no_damage_at_all_meets_a_damage_target():
    keys = RIVER | {"plant.sn_curve.detail_category": 160}
    sizing = hydrobess.size("ordinary-day", keys, target_rdi=0.4)
    assert sizing.summary["base"]["worst_damage"] == 0
    assert words(sizing).startswith("Keep the plant as it is: on this record it takes no fatigue")


@pytest.mark.long
def test_the_gate_is_a_purpose_by_the_strokes_that_it_makes_less_than_with_the_best_gains():
    def found(travel, capacity_mw):
        keys = RIVER | {"grid.duration_s": 60, "grid.events": [], "robustness.gates": []}
        asked = {"target_travel": travel, "target_capacity_mw": capacity_mw}
        verdict = hydrobess.size("ordinary-day", keys, **asked).summary["verdict"]
        return verdict["option"], verdict["purposes"], verdict["battery"]["spared_strokes_per_year"]

    option, purposes, spared = found(1.0, 8)
    assert (option, purposes) == ("battery", ["gate"]) and spared > 0
    option, purposes, spared = found(0.7, 2)
    assert (option, purposes) == ("retune", []) and spared < 0


def test_a_battery_is_still_tried_where_the_nearest_gains_hunt_and_todays_droop_is_too_flat(
    monkeypatch,
):
    hunting = TODAY.having({"governor.proportional_gain": 40, "governor.integral_gain_per_s": 40})
    monkeypatch.setattr(search, "gentlest_governor", lambda *_: hunting)
    monkeypatch.setattr(search, "strongest_governor", lambda *_: hunting)
    keys = GRID | {"grid.duration_s": 60, "plant.elements": 2, "governor.rate_per_s": 0.004}
    keys |= {"governor.droop": 0.05, "robustness.gates": [], "robustness.charges": []}
    found = hydrobess.size("ordinary-day", keys, target_capacity_mw=40).recommended
    assert found.governor.droop < 0.03 and min(capacities(found)) >= 40


@pytest.mark.long
@pytest.mark.parametrize("seen", [1.0, 0.6], ids=["in the search", "in the checks only"])
def test_gains_between_the_first_steps_meet_a_damage_target_without_a_battery(monkeypatch, seen):
    """The first steps end at a damage ratio of 0.015. Days of a long record may show less."""
    wear = Evaluation.gentleness
    monkeypatch.setattr(Evaluation, "gentleness", lambda *given, **at: seen * wear(*given, **at))
    keys = RIVER | {"qualify.rules": "nordic-fcr-n", "grid.duration_s": 100, "robustness.gates": []}
    asked = {"target_capacity_mw": 1.5, "target_rdi": 0.011, "controllers": "lowpass"}
    summary = hydrobess.size("ordinary-day", keys, **asked).summary
    assert summary["verdict"]["option"] == "retune" and summary["retuned"]["rdi"] <= 0.011


def test_a_battery_that_only_spares_an_unlimited_penstock_is_never_called_worth_having():
    keys = RIVER | {"robustness.gates": [], "robustness.charges": [], "retuning.allowed": False}
    asked = {"target_capacity_mw": 3, "target_rdi": 0.3, "controllers": "band"}
    sizing = hydrobess.size("ordinary-day", keys, **asked)
    verdict, text = sizing.summary["verdict"], words(sizing)
    assert (verdict["option"], verdict["worth_having"]) == ("battery", False)
    assert text.startswith("Buy no battery for the penstock's sake")
    assert "For the gate alone it would pay only if" in text and "It pays if" not in text


def test_reserve_that_is_lost_at_another_load_has_its_price():
    """At its own load this plant has no headroom, so it sells its reserve at the low one."""
    keys = GRID | {"plant.elements": 2, "plant.initial_gate": 0.85}
    sizing = hydrobess.size("ordinary-day", keys, target_travel=0.3)
    verdict, lost = sizing.summary["verdict"], sizing.summary["verdict"]["retuning"]
    assert sizing.summary["base"]["capacity_mw"] == 0 and lost["condition"] == "Low load: gate 0.3"
    assert lost["lost_income_eur_per_year"] > verdict["battery"]["yearly_cost_eur"]
    assert verdict["option"] == "battery" and "capacity at low load: gate 0.3" in words(sizing)


def test_a_battery_is_not_credited_with_what_gentler_gains_spare_at_the_same_reserve():
    keys = GRID | {"plant.elements": 2, "robustness.gates": []}
    keys |= {"governor.temporary_droop": 0.4, "governor.reset_time_s": 5}
    money = hydrobess.size("ordinary-day", keys, target_travel=0.3).summary["verdict"]["battery"]
    assert 0.3 < money["compared_with"]["travel_ratio"] < 0.9


def test_a_droop_line_that_ends_at_zero_power_may_be_chosen():
    plant = {"rated_power_mw": 48, "rated_head_m": 165, "rated_flow_m3_s": 32.5, "elements": 2}
    plant |= {"rated_speed_rpm": 375, "length_m": 380, "diameter_m": 3, "initial_gate": 0.65}
    governor = {"droop": 0.05, "proportional_gain": 2, "integral_gain_per_s": 0.7}
    keys = {"plant": plant, "governor": governor, "grid.duration_s": 60, "controllers": []}
    scenario, signals = load_signals(hydrobess.load_scenario("ordinary-day", keys))
    loads = operating_points(scenario, signals, 11.5)[0]
    least = droops(scenario, loads, 11.5)[0]
    low = hydrobess.qualify(scenario, {"governor.droop": least, "plant.initial_gate": 0.3})
    assert len(loads) == 2 and 0 < low.verdicts["none"].value("headroom") < 0.95


def test_a_gate_that_does_not_move_meets_a_travel_target():
    keys = RIVER | {"governor.dead_band_hz": 0.15, "grid.events": []}
    sizing = hydrobess.size("ordinary-day", keys, target_travel=0.3)
    assert words(sizing).startswith(
        "Keep the plant as it is: on this record the gate does not move"
    )


@pytest.mark.long
def test_the_gains_of_qualify_follow_the_set_point_like_those_of_size():
    keys = RIVER | {"setpoint": SIGNAL, "robustness.gates": []}
    rates = []
    for changes in (keys, RIVER):
        best = hydrobess.qualify("ordinary-day", changes, target_capacity_mw=4).retuning.best
        rates.append(best.integral_gain_per_s * best.droop)
    assert rates[0] > 1.5 * rates[1]
