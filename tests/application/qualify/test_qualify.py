"""The FCR step test: its capacity against closed forms, and the command's files."""

import json
import math

import numpy as np
import pytest

import hydrobess
from cosim.scenario.qualification import Qualification
from hydrobess.commands.cli import main
from hydrobess.studies.qualify import output as qualify_output
from hydrobess.studies.qualify.study import qualify
from hydrobess.studies.reserves.continental import (
    least_delivered,
    passing_capacity,
    rising_capacity,
)
from mpc_controller.interface import Decision

ALONE = {"controllers": []}
QUICK = ["--set", "controllers=[]", "--set", "qualify.hold_s=30"]


class BatteryOnly:
    """Holds the gate, and has the battery give 100 MW per Hz."""

    def __init__(self, setup):
        pass

    def decide(self, observation):
        return Decision(observation.previous_gate, 100e6 * (50 - observation.grid_frequency))


def test_the_strictest_deadline_sets_the_capacity_and_a_sag_counts():
    test, time_s = Qualification(), np.arange(121.0)
    slow = np.interp(time_s, [0, 15, 30], [0, 3, 10])
    sagging = np.interp(time_s, [0, 10, 50, 60, 70], [0, 10, 10, 7, 10])
    for power, capacity in ((slow, 6), (sagging, 7), (-slow, 0), (3 * sagging, 10)):
        assert passing_capacity(test, least_delivered(test, time_s, power), full=10) == capacity


@pytest.mark.parametrize("integral_gain", [6.0, 1.5])
def test_with_a_short_penstock_the_capacity_is_the_governors_own(integral_gain):
    """0.2 of the gate is 50 MW. It comes as 1 − e^(−t·R·Ki/(1 + R·Kp)) / (1 + R·Kp)."""
    plant = {
        "length_m": 20,
        "elements": 1,
        "friction_factor": 0,
        "turbine": {"inductance_s2_m2": 0},
    }
    keys = {"plant": plant, "governor.integral_gain_per_s": integral_gain}
    screening = qualify("paper", ALONE | keys)
    share = 1 - math.exp(-(30 - 0.5 - 0.2) * 0.02 * integral_gain / 1.1) / 1.1
    for response in screening.responses["none"].values():
        assert response.full_response_mw == pytest.approx(50, rel=0.01)
        assert response.capacity_mw == pytest.approx(50 * share, rel=0.01)


def test_a_gate_near_its_stop_fails_one_direction_and_so_the_capacity():
    screening = qualify("paper", ALONE | {"plant.initial_gate": 0.95, "qualify.offered_mw": 20})
    up, down = screening.responses["none"].values()
    assert screening.capacity_mw() == up.capacity_mw == 0 < 40 < down.capacity_mw
    assert screening.passes() is False
    assert "The offer of ±20 MW FAILS" in qualify_output.describe(screening)


def test_the_mpc_keeps_the_capacity_inside_a_tight_head_limit():
    screening = qualify(
        "paper", {"controllers": ["mpc"], "mpc.head_limit_m": 10, "qualify.hold_s": 30}
    )
    assert screening.capacity_mw("mpc") == pytest.approx(screening.capacity_mw(), rel=0.01)
    for direction, hybrid in screening.responses["mpc"].items():
        assert (
            hybrid.peak_head_over_limit
            < 1.02
            < screening.responses["none"][direction].peak_head_over_limit
        )


@pytest.mark.parametrize(
    ("battery", "capacity"), [({}, 20.1), ({"power_mw": 8}, 8.1), ({"energy_kwh": 200}, 0)]
)
def test_the_battery_counts_as_far_as_its_ratings_go(battery, capacity):
    name = f"{__file__}:BatteryOnly"
    screening = qualify("paper", {"controllers": [name], "battery": battery, "qualify.hold_s": 30})
    # At a fixed gate the turbine adds about 0.1 MW, because a slower runner passes more water.
    assert screening.capacity_mw(name) == pytest.approx(capacity, abs=0.05)


def test_a_tank_that_runs_empty_is_reported():
    keys = {"plant.surge_tank.bottom_elevation_m": 505, "plant.intake_elevation_m": 460}
    (warning,) = [text for text in qualify("high-head", ALONE | keys).warnings() if ", up" in text]
    assert warning.startswith("none, up: The surge tank runs empty")


def test_the_command_prints_json_and_saves_a_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["qualify", "--json", *QUICK, "--set", "name=../a $_$"]) == 0
    found = json.loads(capsys.readouterr().out)
    run = found["runs"]["none"]
    assert run["capacity_mw"] / run["up"]["full_response_mw"] == pytest.approx(0.96, abs=0.01)
    assert "not a prequalification" in found["note"]
    (folder,) = (tmp_path / "results").iterdir()
    assert (folder / "qualify.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((folder / "qualify.json").read_text()) == found


def test_a_failure_leaves_the_earlier_files(tmp_path, monkeypatch, capsys):
    def full_disk(path, _):
        path.touch()
        raise OSError(28, "No space left on device")

    (tmp_path / "qualify.png").write_text("earlier")
    command = ["qualify", *QUICK, "--out", str(tmp_path)]
    assert main([*command, "--controller", "mcp"]) == 2
    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    assert main(command) == 2
    assert "No space left" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_response_that_waits_between_the_deadlines_fails_the_linear_rise():
    time_s = np.arange(0, 120, 0.01)
    late = np.interp(time_s, [0, 15, 27, 30], [0, 5, 5, 10])
    assert (
        passing_capacity(Qualification(), least_delivered(Qualification(), time_s, late), 10) == 10
    )
    assert rising_capacity(Qualification(), time_s, late) == pytest.approx(5 / 0.9)
    assert rising_capacity(Qualification(linear_rise=False), time_s, late) == math.inf


def test_a_load_beyond_the_governors_limits_is_refused():
    keys = {"governor.gate_max": 0.9, "qualify.loads": [0.95], "controllers": []}
    with pytest.raises(hydrobess.InputError, match=r"qualify\.loads holds 0\.95"):
        hydrobess.qualify("paper", keys)
