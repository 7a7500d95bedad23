"""Compiles the kernels with Numba, and keeps the machine code between runs."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.extending import register_jitable

from fmus.kernel import KERNELS, Function

_PACKAGES = ("fmus", "mpc_controller", "cosim")
# No reference counting, which would cost more than the equations; no test for zero divisors.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_registered: set[Callable[..., Any]] = set()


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
def source_hash(kernels_only: bool = False) -> str:
    """A fingerprint of the source code, or of the part that ends up in compiled code."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            text = path.read_bytes()
            marks = (b"@kernel", b"@compiled", b"@subroutine", b"# Compiled code reads")
            if not kernels_only or any(mark in text for mark in marks):
                digest.update(text)
    return digest.hexdigest()[:16]


def subroutine(function: Function) -> Function:
    """A kernel that is large or rarely needed, so it is called rather than inlined."""
    register_jitable(**_OPTIONS)(function)
    return function


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It may call any kernel imported before it."""
    for item in KERNELS:
        if item not in _registered:
            register_jitable(forceinline=True, **_OPTIONS)(item)
            _registered.add(item)
    # Numba notices a change in this function's file only, so the folder's name covers the rest.
    config: Any = numba.config
    theirs = config.CACHE_DIR
    checked = "-checked" if config.BOUNDSCHECK else ""  # Numba's own key leaves this out
    config.CACHE_DIR = str(cache_folder() / f"numba-{source_hash(kernels_only=True)}{checked}")
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = theirs


def bind(function: Any, *fixed: Any) -> Callable[..., Any]:
    """A compiled function with its first arguments fixed.

    Numba would inspect the nested tuples at every call, which takes longer than the call.
    The remaining arguments must keep the types that they have in the first call.
    """
    entry = None

    def call(*rest: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = function.compile(tuple(numba.typeof(item) for item in (*fixed, *rest)))
        return entry(*fixed, *rest)

    return call
