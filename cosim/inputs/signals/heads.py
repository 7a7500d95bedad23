"""Measured heads and pressures: which columns, which units, and which readings are false."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import EXAMINED, is_empty, thinned
from ..formats.stamps import SECOND
from ..names import HEADS, quantity
from ..quality.cleaning import examined
from ..quality.flaws import Meter
from ..quality.spikes import find_plateaus, find_spikes
from ..record import NO_OPTIONS, FilePath, ReadOptions, Record, Refusal, Spans, with_keys
from ..table.columns import by_quantity, only_one
from ..table.view import Table
from ..time.repeats import Repeats
from ..units import METRES, unknown_unit_in
from .series import ERROR_CODES, Series, open_series

MAX_HEAD_M = 3000.0  # The highest plants have under 2000 m.
COARSE_HEAD_PERIOD_S = 0.5
# Assumed: a centimetre of head is too little to tire steel, no sensor's step is over 2 m, and
# between slower samples water hammer scatters like noise.
HEAD_METER = Meter(0.01, coarsest=2.0, slowest_s=0.2, rings=True)
METRES_ASSUMED = with_keys("Columns without a unit are read as metres. If not, give --unit.")


def read_heads(path: FilePath, options: ReadOptions = NO_OPTIONS) -> Record:
    """Heads in metres, one column per sensor. Pressures become metres of water."""
    with open_series(path, options, _choose_heads, Repeats.ALL, most_columns=math.inf) as series:
        series.drop_missing()
        rows = series.rows
        units = [_head_unit(series, index) for index in range(len(rows.columns))]
        series.notes.understood["unit"] = ", ".join(dict.fromkeys(units))
        for index, unit in enumerate(units):
            _clean_head(series, index, METRES[unit])
        if (empty := is_empty(rows.values)).any():
            rows.keep(~empty)
        lacking = _bridge_single_sensors(series)
        series.warn_if_coarser(COARSE_HEAD_PERIOD_S)
        record = replace(series.finish("m", keep_columns=True), lacking_s=lacking)
        return record if series.is_sketch else examined(record, HEAD_METER, options.clean)


def _choose_heads(table: Table, candidates: list[int]) -> list[int]:
    found = by_quantity(table, candidates, METRES, HEADS, [""], ["level"])
    return only_one(table, found, "a head") if table.quantity(found[0]) == "level" else found


def _head_unit(series: Series, index: int) -> str:
    if unit := series.unit(index, METRES, (*HEADS, "level")):
        return unit
    name = series.rows.columns[index].name
    if name == "P" or quantity(name, "") == "pressure" or unknown_unit_in(name):
        raise series.no_unit_error(index, METRES)
    series.notes.warn(METRES_ASSUMED)
    return "m"


def _clean_head(series: Series, index: int, metres_per_unit: float) -> None:
    """Convert one column to metres, and blank the readings that a sensor gives when it fails."""
    heads, name = series.rows.values[:, index], series.rows.columns[index].name
    present = np.count_nonzero(~np.isnan(heads))
    false = np.isin(heads, ERROR_CODES)
    heads *= metres_per_unit
    false |= (heads > MAX_HEAD_M) | (heads < -MAX_HEAD_M)
    if present - np.count_nonzero(false) < max(2, present / 2):
        raise Refusal(
            f"column {name} has too few values that could be a head of up to {MAX_HEAD_M:g} m. "
            "Check --column and --unit."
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
    steps = thinned(np.abs(np.diff(heads[:EXAMINED])))
    if not len(steps) or series.options.spikes == "keep":
        return
    height = max(10 * float(np.percentile(steps, 90)), 0.05 * abs(level), 1.0)
    spikes = find_spikes(series.rows.ticks, heads, height, series.long_gap) & ~np.isnan(heads)
    for plateau in find_plateaus(heads, thinned(heads)):
        if plateau.distance > height:  # an error code, or the reading of a broken wire
            spikes |= plateau.samples
        elif plateau.is_alone and (stopped := np.count_nonzero(plateau.samples[series.inside])):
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
            "cycles. If they are faults of the sensor, give --spikes as drop."
        )


def _bridge_single_sensors(series: Series) -> tuple[Spans, ...]:
    """Fill what one sensor missed with a straight line, and give its long or outer silences."""
    ticks, lacking = series.rows.ticks, []
    for heads, column in zip(series.rows.values.T, series.rows.columns, strict=True):
        missing = np.isnan(heads)
        runs = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        spans = ticks[(runs - (1, 0)).clip(0, len(ticks) - 1)] - ticks[series.inside.start]
        is_long = (np.diff(spans)[:, 0] > series.long_gap) | (runs % len(ticks) == 0).any(axis=1)
        lacking.append(tuple(map(tuple, (spans[is_long] / SECOND).tolist())))
        if len(runs):
            heads[missing] = np.interp(ticks[missing], ticks[~missing], heads[~missing])
            what = f"Bridged values that only {column.name} lacks"
            series.notes.repaired("bridged value", int(missing[series.inside].sum()), what)
    return tuple(lacking)
