"""The FMI calls: state, reset, errors, and many instances in one process."""

import gc
import math
import subprocess
import sys
import zipfile

import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Error, fmi2Fatal

from fmus.fmi import build
from fmus.fmi.battery import Battery

DISTURBANCES = {
    "plant": {"gate_command": 0.9, "grid_frequency": 49.7},
    "governor": {"speed": 39.0, "plant_power": 1e8},
    "battery": {"power_setpoint": 1e6},
}


@pytest.mark.parametrize("role", DISTURBANCES)
def test_rollback_and_serialised_state_repeat_bit_for_bit(instantiate, detailed, role):
    first = instantiate(detailed[role]).initialise()
    at_save = first.run(0.5, **DISTURBANCES[role]).tolist()
    saved = first.fmu.getFMUstate()
    later = first.run(0.5).tolist()
    assert later != at_save
    first.fmu.setFMUstate(saved)
    assert first.outputs().tolist() == at_save
    assert first.run(0.5).tolist() == later

    second = instantiate(detailed[role]).initialise()
    second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(first.fmu.serializeFMUstate(saved)))
    assert second.run(0.5).tolist() == later
    first.fmu.freeFMUstate(saved)


def test_a_state_carries_its_parameters(instantiate, exported):
    short = instantiate(exported["plant"]).initialise(length=500.0)
    serialised = short.fmu.serializeFMUstate(short.fmu.getFMUstate())
    other = instantiate(exported["plant"]).initialise()
    other.fmu.setFMUstate(other.fmu.deSerializeFMUstate(serialised))
    assert other.run(1.0, gate_command=0.7).tolist() == short.run(1.0, gate_command=0.7).tolist()


def test_a_foreign_or_damaged_state_is_refused(instantiate, exported, detailed, capfd):
    other = instantiate(detailed["plant"]).initialise()
    serialised = other.fmu.serializeFMUstate(other.fmu.getFMUstate())
    for content in (serialised, serialised[:50]):
        plant = instantiate(exported["plant"]).initialise()
        with pytest.raises(FMICallException):
            plant.fmu.setFMUstate(plant.fmu.deSerializeFMUstate(content))
        assert "saved by another FMU" in capfd.readouterr().out


def test_reset_returns_to_the_start_values(instantiate, exported):
    fresh = instantiate(exported["plant"]).initialise().run(0.5, gate_command=0.7)
    plant = instantiate(exported["plant"]).initialise(initial_gate=0.2, length=300.0)
    plant.run(0.5, gate_command=0.1)
    plant.fmu.reset()
    assert plant.initialise().run(0.5, gate_command=0.7).tolist() == fresh.tolist()


def test_outputs_follow_the_parameters_during_initialisation(instantiate, exported):
    plant = instantiate(exported["plant"])
    plant.fmu.enterInitializationMode()
    assert plant["gate"] == 0.6
    plant.set(initial_gate=1.0)
    assert plant["power"] == pytest.approx(230e6)


@pytest.mark.parametrize(
    ("role", "at_start", "later", "message"),
    [
        ("plant", {"initial_gate": 1.5}, {}, "initial_gate is 1.5 but must be at least 0 and"),
        ("plant", {"wave_speed": math.nan}, {}, "wave_speed is nan"),
        ("plant", {"rated_power": 230.0}, {}, "Set it with rated_head and rated_flow"),
        ("plant", {"diameter": 1.0}, {}, "diameter and the friction factors"),
        ("plant", {}, {"gate_command": math.nan}, "gate_command is nan"),
        ("plant", {}, {"grid_frequency": 1.0}, "grid_frequency is 1 but must be a frequency"),
        ("plant", {}, {"length": 10.0}, "length is fixed after initialisation"),
        ("plant", {}, {"power": 10.0}, "power is an output"),
        ("governor", {"gate_max": 0.5}, {}, "initial_gate is 0.6 but must lie within"),
        ("governor", {}, {"speed": math.inf}, "speed is inf"),
        ("battery", {"power_rating": 0.0}, {}, "power_rating is 0 but must be above 0"),
        ("battery", {"derating_band": 0.1}, {}, "needs both power_rating and capacity"),
    ],
)
def test_an_error_names_the_variable(instantiate, exported, capfd, role, at_start, later, message):
    with pytest.raises(FMICallException):
        instantiate(exported[role]).initialise(**at_start).run(0.1, **later)
    logged, printed = capfd.readouterr()
    assert message in logged
    assert message in printed


def test_instances_of_different_scenarios_do_not_mix(instantiate, exported, detailed):
    cases = [(files["plant"], gate) for files in (exported, detailed) for gate in (0.4, 0.9)]
    alone = [instantiate(path).initialise().run(0.5, gate_command=gate) for path, gate in cases]
    together = [(instantiate(path).initialise(), gate) for path, gate in cases]
    for _ in range(5):
        results = [plant.run(0.1, gate_command=gate) for plant, gate in together]
    assert [item.tolist() for item in results] == [item.tolist() for item in alone]
    assert len({item[1] for item in results}) == 4


@pytest.mark.parametrize("kind", ["python"])
def test_fmus_of_different_versions_run_their_own_code(
    instantiate, exported, tmp_path, monkeypatch
):
    sources = dict(build._sources())
    sources["battery/dynamics.py"] += b"\ndef state_of_charge(battery, energy): return 0.25\n"
    monkeypatch.setattr(build, "_sources", lambda: sources)
    other = tmp_path / "Other.fmu"
    other.write_bytes(build.build_fmu(Battery({"parameters": {}})))
    assert zipfile.ZipFile(other).namelist() != zipfile.ZipFile(exported["battery"]).namelist()
    paths = (exported["battery"], other, exported["battery"])
    assert [instantiate(path).initialise()["state_of_charge"] for path in paths] == [0.5, 0.25, 0.5]


@pytest.mark.parametrize("kind", ["python"])
def test_a_host_outlives_many_instances_and_errors(instantiate, exported):
    search_path = list(sys.path)
    battery = instantiate(exported["battery"])
    for _ in range(100):
        with pytest.raises(FMICallException):
            battery.set(efficiency=2.0)
        battery.fmu.fmi2FreeInstance(battery.fmu.component)
        gc.collect(0)
        battery.fmu.instantiate()
    assert battery.initialise().run(1.0, power_setpoint=1.0) == pytest.approx([1.0, -1.0, 0.5])
    assert sys.path == search_path


def test_one_fmu_after_another_runs_although_the_host_deletes_their_folders(exported, runnable):
    code = (
        "import sys, fmpy\nfor f in sys.argv[1:]: print(fmpy.simulate_fmu(f, stop_time=0.1)[-1][0])"
    )
    files = [exported[role] for role in ("plant", "governor", "battery", "plant")]
    ends = subprocess.check_output([sys.executable, "-c", code, *files], text=True).split()
    assert [float(end) for end in ends] == pytest.approx([0.1] * 4)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda fmu: fmu.doStep(0.0, 0.1), "ExitInitializationMode."),
        (lambda fmu: fmu.setBoolean([0], [True]), "power_setpoint is Real."),
        (lambda fmu: fmu.getString([0]), "only Real and Boolean variables"),
        (lambda fmu: (fmu.exitInitializationMode(), fmu.doStep(0.0, -1.0)), "step is -1 but must"),
    ],
)
def test_a_misuse_is_refused_with_an_error_status(
    instantiate, exported, kind, capfd, misuse, message
):
    fmu = instantiate(exported["battery"]).fmu
    fmu.enterInitializationMode()
    with pytest.raises(FMICallException) as caught:
        misuse(fmu)
    assert caught.value.status == (fmi2Fatal if kind == "python" else fmi2Error)
    assert message in capfd.readouterr().err


@pytest.mark.parametrize("kind", ["native2", "native3"])
def test_a_native_fmu_refuses_an_unknown_reference_and_a_changed_bit(instantiate, exported, capfd):
    fmu = instantiate(exported["battery"]).initialise().fmu
    serialised = bytearray(fmu.serializeFMUstate(fmu.getFMUstate()))
    serialised[100] ^= 1
    for misuse in (lambda: fmu.getReal([999]), lambda: fmu.deSerializeFMUstate(bytes(serialised))):
        with pytest.raises(FMICallException):
            misuse()
    assert "value reference 999" in capfd.readouterr().err


def test_only_a_first_step_without_any_input_is_a_rest(instantiate, exported):
    zeros = {"speed": 0.0, "plant_power": 0.0}
    governor = instantiate(exported["governor"]).initialise()
    saved = governor.fmu.getFMUstate()
    for _ in range(2):
        assert governor.run(0.1, **zeros)[0] == 0.6
        assert governor.run(0.1)[0] == pytest.approx(0.61)
        governor.fmu.setFMUstate(saved)
    governor.fmu.freeFMUstate(saved)
    governor.fmu.reset()
    assert governor.initialise(**zeros).run(0.1)[0] == pytest.approx(0.61)


def test_a_frequency_of_zero_is_the_initial_one_until_it_has_had_a_value(instantiate, exported):
    plant = instantiate(exported["plant"]).initialise(initial_frequency=49.8)
    start = plant.outputs()
    assert plant.run(0.3, grid_frequency=0.0) == pytest.approx(start, rel=1e-9)
    assert (plant.output_names[-1], start[-1]) == ("bus_frequency", 49.8)
    assert plant.run(0.1, grid_frequency=49.9)[-1] == 49.9
    with pytest.raises(FMICallException):
        plant.run(0.1, grid_frequency=0.0)


@pytest.mark.parametrize("kind", ["native3"])
def test_a_step_may_pass_the_stop_time_only_by_rounding(instantiate, exported, capfd):
    battery = instantiate(exported["battery"])
    battery.fmu.enterInitializationMode(stopTime=0.3)
    battery.fmu.exitInitializationMode()
    battery.time = 0.0
    battery.run(0.3)
    assert battery.time > 0.3
    saved = battery.fmu.serializeFMUstate(battery.fmu.getFMUstate())
    with pytest.raises(FMICallException):
        battery.run(0.001, 0.001)
    assert "ends at 0.301 s, after the stop time of 0.3 s" in capfd.readouterr().err
    endless = instantiate(exported["battery"]).initialise()
    endless.fmu.setFMUstate(endless.fmu.deSerializeFMUstate(saved))
    endless.run(1.0)


@pytest.mark.parametrize("kind", ["native3"])
def test_fmi_3_calls_the_logger_only_while_logging_is_on(instantiate, exported, capfd):
    battery = instantiate(exported["battery"])
    fmu = battery.fmu
    fmu.fmi3FreeInstance(fmu.component)
    for switch, logs in (
        (lambda: fmu.instantiate(loggingOn=False), False),
        (lambda: fmu.setDebugLogging(True, ["logEvents"]), False),
        (lambda: fmu.setDebugLogging(True, ["logStatusError"]), True),
        (lambda: fmu.setDebugLogging(False, []), False),
    ):
        switch()
        with pytest.raises(FMICallException):
            battery.set(efficiency=2.0)
        logged, printed = capfd.readouterr()
        assert ("efficiency" in logged, "efficiency" in printed) == (logs, True)


@pytest.mark.parametrize("role", DISTURBANCES)
def test_every_parameter_takes_its_declared_bounds(instantiate, detailed, role):
    fmu = instantiate(detailed[role])
    for name, item in fmu.variables.items():
        if item.causality == "parameter":
            for bound in filter(None, (item.min, item.max)):
                fmu.set(**{name: float(bound)})


@pytest.mark.parametrize("role", DISTURBANCES)
def test_writing_the_other_parameters_start_values_changes_nothing(instantiate, detailed, role):
    fmu = instantiate(detailed[role])
    starts = {
        name: item.start == "true" if item.type == "Boolean" else float(item.start)
        for name, item in fmu.variables.items()
        if item.causality == "parameter"
    }
    reals = [name for name in starts if fmu.variables[name].type != "Boolean"]
    inputs = [name for name, item in fmu.variables.items() if item.causality == "input"]
    references = [fmu.variables[name].valueReference for name in (*reals, *inputs)]

    def in_use(*groups):
        """All else follows from these values."""
        fmu.fmu.reset()
        for group in groups:
            fmu.set(**group)
        return fmu.fmu.getReal(references)

    exported = in_use()
    for name, value in zip(reals, exported, strict=False):
        changed = {name: 0.99 * value if value < 1e60 else 1e6}
        others = {key: start for key, start in starts.items() if key != name}
        assert in_use(changed, others) == in_use(others, changed) == in_use(changed), name
        assert in_use(changed, starts) == exported, name


def test_a_parameter_follows_unless_it_is_given_a_value_of_its_own(instantiate, exported):
    governor = instantiate(exported["governor"])
    not_set = float(governor.variables["reference_gate"].start)
    governor.initialise(initial_gate=0.9, reference_gate=not_set).set(reference_gate=not_set)
    assert (governor["reference_gate"], governor.run(30.0, 30.0)[0]) == pytest.approx((0.9, 0.9))
    governor.fmu.reset()
    governor.initialise(initial_gate=0.9, reference_gate=0.6)
    assert governor.run(30.0, 30.0)[0] == pytest.approx(0.61, abs=0.002)
    with pytest.raises(FMICallException):
        governor.set(reference_gate=not_set)
