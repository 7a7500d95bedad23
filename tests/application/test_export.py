"""The export command."""

from pathlib import Path

import fmpy
import pytest

from hydrobess.commands.cli import main

FILES = ["BaseCase.ssp", "Battery.fmu", "Governor.fmu", "Plant.fmu", "Turbine.fmu"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def start_value(fmu, name):
    variables = fmpy.read_model_description(fmu).modelVariables
    return next(float(item.start) for item in variables if item.name == name)


def test_the_scenarios_values_become_start_values(tmp_path, capsys):
    scenario, out = tmp_path / "mine.toml", tmp_path / "new" / "fmus"
    scenario.write_text("[plant]\ninitial_gate = 0.8\n[governor]\ndroop = 0.05\n")
    assert main(["export", str(scenario), "--set", "battery.power_mw=4", "--out", str(out)]) == 0
    assert sorted(contents(out)) == FILES
    assert sorted(Path(line).name for line in capsys.readouterr().out.splitlines()) == FILES
    assert start_value(out / "Plant.fmu", "gate_command") == 0.8
    assert fmpy.simulate_fmu(out / "Governor.fmu", stop_time=0.004)["gate_setpoint"][0] == 0.8
    assert start_value(out / "Governor.fmu", "droop") == 0.05
    assert start_value(out / "Battery.fmu", "power_rating") == 4e6


@pytest.mark.parametrize("override", ["plant.elements=0", "governor.gate_max=0.5"])
def test_bad_input_leaves_an_earlier_export_alone(tmp_path, capsys, override):
    assert main(["export", "--out", str(tmp_path)]) == 0
    before = contents(tmp_path)
    assert main(["export", "--set", override, "--out", str(tmp_path)]) == 2
    assert override.split(".")[1].split("=")[0] in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_an_earlier_export_alone(tmp_path, monkeypatch):
    assert main(["export", "--out", str(tmp_path)]) == 0
    before, write = contents(tmp_path), Path.write_bytes

    def until_full(path, content):
        if path.name == "Battery.fmu":
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    assert main(["export", "--set", "plant.initial_gate=0.9", "--out", str(tmp_path)]) == 1
    assert contents(tmp_path) == before


def test_a_file_in_place_of_the_folder_is_bad_input(tmp_path, capsys):
    (tmp_path / "out").write_text("mine")
    assert main(["export", "--out", str(tmp_path / "out")]) == 2
    assert "it is a file" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "mine"
