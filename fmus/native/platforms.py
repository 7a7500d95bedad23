"""The platforms of native FMUs, under the names of FMI 3.0, and where their binaries belong."""

import platform
import re
import struct
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..errors import InputError

_SYSTEMS = {"linux": "linux", "windows": "win(dows)?", "darwin": "darwin|mac(os)?"}
_PROCESSORS = {"x86_64": "x86[-_]64|amd64|x64", "aarch64": "aarch64|arm(64)?"}
_SUFFIXES = {"linux": ".so", "windows": ".dll", "darwin": ".dylib"}
_FMI2_FOLDERS = {"linux": "linux64", "windows": "win64", "darwin": "darwin64"}


class Platform(NamedTuple):
    """A processor with an operating system."""

    processor: str
    system: str

    def __str__(self) -> str:
        return f"{self.processor}-{self.system}"

    @property
    def suffix(self) -> str:
        """The ending of a shared library."""
        return _SUFFIXES[self.system]


PLATFORMS = tuple(Platform(processor, system) for system in _SYSTEMS for processor in _PROCESSORS)


def this_platform() -> Platform | None:
    """This machine, or None if it is none of the ``PLATFORMS``."""
    found = _spelled(f"{platform.machine()}-{platform.system()}".lower())
    return found[0] if len(found) == 1 and sys.maxsize > 2**32 else None


def named_platforms(names: Iterable[str]) -> tuple[Platform, ...]:
    """The platforms that a user has named, each once and in a fixed order."""
    wanted: set[Platform | None] = set()
    for name in names:
        word = name.strip().lower()
        found = {"all": PLATFORMS, "here": (this_platform(),)}.get(word) or _spelled(word)
        if not any(found):
            known = ", ".join(map(str, PLATFORMS))
            raise InputError(f"There is no binary for the platform {name!r}. Choose from: {known}.")
        wanted.update(found)
    return tuple(item for item in PLATFORMS if item in wanted)


def binary_files(name: str, fmi: int, libraries: Mapping[Platform, bytes]) -> dict[str, bytes]:
    """The libraries under their paths in an FMU.

    FMI 2.0 has one folder for each system. On macOS one file there holds both processors' code.
    Elsewhere an ARM library gets it only if there is none for x86-64. An ARM library also stands
    under its name in FMI 3.0, where some hosts look.
    """
    files: dict[str, bytes] = {}
    for item, library in libraries.items():
        same = {other: code for other, code in libraries.items() if other.system == item.system}
        folders = {str(item): library} if fmi == 3 or item.processor == "aarch64" else {}
        if fmi == 2 and item.system == "darwin" and len(same) > 1:
            folders[_FMI2_FOLDERS[item.system]] = _universal(list(same.values()))
        elif fmi == 2 and (item.processor == "x86_64" or len(same) == 1):
            folders[_FMI2_FOLDERS[item.system]] = library
        files |= {f"binaries/{key}/{name}{item.suffix}": code for key, code in folders.items()}
    return files


def _spelled(word: str) -> list[Platform]:
    """The platforms of a name such as ``linux-arm64``, ``win64`` or ``macos``."""
    found = []
    for item in PLATFORMS:
        system, processor = f"({_SYSTEMS[item.system]})", f"({_PROCESSORS[item.processor]})"
        alone = "(64)?" if item.processor == "x86_64" or item.system == "darwin" else ""
        if re.fullmatch(f"{processor}[-_]{system}|{system}([-_]{processor}|{alone})", word):
            found.append(item)
    return found


def _universal(libraries: list[bytes]) -> bytes:
    """A Mach-O file for several processors: a table, then each library on a page of its own."""
    page_bits = 14
    head, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**page_bits)
        processor = struct.unpack_from("<II", library, 4)
        head += struct.pack(">5I", *processor, 2**page_bits + len(body), len(library), page_bits)
        body += library
    return head.ljust(2**page_bits, b"\0") + body
