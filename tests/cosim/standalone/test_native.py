"""The native hybrid against the direct engine, and what it does without Python's solver."""

import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from fmpy.validation import validate_fmu

from cosim.engines.direct import run_direct
from cosim.scenario.loading import load_scenario
from hydrobess.simulators import export_fmus
from tests.cosim.engines.runs import make_case, rows_of
from tests.cosim.standalone.playing import (
    DROOP,
    EVENT,
    RATED,
    gaps,
    heads_of,
    hybrid_fmu,
    needs_compiler,
    played,
)
from tests.fmus.fmi.test_hosts import libcosim

pytestmark = [needs_compiler, pytest.mark.slow]

NOISE = {"sensors.pressure_noise_m": 0.3, "sensors.gate_noise": 0.001, "sensors.delay_s": 0.1}
SCHEDULES = {
    "setpoint.time_s": [0.0, 1.0, 2.0],
    "setpoint.power_mw": [170.0, 170.0, 150.0],
    "reservoir.time_s": [0.0, 3.0],
    "reservoir.level_m": [310.0, 311.0],
}
LOW = {"reservoir.time_s": [0.0, 3.0], "reservoir.level_m": [305.0, 305.0]}
CASES = {
    "rate-limiter": ("rate-limiter", {"controller_options.rate-limiter.rate_per_s": 0.01}),
    "guarded-rate-limiter": ("rate-limiter", {"mpc.guard": True}),
    "lowpass": ("lowpass", {"lowpass.restore_charge": True, "battery.energy_kwh": 5.0}),
    "service-first": ("mpc", {"mpc.priority": "service", "battery.power_mw": 2.0}),
    "backlash": ("mpc", {"plant.backlash": 0.01}),
    "pelton": ("mpc", {"plant.turbine.kind": "pelton", "governor.droop_on": "power"}),
    "schedules": ("mpc", SCHEDULES),
    "fixed-band": ("mpc", LOW | {"mpc.nominal_gate": 0.6}),
    "delay": ("mpc", {"sensors.gate_noise": 0.001, "sensors.delay_s": 0.1}),
    "noise": ("band", NOISE),
    "other-model": ("band", {"mpc.model.elements": 8, "mpc.model.wave_speed_m_s": 1000.0}),
}


def assert_close(found):
    print(found)
    assert found.heads < 0.01 and found.damage < 0.03 and found.battery < 0.03


@pytest.mark.long
@pytest.mark.parametrize("controller", ["band", "mpc"])
@pytest.mark.parametrize("name", ["paper", "recorded", "high-head", "kaplan"])
def test_it_gives_the_engines_results(name, controller, tmp_path, request):
    keys = RATED if controller == "band" and name != "kaplan" else {}
    if name == "recorded":
        record = request.getfixturevalue("recordings") / "frequency/gb_2019-08-09_1s.csv"
        name, keys = "paper", keys | {"frequency.file": str(record), "mpc.head_limit_m": 8.0}
    if name == "kaplan":  # without an event and a tight limit, its MPC has nothing to do
        keys = {"duration_s": 300.0, "grid.events": [{"time_s": 60.0, "loss_mw": 3000.0}]}
        keys |= {"mpc.head_limit_m": 0.03}
    assert_close(gaps(hybrid_fmu(tmp_path, controller, keys, name), controller, keys, name))


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_so_it_does_with_the_other_features(name, tmp_path):
    controller, keys = CASES[name][0], EVENT | CASES[name][1]
    assert_close(gaps(hybrid_fmu(tmp_path, controller, keys), controller, keys))


def test_so_it_does_with_the_guard_and_the_droop_service_in_fmi_3(tmp_path):
    keys = EVENT | DROOP | LOW | {"mpc.guard": True, "plant.elements": 5, "battery.power_mw": 80.0}
    fmu = hybrid_fmu(tmp_path, "band", keys, fmi=3)
    assert validate_fmu(str(fmu)) == []
    assert_close(gaps(fmu, "band", keys))


@pytest.mark.long
def test_a_qp_that_is_not_solved_holds_the_gate_and_is_counted(tmp_path):
    keys = EVENT | {"plant.elements": 5, "controller_options.mpc.compiled_steps": 1}
    result = played(hybrid_fmu(tmp_path, "mpc", keys), make_case("mpc", keys))
    failed = np.diff(result["solver_fallbacks"]) > 0
    assert 0 < failed.sum() == result["solver_fallbacks"][-1]
    assert np.diff(result["gate_command"])[failed] == pytest.approx(0.0, abs=1e-12)
    alone = rows_of(run_direct, make_case("none", keys)).heads
    assert np.ptp(heads_of(result)[:, -1]) < np.ptp(alone[:, -1])


@pytest.mark.long
def test_the_archive_with_the_native_controller_gives_the_engines_results(tmp_path):
    keys = {"plant.elements": 5, "grid.duration_s": 20.0}
    options = {"native": True, "platforms": ["here"], "hybrid": True}
    archive = export_fmus(load_scenario("paper", keys), tmp_path, **options)["hybrid_ssp"]
    case = make_case("mpc", keys)
    rows, inputs = rows_of(run_direct, case), {"grid_frequency": case.signals.frequency.at}
    result = simulate_ssp(str(archive), stop_time=20.0, step_size=0.004, input=inputs)
    assert np.ptp(heads_of(result), axis=0) == pytest.approx(np.ptp(rows.heads, axis=0), rel=0.01)
    peak = np.abs(rows.signals["battery_power"]).max()
    assert np.abs(result["battery_power"]).max() == pytest.approx(peak, rel=0.03)
    assert libcosim(archive, "grid_frequency", 49.9, "gate", 0.02, 2000)[-1] == pytest.approx(
        0.7, abs=0.003
    )
