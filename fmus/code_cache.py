"""Keeps compiled machine code between runs. A damaged file is compiled again."""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, serialize

from .origin import PACKAGES, is_ours

# Each version of the sources has up to four folders, one for each package.
KEPT_FOLDERS = 24


def cache_folder() -> Path:
    """A folder that hydrobess may write to, wherever it is installed."""
    wanted = os.environ.get("HYDROBESS_CACHE_DIR") or platformdirs.user_cache_dir("hydrobess")
    user = os.getuid() if hasattr(os, "getuid") else "user"
    for folder in (Path(wanted), Path(tempfile.gettempdir()) / f"hydrobess-{user}"):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if folder == Path(wanted) or user in ("user", folder.stat().st_uid):
            return folder
    return Path(tempfile.mkdtemp(prefix="hydrobess-"))


@functools.cache
def source_hash(up_to: str = PACKAGES[-1]) -> str:
    """A fingerprint of the source code of a package and of those below it."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for package in PACKAGES[: PACKAGES.index(up_to) + 1]:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def is_our_type(kind: Any) -> bool:
    """Whether our sources and its name say all about a Numba type. A user's tuple may change."""
    types: Any = numba.types
    if isinstance(kind, types.BaseNamedTuple) and not is_ours(kind.instance_class):
        return False
    if isinstance(kind, types.BaseTuple | tuple):
        return all(map(is_our_type, kind))
    if isinstance(kind, types.CPointer):
        return is_our_type(kind.dtype)
    plain = types.Number, types.Boolean, types.Array, types.Record, types.NoneType, types.Omitted
    return isinstance(kind, plain)


@functools.cache
def _code_folder(cache: Path, sources: str) -> Path:
    """The folder for these sources. It is marked as used, and those longest unused are deleted."""
    folder = cache / f"numba-{sources}"
    with contextlib.suppress(OSError):  # another process may be tidying too
        folder.mkdir(exist_ok=True)
        os.utime(folder)
        folders = sorted(cache.glob("numba-" + "[0-9a-f]" * 16), key=os.path.getmtime)
        for old in folders[:-KEPT_FOLDERS]:
            shutil.rmtree(old, ignore_errors=True)
    return folder


class CodeCache(caching.FunctionCache):
    """Numba's cache for one function of hydrobess, in files of our own.

    Numba's files would notice a change in the function's own module only, and have no checksum.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        sources = source_hash(function.__module__.partition(".")[0])
        config: Any = numba.config
        folder, theirs = _code_folder(cache_folder(), sources), config.CACHE_DIR
        config.CACHE_DIR = str(folder)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = theirs
        stamp = self._impl.locator.get_source_stamp()
        facts = (stamp, numba.__version__, sys.version, config.BOUNDSCHECK)
        self._cache_file = _Files(folder, self._impl.filename_base, repr(facts))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return super().load_overload(sig, target_context) if _is_kept(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        if _is_kept(sig):
            super().save_overload(sig, data)


def _is_kept(signature: Any) -> bool:
    return is_our_type(tuple(getattr(signature, "args", signature)))


class _Files:
    """One file for each signature, so that processes which compile at once share no index."""

    def __init__(self, folder: Path, name: str, facts: str) -> None:
        self.folder, self.name, self.facts = folder, name, facts

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, data = content[:32], content[32:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == checksum else None

    def save(self, key: object, code: Any) -> None:
        data, path = serialize.dumps(code), self._path(key)
        draft = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):  # on a full disk, the next run compiles again
            try:
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(f"{self.facts}{key!r}".encode()).hexdigest()[:24]
        return self.folder / f"{self.name}.{digest}.nbc"
