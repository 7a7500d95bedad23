"""The readers of each kind of signal, which take a file through all stages to a record."""

from .frequency import read_frequency
from .heads import read_heads
from .schedules import read_blade, read_gate, read_setpoint, read_signal

__all__ = [
    "read_blade",
    "read_frequency",
    "read_gate",
    "read_heads",
    "read_setpoint",
    "read_signal",
]
