"""A record for each signal of a scenario: read from its file, or made from its lists or grid."""

import dataclasses
import hashlib
import re

import numpy as np

from cosim.grid.model import SAMPLE_PERIOD_S, synthetic_frequency, with_ideal_unit
from cosim.inputs.record import ReadOptions, Record
from fmus.errors import InputError
from fmus.parameters import ParameterError

from .schema import SOURCES, Scenario
from .tables import SetpointSource, Source

# The share of its nominal value by which a grid's frequency can be off, at most.
FARTHEST = 0.1


def read_options(source: Source) -> ReadOptions:
    """The keys of a source that say how to read its file."""
    names = (field.name for field in dataclasses.fields(ReadOptions))
    return ReadOptions(**{name: getattr(source, name) for name in names})


def records_of(scenario: Scenario) -> dict[str, Record]:
    """The records under their tables' names, each on its own clock."""
    records, nominal = {}, scenario.plant.nominal_frequency_hz
    for name in SOURCES:
        source: Source = getattr(scenario, name)
        if source.file is not None:
            records[name] = _read(name, source, nominal)
        elif read_options(source) != ReadOptions():
            raise ParameterError(
                f"{name}.file", "is missing, but options to read it are given. Name the file."
            )
        elif source.given:
            values = np.array(getattr(source, source.points)) * (1e6 if name == "setpoint" else 1)
            records[name] = _made(np.array(source.time_s), values, "lists in the scenario")
    if scenario.grid is not None:
        grid, plant = scenario.grid, scenario.plant
        if grid.closed_loop:
            grid = with_ideal_unit(
                grid, plant.rated_power_mw, plant.inertia_constant_s, scenario.governor.droop
            )
        values = synthetic_frequency(grid, nominal)
        if not (grid.closed_loop or np.abs(values / nominal - 1).max() < FARTHEST):
            raise ParameterError(
                "grid", "leaves nominal frequency by over 10 %. Make its events smaller."
            )
        time_s = np.arange(len(values)) * SAMPLE_PERIOD_S
        records["frequency"] = _made(time_s, values, "synthetic grid model")
    return records


def _read(name: str, source: Source, nominal_hz: float) -> Record:
    """The reader's flags serve the frequency alone, so other inputs' messages name their keys."""

    def with_own_keys(text: str) -> str:
        return text if name == "frequency" else re.sub(r"--\S+ \(key: (\w+)\)", rf"{name}.\1", text)

    try:
        record = _record(name, source, nominal_hz)
    except InputError as error:
        raise InputError(with_own_keys(str(error))) from None
    return dataclasses.replace(record, warnings=tuple(map(with_own_keys, record.warnings)))


def _record(name: str, source: Source, nominal_hz: float) -> Record:
    # These are slow to import, and many runs read no file.
    from cosim.inputs.signals import read_frequency, read_gate, read_setpoint, read_signal

    assert source.file is not None
    if name == "frequency":
        return read_frequency(source.file, read_options(source), default_nominal_hz=nominal_hz)
    if isinstance(source, SetpointSource):
        scale_w, holds = source.scale_mw and source.scale_mw * 1e6, source.between == "hold"
        record = read_setpoint(
            source.file, read_options(source), holds, scale_w, source.down_column
        )
        return dataclasses.replace(record, values=record.values * (source.share or 1.0))
    return (read_gate if name == "gate" else read_signal)(source.file, read_options(source))


def _made(time_s: np.ndarray, values: np.ndarray, source: str) -> Record:
    digest = hashlib.sha256(time_s.data)
    digest.update(values.data)
    period = float(np.median(np.diff(time_s[:1000]))) if len(time_s) > 1 else 0.0
    return Record(time_s, values, period, source, digest.hexdigest())
