"""Readers of what drives a plant besides the grid: a power set-point, the gate, or the blades."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from ..arrays import thinned
from ..formats.stamps import SECOND
from ..names import BLADES
from ..quality.cleaning import examined
from ..quality.flaws import Meter
from ..quality.spikes import find_spikes
from ..record import NO_OPTIONS, FilePath, ReadOptions, Record, Refusal
from ..table.columns import by_quantity, narrowed, only_one
from ..table.view import Table
from ..time.repeats import Repeats
from ..units import OPENING, STROKE, WATTS, plain, unknown_unit_in, words
from .series import ERROR_CODES, SKETCH_ROWS, Series, open_series

GATE_METER = Meter(1e-4, coarsest=0.02, slowest_s=1.0, rests=True, rings=True)  # assumed
GATE_TOLERANCE = 0.05  # A position sensor reads a little beyond the stops.
_FARTHEST = 0.5 + GATE_TOLERANCE  # from the middle of the stroke

_SCALE = "set setpoint.scale_mw to the power in MW for which it is 1"
_ANGLE = re.compile("angle|pitch|winkel|угол|角")
_SETPOINT_WORDS = {"setpoint", "set", "schedule", "sollwert", "consigne", "reference"}


def read_signal(path: FilePath, options: ReadOptions = NO_OPTIONS) -> Record:
    """One column as it stands, with the unit that its name or the options give."""
    with open_series(path, options, lambda table, at: only_one(table, at, "the signal")) as series:
        series.drop_missing()
        return series.finish(series.unit(0))


def read_setpoint(
    path: FilePath,
    options: ReadOptions = NO_OPTIONS,
    holds: bool = False,
    scale_w: float | None = None,
    down_column: str | None = None,
) -> Record:
    """A power schedule in W. It may be sparse and irregular, so nothing in it is a gap or spike.

    ``holds`` says that each value stands until the next, which matters at a time window's edges.
    ``scale_w`` is the power for which a normalised signal, from -1 to 1, is 1.
    ``down_column`` holds a downward regulation, which is taken off the upward one.
    """
    units = {**WATTS, **{unit: share * (scale_w or 0) for unit, share in OPENING.items()}}

    def choose(table: Table, candidates: list[int]) -> list[int]:
        named = narrowed(candidates, lambda at: _SETPOINT_WORDS & set(words(table.names[at])))
        fitting = narrowed(named, lambda at: table.unit(at) in (OPENING if scale_w else WATTS))
        return only_one(table, fitting, "the power set-point")

    if down_column:
        options = dataclasses.replace(options, column=f"{options.column},{down_column}")
    with open_series(path, options, choose, Repeats.STEP, holds, 2 if down_column else 1) as series:
        series.drop_missing()
        values = series.rows.values
        for index, column in enumerate(series.rows.columns):
            unit = series.unit(index, units) or ("pu" if scale_w else "")
            if not unit:
                raise series.no_unit_error(index, WATTS, f" For a signal from -1 to 1, {_SCALE}.")
            if (unit in OPENING) != bool(scale_w):
                fix = "remove setpoint.scale_mw" if scale_w else _SCALE
                raise Refusal(f"column {column.name} is in {unit}, so {fix}.")
            if unit not in ("W", "kW"):  # in which such a number could be meant
                is_code = np.isin(values[:, index], ERROR_CODES)
                series.drop(is_code, "out of range", "Dropped error codes such as -9999")
                values = series.rows.values
            largest = np.nanmax(np.abs(values[:, index]), initial=0.0)
            if scale_w and largest * OPENING[unit] > 1.5:
                raise Refusal(
                    f"column {column.name} reaches {largest:g}, so it is no signal from -1 to 1 in "
                    f"{unit}. Correct --unit, or remove setpoint.scale_mw."
                )
            values[:, index] *= units[unit]
        if down_column:
            _take_off_the_downward(series)
        _doubt_a_logged_schedule(series)
        series.notes.understood["unit"] = unit
        return series.finish("W")


def _take_off_the_downward(series: Series) -> None:
    """Operators write a downward regulation with either sign."""
    values = series.rows.values
    if values.shape[1] < 2 or values[:, 0].min() < 0 or values[:, 1].min() < 0 < values[:, 1].max():
        raise Refusal(
            "column and down_column must be two columns, each for one direction and of one sign. "
            "For a signal with both signs, remove setpoint.down_column."
        )
    values[:, 0] -= np.abs(values[:, 1])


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
            "If it is a gap, choose a part with --start and --end."
        )
    height = np.ptp(values) / 2
    dropouts = find_spikes(ticks, values, height, series.long_gap) & (values == 0)
    if series.period_s <= 10 and dropouts.any():
        series.notes.warn(
            f"The set-point leaps to zero and back (samples: {dropouts.sum()}), and the plant "
            "follows. If those are dropouts, delete them."
        )


def read_gate(path: FilePath, options: ReadOptions = NO_OPTIONS) -> Record:
    """A gate opening from 0 to 1: out of per unit or per cent, or a share of its full opening."""
    with open_series(path, options, _choose_gate) as series:
        series.drop_missing()
        rows, full = series.rows, options.full_opening
        unit = series.unit(0, (*OPENING, *STROKE), ("gate", "position"))
        fix = "give its reading at full opening with --full-opening."
        if unit in STROKE and not full:
            raise Refusal(f"column {rows.columns[0].name} is in {unit}, so {fix}")
        if unit in OPENING and full:
            series.notes.warn(f"The gate is in {unit}, and fully open at {full:g} as stated.")
        is_beyond_one = np.percentile(thinned(rows.values[:, 0]), 95) > 1 + GATE_TOLERANCE
        if is_beyond_one and not (unit or full):
            raise series.no_unit_error(0, OPENING, f" For degrees or millimetres, {fix}")
        series.notes.understood["unit"] = f"shares of {full:g}" if full else unit or "pu"
        rows.values *= 1 / full if full else OPENING[unit or "pu"]
        return _within_the_stroke(series, "--full-opening")


def read_blade(
    path: FilePath, options: ReadOptions = NO_OPTIONS, stroke: Sequence[float] = ()
) -> Record:
    """A Kaplan's blades from 0 (flat) to 1 (steep): out of per unit or per cent, or of a stroke.

    ``stroke`` is what the column reads with flat and with steep blades, as in degrees.
    """
    if stroke and not (len(stroke) == 2 and 0 < abs(stroke[1] - stroke[0]) < np.inf):
        raise Refusal(
            "--blade-stroke must be two different readings: with flat blades, and with steep ones."
        )
    with open_series(path, options, _choose_blade) as series:
        series.drop_missing()
        rows, name = series.rows, series.rows.columns[0].name
        unit = series.unit(0, (*OPENING, *STROKE), (BLADES, "position"))
        fix = "give its readings with flat and with steep blades in --blade-stroke."
        if unit in STROKE and not stroke:
            raise Refusal(f"column {name} is in {unit}, so {fix}")
        if unit in OPENING and stroke:
            series.notes.warn(
                f"The blades are in {unit}, and go from {stroke[0]:g} to {stroke[1]:g} as stated."
            )
        # An angle in radians, or one of a few degrees, can lie between 0 and 1 too.
        is_no_share = np.percentile(np.abs(thinned(rows.values[:, 0]) - 0.5), 95) > _FARTHEST
        if not (unit or stroke) and (
            is_no_share or unknown_unit_in(name) or _ANGLE.search(plain(name))
        ):
            raise series.no_unit_error(0, OPENING, f" For an angle or millimetres, {fix}")
        flat, steep = stroke or (0.0, 1 / OPENING[unit or "pu"])
        series.notes.understood["unit"] = (
            f"shares of {flat:g} to {steep:g}" if stroke else unit or "pu"
        )
        rows.values -= flat
        rows.values /= steep - flat
        return _within_the_stroke(series, "--blade-stroke")


def _within_the_stroke(series: Series, stroke_flag: str) -> Record:
    """The record of a servo's shares of its stroke, without those that no servo can have."""
    rows = series.rows
    beyond = np.abs(rows.values[:, 0] - 0.5) > _FARTHEST
    if beyond.mean() > 0.1:
        raise Refusal(
            f"column {rows.columns[0].name} is often far outside 0 to 100 % open. Check "
            f"--column, --unit and {stroke_flag}."
        )
    series.drop(beyond, "out of range", "Dropped openings far outside 0 to 100 %")
    if series.drops_spikes and series.period_s <= 1:
        # No servomotor makes a quarter of its stroke and returns within a sample or two.
        spikes = find_spikes(rows.ticks, rows.values[:, 0], 0.25, series.long_gap)
        series.drop(spikes, "spike", "Dropped samples in spikes, see --spikes")
    clipped = int(np.count_nonzero(np.abs(rows.values[series.inside] - 0.5) > 0.5))
    series.notes.repaired("clipped", clipped, "Clipped openings just outside 0 to 100 %")
    np.clip(rows.values, 0, 1, out=rows.values)
    record = series.finish("pu")
    return examined(record, GATE_METER, True) if series.options.clean else record


def _choose_blade(table: Table, candidates: list[int]) -> list[int]:
    found = by_quantity(table, candidates, (*OPENING, *STROKE), [BLADES], ["", "position"])
    return only_one(table, found, "the blades")


def _choose_gate(table: Table, candidates: list[int]) -> list[int]:
    found = by_quantity(table, candidates, (*OPENING, *STROKE), ["gate"], ["", "position"])
    found = narrowed(found, lambda at: "y" in words(table.names[at]))
    return only_one(table, narrowed(found, lambda at: table.unit(at) in OPENING), "the gate")
