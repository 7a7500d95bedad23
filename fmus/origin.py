"""Tells apart the code of hydrobess, installed code and the user's own."""

import os
import sysconfig
import time
from pathlib import Path
from types import ModuleType
from typing import Any

IMPORTED_NS = time.time_ns()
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
