"""Imports the user's own modules, and imports them again when their files have changed.

A module is out of date when its source, a file that it read while it was imported, or a module
that it imports has changed. Any other stays as it is in memory, and so do all installed ones.
"""

import ast
import contextlib
import dataclasses
import functools
import hashlib
import importlib
import importlib.util
import itertools
import os
import pickle
import struct
import sys
import sysconfig
import threading
import weakref
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, NamedTuple

from .errors import SimulationError

# Lowest layer first.
PACKAGES = ("fmus", "mpc_controller", "cosim", "hydrobess")
_LIBRARIES = tuple(
    os.path.join(form(folder), "")
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
        *(str(Path(__file__).parents[1] / package) for package in PACKAGES),
    )
    for form in (os.path.abspath, os.path.realpath)
)
_LARGEST_HASHED = 2**25
_CACHES = (".pyc", ".nbc", ".nbi")  # Python's and Numba's
_FILE_MODULE = "hydrobess_user_"
_clock = itertools.count()


@dataclasses.dataclass
class _Record:
    """What one import of a module rested on."""

    stamps: dict[str, str | None]  # of its source and of the files that it read
    imports: set[str]
    time: int = dataclasses.field(default_factory=lambda: next(_clock))


_records: weakref.WeakKeyDictionary[ModuleType, _Record] = weakref.WeakKeyDictionary()
_executed: dict[str, tuple[str | None, int]] = {}  # each source's stamp and time when it last ran
_outdated: dict[str, int] = {}  # when each source was last found out of date
_dropped: dict[tuple[str, str], ModuleType] = {}  # by name and file, until imported again
_hidden: dict[tuple[str, str], ModuleType] = {}  # while another folder's module has the name
_folder = ""  # that of the latest controller
_appended: set[str] = set()  # the controllers' folders that sys.path lacked
_used: dict[str, set[str]] = {"": set()}  # the modules that each folder's controllers import
_homes: weakref.WeakKeyDictionary[type, str] = weakref.WeakKeyDictionary()  # of unpickled classes
_lock, _thread = threading.RLock(), threading.local()


def is_ours(item: Any) -> bool:
    """Whether a function or a class is part of hydrobess."""
    return str(item.__module__).partition(".")[0] in PACKAGES


def is_installed(module: ModuleType) -> bool:
    """Whether a module belongs to Python, to an installed package or to hydrobess."""
    own = module.__name__.partition(".")[0] in PACKAGES
    return own or in_library(str(vars(module).get("__file__")))


def in_library(file: str) -> bool:
    """As ``is_installed``, for a file."""
    return file.startswith(_LIBRARIES) or "site-packages" in file or "dist-packages" in file


def stamp(file: str) -> str | None:
    """The file's SHA-256, or for a large one its size and time. None if it cannot be read."""
    try:
        status = os.stat(file)
        if status.st_size > _LARGEST_HASHED:
            return f"{status.st_size} {status.st_mtime_ns}"
        with _unwatched():  # a pipe or a device has no size, and is not read
            return hashlib.sha256(Path(file).read_bytes() if status.st_size else b"").hexdigest()
    except (OSError, ValueError):
        return None


def checksum(module: ModuleType) -> str | None:
    """The stamp of the source that the module was imported from."""
    return next(iter(_record(module).stamps.values()))


def load_module(name: str) -> ModuleType:
    """A module that is installed, or else lies in the working folder."""
    top = name.partition(".")[0]
    if top in PACKAGES:
        return importlib.import_module(name)
    with _lock:
        places = [*(place for place in sys.path if place not in _appended), os.getcwd()]
        folder = next((place for place in places if _file_in(place, name)), os.getcwd())
        if not in_library(os.path.join(folder, "")):
            _enter(folder, [name])
        return importlib.import_module(name)


def load_file(path: Path) -> ModuleType:
    """A file as a module, which can import the modules beside it."""
    file = os.path.realpath(path)
    name = _FILE_MODULE + hashlib.sha256(os.fsencode(file) + path.read_bytes()).hexdigest()[:12]
    with _lock:
        _enter(os.path.dirname(file), [name, *_named_imports(file, None)])
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path.absolute())
            try:
                _execute(module, file)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


class Needs(NamedTuple):
    """What a module's code needs in another process, where the code itself arrives in a pickle."""

    folder: str
    names: list[str]
    stamps: dict[str, str | None]  # of the modules that it imports, and of what these have read


def needs_of(module: ModuleType) -> Needs:
    """The module's folder and imports, as they are now."""
    if not (file := _source(module)):
        return Needs(os.getcwd(), [], {})
    name, depth = module.__name__, module.__name__.count(".") + hasattr(module, "__path__")
    others = {other: source for other, source in _reached([name]).items() if other != name}
    stamps = {path: stamp(path) for item in others.items() for path in _read_by(*item)}
    return Needs(str(Path(file).parents[depth]), [name, *others], stamps)


def unpickled(content: bytes, needs: Needs) -> type:
    """A class with today's modules. Those files of the sender that exist here must be alike."""
    for file, value in needs.stamps.items():
        if stamp(file) not in (value, None):
            raise SimulationError(
                f"{file} was changed during the study, or a worker has another version of it."
                " Run the study again."
            )
    with _lock:
        _enter(needs.folder, needs.names)
        kind = pickle.loads(content)
        _homes[kind] = _folder
        return kind


def put_first(controller: str | type) -> None:
    """Let an unpickled class import from its own folder again, after another has had its turn."""
    global _folder
    with _lock:
        if isinstance(controller, type) and _homes.get(controller, _folder) != _folder:
            _folder = _homes[controller]
            _swap_namesakes()


def inputs_of(module: ModuleType) -> list[tuple[str | None, ...]]:
    """Stamps of all files that can be seen to matter to a module, as imported and as they are.

    A method may open a file at any time, so every text in the sources counts that names one.
    """
    found: set[tuple[str, str | None]] = set()
    for name, file in _reached([module.__name__]).items():
        read = _read_by(name, file)
        found |= {*read.items(), *((path, stamp(path)) for path in read)}
        for node in _nodes(file):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                paths = (os.path.join(place, node.value) for place in (os.path.dirname(file), "."))
                found |= {(os.path.realpath(p), stamp(p)) for p in paths if os.path.isfile(p)}
    return sorted(((os.path.basename(path), value) for path, value in found), key=str)


def _read_by(name: str, file: str) -> dict[str, str | None]:
    return _record(sys.modules[name]).stamps if name in sys.modules else {file: stamp(file)}


def _enter(folder: str, names: list[str]) -> None:
    """Put a folder's modules first. Of the names and their imports, drop those out of date."""
    global _folder
    before, folder = _folder, os.path.realpath(folder)
    importlib.invalidate_caches()
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
    if folder not in sys.path:
        sys.path.append(folder)
        _appended.add(folder)
    used = _used.setdefault(folder, set())
    _folder = folder
    new = _reached(names, in_memory=False).keys() - used
    used |= new
    if new or folder != before:
        _swap_namesakes()
    files = _reached([*names, *used])
    modules = {name: sys.modules[name] for name in files if name in sys.modules}
    while stale := [name for name, module in modules.items() if _is_stale(module, files)]:
        for name in stale:
            del modules[name]
            _dropped[name, files[name]], _outdated[files[name]] = _remove(name), next(_clock)


def _is_stale(module: ModuleType, files: dict[str, str]) -> bool:
    if module.__name__ == "__main__" or getattr(module.__spec__, "_initializing", False):
        return False  # it is still running
    record = _record(module)
    return any(
        _outdated.get(files[name], -1) > record.time for name in _imports(module) & files.keys()
    ) or any(stamp(file) != value for file, value in record.stamps.items())


def _yields(name: str, file: str) -> bool:
    """Whether a file must leave its module's name to the one in the latest controller's folder."""
    if _folder not in sys.path or _file_in(_folder, name) in (None, file):
        return False
    users = [folder for folder, used in _used.items() if name in used]
    taken = any(file == _file_in(folder, name) for folder in users)
    return _folder in users or taken or _is_appended(name, file)


def _is_appended(name: str, file: str) -> bool:
    return any(file == _file_in(folder, name) for folder in _appended)


def _swap_namesakes() -> None:
    """Two folders may each have a ``helper``. That of the latest controller gets the name."""
    for name, module in list(sys.modules.items()):
        if name != "__main__" and (file := _source(module)):
            displaced = _is_appended(name, file) and _find(name) not in (None, file)
            if displaced or _yields(name, file):
                _hidden[name, file] = _remove(name)
    for name, file in sorted(_hidden):
        if name not in sys.modules and _find(name) == file:
            sys.modules[name] = _hidden.pop((name, file))
            _attach(name)


def _remove(name: str) -> ModuleType:
    module, (parent, _, last) = sys.modules.pop(name), name.rpartition(".")
    names = getattr(sys.modules.get(parent), "__dict__", {})
    if names.get(last) is module:  # "from package import module" looks there first
        del names[last]
    return module


def _attach(name: str) -> None:
    parent, _, last = name.rpartition(".")
    if parent in sys.modules:
        vars(sys.modules[parent]).setdefault(last, sys.modules[name])


def _source(module: Any) -> str | None:
    """The Python file of a module, if it is the user's own."""
    if not issubclass(type(module), ModuleType):
        return None
    file = str(object.__getattribute__(module, "__dict__").get("__file__"))  # wakes no lazy module
    return os.path.realpath(file) if file.endswith(".py") and not in_library(file) else None


def _file_in(folder: str, name: str) -> str | None:
    stem = os.path.join(folder, *name.split("."))
    files = (os.path.join(stem, "__init__.py"), f"{stem}.py")
    return next((os.path.realpath(file) for file in files if os.path.isfile(file)), None)


def _find(name: str) -> str | None:
    """The user's file that the latest controller would get by importing this name."""
    file = next(filter(None, (_file_in(place, name) for place in sys.path)), None)
    if file is None or in_library(file):
        return None
    return _file_in(_folder, name) or file


def _reached(names: list[str], in_memory: bool = True) -> dict[str, str]:
    """The files of the user's modules among these, and among all that they may import."""
    files, seen, waiting = {}, set(), list(names)
    while waiting:
        if (name := waiting.pop()) in seen or not name:
            continue
        seen.add(name)
        parent, module = name.rpartition(".")[0], sys.modules.get(name) if in_memory else None
        waiting.append(parent)
        top = sys.modules.get(name.partition(".")[0])
        if isinstance(top, ModuleType) and is_installed(top):
            continue
        if file := _source(module) if module else _find(name):
            files[name] = file
            package = name if file.endswith("__init__.py") else parent
            waiting += _imports(module) if module else _named_imports(file, package)
    return files


def _imports(module: ModuleType) -> set[str]:
    held = (item for item in list(vars(module).values()) if type(item) is ModuleType)
    others = {item.__name__ for item in held if not item.__name__.startswith(f"{module.__name__}.")}
    return _record(module).imports | others


def _named_imports(file: str, package: str | None) -> set[str]:
    """What the import statements name, also those within functions. Not each is a module."""
    names: set[str] = set()
    for node in _nodes(file):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return names


def _nodes(file: str) -> list[ast.AST]:
    try:
        with _unwatched():
            return _parsed(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError):  # the import will say so
        return []


@functools.lru_cache(256)
def _parsed(source: bytes) -> list[ast.AST]:
    kinds = ast.Import, ast.ImportFrom, ast.Constant
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def _record(module: ModuleType) -> _Record:
    """A module that the user's program imported gets its record when it is first met."""
    if module not in _records:
        file = os.path.realpath(str(vars(module).get("__file__")))
        seen = _executed.get(file)
        value, time = seen or (None if _edited_since_import(module) else stamp(file), -1)
        _records[module] = _Record({file: value}, _named_imports(file, module.__package__), time)
    return _records[module]


def _edited_since_import(module: ModuleType) -> bool:
    """Python noted the source's time and size in the .pyc file, if it could write one."""
    spec = module.__spec__
    if spec and spec.cached and spec.origin and type(spec.loader) is SourceFileLoader:
        with contextlib.suppress(OSError, struct.error):
            flags, *noted = struct.unpack_from("<3I", Path(spec.cached).read_bytes(), 4)
            status, written = os.stat(spec.origin), os.access(spec.cached, os.W_OK)
            same = noted == [int(status.st_mtime), status.st_size]
            return written and not (
                flags or same or sys.dont_write_bytecode or is_installed(module)
            )
    return False


def _execute(module: ModuleType, file: str) -> None:
    """Run the source itself. A .pyc file hides an edit of the same size within one second."""
    with _unwatched():
        source = Path(file).read_bytes()
    if module in _records:
        _outdated[file] = next(_clock)
    stamps: dict[str, str | None] = {file: hashlib.sha256(source).hexdigest()}
    record = _records[module] = _Record(stamps, _named_imports(file, module.__package__))
    try:
        exec(compile(source, str(module.__file__), "exec", dont_inherit=True), vars(module))
    except BaseException:
        stamps[file] = None
        raise
    record.time = next(_clock)


class _Loader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        """A dropped module is emptied and used again, since the user's program may hold it."""
        module = _dropped.get((spec.name, os.path.realpath(self.path)))
        if module is not None:
            vars(module).clear()
            vars(module).update(vars(ModuleType(spec.name)))
            _records.pop(module, None)
        return module

    def exec_module(self, module: ModuleType) -> None:
        file = os.path.realpath(self.path)
        for name in list(sys.modules):
            if name.rpartition(".")[0] == self.name:
                _attach(name)
        _execute(module, file)
        _dropped.pop((self.name, file), None)


class _Finder:
    """Finds the user's modules, first in the latest controller's folder, and notes who asked."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if not spec or type(spec.loader) is not SourceFileLoader or in_library(str(spec.origin)):
            return spec
        _note_import(name)
        file = str(spec.origin)
        if _yields(name, os.path.realpath(file)):
            file = str(_file_in(_folder, name))
        return importlib.util.spec_from_file_location(name, file, loader=_Loader(name, file))


def _note_import(name: str) -> None:
    """An import whose name is computed shows in no statement."""
    used = _used[_folder]
    for frame in _frames():
        if frame.f_code.co_filename.startswith("<frozen") or in_library(frame.f_code.co_filename):
            continue
        importer = str(frame.f_globals.get("__name__"))
        if importer in used or importer.startswith(_FILE_MODULE):
            used.add(name)
        if _source(sys.modules.get(importer)):
            _record(sys.modules[importer]).imports.add(name)
        return


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        yield frame
        frame = frame.f_back


@contextlib.contextmanager
def _unwatched() -> Iterator[None]:
    before, _thread.unwatched = getattr(_thread, "unwatched", False), True
    try:
        yield
    finally:
        _thread.unwatched = before


def _watch(event: str, arguments: tuple[Any, ...]) -> None:
    """Python reports each file that is opened and each source that runs. This only takes notes."""
    if event in ("open", "exec"):
        with contextlib.suppress(Exception):  # an error here would fail the caller's open()
            if event == "exec":
                _note_source(arguments[0].co_filename)
            elif not getattr(_thread, "unwatched", False):
                _note_reading(*arguments)


def _note_source(file: str) -> None:
    if file.endswith(".py") and not in_library(file):
        _executed[os.path.realpath(file)] = stamp(file), next(_clock)


def _note_reading(path: Any, _: Any, flags: int) -> None:
    file = os.fsdecode(path)
    if flags & (os.O_WRONLY | os.O_CREAT) or in_library(file) or file.endswith(_CACHES):
        return
    frame = next(frame for frame in _frames() if frame.f_code.co_name == "<module>")
    module = sys.modules[frame.f_globals["__name__"]]
    if module.__name__ != "__main__" and _source(module) and not os.path.isdir(file):
        with _unwatched():
            _record(module).stamps.setdefault(os.path.realpath(file), stamp(file))


for _module in filter(_source, list(sys.modules.values())):
    if not _edited_since_import(_module):
        _note_source(str(_module.__file__))
sys.addaudithook(_watch)
