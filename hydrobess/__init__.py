"""hydrobess: how much penstock life does which battery buy?

These names, and those of ``hydrobess.simulators``, are the public API. Each is imported when
it is first used, so that importing the package is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fmus.errors import InputError, SimulationError
from fmus.version import __version__

if TYPE_CHECKING:
    from cosim.conformance import check_controller
    from cosim.qualify import Screening, qualify
    from cosim.results.results import Results, load_results
    from cosim.results.sizing import Sizing, load_sizing
    from cosim.scenario.loading import load_scenario
    from cosim.scenario.schema import Scenario
    from cosim.sizing.study import size
    from cosim.study.run import run
    from mpc_controller.interface import Controller, Decision, Observation, Setup

_HOMES = {
    "Controller": "mpc_controller.interface",
    "Decision": "mpc_controller.interface",
    "Observation": "mpc_controller.interface",
    "Setup": "mpc_controller.interface",
    "Scenario": "cosim.scenario.schema",
    "load_scenario": "cosim.scenario.loading",
    "run": "cosim.study.run",
    "Results": "cosim.results.results",
    "load_results": "cosim.results.results",
    "check_controller": "cosim.conformance",
    "qualify": "cosim.qualify",
    "Screening": "cosim.qualify",
    "size": "cosim.sizing.study",
    "Sizing": "cosim.results.sizing",
    "load_sizing": "cosim.results.sizing",
}

__all__ = [
    "Controller",
    "Decision",
    "InputError",
    "Observation",
    "Results",
    "Scenario",
    "Screening",
    "Setup",
    "SimulationError",
    "Sizing",
    "__version__",
    "check_controller",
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
