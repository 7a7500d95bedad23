"""Grid frequency records: which column, which unit, and which values are no grid frequency."""

import re

import numpy as np

from .. import limits
from ..arrays import EXAMINED, Values, find_jumps, thinned
from ..formats.stamps import DAY, SECOND
from ..names import quantity
from ..quality.cleaning import examined
from ..quality.flaws import Meter
from ..quality.noise import Restless
from ..quality.spikes import find_spikes
from ..record import NO_OPTIONS, FilePath, ReadOptions, Record, Refusal
from ..table.columns import by_quantity, narrowed, only_one
from ..table.view import Table
from ..units import HERTZ, plain, words
from .series import Series, open_series

NOMINALS_HZ = (50.0, 60.0)
BAND = 0.1  # No grid stays connected further than this share from its nominal frequency.
COARSE_PERIOD_S = 1.0  # Water hammer has periods of a few seconds.
TRIP_SHARES = (0.95, 1.03)  # of nominal: beyond 47.5 and 51.5 Hz, grid codes let a unit disconnect

_UNITS = {**HERTZ, "pu": 1.0}
_DEVIATION_WORDS = re.compile(r"df|δf|dev|deviation|delta|abweichung|[eé]cart")
_ANGULAR_WORDS = {"omega", "ω", "δω"}
_CAMPAIGN_NAME = re.compile(r"f([56]0)_(?!hz).*")  # deviation in mHz from 50 or 60 Hz


def spike_height_hz(period_s: float) -> float:
    """How far a sample must jump, there and back, to be no real change of frequency."""
    return min(0.2 + 0.1 * period_s, 2.0)


def grid_meter(nominal_hz: float) -> Meter:
    """Operators publish to 1 mHz. Inertia keeps a grid's own fast steps below these limits."""
    return Meter(
        0.001,
        false_from=0.01,  # assumed
        restless=(Restless(0.2, 0.0025, 0.003, 0.003), Restless(1.0, 0.004, 0.0057, 0.0065)),
        calm=(nominal_hz - 0.2, nominal_hz + 0.2),
    )


def read_frequency(
    path: FilePath, options: ReadOptions = NO_OPTIONS, *, default_nominal_hz: float = 50.0
) -> Record:
    """Read a file, folder or pattern as one record in Hz.

    ``default_nominal_hz`` applies where the file gives only deviations or per-unit values.
    """
    with open_series(path, options, _choose) as series:
        if series.window[1] - series.window[0] > limits.MAX_FREQUENCY_DAYS * DAY:
            raise Refusal(
                f"is longer than the limit of {limits.MAX_FREQUENCY_DAYS} days. Choose a part with "
                "--start and --end."
            )
        total = len(series.rows.ticks[series.inside])
        series.drop_missing()
        nominal = _convert_to_hertz(series, default_nominal_hz)
        _drop_false_values(series, nominal)
        lost = 1 - len(series.rows.ticks[series.inside]) / total
        if lost > 0.1:
            series.notes.warn(f"{lost:.0%} of the rows were dropped. Check the file.")
        series.warn_if_coarser(COARSE_PERIOD_S)
        _warn_of_a_trip(series, nominal)
        record = series.finish("Hz", nominal_hz=nominal)
        meter = grid_meter(nominal)
        meter = meter if series.drops_spikes else meter._replace(false_from=0.0)
        return record if series.is_sketch else examined(record, meter, options.clean)


def _nominal_near(values: Values) -> float | None:
    """The nominal frequency that most values are near. Zeros are dropouts and do not count."""
    values = values[(values != 0) & ~np.isnan(values)]
    counts = {hz: np.count_nonzero(np.abs(values - hz) <= BAND * hz) for hz in NOMINALS_HZ}
    nominal = max(counts, key=lambda hz: counts[hz])
    return nominal if 2 * counts[nominal] > len(values) else None


def _choose(table: Table, candidates: list[int]) -> list[int]:
    table.comma_is_likely = True  # 50,015 is the same frequency in Hz as 50015 in mHz.
    pool = by_quantity(table, candidates, _UNITS, ["frequency"], [""])
    if len(pool) > 1:
        pool = narrowed(pool, lambda at: _nominal_near(table.column(at).read(table.sample)))
    (position,) = only_one(table, pool, "the frequency")
    if not table.has_header and position + 1 in candidates and table.separator == ",":
        cells = table.cells(position) + table.cells(position + 1)
        if all(cell.isdigit() for cell in cells):
            raise Refusal(
                "the frequency is in whole hertz, followed by digits: the comma seems to be both "
                "separator and decimal mark. Export with semicolons or decimal points."
            )
    return [position]


def _convert_to_hertz(series: Series, default_nominal: float) -> float:
    """Convert in place, and return the nominal frequency."""
    values, name = series.rows.values[:, 0], series.rows.columns[0].name
    campaign = _CAMPAIGN_NAME.fullmatch(plain(name))
    is_deviation = any(map(_DEVIATION_WORDS.fullmatch, words(name)))
    unit = series.unit(0, _UNITS, ("frequency",))
    if not unit:
        unit = "mHz" if campaign else _evident_unit(series, is_deviation)
    if unit == "pu":
        values -= np.median(thinned(values)) > 0.5  # about 1, or about 0 as a deviation
    values *= default_nominal if unit == "pu" else _UNITS[unit]
    sample = thinned(values)
    if unit != "pu" and (nominal := _nominal_near(sample)):
        series.notes.understood["unit"] = unit
        return nominal
    nominal = float(campaign[1]) if campaign else default_nominal
    # All zeros are a dead sensor rather than a perfect grid, unless the name says deviation.
    if np.median(np.abs(sample)) > BAND * nominal / 2 or not (sample.any() or is_deviation):
        raise Refusal(
            f"column {name}, read in {unit}, is neither near 50 or 60 Hz nor a small deviation. "
            "Check --column and --unit."
        )
    values += nominal
    series.notes.understood["unit"] = f"{unit}, relative to {nominal:g} Hz"
    if not campaign:
        series.notes.warn(f"The file gives no nominal frequency; {nominal:g} Hz is assumed.")
    return nominal


def _evident_unit(series: Series, is_deviation: bool) -> str:
    """The only unit in which the values are a plausible grid frequency."""
    values, name = series.rows.values[:, 0], series.rows.columns[0].name
    sample, is_named = thinned(values), quantity(name, "") == "frequency"
    is_angular = _ANGULAR_WORDS.intersection(words(name))
    doubt = f"Column {name} has no unit; by its size it is"
    if not is_deviation:
        if nominal := _nominal_near(sample):
            # A deviation that hovers near +50 mHz is near 50 too, but far more restless.
            near = values[:EXAMINED][np.abs(values[:EXAMINED] - nominal) <= BAND * nominal]
            steps = np.abs(np.diff(near))
            if len(steps) < 10 or np.mean(steps) < spike_height_hz(series.period_s):
                if is_angular:
                    series.notes.warn(f"{doubt} in Hz. If it is a shaft's speed, convert it first.")
                return "Hz"
        elif _nominal_near(sample / 1000):
            return "mHz"
        elif is_named and _nominal_near(sample * HERTZ["rad/s"]):
            series.notes.warn(f"{doubt} in rad/s.")
            return "rad/s"
    low, middle, high = np.percentile(sample, [5, 50, 95])
    size = max(-low, high)
    is_nameless = name.isdigit() and size < 0.5
    if (is_deviation or is_named or is_nameless) and low < 0:
        unit = "Hz" if 0.005 < size < 0.5 else "mHz" if 5 < size < 2000 else ""
        if unit and not is_angular:
            series.notes.warn(f"{doubt} a deviation in {unit}. If it is not, give --unit.")
            return unit
    raise Refusal(
        f"column {name} has values around {middle:.4g}, which leaves their unit open. If they are "
        "grid frequency or its deviation, give --unit as Hz, mHz, rad/s or pu; else choose another "
        "with --column."
    )


def _warn_of_a_trip(series: Series, nominal: float) -> None:
    ticks, values = series.rows.ticks[series.inside], series.rows.values[series.inside, 0]
    low, high = (share * nominal for share in TRIP_SHARES)
    ways = {f"rises above {high:g}": values > high, f"falls below {low:g}": values < low}
    for way, beyond in ways.items():
        if beyond.any():
            series.notes.warn(
                f"The frequency {way} Hz at {(ticks[beyond.argmax()] - ticks[0]) / SECOND:g} s, to "
                f"{max(values[beyond], key=lambda hz: abs(hz - nominal)):.4g} Hz. A unit may trip "
                "there, which is not simulated, and a meter on a dead grid shows only its own "
                "decay. Stop before it with --end."
            )


def _drop_false_values(series: Series, nominal: float) -> None:
    low, high = nominal * (1 - BAND), nominal * (1 + BAND)
    rows = series.rows
    what = f"Dropped values outside {low:g} to {high:g} Hz, such as dropouts to zero"
    series.drop((rows.values[:, 0] < low) | (rows.values[:, 0] > high), "out of range", what)
    height = spike_height_hz(series.period_s)
    if series.drops_spikes:
        spikes = find_spikes(rows.ticks, rows.values[:, 0], height, series.long_gap)
        what = f"Dropped samples in spikes of over {height:.2g} Hz, see --spikes"
        series.drop(spikes, "spike", what)
    # Faster than any recorded disturbance, but it may be a test signal: keep it and say so.
    jumps = find_jumps(rows.values[:, 0], height + 0.5 * series.period_s)
    jumps = jumps[rows.ticks[jumps + 1] - rows.ticks[jumps] < 2 * series.period]
    inside = series.inside
    jumps = jumps[(jumps >= inside.start) & (jumps + 1 < inside.stop)]
    if len(jumps):
        first = jumps[0]
        time_s = (rows.ticks[first] - rows.ticks[inside.start]) / SECOND
        series.notes.warn(
            f"The frequency jumps by {rows.values[first + 1, 0] - rows.values[first, 0]:+.3g} Hz "
            f"within one sample at {time_s:g} s (such jumps: {len(jumps)}). It is kept; if it is "
            "a fault of the logger, it inflates the damage."
        )
