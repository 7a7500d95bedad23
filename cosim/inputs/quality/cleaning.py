"""A record without its meter's flaws, as far as they can be undone."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Mask, Values, blocks, pieces
from ..formats.stamps import SECOND
from ..record import Flaws, Notes, Record, option
from . import gaps
from .flaws import Meter, find_flaws
from .noise import Sampled

MATTERS = 1.25  # A flaw that changes a figure by a larger factor gets a caution.

_WIDTHS = 0.6 * 1.3 ** np.arange(20)  # of the filters to choose from, in samples
_NEAR = 9  # samples over which a filter's change is compared with the noise
_TRUSTED = (2.2, 3.2)  # variances of the noise: a filter that removes more is distrusted there
_SMALL_UNITS = {"Hz": (1e3, "mHz")}


def examined(record: Record, meter: Meter, clean: bool | None) -> Record:
    """The record with its flaws noted, or cleaned of them."""
    flaws, long_gap_s = [], gaps.long_gap(record.period_s * SECOND) / SECOND
    columns = record.values.reshape(len(record.time_s), -1).T
    for column, lacking in zip(columns, record.lacking_s or [()] * len(columns), strict=True):
        found = find_flaws(Sampled(record.time_s, column, record.period_s), meter, long_gap_s)
        own = [s for s in found.stuck_s if not any(a <= sum(s) / 2 <= b for a, b in lacking)]
        flaws.append(replace(found, stuck_s=tuple(own)))
    record = replace(record, flaws=tuple(flaws))
    if clean:
        return cleaned(record)
    stuck = [
        f"The meter{f' of {name}' if len(flaws) > 1 else ''} seems stuck: {_stuck(found)}, first "
        f"from {found.stuck_s[0][0]:g} s. That counts as calm, and the jump after it as real. "
        f"{option('clean')} drops such stretches."
        for name, found in zip(record.columns, flaws, strict=True)
        if found.stuck_s
    ]
    return replace(record, warnings=(*record.warnings, *stuck))


def sized(value: float, unit: str) -> str:
    """A small size in a record's unit, with that unit."""
    factor, unit = _SMALL_UNITS.get(unit, (1.0, unit))
    return f"{float(f'{value * factor:.2g}'):g} {unit}"


def in_words(flaws: Flaws, unit: str) -> str:
    """The flaws that cleaning acts on, to follow "The record has"."""
    found = []
    if count := len(flaws.false_readings):
        time_s, value = flaws.false_readings[0]
        some = f"{count} readings that seem false (the worst: "
        one = "a reading that seems false ("
        found.append(f"{some if count > 1 else one}{value:g} {unit} at {time_s:g} s)")
    if flaws.filtered_s:
        found.append(f"filtered noise, or real swings as fast, of about {sized(flaws.noise, unit)}")
    elif flaws.is_rough and flaws.noise > flaws.resolution / 2:
        found.append(f"noise of about {sized(flaws.noise, unit)}")
    elif flaws.is_rough:
        found.append(f"values rounded to {sized(flaws.resolution, unit)}")
    if flaws.held_s:
        found.append(f"values held for {flaws.held_s:.3g} s")
    if flaws.stuck_s:
        found.append(f"a stuck meter ({_stuck(flaws)})")
    if flaws.parts:
        worst = max(flaws.parts, key=lambda part: part.spread**2 * np.ptp(part.span_s))
        start_s, end_s = worst.span_s
        found.append(f"{in_words(worst, unit)} from {start_s:.0f} to {end_s:.0f} s")
    if others := len(flaws.parts[1:]):
        found.append(f"flaws in {others} more stretch{'es' * (others > 1)}")
    return " and ".join(found)


def caveat(flaws: Flaws) -> str:
    """A sentence to follow the measured effect of the flaws, where that may be too small."""
    is_filtered = any(item.filtered_s for item in (flaws, *flaws.parts))
    return " Filtered noise is removed only in part, so its effect may be larger." * is_filtered


def cleaned(record: Record) -> Record:
    """The record with holding undone, noise and rounding filtered, and stuck stretches dropped.

    Where one of several sensors is stuck, a straight line takes the place of its stretch.
    """
    if not any(flaws.found for flaws in record.flaws):
        return record
    false_s = [time_s for flaws in record.flaws for time_s, _ in flaws.false_readings]
    dropped = (*record.dropped, *record.flaws[0].false_readings)
    is_false, values = np.isin(record.time_s, false_s), record.values.copy()
    values[0], is_false[0] = values[is_false.argmin()], False  # The record keeps its start.
    record = _without(replace(record, values=values), is_false)
    time_s, values, notes = record.time_s, record.values, Notes(list(record.repairs))
    is_stuck = np.zeros((len(record.flaws), len(time_s)), bool)
    columns = zip(values.reshape(len(time_s), -1).T, is_stuck, strict=True)
    for name, flaws, (column, stuck) in zip(record.columns, record.flaws, columns, strict=True):
        for start_s, end_s in flaws.stuck_s:
            stuck[slice(*time_s.searchsorted([start_s, end_s], "right"))] = True
        if flaws.found:
            before = column.copy()
            _clean(record, column, flaws, stuck, slice(0, len(column)))
            for part in flaws.parts:
                rows = slice(*time_s.searchsorted(np.add(part.span_s, (0, 1e-7))).tolist())
                if rows.stop - rows.start > _NEAR:
                    column[rows] = before[rows]
                    _clean(record, column, part, stuck, rows)
            changed = int(np.count_nonzero((column != before) | stuck)) + len(false_s)
            what = f"Cleaned {name} of {in_words(flaws, record.unit)}; samples"
            notes.repaired("cleaned", changed, what)
    record = replace(record, values=values, flaws=(), repairs=tuple(notes.repairs), dropped=dropped)
    return _without(record, np.asarray(is_stuck.all(axis=0)))


def _stuck(flaws: Flaws) -> str:
    total, count = sum(end - start for start, end in flaws.stuck_s), len(flaws.stuck_s)
    return f"one value for {total:.0f} s" + (f" in {count} stretches" if count > 1 else "")


def _clean(record: Record, values: Values, flaws: Flaws, is_stuck: Mask, rows: slice) -> None:
    """Keep some rows' fresh readings, filter them, and join them with straight lines. In place."""
    time_s, values, is_stuck = record.time_s[rows], values[rows], is_stuck[rows]
    restarts = [at - rows.start for at in record.restarts if rows.start < at < rows.stop]
    is_fresh = ~is_stuck
    if flaws.held_s:
        changes = np.append(True, values[1:] != values[:-1])
        # A long run hides its last fresh reading, which came one hold before the next change.
        before = np.flatnonzero(changes) - round(flaws.held_s / record.period_s)
        before = before[before >= 0]
        run_start = np.flatnonzero(changes)[np.cumsum(changes)[before] - 1]
        changes[before[before - run_start >= flaws.held_s / record.period_s / 2]] = True
        changes[restarts] = True
        is_fresh &= changes
    spread, memory = flaws.spread, max(round(flaws.filtered_s / record.period_s), 1)
    is_response = record.unit != "Hz"
    width = _best_width(values[is_fresh], spread, memory, is_response) if flaws.is_rough else 0.0
    for first, end in pairwise((0, *restarts, len(values))):
        fresh, part = is_fresh[first:end], values[first:end]
        readings = part[fresh]
        if width:
            # Filtering stops at a stuck stretch, across which the signal has moved on.
            cuts = np.flatnonzero(fresh[1:] & is_stuck[first : end - 1]) + first + 1
            cuts = time_s[first:end][fresh].searchsorted(time_s[cuts])
            runs = np.split(readings, cuts)
            readings = np.concatenate([_filtered(run, width, spread, memory) for run in runs])
        if fresh.all():
            part[:] = readings
        elif fresh.any():
            part[:] = np.interp(time_s[first:end], time_s[first:end][fresh], readings)


def _kernel(width: float) -> Values:
    """A bell curve, applied to the signal and to what it left: slow swings keep their size."""
    offsets = np.arange(-int(5 * width) - 1, int(5 * width) + 2)
    bells = [np.exp(-0.5 * (offsets / scale) ** 2) for scale in (width, width * np.sqrt(2))]
    return 2 * bells[0] / bells[0].sum() - bells[1] / bells[1].sum()


def _best_width(values: Values, spread: float, memory: int, is_response: bool) -> float:
    """The filter with the least expected error in calm times, by Stein's unbiased estimate.

    ``memory`` is the distance in samples from which the noise is independent. From the plant's
    response, a filter may take no more than the narrowest one shows the noise to be.
    """
    parts, risks, variances = pieces(values), {}, []
    for width in _WIDTHS * max(memory / 2, 1):
        if width >= len(parts[0]) / 10 + 1 or width > max(_WIDTHS[-1], 3 * memory):
            break
        kernel = _kernel(width)
        removed = np.concatenate([_convolved(part, kernel) - part for part in parts])
        error = np.mean(np.minimum(removed**2, (4 * spread) ** 2))
        distances = np.abs(np.arange(len(kernel)) - len(kernel) // 2)
        variances.append(error / np.sum((kernel - (distances == 0)) ** 2))
        if is_response and variances[-1] > variances[0] * (1 + 3 / np.sqrt(len(removed))):
            break  # by more than chance
        risks[width] = error + 2 * spread**2 * kernel @ np.maximum(1 - distances / memory, 0)
    return float(min(risks, key=lambda width: risks[width], default=_WIDTHS[0]))


def _filtered(values: Values, width: float, spread: float, memory: int) -> Values:
    """Smoothed, but by a narrower filter or none where that would remove more than noise.

    So an event keeps its shape, and its damage is not blamed on the meter.
    """
    near = _NEAR * memory | 1
    result, margin = values.copy(), int(5 * width) + near
    for block in blocks(len(values)):
        first = max(block.start - margin, 0)
        part = values[first : block.stop + margin]
        smooth = part.copy()
        for narrower in [width / factor for factor in (9, 3) if width / factor > 0.4] + [width]:
            candidate = _convolved(part, _kernel(narrower))
            removed = _convolved((candidate - part) ** 2, np.ones(near) / near) / spread**2
            smooth += np.interp(removed, _TRUSTED, (1, 0)) * (candidate - smooth)
        result[block] = smooth[block.start - first : block.stop - first]
    return result


def _convolved(values: Values, kernel: Values) -> Values:
    if len(values) < 4:
        return values
    half, ends = len(kernel) // 2, []
    for side in (values, values[::-1]):  # Each end is mirrored about the level of its trend.
        near = side[: max(half // 2, 3)]
        level = np.polyfit(np.arange(len(near)), near, 1)[1]
        ends.append(2 * level - np.pad(side[: half + 1], (0, half), "edge")[half:0:-1])
    return np.convolve(np.concatenate([ends[0], values, ends[1][::-1]]), kernel, "valid")


def _without(record: Record, dropped: np.ndarray) -> Record:
    """The record without some samples. It restarts where that leaves a long gap."""
    if not dropped.any() or np.count_nonzero(~dropped) < 3:  # or else nothing would be left
        return record
    kept = np.flatnonzero(~dropped)
    time_s = record.time_s[kept]
    is_long = np.diff(time_s) > gaps.long_gap(record.period_s * SECOND) / SECOND
    restarts = {*(np.flatnonzero(is_long & (np.diff(kept) > 1)) + 1).tolist()}
    restarts |= {*kept.searchsorted(record.restarts).tolist()} - {0, len(kept)}
    return replace(record, time_s=time_s, values=record.values[kept], restarts=(*sorted(restarts),))
