"""The wear of a Kaplan's blades, from a measured record."""

import json

import numpy as np
import pandas as pd
import pytest

import hydrobess
from cosim.inputs.names import BLADES, quantity
from cosim.inputs.units import unit_in
from hydrobess.commands.cli import main

TIME = np.arange(1001) / 10
GATE = 0.5 + 0.003 * np.abs(TIME % 20 - 10)  # ten movements of 0.03
BLADE = 0.1 + 0.0048 * np.abs(TIME % 50 - 25)  # four of 0.12
DEGREES = -10 + 30 * BLADE
HEAD = 12 + GATE


@pytest.fixture
def fatigue(tmp_path, capsys):
    def run(columns, flags=""):
        pd.DataFrame({"time_s": TIME} | columns).to_csv(tmp_path / "unit.csv", index=False)
        code = main(["fatigue", str(tmp_path / "unit.csv"), *flags.split()])
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 and "--json" in flags else out + err

    return run


@pytest.mark.slow
def test_a_runs_series_gives_the_runs_figures(fatigue):
    results = hydrobess.run("kaplan", {"duration_s": 200}, controllers=[])
    ((name, figures),) = results.summary["runs"].items()
    measured = fatigue(dict(results.series[name]), "--json")
    for part in ("gate", "blade"):
        assert measured[f"{part}_travel"] == pytest.approx(figures[f"{part}_travel"])
        assert measured[f"{part}_movements"] == figures[f"{part}_movements"]
        assert measured[f"{part}_reversals"] == figures[f"{part}_reversals"] > 0


def test_the_names_of_blades():
    names = "RunnerBlade, Runner position, Runner servo [mm], Laufschaufelstellung, H1_blade"
    for name in (*names.split(", "), "Laufradwinkel [°]", "BLADEPOS", "Runner vanes [%]"):
        assert quantity(name, unit_in(name)) == BLADES, name
    for name in ("Guide blade [%]", "Blade servo pressure", "Laufraddruck", "Runner", "Gate"):
        assert quantity(name, unit_in(name)) != BLADES, name


@pytest.mark.parametrize(
    ("columns", "flags", "others"),
    [
        ({"blade": BLADE}, "", ""),
        ({"blade": 100 * BLADE}, "--unit %", ""),
        ({"Blade angle [°]": DEGREES}, "--blade-stroke -10 20", ""),
        ({"Laufrad [%]": 100 * BLADE, "gate": GATE, "sensor": HEAD}, "", "gate sensor"),
        ({"blade": BLADE, "blade_setpoint": GATE, "head_m": HEAD}, "", "head_m"),
        ({"U1_B": 100 * BLADE, "gate": GATE}, "--blade U1_B --unit U1_B=%", "gate"),
        (
            {"B": DEGREES, "Y": GATE, "x": HEAD},
            "--blade B --gate Y --blade-stroke -10 20",
            "gate x",
        ),
        ({"blade [pu]": BLADE, "gate": 100 * GATE}, "--unit %", "gate"),
        ({"blade": BLADE, "gate": GATE, "head_m": HEAD}, "--column blade,head_m", "head_m"),
    ],
)
def test_blades_are_found_and_taken_for_nothing_else(fatigue, columns, flags, others):
    wear = fatigue(columns, f"--json {flags}")
    assert wear["blade_travel"] == pytest.approx(0.48)
    assert (wear["blade_reversals"], wear["blade_movements"][6]) == (3, 4)
    assert wear.get("gate_travel") == (pytest.approx(0.3) if "gate" in others else None)
    assert wear.get("columns", []) == others.removeprefix("gate").split()


@pytest.mark.parametrize(("tag", "flags"), [("U1_BLADE", ""), ("U1_B", "--blade U1_B")])
def test_blades_among_a_historians_tags(fatigue, tag, flags):
    tags = np.repeat([tag, "U1_GATE", "U1_HEAD"], len(TIME))
    columns = {"time_s": np.tile(TIME, 3), "tag": tags, "value": np.hstack([BLADE, GATE, HEAD])}
    wear = fatigue(columns, f"--json {flags}")
    assert [wear["blade_travel"], wear["gate_travel"]] == pytest.approx([0.48, 0.3])
    assert wear["columns"] == ["U1_HEAD"]


@pytest.mark.parametrize(
    ("columns", "flags", "fix"),
    [
        ({"blade [deg]": DEGREES}, "", "--blade-stroke"),
        ({"blade [deg]": DEGREES}, "--full-opening 20", "--blade-stroke"),
        ({"blade angle": BLADE}, "", "--blade-stroke"),
        ({"blade [rad]": BLADE}, "", "--blade-stroke"),
        ({"blade": DEGREES}, "--blade-stroke 0 20", "far outside"),
        ({"blade": DEGREES}, "--blade-stroke 5 5", "two different readings"),
        ({"blade 1": BLADE, "blade 2": BLADE}, "", "Choose with --blade"),
        ({"gate": GATE, "B": BLADE}, "--blade gate", "holds no blade"),
        ({"Y": GATE, "B": BLADE}, "--blade Y --gate Y", "the same signal"),
        ({"gate": GATE}, "--blade runner", "In --blade, name one of"),
        ({"blade": BLADE}, "--blade-hysteresis 2", "--blade-hysteresis"),
    ],
)
def test_nothing_is_guessed(fatigue, columns, flags, fix):
    said = fatigue(columns, flags)
    assert "error" in said and fix in said


@pytest.mark.parametrize(
    "blades", [{"blade [deg]": DEGREES}, {"blade": DEGREES}, {"blade 1": BLADE, "blade 2": BLADE}]
)
def test_blades_that_cannot_be_read_leave_the_gate_its_figures(fatigue, blades):
    wear = fatigue({"gate": GATE} | blades, "--json")
    assert "--blade" in wear.pop("warnings")[0]
    assert wear | {"warnings": []} == fatigue({"gate": GATE}, "--json")


def test_the_text_has_both_parts(fatigue):
    text = fatigue({"gate": 100 * GATE, "blade": 100 * BLADE}, "--unit %")
    assert "gate\n  travel         0.3 " in text and "blade\n  travel         0.48 " in text
    assert "Both gate and blade are taken to be in %" in text
