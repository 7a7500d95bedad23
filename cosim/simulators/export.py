"""Builds the FMUs of plant, governor and battery, and the SSP archive of the base case."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from fmus.battery.parameters import BatteryParameters
from fmus.fmi.battery import Battery
from fmus.fmi.build import build_fmu, missing_binary
from fmus.fmi.governor import Governor
from fmus.fmi.model import Model
from fmus.fmi.plant import Plant
from fmus.fmi.ssp import build_ssp
from fmus.governor.parameters import GovernorParameters
from fmus.native.build import Native, build_native_fmus
from fmus.native.compilers import INSTALL, compiler_problem
from fmus.native.launcher import launchers
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from mpc_controller.setup import Tables

from .system import system_wires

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
    parts = part_models(plant, governor, battery)
    fmus = built(list(parts.values()), native, any_folder)
    return {f"{name}.fmu": data for name, data in fmus.items()} | base_case(parts, fmus)


def part_models(
    plant: PlantParameters, governor: GovernorParameters, battery: BatteryParameters
) -> dict[str, Model]:
    """The three models, under the names of their parts."""
    return {
        "plant": Plant({"parameters": plant.to_table()}),
        "governor": Governor.for_plant(governor, PlantModel(plant)),
        "battery": Battery({"parameters": battery.to_table()}),
    }


def built(
    models: Sequence[Model], native: Native | None, any_folder: bool = True, tool_flag: bool = True
) -> dict[str, bytes]:
    """Each model's FMU, under the model's name."""
    for model in models:  # an FMU that could not start is not worth writing
        model.start({variable.name: variable.start for variable in model.variables})
    if native:
        archives = build_native_fmus(models, native)
    else:
        fronts = launchers() if any_folder else None
        archives = [build_fmu(model, fronts, tool_flag) for model in models]
    return {model.name: archive for model, archive in zip(models, archives, strict=True)}


def base_case(parts: Mapping[str, Model], fmus: Mapping[str, bytes]) -> dict[str, bytes]:
    """The archive of plant and governor, under its file's name."""
    pair, summary = {i: parts[i] for i in ROLES[:2]}, "Governor and plant, without a battery."
    archive = build_ssp("BaseCase", summary, list(pair.values()), fmus, system_wires(pair))
    return {"BaseCase.ssp": archive}


def _written(folder: str | os.PathLike[str], files: dict[str, bytes]) -> dict[str, Path]:
    for name, content in files.items():
        Path(folder, name).write_bytes(content)
    return {role: Path(folder, name) for role, name in zip(ROLES, files, strict=True)}
