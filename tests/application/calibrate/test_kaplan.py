"""Calibration of a Kaplan unit, on records from an independent integration."""

import numpy as np
import pytest

import hydrobess
from hydrobess import InputError
from hydrobess.studies.calibrate.problem import with_curves
from hydrobess.studies.calibrate.unknowns import Features, unknowns_of
from tests.application.calibrate import kaplan_records as true
from tests.application.calibrate.kaplan_records import kaplan_record, keys_of

BLADES = "plant.turbine.blades"


@pytest.fixture
def calibrate(tmp_path):
    def run(record, **measured):
        keys = keys_of(record, tmp_path / "r.csv", **(measured or {"blade": "blade"}))
        return hydrobess.calibrate("kaplan", keys)

    return run


@pytest.fixture(scope="module")
def record():
    return kaplan_record(15.0)


def has(texts, words):
    return any(words in text for text in texts)


def test_blades_alone_give_cam_and_lag(calibrate, record):
    found = calibrate(
        record.assign(blade=-8 + 25 * record.blade), blade="blade", blade_stroke=[-8, 17]
    )
    blades = found.scenario.plant.blades
    assert blades.time_s == pytest.approx(15, rel=0.01) and blades.dead_band < 0.001
    assert blades.rate_per_s == 0.033 and has(found.about["notes"], "no rate limit")
    for gate, item in zip(blades.cam_gate, found.values, strict=False):
        assert not item.determined or abs(item.value - np.interp(gate, *true.CAM)) < 0.005
    at_rest = np.interp(true.LEVELS, blades.cam_gate, blades.cam_blade)
    assert at_rest == pytest.approx(np.interp(true.LEVELS, *true.CAM), abs=0.005)
    (warning,) = found.warnings
    assert "cam_blade at gate 0.4," in warning and "0.9." in warning
    assert found.errors["blade_rms_percent"] == pytest.approx(0.2, rel=0.15)
    assert all(item.name.startswith(BLADES) for item in found.values)


@pytest.mark.slow
@pytest.mark.parametrize(("lag_s", "rate"), [(2, 0.015), (15, 0.012), (60, 0.004)])
def test_a_dead_band_and_a_rate_limit_do_not_bias_the_lag(calibrate, lag_s, rate):
    record = kaplan_record(lag_s, dead_band=0.01, rate=rate, hold_s=max(60, 4 * lag_s))
    blades = calibrate(record).scenario.plant.blades
    assert (blades.time_s, blades.rate_per_s) == pytest.approx((lag_s, rate), rel=0.05)
    assert blades.dead_band == pytest.approx(0.01, abs=0.002)


@pytest.mark.slow
def test_the_gate_servos_share_of_a_short_lag_is_named(calibrate):
    found = calibrate(kaplan_record(2.0, servo_s=0.2))
    assert found.scenario.plant.blades.time_s + 0.2 == pytest.approx(2, rel=0.03)
    assert has(found.warnings, "add the gate servo's own lag")


@pytest.mark.slow
def test_a_record_that_begins_off_cam_and_has_a_gap(calibrate, record):
    found = calibrate(record[(record.time_s > 62) & (abs(record.time_s - 290) > 40)])
    assert found.scenario.plant.blades.time_s == pytest.approx(15, rel=0.02)
    assert has(found.warnings, "off cam")


@pytest.mark.slow
def test_no_lag_comes_of_a_still_gate_or_of_a_reversed_or_stuck_sensor(calibrate, record):
    for doubtful, words in (
        (kaplan_record(15.0, levels=[0.6] * 3), "cannot determine"),
        (record.assign(blade=1 - record.blade), "flatten as the gate opens"),
        (record.assign(blade=0.4), "cannot determine"),
    ):
        found = calibrate(doubtful)
        assert found.scenario.plant.blades.time_s is None and has(found.warnings, words)


@pytest.mark.slow
def test_flow_and_power_give_the_rest_and_the_written_scenario_runs(record, tmp_path):
    keys = keys_of(record, tmp_path / "r.csv", blade="blade", flow="flow_m3s", power="power_mw")
    keys_of(kaplan_record(15.0, levels=[0.76, 0.5, 0.66], seed=1), tmp_path / "other.csv")
    found = hydrobess.calibrate(
        "kaplan", keys, check=tmp_path / "other.csv", out=tmp_path / "f.toml"
    )
    turbine = found.scenario.plant.turbine
    assert turbine.blades.flat_flow == pytest.approx(true.FLAT_FLOW, abs=0.005)
    assert turbine.blades.off_cam_loss == pytest.approx(true.OFF_CAM_LOSS, abs=0.05)
    assert turbine.no_load_flow == pytest.approx(true.NO_LOAD, abs=0.005)
    assert found.check["blade_rms_percent"] < 0.3 and found.check["power_rms_mw"] < 0.15
    results = hydrobess.run(tmp_path / "f.toml", controllers=[])
    assert results.summary["measured"] == found.errors and "Blade position (%)" in results.measured


@pytest.mark.slow
def test_without_their_column_the_blades_are_kept(calibrate, record):
    found = calibrate(record[:400], flow="flow_m3s")
    assert found.scenario.plant.blades == hydrobess.load_scenario("kaplan").plant.blades
    assert has(found.about["notes"], "cam and lag are kept")
    assert not has(found.about["notes"], "wave speed") and not has(found.errors, "blade")


def test_curves_hold_on_cam_and_a_river_plant_has_no_wave_speed(record, tmp_path):
    scenario = hydrobess.load_scenario("kaplan", keys_of(record, tmp_path / "r.csv", flow="q"))
    curved = with_curves(scenario).models.plant
    for gate in (0.3, 0.55, 0.85):
        assert curved.steady_power(gate) == pytest.approx(
            scenario.models.plant.steady_power(gate), rel=1e-3
        )
    keys = [item.key for item in unknowns_of(scenario, Features(*[True] * 6))]
    assert "plant.turbine.centrifugal_head" in keys and not has(keys, "wave_speed")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"plant.turbine.kind": "francis"}, 'Francis turbine has none.*kind = "kaplan"'),
        ({"measured.blade_unit": "deg"}, r"steep blades in measured\.blade_stroke"),
        ({"measured.blade_stroke": [1.0]}, r"measured\.blade_stroke must be two"),
        ({"measured.blade": "gate", "measured.blade_unit": "pu"}, "is read as the gate"),
        ({"measured.blade": "runner"}, r"In measured\.blade, name one of"),
    ],
)
def test_bad_input_is_refused(record, tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        hydrobess.calibrate("kaplan", keys_of(record, tmp_path / "r.csv", blade="blade") | more)
