"""MATLAB files: numeric vectors and matrices, also inside structures."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from .. import limits
from ..record import Notes, Refusal
from ..units import known_unit
from .descriptions import described
from .sources import Source, read_whole, refusing_damage
from .stamps import is_stamp

Arrays = Iterator[tuple[str, np.ndarray]]
_HEADER_BYTES, _COMPRESSED = 128, 15


def matlab_tables(source: Source, notes: Notes) -> dict[str, pl.DataFrame]:
    """One table for the variables of each length. A matrix gives a column for each signal."""
    content = read_whole(source)
    with refusing_damage("MATLAB"):
        arrays = dict((_from_hdf5 if content.startswith(b"MATLAB 7.3") else _classic)(content))
    limits.check_record(values=sum(array.size for array in arrays.values()))
    alike: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        if array.ndim == 1 and len(array) > 1:
            alike.setdefault(len(array), {})[name] = array
        elif array.ndim == 2 and array.size:
            signals = array.T if array.shape[0] >= array.shape[1] else array
            is_alone = sum(other.size > 1 for other in arrays.values()) == 1
            names = (" " * at if is_alone else f"{name}({at + 1})" for at in range(len(signals)))
            alike.setdefault(signals.shape[1], {}).update(zip(names, signals, strict=True))
    if not alike:
        raise Refusal(
            "the MATLAB file holds no numeric vector. Tables and time series objects cannot be "
            "read: save their columns as plain variables, or export them as CSV."
        )
    singles = {name: array.item() for name, array in arrays.items() if array.ndim == 0}
    tables = {}
    for columns in alike.values():
        frame = pl.DataFrame(columns)
        if "unit" not in columns and known_unit(unit := str(singles.get("unit", ""))):
            frame = frame.with_columns(unit=pl.lit(unit))
        tables[next(iter(columns)).strip() or "matrix"] = described(frame, singles, notes)
    return tables


def _classic(content: bytes) -> Arrays:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):  # Version 4 has no header, and packs nothing.
        limits.check_size(_unpacked_size(content), limits.MAX_WHOLE_BYTES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    if "Aclass" in variables and "dataInfo" in variables:
        raise Refusal("is a Modelica tool's result, whose names are not read. Export it as CSV.")
    return _flattened("", {k: v for k, v in variables.items() if not k.startswith("__")})


def _unpacked_size(content: bytes) -> int:
    """The size of all variables. A compressed one gives its own in its first bytes."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position < len(content):
        kind, size = tag.unpack_from(content, position)
        position += tag.size
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(content[position : position + 1000], tag.size)
            total += tag.unpack(start)[1]
        position, total = position + size, total + size * (kind != _COMPRESSED)
    return total


def _flattened(name: str, value: Any) -> Arrays:
    if isinstance(value, dict):
        label = value.get("label")  # of a signal that Simulink has logged
        for key, item in value.items():
            is_labelled = key == "values" and isinstance(label, str) and label
            yield from _flattened(str(label) if is_labelled else f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, list):
        for index, item in enumerate(value, start=1):
            yield from _flattened(f"{name}({index})", item)
    elif (array := np.asarray(value)).dtype.kind in "fiub":
        yield name, array.astype(float)
    elif array.size and array.ndim < 2 and isinstance(first := array.flat[0], str):
        is_of_use = array.ndim == 0 or is_stamp(first.strip())  # a unit, or the time
        if is_of_use:
            yield name, array.astype(str)


def _from_hdf5(content: bytes) -> Arrays:
    try:
        import h5py
    except ImportError:
        raise Refusal(
            "MATLAB files of version 7.3 need an extra: pip install 'hydrobess[matlab]'. "
            "Or save the file with -v7."
        ) from None
    found = {}

    def collect(name: str, item: Any) -> None:
        is_plain = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        is_value = {"MATLAB_object_decode", "MATLAB_empty"}.isdisjoint(item.attrs)
        if is_plain and is_value and not name.startswith("#"):
            found[name.replace("/", ".")] = item

    def value_of(item: Any) -> np.ndarray:
        """Numbers, the rows of a character array, or a cell array of such rows."""
        limits.check_record(values=item.size)
        if (kind := item.attrs.get("MATLAB_class")) == b"char":
            return np.squeeze(["".join(map(chr, row)).strip() for row in np.atleast_2d(item[()]).T])
        if kind == b"cell":
            cells = [file[cell] for cell in item[()].ravel()]
            are_texts = all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells)
            return np.array([str(value_of(cell)) for cell in cells if are_texts], str)
        return np.squeeze(item[()]).T

    with h5py.File(io.BytesIO(content)) as file:
        file.visititems(collect)
        limits.check_record(values=sum(item.size for item in found.values()))
        yield from _flattened("", {name: value_of(item) for name, item in found.items()})
