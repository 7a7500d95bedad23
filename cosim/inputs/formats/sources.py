"""From a path to byte streams: files, folders, patterns and archives."""

import bz2
import functools
import glob
import gzip
import hashlib
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from fmus.errors import InputError

from .. import limits
from ..record import FilePath, Refusal

# A configuration, alone or as the first part of a combined file.
COMTRADE = re.compile(
    rb"(?i)(\xef\xbb\xbf)?(--- *file type: *cfg|.*\n *\d+ *, *\d+ *A *, *\d+ *D\s)"
)

_TABLE_NAME = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xls|ods|parquet|json|jsonl|ndjson|cfg|cff|tdms|mat"
    r"|zip|7z|gz|bz2|xz)$",
    re.I,
)
_SEVEN_ZIP = b"7z\xbc\xaf\x27\x1c"
_NOT_DATA = re.compile(r"^[.~]|readme|licen[cs]e", re.I)
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class Source:
    """One table's bytes. ``size`` is unpacked, or a lower bound where a packer hides that."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    is_workbook: bool = False
    companion: "Source | None" = None  # the data that go with a COMTRADE configuration


@contextmanager
def blame(name: object) -> Iterator[None]:
    """Put a file's name in front of whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise
    except _DAMAGE as error:
        raise Refusal(f"{name}: is truncated or damaged ({error}). Fetch it again.") from None
    except OSError as error:
        raise Refusal(f"{name}: cannot be read ({error.strerror or error}). Check it.") from None


@contextmanager
def refusing_damage(form: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a bad file into a refusal."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise Refusal(
            f"the {form} file is truncated or damaged ({str(error)[:100] or type(error).__name__})."
            " Fetch or save it again."
        ) from None


def find_files(path: FilePath) -> list[Path]:
    """The file itself, or the tables in a folder, or the files that match a pattern."""
    given = Path(os.path.expanduser(path))
    if given.is_file():
        return _with_companion(given)
    if given.is_dir():
        names = [file.name for file in given.iterdir() if file.is_file() and _is_table(file.name)]
        files = [given / name for name in _without_side_notes(names)]
        problem = "the folder holds no CSV or other file of a known form"
    elif given.exists():
        files, problem = [], "is a pipe or a device, not a file on disk"
    else:
        files = [Path(match) for match in glob.glob(str(given)) if os.path.isfile(match)]
        files = list(dict.fromkeys(path for file in files for path in _with_companion(file)))
        problem = "no file matches" if re.search(r"[*?]", str(given)) else "there is no such file"
    if not files:
        raise Refusal(f"{problem}. Check the path.")
    return sorted(files, key=lambda file: _natural_order(str(file)))


@contextmanager
def unpacked(files: list[Path]) -> Iterator[list[Source]]:
    """The tables inside the files, once it is clear that they are within the size limits."""
    with ExitStack() as scratch:
        sources: list[Source] = []
        size = 0
        for file in files:
            found = _sources(file, file.name) or _seven_zip_members(file, size, scratch)
            sources, size = sources + found, size + sum(source.size for source in found)
            limits.check_record(size, files=len(sources))
        yield _paired(sources)


def read_whole(source: Source, limit: int | None = None) -> bytes:
    """All bytes of a source whose form cannot be read piece by piece."""
    limit = limit or limits.MAX_WHOLE_BYTES
    limits.check_size(source.size, limit)
    with source.open() as stream:
        content = stream.read(limit + 1)
    limits.check_size(len(content), limit)
    return content


def checksum(files: list[Path]) -> str:
    """SHA-256 of the files' bytes as stored, one after the other."""
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def _with_companion(file: Path) -> list[Path]:
    """A file, or both files of the COMTRADE record that it belongs to."""
    if file.suffix.lower() in (".cfg", ".dat"):
        for endings in ((".cfg", ".dat"), (".CFG", ".DAT"), (".cfg", ".DAT"), (".CFG", ".dat")):
            pair = [file.with_suffix(ending) for ending in endings]
            if all(map(Path.is_file, pair)) and any(map(_is_comtrade, _sources(pair[0], ""))):
                return pair
    return [file]


def _is_comtrade(source: Source) -> bool:
    """Whether a source is a configuration: its second line counts the channels."""
    with source.open() as stream:
        return bool(COMTRADE.match(stream.read(1000)))


def _paired(sources: list[Source]) -> list[Source]:
    """Each COMTRADE configuration takes its data as companion. Other configurations are no data."""
    by_name = {source.name.lower(): source for source in sources}
    for name, source in list(by_name.items()):
        if name.endswith(".cfg") and _is_comtrade(source):
            data = by_name.get(name.removesuffix("cfg") + "dat")
            paired = replace(source, companion=data)
            sources = [paired if s is source else s for s in sources if s is not data]
        elif name.endswith(".cfg") and len(sources) > 1:
            sources = [other for other in sources if other is not source]
    return sources


def _seven_zip_members(file: Path, size_so_far: int, scratch: ExitStack) -> list[Source]:
    """The members are packed as one stream, so they are unpacked once, to disk."""
    import py7zr  # slow to import

    folder = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="hydrobess-")))
    with refusing_damage("7z"), file.open("rb") as stream, py7zr.SevenZipFile(stream) as archive:
        if archive.needs_password():
            raise Refusal("the archive is encrypted. Unpack it first.")
        sizes = {item.filename: item.uncompressed for item in archive.list() if item.is_file}
        limits.check_record(size_so_far + sum(sizes.values()), files=len(sizes))
        archive.extract(folder, _tables_among(list(sizes)))  # It refuses paths that lead outside.
    names = [str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
    names.sort(key=_natural_order)
    if found := [source for name in names for source in _sources(folder / name, name)]:
        return found
    raise Refusal("the archive holds further archives. Unpack it first.")


def _tables_among(names: list[str]) -> list[str]:
    """Those of an archive's members that are to be read."""
    if len(names) > 1:
        names = _without_side_notes([name for name in names if _is_table(Path(name).name)])
    if not names:
        raise Refusal("the archive holds no table. Check its content.")
    if any(name.lower().endswith((".zip", ".7z", ".gz", ".xlsx")) for name in names):
        raise Refusal("the archive holds further archives or workbooks. Unpack it first.")
    return names


def _without_side_notes(names: list[str]) -> list[str]:
    """JSON and MATLAB files beside tables of another form describe or repeat them."""
    others = [name for name in names if not name.lower().endswith((".json", ".mat"))]
    return others or names


def _sources(file: Path, name: str) -> list[Source]:
    """The tables of a file, or none if it is a 7z archive."""
    size = file.stat().st_size
    with file.open("rb") as stream:
        magic = stream.read(8)
        stream.seek(max(size - 4, 0))
        trailer = int.from_bytes(stream.read(4), "little")
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_members(file)
    if magic.startswith(_SEVEN_ZIP):
        return []
    for mark, opener in _PACKERS.items():
        if magic.startswith(mark):
            # gzip ends in the unpacked size. A cut file ends in noise, and deflate cannot pack
            # better than 1032 to 1.
            if opener is gzip.open and trailer <= 1032 * size:
                size = max(size, trailer)
            return [Source(name, size, functools.partial(opener, file, "rb"))]
    is_old_workbook = magic.startswith(b"\xd0\xcf\x11\xe0")
    return [Source(name, size, lambda: file.open("rb"), is_old_workbook)]


def _zip_members(file: Path) -> list[Source]:
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    if {"xl/workbook.xml", "content.xml"} & {member.filename for member in members}:
        size = sum(member.file_size for member in members)
        return [Source(file.name, size, lambda: file.open("rb"), is_workbook=True)]
    names = set(_tables_among([member.filename for member in members]))
    return [
        Source(member.filename, member.file_size, functools.partial(_open_member, file, member))
        for member in sorted(members, key=lambda member: _natural_order(member.filename))
        if member.filename in names
    ]


@contextmanager
def _open_member(file: Path, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(file) as archive:
        try:
            stream = archive.open(member)
        except RuntimeError:
            raise Refusal("the archive is encrypted or unusual. Unpack it first.") from None
        with stream:
            yield stream


def _is_table(name: str) -> bool:
    return bool(_TABLE_NAME.search(name)) and not _NOT_DATA.search(name)


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower())
