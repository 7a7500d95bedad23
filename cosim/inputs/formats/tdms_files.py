"""TDMS, the format of LabVIEW's data acquisition."""

import io
import logging
from typing import Any

import numpy as np
import polars as pl
from nptdms import TdmsFile
from nptdms.log import log_manager

from fmus.errors import InputError

from ..tag_names import is_named_time
from ..units import SECONDS, known_unit
from .sources import Source, check_count, read_whole, refusing_damage

log_manager.set_level(logging.ERROR)


def tdms_tables(source: Source) -> dict[str, pl.DataFrame]:
    """One table for the channels of a group that have the same length and the same clock."""
    tables: dict[str, pl.DataFrame] = {}
    with refusing_damage("TDMS"), TdmsFile.open(io.BytesIO(read_whole(source))) as file:
        if file.file_status.incomplete_final_segment:
            raise InputError("the TDMS file is truncated. Fetch it again.")
        check_count(sum(len(channel) for group in file.groups() for channel in group.channels()))
        for group in file.groups():
            alike: dict[tuple[Any, ...], list[Any]] = {}
            for channel in filter(len, group.channels()):
                clock = (
                    channel.properties.get(f"wf_{key}") for key in ("increment", "start_offset")
                )
                alike.setdefault((len(channel), *clock), []).append(channel)
            for (length, period_s, offset_s), channels in alike.items():
                columns = {_name(channel): channel[:] for channel in channels}
                # LabVIEW writes an increment of 1 where it knows none.
                has_stamps = any(values.dtype.kind == "M" for values in columns.values())
                has_time = any(map(is_named_time, columns))
                if period_s and not has_stamps and not (period_s == 1 and has_time):
                    unit = known_unit(str(channels[0].properties.get("wf_xunit_string", "")))
                    time_s = (offset_s or 0.0) + np.arange(length) * period_s
                    time_s *= SECONDS.get(unit, 1.0)
                    columns = _time(time_s, channels[0].properties.get("wf_start_time")) | columns
                name = group.name if len(alike) == 1 else f"{group.name}/{channels[0].name}"
                tables[name] = pl.DataFrame(
                    {key: _cells(values) for key, values in columns.items()}
                )
    return tables


def _name(channel: Any) -> str:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return f"{channel.name} [{unit}]" if unit else channel.name


def _time(time_s: np.ndarray, start: np.datetime64 | None) -> dict[str, np.ndarray]:
    if start is None or start < np.datetime64("1970"):  # LabVIEW's zero is in 1904.
        return {"waveform time [s]": time_s}
    return {"waveform time": start + np.rint(time_s * 1e6).astype("timedelta64[us]")}


def _cells(values: np.ndarray) -> pl.Series:
    if values.dtype.kind == "M":
        return pl.Series(values.astype("datetime64[us]")).dt.replace_time_zone("UTC")
    return pl.Series(values.tolist() if values.dtype == object else values)
