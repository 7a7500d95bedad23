"""Detects hunting in a run: a regular swing of the gate that lasts, and that no input explains.

It needs no model, so it covers users' own FMUs, and limit cycles that a linear model cannot have.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cosim.engines.chunk import GATE_OPENING, Chunk
from cosim.scenario.signals import Signals
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .openings import forcing

SAMPLE_S = 0.1
# A spectrum is taken of this many samples. Three that overlap by half must agree.
SEGMENT = 64
# Sampling grows coarser by factors of two, so that periods from 0.4 s to half an hour are seen.
SCALES = 10
# The swing must be this share of the gate's variance around its trend, and this many times
# what the droop line asks for at the same period.
DOMINANCE, UNEXPLAINED = 0.7, 4.0
# An amplitude, in opening, counts if it lasts above the first, or grows above the second.
LASTING, GROWING = 0.005, 0.0005
_BATCH = 40_000


class Hunting(NamedTuple):
    """A swing of the gate, at its largest."""

    time_s: float
    period_s: float
    amplitude: float


class HuntingDetector:
    """Follows one stretch of a run. ``demand`` gives the droop line's shift at any times.

    A governor may search to and fro within the gate's ``backlash``, which is no hunting.
    """

    def __init__(
        self,
        demand: Callable[[np.ndarray], np.ndarray],
        backlash: float = 0.0,
        signal: int = GATE_OPENING,
    ) -> None:
        self._demand, self._backlash, self._signal = demand, backlash, signal
        self._waiting: list[np.ndarray] = []
        # For each scale: time, gate and demand of the samples not yet judged, and not yet halved.
        self._open = [np.zeros((3, 0)) for _ in range(SCALES)]
        self._odd = [np.zeros((3, 0)) for _ in range(SCALES)]
        self._found: list[Hunting] = []

    def add(self, first_step: int, chunk: Chunk, step_s: float = PLANT_STEP_S) -> None:
        """Take the next chunk of the case that starts at ``first_step``, with rows of this step."""
        stride = round(SAMPLE_S / step_s)
        gate = chunk.signals[::stride, self._signal]
        rows = chunk.first_row + stride * np.arange(len(gate))
        self.add_samples(first_step * PLANT_STEP_S + rows * step_s, gate)

    def add_samples(self, time_s: np.ndarray, gate: np.ndarray) -> None:
        """Take the next evenly spaced samples of the gate."""
        self._waiting.append(np.array([time_s, gate]))
        if sum(part.shape[1] for part in self._waiting) > _BATCH:
            self._judge()

    def result(self) -> Hunting | None:
        """The largest swing found so far, if any."""
        self._judge()
        return largest(item for item in self._found if item.amplitude > self._backlash)

    def _judge(self) -> None:
        if not self._waiting:
            return
        new, self._waiting = np.hstack(self._waiting), []
        new = np.vstack([new, self._demand(new[0])])
        for scale in range(SCALES):
            samples = np.hstack([self._open[scale], new])
            self._found += _swings(samples)
            judged = max(samples.shape[1] // (SEGMENT // 2) - 3, 0) * (SEGMENT // 2)
            self._open[scale] = samples[:, judged:]
            new = np.hstack([self._odd[scale], new])
            even = new.shape[1] // 2 * 2
            self._odd[scale], new = new[:, even:], (new[:, 0:even:2] + new[:, 1:even:2]) / 2


def detector_for(models: Models, signals: Signals, signal: int = GATE_OPENING) -> HuntingDetector:
    """The detector under these inputs. It watches the gate, or another ``signal`` of an opening."""
    demand = functools.partial(forcing, models, signals)
    return HuntingDetector(demand, models.tables.plant.backlash, signal)


def largest(swings: Iterable[Hunting | None]) -> Hunting | None:
    """The largest of the swings that were found, if any."""
    return max(filter(None, swings), key=lambda item: item.amplitude, default=None)


def _swings(samples: np.ndarray) -> list[Hunting]:
    """The largest swing in these rows of time, gate and demand, as a list of at most one."""
    if samples.shape[1] < 2 * SEGMENT:
        return []
    time_s, gate, demand = np.lib.stride_tricks.sliding_window_view(samples, SEGMENT, axis=1)[
        :, :: SEGMENT // 2
    ]
    power = _spectra(gate)
    peak, bins = power.argmax(axis=1), np.arange(power.shape[1])
    distance = abs(bins - peak[:, None])
    swing = (power * (distance <= 1)).sum(axis=1)
    regular = (peak >= 2) & (peak <= SEGMENT // 4) & (swing > DOMINANCE * power.sum(axis=1))
    asked = (_spectra(demand[regular]) * (distance[regular] <= 2)).sum(axis=1)
    regular[regular] = swing[regular] > UNEXPLAINED**2 * asked
    first, middle, last = (np.sqrt(swing[i : len(swing) - 2 + i]) for i in range(3))
    lasting = (np.minimum(middle, last) > 0.97 * first) & (last > 0.97 * middle) & (last > LASTING)
    growing = (middle > 1.2 * first) & (last > 1.2 * middle) & (last > GROWING)
    agree = regular[:-2] & regular[1:-1] & regular[2:] & (abs(peak[2:] - peak[:-2]) <= 1)
    sizes = last * (agree & (lasting | growing))
    if not sizes.any():
        return []
    best = int(sizes.argmax()) + 2
    turns = (power[best] * bins * (distance[best] <= 1)).sum() / swing[best]
    period_s = (time_s[best, 1] - time_s[best, 0]) * SEGMENT / turns
    return [Hunting(float(time_s[best].mean()), float(period_s), float(sizes.max()))]


def _spectra(segments: np.ndarray) -> np.ndarray:
    """Of each row less its straight line. The bins of a sine add up to its amplitude squared."""
    line, window = np.linalg.qr(np.vander(np.arange(SEGMENT), 2))[0], np.hanning(SEGMENT)
    spectra = np.fft.rfft((segments - segments @ line @ line.T) * window)
    return (spectra.real**2 + spectra.imag**2) * (4 / (SEGMENT * (window @ window)))
