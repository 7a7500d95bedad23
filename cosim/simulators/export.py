"""Builds the three FMUs and the SSP archive."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path

from cosim.wiring import sources
from fmus.battery.parameters import BatteryParameters
from fmus.fmi.battery import Battery
from fmus.fmi.build import build_fmu, missing_binary
from fmus.fmi.governor import Governor
from fmus.fmi.model import Model
from fmus.fmi.plant import Plant
from fmus.fmi.ssp import Connection, build_ssp
from fmus.governor.parameters import GovernorParameters
from fmus.native.build import Native, build_native_fmus
from fmus.native.compilers import INSTALL, compiler_problem
from fmus.native.launcher import launchers
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from mpc_controller.setup import Tables

ROLES = ("plant", "governor", "battery", "ssp")


def engine_problem() -> str | None:
    """Why the mosaik engine has no FMUs that run on this machine, or None if it has."""
    reason = missing_binary()
    problem = reason and compiler_problem()
    return f"{reason}, and {problem}. {INSTALL}" if problem else None


def write_engine_fmus(folder: str, tables: Tables, native: bool = False) -> dict[str, Path]:
    """FMUs for this machine: native ones if asked for, or if PythonFMU has no binary for it."""
    build = Native.chosen(platforms="here") if native or missing_binary() else None
    files = fmu_files(tables.plant, tables.governor, tables.battery, build, any_folder=False)
    return _written(folder, files)


def write_fmus(
    folder: str | os.PathLike[str],
    plant: PlantParameters,
    governor: GovernorParameters,
    battery: BatteryParameters,
    native: Native | None = None,
) -> dict[str, Path]:
    """Write the files into a scratch folder. Returns their paths under ``ROLES``."""
    return _written(folder, fmu_files(plant, governor, battery, native))


@functools.lru_cache(maxsize=2)  # the runs of a study share one build
def fmu_files(
    plant: PlantParameters,
    governor: GovernorParameters,
    battery: BatteryParameters,
    native: Native | None = None,
    any_folder: bool = True,
) -> dict[str, bytes]:
    """The content of each file under its name, in the order of ``ROLES``.

    With ``any_folder``, Python FMUs get the launcher that other hosts need in some folders.
    """
    models = (
        Plant({"parameters": plant.to_table()}),
        Governor.for_plant(governor, PlantModel(plant)),
        Battery({"parameters": battery.to_table()}),
    )
    for model in models:  # an FMU that could not start is not worth writing
        model.start({variable.name: variable.start for variable in model.variables})
    if native:
        archives = build_native_fmus(models, native)
    else:
        archives = [build_fmu(model, launchers() if any_folder else None) for model in models]
    fmus = {model.name: archive for model, archive in zip(models, archives, strict=True)}
    files = {f"{name}.fmu": data for name, data in fmus.items()}
    summary, pair = "Governor and plant, without a battery.", models[:2]
    return {**files, "BaseCase.ssp": build_ssp("BaseCase", summary, pair, fmus, _base_case(pair))}


def _base_case(models: Sequence[Model]) -> list[Connection]:
    """The wiring between these models, where the splitter hands the governor's gate on."""
    parts = {model.name.lower(): model for model in models}
    outputs = {
        f"{part}.{i.name}": (model.name, i.name)
        for part, model in parts.items()
        for i in model.outputs
    }
    (wanted,) = sources("splitter", ["gate_setpoint"], outputs).values()
    outputs["splitter.gate_command"] = outputs[wanted]
    outputs["signal.frequency"] = "", "grid_frequency"
    outputs["signal.speed_changer"] = "", "speed_changer"
    inputs = [
        (*outputs[source], model.name, name)
        for part, model in reversed(parts.items())
        for name, source in sources(part, [item.name for item in model.inputs], outputs).items()
    ]
    return [*inputs, *(("Plant", item.name, "", item.name) for item in parts["plant"].outputs)]


def _written(folder: str | os.PathLike[str], files: dict[str, bytes]) -> dict[str, Path]:
    for name, content in files.items():
        Path(folder, name).write_bytes(content)
    return {role: Path(folder, name) for role, name in zip(ROLES, files, strict=True)}
