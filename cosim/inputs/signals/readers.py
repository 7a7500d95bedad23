"""Readers of the other time series: power set-points, gate openings, heads, or any one column."""

import os
import re

import numpy as np

from fmus.errors import InputError

from ..formats.stamps import SECOND
from ..quality.cleaning import examined
from ..quality.flaws import Meter
from ..quality.noise import Restless
from ..quality.plateaus import find_plateaus
from ..quality.spikes import find_spikes
from ..record import ReadOptions, Record, option
from ..table.columns import Chooser, only_one
from ..table.rows import is_empty
from ..table.view import Table
from ..time.repeats import Repeats
from ..units import METRES, OPENING, PRESSURE, WATTS, unit_in, unknown_unit_in, words
from .series import SKETCH_ROWS, Series, open_series, thinned

MAX_HEAD_M = 3000.0  # The highest plants have under 2000 m.
GATE_METER = Meter(1e-4, rests=True)  # assumed
GATE_TOLERANCE = 0.05  # A position sensor reads a little beyond the stops.
COARSE_HEAD_PERIOD_S = 0.5
# Assumed: a centimetre of head is too little to tire steel, and water hammer is slower than 1 Hz.
HEAD_METER = Meter(0.01, longest_filter_s=0.5, restless=(Restless(0.1, 0.03, 0.03, 0.03),))

METRES_ASSUMED = (
    f"Columns without a unit are read as metres. If they are not, give {option('unit')}."
)

_NO_OPTIONS = ReadOptions()
_SCALE = "set setpoint.scale_mw to the power in MW for which it is 1"
_ERROR_CODES = (-999.0, -999.9, -999.99, -9999.0, -99999.0, -32768.0)
_SETPOINT_WORDS = "setpoint|set|schedule|sollwert|consigne|reference"
_GATE_WORDS = "gate|servo|opening|vanes?|wicket|gvo|y"
_PRESSURE_WORDS = (
    "p|press|pressure|pression|presión|pressão|.*druck|tryck|trykk|paine|давление|.*压力"
)
_HEAD_WORDS = "h|heads?|fallhöhe|напор|.*水头"
_LEVEL_WORDS = "level|elevation|position|stroke|tailwater|headwater|stress"


def read_signal(path: str | os.PathLike[str], options: ReadOptions = _NO_OPTIONS) -> Record:
    """One column as it stands, with the unit that its name or the options give."""
    with open_series(path, options, _one_of("the signal")) as series:
        _require_one_column(series)
        series.drop_missing()
        return series.finish(series.unit(0))


def read_setpoint(
    path: str | os.PathLike[str],
    options: ReadOptions = _NO_OPTIONS,
    holds: bool = False,
    scale_w: float | None = None,
) -> Record:
    """A power schedule in W. It may be sparse and irregular, so nothing in it is a gap or spike.

    ``holds`` says that each value stands until the next, which matters at a time window's edges.
    ``scale_w`` is the power for which a normalised signal, from -1 to 1, is 1.
    """
    units = {**WATTS, **{unit: share * (scale_w or 0) for unit, share in OPENING.items()}}
    choose = _one_of("the power set-point", _SETPOINT_WORDS, OPENING if scale_w else WATTS)
    with open_series(path, options, choose, Repeats.STEP, holds) as series:
        _require_one_column(series)
        series.drop_missing()
        unit, name = series.unit(0, units) or ("pu" if scale_w else ""), series.rows.columns[0].name
        if not unit:
            raise InputError(f"{_no_unit(series, 0, WATTS)} For a signal from -1 to 1, {_SCALE}.")
        if (unit in OPENING) != bool(scale_w):
            fix = "remove setpoint.scale_mw" if scale_w else _SCALE
            raise InputError(f"column {name} is in {unit}, so {fix}.")
        if unit not in ("W", "kW"):  # in which such a number could be meant
            is_code = np.isin(series.rows.values[:, 0], _ERROR_CODES)
            series.drop(is_code, "out of range", "Dropped error codes such as -9999")
        _doubt_a_logged_schedule(series)
        if scale_w and (largest := np.abs(series.rows.values).max()) * OPENING[unit] > 1.5:
            raise InputError(
                f"column {name} reaches {largest:g}, so it is no signal from -1 to 1 in {unit}. "
                f"Correct {option('unit')}, or remove setpoint.scale_mw."
            )
        series.rows.values *= units[unit]
        series.notes.understood["unit"] = unit
        return series.finish("W")


def _doubt_a_logged_schedule(series: Series) -> None:
    """A schedule is followed as it stands, but a logged one may have a logger's faults."""
    ticks, values = series.rows.ticks, series.rows.values[:, 0]
    steps = np.diff(ticks)
    if len(steps) < SKETCH_ROWS or np.mean(np.abs(steps - series.period) < series.period / 2) < 0.9:
        return
    if steps.max() > max(series.long_gap, 20 * series.period):
        series.notes.warn(
            f"The set-point has no rows for {steps.max() / SECOND:g} s from "
            f"{(ticks[steps.argmax()] - ticks[0]) / SECOND:g} s, and is joined across that time. "
            f"If it is a gap, choose a part with {option('start')} and {option('end')}."
        )
    height = np.ptp(values) / 2
    dropouts = find_spikes(ticks, values, height, series.long_gap) & (values == 0)
    if series.period_s <= 10 and dropouts.any():
        series.notes.warn(
            f"The set-point leaps to zero and back (samples: {dropouts.sum()}), and the plant "
            "follows. If those are dropouts, delete them."
        )


def read_gate(path: str | os.PathLike[str], options: ReadOptions = _NO_OPTIONS) -> Record:
    """A gate opening from 0 to 1, out of a column in per unit or per cent."""
    with open_series(path, options, _one_of("the gate opening", _GATE_WORDS, OPENING)) as series:
        _require_one_column(series)
        series.drop_missing()
        rows, unit = series.rows, series.unit(0, OPENING)
        if not unit and np.percentile(thinned(rows.values[:, 0]), 95) > 1 + GATE_TOLERANCE:
            raise _no_unit(series, 0, OPENING)
        series.notes.understood["unit"] = unit or "pu"
        rows.values *= OPENING[unit or "pu"]
        beyond = np.abs(rows.values[:, 0] - 0.5) > 0.5 + GATE_TOLERANCE
        if beyond.mean() > 0.1:
            raise InputError(
                f"column {rows.columns[0].name} is often far outside 0 to 100 % open. "
                f"Check {option('column')} and {option('unit')}."
            )
        series.drop(beyond, "out of range", "Dropped openings far outside 0 to 100 %")
        if series.drops_spikes and series.period_s <= 1:
            # No servomotor makes a quarter of its stroke and returns within a sample or two.
            spikes = find_spikes(rows.ticks, rows.values[:, 0], 0.25, series.long_gap)
            series.drop(spikes, "spike", f"Dropped samples in spikes, see {option('spikes')}")
        clipped = int(np.count_nonzero(np.abs(rows.values[series.inside] - 0.5) > 0.5))
        series.notes.repaired("clipped", clipped, "Clipped openings just outside 0 to 100 %")
        np.clip(rows.values, 0, 1, out=rows.values)
        record = series.finish("pu")
        return examined(record, GATE_METER, True) if options.clean else record


def read_heads(path: str | os.PathLike[str], options: ReadOptions = _NO_OPTIONS) -> Record:
    """Heads in metres, one column per sensor. Pressures become metres of water."""
    with open_series(path, options, _choose_heads, Repeats.ALL) as series:
        series.drop_missing()
        rows = series.rows
        units = [_head_unit(series, index) for index in range(len(rows.columns))]
        series.notes.understood["unit"] = ", ".join(dict.fromkeys(units))
        for index, unit in enumerate(units):
            _clean_head(series, index, METRES[unit])
        empty = is_empty(rows.values)
        if empty.any():
            rows.keep(~empty)
        _bridge_single_sensors(series)
        if series.is_coarser_than(COARSE_HEAD_PERIOD_S):
            series.notes.warn(
                f"A sample every {series.period_s:g} s is too coarse to show the peaks of water "
                "hammer, so damage may be understated. Record at 10 Hz or faster."
            )
        record = series.finish("m", keep_columns=True)
        return record if series.is_sketch else examined(record, HEAD_METER, options.clean)


def could_be_head(name: str) -> bool:
    """Whether a column's or a tag's name allows that it is a head or a pressure."""
    return not _has_word(name, _LEVEL_WORDS) and unit_in(name) in ("", *METRES)


def is_named_head(name: str) -> bool:
    """Whether a name or its unit says head or pressure."""
    return unit_in(name) in ("m", *PRESSURE) or _has_word(name, f"{_HEAD_WORDS}|{_PRESSURE_WORDS}")


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _one_of(what: str, pattern: str = "", units: dict[str, float] | None = None) -> Chooser:
    def choose(table: Table, candidates: list[int]) -> list[int]:
        named = [at for at in candidates if _has_word(table.names[at], pattern)]
        fitting = [at for at in candidates if unit_in(table.names[at]) in (units or ())]
        both = [at for at in named if at in fitting]
        return only_one(table, both or named or fitting or candidates, what)

    return choose


def _require_one_column(series: Series) -> None:
    if len(series.rows.columns) > 1:
        raise InputError(f"only one column can be read here. Give one name in {option('column')}.")


def _no_unit(series: Series, index: int, units: dict[str, float]) -> InputError:
    return InputError(
        f"column {series.rows.columns[index].name} does not give a known unit. "
        f"Give {option('unit')} as one of: {', '.join(units)}."
    )


def _choose_heads(table: Table, candidates: list[int]) -> list[int]:
    possible = [at for at in candidates if could_be_head(table.names[at])]
    named = [at for at in possible if is_named_head(table.names[at])]
    return named or possible or only_one(table, candidates, "a head")


def _head_unit(series: Series, index: int) -> str:
    if unit := series.unit(index, METRES):
        return unit
    name = series.rows.columns[index].name
    is_pressure = _has_word(name, _PRESSURE_WORDS) and not _has_word(name, _HEAD_WORDS)
    if is_pressure or unknown_unit_in(name):
        raise _no_unit(series, index, METRES)
    series.notes.warn(METRES_ASSUMED)
    return "m"


def _clean_head(series: Series, index: int, metres_per_unit: float) -> None:
    """Convert one column to metres, and blank the readings that a sensor gives when it fails."""
    heads, name = series.rows.values[:, index], series.rows.columns[index].name
    present = np.count_nonzero(~np.isnan(heads))
    false = np.isin(heads, _ERROR_CODES)
    heads *= metres_per_unit
    false |= (heads > MAX_HEAD_M) | (heads < -MAX_HEAD_M)
    if present - np.count_nonzero(false) < max(2, present / 2):
        raise InputError(
            f"column {name} has too few values that could be a head of up to {MAX_HEAD_M:g} m. "
            f"Check {option('column')} and {option('unit')}."
        )
    series.note(false, "out of range", f"Dropped impossible values of {name}", index)
    heads[false] = np.nan

    sample = thinned(heads)
    live = sample[sample != 0]
    level = float(np.median(live)) if len(live) else 0.0
    if level > 0 and np.percentile(live, 1) > level / 4:  # Zero is far from all other readings.
        zeros = heads == 0
        if np.count_nonzero(zeros[1:] & ~zeros[:-1]) <= max(2, 0.05 * len(heads)):
            series.note(zeros, "dropout", f"Dropped zeros of {name}", index)
            heads[zeros] = np.nan
        else:
            series.notes.warn(f"{name} returns to exactly zero so often that it counts as real.")
    _treat_head_spikes(series, index, level)


def _treat_head_spikes(series: Series, index: int, level: float) -> None:
    """Real water hammer can look like a spike, so a spike goes only where the user says so."""
    heads, name = series.rows.values[:, index], series.rows.columns[index].name
    steps = thinned(np.abs(np.diff(heads[:200_000])))
    if not len(steps) or series.options.spikes == "keep":
        return
    height = max(10 * float(np.percentile(steps, 90)), 0.05 * abs(level), 1.0)
    spikes = find_spikes(series.rows.ticks, heads, height, series.long_gap) & ~np.isnan(heads)
    for plateau in find_plateaus(heads, thinned(heads)):
        if plateau.distance > height:  # an error code, or the reading of a broken wire
            spikes |= plateau.samples
        elif stopped := np.count_nonzero(plateau.samples[series.inside]):
            series.notes.warn(
                f"{name} stops at exactly {plateau.value:.6g} m (samples: {stopped}). If that is "
                "the end of the sensor's range, the peaks are cut off and the damage understated."
            )
    count = int(np.count_nonzero(spikes[series.inside]))
    if series.options.spikes == "drop":
        series.note(spikes, "spike", f"Dropped samples in spikes of {name}", index)
        heads[spikes] = np.nan
    elif count:
        series.notes.warn(
            f"{name} has spikes of over {height:.3g} m (samples: {count}), which count as real "
            f"cycles. If they are faults of the sensor, give {option('spikes')} as drop."
        )


def _share_of_long_gaps(series: Series) -> float:
    steps = np.diff(series.rows.ticks)
    return float(steps[steps > series.long_gap].sum() / steps.sum())


def _bridge_single_sensors(series: Series) -> None:
    """Fill what one sensor missed while others went on. A straight line adds no cycle."""
    ticks = series.rows.ticks
    for heads, column in zip(series.rows.values.T, series.rows.columns, strict=True):
        missing = np.isnan(heads)
        if missing.any():
            known = np.concatenate([ticks[:1], ticks[~missing], ticks[-1:]])
            silences = np.diff(known)
            share = silences[silences > series.long_gap].sum() / (ticks[-1] - ticks[0])
            if share - _share_of_long_gaps(series) >= 0.1:
                series.notes.warn(
                    f"{column.name} has no values for {100 * share:.3g} % of the time. That counts "
                    f"as calm, and overstates its life. Read it alone with {option('column')}."
                )
            heads[missing] = np.interp(ticks[missing], ticks[~missing], heads[~missing])
            what = f"Bridged values that only {column.name} lacks"
            series.notes.repaired("bridged value", int(missing[series.inside].sum()), what)
