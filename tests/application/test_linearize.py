"""The linear model against the nonlinear run, closed forms and python-control."""

import control
import numpy as np
import pytest
from scipy import signal

import hydrobess
from hydrobess import Controller, Decision, InputError, linearize
from tests.cosim.engines.test_agreement import VARIANTS

PARTS = {key: value for key, value in VARIANTS["every part"][1].items() if "frequency" not in key}
PLANTS = {
    "paper": ("paper", {}),
    "surge tank": ("high-head", {}),
    "neighbours": ("two-units", {}),
    "holding neighbours": ("paper", {"plant.neighbours.count": 2}),
    "power droop": ("paper", {"governor.droop_on": "power", "plant.initial_gate": 0.85}),
    "every part": ("high-head", PARTS | {"plant.backlash": 0.0}),
    "Pelton": ("paper", {"plant.turbine.kind": "pelton", "plant.initial_gate": 0.3}),
    "Kaplan": ("kaplan", {"plant.turbine.blades.time_s": 5.0}),
}
COLUMNS = {
    "power": ("plant_power_mw", 1e6),
    "gate": ("gate", 1.0),
    "blade": ("blade", 1.0),
    "inlet_head": ("inlet_head_m", 1.0),
    "head[10]": ("head_10_m", 1.0),
    "tank_level": ("tank_level_m", 1.0),
}


def gaps(model, series, name, values):
    """For each output, the largest gap to the run as a share of the run's swing."""
    column, time = [model.inputs.index(name)], series["time_s"].to_numpy()
    system = model.A, model.B[:, column], model.C, model.D[:, column]
    linear = dict(zip(model.outputs, signal.lsim(system, values, time)[1].T, strict=True))
    runs = {key: series[name] * factor for key, (name, factor) in COLUMNS.items() if name in series}
    return {
        key: np.abs(linear[key] - (run - run[0])).max() / np.ptp(run) for key, run in runs.items()
    }


@pytest.mark.parametrize("plant", PLANTS)
def test_it_follows_a_small_step_of_the_frequency(plant):
    name, keys = PLANTS[plant]
    step = {"frequency.time_s": [0, 1, 1.2], "frequency.frequency_hz": [50, 50, 49.995]}
    keys = keys | step | {"duration_s": 120}
    series = hydrobess.run(name, keys, controllers=["none"], engine="direct").series["none"]
    found = gaps(linearize(name, keys), series, "grid_frequency", series["grid_frequency_hz"] - 50)
    print(f"\nLinear model, {plant}:", {key: f"{gap:.2%}" for key, gap in found.items()}, end="")
    assert max(found.values()) < 0.02


class Trim(Controller):
    def decide(self, observation):
        return Decision(observation.governor_gate + 0.001 * (observation.time_s > 0.99), 0.0)


def test_it_follows_a_trim_of_the_gate():
    keys = {"frequency.time_s": [0], "frequency.frequency_hz": [50], "duration_s": 30}
    series = hydrobess.run("high-head", keys, controllers=[Trim], engine="direct").series["Trim"]
    trim = series["gate_command"] - series["governor_gate"]
    assert max(gaps(linearize("high-head"), series, "gate_trim", trim).values()) < 0.02


@pytest.mark.parametrize("plant", PLANTS)
def test_python_control_takes_it_and_no_state_is_unused(plant):
    a, b, c, d, states, inputs, outputs = linearize(*PLANTS[plant])
    system = control.ss(a, b, c, d, states=states, inputs=inputs, outputs=outputs)
    assert system.poles().real.max() < 0
    assert np.all(a.any(axis=0)) and np.all(a.any(axis=1)) and len(set(states)) == len(a)
    heads = np.diag([float(name.startswith("head")) for name in states])
    gain, _, poles = control.lqr(a, b[:, [inputs.index("gate_trim")]], heads, 1e4)
    assert gain.shape == (1, len(states)) and poles.real.max() < 0


def test_the_steady_gains_are_the_droop_lines():
    model = linearize("paper", {"governor.droop": 0.04})
    gain = model.D - model.C @ np.linalg.solve(model.A, model.B)
    gate = dict(zip(model.inputs, gain[model.outputs.index("gate")], strict=True))
    assert gate["grid_frequency"] == pytest.approx(-1 / (50 * 0.04), rel=1e-5)
    assert gate["speed_changer"] == pytest.approx(1, rel=1e-5)


def test_only_what_the_plant_has_is_named():
    plain, (name, keys) = linearize("paper"), PLANTS["holding neighbours"]
    singles = [state for state in plain.states if "[" not in state]
    delays = ["splitter_sampled_gate", "splitter_held_gate"]
    assert singles == ["gate", "speed", "power_angle", "governor_integral", *delays]
    assert len(plain.states) == 6 + 20 + 21 and "battery_power" not in plain.inputs
    assert set(linearize(name, keys).states) - set(plain.states) == {"neighbour_flow"}
    fed_back = linearize(*PLANTS["power droop"])
    assert "governor_measured_power" in fed_back.states and "battery_power" in fed_back.inputs


def test_dead_bands_and_limits_are_left_out():
    plain = linearize("two-units", {"plant.initial_gate": 1.0})
    keys = {"governor.dead_band_hz": 0.02, "plant.neighbours.dead_band_hz": 0.02}
    banded = linearize("two-units", keys | {"plant.initial_gate": 1.0, "plant.backlash": 0.01})
    assert banded.states == plain.states and np.array_equal(banded.B, plain.B)
    assert plain.B[plain.states.index("gate"), plain.inputs.index("gate_trim")] == pytest.approx(5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plant.initial_gate": 0.0}, "away from a closed gate"),
        ({"fmus.governor.file": "Mine.fmu"}, "fmus.governor cannot be linearised"),
    ],
)
def test_what_has_no_linear_model_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        linearize("paper", keys)
