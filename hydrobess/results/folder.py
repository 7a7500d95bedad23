"""Writes a result folder so that a failure leaves the earlier result as it was.

The folder's index, a JSON file, lists the result's files. Only those are ever replaced.
"""

import contextlib
import json
import logging
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from cosim.scenario.nesting import parse_json
from fmus.errors import InputError, writing_to

FORMAT_VERSION = 1
SUMMARY, SIZING = "summary.json", "sizing.json"
SCENARIO, REPORT, RECOMMENDED = "scenario.toml", "report.html", "recommended.toml"


def safe_name(text: str) -> str:
    """A text as a file name that every system accepts."""
    return re.sub(r"[^\w.-]+", "_", text).strip("._")[-80:] or "study"


def default_folder(name: str, command: str = "") -> Path:
    """Where a command writes its result for the scenario of this name, without ``--out``."""
    return Path("results", safe_name(name) + (f"-{command}" if command else ""))


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that cannot be made or written to."""
    folder = Path(folder)
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        what = "it" if existing == folder else existing
        raise InputError(f"Cannot write to {folder}: {what} is a file. Choose another --out.")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None


def check_folder(folder: str | os.PathLike[str], index: str) -> list[str]:
    """Refuse a folder that cannot take a result. Returns the files of the earlier one in it."""
    check_writable(folder)
    earlier = _earlier_files(Path(folder, index))
    for name in (index, SCENARIO, REPORT):
        if Path(folder, name).exists() and name not in earlier:
            raise InputError(
                f"{Path(folder, name)} is not part of an earlier result of this command, and would"
                " be overwritten. Choose another --out, or move the file."
            )
    return earlier


def index_content(index: Path) -> Any:
    """What a result's JSON file holds. A damaged one raises a ValueError."""
    return parse_json(index.read_text(encoding="utf-8-sig"), index.name)


@contextlib.contextmanager
def staged(folder: str | os.PathLike[str], index: str, content: dict[str, Any]) -> Iterator[Path]:
    """Give an empty folder to write into; then put its files and the index in place together."""
    with writing_to(folder), _replacing(Path(folder), check_folder(folder, index)) as new:
        yield new
        text = json.dumps(content | {"files": _files_in(new)}, indent=2, allow_nan=False)
        (new / index).write_text(text + "\n", encoding="utf-8")


def write_files(folder: str | os.PathLike[str], contents: Mapping[str, bytes]) -> None:
    """Write files that have no index, in place of those of the same names: all or none."""
    check_writable(folder)
    with writing_to(folder), _replacing(Path(folder), list(contents)) as new:
        for name, content in contents.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(content)


@contextlib.contextmanager
def _replacing(folder: Path, earlier: list[str]) -> Iterator[Path]:
    """Give an empty folder, whose files then take the place of the ``earlier`` ones."""
    folder.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    new, old, swapped = staging / "new", staging / "old", False
    try:
        new.mkdir()
        yield new
        files = sorted(_files_in(new), key=lambda name: name in (SUMMARY, SIZING))  # index last
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name} is a folder. Move it, or choose another --out.")
            if (folder / name).exists() and name not in earlier:
                raise InputError(f"{folder / name} would be overwritten. Choose another --out.")
        moves = [(folder / name, old / name) for name in earlier]
        moves = [move for move in moves if move[0].is_file()]
        with _uninterrupted():
            _move_all(moves + [(new / name, folder / name) for name in files])
            swapped = True
    finally:
        stranded = not swapped and _files_in(old)  # the disk refused even the way back
        if stranded:
            logging.getLogger("hydrobess").warning("Files of the earlier result are in %s.", old)
        shutil.rmtree(new if stranded else staging, ignore_errors=True)


def _files_in(folder: Path) -> list[str]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _earlier_files(index: Path) -> list[str]:
    try:
        content = index_content(index)
        names = [PurePosixPath(name) for name in content["files"] if content["format_version"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    inside = (name for name in names if not name.is_absolute() and ".." not in name.parts)
    return [index.name, *map(str, inside)]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """The moves take a millisecond, and a Ctrl-C among them is too late to matter."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:
                    stack.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        yield
