"""Calibration on synthetic records, whose true values are known."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import hydrobess
from cosim.engines.direct import run_direct
from cosim.scenario.case import case_of
from cosim.scenario.signals import load_signals
from hydrobess import InputError
from hydrobess.studies.calibrate.estimation import estimate
from hydrobess.studies.calibrate.unknowns import Unknown
from tests.cosim.engines.runs import rows_of

PLANT = {
    "plant.elements": 4,
    "plant.length_m": 500.0,
    "plant.gross_head_m": 325.0,
    "plant.servo_time_s": 0.01,
}
TANK = PLANT | {
    "plant.tunnel": {"length_m": 1500.0, "diameter_m": 6.0, "elements": 2},
    "plant.surge_tank": {"diameter_m": 6.0, "bottom_elevation_m": 270.0, "top_elevation_m": 380.0},
}
TRUTH = {
    "plant.friction_factor": 0.028,
    "plant.tunnel.friction_factor": 0.03,
    "plant.surge_tank.throttle_s2_m5": 0.004,
    "plant.surge_tank.diameter_m": 6.3,
    "plant.turbine.no_load_flow": 0.11,
}
LOADING = ([0, 20, 40, 130, 150, 260], [0.3, 0.3, 0.9, 0.9, 0.5, 0.5])
UNLOADING = ([0, 20, 45, 200], [0.95, 0.95, 0.25, 0.25])
COLUMNS = {"inlet_pressure": "inlet_bar", "flow": "flow_m3s", "power": "power_mw"}
NOISE = {"inlet_bar": 0.02, "flow_m3s": 0.2, "power_mw": 0.5}


def record(path, plant, schedule, period_s=1.0, seed=0):
    """The keys that read a noisy record of this plant, from a sensor 7 m below the tailwater."""
    keys = plant | {"gate.time_s": schedule[0], "gate.gate": schedule[1], "grid": None}
    scenario, signals = load_signals(hydrobess.load_scenario("paper", keys))
    rows = rows_of(run_direct, case_of(scenario, signals, "none")).signals
    rows = {name: values[:: round(period_s / 0.004)] for name, values in rows.items()}
    time_s = np.arange(len(rows["gate"])) * period_s
    columns = {"time_s": time_s, "gate": np.interp(time_s, *schedule)}
    clean = ((rows["inlet_head"] + 7) * 0.0981, rows["turbine_flow"], rows["plant_power"] / 1e6)
    random = np.random.default_rng(seed)
    for (name, noise), values in zip(NOISE.items(), clean, strict=True):
        columns[name] = values + random.normal(0, noise, len(time_s))
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.6f", ",", header=",".join(columns), comments="")
    return {"gate.file": str(path), "gate.column": "gate", "measured": COLUMNS, "grid": None}


def by_name(calibration):
    return {item.name: item for item in calibration.values}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("calibrate")


@pytest.fixture(scope="module")
def keys(folder):
    return TANK | record(folder / "loading.csv", TANK | TRUTH, LOADING)


@pytest.fixture(scope="module")
def found(folder, keys):
    record(folder / "other.csv", TANK | TRUTH, UNLOADING, seed=1)
    late = keys | {"measured.from_s": 100.0}
    return hydrobess.calibrate("paper", late, check=folder / "other.csv", out=folder / "fit.toml")


def test_known_values_are_recovered_within_their_uncertainty(found):
    values = by_name(found)
    for name, true in (TRUTH | {"measured.sensor_elevation_m": -7.0}).items():
        assert abs(values[name].value - true) <= values[name].uncertainty, name
    for name in list(TRUTH)[2:]:
        assert values[name].determined and values[name].uncertainty < 0.15 * TRUTH[name]
    assert not any(item.at_bound for item in found.values)
    assert not found.scenario.plant.turbine.gate


def test_terms_that_stand_in_for_each_other_are_named(found):
    (warning,) = found.warnings
    assert "cannot determine" in warning and "throttle" not in warning
    assert "plant.friction_factor" in warning and "plant.local_loss" in warning


def test_only_noise_is_left_on_all_rows_and_on_an_unseen_record(found):
    assert found.errors["from_s"] == 0 and found.about["before"]["inlet_pressure_rms_bar"] > 0.3
    for errors in (found.errors, found.check):
        assert errors["inlet_pressure_rms_bar"] == pytest.approx(0.02, rel=0.25)
        assert errors["power_rms_mw"] == pytest.approx(0.5, rel=0.25)
    assert found.check["flow_swing_m3_s"] != found.errors["flow_swing_m3_s"]


def test_run_takes_the_written_scenario_as_it_is(found, folder):
    results = hydrobess.run(folder / "fit.toml", controllers=[], engine="direct")
    assert results.summary["measured"] == found.errors
    assert "± (95 %)" in (folder / "fit.toml").read_text("utf-8")


def test_a_quick_record_gives_the_wave_speed_from_far_off(tmp_path):
    true = PLANT | {"plant.wave_speed_m_s": 870.0}
    keys = record(tmp_path / "r.csv", true, ([0, 1, 2, 20], [0.2, 0.2, 0.12, 0.12]), 0.1)
    only = {"measured": {"inlet_pressure": "inlet_bar"}}
    speed = by_name(hydrobess.calibrate("paper", PLANT | keys | only))["plant.wave_speed_m_s"]
    assert abs(speed.value - 870) <= speed.uncertainty < 5


@pytest.mark.slow
@pytest.mark.long
def test_a_turbine_that_is_not_the_analytic_one_gets_curves(tmp_path):
    curves = {"gate": [0.2, 0.6, 1.0], "flow_m3_s": [21, 57, 84], "efficiency": [0.7, 0.9, 0.86]}
    schedule = ([0, 5, 65, 125], [0.2, 0.2, 1.0, 0.2])
    keys = record(tmp_path / "r.csv", PLANT | {"plant.turbine": curves}, schedule)
    found = hydrobess.calibrate("paper", PLANT | keys)
    turbine = found.scenario.plant.turbine
    assert np.interp(0.6, turbine.gate, turbine.flow_m3_s) == pytest.approx(57, rel=0.01)
    assert np.interp(0.6, turbine.gate, turbine.efficiency) == pytest.approx(0.9, rel=0.01)
    assert found.errors["power_rms_mw"] < 0.7


@pytest.mark.parametrize(
    "schedule",
    [
        ([0, 10, 15, 70, 100, 120], [0, 0, 0.25, 0.25, 0.9, 0.9]),
        ([0, 10, 50, 400], [0.9, 0.9, 0, 0]),
    ],
    ids=["start", "stop"],
)
def test_a_record_with_time_off_the_grid_is_fitted_whole(tmp_path, schedule):
    true = {"plant.inertia_constant_s": 3.0, "plant.turbine.no_load_flow": 0.11}
    found = hydrobess.calibrate("paper", PLANT | record(tmp_path / "r.csv", PLANT | true, schedule))
    assert not found.scenario.plant.turbine.gate
    assert ("plant.inertia_constant_s" in by_name(found)) == (schedule[1][0] == 0)
    for item in (item for item in found.values if item.name in true):
        assert abs(item.value - true[item.name]) <= 1.5 * item.uncertainty  # three σ
    assert found.errors["inlet_pressure_rms_bar"] < 0.03 and found.errors["power_rms_mw"] < 1


def test_the_command_says_when_no_physical_plant_fits(tmp_path, cli, capsys):
    record(tmp_path / "r.csv", PLANT | {"plant.diameter_m": 2.8}, ([0, 40], [0.2, 0.9]))
    scenario = tmp_path / "s.toml"
    scenario.write_text("gate.file = 'r.csv'\nmeasured.inlet_pressure = 'inlet_bar'")
    options = [f"--set={key}={value}" for key, value in PLANT.items()]
    assert cli("calibrate", scenario, *options, "--out", tmp_path / "f.toml", "--json") == 0
    printed = capsys.readouterr()
    assert "does not follow the record's inlet pressure" in printed.err
    assert json.loads(printed.out)["errors"]["inlet_pressure_rms_bar"] > 0.3
    assert hydrobess.load_scenario(tmp_path / "f.toml").plant.friction_factor <= 0.05


def test_bad_input_is_refused_before_the_fit(keys, folder, monkeypatch):
    monkeypatch.setattr("hydrobess.studies.calibrate.study._fit", None)
    with pytest.raises(InputError, match="nothing to fit to"):
        hydrobess.calibrate("paper")
    for keywords, words in (
        ({"out": keys["gate.file"]}, "would be overwritten"),
        ({"out": folder}, "is a folder"),
        ({"check": folder / "absent.csv"}, r"absent\.csv"),
    ):
        with pytest.raises(InputError, match=words):
            hydrobess.calibrate("paper", keys, **keywords)


class Line:
    """a + b·x, beside measurements of 1 + 2·x whose errors follow each other by ``memory``."""

    def __init__(self, seed, memory):
        self.x, self.floors = np.linspace(0, 1, 2000), [1e-9]
        noise = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(0, 0.01, 2000))
        self.measured = 1 + 2 * self.x + noise

    def errors(self, values):
        return [values[0] + values[1] * self.x - self.measured]

    def change(self, before, after):
        return [after[0] - before[0]]


def line_fit(seed, memory, high=np.inf):
    unknowns = [Unknown(key, "", 0, 0, 10, -np.inf, top) for key, top in (("a", 9), ("b", high))]
    return estimate(Line(seed, memory), unknowns, {}, lambda errors: None)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_uncertainty_is_the_scatter_of_repeated_fits(memory):
    fits = [line_fit(seed, memory) for seed in range(100)]
    misses = [(fit.values[1] - 2) / fit.covariance[1, 1] ** 0.5 for fit in fits]
    assert np.std(misses) == pytest.approx(1, abs=0.2)


@settings(max_examples=10)
@given(high=st.floats(0.5, 1.9), seed=st.integers(0, 99))
def test_a_bound_holds_against_the_record(high, seed):
    assert line_fit(seed, 0.0, high).values[1] == pytest.approx(high)


def test_a_log_that_changed_since_the_stored_run_is_named(tmp_path):
    log, schedule = tmp_path / "log.csv", ([0, 5, 15, 30], [0.3, 0.3, 0.9, 0.9])
    keys = PLANT | record(log, PLANT, schedule)
    hydrobess.run("paper", keys, controllers="none", engine="direct", out=tmp_path / "out")
    record(log, PLANT, schedule, seed=1)
    said = hydrobess.calibrate(tmp_path / "out").warnings[-1]
    assert said.startswith("The input gate has changed") and str(log) in said
