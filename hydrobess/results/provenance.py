"""Where a result comes from: versions, inputs with their checksums, and the resolved scenario."""

import dataclasses
import hashlib
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w

from cosim.scenario.reference import as_toml
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.scenario.variants import dotted
from fmus.version import __version__
from hydrobess.metrics.plausibility import plant_cautions
from mpc_controller.controllers.loading import controller_name

_PACKAGES = ("numpy", "scipy", "numba", "osqp", "rainflow", "mosaik", "fmpy", "pythonfmu")
# A head lies in its element's middle, and the swing grows all the way to the turbine.
FEWEST_ELEMENTS = 10


def versions() -> dict[str, str]:
    """Of hydrobess, Python and the packages that the numbers depend on."""
    found = {"hydrobess": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


def provenance(scenario: Scenario, signals: Signals) -> dict[str, Any]:
    """The keys ``versions`` and ``inputs`` of a result."""
    inputs: dict[str, Any] = {
        name: {
            "source": record.source,
            "sha256": record.checksum,
            "samples": len(record.time_s),
            "start": record.start and record.start.isoformat(),
            "repairs": [dataclasses.asdict(repair) for repair in record.repairs],
        }
        for name, record in signals.records.items()
    }
    files = {f"fmus.{role}": table["file"] for role, table in scenario.fmus.to_table().items()}
    names = [controller_name(scenario.resolve(name)[1]) for name in scenario.controllers]
    files |= {f"controller {Path(n).name}": n.rpartition(":")[0] for n in names}
    for name, file in files.items():
        if Path(file).is_file():
            checksum = hashlib.sha256(Path(file).read_bytes()).hexdigest()
            inputs[name] = {"source": file, "sha256": checksum}
    return {"versions": versions(), "inputs": inputs}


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
    if scenario.plant.elements < FEWEST_ELEMENTS:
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
