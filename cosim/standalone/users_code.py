"""Carries a user's controller inside an FMU: its file, and the user's modules that it imports."""

import ast
import os
import sys
import tokenize
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fmus.code_cache import cache_folder
from fmus.errors import InputError, writing_to
from fmus.fmi.build import digest
from fmus.origin import PACKAGES, is_installed
from mpc_controller.controllers.loading import find_controller

# Imports a controller that lies in a package, so that it loads like one in a file.
_ENTRY = "fmu_controller.py"


def packed(controller: str | type) -> dict[str, Any]:
    """Plain values: the ``name``, and for code that is not installed its ``files`` by path."""
    kind = find_controller(controller) if isinstance(controller, str) else controller
    place, _, name = str(controller).rpartition(":")
    if not isinstance(controller, str):
        place, name = kind.__module__, kind.__qualname__
        if place == "__main__" or name != kind.__name__:
            raise InputError(
                f"An FMU cannot import the controller {kind.__name__}. Move it to the top level of"
                " a module."
            )
    if place.endswith(".py"):
        file = Path(place).resolve()
        return {"name": f"{file.name}:{name}", "files": _with_imports(file.parent, file)}
    if not place or is_installed(module := sys.modules[place]):
        return {"name": f"{place}:{name}" if place else name}
    file = Path(str(module.__file__)).resolve()
    if not module.__package__:
        return packed(f"{file}:{name}")
    root = file.parents[module.__package__.count(".") + 1]
    files = _with_imports(root, *_files_of(root, place))
    return {"name": f"{_ENTRY}:{name}", "files": files | {_ENTRY: f"from {place} import {name}\n"}}


def unpacked(controller: Mapping[str, Any]) -> str:
    """The name under which this process finds a controller that was ``packed``.

    Its files go to the cache, as a host may delete the FMU's folder while another instance runs.
    """
    if "files" not in controller:
        return str(controller["name"])
    files = {name: text.encode() for name, text in controller["files"].items()}
    folder = cache_folder() / "controllers" / digest(files)[:16]
    with writing_to(folder):
        for name, content in files.items():
            if not (path := folder / name).is_file() or path.read_bytes() != content:
                path.parent.mkdir(parents=True, exist_ok=True)
                (new := path.with_suffix(f".{os.getpid()}")).write_bytes(content)
                new.replace(path)
    return str(folder / controller["name"])


def _with_imports(root: Path, *first: Path) -> dict[str, str]:
    """These files, and all under the root that an import statement of theirs may name."""
    texts, waiting = dict[str, str](), list(first)
    while waiting:
        path = waiting.pop()
        if not path.is_relative_to(root) or (key := path.relative_to(root).as_posix()) in texts:
            continue
        with tokenize.open(path) as file:
            texts[key] = file.read()
        for node in ast.walk(ast.parse(texts[key])):
            if isinstance(node, ast.Import):
                waiting += [i for alias in node.names for i in _files_of(root, alias.name)]
            elif isinstance(node, ast.ImportFrom):
                base = path.parents[node.level - 1] if node.level else root
                names = (f"{node.module or ''}.{alias.name}".strip(".") for alias in node.names)
                waiting += [i for name in names for i in _files_of(base, name)]
    return dict(sorted(texts.items()))


def _files_of(folder: Path, module: str) -> list[Path]:
    """Those of a module and of the packages above it. hydrobess's own are installed."""
    found, names = [], module.split(".")
    for name in names if names[0] not in PACKAGES else ():
        found += [folder / f"{name}.py", folder / name / "__init__.py"]
        folder /= name
    return [path for path in found if path.is_file()]
