"""Wear of the gate or the blades from their measured position, counted as in a run."""

from itertools import pairwise
from typing import Any

import numpy as np

from cosim.fatigue.movements import HYSTERESIS, Movements
from cosim.inputs.record import Record
from fmus.errors import InputError


def gate_wear(record: Record, hysteresis: float = HYSTERESIS, part: str = "gate") -> dict[str, Any]:
    """The figures of a gate or blade record, ready for JSON. A long gap adds no travel."""
    if not 0 <= hysteresis < 1:
        raise InputError(f"--{part}-hysteresis is {hysteresis:g} but must be 0 to 1 of the stroke.")
    movements, travel = Movements(hysteresis), 0.0
    for first, end in pairwise((0, *record.restarts, len(record.time_s))):
        movements.add([record.values[first:end]])
        travel += float(np.abs(np.diff(record.values[first:end])).sum())
    return {
        "duration_s": sum(end - start for start, end in record.stretches()),
        f"{part}_travel": travel,
        f"{part}_movement_travel": movements.length,
        **movements.summary(part),
    }
