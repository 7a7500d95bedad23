"""TDMS, the format of LabVIEW's data acquisition."""

import io
import logging
from typing import Any

import numpy as np
import polars as pl
from nptdms import TdmsFile
from nptdms.log import log_manager

from ..limits import check_record
from ..names import is_named_time
from ..record import Notes, Refusal
from ..units import SECONDS, known_unit
from .descriptions import time_column
from .sources import Source, read_whole, refusing_damage

log_manager.set_level(logging.ERROR)


def tdms_tables(source: Source, notes: Notes) -> dict[str, pl.DataFrame]:
    """One table for the channels of a group that have the same length and rate, and overlap."""
    tables, content = {}, read_whole(source)
    with refusing_damage("TDMS"), TdmsFile.open(io.BytesIO(content)) as file:
        if is_open := file.file_status.incomplete_final_segment:
            # A logger writes a segment's length when it closes it.
            if not content.startswith(b"\xff" * 8, content.rfind(b"TDSm") + 12):
                raise Refusal("the TDMS file is truncated. Fetch it again.")
            notes.warn("The logger did not close the TDMS file. Its last values may be missing.")
        check_record(values=sum(len(item) for group in file.groups() for item in group.channels()))
        for group in file.groups():
            alike: list[list[Any]] = []
            for channel in filter(len, group.channels()):
                if known := [found for found in alike if _fits(channel, found[0], is_open)]:
                    known[0].append(channel)
                else:
                    alike.append([channel])
            for channels in alike:
                name = group.name if len(alike) == 1 else f"{group.name}/{channels[0].name}"
                tables[name] = _table(channels)
    return tables


def _period_s(channel: Any) -> float:
    unit = known_unit(str(channel.properties.get("wf_xunit_string", "")))
    return float(channel.properties.get("wf_increment") or 0) * SECONDS.get(unit, 1.0)


def _offset(channel: Any, first: Any) -> float:
    """By how many samples a channel's first value follows the start time of the ``first``."""
    own, other = (item.properties.get("wf_start_time") for item in (channel, first))
    later_s = 0.0 if own is None or other is None else (own - other) / np.timedelta64(1, "s")
    if not _period_s(channel):
        return 0.0
    stated = channel.properties.get("wf_start_offset", 0.0) / channel.properties["wf_increment"]
    return float(stated + later_s / _period_s(channel))


def _fits(channel: Any, first: Any, is_open: bool) -> bool:
    overlaps = abs(_offset(channel, first) - _offset(first, first)) < len(first)
    is_as_long = len(channel) == len(first) or (is_open and 2 * len(channel) > len(first))
    return overlaps and is_as_long and _period_s(channel) == _period_s(first)


def _table(channels: list[Any]) -> pl.DataFrame:
    """The channels side by side, each from the row at which it starts."""
    first, offsets = channels[0], np.array([_offset(item, channels[0]) for item in channels])
    shifts = np.rint(offsets - offsets.min()).astype(int).tolist()
    rows = max(shift + len(channel) for shift, channel in zip(shifts, channels, strict=True))
    columns = (
        _cells(channel).extend_constant(None, rows - len(channel)).shift(shift)
        for shift, channel in zip(shifts, channels, strict=True)
    )
    frame, period_s = pl.DataFrame(list(columns)), _period_s(first)
    # LabVIEW writes an increment of 1 where it knows none.
    has_time = period_s == 1 and any(map(is_named_time, frame.columns))
    if not period_s or has_time or pl.Datetime in frame.dtypes:
        return frame
    time_s = (offsets.min() + np.arange(rows)) * period_s
    time = time_column(time_s, first.properties.get("wf_start_time"))
    return frame.select(time.alias(f"waveform {time.name}"), pl.all())


def _cells(channel: Any) -> pl.Series:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    name, values = f"{channel.name} [{unit}]" if unit else channel.name, channel[:]
    if values.dtype.kind == "M":
        return pl.Series(name, values.astype("datetime64[us]")).dt.replace_time_zone("UTC")
    return pl.Series(name, values.tolist() if values.dtype == object else values)
