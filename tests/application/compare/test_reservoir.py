"""A reservoir level that varies in time, in the engines, the FMUs and the results."""

import dataclasses

import fmpy
import numpy as np
import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from cosim.scenario.signals import load_signals
from hydrobess import InputError
from hydrobess.simulators import export_fmus
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of

CALM = {"frequency.time_s": [0], "frequency.frequency_hz": [50]}


def falling(*points):
    time_s, level_m = zip(*points, strict=True)
    return {"reservoir.time_s": list(time_s), "reservoir.level_m": list(level_m)}


def run(keys, scenario="paper", controller="none"):
    return hydrobess.run(scenario, keys, controllers=[controller], engine="direct")


def test_the_plant_passes_from_one_levels_steady_state_to_the_others():
    keys = CALM | {"duration_s": 100}
    series = run(keys | falling((0, 325), (5, 325), (45, 320))).series["none"]
    for row, level in ((1000, 325), (-1, 320)):
        still = run(keys | {"plant.gross_head_m": level, "duration_s": 1}).series["none"]
        assert series["reservoir_level_m"].iloc[row] == level and "reservoir_level_m" not in still
        for name in ("plant_power_mw", "head_1_m", "turbine_flow_m3_s"):
            assert series[name].iloc[row] == pytest.approx(still[name][0], rel=1e-6)


def test_a_change_of_the_level_reaches_the_turbine_with_the_wave():
    series = run(CALM | {"duration_s": 2} | falling((0, 320), (0.3, 321))).series["none"]
    rise = series.set_index("time_s")["inlet_head_m"] - series["inlet_head_m"][0]
    assert abs(rise[0.8]) < 0.01 and 0.5 < rise[1.5] < 2


@needs_fmus
@pytest.mark.parametrize("controller", ["lowpass", "mpc"])
def test_both_engines_agree_also_on_a_later_stretch(controller):
    keys = DIP | falling((0, 530), (1, 528), (3, 527)) | {"mpc.head_limit_m": 4.0}
    case = make_case(controller, keys | {"governor.droop_on": "power"}, "high-head")
    case = dataclasses.replace(case, first_step=25, steps=400)
    mosaik, direct = rows_of(run_mosaik, case), rows_of(run_direct, case)
    assert direct.signals["reservoir_level"][[0, -1]] == pytest.approx([529.8, 527.65], abs=0.01)
    assert_same(mosaik, direct, 1e-6 if controller == "lowpass" else 0.02)


def test_a_run_that_starts_at_another_level_starts_at_rest():
    keys = CALM | falling((0, 300)) | {"governor.droop_on": "power", "duration_s": 5}
    series = run(keys, controller="mpc").series["mpc"]
    assert np.ptp(series["gate"]) < 1e-9 and series["gate"][0] > 0.64
    assert not series["battery_power_mw"].any()


@needs_fmus
def test_the_fmu_takes_it_as_an_input_and_holds_without(tmp_path):
    plant = export_fmus("paper", tmp_path)["plant"]

    def last_head(**values):
        return fmpy.simulate_fmu(plant, stop_time=30, start_values=values)["inlet_head"][-1]

    lower = last_head(gross_head=310)
    assert last_head(reservoir_level=310) == pytest.approx(lower, abs=0.02)
    assert last_head(initial_reservoir_level=310) == pytest.approx(lower, abs=1e-9)
    assert last_head() == pytest.approx(lower + 9.2, abs=0.1)


def test_the_linear_model_has_it():
    model = hydrobess.linearize("paper", {"plant.friction_factor": 0})
    gain = model.D - model.C @ np.linalg.solve(model.A, model.B)
    place = model.outputs.index("inlet_head"), model.inputs.index("reservoir_level")
    assert gain[place] == pytest.approx(1, rel=1e-5)


def test_a_file_above_sea_level_is_aligned_with_the_frequency_and_stored(tmp_path):
    (tmp_path / "f.csv").write_text(
        "time,f\n" + "".join(f"2026-05-01 12:00:{s:02},{50 + s % 3 / 100}\n" for s in range(41))
    )
    (tmp_path / "lake.csv").write_text(
        "time,level [cm]\n2026-05-01 11:59:00,112000\n2026-05-01 12:00:00,111900\n"
        "2026-05-01 12:01:00,111840\n"
    )
    (tmp_path / "s.toml").write_text(
        '[frequency]\nfile = "f.csv"\n[reservoir]\nfile = "lake.csv"\ntailwater_m = 800\n'
    )
    results = run({}, tmp_path / "s.toml")
    level = results.series["none"]["reservoir_level_m"]
    assert level.iloc[[0, -1]].tolist() == pytest.approx([319, 318.6], abs=1e-3)
    assert results.summary["inputs"]["reservoir"]["samples"] == 3
    results.save(tmp_path / "out")
    assert (tmp_path / "out/figures/whole-reservoir.png").exists()
    assert run({}, tmp_path / "out").summary["runs"] == results.summary["runs"]


def test_a_calibration_is_checked_at_the_level_of_the_check_record(tmp_path):
    gate = {"gate.time_s": [0, 2, 6, 20], "gate.gate": [0.6, 0.6, 0.7, 0.7]}
    for name, level in (("fit", 325), ("check", 310)):
        series = run(CALM | gate | falling((0, level), (20, level - 1))).series["none"][::250]
        columns = ["time_s", "gate_command", "reservoir_level_m", "plant_power_mw"]
        series[columns].to_csv(tmp_path / f"{name}.csv", index=False)
    keys = CALM | {"gate.file": tmp_path / "fit.csv", "gate.column": "gate_command"}
    keys |= {"reservoir.file": tmp_path / "fit.csv", "reservoir.column": "reservoir_level_m"}
    keys |= {"measured.power": "plant_power_mw"}
    found = hydrobess.calibrate("paper", keys, check=tmp_path / "check.csv")
    assert found.check["power_rms_mw"] < 0.2  # the first record's level would leave 10 MW


def test_at_a_standstill_the_pipe_stands_at_the_level():
    stop = {"setpoint.time_s": [0, 20, 21, 1000], "setpoint.power_mw": [100, 100, 0, 0]}
    keys = CALM | stop | falling((0, 320), (1000, 325)) | {"duration_s": 1000}
    last = run(keys).series["none"].iloc[-1]
    assert [last["reservoir_level_m"], last["head_20_m"]] == pytest.approx([325, 325], abs=1e-3)


def test_a_drift_beyond_half_of_the_head_band_is_named():
    keys = CALM | {"duration_s": 10, "mpc.head_limit_m": 4}
    assert not run(keys | falling((0, 320), (10, 319))).summary["cautions"]
    assert "level moves 3 m" in run(keys | falling((0, 320), (10, 317))).summary["cautions"][0]


def test_a_level_far_from_the_plants_own_is_named():
    (caution,) = run(CALM | {"duration_s": 1} | falling((0, 330))).summary["cautions"]
    assert "lies near 330 m" in caution and "plant.gross_head_m, 319.2 m" in caution


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (falling((0, 1119)), "set reservoir.tailwater_m"),
        (falling((0, 320), (5, 290)) | {"plant.intake_elevation_m": 300}, "t = 5 s.*300 to"),
        ({"reservoir.tailwater_m": 800}, "needs levels"),
        (falling((0, 320)) | {"robustness.gross_heads_m": [300]}, "remove robustness"),
        ({"reservoir.time_s": [0, 1], "reservoir.level_m": [320]}, "as many values"),
    ],
)
def test_an_impossible_level_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_signals(hydrobess.load_scenario("paper", keys))
