"""Estimates of a sensor's noise from the spectrum of a signal's changes."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Values, pieces

SEGMENT = 64  # samples in each spectrum
# The middle of a random walk's spectrum has 2.5 times the power of its top; white noise is flat.
_WALK, _FLAT = 2.5, 1.9
_WANDER_STEPS = 7  # A signal whose standard deviation is more steps than this wanders far.
_ALIKE = 0.3  # a correlation that some hundred samples of noise do not reach by chance


class Sampled(NamedTuple):
    """One signal with its times, and the usual distance between them."""

    time_s: Values
    values: Values
    period_s: float

    def rows(self, part: slice) -> "Sampled":
        """Some of the samples, or every few of them."""
        return Sampled(self.time_s[part], self.values[part], self.period_s * (part.step or 1))

    def changes(self) -> list[Values]:
        """The change from each sample to the next. That across a gap is shared out."""
        return [
            np.diff(part) / np.maximum(np.rint(np.diff(times) / self.period_s), 1)
            for part, times in zip(pieces(self.values), pieces(self.time_s), strict=True)
        ]


class Restless(NamedTuple):
    """Random steps over some time that are too large to be a signal's own."""

    over_s: float
    probably: float  # if they are independent, and the signal does not wander far
    surely: float  # if they are independent
    smooth: float  # if one carries on into the next, as inertia makes them do


def white_noise(changes: list[Values], segment: int) -> float:
    """The standard deviation of white noise, from the flat floor at the top of the spectrum.

    Medians keep events and single tones out of it. A spectrum that still falls there, as that of
    a random walk does, is the signal's own.
    """
    middle, top = _band_powers(changes, segment, of_signal=True)
    if middle > _FLAT * top:
        return 0.0
    # A random walk's share is taken off the floor.
    return math.sqrt(min(top - max(middle - 1.3 * top, 0) / (_WALK - 1), (top + middle) / 2))


def restless_noise(
    signal: Sampled, limit: Restless, segment: int, share: float
) -> tuple[float, float]:
    """The size of noise that a filter has smoothed, and over what time; or zeros.

    It is known only by the size of its steps, and counts from a ``share`` of the limit.
    """
    sparse = signal.rows(slice(None, None, max(round(limit.over_s / signal.period_s), 1)))
    if sparse.period_s > 1.5 * limit.over_s:
        return 0.0, 0.0
    middle, top = _band_powers(changes := sparse.changes(), segment, of_signal=False)
    step, usual = math.sqrt(middle), limit.smooth
    scatter = max(math.sqrt(top) / 2, step / 8)
    if middle < _FLAT * top:
        wander = np.concatenate(pieces(sparse.values)).std() / _WANDER_STEPS
        step, usual = math.sqrt((middle + top) / 2), np.clip(wander, limit.probably, limit.surely)
    is_large = step > share * usual * math.sqrt(sparse.period_s / limit.over_s)
    if not (is_large and is_sustained(changes, scatter)):
        return 0.0, 0.0
    size = white_noise(changes, segment)  # It is known better where the noise has turned white.
    return size if size > step / 2 else step, 2 * sparse.period_s


def is_sustained(changes: list[Values], size: float) -> bool:
    """Whether most samples scatter by about this much. Single leaps have a broad spectrum too.

    Fourth differences leave little of a slow swing, and 5.6 deviations of white noise.
    """
    differences = np.concatenate([np.diff(part, 3) for part in changes])
    return bool(np.median(np.abs(differences)) > 2.5 * size)


def repeats(values: Values) -> bool:
    """Whether the fast changes come again, as those of a wave do and those of noise do not."""
    bends = np.diff(values, 2)
    likeness = np.abs(np.fft.irfft(np.abs(np.fft.rfft(bends, 2 * len(values))) ** 2))
    return bool(likeness[4 : len(bends)].max(initial=0) > _ALIKE * likeness[0])


def _band_powers(changes: list[Values], segment: int, of_signal: bool) -> tuple[float, float]:
    """The variance that the middle and the top of the signal's or its changes' spectrum imply."""
    slide = np.lib.stride_tricks.sliding_window_view
    segments = [slide(part, segment)[:: segment // 4] for part in changes if len(part) >= segment]
    if not segments:
        return 0.0, 0.0
    window, cycles = np.hanning(segment), np.fft.rfftfreq(segment)[1:-1]
    power = np.abs(np.fft.rfft(np.concatenate(segments) * window)[:, 1:-1]) ** 2
    power /= (window @ window) * np.log(2) * (4 * np.sin(np.pi * cycles) ** 2 if of_signal else 1)
    middle, top = (
        float(np.median(power[:, (cycles >= low) & (cycles < high)]))
        for low, high in ((0.14, 0.28), (0.34, 0.5))
    )
    return middle, top
