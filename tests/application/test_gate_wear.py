"""The wear figures of a run, and the same from a measured gate."""

import json

import numpy as np
import pandas as pd
import pytest

import hydrobess
from hydrobess.commands.cli import main

TIME = np.arange(1001) / 10
TRIANGLE = 0.5 + 0.003 * np.abs(TIME % 20 - 10)  # ten movements of 0.03


@pytest.fixture
def fatigue(tmp_path, capsys):
    def run(columns, *flags):
        pd.DataFrame({"time_s": TIME} | columns).to_csv(tmp_path / "gate.csv", index=False)
        code = main(["fatigue", str(tmp_path / "gate.csv"), *flags])
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 and "--json" in flags else out + err

    return run


def test_a_run_and_its_recorded_gate_give_the_same_figures(fatigue):
    keys = {"grid.duration_s": 200, "grid.wander_mw": 40, "lowpass.cutoff_hz": 0.02}
    results = hydrobess.run("paper", keys, controllers=["lowpass"], engine="direct")
    base, run = results.summary["runs"].values()
    for name, figures in results.summary["runs"].items():
        measured = fatigue(dict(results.series[name][["time_s", "gate"]]), "--json")
        assert measured["gate_travel"] == pytest.approx(figures["gate_travel"])
        assert measured["gate_movements"] == figures["gate_movements"]
        assert measured["gate_reversals"] == figures["gate_reversals"] > 2
    assert run["travel_ratio"] == run["gate_travel"] / base["gate_travel"] < 0.9
    assert run["reversal_ratio"] == run["gate_reversals"] / base["gate_reversals"] < 1


@pytest.mark.parametrize(
    ("columns", "flags", "heads"),
    [
        ({"gate": TRIANGLE}, [], None),
        ({"Guide vanes [%]": 100 * TRIANGLE, "power_mw": TIME}, [], None),
        ({"U1_Y": 100 * TRIANGLE}, ["--unit", "%"], None),
        ({"U1_Y": TRIANGLE, "inlet_bar": 30 + TRIANGLE}, ["--gate", "U1_Y"], ["inlet_bar"]),
        ({"gate": TRIANGLE, "sensor": 300 + TRIANGLE}, [], ["sensor"]),
        ({"gate": TRIANGLE, "head_m": 300 + TRIANGLE}, ["--column", "gate"], None),
    ],
)
def test_a_gate_is_found_and_never_read_as_a_head(fatigue, columns, flags, heads):
    wear = fatigue(columns, "--json", *flags)
    assert wear["gate_travel"] == pytest.approx(0.3)
    assert (wear["gate_reversals"], wear["gate_movements"][4]) == (9, 10)
    assert wear.get("columns") == heads


def test_noise_and_doubt_are_named(fatigue):
    noisy = TRIANGLE + 0.0004 * (-1) ** np.arange(len(TIME))
    assert "sensor's noise" in fatigue({"gate": noisy})
    assert "sensor's noise" not in fatigue({"gate": TRIANGLE})
    assert "--unit" in fatigue({"gate": 100 * TRIANGLE})
    assert "--gate" in fatigue({"gate 1": TRIANGLE, "gate 2": TRIANGLE})
    assert "--gate-hysteresis" in fatigue({"gate": TRIANGLE}, "--gate-hysteresis", "-1")


@pytest.mark.parametrize(
    "flags", ["--unit bar", "--unit head=bar,GVO=deg", "--unit head=bar --unit GVO=deg"]
)
def test_a_gate_in_degrees_beside_a_head_in_bar(fatigue, flags):
    columns = {"GVO": 30 * TRIANGLE, "head": 40 + 10 * TRIANGLE}
    wear = fatigue(columns, "--json", "--full-opening", "30", *flags.split())
    assert wear["gate_travel"] == pytest.approx(0.3)
    assert wear["largest_range_m"] == pytest.approx([0.3e5 / 9810])
    alone = fatigue(columns, "--json", *flags.split())
    assert alone["damage"] == wear["damage"] and "gate_travel" not in alone
    assert "GVO is not read" in alone["warnings"][0] and "--full-opening" in alone["warnings"][0]
    assert "error" in fatigue(columns, "--gate", "GVO", *flags.split())


def test_millimetres_with_a_full_opening_are_the_gates(fatigue):
    columns = {"Servo": 300 * TRIANGLE, "head": 300 + 100 * TRIANGLE}
    wear = fatigue(columns, "--json", "--unit", "mm", "--full-opening", "300")
    assert [wear["gate_travel"], *wear["largest_range_m"]] == pytest.approx([0.3, 3.0])
