"""What release 0.1.0 documented still works: names, commands, flags and module paths."""

import importlib
import os
import subprocess
import sys

import pytest

import hydrobess
from hydrobess.commands.cli import build_parser

NAMES = {
    "hydrobess": "Controller Decision InputError Observation Results Scenario Screening Setup"
    " SimulationError Sizing __version__ check_controller load_results load_scenario load_sizing"
    " qualify run size Log",
    "hydrobess.simulators": "SIM_CONFIG TICK_S FmuSimulator FrequencySource GridSimulator Hybrid"
    " RecorderSimulator Recording SignalSource SplitterSimulator add_hybrid export_fmus"
    " measurements_of",
    "hydrobess.compiled": "CompiledController kernel subroutine clip battery_range state_of_charge"
    " MISSING_POWER NEEDS_PYTHON EXCHANGE GATE SPEED ANGLE TANK_FLOW TANK_LEVEL BREAKER_OPEN"
    " GATE_PLAY TAILRACE_FLOW TAILRACE_LEVEL NEIGHBOUR_GATE NEIGHBOUR_SETTING NEIGHBOUR_FLOW"
    " RESERVOIR FIRST_FLOW",
    "cosim.cli": "main build_parser",
    "cosim.conformance": "check_controller",
    "cosim.export": "export_fmus write_fmus",
    "cosim.grid": "GridParameters grid_equations grid_step imbalance synthetic_frequency",
    "cosim.inputs.cleaning": "cleaned examined",
    "cosim.inputs.frequency": "read_frequency",
    "cosim.inputs.record": "ReadOptions Record Flaws flag option",
    "cosim.inputs.signals": "read_gate read_heads read_setpoint read_signal",
    "cosim.inputs.table": "read_columns",
    "cosim.inputs.text": "read_text",
    "cosim.qualify": "qualify Screening StepResponse least_delivered passing_capacity",
    "cosim.report.run_figures": "run_figures",
    "cosim.results.results": "Results load_results",
    "cosim.results.sizing": "Sizing load_sizing",
    "cosim.scenario.loading": "load_scenario",
    "cosim.scenario.tables": "Qualification",
    "cosim.sizing.study": "size",
    "cosim.study.run": "run",
    "mpc_controller.baselines": "PassThrough LowPass",
    "mpc_controller.compiled": "compiled cache_folder",
    "mpc_controller.controllers.compiled": "CompiledController MISSING_POWER NEEDS_PYTHON",
    "mpc_controller.interface": "Controller Decision Observation Setup",
    "mpc_controller.mpc.paper": "PaperMpc",
    "mpc_controller.mpc.smooth": "SmoothMpc",
    "mpc_controller.rate_limiter": "RateLimiter",
    "mpc_controller.setup": "make_setup",
    "mpc_controller.simulator": "SplitterSimulator",
    "mpc_controller.splitter": "Splitter",
}
READING = (
    "--column f --unit Hz --period 1 --timezone UTC --date-order day-first --start 0 --end 1"
    " --time-column t --time-unit s --decimal-mark comma --sheet S --spikes keep"
)
STUDY = f"paper --set a=1 --frequency f --controller mpc --duration 1 --out o {READING}"
COMMANDS = (
    f"run {STUDY} --engine direct",
    f"size {STUDY} --head-limits 1,2 --battery-mw 1 --battery-kwh 1 --target-rdi 0.5 --workers 1",
    "size --target-life-years 50 --service-tolerance 0.1 --scheduler tcp://127.0.0.1:1",
    "qualify paper --set a=1 --controller mpc --json --out o",
    f"inspect f --nominal-hz 60 --json {READING}",
    f"fatigue f --set a=1 --scenario paper --sections 1,2 --json {READING}",
    "export paper --set a=1 --out o",
    "init f",
    "doctor",
)


def python(*arguments, cwd=None, **variables):
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("path", NAMES)
def test_names(path):
    module = importlib.import_module(path)
    for name in NAMES[path].split():
        assert getattr(module, name) is getattr(
            hydrobess if name in hydrobess.__all__ else module, name
        )


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, hydrobess; print({'numpy', 'numba'} & set(sys.modules))"
    assert python("-c", code).stdout.strip() == "set()"


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_flags(command):
    assert build_parser().parse_args(command.split()).command == command.split()[0]


@pytest.mark.parametrize("module", ["cosim", "hydrobess", "mpc_controller.simulator"])
def test_modules_that_run(module):
    done = python("-m", module, "--help")
    assert done.returncode == 0 and "usage:" in done.stdout


def test_a_stored_scenario_may_name_a_controller_by_its_old_module():
    names = ["lowpass", "mpc_controller.baselines:LowPass"]
    results = hydrobess.run("paper", {"duration_s": 12}, controllers=names, engine="direct")
    first, second = (results.summary["runs"][name] for name in names)
    assert first == second and first["battery_peak_mw"] > 0


@pytest.mark.parametrize("name", ["cosim.py", "fmus.py", "mpc_controller/__init__.py"])
def test_a_users_file_of_one_of_our_names_is_named(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    for file in (name, "study.py"):
        (tmp_path / file).write_text("import hydrobess; hydrobess.run")
    last_line = python("study.py", cwd=tmp_path).stderr.splitlines()[-1]
    assert f"{name.partition('/')[0]} hides the package" in last_line and "Rename it" in last_line


def test_a_terminal_with_ascii_only_gets_the_whole_answer(tmp_path):
    arguments = ("run", "--engine", "direct", "--duration", "1", "--controller", "none")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = python("-m", "hydrobess", *arguments, "--out", tmp_path, **ascii_only)
    assert done.returncode == 0 and "+/-" in done.stdout and "Report:" in done.stdout
