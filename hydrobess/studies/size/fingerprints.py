"""Fingerprints of everything that a finished case depends on."""

import functools
import hashlib
import json
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from cosim.scenario.signals import Signals
from fmus.code_cache import source_hash
from fmus.frozen import Frozen
from fmus.user_modules import inputs_of, is_installed, is_ours
from hydrobess.results.provenance import versions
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
    series = (signals.frequency, signals.speed_changer, signals.gate or ())
    return digest(*(array for item in series for array in item))


def of_design(models: Models, controller: str | type, options: dict[str, Any]) -> str:
    """Of the code, the parameters, the controller and its options, and the files these name."""
    tables = models.tables.to_table()
    files = [Path(text) for text in _texts(options) if os.path.isfile(text)]
    name: Any = controller
    if isinstance(controller, type):
        sources = _sources(sys.modules.get(controller.__module__))
        # A class from a notebook has no file, so nothing shows whether it changed.
        name = [controller.__qualname__, *_state(controller)] if sources else controller
        files += sources
    contents = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    return digest(source_hash(), _versions(), tables, name, options, contents)


def _state(controller: type) -> list[Any]:
    """The files that a class has read or names, and the values in memory that its methods use."""
    classes = [kind for kind in controller.__mro__[:-1] if not is_ours(kind)]
    members = [
        getattr(member, "__func__", member)
        for kind in classes
        for name, member in vars(kind).items()
        if callable(member) or not name.startswith("__")
    ]
    values = [fact for fact in Frozen(members).facts if isinstance(fact, str)]
    return [inputs_of(sys.modules[controller.__module__]), values]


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


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
