"""Settles which controller an export holds, and makes the hybrid's models and its archive."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path

from cosim.scenario.schema import Scenario
from cosim.simulators.system import system_wires
from cosim.standalone.models import Controller, Hybrid, Standalone
from cosim.standalone.native import NativeController, NativeHybrid
from cosim.standalone.users_code import packed
from fmus.errors import InputError
from fmus.fmi.model import Model
from fmus.fmi.ssp import build_ssp
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.choices import with_controllers
from mpc_controller.controllers.loading import controller_name

log = logging.getLogger("hydrobess")


def hybrid_models(
    scenario: Scenario, controller: str | type | None, native: bool
) -> tuple[Scenario, list[Standalone]]:
    """The scenario as that controller's run sees it, and the models Controller and Hybrid."""
    scenario, chosen = with_controllers(scenario, {}, controller)
    label, last = [(BASE, BASE), *chosen.items()][-1]
    if controller is None and not chosen:
        log.warning(
            "The scenario has no controller: the governor moves the gate, the battery rests."
        )
    elif len(chosen) > 1:
        log.info("The hybrid holds %s, the scenario's last. --controller chooses another.", label)
    scenario, kind = scenario.resolve(last)
    if kind == "lowpass" and scenario.lowpass.match_mpc:
        raise InputError(
            "An FMU needs a fixed lowpass.cutoff_hz. Set it to the value that run has found, and"
            " set lowpass.match_mpc=false."
        )
    options = scenario.options_for(controller_name(kind))
    try:
        json.dumps(options)
    except TypeError:
        raise InputError(
            f"The options of {label} cannot be stored in an FMU. Use only numbers, texts, lists and"
            " tables."
        ) from None
    tables = scenario.models.tables.to_table()
    settings = {"parameters": tables, "controller": packed(kind), "options": options}
    classes = (NativeController, NativeHybrid) if native else (Controller, Hybrid)
    try:
        return scenario, [model(settings) for model in classes]
    except InputError as error:
        if isinstance(error.__cause__, FileNotFoundError):
            raise InputError(
                f"{label} reads {Path(error.__cause__.filename).name}, but only its modules travel"
                " in an FMU. Put the data into a module, or into its [controller_options]."
            ) from error
        raise


def hybrid_system(
    parts: Mapping[str, Model], controller: Standalone, fmus: Mapping[str, bytes]
) -> bytes:
    """The content of ``Hybrid.ssp``."""
    wires = system_wires(parts, controller.sources, controller.targets)
    summary = "Governor, controller, plant and battery."
    return build_ssp("Hybrid", summary, [*parts.values(), controller], fmus, wires)
