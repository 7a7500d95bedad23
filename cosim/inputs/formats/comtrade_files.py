"""COMTRADE, the format of disturbance recorders: a .cfg with its .dat, or one .cff."""

import re

import comtrade
import numpy as np
import polars as pl

from ..limits import check_record
from ..record import Notes, Refusal
from ..units import HERTZ, known_unit
from .descriptions import time_column
from .sources import Source, read_whole, refusing_damage
from .text import decode

_SECTION = rb"(?im)^--- *file type: *%s\b.*\n"


def comtrade_tables(source: Source, notes: Notes) -> dict[str, pl.DataFrame]:
    """The analogue channels in primary values, with their units and the time."""
    settings, data = _parts(source)
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    with refusing_damage("COMTRADE"):
        counts = re.findall(r"\d+", settings.split("\n")[1])
        if sum(map(int, counts[1:])) > settings.count("\n"):
            raise ValueError("it lists fewer channels than it announces")
        config = comtrade.Cfg(ignore_warnings=True)
        config.read(settings)
        samples, is_text = config.sample_rates[-1][1], config.ft.upper() == "ASCII"
        check_record(values=samples * (config.analog_count + config.status_count + 1))
        record.read(settings, _with_missing(data, config) if is_text else data)
    time_s = np.asarray(record.time)
    if len(time_s) > 1 and time_s[-1] == 0:  # The library leaves missing samples at zero.
        raise Refusal(f"the COMTRADE data are truncated before sample {samples}. Fetch them again.")
    if (stored := _stored_samples(config, data)) > samples:
        notes.warn(f"The .cfg announces {samples} samples: {stored - samples} more are not read.")
    time = time_column(time_s, np.datetime64(config.start_timestamp))
    columns = {time.name: time}
    for channel, values in zip(config.analog_channels, record.analog, strict=True):
        is_secondary = channel.pors.strip().upper() == "S" and channel.secondary
        is_scaled = is_secondary and known_unit(channel.uu) not in HERTZ  # by a transformer
        name = f"{channel.name.strip()} [{channel.uu.strip()}]".removesuffix(" []")
        ratio = channel.primary / channel.secondary if is_scaled else 1.0
        columns[f"{channel.n} {name}" if name in columns else name] = pl.Series(values * ratio)
    return {"analogue channels": pl.DataFrame(columns)}


def _with_missing(data: bytes, config: comtrade.Cfg) -> str:
    """Text data with nan for each missing analogue value, however a revision or a maker puts it."""
    marker = rf"[ \t]*(\+?0*{999999 if config.rev_year == '1991' else 99999}(\.0*)?)?[ \t]*"

    def mended(line: re.Match[str]) -> str:
        cells, analogue = line[0].split(","), slice(2, 2 + config.analog_count)
        cells[analogue] = [re.sub(f"^{marker}$", "nan", cell) for cell in cells[analogue]]
        return ",".join([*cells[:2], *(cell.strip() or "0" for cell in cells[2:])])  # or a status

    text = re.sub("\r\n?", "\n", data.decode("latin-1").replace("\x1a", ""))
    return re.sub(rf"(?m)^[^,\n]*,.*,{marker}(,.*)?$", mended, text)


def _stored_samples(config: comtrade.Cfg, data: bytes) -> int:
    if config.ft.upper() == "ASCII":
        return len(re.findall(rb"(?m)^ *\d+ *,", data))
    analogue = config.analog_count * (2 if config.ft.upper() == "BINARY" else 4)
    return len(data) // int(8 + analogue + 2 * -(-config.status_count // 16))


def _parts(source: Source) -> tuple[str, bytes]:
    content = read_whole(source)
    if source.companion:
        return decode(content)[0], read_whole(source.companion)
    start, data = re.search(_SECTION % b"cfg", content), re.search(_SECTION % b"dat", content)
    if not (start and data):
        raise Refusal("a COMTRADE .cfg needs the .dat of the same name beside it. Add that.")
    settings = re.split(_SECTION % rb"\w+", content[start.end() : data.end()])[0]
    return decode(settings)[0], content[data.end() :]
