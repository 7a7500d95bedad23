"""Estimates of what a meter did to a signal: noise, resolution, holding and stuck stretches."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Values, blocks, pieces
from ..record import Flaws, Spans
from . import noise
from .noise import Restless, Sampled
from .spikes import find_spikes

_FEWEST_CHANGES = 10
_FEWEST_TURNS = 20  # rows; fewer may be the turning points of one signal
_STUCK_S, _STUCK_SAMPLES = 30.0, 20
_STUCK_FACTOR = 20  # times the length that nine in ten runs of equal values stay within
_BLOCK = 16  # samples over which roughness is taken; it divides the blocks of rows
_ROUGHER = 2.5  # times the roughness of the calmest quarter of the record
_FEWEST_BLOCKS = 8  # A shorter part must be twice as rough again, or it may be chance.
_MOST_PARTS, _MOST_SOUND_PARTS = 1000, 30  # The search ends after so many of either.


class Meter(NamedTuple):
    """What is known of a kind of signal and of a good meter for it, in the signal's unit."""

    resolution: float
    coarsest: float = math.inf  # Larger steps are the signal's own.
    slowest_s: float = 5.0  # Between slower samples the signal itself changes at random.
    false_from: float = 0.0  # A reading this far from its neighbours may be false.
    restless: tuple[Restless, ...] = ()
    calm: tuple[float, float] = (-math.inf, math.inf)  # Beyond this, a rough part is an event.
    rests: bool = False  # It moves in steps by its nature, so it is never held or stuck.
    rings: bool = False  # It is the plant's response, which may be as fast as any noise.


def find_flaws(signal: Sampled, meter: Meter, long_gap_s: float) -> Flaws:
    """Judge one signal as a whole, and then the parts of it that are far rougher than the rest."""
    rows_off = _false_readings(signal, meter, long_gap_s)
    false = zip(signal.time_s[rows_off].tolist(), signal.values[rows_off].tolist(), strict=True)
    whole = _judge(signal, meter, is_part=False)
    if meter.rests:
        return whole
    parts, sound = [], 0
    for rows in _rough_parts(signal.values, meter.resolution):
        margin = _BLOCK * (rows.stop - rows.start >= 6 * _BLOCK)  # which may be partly sound
        inner = signal.rows(slice(rows.start + margin, rows.stop - margin))
        part = _judge(inner, meter, is_part=True)
        if _is_worse(part, whole) and not _is_event(inner.values, meter, part.spread):
            edges = np.clip([rows.start - _BLOCK, rows.stop + _BLOCK], 0, len(signal.values) - 1)
            parts.append(replace(part, span_s=tuple(signal.time_s[edges].tolist())))
        elif (sound := sound + 1) == _MOST_SOUND_PARTS:
            break
    parts.sort(key=lambda part: part.span_s)
    stuck_s = _stuck(signal.time_s, signal.values)
    return replace(whole, stuck_s=stuck_s, parts=tuple(parts), false_readings=tuple(false))


def _false_readings(signal: Sampled, meter: Meter, long_gap_s: float) -> Indices:
    """The rows of spikes that leap twice as far as any sample near them, the largest first."""
    time_s, values, period_s = signal
    if not meter.false_from or period_s > meter.slowest_s or len(values) < 4 * _BLOCK:
        return np.zeros(0, np.intp)
    usual = np.percentile(np.concatenate([np.abs(np.diff(part)) for part in pieces(values)]), 95)
    is_spike = find_spikes(time_s, values, max(meter.false_from, 4 * usual), long_gap_s)
    rows = np.flatnonzero(is_spike)
    near = np.clip(rows[:, None] + np.arange(-_BLOCK, _BLOCK + 1), 0, len(values) - 1)
    sound = np.ma.array(values[near], mask=is_spike[near])
    leap = np.abs(values[rows] - sound.mean(axis=1))
    is_calm = 2 * sound.ptp(axis=1) < np.maximum(leap, np.ptp(meter.calm) / 2)  # no event
    is_calm &= np.diff(is_spike[near]).sum(axis=1) <= 4  # Among more spikes, it is noise.
    is_false = (is_calm & (leap > 2 * np.abs(np.diff(sound)).max(axis=1))).filled(False)
    return rows[is_false][np.argsort(-leap[is_false])]


def _judge(signal: Sampled, meter: Meter, is_part: bool) -> Flaws:
    parts = pieces(signal.values)
    resolution = _resolution(parts)
    if resolution > meter.coarsest:
        return Flaws()
    leaps = 2 * np.count_nonzero((steps := _steps(parts)) > meter.coarsest) > len(steps)
    held = 0.0 if meter.rests or leaps else _held_samples(_runs(parts), parts, resolution)
    # Only fresh readings have fresh noise.
    changes = [part[part != 0] if held else part for part in signal.changes()]
    # That a part is far rougher than the rest is evidence already, so it is judged more strictly.
    segment, share = (noise.SEGMENT // 2, 0.7) if is_part else (noise.SEGMENT, 1.0)
    size = filtered_s = 0.0
    if signal.period_s * max(held, 1) <= 1.01 * meter.slowest_s:
        size = noise.white_noise(changes, segment)
    if (is_part or meter.rings) and size and not noise.is_sustained(changes, size):
        size = 0.0
    is_wave = meter.rings and any(map(noise.repeats, parts))
    if is_wave or (meter.rings and size > (0 if is_part else meter.coarsest / 4)):
        # It may be the plant's own response. It is no rough meter, so no filter touches it.
        size *= not is_wave or size < meter.coarsest
        return Flaws(size, resolution, float(held * signal.period_s))
    for limit in () if held else meter.restless:
        found = noise.restless_noise(signal, limit, segment, share)
        if found[0] > max(size if filtered_s else 3 * size, 2 * meter.resolution, 2 * resolution):
            size, filtered_s = found
    # Rounding alone leaves noise of 0.29 steps, and a good meter has as much again of its own.
    is_rough = size > 0.7 * meter.resolution or resolution > 1.5 * meter.resolution
    return Flaws(size, resolution, float(held * signal.period_s), (), is_rough, filtered_s)


def _is_worse(part: Flaws, whole: Flaws) -> bool:
    is_rougher = part.spread > 3 * whole.spread or not whole.is_rough
    return part.held_s > 1.5 * whole.held_s or (part.is_rough and is_rougher)


def _is_event(values: Values, meter: Meter, spread: float) -> bool:
    """Whether a part lies in a disturbance, with too little calm time to judge the meter by."""
    is_calm = (values > meter.calm[0] - 3 * spread) & (values < meter.calm[1] + 3 * spread)
    return not is_calm.all() and bool(is_calm.sum() < 4 * noise.SEGMENT)


def _rough_parts(values: Values, least: float) -> list[slice]:
    """The rows in which the signal bends far more than in its calm times, the weightiest first."""
    means = []
    for block in blocks(len(values)):
        bends = np.abs(np.diff(values[block.start : block.stop + 2], 2))
        means.append(bends[: len(bends) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1))
    roughness = np.concatenate(means)
    if len(roughness) < 4:
        return []
    limit = max(_ROUGHER * np.percentile(roughness, 25), least)
    rough = np.flatnonzero(roughness > limit)
    firsts = np.flatnonzero(np.diff(rough, prepend=-9) > 3)  # A lull does not end a part.
    counts = np.diff(firsts, append=len(rough))
    weights = np.add.reduceat(roughness[rough] ** 2, firsts)
    is_clear = (counts >= _FEWEST_BLOCKS) | ((counts > 1) & (weights > counts * (2 * limit) ** 2))
    order = np.argsort(-weights)
    return [
        slice(rough[firsts[at]] * _BLOCK, (rough[firsts[at] + counts[at] - 1] + 1) * _BLOCK + 1)
        for at in order[is_clear[order]][:_MOST_PARTS]
    ]


def alternates(values: Values) -> bool:
    """Whether a column leaps across an empty band every row or two, as two signals in it do."""
    for part in pieces(values):
        levels = np.unique(part)
        if len(part) < _FEWEST_TURNS or len(levels) < 3:
            continue
        distances = np.diff(levels)
        band = distances.max()
        # A last digit that flickers leaves empty bands too, but no finer steps beside them.
        has_finer = np.any((distances < 0.1 * band) & (distances > 1e-9 * band))
        crossings = np.diff(part > levels[distances.argmax()])
        if has_finer and band > 0.4 * np.ptp(levels) and crossings.mean() > 0.4:
            return True
    return False


def _runs(parts: list[Values]) -> Indices:
    """For how many samples each value stands."""
    return np.concatenate([np.diff(np.flatnonzero(np.diff(part))) for part in parts])


def _steps(parts: list[Values]) -> Values:
    steps = np.abs(np.concatenate([np.diff(part) for part in parts]))
    return steps[steps > 0]


def _resolution(parts: list[Values]) -> float:
    """The coarsest grid that the values lie on. The digits written may be finer than it."""
    steps = _steps(parts)
    distances = np.diff(np.unique(np.concatenate(parts)))
    distances = distances[distances > 1e-12 * np.abs(parts[0]).max()]
    if len(steps) < _FEWEST_CHANGES or len(distances) < 2:
        return 0.0
    # A converter's steps show as the usual distance between levels; written digits as the least.
    for guess in (np.median(distances), distances.min()):
        near = distances[np.abs(distances / guess - 1) < 0.25]
        grid = float(near.mean()) if len(near) else float(guess)
        small = steps[steps <= max(10 * grid, np.percentile(steps, 20))] / grid
        on_grid = (np.abs(small - np.rint(small)) < 0.15) & (small > 0.5)
        if on_grid.mean() >= 0.95:
            return float(f"{grid:.3g}")
    return 0.0


def _held_samples(runs: Indices, parts: list[Values], resolution: float) -> float:
    """For how many samples each reading is repeated, or 0.

    A slow signal on a coarse grid repeats too, but for uneven times, and then moves by one step.
    """
    if len(runs) < _FEWEST_CHANGES or np.mean(runs == 1) > 0.6:
        return 0.0
    shortest = np.percentile(runs, 10, method="lower")
    usual = runs[(runs >= shortest) & (runs <= shortest + (shortest > 2))]
    is_even = shortest > 1 and np.mean(runs % shortest == 0) >= 0.9
    if is_even:
        return float(shortest)
    if shortest > 2 and len(usual) >= 0.8 * len(runs):  # no whole number of samples
        return float(usual.mean())
    leaps = np.mean(_steps(parts) > 1.5 * resolution) >= 0.5
    return float(np.median(runs)) if leaps and np.mean(runs == 1) <= 0.35 else 0.0


def _stuck(time_s: Values, values: Values) -> Spans:
    """Stretches of one value that are far longer than the signal's other ones."""
    runs = _runs(pieces(values))
    if not len(runs) and len(values) >= _STUCK_SAMPLES and time_s[-1] >= _STUCK_S:
        is_dead = not np.ptp(values) and not _is_round(values[0])
        return ((0.0, float(time_s[-1])),) if is_dead else ()
    if len(runs) < 3 * _FEWEST_CHANGES:
        return ()  # steps and plateaus of a test signal
    fewest = max(_STUCK_SAMPLES, _STUCK_FACTOR * np.percentile(runs, 90))
    found, last_change = [], -1
    for block in blocks(len(values)):
        part = values[block.start : block.stop + 1]
        changes = np.append(last_change, np.flatnonzero(part[1:] != part[:-1]) + block.start)
        if block.stop == len(values):
            changes = np.append(changes, len(values) - 1)
        for index in np.flatnonzero(np.diff(changes) >= fewest):
            found.append((int(changes[index]) + 1, int(changes[index + 1])))
        last_change = int(changes[-1])
    found = [(first, last) for first, last in found if time_s[last] - time_s[first] >= _STUCK_S]
    found = [rows for rows in found if _was_alive(values, *rows, int(fewest))]
    return tuple((float(time_s[first]), float(time_s[last])) for first, last in found)


def _was_alive(values: Values, first: int, last: int, near: int) -> bool:
    """Whether the signal moves to and fro around a stretch, and does not just settle into it."""
    sides = (values[max(first - 500, 0) : first + 1][::-1], values[last : last + 500])
    steps = [np.diff(side) for side in sides if len(side) > 1]
    turns = sum(int(np.count_nonzero(np.diff(np.sign(side[side != 0])))) for side in steps)
    # A meter sticks in mid-motion. What has settled may still be woken by a sudden event.
    is_lively = any(np.count_nonzero(side[:near]) >= 5 for side in steps[:1])
    if len(steps) == 2:
        return is_lively and turns >= 2
    # A made signal starts or ends at rest, on a round value.
    is_abrupt = first and steps[0][:5].all() and not _is_round(values[first])
    factor = 0.2 if is_abrupt else 1 if values[first] % 1 else 10
    return is_lively and turns >= _FEWEST_CHANGES * factor


def _is_round(value: float) -> bool:
    """Whether someone might have typed it: a twentieth of a hertz, or of a metre."""
    return abs(20 * value - round(20 * value)) < 1e-6
