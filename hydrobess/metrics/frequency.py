"""The frequency of a closed loop, where each run has its own."""

from typing import Any

import numpy as np

from cosim.engines.chunk import GRID_FREQUENCY, Chunk
from mpc_controller.schedule import PLANT_STEP_S

from .totals import Totals

# The rate of change is the mean over this long, as ENTSO-E's guidance on it has it.
ROCOF_WINDOW_S = 0.5
_ROWS = round(ROCOF_WINDOW_S / PLANT_STEP_S)


class FrequencyWatch:
    """Follows one run, which starts at rest."""

    def __init__(self) -> None:
        self._last: np.ndarray | None = None
        self._change = 0.0

    def add(self, chunk: Chunk) -> None:
        """Take the next chunk."""
        own = chunk.signals[:, GRID_FREQUENCY]
        hertz = np.append(np.full(_ROWS, own[0]) if self._last is None else self._last, own)
        self._change = max(self._change, float(np.abs(hertz[_ROWS:] - hertz[:-_ROWS]).max()))
        self._last = hertz[-_ROWS:]

    def figures(self, run: Totals) -> dict[str, Any]:
        """The keys that a closed loop adds to a run's figures."""
        lowest, highest = run.span(GRID_FREQUENCY)
        return {
            "lowest_frequency_hz": lowest,
            "highest_frequency_hz": highest,
            "rocof_hz_per_s": self._change / ROCOF_WINDOW_S,
        }
