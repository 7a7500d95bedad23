"""Which hybrid the export command writes, and what it refuses."""

import json
import zipfile

import fmpy
import pytest

from fmus.native.compilers import buildable_platforms

RATED = ["--set", "battery.power_mw=4", "--set", "battery.energy_kwh=300"]
NATIVE = ["--native", "--platform", "here"]


def settings_of(fmu):
    return json.loads(zipfile.ZipFile(fmu).read("resources/settings.json"))["settings"]


def test_a_variant_brings_its_battery_and_its_options(cli, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text(
        'controllers = ["lowpass", "slow"]\n[variants.slow]\ncontroller = "rate-limiter"\n'
        "options = { rate_per_s = 0.01 }\nbattery = { power_mw = 2.0 }\n"
    )
    out = tmp_path / "out"
    assert cli("export", tmp_path / "mine.toml", "--hybrid", "--pyfmi", "--out", out) == 0
    assert "The hybrid holds slow" in capsys.readouterr().err
    settings = settings_of(out / "Hybrid.fmu")
    assert settings == settings_of(out / "Controller.fmu")
    assert (settings["controller"], settings["options"]) == (
        {"name": "rate-limiter"},
        {"rate_per_s": 0.01},
    )
    assert settings_of(out / "Battery.fmu")["parameters"] == settings["parameters"]["battery"]
    assert settings["parameters"]["battery"]["power_mw"] == 2.0
    description = fmpy.read_model_description(out / "Hybrid.fmu")
    assert "Controller: rate-limiter. Battery: 2 MW" in description.description
    interface = description.coSimulation
    assert not interface.needsExecutionTool and not interface.canGetAndSetFMUstate

    assert cli("export", "--out", out) == 0
    assert "not renewed: Controller.fmu, Hybrid.fmu, Hybrid.ssp" in capsys.readouterr().err


def test_a_design_without_a_battery_is_the_plant_alone(cli, tmp_path, capsys):
    assert cli("export", "--hybrid", "--set", "controllers=[]", "--out", tmp_path) == 0
    assert "has no controller" in capsys.readouterr().err
    assert settings_of(tmp_path / "Hybrid.fmu")["controller"] == {"name": "none"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--controller", "band"], "Add --hybrid"),
        (["--hybrid", "--controller", "bnad"], "There is no controller 'bnad'"),
        (["--hybrid", "--controller", "band"], "Set battery.power_mw"),
        (["--hybrid", "--controller", "lowpass", "--set", "lowpass.match_mpc=true"], "cutoff_hz"),
        (["--hybrid", "--controller", "mpc-wear", *RATED, *NATIVE], "mpc-wear has no native form"),
        (["--hybrid", "--controller", "mpc-paper", *NATIVE], "Export it without --native"),
        (["--hybrid", "--set", "sensors.pressure_noise_m=0.2", *NATIVE], "with an observer"),
        (
            [
                "--hybrid",
                "--set",
                "mpc.model.friction_factor=0.04",
                "--set",
                "mpc.observer=false",
                *NATIVE,
            ],
            "mpc.model",
        ),
    ],
)
def test_what_cannot_be_exported_is_explained(cli, tmp_path, capsys, arguments, message):
    if "--native" in arguments and not buildable_platforms():
        pytest.skip("there is no C compiler")
    assert cli("export", *arguments, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_sizing_folder_points_to_its_design(cli, tmp_path, capsys):
    for name in ("scenario.toml", "recommended.toml"):
        (tmp_path / name).write_text('controllers = ["band"]\n')
    assert cli("export", tmp_path, "--hybrid", "--out", tmp_path / "out") == 2
    assert f"export {tmp_path / 'recommended.toml'}" in capsys.readouterr().err


def test_a_controller_that_reads_a_file_is_told_that_it_does_not_travel(cli, tmp_path, capsys):
    (tmp_path / "gain.txt").write_text("1")
    (tmp_path / "own.py").write_text(
        "import pathlib, hydrobess\nclass Own(hydrobess.Controller):\n"
        "    def __init__(self, setup):\n"
        "        pathlib.Path(__file__).with_name('gain.txt').read_text()\n"
    )
    name = f"{tmp_path / 'own.py'}:Own"
    assert cli("export", "--hybrid", "--controller", name, "--out", tmp_path / "out") == 2
    assert "reads gain.txt, but only its modules travel" in capsys.readouterr().err
