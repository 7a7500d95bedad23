"""Keeps finished cases on disk, one file each, so that an interrupted study resumes."""

import io
import json
import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmus.errors import writing_to
from hydrobess.metrics.tally import Part


class Result(NamedTuple):
    """What one option did on one piece."""

    part: Part
    hunting: np.ndarray  # the largest swing of the plant alone, if there was one


def packed(key: str, result: Result) -> bytes:
    """The content of a case's file. One array for all is far quicker than one for each."""
    arrays = [np.asarray(item) for item in (*result.part, result.hunting)]
    layout = json.dumps([key, [(item.dtype.str, item.shape) for item in arrays]])
    data, file = b"".join(item.tobytes() for item in arrays), io.BytesIO()
    np.savez_compressed(file, layout=layout.encode(), data=np.frombuffer(data, np.uint8))
    return file.getvalue()


class Cache:
    """Cases under their keys. A file appears whole or not at all."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> Result | None:
        """A finished case. A damaged file is none, so its case is simulated again."""
        try:
            with self._path(key).open("rb") as file, np.load(file) as content:
                (stored_key, layout), data = json.loads(content["layout"].item()), content["data"]
        except Exception:  # zipfile, zlib and NumPy raise a dozen kinds between them
            return None
        if stored_key != key:
            return None
        arrays, offset = [], 0
        for kind, shape in layout:
            arrays.append(np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape).copy())
            offset += arrays[-1].nbytes
        return Result(Part(*arrays[:-1]), arrays[-1])

    def store(self, key: str, content: bytes) -> None:
        """Keep a packed case."""
        unfinished = self._path(key).with_suffix(f".{os.getpid()}.part")
        with writing_to(self.folder, "choose another --out or TMPDIR"):
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                unfinished.write_bytes(content)
                unfinished.replace(self._path(key))
            finally:
                unfinished.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.npz"
