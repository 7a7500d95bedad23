"""From a wall clock, which repeats an hour in autumn and skips one in spring, to even time."""

import re
import zoneinfo

import numpy as np
import polars as pl

from fmus.parameters import suggestion

from ..arrays import Ticks, Values, blocks
from ..formats.stamps import HOUR, LOCAL, SECOND_PASS, moment
from ..record import Notes, Refusal
from ..table.rows import Rows

_QUARTER = HOUR // 4  # Clocks change, and zones differ, by whole quarters of an hour.
_SUNDAY = 6
# Month and days of the Sundays with a clock change: Europe, North America, Australia, New Zealand.
_FORWARD = ((3, 25, 31), (3, 8, 14), (10, 1, 7), (9, 24, 30))
_BACK = ((10, 25, 31), (11, 1, 7), (4, 1, 7))


def zone_offsets(zone: str, ticks: Ticks) -> tuple[Values, Values]:
    """A zone's offset at the first and the second pass of wall times; NaN where it skips them."""
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", zone.strip(), re.I):
        offset = int(fixed[1] + "1") * (int(fixed[2]) + int(fixed[3] or 0) / 60) * HOUR
        return np.full(len(ticks), offset), np.full(len(ticks), offset)
    known = {name.lower(): name for name in sorted(zoneinfo.available_timezones())}
    wall = pl.Series(ticks).cast(pl.Datetime("us"))
    try:
        name = known[zone.strip().lower()]
        first, second = (
            wall.dt.replace_time_zone(name, ambiguous=choice, non_existent="null").to_physical()
            for choice in ("earliest", "latest")
        )
    except (KeyError, pl.exceptions.PolarsError):
        cities = [name for key, name in known.items() if key.endswith("/" + zone.lower())]
        hint = suggestion(cities[0] if cities else zone, known.values())
        raise Refusal(
            f"--timezone is {zone!r}, which is no time zone. "
            + (hint if hint.endswith("?") else "Give one such as Europe/Helsinki, UTC or +02:00.")
        ) from None
    return (ticks - first.to_numpy()).astype(float), (ticks - second.to_numpy()).astype(float)


def to_universal(rows: Rows, zone: str, notes: Notes) -> None:
    """Convert stamps from a stated zone to UTC."""
    origin = int(rows.ticks.min()) // _QUARTER
    quarters = np.arange(origin, int(rows.ticks.max()) // _QUARTER + 1) * _QUARTER
    first, second = zone_offsets(zone, quarters)
    for hour in np.unique(quarters[first > second] // HOUR):
        _mark_second_pass(rows, int(hour) * HOUR)
    for block in blocks(len(rows.ticks)):
        index = rows.ticks[block] // _QUARTER - origin
        offsets = np.where(rows.clocks[block] == SECOND_PASS, second[index], first[index])
        if np.isnan(offsets).any():
            stamp = moment(rows.ticks[block][np.isnan(offsets)][0])
            raise Refusal(f"{stamp} does not exist in {zone}, which skips it. Correct --timezone.")
        rows.ticks[block] -= offsets.astype(np.int64)
    changes = np.count_nonzero(np.diff(first[~np.isnan(first)]))
    changes += rows.clocks[np.argmax(rows.ticks)] == SECOND_PASS  # it ends in the repeated hour
    notes.repaired("clock change", int(changes), f"Undid clock changes of {zone}")


def undo_evident_changes(rows: Rows, period: int, notes: Notes) -> None:
    """With no zone stated, undo jumps of one hour in the nights on which clocks change."""
    ticks, changes = rows.ticks, {}
    steps = np.diff(ticks)
    back = np.flatnonzero(steps <= (0 if period >= HOUR else -HOUR // 6))
    forward = np.flatnonzero((steps > HOUR + period // 2) & (steps < HOUR + 3 * period // 2))
    del steps
    for index in back[ticks[back] // HOUR == ticks[back + 1] // HOUR]:
        if _is_change_night(ticks[index], _BACK):
            _mark_second_pass(rows, int(ticks[index]) // HOUR * HOUR)
    for hour in np.unique(ticks[rows.clocks == SECOND_PASS] // HOUR):
        changes[(int(hour) + 1) * HOUR] = HOUR
    for index in forward if period <= HOUR else ():
        resumes = int(ticks[index + 1])
        if resumes % HOUR < period and _is_change_night(resumes - HOUR, _FORWARD):
            changes[resumes // HOUR * HOUR] = -HOUR
    limits = np.array(sorted(changes), np.int64)
    shifts = np.cumsum([0, *(changes[limit] for limit in sorted(changes))])
    if changes:
        for block in blocks(len(ticks)):
            ticks[block] += shifts[np.searchsorted(limits, ticks[block], side="right")]
            ticks[block] += HOUR * (rows.clocks[block] == SECOND_PASS)
        what = "Undid what look like clock changes, which --timezone would settle"
        notes.repaired("clock change", len(changes), what)
    rows.from_wall_clock = lambda wall: wall + int(shifts[limits.searchsorted(wall, "right")])


def _is_change_night(ticks: int, sundays: tuple[tuple[int, int, int], ...]) -> bool:
    when = moment(ticks)
    is_date = any(when.month == month and low <= when.day <= high for month, low, high in sundays)
    return is_date and when.weekday() == _SUNDAY and 1 <= when.hour <= 3


def _mark_second_pass(rows: Rows, hour: int) -> None:
    """In an hour that the clock runs through twice, mark the rows after its step back."""
    inside = np.flatnonzero((rows.ticks >= hour) & (rows.ticks < hour + HOUR))
    if len(inside) < 2 or (rows.clocks[inside] != LOCAL).any():
        return
    steps = np.diff(rows.ticks[inside])
    turn = int(np.argmin(steps)) + 1
    # A small step back is a logger's hiccup, and the same values again are a copy.
    is_turn = steps[turn - 1] <= -HOUR // 6 or (len(inside) == 2 and steps[0] == 0)
    first, second = rows.values[inside[:turn]], rows.values[inside[turn:]]
    is_copy = np.array_equal(first, second, equal_nan=True) and np.ptp(first) != 0
    if is_turn and not is_copy:
        rows.clocks[inside[turn:]] = SECOND_PASS
