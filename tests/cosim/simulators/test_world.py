"""The public simulators in a user's own World."""

import mosaik
import numpy as np
import pytest
from mosaik.starters import PythonStarter

import hydrobess
from cosim.engines.direct import run_direct
from cosim.simulators.sources import FrequencyInlet
from hydrobess import InputError, SimulationError, load_scenario
from hydrobess.simulators import (
    SIM_CONFIG,
    TICK_S,
    Recording,
    add_hybrid,
    export_fmus,
    measurements_of,
)
from tests.cosim.engines.runs import DIP, make_case, needs_fmus, rows_of

pytestmark = needs_fmus


@pytest.fixture
def world():
    quiet = {"skip_greetings": True, "configure_logging": False}
    with mosaik.World(SIM_CONFIG, time_resolution=TICK_S, **quiet) as world:
        yield world


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return export_fmus("paper", tmp_path_factory.mktemp("fmus"))


def record(world, seconds, *connections, **keywords):
    """Run the world, and return one frame for each pair of entity and attributes."""
    recorders, recordings = world.start("Recorder", **keywords), []
    for entity, attributes in connections:
        recordings.append(Recording())
        world.connect(entity, recorders.Recorder(into=recordings[-1]), *attributes)
    world.run(until=round(seconds / TICK_S), print_progress=False)
    return [recording.frame() for recording in recordings]


def test_add_hybrid_gives_the_studys_rows(world):
    scenario = load_scenario("paper", DIP | {"controller_options.rate-limiter.rate_per_s": 0.01})
    source = world.start("Frequency").Frequency(scenario=scenario)
    hybrid = add_hybrid(world, source, scenario, "rate-limiter")
    plant, battery = record(world, 1.0, (hybrid.plant, ["head"]), (hybrid.battery, ["power"]))
    direct = rows_of(run_direct, make_case("rate-limiter", {}, scenario))
    assert list(plant) == [f"head[{i}]" for i in range(1, 21)]
    np.testing.assert_allclose(plant.index, np.arange(1, 251) * 0.004)
    np.testing.assert_allclose(plant, direct.heads[1:251], rtol=0, atol=1e-6)
    np.testing.assert_allclose(battery["power"], direct.signals["battery_power"][1:251], atol=1)
    assert battery["power"].max() > 1e5


@pytest.mark.parametrize(
    ("step_s", "time_s", "warnings"),
    [(0.1, [0, 1], 1), (0.02, [0, 1], 0), (0.1, [0.2, 0.21], 0)],
    ids=["staircase", "fine stairs", "one step"],
)
def test_only_a_staircase_gets_a_warning(world, caplog, step_s, time_s, warnings):
    source = world.start("Signal", step_s=step_s).Signal(time_s=time_s, values=[50, 49.9])
    inlet = world.start(PythonStarter(FrequencyInlet), "inlet").Inlet(first=50.0, sample_s=None)
    world.connect(source, inlet, ("value", "source"))
    given, passed = record(world, 0.8, (source, ["value"]), (inlet, ["grid_frequency"]))
    assert passed["grid_frequency"].tolist() == given["value"].tolist()
    assert caplog.text.count("after holding for 0.1 s") == len(caplog.records) == warnings


def test_add_hybrid_joins_held_samples_by_straight_lines(world, caplog):
    samples = {"time_s": [0, 0.2, 0.4, 0.6], "values": [50, 49.9, 49.95, 49.8]}
    source = world.start("Signal", step_s=0.2).Signal(**samples)
    hybrid = add_hybrid(world, source, "paper", "none", attribute="value", sample_s=0.2)
    (plant,) = record(world, 1.0, (hybrid.plant, ["bus_frequency"]))
    expected = np.interp(plant.index - 0.2, *samples.values())
    np.testing.assert_allclose(plant["bus_frequency"], expected, rtol=1e-12)
    assert not caplog.records


def test_two_entities_in_each_simulator_do_not_mix(world, files):
    keys = DIP | {"frequency.frequency_hz": [50, 50, 49.5, 49.6], "mpc.head_limit_m": 2.0}
    rise = keys | {"frequency.frequency_hz": [50, 50, 50.3, 50.2]}
    cases = [make_case("mpc", keys), make_case("lowpass", rise)]
    sources, splitters = world.start("Frequency"), world.start("Splitter")
    fmus = [world.start("Fmu", fmu=files[role]) for role in ("plant", "governor", "battery")]
    recorded = []
    for case, overrides in zip(cases, (keys, rise), strict=True):
        scenario = hydrobess.load_scenario("paper", overrides)
        source = sources.Frequency(scenario=scenario)
        splitter = splitters.Splitter(controller=case.controller, scenario=scenario)
        plant, governor, battery = (simulator.FMU() for simulator in fmus)
        world.connect(source, plant, "grid_frequency")
        world.connect(source, splitter, "grid_frequency")
        world.connect(governor, splitter, "gate_setpoint")
        world.connect(splitter, plant, "gate_command")
        world.connect(splitter, battery, "power_setpoint", "power_ramp")
        shifted = {"time_shifted": True, "initial_data": plant.extra_info}
        world.connect(plant, governor, "speed", **shifted)
        world.connect(plant, splitter, *measurements_of(scenario.plant), **shifted)
        recorded += [(plant, ["head"]), (battery, ["power"])]
    frames = record(world, 1.0, *recorded)
    for case, heads, battery in zip(cases, frames[::2], frames[1::2], strict=True):
        direct = rows_of(run_direct, case)
        np.testing.assert_allclose(heads, direct.heads[1:251], rtol=0, atol=1e-6)
        np.testing.assert_allclose(battery["power"], direct.signals["battery_power"][1:251], atol=1)
        assert battery["power"].abs().max() > 1e4


def test_the_fmu_simulator_takes_a_step_names_and_start_values(world, files):
    simulator = world.start("Fmu", fmu=files["battery"], step_s=0.1, names={"P": "power"})
    free, small = simulator.FMU(power_setpoint=3e6), simulator.FMU(power_rating=1e6)
    signal = world.start("Signal").Signal(time_s=[0], values=[-2e6])
    world.connect(signal, small, ("value", "power_setpoint"))
    both = [(free, ["P", "stored_energy"]), (small, ["P", "stored_energy"])]
    first, second = record(world, 1.0, *both, step_s=0.1, lead_s=0.1)
    np.testing.assert_allclose(first["stored_energy"], -3e6 * first.index)
    np.testing.assert_allclose(second["stored_energy"], 1e6 * second.index)
    assert (first["P"].iloc[-1], second["P"].iloc[-1], len(first)) == (3e6, -1e6, 10)


def test_sources_interpolate(world, tmp_path):
    file = tmp_path / "f.csv"
    file.write_text("time_s,hz\n" + "".join(f"{t},{50 - 0.01 * t}\n" for t in range(10)))
    frequency = world.start("Frequency", step_s=0.5).Frequency(file=file)
    signal = world.start("Signal", step_s=0.5).Signal(time_s=[1, 3], values=[0, 4], start_s=0.5)
    connections = (frequency, ["grid_frequency"]), (signal, ["value"])
    hertz, values = record(world, 4.0, *connections, step_s=0.5, lead_s=0.0)
    np.testing.assert_allclose(hertz["grid_frequency"], 50 - 0.01 * hertz.index)
    assert values["value"].tolist() == [0, 0, 1, 2, 3, 4, 4, 4]


def test_the_grid_follows_the_swing_equation_and_adds_its_inputs(world):
    keys = {"size_mw": 1000, "wander_mw": 0, "load_damping": 0, "primary_gain": 0}
    grids = world.start("Grid").Grid.create(2, **keys, events=[{"time_s": 0, "loss_mw": 10}])
    helpers = world.start("Signal").Signal.create(2, time_s=[0, 0.004], values=[1e8, 1.04e8])
    for helper in helpers:
        world.connect(helper, grids[1], ("value", "power"))
    alone, helped = record(world, 1.0, *((grid, ["grid_frequency"]) for grid in grids), lead_s=0.0)
    # df/dt = f·ΔP/(2H·S), with H = 2.5 s.
    assert np.diff(alone["grid_frequency"])[-1] / 0.004 == pytest.approx(-0.1)
    assert np.diff(helped["grid_frequency"])[-1] / 0.004 == pytest.approx(-0.02)


def test_a_recorder_keeps_equal_names_apart(world):
    signals, recording = world.start("Signal", sim_id="s"), Recording()
    recorder = world.start("Recorder").Recorder(into=recording)
    for value in (1.0, 2.0):
        world.connect(signals.Signal(time_s=[0], values=[value]), recorder, "value")
    world.run(until=2, print_progress=False)
    assert recording.rows == [{"s.Signal_0.value": 1.0, "s.Signal_1.value": 2.0}]


def test_a_wrong_time_resolution_is_named():
    with (
        mosaik.World(SIM_CONFIG, skip_greetings=True, configure_logging=False) as world,
        pytest.raises(InputError, match=r"time_resolution=0\.002"),
    ):
        world.start("Splitter")


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("Signal", {"time_s": [0, 1], "values": [1]}, "as many finite numbers"),
        ("Signal", {"time_s": [1, 0], "values": [1, 2]}, "must rise"),
        ("Splitter", {"controller": "mcp"}, "no controller 'mcp'"),
        ("Splitter", {"scenario": "paper"}, "needs a loaded scenario"),
        ("Recorder", {}, r"into=Recording\(\)"),
        ("Grid", {"size_mw": -1}, "size_mw"),
    ],
)
def test_a_wrong_parameter_is_named(world, name, parameters, words):
    with pytest.raises(InputError, match=words):
        getattr(world.start(name), name)(**parameters)


def test_a_splitter_names_the_inputs_that_it_lacks(world):
    splitter = world.start("Splitter").Splitter(controller="none")
    world.connect(world.start("Frequency").Frequency(), splitter, "grid_frequency")
    with pytest.raises(InputError, match="Connect: gate_setpoint, gate, speed"):
        world.run(until=10, print_progress=False)


def test_two_sources_for_one_input_are_refused(world, files):
    battery = world.start("Fmu", fmu=files["battery"]).FMU()
    for signal in world.start("Signal").Signal.create(2, time_s=[0], values=[1]):
        world.connect(signal, battery, ("value", "power_setpoint"))
    with pytest.raises(InputError, match="Connect only one"):
        world.run(until=10, print_progress=False)


def test_a_per_unit_frequency_stops_the_plant(world, files):
    plant = world.start("Fmu", fmu=files["plant"]).FMU()
    signal = world.start("Signal").Signal(time_s=[0.008, 0.012], values=[50, 1])
    world.connect(signal, plant, ("value", "grid_frequency"))
    with pytest.raises(SimulationError, match=r"failed at 0.012 s: grid_frequency is 1 but"):
        world.run(until=10, print_progress=False)


def test_a_source_on_another_grid_is_refused(world):
    with pytest.raises(InputError, match=r"starts at 60 Hz, but plant\.nominal_frequency_hz"):
        add_hybrid(world, world.start("Grid").Grid(nominal_hz=60))
