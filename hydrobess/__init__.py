"""hydrobess: how much penstock life does which battery buy?

These names, and those of ``hydrobess.simulators`` and ``hydrobess.compiled``, are the public API.
Each is imported when it is first used, so that importing the package is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .checks.shadowing import refuse_shadowing

refuse_shadowing()

from fmus import origin as _origin  # noqa: E402, F401  (it notes the time, to tell later edits)
from fmus.errors import InputError, SimulationError  # noqa: E402
from fmus.version import __version__  # noqa: E402

if TYPE_CHECKING:
    from cosim.scenario.loading import load_scenario
    from cosim.scenario.schema import Scenario
    from cosim.stability.linear import StateSpace
    from hydrobess.checks.conformance import check_controller
    from hydrobess.results.screening import Screening
    from hydrobess.studies.calibrate.results import Calibration
    from hydrobess.studies.calibrate.study import calibrate
    from hydrobess.studies.compare.results import Results, load_results
    from hydrobess.studies.compare.study import run
    from hydrobess.studies.linearize.study import linearize
    from hydrobess.studies.qualify.study import qualify
    from hydrobess.studies.size.results import Sizing, load_sizing
    from hydrobess.studies.size.study import size
    from mpc_controller.interface import Controller, Decision, Log, Observation, Setup

_HOMES = {
    "Controller": "mpc_controller.interface",
    "Decision": "mpc_controller.interface",
    "Log": "mpc_controller.interface",
    "Observation": "mpc_controller.interface",
    "Setup": "mpc_controller.interface",
    "Scenario": "cosim.scenario.schema",
    "load_scenario": "cosim.scenario.loading",
    "run": "hydrobess.studies.compare.study",
    "Results": "hydrobess.studies.compare.results",
    "load_results": "hydrobess.studies.compare.results",
    "calibrate": "hydrobess.studies.calibrate.study",
    "Calibration": "hydrobess.studies.calibrate.results",
    "check_controller": "hydrobess.checks.conformance",
    "linearize": "hydrobess.studies.linearize.study",
    "StateSpace": "cosim.stability.linear",
    "qualify": "hydrobess.studies.qualify.study",
    "Screening": "hydrobess.results.screening",
    "size": "hydrobess.studies.size.study",
    "Sizing": "hydrobess.studies.size.results",
    "load_sizing": "hydrobess.studies.size.results",
}

__all__ = [
    "Calibration",
    "Controller",
    "Decision",
    "InputError",
    "Log",
    "Observation",
    "Results",
    "Scenario",
    "Screening",
    "Setup",
    "SimulationError",
    "Sizing",
    "StateSpace",
    "__version__",
    "calibrate",
    "check_controller",
    "linearize",
    "load_results",
    "load_scenario",
    "load_sizing",
    "qualify",
    "run",
    "size",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hydrobess' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
