"""Builds the turbine's FMU, which only an export needs."""

from fmus.fmi.build import build_fmu
from fmus.fmi.turbine import Turbine
from fmus.native.build import Native, build_native_fmus
from fmus.native.launcher import launchers
from fmus.plant.parameters import PlantParameters


def turbine_fmu(plant: PlantParameters, native: Native | None) -> bytes:
    """The content of ``Turbine.fmu``."""
    model = Turbine({"parameters": plant.to_table()})
    return build_native_fmus([model], native)[0] if native else build_fmu(model, launchers())
