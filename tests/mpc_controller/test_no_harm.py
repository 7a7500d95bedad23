"""A controller does no harm, whatever the plant, the battery, or the errors of its model.

HYDROBESS_DRAWS sets how many plants each property draws.
"""

import dataclasses
import os

import numpy as np
import pytest

import hydrobess
from cosim.engines import direct
from hydrobess.report.run_words import answer
from mpc_controller.controllers.wear.controller import WearMpc
from mpc_controller.splitting.splitter import Splitter
from tests.cosim.engines.runs import make_case, rows_of
from tests.mpc_controller.draws import (
    CONTROLLERS,
    NEEDLESS,
    Run,
    draw_binding_limit,
    draw_case,
    draw_trial,
    needless_trim,
    trial,
    wrong_model_trial,
)

DRAWS = int(os.environ.get("HYDROBESS_DRAWS", "24"))
EACH = pytest.mark.parametrize("controller", CONTROLLERS)
PRIORITIES = pytest.mark.parametrize("priority", ["penstock", "service"])
# The frequency falls by a hertz, and the governor opens fully.
EMERGENCY = {"frequency.time_s": [0, 2, 22, 120], "frequency.frequency_hz": [50, 50, 49, 49]}
GUARD = {"mpc.guard": True}
LONG_PENSTOCK = {
    "plant.rated_power_mw": 1200,
    "plant.rated_head_m": 1800,
    "plant.rated_flow_m3_s": 75,
    "plant.length_m": 4200,
    "plant.diameter_m": 3.2,
    "plant.wall_thickness_mm": 90,
    "plant.elements": 10,
    "mpc.head_limit_m": 130,
}


def run(keys, controller="mpc"):
    return rows_of(direct.run_direct, make_case(controller, keys | GUARD))


def trims(rows):
    return rows.signals["gate_command"] - rows.signals["governor_gate"]


@pytest.mark.parametrize("seed", range(DRAWS))
@EACH
def test_no_drawn_plant_is_worse_off_and_no_trim_outlasts_its_need(controller, seed):
    result = trial(controller, seed)
    assert result.harmless and result.needless < NEEDLESS, result


def test_a_trim_that_outlasts_its_need_is_found():
    """The faulty mpc-wear never lets its head start fade."""

    class Faulty(WearMpc):
        settings = WearMpc.settings._replace(start_fade_s=1e9, calm_s=1e9, start_s=0.6)

    keys = {"frequency.time_s": [0, 1, 2, 120], "frequency.frequency_hz": [50, 50, 49.8, 49.8]}
    keys |= {"battery.power_mw": 8, "battery.energy_kwh": 5000}
    sound, faulty = (
        needless_trim("mpc-wear", Run(kind, keys), 10, 15) for kind in (WearMpc, Faulty)
    )
    assert sound < NEEDLESS < faulty


@pytest.mark.parametrize(
    ("controller", "seed"),
    [
        *(("mpc-wear", seed) for seed in (37, 41, 46, 55)),  # long pipes, which a plan can ring
        *(("mpc-wear", seed) for seed in (2063, 2381)),  # an event that creeps up, and then stops
        *(("mpc-wear", seed) for seed in (43, 52)),  # the charge runs out
        *(("mpc-wear", seed) for seed in (74, 119, 258)),  # power feedback
        *(("mpc-wear", seed) for seed in (747, 1277)),  # large cycles after the largest
        *(("mpc-wear", seed) for seed in (5028, 5053, 5168)),  # backlash and a surge tank
        ("mpc", 1463),  # power feedback
    ],
)
def test_no_hard_draw_is_worse_off(controller, seed):
    result = trial(controller, seed, plain=True)
    assert result.harmless, result


@pytest.mark.parametrize(
    ("controller", "seed"),
    [
        *((name, seed) for name in CONTROLLERS for seed in (20082, 20084)),  # backlash
        *(("mpc-wear", seed) for seed in (20083, 21988)),  # a quick step, and a tiny battery
        *(("mpc-wear", seed) for seed in (20308, 20342)),  # the swings after an event
    ],
)
def test_no_hard_draw_with_surroundings_is_worse_off(controller, seed):
    result = trial(controller, seed)
    assert result.harmless, result


def test_a_small_backlash_does_not_keep_the_guard_from_turning_the_gate_back():
    """Only a move against the governor holds this surge tank's swing."""
    random = np.random.default_rng(106)
    keys = draw_case(random)[0] | {"plant.backlash": 0.0005}
    alone = Run("none", keys)
    limit = 0.5 * alone.heads.max()
    own = Run("mpc", keys | {"mpc.head_limit_m": limit})
    lag, moves = own.signals["governor_gate"] - own.signals["gate_command"], own.signals["gate"]
    assert (np.diff(moves) * lag[1:] < -1e-7).any() and own.heads.max() <= 1.01 * limit


@pytest.mark.parametrize("seed", [40087, 40226, 40328])
@pytest.mark.slow
def test_the_missing_power_holds_where_the_plant_alone_shuts_its_gate(seed):
    keys, alone = draw_binding_limit(np.random.default_rng(seed))
    assert alone.signals["gate"].min() < 1e-6
    assert Run("mpc", keys).tracking_error(alone) < 0.03


def test_a_wrong_friction_does_not_change_the_air_in_a_cushion():
    usage, tracking = wrong_model_trial("mpc", 20003, kaplans=False)
    assert usage <= 1.03 and tracking <= 0.03


def test_a_step_of_the_set_point_gets_no_head_start():
    keys = {"setpoint.time_s": [0, 10.0, 40], "setpoint.power_mw": [0, 8, 8]}
    keys |= {"setpoint.between": "hold", "setpoint.kind": "offset", "grid.events": []}
    keys |= {"grid.seed": 1, "mpc.head_limit_m": 10}
    keys |= {"battery.power_mw": 8, "battery.energy_kwh": 500}
    assert Run("mpc-wear", keys).damage <= Run("none", keys).damage


@pytest.mark.parametrize("hertz", [-0.05, 0.035, 0.05, 0.1])
@pytest.mark.parametrize("seconds", [0.05, 0.2, 0.3, 0.5])
def test_a_small_quick_step_gets_no_higher_peak_from_a_head_start(hertz, seconds):
    keys = {"battery.power_mw": 20, "battery.energy_kwh": 500}
    keys |= {"frequency.time_s": [0, 2, 2 + seconds, 30]}
    keys |= {"frequency.frequency_hz": [50, 50, 50 - hertz, 50 - hertz]}
    assert Run("mpc-wear", keys).heads.max() <= 1.02 * Run("none", keys).heads.max()


@pytest.mark.parametrize("seed", range(DRAWS // 4))
@pytest.mark.parametrize("controller", ["mpc", "mpc-wear"])
@pytest.mark.slow
@pytest.mark.long
def test_a_drawn_wrong_model_keeps_the_limit_and_the_service(controller, seed):
    usage, tracking = wrong_model_trial(controller, seed)
    assert usage <= 1.03 and tracking <= 0.03


@PRIORITIES
@pytest.mark.parametrize(("charge", "hertz"), [(0.0, 49), (0.5, 49), (1.0, 51)])
@EACH
@pytest.mark.slow
@pytest.mark.long
def test_with_a_spent_battery_the_gate_only_ever_follows_the_governor(
    controller, priority, charge, hertz
):
    keys = LONG_PENSTOCK | EMERGENCY | {"frequency.frequency_hz": [50, 50, hertz, hertz]}
    keys |= {"battery.power_mw": 90, "battery.energy_kwh": 40, "battery.initial_charge": charge}
    keys |= {"governor.gate_min": 0.15, "mpc.restore_time_s": 1e9}
    rows = run(keys | {"mpc.priority": priority}, controller)
    onwards = np.sign(50 - hertz) * rows.signals["gate_command"]
    assert (np.maximum.accumulate(onwards) - onwards).max() < 0.02
    assert np.abs(trims(rows)[-7500:]).max() < (1e-6 if controller == "mpc" else NEEDLESS)
    assert priority == "service" or np.abs(trims(rows)).max() > 0.02


@pytest.mark.parametrize(
    ("controller", "priority"), [("mpc", "penstock"), ("mpc", "service"), ("mpc-wear", "penstock")]
)
def test_a_limit_below_the_friction_head_gives_way_once_the_battery_is_empty(controller, priority):
    keys = EMERGENCY | {"mpc.head_limit_m": 2, "battery.energy_kwh": 200, "mpc.priority": priority}
    keys |= {"battery.power_mw": 40} if controller == "mpc-wear" else {}
    rows = run(keys | {"frequency.time_s": [0, 2, 22, 240]}, controller)
    assert rows.heads[0, -1] - rows.heads[-1, -1] > 2.3
    assert trims(rows)[-1] == 0 and rows.signals["battery_power"][-1] == 0


@PRIORITIES
@EACH
def test_a_battery_that_fails_ends_in_the_plant_alone(controller, priority, monkeypatch):
    """It stops after 1 kWh of the 50 that the controller counts on, and the limit needs more."""
    keys = {"battery.power_mw": 40, "battery.energy_kwh": 100, "mpc.priority": priority}
    keys |= EMERGENCY | {"mpc.head_limit_m": 2, "frequency.time_s": [0, 2, 22, 240]}
    healthy, alone = make_case("mpc", keys).models.battery, run(keys, "none")

    def trusting(setup, *rest):
        return Splitter(dataclasses.replace(setup, battery=healthy), *rest)

    monkeypatch.setattr(direct, "Splitter", trusting)
    rows = run(keys | {"battery.charge_min": 0.49}, controller)
    assert np.abs(trims(rows)).max() > 0.005
    assert abs(trims(rows)[-1]) <= (0 if controller == "mpc" else 1e-8)
    assert np.abs(np.diff(rows.signals["gate_command"])).max() <= 0.0052
    assert np.ptp(rows.heads, axis=0).max() <= 1.004 * np.ptp(alone.heads, axis=0).max()


@EACH
def test_the_service_first_with_little_energy_is_no_worse_than_no_battery(controller):
    keys = EMERGENCY | {"mpc.head_limit_m": 15, "mpc.priority": "service"}
    keys |= {"battery.power_mw": 30, "battery.energy_kwh": 60} | GUARD
    study = hydrobess.run("paper", keys, controllers=controller, engine="direct")
    base, mpc = study.summary["runs"].values()
    assert mpc["battery_peak_mw"] > 3 and mpc["tracking_error_relative"] < 0.01
    assert mpc["rdi"] <= 1.02 and mpc["limit_usage"] <= 1.02 * base["limit_usage"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("turbine.centrifugal_head", 0.4),
        ("turbine.no_load_flow", 0.2),
        ("turbine.kind", "pelton"),
        ("rated_flow_m3_s", 95),
        ("servo_time_s", 0.05),
        ("servo_time_s", 0.6),
        ("friction_factor", 0.06),
    ],
)
@pytest.mark.parametrize("controller", ["mpc", "mpc-wear"])
def test_a_wrong_model_keeps_the_limit_and_the_service(controller, key, value):
    keys = {"battery.power_mw": 8, "battery.energy_kwh": 500} if controller != "mpc" else {}
    keys |= {f"mpc.model.{key}": value}
    study = hydrobess.run("paper", keys, controllers=controller, engine="direct")
    figures = study.summary["runs"][controller]
    assert figures["limit_usage"] <= 1.03 and figures["tracking_error_relative"] <= 0.03


def test_under_the_droop_service_mpc_does_not_restore_the_charge_a_second_time():
    keys = {"frequency.time_s": [0, 2, 4, 120], "frequency.frequency_hz": [50, 50, 49.95, 49.95]}
    keys |= {"battery.power_mw": 8, "battery.energy_kwh": 100, "service.reference": "droop"}
    rows = run(keys)
    energy = np.abs(rows.signals["stored_energy"])
    assert energy.max() > 5 * 3.6e6 and energy[-1] < 0.6 * energy.max()
    assert not trims(rows).any()


def test_the_answer_names_the_restoring_where_the_droop_service_adds_damage():
    keys = draw_trial(30471)[0]
    study = hydrobess.run("paper", keys, controllers="mpc", engine="direct")
    assert study.summary["runs"]["mpc"]["rdi"] > 1.05
    assert "service.restore_time_s" in " ".join(answer(study.scenario, study.summary))


def test_noise_costs_neither_the_limit_nor_gate_travel_on_a_low_head_plant():
    plant = {"rated_power_mw": 85, "rated_head_m": 56, "rated_flow_m3_s": 172, "elements": 4}
    plant |= {"length_m": 80, "diameter_m": 7.3, "tunnel": {"length_m": 1000, "diameter_m": 7.3}}
    plant |= {"surge_tank": {"diameter_m": 30, "bottom_elevation_m": 25, "top_elevation_m": 72}}
    keys = {f"plant.{key}": value for key, value in plant.items()} | EMERGENCY
    clean, noisy = (
        run(keys | {"mpc.head_limit_m": 3.5, "sensors.pressure_noise_m": noise})
        for noise in (0, 0.2)
    )
    travel = [np.abs(np.diff(rows.signals["gate"])).sum() for rows in (clean, noisy)]
    assert 0.9 < np.abs(noisy.heads - noisy.heads[0]).max() / 3.5 <= 1
    assert travel[1] <= 1.05 * travel[0]


def test_the_observer_follows_a_unit_off_the_grid():
    stop = {"gate.time_s": [0, 2, 22, 40, 45, 60], "gate.gate": [0.7, 0.7, 0, 0, 0.15, 0.15]}
    stop |= {"mpc.head_limit_m": 12, "grid.duration_s": 60, "grid.events": []}
    measured, observed = (
        np.abs(run(stop | {"sensors.pressure_noise_m": noise}).signals["battery_power"]).max()
        for noise in (0, 0.2)
    )
    assert observed == pytest.approx(measured, rel=0.1)
    assert measured < 100e6  # the plant itself gives 157 MW at most
