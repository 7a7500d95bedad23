"""Writes a scenario's FMUs, its SSP archives and its HYGOV record."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.simulators.export import base_case, built, part_models
from fmus.errors import InputError
from fmus.fmi.turbine import Turbine
from fmus.native.build import Native
from fmus.native.compilers import INSTALL
from fmus.native.platforms import PLATFORMS, this_platform
from hydrobess.results.folder import RECOMMENDED, SCENARIO, check_writable, write_files

from .dyr import dyr_file
from .hybrid import hybrid_models, hybrid_system

# The key under which each file's path is returned.
FILES = {
    "plant": "Plant.fmu",
    "governor": "Governor.fmu",
    "battery": "Battery.fmu",
    "ssp": "BaseCase.ssp",
    "turbine": "Turbine.fmu",
    "controller": "Controller.fmu",
    "hybrid": "Hybrid.fmu",
    "hybrid_ssp": "Hybrid.ssp",
    "dyr": "Plant.dyr",
}
log = logging.getLogger("hydrobess")


def export_fmus(
    scenario: str | os.PathLike[str] | Scenario,
    folder: str | os.PathLike[str],
    *,
    native: bool = False,
    fmi: int = 2,
    platforms: Iterable[str] = (),
    hybrid: bool = False,
    controller: str | type | None = None,
    dyr: bool = False,
    pyfmi: bool = False,
) -> dict[str, Path]:
    """Export a scenario. Returns the paths as ``plant``, ``governor``, ``battery``, ``ssp`` and
    ``turbine``.

    ``hybrid`` adds ``controller``, ``hybrid`` and ``hybrid_ssp``, with this ``controller`` or else
    the scenario's last. ``dyr`` adds the plant as a PSS/E HYGOV record.

    ``native`` FMUs hold no Python. They follow FMI 2 or 3, and have binaries for ``platforms``:
    by default for all that can be built here. With ``pyfmi``, Python FMUs do not declare
    ``needsExecutionTool``, which PyFMI refuses.
    """
    if not native and (fmi != 2 or platforms):
        raise InputError(
            "Only native FMUs have a choice of FMI version and platform. Add --native."
        )
    if controller is not None and not hybrid:
        raise InputError("Only the hybrid's FMUs hold a controller. Add --hybrid.")
    build = Native.chosen(fmi, platforms) if native else None
    scenario = load_scenario(scenario)
    check_writable(folder)
    if (
        (file := scenario.loaded_from)
        and file.name == SCENARIO
        and (design := file.with_name(RECOMMENDED)).is_file()
    ):
        log.warning(
            "This is the sizing study's input. For the design that it found, export %s.", design
        )
    if own := list(scenario.fmus.to_table()):
        log.warning(
            "The export holds the built-in models, not the scenario's own FMU for: %s.",
            ", ".join(own),
        )
    scenario, whole = hybrid_models(scenario, controller, native) if hybrid else (scenario, [])
    files = {FILES["dyr"]: dyr_file(scenario)} if dyr else {}
    if build and not platforms:
        _warn_of_platforms(build)
    if build and len(build.platforms) > 1:
        log.info("Compiling for %d platforms; allow a few minutes.", len(build.platforms))
    parts = part_models(scenario.plant, scenario.governor, scenario.battery)
    models = [*parts.values(), Turbine({"parameters": scenario.plant.to_table()}), *whole]
    fmus = built(models, build, tool_flag=not pyfmi)
    files |= {f"{name}.fmu": data for name, data in fmus.items()} | base_case(parts, fmus)
    if hybrid:
        files[FILES["hybrid_ssp"]] = hybrid_system(parts, whole[0], fmus)
    write_files(folder, files)
    if older := [i for i in FILES.values() if i not in files and Path(folder, i).exists()]:
        log.warning("Left from an earlier export, and not renewed: %s.", ", ".join(older))
    return {role: Path(folder, name) for role, name in FILES.items() if name in files}


def _warn_of_platforms(build: Native) -> None:
    """Where the default choice is not what its user would expect."""
    warn, here = log.warning, this_platform()
    if build.platforms != PLATFORMS:
        warn("The FMUs get a binary for %s only. For the other platforms: %s", here, INSTALL)
    elif build.fmi == 2 and here and here.processor == "aarch64" and here.system != "darwin":
        warn(
            "In FMI 2.0, x86-64 takes the folder in which hosts on this machine look."
            " To run the FMUs here, add --platform here or --fmi 3."
        )
