"""A grid that feels the hybrid: its frequency, its stability, and who refuses it."""

import contextlib

import mosaik
import numpy as np
import pytest

import hydrobess
from cosim.grid import GridParameters, grid_equations
from hydrobess import Controller, Decision, InputError
from hydrobess.commands.cli import main
from hydrobess.report.run_words import answer
from hydrobess.simulators import SIM_CONFIG, TICK_S

LOOP = {"grid.closed_loop": True}
# An island, which the default gains cannot hold.
ISLAND = LOOP | {"grid.size_mw": 300, "grid.primary_gain": 0, "grid.wander_mw": 0}
ISLAND |= {"grid.events.1.loss_mw": 0.5, "grid.events.1.time_s": 1, "grid.duration_s": 200}


def run(keys, controllers=("none",), scenario="paper"):
    return hydrobess.run(scenario, keys, controllers=list(controllers), engine="direct")


def test_the_grids_matrices_are_its_equations_to_the_bit():
    grid = GridParameters(size_mw=4321.0, inertia_constant_s=3.3, load_damping=1.7)
    matrix, column = grid_equations(grid)
    expected = [[-1.7 / 6.6, 1 / 6.6, 1 / 6.6], [-8 / 3, -1 / 3, 0], [-9.7 / 120, 0, 0]]
    assert matrix.tolist() == expected and column.tolist() == [1 / (6.6 * 4321 * 1e6), 0, 0]


def test_a_plant_that_is_small_in_its_grid_leaves_the_frequency_alone():
    keys = {"grid.size_mw": 5e7, "grid.events.1.loss_mw": 2e6, "grid.wander_mw": 1e5}
    closed, free = (run(keys | more).series["none"][::25] for more in (LOOP, {}))
    # A row holds the frequency of the step that led to it, which the open loop interpolates.
    assert np.abs(closed["grid_frequency_hz"] - free["grid_frequency_hz"]).max() < 2e-4
    assert np.ptp(free["grid_frequency_hz"]) > 0.2


def test_the_first_fall_and_the_new_balance_are_the_textbooks():
    keys = {"grid.wander_mw": 0, "grid.secondary_time_s": 1e9, "grid.duration_s": 300}
    keys |= {"grid.events.1.loss_mw": 100, "governor.droop_on": "power", "governor.droop": 0.04}
    results = run(LOOP | keys | {"governor.integral_gain_per_s": 2})
    stiffness_mw = 5000 * (8 + 1) + 230 / 0.04
    last = results.series["none"]["grid_frequency_hz"].iloc[-1]
    assert 50 - last == pytest.approx(50 * 100 / stiffness_mw, rel=1e-3)
    figures = results.summary["runs"]["none"]
    inertia_mws = 5000 * 2.5 + 230 * 4
    assert 0.88 < figures["rocof_hz_per_s"] / (50 * 100 / (2 * inertia_mws)) < 1
    assert figures["lowest_frequency_hz"] == results.series["none"]["grid_frequency_hz"].min()


def test_the_rate_of_change_is_counted_across_chunks():
    results = run(LOOP | {"grid.duration_s": 110, "grid.events.1.time_s": 99.8})
    hertz = results.series["none"]["grid_frequency_hz"].to_numpy()
    steepest = np.abs(hertz[125:] - hertz[:-125]).max() / 0.5
    assert results.summary["runs"]["none"]["rocof_hz_per_s"] == steepest


def test_each_controller_has_its_own_frequency_and_the_report_gives_it(tmp_path):
    results = run(LOOP | {"service.reference": "droop"}, ["mpc"])
    alone, hybrid = (results.summary["runs"][name] for name in ("none", "mpc"))
    assert hybrid["lowest_frequency_hz"] > alone["lowest_frequency_hz"] + 0.05
    assert hybrid["rocof_hz_per_s"] != alone["rocof_hz_per_s"]
    assert hybrid["tracking_error_relative"] < 0.01  # of the droop on its own frequency
    page = results.save(tmp_path / "loop").read_text("utf-8")
    assert f"{hybrid['lowest_frequency_hz']:.3f} Hz with mpc" in page
    assert "Fastest change of frequency" in page and "service.keep_inertia = true" in page
    assert hydrobess.load_results(tmp_path / "loop").summary["runs"] == results.summary["runs"]
    assert "lowest_frequency_hz" not in run({}).summary["runs"]["none"]


def test_a_loop_that_swings_ever_wider_is_named_with_gains_that_hold_it():
    assert run(ISLAND | {"grid.closed_loop": False}).summary["stable"]
    results = run(ISLAND)
    stability = results.summary["stability"]
    assert not results.summary["stable"] and stability["least_damped"]["damping_ratio"] < 0
    assert answer(results.scenario, results.summary)[0].startswith("The closed loop is unstable")
    gains = {f"governor.{key}": value for key, value in stability["stable_settings"].items()}
    mended = run(ISLAND | gains)
    assert gains and mended.summary["stable"]
    assert np.ptp(mended.series["none"]["grid_frequency_hz"][-5000:]) < 0.005


def test_the_linear_check_gives_the_runs_growth_before_it_shows():
    keys = ISLAND | {"grid.events.1.loss_mw": 1e-4, "governor.proportional_gain": 5}
    results = run(keys | {"governor.integral_gain_per_s": 4, "grid.duration_s": 100})
    mode, series = results.summary["stability"]["least_damped"], results.series["none"]
    assert not results.summary["stable"] and np.ptp(series["gate"]) < 0.01
    rows = round(mode["period_s"] / 0.004)
    before, last = (np.ptp(series["gate"][-k * rows :][:rows]) for k in (2, 1))
    assert np.log(before / last) / (2 * np.pi) == pytest.approx(mode["damping_ratio"], abs=0.003)


def test_a_wandering_load_does_not_hide_the_swing_from_a_check_without_a_model():
    keys = LOOP | {"grid.size_mw": 500, "grid.events.1.loss_mw": 10, "grid.duration_s": 150}
    stability = run(keys).summary["stability"]
    period_s = stability["least_damped"]["period_s"]
    assert stability["hunting"]["period_s"] == pytest.approx(period_s, rel=0.3)


def test_a_loop_that_is_only_just_stable_gets_a_caution():
    keys = LOOP | {"grid.size_mw": 368, "grid.primary_gain": 0, "grid.inertia_constant_s": 1.17}
    keys |= {"governor.proportional_gain": 9.7, "governor.integral_gain_per_s": 0.56}
    results = run(keys | {"grid.events": [], "grid.wander_mw": 0, "grid.duration_s": 5})
    assert "a swing of 6.6 s" in answer(results.scenario, results.summary)[-2]


class Late(Controller):
    """Passes the governor's gate on three seconds late, and leaves the battery idle."""

    def __init__(self, setup):
        super().__init__(setup)
        self.waiting = [setup.plant.parameters.initial_gate] * 60

    def decide(self, observation):
        self.waiting.append(observation.governor_gate)
        return Decision(self.waiting.pop(0), 0.0)


def test_a_controller_that_upsets_a_stable_loop_is_named():
    gains = {"governor.proportional_gain": 4, "governor.integral_gain_per_s": 1}
    results = run(ISLAND | gains | {"grid.duration_s": 400}, [Late, "mpc"])
    runs = results.summary["runs"]
    assert results.summary["stable"] and runs["Late"]["hunting"] and not runs["mpc"]["hunting"]
    text = " ".join(answer(results.scenario, results.summary))
    assert "With Late the closed loop swings by itself" in text


@pytest.mark.parametrize("loss_mw", [40, -60])
def test_an_islands_large_step_is_no_other_nominal_frequency(loss_mw):
    gains = {"governor.proportional_gain": 2, "governor.integral_gain_per_s": 0.3}
    results = run(ISLAND | gains | {"grid.events.1.loss_mw": loss_mw})
    assert results.scenario.plant.nominal_frequency_hz == 50
    assert results.series["none"]["grid_frequency_hz"].between(46, 54).all()


@pytest.mark.parametrize("scenario", ["paper", "high-head"])
def test_a_grid_too_light_for_the_step_is_refused_with_an_inertia_that_works(scenario, monkeypatch):
    keys = ISLAND | {"grid.size_mw": 5, "grid.inertia_constant_s": 0.2, "grid.duration_s": 2}
    keys |= {"grid.events.1.loss_mw": 0.01}

    def ripple(inertia_s):
        series = run(keys | {"grid.inertia_constant_s": inertia_s}, scenario=scenario).series
        return np.abs(np.diff(series["none"]["grid_frequency_hz"][-50:], 2)).max()

    with pytest.raises(InputError, match="would swing against each other") as refusal:
        ripple(0.2)
    advised = float(str(refusal.value).split()[-1].rstrip("."))
    assert ripple(advised) < 1e-6
    monkeypatch.setattr("hydrobess.studies.compare.verdict.refuse_light_grid", lambda *_: None)
    with contextlib.suppress(hydrobess.SimulationError):  # which says that it has diverged
        assert ripple(advised / 4) > 1e-4  # so it asks for no more than it must


def test_a_collapse_is_outside_the_model():
    (warning,) = run(LOOP | {"grid.events.1.loss_mw": 4500}).summary["runs"]["none"]["warnings"][
        -1:
    ]
    assert "Protection would have shed load" in warning


@pytest.mark.parametrize(
    "command",
    [
        "size paper --target-rdi 0.5",
        "qualify paper",
        "calibrate paper",
        "run paper --frequency record.csv",
        "run paper --set setpoint.time_s=[0,10,11] --set setpoint.power_mw=[100,100,0]",
    ],
)
def test_what_cannot_close_the_loop_refuses(command, capsys, tmp_path):
    arguments = [*command.split(), "--set", "grid.closed_loop=true", "--out", str(tmp_path / "o")]
    assert main(arguments) == 2
    assert "grid.closed_loop is true, but" in capsys.readouterr().err


def test_a_file_with_a_record_does_not_drop_the_loop(tmp_path):
    (tmp_path / "s.toml").write_text('[frequency]\nfile = "f.csv"\n[grid]\nclosed_loop = true\n')
    with pytest.raises(InputError, match="cannot feel the plant"):
        hydrobess.load_scenario(tmp_path / "s.toml")


def test_the_grid_feels_a_gate_schedule_for_as_long_as_it_lasts():
    keys = LOOP | {"gate.time_s": [0, 1, 20], "gate.gate": [0.6, 0.7, 0.7], "grid.wander_mw": 0}
    keys |= {"grid.events.1.loss_mw": 0, "grid.events.1.time_s": 1}
    assert (
        run(keys | {"grid.duration_s": 20}).summary["runs"]["none"]["highest_frequency_hz"] > 50.01
    )
    with pytest.raises(InputError, match="Raise it to 20"):
        run(keys | {"grid.duration_s": 19})


def test_a_gap_in_the_gates_record_is_refused(tmp_path):
    times = [*range(20), *range(3000, 3020)]
    (tmp_path / "g.csv").write_text("time_s,gate\n" + "".join(f"{t},0.6{t % 2}\n" for t in times))
    with pytest.raises(InputError, match="the record has a gap"):
        run(LOOP | {"gate.file": tmp_path / "g.csv", "grid.duration_s": 3100})


def test_a_source_that_only_plays_refuses():
    scenario = hydrobess.load_scenario("paper", LOOP)
    with (
        mosaik.World(SIM_CONFIG, time_resolution=TICK_S, skip_greetings=True) as world,
        pytest.raises(InputError, match="only plays a frequency"),
    ):
        world.start("Frequency").Frequency(scenario=scenario)
