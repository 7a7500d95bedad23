"""7z archives. Their members are packed as one stream, so they are unpacked once, to disk."""

from collections.abc import Callable
from pathlib import Path

import py7zr
from py7zr.io import Py7zIO, WriterFactory

from fmus.errors import InputError


class _Writer(Py7zIO):
    def __init__(self, path: Path) -> None:
        self.path = path
        path.touch()

    def write(self, s: bytes | bytearray) -> int:
        with self.path.open("ab") as file:
            return file.write(s)

    def read(self, size: int | None = None) -> bytes:
        return b""

    def seek(self, offset: int, whence: int = 0) -> int:
        return 0

    def flush(self) -> None:
        """Nothing is held back."""

    def size(self) -> int:
        return self.path.stat().st_size


class _Folder(WriterFactory):
    """Numbers the files that it makes, so that no name in an archive decides where they go."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, dict[str, Path]()

    def create(self, filename: str) -> Py7zIO:
        path = self.files[filename] = self.folder / str(len(self.files))
        return _Writer(path)


def extract(
    file: Path, folder: Path, choose: Callable[[dict[str, int]], list[str]]
) -> dict[str, Path]:
    """Unpack the members that ``choose`` picks by name and size, and give their files."""
    with file.open("rb") as stream, py7zr.SevenZipFile(stream) as archive:
        if archive.needs_password():
            raise InputError("the archive is encrypted. Unpack it first.")
        members = [member for member in archive.list() if not member.is_directory]
        wanted = choose({member.filename: member.uncompressed for member in members})
        archive.extract(targets=wanted, factory=(target := _Folder(folder)))
    return target.files
