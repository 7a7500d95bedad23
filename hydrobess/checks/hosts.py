"""Checks that the FMUs run here, and finds the environment that a non-Python host needs."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

from cosim.simulators.export import write_fmus
from fmus.battery.parameters import BatteryParameters
from fmus.errors import SimulationError, writing_to
from fmus.governor.parameters import GovernorParameters
from fmus.native.build import Native
from fmus.plant.parameters import PlantParameters

LOAD_TIMEOUT_S = 120
# FMPy would escape the temporary folder's name, which PythonFMU's binary cannot undo by itself.
_LOAD = """
import pathlib, sys, fmpy
pathlib.Path.as_uri = lambda path: "file:///" + path.as_posix().lstrip("/")
fmpy.simulate_fmu(sys.argv[1], stop_time=0.1, debug_logging=True)
"""


def default_fmu_problems(native: bool) -> dict[str, str | None]:
    """Build the default plant's FMUs and run each. Gives each file's problem, or None."""
    tables = PlantParameters(), GovernorParameters(), BatteryParameters()
    with writing_to(), tempfile.TemporaryDirectory(prefix="hydrobess-") as folder:
        try:
            paths = write_fmus(folder, *tables, Native.chosen(platforms="here") if native else None)
        except SimulationError as error:
            return {"The build": str(error)}
        return {path.name: load_problem(path) for path in paths.values() if path.suffix == ".fmu"}


def load_problem(fmu: Path) -> str | None:
    """What stops FMPy from running this FMU in a new process, or None if it runs."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _LOAD, str(fmu)],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=LOAD_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return f"no answer within {LOAD_TIMEOUT_S} s"
    if done.returncode == 0:
        return None
    said = done.stdout.split("\n") + done.stderr.strip().split("\n")[-1:]
    return " ".join([*filter(None, said), f"(exit code {done.returncode})"])


def python_library() -> Path | None:
    """This Python as a shared library, or None if it was built without one."""
    version = "{}.{}".format(*sys.version_info)
    if sys.platform == "win32":
        candidates = [Path(sys.base_prefix, "python3.dll")]
    else:
        folders = (sysconfig.get_config_var("LIBDIR") or "", Path(sys.base_prefix, "lib"))
        candidates = [Path(folder, f"libpython{version}.so.1.0") for folder in folders]
    return next((path for path in candidates if path.is_file()), None)


def host_environment(library: Path) -> dict[str, str]:
    """The variables with which a host that is not Python finds this Python and its NumPy."""
    if sys.platform == "win32":
        loader = {"PATH": f"{library.parent}{os.pathsep}%PATH%"}
    else:
        # PythonFMU's binary does not link the library. In the C locale, Python's paths are ASCII.
        loader = {"LD_PRELOAD": str(library), "LC_CTYPE": "C.UTF-8"}
    return {
        **loader,
        "PYTHONHOME": sys.base_prefix,
        "PYTHONPATH": str(Path(np.__file__).parents[1]),
    }
