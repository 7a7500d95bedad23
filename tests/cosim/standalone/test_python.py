"""The hybrid's Python FMUs, with built-in controllers and a user's own."""

import shutil

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.ssp.simulation import simulate_ssp
from fmpy.validation import validate_fmu

from cosim.engines.direct import run_direct
from cosim.scenario.loading import load_scenario
from hydrobess.simulators import export_fmus
from tests.cosim.engines.runs import make_case, rows_of
from tests.cosim.standalone.playing import (
    DROOP,
    EVENT,
    gaps,
    heads_of,
    hybrid_fmu,
    needs_binary,
    played,
)
from tests.fmus.fmi.conftest import Instance
from tests.fmus.fmi.test_hosts import libcosim

pytestmark = [needs_binary, pytest.mark.slow]

MATHS = "def between(a, b, share):\n    return a + share * (b - a)\n"
OWN = """
from hydrobess import Controller, Decision, Log

class Lagging(Controller):
    actuators = ("breaker_open",)

    def __init__(self, setup, share):
        super().__init__(setup)
        self.share, self.log = share, Log("gap")

    def decide(self, now):
        from parts.maths import between

        self.log["gap"] = now.governor_gate - now.previous_gate
        gate = between(now.previous_gate, now.governor_gate, self.share)
        return Decision(gate, commands={"breaker_open": float(now.time_s > 2.5)})
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    scenario = load_scenario("paper", EVENT | DROOP)
    return export_fmus(scenario, tmp_path_factory.mktemp("fmus"), hybrid=True, controller="band")


def test_the_hybrid_gives_the_engines_results(files):
    assert [validate_fmu(str(files[role])) for role in ("hybrid", "controller")] == [[], []]
    low = {"reservoir.time_s": [0.0, 3.0], "reservoir.level_m": [305.0, 306.0]}
    assert max(gaps(files["hybrid"], "band", EVENT | DROOP | low)) < 1e-6


@pytest.mark.parametrize("step", [0.001, 0.05, 0.5])
def test_it_rests_wherever_it_starts_and_takes_any_step(files, step):
    start = {"grid_frequency": 50.1, "speed_changer": 0.02}
    result = fmpy.simulate_fmu(
        files["hybrid"], stop_time=1.0, output_interval=step, start_values=start
    )
    assert result["gate"] == pytest.approx(0.6 - 0.1 / 50 / 0.02 + 0.02, abs=1e-5)
    assert np.abs(result["battery_power"]).max() < 1e-3 * result["power"][0]


def test_steps_of_a_second_invent_no_duty_for_the_battery(files):
    keys = EVENT | DROOP | {"frequency.time_s": [0, 1, 2, 3, 8]}
    case = make_case("band", keys | {"frequency.frequency_hz": [50, 50, 49.97, 49.96, 49.96]})
    rows, result = rows_of(run_direct, case), played(files["hybrid"], case, step=1.0)
    expected = rows.signals["stored_energy"][::250]
    assert result["stored_energy"][1:] == pytest.approx(expected[:-1], abs=0.01 * np.ptp(expected))


@pytest.mark.parametrize(
    ("role", "values", "message"),
    [
        ("hybrid", {"grid_frequency": 60.0}, "is 60 but must be a frequency in Hz near 50"),
        ("hybrid", {"speed_changer": 5e6}, "speed_changer is 5e+06 but must be in per unit"),
        ("controller", {"gate_setpoint": 60.0}, "gate_setpoint is 60 but must be in per unit"),
        ("controller", {"speed": 375.0}, "speed is 375 but must be in rad/s"),
        ("controller", {"gate": 0.7}, "flow[21] does not follow the gate"),
        ("controller", {"flow[21]": 0.0}, "flow[21] does not follow the gate"),
    ],
)
def test_a_wrong_unit_or_an_open_input_is_refused(files, capfd, role, values, message):
    with pytest.raises(FMICallException):
        fmpy.simulate_fmu(files[role], start_values=values)
    assert message in capfd.readouterr().err


def test_it_refuses_to_save_its_state(files, tmp_path, capfd):
    with pytest.raises(FMICallException):
        Instance(files["hybrid"], tmp_path).initialise().fmu.getFMUstate()
    assert "cannot save its state" in capfd.readouterr().err


def test_the_controller_rests_at_another_load(files, tmp_path):
    plant = Instance(files["plant"], tmp_path / "plant").initialise(initial_gate=0.8)
    measured = dict(zip(plant.output_names, plant.outputs().tolist(), strict=True))
    measured |= {"gate_setpoint": 0.8, "plant_power": measured["power"]}
    controller = Instance(files["controller"], tmp_path / "controller")
    controller.initialise(**{i: x for i, x in measured.items() if i in controller.variables}).run(
        2.0
    )
    assert controller["gate_command"] == pytest.approx(0.8, abs=1e-9)
    assert abs(controller["power_setpoint"]) < 1.0


def test_the_archive_answers_a_frequency_as_the_engine_does(files):
    keys = EVENT | DROOP | {"frequency.frequency_hz": [50.0, 50.0, 49.95, 49.96]}
    case = make_case("band", keys)
    rows, inputs = rows_of(run_direct, case), {"grid_frequency": case.signals.frequency.at}
    result = simulate_ssp(str(files["hybrid_ssp"]), stop_time=3.0, step_size=0.004, input=inputs)
    for name in ("gate", "stored_energy"):
        expected = rows.signals[name]
        assert result[name][-1] == pytest.approx(expected[-1], abs=0.03 * np.ptp(expected))


@pytest.mark.long
def test_the_archive_answers_a_frequency_in_libcosim(files):
    gates = libcosim(files["hybrid_ssp"], "grid_frequency", 49.9, "gate", 0.02, 1000)
    keys = {"frequency.time_s": [0, 0.02, 20], "frequency.frequency_hz": [50, 49.9, 49.9]}
    expected = rows_of(run_direct, make_case("band", EVENT | DROOP | keys)).signals["gate"]
    assert gates[-1] == pytest.approx(expected[-1], abs=0.03 * np.ptp(expected))


@pytest.mark.parametrize("name", ["own_code/own.py:Lagging", "own_code.own:Lagging"])
def test_a_users_controller_travels_in_the_fmu(name, tmp_path, monkeypatch):
    top = tmp_path / "work"
    for path, text in {
        "own_code/own.py": OWN,
        f"{'own_code/' * ('.py' in name)}parts/maths.py": MATHS,
    }.items():
        (top / path).parent.mkdir(parents=True, exist_ok=True)
        (top / path).write_text(text)
    monkeypatch.chdir(top)
    keys = EVENT | {"controller_options.Lagging.share": 0.05}
    keys |= {"frequency.frequency_hz": [50.0, 50.0, 49.9, 49.9], "battery.power_mw": 500.0}
    files = export_fmus(load_scenario("paper", keys), tmp_path, hybrid=True, controller=name)
    case = make_case(name, keys)
    rows = rows_of(run_direct, case)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(top)
    result = played(files["hybrid"], case)
    assert heads_of(result) == pytest.approx(rows.heads, abs=1e-6)
    assert result["log_gap"].max() > 0.003 and result["plant_power"][-1] == 0.0
    inputs = {"grid_frequency": case.signals.frequency.at}
    wired = simulate_ssp(str(files["hybrid_ssp"]), stop_time=3.0, step_size=0.004, input=inputs)
    peak = np.abs(rows.signals["battery_power"]).max()
    assert np.abs(wired["battery_power"]).max() == pytest.approx(peak, rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize("controller", ["mpc-wear", "mpc-paper"])
def test_the_controllers_without_a_native_form_give_the_engines_results(controller, tmp_path):
    assert (
        max(gaps(hybrid_fmu(tmp_path, controller, EVENT, native=False), controller, EVENT)) < 1e-3
    )
