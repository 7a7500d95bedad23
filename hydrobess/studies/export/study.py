"""Writes a scenario's three FMUs and its SSP archive."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.simulators.export import ROLES, fmu_files
from fmus.errors import InputError
from fmus.native.build import Native
from fmus.native.compilers import INSTALL
from fmus.native.platforms import PLATFORMS, this_platform
from hydrobess.results.folder import write_files

from .dyr import dyr_file
from .turbine import turbine_fmu


def export_fmus(
    scenario: str | os.PathLike[str] | Scenario,
    folder: str | os.PathLike[str],
    *,
    native: bool = False,
    fmi: int = 2,
    platforms: Iterable[str] = (),
    dyr: bool = False,
) -> dict[str, Path]:
    """Export a scenario. Returns the paths as ``plant``, ``governor``, ``battery`` and ``ssp``.

    ``turbine`` is the FMU for a grid simulator. ``dyr`` adds the plant as a PSS/E HYGOV record.

    ``native`` FMUs hold no Python. They follow FMI 2 or 3, and have binaries for ``platforms``:
    by default for all that can be built here.
    """
    if not native and (fmi != 2 or platforms):
        raise InputError(
            "Only native FMUs have a choice of FMI version and platform. Add --native."
        )
    build = Native.chosen(fmi, platforms) if native else None
    scenario = load_scenario(scenario)
    if own := list(scenario.fmus.to_table()):
        logging.getLogger("hydrobess").warning(
            "The export holds the built-in models, not the scenario's own FMU for: %s.",
            ", ".join(own),
        )
    record = {"Plant.dyr": dyr_file(scenario)} if dyr else {}
    if build and not platforms:
        _warn_of_platforms(build)
    if build and len(build.platforms) > 1:
        count = len(build.platforms)
        logging.getLogger("hydrobess").info("Compiling for %d platforms; allow a minute.", count)
    files = fmu_files(scenario.plant, scenario.governor, scenario.battery, build)
    files = {**files, "Turbine.fmu": turbine_fmu(scenario.plant, build), **record}
    roles = (*ROLES, "turbine", *["dyr"] * dyr)
    write_files(folder, files)
    return {role: Path(folder, name) for role, name in zip(roles, files, strict=True)}


def _warn_of_platforms(build: Native) -> None:
    """Where the default choice is not what its user would expect."""
    warn, here = logging.getLogger("hydrobess").warning, this_platform()
    if build.platforms != PLATFORMS:
        warn("The FMUs get a binary for %s only. For the other platforms: %s", here, INSTALL)
    elif build.fmi == 2 and here and here.processor == "aarch64" and here.system != "darwin":
        warn(
            "In FMI 2.0, x86-64 takes the folder in which hosts on this machine look."
            " To run the FMUs here, add --platform here or --fmi 3."
        )
