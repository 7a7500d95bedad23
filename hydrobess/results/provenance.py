"""Where a result comes from: versions, inputs with their checksums, and the resolved scenario."""

import contextlib
import dataclasses
import hashlib
import os
import platform
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import tomli_w

from cosim.scenario.reference import as_toml
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.scenario.variants import dotted
from fmus.errors import InputError
from fmus.version import __version__
from hydrobess.metrics.plausibility import plant_cautions
from mpc_controller.controllers.importing import checksum, study_modules
from mpc_controller.controllers.loading import BUILT_IN, controller_name, find_controller

from .folder import RECOMMENDED, SCENARIO, SIZING, SUMMARY, index_content

_PACKAGES = ("numpy", "scipy", "numba", "osqp", "rainflow", "mosaik", "fmpy", "pythonfmu")
# A head lies in its element's middle, and the swing grows all the way to the turbine.
FEWEST_ELEMENTS = 10


def versions() -> dict[str, str]:
    """Of hydrobess, Python and the packages that the numbers depend on."""
    found = {"hydrobess": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


def provenance(scenario: Scenario, signals: Signals | None = None) -> dict[str, Any]:
    """The keys ``versions`` and ``inputs`` of a result, once its controllers are loaded."""
    inputs: dict[str, Any] = {
        name: {
            "source": record.source,
            "sha256": record.checksum,
            "samples": len(record.time_s),
            "start": record.start and record.start.isoformat(),
            "repairs": [dataclasses.asdict(repair) for repair in record.repairs],
        }
        for name, record in (signals.records if signals else {}).items()
    }
    for name, item in _own_parts(scenario):
        if item and inputs.setdefault(name, item) != item:  # two files of one name
            inputs[f"{name} ({item['source']})"] = item
    listed = {item["source"] for item in inputs.values()}
    for module in study_modules():
        if (item := _of_module(module)) and item["source"] not in listed:
            inputs[f"module {module.__name__}"] = item
    return {"versions": versions(), "inputs": inputs}


def changed_inputs(file: Path | None, inputs: dict[str, Any]) -> list[str]:
    """A caution for each of these inputs that the result beside this scenario file had otherwise.

    An input is known by its path, so another file in its place is no change.
    """
    if file is None or file.name not in (SCENARIO, RECOMMENDED):
        return []
    stored: dict[str, str] = {}
    for index in filter(os.path.isfile, (file.with_name(SUMMARY), file.with_name(SIZING))):
        try:
            content = index_content(index)
            if isinstance(content, dict) and "format_version" in content:  # else it is the user's
                stored |= {_identity(item): item["sha256"] for item in content["inputs"].values()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return [f"{index} is damaged, so nothing shows whether an input has changed since."]
    return [
        f"The input {name} has changed since the result in {file.parent} was stored:"
        f" {item['source']} has another checksum. This study uses it as it is now, so its figures"
        " may differ."
        for name, item in inputs.items()
        # A signal without a file follows from the scenario's own keys.
        if os.path.isabs(item["source"])
        and stored.get(_identity(item), item["sha256"]) != item["sha256"]
    ]


def named_files(options: Any) -> Iterator[Path]:
    """The files that the texts among a controller's options name."""
    if isinstance(options, str) and os.path.isfile(options):
        yield Path(options)
    elif isinstance(options, dict | list | tuple):
        for item in options.values() if isinstance(options, dict) else options:
            yield from named_files(item)


def _identity(item: dict[str, Any]) -> str:
    """What the scenario calls an input. Where that is no path, the file may lie anywhere."""
    return str(item.get("named", item["source"]))


def _own_parts(scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """The user's FMUs and controllers, and the files that their options name."""
    for role, table in scenario.fmus.to_table().items():
        yield f"fmus.{role}", _of_file(table["file"])
    for own, controller in map(scenario.resolve, scenario.controllers):
        name = controller_name(controller)
        if (place := name.rpartition(":")[0]).endswith(".py"):
            yield f"controller {Path(name).name}", _of_file(place)
        elif name not in BUILT_IN:
            yield f"controller {name}", _of_module(_home_of(name))
        for path in named_files(own.options_for(name)):
            item = _of_file(os.path.abspath(path)) | {"named": str(path)}
            yield f"{path.name} of controller {Path(name).name}", item


def _home_of(controller: str) -> ModuleType | None:
    """The module that defines a controller. One that is loaded is not loaded again."""
    modules = sys.modules | {module.__name__: module for module in study_modules()}
    place, _, name = controller.rpartition(":")
    with contextlib.suppress(InputError, KeyError, AttributeError):
        kind = getattr(modules[place], name) if place else find_controller(name)
        return modules.get(kind.__module__)
    return None


def _of_file(file: str) -> dict[str, Any]:
    if not os.path.isfile(file):
        return {}
    with open(file, "rb") as stream:
        return {"source": file, "sha256": hashlib.file_digest(stream, "sha256").hexdigest()}


def _of_module(module: ModuleType | None) -> dict[str, Any]:
    if module is None or not (digest := checksum(module)):
        return {}
    return {"source": module.__file__, "sha256": digest, "named": module.__name__}


def variants_of(scenario: Scenario) -> dict[str, Any]:
    """The key ``variants`` of a result: what each label among the controllers stands for."""
    found = {}
    for label in (name for name in scenario.controllers if name in scenario.variants):
        keys = dict(dotted(_writable(scenario.variants[label])))
        found[label] = {
            "controller": Path(keys.pop("controller")).name,
            "settings": [f"{key} = {as_toml(value)}" for key, value in keys.items()],
        }
    return found


def input_notes(signals: Signals) -> list[str]:
    """Every repair of an input, and what else was done to the inputs."""
    notes = [
        f"{name.capitalize()} record: {repair.message}"
        for name, record in signals.records.items()
        for repair in record.repairs
    ]
    return notes + list(signals.notes)


def cautions(scenario: Scenario, signals: Signals) -> list[str]:
    """What may bias the whole answer: doubts about an input or the plant, and a coarse penstock."""
    found = [
        f"{name.capitalize()} record: {text}"
        for name, record in signals.records.items()
        for text in record.warnings
    ]
    if scenario.plant.elements < FEWEST_ELEMENTS and scenario.plant.has_penstock:
        found.append(
            f"With plant.elements = {scenario.plant.elements}, no head lies close to the turbine,"
            f" so peaks and damage come out too low. Use {FEWEST_ELEMENTS} or more."
        )
    return found + plant_cautions(scenario.models.plant)


def resolved_scenario(scenario: Scenario, summary: dict[str, Any]) -> str:
    """A scenario file with every value spelled out, which repeats the study."""
    lines = ["Resolved scenario. Versions:"]
    lines += [f"  {name} {version}" for name, version in summary["versions"].items()]
    lines += ["Input checksums:"]
    lines += [f"  {name}: sha256 {item['sha256']}" for name, item in summary["inputs"].items()]
    header = "".join(f"# {' '.join(line.splitlines())}\n" for line in lines)
    return f"{header}\n{tomli_w.dumps(_writable(scenario.to_table()))}"


def _writable(value: Any) -> Any:
    """A controller's options may hold anything. What TOML cannot is kept as its description."""
    if isinstance(value, dict):
        return {str(key): _writable(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_writable(item) for item in value]
    if isinstance(value, type):
        return f"{value.__module__}:{value.__name__}"
    if hasattr(value, "tolist"):
        return _writable(value.tolist())
    try:
        tomli_w.dumps({"value": value})
    except TypeError:
        return repr(value)
    return value
