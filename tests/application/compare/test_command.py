"""`hydrobess run` and `hydrobess.run`, as users call them."""

import asyncio
import json
import subprocess
import sys

import pytest

import hydrobess
from cosim.engines import mosaik_engine
from cosim.scenario.loading import load_scenario
from hydrobess.studies.common.choices import choose_engine

CONTRACT = {
    *("peak_head_deviation_m", "head_limit_m", "damage", "rdi_by_element", "rdi"),
    *("battery_peak_mw", "battery_energy_kwh", "battery_active_fraction"),
    *("tracking_error_mw", "tracking_error_relative", "solver_fallbacks"),
}
OWN = """
from hydrobess import Controller, Decision

class Hold(Controller):
    def decide(self, observation):
        return Decision(observation.previous_gate)
"""


@pytest.mark.slow
def test_a_run_through_mosaik_writes_the_folder_and_its_scenario_repeats_it(
    cli, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    assert (
        cli("run", "--duration", 1, "--controller", "own.py:Hold", "--set", "output.csv=true") == 0
    )
    printed, folder = capsys.readouterr(), tmp_path / "results/paper"
    assert "100%" in printed.err
    assert "Damage ratio (RDI)" in printed.out
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format_version"], summary["engine"], summary["duration_s"]) == (1, "mosaik", 1)
    assert list(summary["runs"]) == ["none", "own.py:Hold"]
    assert summary["runs"]["own.py:Hold"].keys() >= CONTRACT
    assert {"series/none.csv", "figures/rdi.png", "report.html"} < set(summary["files"])
    assert all((folder / name).stat().st_size for name in summary["files"])
    assert summary["inputs"]["frequency"]["sha256"] in (folder / "scenario.toml").read_text()
    assert hydrobess.run(folder).summary["runs"] == summary["runs"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--controller", "mcp"], "Did you mean mpc?"),
        (["--frequency", "missing.csv"], "missing.csv"),
        (["--duration", "-1"], "duration_s"),
        (["--set", "mpc.head_limit=3"], "head_limit_m"),
        (["--engine", "direct", "--set", "remote.controllers=['mpc']"], "needs the mosaik engine"),
        (["--controller", "mpc", "--set", "controller_options.mpc.speed=1"], "cannot be set up"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(cli, capsys, tmp_path, arguments, words):
    assert cli("run", *arguments, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "out").exists()


def test_the_api_works_inside_a_running_event_loop():
    async def cell():
        return hydrobess.run("paper", {"duration_s": 0.2}, controllers="lowpass")

    results = asyncio.run(cell())
    assert results.summary["engine"] == "mosaik"
    assert list(results.table.index) == ["none", "lowpass"]
    assert len(results.series["lowpass"]) == 51


def test_without_a_pythonfmu_binary_the_direct_engine_runs_and_says_so(monkeypatch):
    monkeypatch.setattr(mosaik_engine, "unavailable_reason", lambda: "There is no binary.")
    summary = hydrobess.run("paper", {"duration_s": 1}).summary
    assert summary["engine"] == "direct"
    assert summary["notes"] == ["There is no binary. The direct engine is used instead."]


def test_a_long_run_on_mosaik_names_its_time_and_the_faster_way(caplog):
    choose_engine(load_scenario("paper"), 160)
    assert not caplog.text.count("--engine direct")
    choose_engine(load_scenario("paper"), 3 * 86400)
    assert "hours. --engine direct" in caplog.text


def test_help_imports_nothing_heavy():
    code = "import sys, hydrobess.commands.cli as cli; cli.build_parser(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "hydrobess.commands.size" in loaded.stdout.split()
    assert not {"numpy", "numba", "mosaik", "pandas"} & set(loaded.stdout.split())


def test_every_public_name_exists():
    assert all(getattr(hydrobess, name) is not None for name in hydrobess.__all__)
