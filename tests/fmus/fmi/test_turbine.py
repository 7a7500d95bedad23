"""Turbine.fmu against Plant.fmu, whose own rotor gives the speed, and against itself as C."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from fmus.fmi.build import build_fmu
from fmus.fmi.turbine import Turbine
from fmus.native.build import Native, build_native_fmus
from fmus.native.compilers import buildable_platforms
from fmus.plant.parameters import PlantParameters
from tests.fmus.fmi.test_model_exchange import both, course
from tests.fmus.fmi.test_native_agreement import STRUCTURES, largest_difference, plant_of

RATED_SPEED = 375 * np.pi / 30
SMALL = {"elements": 3}
python_only = pytest.mark.parametrize("kind", ["python"])


def turbine_of(keys):
    return Turbine({"parameters": PlantParameters.from_table(keys).to_table()})


def written(folder, model, kind):
    if kind != "python" and not buildable_platforms():
        pytest.skip("there is no C compiler")
    path = folder / f"{model.name}-{kind}.fmu"
    if kind == "python":
        path.write_bytes(build_fmu(model))
    else:
        path.write_bytes(build_native_fmus([model], Native.chosen(int(kind[-1]), "here"))[0])
    return path


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return written(tmp_path_factory.mktemp("turbine"), turbine_of(SMALL), "python")


def gaps_to_the_plant(instantiate, folder, keys, seconds, **inputs):
    """Each shared output's largest gap, over its swing; and the plant's highest speed."""
    plant, turbine = (
        instantiate(written(folder, model(keys), "python")).initialise()
        for model in (plant_of, turbine_of)
    )
    names = [name for name in turbine.output_names if name != "mechanical_power"]
    shared = {name: value for name, value in inputs.items() if name in turbine.variables}
    rows, speeds = [], []
    for _ in range(round(seconds / 0.004)):
        plant.run(0.004, 0.004, **inputs)
        speeds.append(plant["speed"])
        turbine.run(0.004, 0.004, speed=speeds[-1], **shared)
        rows.append([[fmu[name] for name in names] for fmu in (plant, turbine)])
    assert turbine["mechanical_power"] == pytest.approx(turbine["torque"] * speeds[-1])
    theirs, ours = np.transpose(rows, (1, 0, 2))
    gaps = np.abs(ours - theirs).max(axis=0) / np.maximum(np.ptp(theirs, axis=0), 1e-6)
    return dict(zip(names, gaps, strict=True)), max(speeds)


@pytest.mark.slow
@python_only
@pytest.mark.parametrize("name", STRUCTURES)
def test_at_the_plants_speed_it_gives_the_plants_torque_and_heads(instantiate, tmp_path, name):
    keys = {key: value for key, value in STRUCTURES[name].items() if key != "neighbours"}
    inputs = {"gate_command": 0.57, "grid_frequency": 49.9, "reservoir_level": 322.0}
    gaps, _ = gaps_to_the_plant(instantiate, tmp_path, keys, 1.5, **inputs)
    assert max(gaps.values()) < 0.002


@python_only
@pytest.mark.parametrize("turbine", ["francis", "pelton"])
def test_so_it_does_in_a_load_rejection(instantiate, tmp_path, turbine):
    keys, inputs = (
        SMALL | {"turbine": {"kind": turbine}},
        {"gate_command": 0.0, "breaker_open": 1.0},
    )
    gaps, fastest = gaps_to_the_plant(instantiate, tmp_path, keys, 3.0, **inputs)
    assert fastest > 1.08 * RATED_SPEED and max(gaps.values()) < 0.001


@python_only
def test_the_neighbours_take_the_frequency_from_the_speed(instantiate, tmp_path):
    keys = SMALL | {"nominal_frequency_hz": 60, "neighbours": {"droop": 0.04, "dead_band_hz": 0.06}}
    turbine = instantiate(written(tmp_path, turbine_of(keys), "python"))
    turbine.initialise(initial_speed=0.995 * RATED_SPEED)
    on_the_droop_line = 0.6 + (0.005 - 0.001) / 0.04
    assert turbine["neighbour_gate"] == pytest.approx(on_the_droop_line)
    turbine.run(1.0)
    assert turbine["neighbour_gate"] == pytest.approx(on_the_droop_line)
    turbine.run(1.0, speed=RATED_SPEED)
    assert turbine["neighbour_gate"] < on_the_droop_line - 0.02


@python_only
@pytest.mark.parametrize("name", STRUCTURES)
def test_it_rests_at_the_power_that_it_starts_from(instantiate, tmp_path, name):
    turbine = instantiate(written(tmp_path, turbine_of(STRUCTURES[name]), "python"))
    turbine.initialise(initial_power=9e7, initial_speed=41.0, initial_reservoir_level=310.0)
    first = turbine.outputs()
    assert turbine["mechanical_power"] == pytest.approx(9e7) and abs(turbine["gate"] - 0.6) > 0.02
    assert turbine.run(0.5) == pytest.approx(first, abs=1e-6)
    turbine.run(0.1, gate_command=0.0)
    assert turbine["gate"] == pytest.approx(first[turbine.output_names.index("gate")] - 0.01)


@python_only
def test_a_host_that_writes_every_start_value_gets_the_same(instantiate, file):
    plain, thorough = instantiate(file).initialise(initial_power=9e7), instantiate(file)
    starts = {
        name: float(item.start)
        for name, item in thorough.variables.items()
        if item.start is not None and item.type == "Real"
    }
    thorough.initialise(**starts | {"initial_power": 9e7})
    assert {"gate_command", "initial_gate"} < set(starts)
    assert list(thorough.run(1.0)) == list(plain.run(1.0))


@python_only
def test_it_starts_from_standstill_and_comes_to_it(instantiate, file):
    standing, running = instantiate(file).initialise(initial_speed=0.0), instantiate(file)
    running.initialise()
    for speed in np.linspace(RATED_SPEED, 0, 10):
        running.run(0.1, speed=speed)
    running.run(10.0, 1.0)
    assert running["torque"] == pytest.approx(standing["torque"], rel=1e-3)
    # The laws for a unit on the grid would give a hundred times the running torque.
    assert 1.5 < standing["torque"] / instantiate(file).initialise()["torque"] < 3


@python_only
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"initial_power": 2.4e8}, "and 2.3e+08 W with it open"),
        ({"initial_power": -5e7}, "initial_power is -5e+07 W, but"),
        ({"initial_speed": 1.0}, "initial_speed is 1 but must be the rotor's speed in rad/s"),
        ({"speed": 1.0}, "speed is 1 but must be the rotor's speed in rad/s"),
        ({"speed": -0.002}, "not per unit"),
        ({"speed": 375.0}, "or in rpm: rated_speed is 39.2699"),
    ],
)
def test_a_mistake_is_named(instantiate, file, capfd, values, message):
    with pytest.raises(FMICallException):
        instantiate(file).initialise(**values).run(0.1)
    assert message in capfd.readouterr().err


def test_it_has_none_of_the_generators_variables():
    plant, turbine = ({item.name for item in of({}).variables} for of in (plant_of, turbine_of))
    assert plant - turbine == {
        *("grid_frequency", "initial_frequency", "nominal_frequency", "power", "power_angle"),
        *("breaker_open", "initial_breaker_open", "breaker_auto", "bus_frequency"),
        *("inertia_constant", "pull_out_torque", "swing_damping"),
    }


@pytest.mark.slow
@python_only
@pytest.mark.parametrize(
    ("keys", "native"),
    [
        (SMALL | {"backlash": 0.002, "turbine": {"kind": "kaplan"}}, "native2"),
        pytest.param(SMALL | {"turbine": {"kind": "pelton"}}, "native3", marks=pytest.mark.long),
        *(pytest.param(keys, "native3", marks=pytest.mark.long) for keys in STRUCTURES.values()),
    ],
)
def test_native_equals_python_and_model_exchange(instantiate, tmp_path, keys, native):
    paths = [written(tmp_path, turbine_of(keys), kind) for kind in ("python", native)]
    assert [validate_fmu(str(path)) for path in paths] == [[], []]
    start = {"initial_power": 9e7, "initial_speed": 39.0, "initial_reservoir_level": 310.0}

    def response(fmu):
        rows = [fmu.initialise(**start).outputs(), fmu.run(0.2)]
        speeds = (45.0, 60.0, 30.0, 12.0, 0.0)
        return np.array(rows + [fmu.run(0.3, gate_command=0.7, speed=speed) for speed in speeds])

    difference = largest_difference(*(response(instantiate(path)) for path in paths))
    inputs = course(time=[0, 1, 3], gate_command=[0.6, 0.5, 0.5], speed=[RATED_SPEED, 40, 39])
    gaps, run = both(paths[1], 3.0, 0.004, input=inputs)
    gaps.pop("gate_play", None)  # the gate takes up the play within a few of the held steps
    print(f"\nNative: {difference:.2g}; model exchange: {max(gaps.values()):.2g}", end="")
    assert difference < 1e-9 and np.ptp(run["inlet_head"]) > 10 and max(gaps.values()) < 0.01
    for interface in ("CoSimulation", "ModelExchange"):
        with pytest.raises(FMICallException):
            fmpy.simulate_fmu(paths[1], fmi_type=interface, start_values={"speed": 1.0})
