"""Fingerprints of everything that a finished case depends on."""

import functools
import hashlib
import json
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from cosim.scenario.signals import Signals
from fmus.code_cache import source_hash
from fmus.frozen import Frozen
from fmus.origin import is_installed, is_ours
from hydrobess.results.provenance import named_files, versions
from mpc_controller.controllers.importing import checksum, users_files
from mpc_controller.setup import Models

_versions = functools.cache(versions)


def digest(*parts: Any) -> str:
    """SHA-256 of arrays and of values that JSON can hold."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            part = [part.shape, hashlib.sha256(part.tobytes()).hexdigest()]
        # A value that JSON cannot hold gets a key that never comes again.
        total.update(json.dumps(part, sort_keys=True, default=lambda _: uuid.uuid4().hex).encode())
    return total.hexdigest()[:32]


def of_signals(signals: Signals) -> str:
    """Of the samples that drive one piece."""
    series = (signals.frequency, signals.speed_changer, signals.gate or (), *signals.held.values())
    return digest(*(array for item in series for array in item))


def of_design(models: Models, controller: str | type, options: dict[str, Any]) -> str:
    """Of the code, the parameters, the controller and its options, and the files these name."""
    tables = models.tables.to_table()
    files = list(named_files(options))
    name: Any = controller
    if isinstance(controller, type):
        sources = _sources(sys.modules.get(controller.__module__))
        # A class from a notebook has no file, so nothing shows whether it changed.
        if sources:
            values = _values(controller)
            imported = sorted(checksum(sys.modules[key]) or "" for key in users_files())
            name = [controller.__qualname__, values, imported]
            files += sources + _named_files(values, sys.modules[controller.__module__])
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    return digest(source_hash(), _versions(), tables, name, options, contents)


def _values(controller: type) -> list[str]:
    """The code and the values in memory that a class's methods use."""
    classes = [kind for kind in controller.__mro__[:-1] if not is_ours(kind)]
    members = [
        getattr(member, "__func__", member)
        for kind in classes
        for name, member in vars(kind).items()
        if callable(member) or not name.startswith("__")
    ]
    return [text for fact in Frozen(members).facts for text in _described(fact)]


def _described(fact: Any) -> Iterator[str]:
    if isinstance(fact, CodeType):
        yield f"{fact.co_code.hex()} {fact.co_names}"
        for item in fact.co_consts:
            group = sorted(item, key=repr) if isinstance(item, frozenset) else item
            for part in group if isinstance(group, list | tuple) else [group]:
                yield from _described(part if isinstance(part, CodeType) else repr(part))
    elif isinstance(fact, str):
        yield fact


def _named_files(values: list[str], module: ModuleType) -> list[Path]:
    """The files that texts name, among the values or in the sources in the module's folder."""
    own = Path(str(module.__file__)).resolve()
    helpers = (Path(file).resolve() for file in users_files().values() if os.path.isfile(file))
    sources = {own, *(path for path in helpers if path.is_relative_to(own.parent))}
    values = [*values, *(text for path in sources for text in _constants(path.read_bytes()))]
    texts = {value[1:-1].replace("\\\\", "\\") for value in values if value[:1] in ("'", '"')}
    folders = {Path.cwd(), *(path.parent for path in sources)}
    folders |= set(filter(os.path.isdir, (folder / text for folder in folders for text in texts)))
    paths = (folder / text for folder in folders for text in texts)
    return sorted({path.resolve() for path in paths if os.path.isfile(path)})


@functools.lru_cache(64)
def _constants(source: bytes) -> list[str]:
    try:
        return list(_described(compile(source, "", "exec")))
    except (SyntaxError, ValueError):  # it is being edited
        return []


def _sources(module: ModuleType | None) -> list[Path]:
    """The module's file, with its package's or its neighbours, and the user's other modules."""
    file = Path(getattr(module, "__file__", None) or "")
    if module is None or not file.is_file():
        return []
    package = sys.modules.get(module.__name__.partition(".")[0])
    folders = list(getattr(package, "__path__", ()))
    found = {file, *(path for folder in folders for path in Path(folder).rglob("*.py"))}
    if not is_installed(module):
        found |= set(file.parent.glob("*.py"))
        for other in list(sys.modules.values()):
            path = Path(str(getattr(other, "__dict__", {}).get("__file__")))
            if path.suffix == ".py" and not is_installed(other) and path.is_file():
                found.add(path)
    return sorted(path.resolve() for path in found)
