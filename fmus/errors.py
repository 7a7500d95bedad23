"""The errors that hydrobess reports to its users without a traceback."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Iterator

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(ValueError):
    """A file, key or value cannot be used. The message names the cause and the fix."""


class SimulationError(RuntimeError):
    """A run could not be finished although its input looked usable."""


class DiskFull(OSError):
    """A write found no room. ``filename`` is the folder, and the message names the fix."""

    def __str__(self) -> str:
        return f"Cannot write to {self.filename}: {self.strerror}"


@contextlib.contextmanager
def writing_to(
    folder: str | os.PathLike[str] | None = None, other: str = "choose another --out"
) -> Iterator[None]:
    """Name the folder if its disk is full, which the system's error does not.

    Without a folder it is the temporary one. ``other`` says how the user can write elsewhere.
    """
    try:
        yield
    except OSError as error:
        if isinstance(error, DiskFull) or error.errno not in _NO_ROOM:
            raise
        if folder is None:
            folder, other = tempfile.gettempdir(), "set TMPDIR to another folder"
        advice = f"{os.strerror(error.errno)}. Free some space there, or {other}."
        raise DiskFull(error.errno, advice, os.fspath(folder)) from None
