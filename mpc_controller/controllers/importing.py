"""Imports a user's controller afresh, with the user's modules that earlier loads brought in.

Those that the program has imported itself stay, as it may have set values in them, until they or
a module that they name are edited. Installed ones always stay.
"""

import builtins
import contextlib
import dis
import hashlib
import importlib
import inspect
import os
import re
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType, ModuleType

from fmus.origin import IMPORTED_NS, in_library

_loaded: set[str] = set()  # the modules that loads have imported
_added: set[str] = set()  # the controllers' folders that sys.path lacked
_last_load_ns = IMPORTED_NS
_checksums: weakref.WeakKeyDictionary[ModuleType, str] = weakref.WeakKeyDictionary()
_met: weakref.WeakSet[ModuleType] = weakref.WeakSet()
_study: ContextVar[dict[str, dict[str, ModuleType]]] = ContextVar("modules_by_folder")
_lock = threading.RLock()


@contextlib.contextmanager
def importing_once(kept: dict[str, dict[str, ModuleType]] | None = None) -> Iterator[None]:
    """For the length of a study, a controller is imported only at its first load."""
    token, before = _study.set(_study.get({} if kept is None else kept)), set(sys.modules)
    try:
        yield
    finally:
        with _lock:  # A controller's methods may have imported more from its folder.
            homes, files = tuple(os.path.join(home, "") for home in _study.get()), users_files()
            _loaded.update(key for key in files.keys() - before if files[key].startswith(homes))
        _study.reset(token)


@contextlib.contextmanager
def afresh(folder: Path, first: bool = True) -> Iterator[None]:
    """One load from a folder. With ``first``, its modules go before the user's other ones."""
    global _last_load_ns
    with _lock:
        home, since, _last_load_ns = os.path.realpath(folder), _last_load_ns, time.time_ns()
        kept, files = _study.get({}).setdefault(home, {}), users_files()
        # A module without a file, such as one of an FMU that has been freed, has not been edited.
        gone = {key for key in files if not os.path.exists(files[key])}
        edited = {key for key in files.keys() - gone if _is_stale(key, files[key], home, since)}
        stale = gone | _with_dependants(edited, files)
        held = _held_by_program(_loaded & files.keys()) if _loaded else set()
        stale |= {key for key in _loaded if not (held and held & _with_dependants({key}, files))}
        _drop([key for key in files if any(f"{key}.".startswith(f"{top}.") for top in stale)])
        _loaded.clear()
        _add_to_path(home, first)
        before, writes_none = set(sys.modules), sys.dont_write_bytecode
        for key, module in sorted(kept.items()):
            parent, _, last = key.rpartition(".")
            if sys.modules.setdefault(key, module) is module and parent in sys.modules:
                vars(sys.modules[parent]).setdefault(last, module)
        sys.dont_write_bytecode = True  # a .pyc file hides an edit of the same size in one second
        try:
            yield
        finally:
            sys.dont_write_bytecode = writes_none
            for key in users_files().keys() - before:
                _loaded.add(key)
                _met.add(sys.modules[key])
                checksum(kept.setdefault(key, sys.modules[key]))


def users_files() -> dict[str, str]:
    """The source of each of the user's imported modules; of a bare package, its folder."""
    files, main = {}, sys.modules.get("__main__")
    for name, module in list(sys.modules.items()):
        unpacked = name.startswith("hydrobess_fmus_")  # the copy of our code in each FMU
        if type(module) is ModuleType and module is not main and not unpacked:
            file = vars(module).get("__file__")
            place = str(file or next(iter(vars(module).get("__path__") or ()), ""))
            if not in_library(place) and os.path.isabs(place) and (not file or place[-3:] == ".py"):
                files[name] = place
    return files


def study_modules() -> list[ModuleType]:
    """The user's modules that the loads of this study have imported."""
    return [module for kept in _study.get({}).values() for module in kept.values()]


def checksum(module: ModuleType) -> str | None:
    """SHA-256 of the module's file, as it was when the module was first met."""
    if module not in _checksums and os.path.isfile(file := vars(module).get("__file__") or ""):
        _checksums[module] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return _checksums.get(module)


def _is_stale(name: str, file: str, home: str, since_ns: int) -> bool:
    """Whether a module has been edited, or comes from another controller's folder."""
    top = name.partition(".")[0]
    theirs = tuple(os.path.join(other, top) for other in _added - {home})
    if file.startswith(theirs):
        return True
    status, module = os.stat(file), sys.modules[name]
    if module not in _met:  # It was imported since then. Its .pyc file, if any, tells when.
        _met.add(module)
        with contextlib.suppress(OSError):
            since_ns = max(since_ns, os.stat(vars(module).get("__cached__") or "").st_mtime_ns)
    return os.path.isfile(file) and max(status.st_mtime_ns, status.st_ctime_ns) > since_ns


def _with_dependants(names: set[str], files: dict[str, str]) -> set[str]:
    """These modules, and all whose imports name one of them, also through others."""
    found, sources = names, {key: Path(file) for key, file in files.items() if os.path.isfile(file)}
    while found:
        # Only a module within a package can follow a dot.
        words = "|".join(
            r"(?<!\.)" * ("." not in key) + re.escape(key.rpartition(".")[2]) for key in found
        )
        naming = re.compile(rf"(\bimport\s*\([^)]*|\b(from|import)\b.*)\b({words})\b".encode())
        found = {key for key in sources.keys() - names if naming.search(sources[key].read_bytes())}
        names = names | found
    return names


def _held_by_program(names: set[str]) -> set[str]:
    """Those of these modules that the calling code uses: it has a name for their package or for a
    class, function, list or dict of theirs, or one of its functions imports them.
    """
    values, frame = [], inspect.currentframe()
    while frame:
        if not in_library(frame.f_code.co_filename):
            values += [*frame.f_globals.values(), *frame.f_locals.values()]
        frame = frame.f_back
    used = {item.__name__ for item in values if type(item) is ModuleType}
    used |= {str(item.__module__) for item in values if isinstance(item, type | FunctionType)}
    for code in {item.__code__ for item in values if type(item) is FunctionType}:
        used |= {step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"}
    tables = {id(item) for item in values if type(item) in (list, dict)} - {id(vars(builtins))}
    used |= {key for key in names if tables & set(map(id, vars(sys.modules[key]).values()))}
    tops = {key.partition(".")[0] for key in used}
    return {key for key in names if key.partition(".")[0] in tops}


def _drop(names: list[str]) -> None:
    for name in sorted(names):
        module, (parent, _, last) = sys.modules[name], name.rpartition(".")
        if getattr(module.__spec__, "_initializing", False):
            continue  # its import is still running
        del sys.modules[name]
        if (held := getattr(sys.modules.get(parent), "__dict__", {})).get(last) is module:
            del held[last]  # "from package import module" looks there first
        with contextlib.suppress(OSError):
            os.remove(vars(module).get("__cached__") or "")


def _add_to_path(home: str, first: bool) -> None:
    others = [place for place in sys.path if place in _added and place != home]
    path = [place for place in sys.path if place not in _added]
    if home not in map(os.path.realpath, path):
        own = [*Path(home).glob("*.py"), *Path(home).glob("*/__init__.py")] if first else []
        rivals = (
            index
            for index, place in enumerate(path)
            if not in_library(os.path.join(place, ""))
            and any(os.path.isfile(Path(place, file.relative_to(home))) for file in own)
        )
        path.insert(next(rivals, len(path)), home)
        _added.add(home)
    sys.path[:] = path + others
    importlib.invalidate_caches()
