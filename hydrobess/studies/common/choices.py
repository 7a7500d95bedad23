"""Settles what a study runs: its controllers, and its engine."""

import logging
import os
from collections.abc import Iterable, Sequence

from cosim.engines.direct import run_direct
from cosim.scenario.loading import Overrides, load_scenario
from cosim.scenario.schema import Scenario
from fmus.errors import InputError
from mpc_controller.controllers.loading import controller_name, find_controller

from .cases import BASE, Engine, naming_variant

# Roughly what one simulated second of one controller costs on the mosaik engine.
MOSAIK_COST_S = 0.25
LONG_WAIT_S = 120.0

Controllers = Sequence[str | type] | str | type | None


def with_controllers(
    scenario: str | os.PathLike[str] | Scenario, overrides: Overrides, controllers: Controllers
) -> tuple[Scenario, dict[str, str | type]]:
    """The scenario, and its controllers under their labels, without the base case.

    A name given here is its own label. One from a file is labelled without its folder.
    """
    scenario = load_scenario(scenario, overrides)
    if controllers is None:
        labels = [
            n if n in scenario.variants else os.path.basename(n) for n in scenario.controllers
        ]
        if len(set(labels)) < len(set(scenario.controllers)):
            labels = list(scenario.controllers)
        chosen: dict[str, str | type] = dict(zip(labels, scenario.controllers, strict=True))
    else:
        given = [controllers] if isinstance(controllers, str | type) else list(controllers)
        if not all(isinstance(item, str | type) for item in given):
            raise InputError("A controller is given as its name or its class, not as an instance.")
        names = [i if isinstance(i, str) else f"{i.__module__}:{i.__name__}" for i in given]
        scenario, chosen = load_scenario(scenario, {"controllers": names}), {}
        for item, name in zip(given, scenario.controllers, strict=True):
            label, value = (item, name) if isinstance(item, str) else (item.__name__, item)
            if chosen.setdefault(label, value) != value:
                raise InputError(f"Two controllers are called {label}. Rename one class.")
    chosen.pop(BASE, None)
    check_names(scenario, chosen.values())
    _check_options(scenario)
    return scenario, chosen


def check_names(scenario: Scenario, names: Iterable[str | type]) -> None:
    """Refuse a name that leads to no controller."""
    for name in names:
        if isinstance(controller := scenario.resolve(name)[1], str):
            try:
                with naming_variant(scenario, name):
                    find_controller(controller)
            except InputError as error:
                if not scenario.variants or name in scenario.variants or ":" in controller:
                    raise
                raise InputError(f"{error} Labels: {', '.join(scenario.variants)}.") from None


def _check_options(scenario: Scenario) -> None:
    """Options under a mistyped name would be ignored in silence."""
    behind = (controller_name(scenario.resolve(name)[1]) for name in scenario.controllers)
    used = {*scenario.controllers, *(i for name in behind for i in (name, name.rpartition(":")[2]))}
    tables = {
        "controller_options": scenario.controller_options,
        "remote": scenario.remote.controllers,
        "variants": scenario.variants,
    }
    for table, names in tables.items():
        known = scenario.controllers if table == "variants" else used
        for name in (name for name in names if name not in known):
            logging.getLogger("hydrobess").warning(
                "%s in [%s] is no controller of this study, so it has no effect.", name, table
            )


def needs_mosaik(scenario: Scenario) -> str | None:
    """The table of the scenario that only the mosaik engine can serve, if there is one."""
    if scenario.fmus.to_table():
        return "[fmus]"
    return "[remote]" if scenario.remote.controllers else None


def choose_engine(scenario: Scenario, simulated_s: float) -> tuple[str, Engine, list[str]]:
    """The engine's name, the engine, and what to tell the user. ``simulated_s`` covers all runs."""
    table = needs_mosaik(scenario)
    if scenario.engine == "direct":
        if table:
            raise InputError(f"{table} needs the mosaik engine. Add --engine mosaik, or remove it.")
        return "direct", run_direct, []
    from cosim.engines.mosaik_engine import run_mosaik, unavailable_reason  # slow to import

    if reason := unavailable_reason():
        if table:
            raise InputError(f"{table} needs the mosaik engine, which cannot run here: {reason}")
        return "direct", run_direct, [f"{reason.rstrip('.')}. The direct engine is used instead."]
    if (wait_s := simulated_s * MOSAIK_COST_S) > LONG_WAIT_S:
        wait = f"{wait_s / 60:.0f} minutes" if wait_s < 7200 else f"{wait_s / 3600:.0f} hours"
        faster = "--engine direct gives the same answer about a thousand times faster."
        logging.getLogger("hydrobess").warning(
            "On mosaik this study takes about %s. %s",
            wait,
            "Shorten it with --duration." if table else faster,
        )
    return "mosaik", run_mosaik, []
