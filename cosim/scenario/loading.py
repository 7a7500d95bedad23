"""Reads a scenario from a file or by its bundled name, and applies overrides."""

import copy
import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cosim.inputs.formats.text import read_text
from fmus.errors import InputError
from fmus.governor.parameters import GovernorParameters
from fmus.parameters import ParameterError, suggestion
from fmus.plant.turbine_parameters import COLUMNS
from mpc_controller.setup import overlaid

from .nesting import TooDeep, check_nesting, parse_toml
from .qualification import CONTINENTAL, RULES
from .reference import READING_KEYS
from .schema import FORMAT_VERSION, SOURCES, Scenario
from .turbine_file import inline_turbine_file
from .variants import dotted

Overrides = Mapping[str, Any] | Iterable[str]
_PATH_KEYS = (
    *(f"{name}.file" for name in SOURCES),
    "fmus.plant.file",
    "fmus.governor.file",
    "fmus.battery.file",
    "plant.turbine.file",
    "mpc.model.turbine.file",
    *(f"costs.prices.{product}.file" for product in RULES),
)
# What a price from each source replaces.
_PRICE_SOURCES = {"file": ("eur_per_mw_h",), "eur_per_mw_h": ("file", "block_h", *READING_KEYS)}
_GAINS, _HYGOV = ("proportional_gain", "integral_gain_per_s"), ("temporary_droop", "reset_time_s")


def bundled_folder() -> Path:
    """The folder of bundled scenarios and scripts, in an install or in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled_scenarios"
    return installed if (installed / "paper.toml").is_file() else package.parent / "scenarios"


def bundled_names() -> list[str]:
    """The names of the bundled scenarios."""
    return sorted(path.stem for path in bundled_folder().glob("*.toml"))


def load_scenario(
    scenario: str | os.PathLike[str] | Scenario = "paper", overrides: Overrides = ()
) -> Scenario:
    """A checked scenario, from a TOML file, a bundled name, or another scenario.

    ``overrides`` maps dotted keys to values, or lists ``KEY=VALUE`` texts. Paths in a file count
    from that file, and paths in overrides from the working folder.
    """
    if isinstance(scenario, Scenario):
        table, path = copy.deepcopy(scenario.to_table()), scenario.loaded_from
    else:
        path = _locate(scenario)
        table = _with_absolute_paths(_read(path), path.parent)
        table.setdefault("name", path.stem)
        if "file" in _table_at(table, "frequency") and _drop_grid(table):
            logging.getLogger("hydrobess").warning(
                "%s has a frequency.file, so its [grid] is not used. Remove that table.", path.name
            )
    if not isinstance(overrides, Mapping):
        texts = [overrides] if isinstance(overrides, str) else overrides
        overrides = dict(map(parse_override, texts))
    if any(f"governor.{name}" in overrides for name in _GAINS):
        _write_as_gains(_table_at(table, "governor"))
    for key, value in overrides.items():
        table = _overridden(table, key, value)
    _inline_turbine_files(table, [key for key, _ in dotted(overrides)])
    loaded = Scenario.from_table(table).from_file(path)
    _ = loaded.models  # a plant that cannot be built is refused now
    return loaded


def parse_override(text: str) -> tuple[str, Any]:
    """Key and value of ``KEY=VALUE``. The value is TOML, or else plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set takes KEY=VALUE, such as mpc.head_limit_m=15, not {text!r}.")
    try:
        return key.strip(), parse_toml(f"value = {value}", f"--set {key[:60]}")["value"]
    except TooDeep:
        raise
    except ValueError:
        return key.strip(), value.strip()


def _inline_turbine_files(table: dict[str, Any], overridden: list[str]) -> None:
    """The controller's model is laid over the plant, and a variant's model over both."""
    plant, model = _table_at(table, "plant"), _table_at(table, "mpc.model")
    owners = {"plant": [plant], "mpc.model": [plant, model]}
    for label, variant in _table_at(table, "variants").items():
        owners[f"variants.{label}.mpc.model"] = [plant, model, _table_at(variant, "mpc.model")]
    for key, layers in owners.items():
        inline_turbine_file(_table_at(layers[-1], "turbine"), f"{key}.turbine", layers, overridden)


def _locate(scenario: str | os.PathLike[str]) -> Path:
    path, names = Path(scenario), bundled_names()
    if isinstance(scenario, str) and scenario in names:
        return bundled_folder() / f"{scenario}.toml"
    if path.is_dir() and (path / "scenario.toml").is_file():
        return (path / "scenario.toml").absolute()
    if not path.exists() or path.is_dir():
        raise InputError(
            f"{scenario} is no scenario file and no bundled name. {suggestion(path.stem, names)}"
        )
    return path.absolute()


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        table = parse_toml(text, path)
    except TooDeep:
        raise
    except ValueError as error:
        hint = "`hydrobess init` writes an example"
        if path.suffix.lower() != ".toml":
            hint = "A frequency record goes after --frequency"
        elif re.search(r'= *"[^"\n]*\\', text):
            hint = "Put a path with backslashes in 'single quotes'"
        raise InputError(f"{path} is not valid TOML: {error}. {hint}.") from None
    if not table:
        raise InputError(f"{path} holds no keys. `hydrobess init` writes an example.")
    version = table.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this hydrobess reads up to"
            f" {FORMAT_VERSION}. Upgrade hydrobess."
        )
    return table


def _write_as_gains(governor: dict[str, Any]) -> None:
    """Put the two gains in place of HYGOV's keys, so that an override can change one of them."""
    if all(name in governor for name in _HYGOV):
        given = {name: governor.pop(name) for name in _GAINS + _HYGOV if name in governor}
        resolved = GovernorParameters.from_table(given, "governor")
        governor |= {name: getattr(resolved, name) for name in _GAINS}


def _drop_grid(table: dict[str, Any]) -> bool:
    """Let a given frequency replace the synthetic one. True if there was one."""
    if _table_at(table, "grid").get("closed_loop"):
        raise ParameterError(
            "grid.closed_loop",
            "is true, but a given frequency cannot feel the plant. Remove one of the two.",
        )
    return table.pop("grid", None) is not None


def _overridden(table: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    path = key.split(".")
    for label in sorted(map(str, _table_at(table, "variants")), key=len):  # it may hold dots
        if key.startswith(start := f"variants.{label}."):
            path = ["variants", label, *key.removeprefix(start).split(".")]
    *parents, last = path
    check_nesting(value, f"The override {key[:60]}", len(path))
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    # A signal from one source replaces the scenario's own from another.
    if len(parents) == 1 and parents[0] in SOURCES and last in ("file", "time_s") and value:
        replaced = ("time_s", SOURCES[parents[0]].points) if last == "file" else ("file",)
        for name in replaced:
            _table_at(table, parents[0]).pop(name, None)
        if parents[0] == "frequency":
            _drop_grid(table)
    if parents[:2] == ["costs", "prices"] and last in _PRICE_SOURCES:
        for name in _PRICE_SOURCES[last]:
            _table_at(table, ".".join(parents)).pop(name, None)
    if key == "costs.reserve_eur_per_mw_h" and isinstance(test := table.get("qualify", {}), dict):
        prices = _table_at(table, "costs").get("prices")
        own = isinstance(prices, dict) and prices.get(str(test.get("rules", CONTINENTAL)))
        if isinstance(own, dict):
            for name in (*_PRICE_SOURCES["eur_per_mw_h"], "eur_per_mw_h"):
                own.pop(name, None)
    if key.endswith(".turbine.file"):
        for name in COLUMNS:
            _table_at(table, ".".join(parents)).pop(name, None)
    if key.endswith("plant.turbine.kind") and str(value).strip().lower() != "kaplan":
        _table_at(table, ".".join(parents)).pop("blades", None)
    change = {last: copy.deepcopy(value)}
    for parent in reversed(parents):
        change = {parent: change}
    try:
        return overlaid(table, _with_absolute_paths(change, Path.cwd()), "")
    except ParameterError as error:
        raise ParameterError(error.key.lstrip("."), error.problem) from None


def _with_absolute_paths(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    for key in _PATH_KEYS:
        parent, _, name = key.rpartition(".")
        holder = _table_at(table, parent)
        if isinstance(holder.get(name), str):
            holder[name] = os.path.normpath(folder / os.path.expanduser(holder[name]))
    for holder in (table, _table_at(table, "remote")):
        if isinstance(holder.get("controllers"), str):
            holder["controllers"] = holder["controllers"].split(",")
        if isinstance(holder.get("controllers"), list | tuple):
            holder["controllers"] = [_absolute_name(n, folder) for n in holder["controllers"]]
    if options := _table_at(table, "controller_options"):
        table["controller_options"] = {_absolute_name(n, folder): v for n, v in options.items()}
    for variant in _table_at(table, "variants").values():
        if isinstance(variant, dict):
            _with_absolute_paths(variant, folder)
            if "controller" in variant:
                variant["controller"] = _absolute_name(variant["controller"], folder)
    return table


def _absolute_name(controller: Any, folder: Path) -> Any:
    place, _, class_name = str(controller).rpartition(":")
    if not place.endswith(".py"):
        return controller
    return f"{os.path.normpath(folder / place)}:{class_name}"


def _table_at(table: Any, key: str) -> dict[str, Any]:
    """The nested table under a dotted key, or a new empty one."""
    for name in key.split("."):
        table = table.get(name) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}
