"""Checks that a user's FMU can stand in for a built-in one."""

from collections.abc import Iterable, Mapping
from typing import Any

from cosim.scenario.tables import OwnFmu
from fmus.errors import InputError
from fmus.parameters import suggestion

from .fmu_file import FmuFile

# Units that an FMU may well declare, and that would be misread here as SI.
OTHER_UNITS = {
    *("kw", "mw", "wh", "kwh", "mwh", "kj", "mj", "mhz", "rpm", "1/min", "rev/min", "%", "deg"),
    *("pa", "kpa", "mpa", "bar", "ft", "mm", "l/s", "m3/h", "kw/s", "mw/s"),
}
PER_UNIT = {"pu", "p.u.", "1"}


def checked_own_fmu(
    role: str, own: OwnFmu, built_in: FmuFile, inputs: Iterable[str], outputs: Iterable[str]
) -> FmuFile:
    """The user's FMU under the built-in one's names. It must have these inputs and outputs."""
    key, ours = f"fmus.{role}", _variables(built_in)
    for name, theirs in own.variables.items():
        if name not in ours or not isinstance(theirs, str):
            hint = "Give a name in quotes." if name in ours else suggestion(name, ours)
            raise InputError(f"{key}.variables.{name} names no variable of the {role}. {hint}")
    file = FmuFile(own.file, own.variables)
    missing = [f"input {name}" for name in inputs if name not in file.inputs]
    missing += [f"output {name}" for name in outputs if name not in (*file.outputs, *file.arrays)]
    if missing:
        raise InputError(
            f"{file.path} has no {', '.join(missing)}. Give its own names in [{key}.variables]."
        )
    settable = [*file.parameters, *file.inputs]
    for name in own.start_values:
        if name not in settable:
            raise InputError(
                f"{key}.start_values.{name} is no parameter or input of {file.path.name}."
                f" {suggestion(name, settable)}"
            )
    return file


def check_units(file: FmuFile, built_in: FmuFile, names: Iterable[str]) -> None:
    """Refuse those of these variables that declare another unit than the built-in FMU's."""
    theirs, ours = _variables(file), _variables(built_in)
    for name in names:
        variable, wanted = theirs[name], ours[name].unit
        unit = variable.unit or getattr(variable.declaredType, "unit", None) or ""
        if unit.lower() in OTHER_UNITS or (unit.lower() in PER_UNIT and wanted != "1"):
            raise InputError(
                f"{variable.name} of {file.path.name} is in {unit}, but {name} must be in"
                f" {'per unit' if wanted == '1' else wanted}. Convert it inside the FMU."
            )


def _variables(file: FmuFile) -> Mapping[str, Any]:
    firsts = {name: array[0] for name, array in file.arrays.items()}
    return {**file.inputs, **file.outputs, **file.parameters, **firsts}
