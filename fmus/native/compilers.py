"""Compiles an FMU's sources: with Zig for any platform, or with the system's compiler for this."""

import functools
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from importlib import metadata, resources
from pathlib import Path

from ..code_cache import cache_folder
from ..errors import InputError, SimulationError, writing_to
from .platforms import PLATFORMS, Platform, this_platform

INSTALL = 'Install the extra "native", or run: pip install ziglang'
# Without fused multiply-add, the results are Python's on every processor.
_FLAGS = (
    "-std=c99",
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fvisibility=hidden",
    "-DDISABLE_PREFIX",
)
# The oldest systems on which the binaries load.
_ZIG_SYSTEMS = {"linux": "linux-gnu.2.17", "windows": "windows-gnu", "darwin": "macos.11.0"}


def buildable_platforms() -> tuple[Platform, ...]:
    """The platforms for which there is a compiler here."""
    if _has_zig():
        return PLATFORMS
    here = this_platform()
    return (here,) if here and _system_compiler() else ()


def compiler_name() -> str:
    """The compiler in use, in words."""
    return f"ziglang {metadata.version('ziglang')}" if _has_zig() else " ".join(_system_compiler())


def require_compiler(platforms: tuple[Platform, ...]) -> None:
    """Raise an InputError unless all of these can be built here."""
    if not buildable_platforms():
        raise InputError(f"Native FMUs need a C compiler, and there is none. {INSTALL}")
    if missing := [str(item) for item in platforms if item not in buildable_platforms()]:
        raise InputError(f"The system's compiler cannot build for {', '.join(missing)}. {INSTALL}")


@functools.cache
def compiler_problem() -> str | None:
    """Why nothing can be compiled for this machine, or None. On macOS, ``cc`` may be a stub."""
    here = this_platform()
    if here is None or here not in buildable_platforms():
        return "there is no C compiler for native FMUs"
    try:
        shared_library("probe", {"probe.c": b"#include <math.h>\nint probe;\n"}, here)
    except SimulationError as error:
        return str(error).rstrip(".")
    return None


def shared_library(name: str, sources: Mapping[str, bytes], platform: Platform) -> bytes:
    """Compile ``name.c``. The result depends on no path, user or time."""
    headers = Path(str(metadata.distribution("fmpy").locate_file("fmpy/c-code")))
    files = {path.name: path.read_bytes() for path in headers.glob("fmi[23]*.h")} | dict(sources)
    source, library = f"{name}.c", name + platform.suffix
    if not _has_zig():
        libraries = ["-lm", "-ldl"] if platform.system == "linux" else []
        commands = [
            [*_system_compiler(), *_FLAGS, *_link_flags(platform, library), source, *libraries]
        ]
    elif platform.system == "windows":
        support = resources.files(__package__) / "windows"
        files |= {item.name: item.read_bytes() for item in support.iterdir()}
        commands = _windows_commands(name, platform)
    else:
        commands = [[*zig_cc(platform), *_FLAGS, *_link_flags(platform, library), "-s", source]]
    with writing_to(), tempfile.TemporaryDirectory(prefix="hydrobess-") as folder:
        for file, content in files.items():
            Path(folder, file).write_bytes(content)
        for command in commands:
            run_compiler(command, folder, f"{name} for {platform}")
        return Path(folder, library).read_bytes()


def zig_cc(platform: Platform) -> list[str]:
    """The command that compiles C for a platform."""
    return _zig("cc", "-target", f"{platform.processor}-{_ZIG_SYSTEMS[platform.system]}", "-g0")


def _link_flags(platform: Platform, library: str) -> list[str]:
    own = {
        "darwin": [f"-Wl,-install_name,@rpath/{library}"],
        "windows": ["-static", "-Wl,--no-insert-timestamp"],
    }
    return ["-shared", "-fPIC", *own.get(platform.system, []), "-o", library]


def _windows_commands(name: str, platform: Platform) -> list[list[str]]:
    """Link straight to the system's libraries. Zig would first spend minutes on MinGW's."""
    machine = "i386:x86-64" if platform.processor == "x86_64" else "arm64"
    objects, imports = (name, "support"), ("ucrtbase", "ntdll", "kernel32")
    flags = (*_FLAGS, "-fno-stack-protector", "-c")
    link = ["/dll", "/noentry", "/nodefaultlib", "/lldmingw", "/noimplib", "/timestamp:0"]
    link += ["/alternatename:___chkstk_ms=__chkstk", f"/out:{name}.dll"]
    return [
        *([*zig_cc(platform), *flags, f"{item}.c", "-o", f"{item}.obj"] for item in objects),
        *(_zig("dlltool", "-m", machine, "-d", f"{x}.def", "-l", f"{x}.lib") for x in imports),
        _zig("lld-link", *link, *(f"{x}.obj" for x in objects), *(f"{x}.lib" for x in imports)),
    ]


def run_compiler(command: list[str], folder: str | Path, product: str) -> None:
    """Run one command in the folder. ``product`` names what it makes, for the error."""
    # Zig keeps its runtime libraries in the first, and this build's objects in the second.
    caches = {
        "ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"),
        "ZIG_LOCAL_CACHE_DIR": str(folder),
    }
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=caches | dict(os.environ),
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise SimulationError(f"{command[0]} cannot be run: {error.strerror}. {INSTALL}") from None
    if done.returncode:
        lines = (done.stderr + done.stdout).strip().splitlines() or [f"exit code {done.returncode}"]
        said = next((line for line in lines if "error" in line.lower()), lines[0])
        if any(words in line for line in lines for words in ("NoSpaceLeft", "No space left")):
            said = (
                f"the disk of {tempfile.gettempdir()} or of {cache_folder()} is full. Free some"
                " space there, or set TMPDIR and HYDROBESS_CACHE_DIR to other folders."
            )
        raise SimulationError(f"{compiler_name()} could not compile {product}: {said.strip()}")


def _has_zig() -> bool:
    return importlib.util.find_spec("ziglang") is not None


def _zig(*arguments: str) -> list[str]:
    package = importlib.util.find_spec("ziglang")
    return [str(Path(getattr(package, "origin", "")).with_name("zig")), *arguments]


def _system_compiler() -> list[str]:
    """``CC``, or else the first of the usual names that is installed."""
    chosen = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32")
    commands = [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in commands if shutil.which(command[0])), [])
