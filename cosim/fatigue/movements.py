"""The movements of gate or blades, each from one reversal to the next, counted chunk by chunk.

A reversal counts once the servo has gone back by more than a hysteresis.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fmus.compiled import compiled

# In strokes. Assumed: about the play of a gate mechanism, within which no bearing slides.
HYSTERESIS = 0.001
# The bounds between the histogram's classes of length, in strokes. The first class takes all
# shorter movements, and the last all longer ones.
LENGTH_BOUNDS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


class TurnFinder:
    """Boils openings down to the few that decide their movements. Feed it samples in order."""

    def __init__(self, hysteresis: float = HYSTERESIS) -> None:
        self._hysteresis = hysteresis
        self._state = np.array([0.0, math.inf, -math.inf])  # direction, lowest, highest
        self._found = [np.zeros(0)]

    def feed(self, openings: np.ndarray) -> None:
        """Take the next samples."""
        found = np.empty(len(openings) + 1)
        count = _find_turns(openings, self._hysteresis, self._state, found)
        self._found.append(found[:count].copy())

    def turns(self) -> np.ndarray:
        """Both extremes before the first movement, each reversal, and the last movement's end.

        The turns of consecutive parts, laid end to end, have the movements of the whole.
        """
        direction, low, high = self._state.tolist()
        ends = [high] if direction > 0 else [low] if direction < 0 else [low, high] * (low <= high)
        return np.concatenate([*self._found, ends])


class Movements:
    """Reversals, and movements by their length, summed over unbroken stretches."""

    def __init__(self, hysteresis: float = HYSTERESIS) -> None:
        self.hysteresis = hysteresis
        self.reversals, self.length = 0, 0.0
        self.counts = np.zeros(len(LENGTH_BOUNDS) + 1, np.int64)

    def add(self, parts: Sequence[np.ndarray]) -> None:
        """Count one stretch, from its consecutive parts: openings, or their turns."""
        finder = TurnFinder(self.hysteresis)
        for part in parts:
            finder.feed(part)
        lengths = np.abs(np.diff(finder.turns()[1:]))
        self.reversals += max(len(lengths) - 1, 0)
        self.length += float(lengths.sum())
        # Rounding keeps a movement of just a bound's length in the class above it.
        classes = np.searchsorted(LENGTH_BOUNDS, lengths.round(12), "right")
        self.counts += np.bincount(classes, minlength=len(self.counts))

    def summary(self, part: str = "gate") -> dict[str, object]:
        """The figures, ready for JSON. Their keys start with the part that has moved."""
        return {
            f"{part}_reversals": self.reversals,
            f"{part}_hysteresis": self.hysteresis,
            f"{part}_movements": self.counts.tolist(),
            f"{part}_movement_bounds": list(LENGTH_BOUNDS),
        }


def length_classes(bounds: Sequence[float] = LENGTH_BOUNDS) -> list[str]:
    """The names of the histogram's classes, in per cent of the stroke."""
    shown = [f"{100 * bound:g}" for bound in bounds]
    between = [f"{low} to {high}" for low, high in pairwise(shown)]
    return [f"under {shown[0]}", *between, f"from {shown[-1]}"]


@compiled
def _find_turns(
    openings: np.ndarray, hysteresis: float, state: np.ndarray, found: np.ndarray
) -> int:
    direction, low, high, count = state[0], state[1], state[2], 0
    # A record in steps of just the hysteresis must not reverse by its rounding errors.
    threshold = hysteresis + 1e-12
    for opening in openings:
        if direction <= 0.0 and opening - low > threshold:
            if direction == 0.0:
                found[0], count = high, 1
            found[count], count = low, count + 1
            direction, high = 1.0, opening
        elif direction >= 0.0 and high - opening > threshold:
            if direction == 0.0:
                found[0], count = low, 1
            found[count], count = high, count + 1
            direction, low = -1.0, opening
        low, high = min(low, opening), max(high, opening)
    state[0], state[1], state[2] = direction, low, high
    return count
