"""An FMI 2.0 co-simulation FMU, and its variables under the names that a world uses."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fmpy

from fmus.errors import InputError
from fmus.parameters import suggestion


class FmuFile:
    """``inputs``, ``outputs`` and ``parameters`` map names to FMPy's variable descriptions.

    ``arrays`` maps a name such as ``head`` to the outputs ``head[1]``, ``head[2]``, ... in
    order. ``names`` adds other names for variables or arrays: {new name: the FMU's name}.
    """

    def __init__(self, path: str | os.PathLike[str], names: Mapping[str, str]) -> None:
        self.path = Path(path)
        self.description = _read_description(self.path)
        self.inputs, self.outputs = self._with("input"), self._with("output")
        self.parameters = self._with("parameter")
        self.arrays = _arrays(self.outputs)
        self._add_names(names)

    def _with(self, causality: str) -> dict[str, Any]:
        variables = self.description.modelVariables
        return {item.name: item for item in variables if item.causality == causality}

    def _add_names(self, names: Mapping[str, str]) -> None:
        groups = (self.inputs, self.outputs, self.parameters, self.arrays)
        originals = [dict(group) for group in groups]
        for name in names:
            for group in groups:
                group.pop(name, None)
        for name, theirs in names.items():
            homes = [i for i, original in enumerate(originals) if theirs in original]
            if not homes:
                known = [item for original in originals for item in original]
                raise InputError(
                    f"{self.path} has no input, output or parameter {theirs!r} to use as {name}."
                    f" {suggestion(theirs, known)}"
                )
            groups[homes[0]][name] = originals[homes[0]][theirs]
        singly = _arrays({name: self.outputs[name] for name in names if name in self.outputs})
        self.arrays.update(singly)


def _arrays(outputs: Mapping[str, Any]) -> dict[str, Any]:
    indexed: dict[str, dict[int, Any]] = {}
    for name, variable in outputs.items():
        if (match := re.fullmatch(r"(.+)\[(\d+)\]", name)) and variable.type == "Real":
            indexed.setdefault(match[1], {})[int(match[2])] = variable
    return {name: [items[i] for i in sorted(items)] for name, items in indexed.items()}


def _read_description(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"The FMU {path} does not exist. Check the path.")
    try:
        description = fmpy.read_model_description(str(path), validate=False)
        platforms = fmpy.supported_platforms(str(path))
    except Exception as error:  # FMPy raises plain Exceptions
        raise InputError(f"{path} is not a readable FMU ({error}). Export it again.") from None
    if description.fmiVersion != "2.0" or description.coSimulation is None:
        raise InputError(f"{path} is not an FMI 2.0 co-simulation FMU. Export it as one.")
    if fmpy.platform not in platforms:
        raise InputError(f"{path} has no binary for {fmpy.platform}. Export it for this platform.")
    return description
