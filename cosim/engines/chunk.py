"""What an engine yields: every plant step of a case, a bounded number at a time."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from fmus.plant.state import STATES

CHUNK_ROWS = 25_000
SNAPSHOT_ROWS = 125

# The inputs of the wiring's recorder. All are in SI units.
SIGNALS = (
    "grid_frequency",
    "governor_gate",  # as the controller last saw it
    "gate_command",
    "gate",
    "plant_power",
    "battery_power",
    "stored_energy",
    "reference_power",  # of the droop service; without that, the plant's power again
    "inlet_head",
    "turbine_head",
    "turbine_flow",
    "speed",
    "power_angle",
    # Zero where the plant lacks the part, or where no signal drives the input that a state holds.
    *(name for name, item in STATES.items() if item.recorded),
)
(
    GRID_FREQUENCY,
    GOVERNOR_GATE,
    GATE_COMMAND,
    GATE_OPENING,
    PLANT_POWER,
    BATTERY_POWER,
    STORED_ENERGY,
    REFERENCE_POWER,
    INLET_HEAD,
    TURBINE_HEAD,
    TURBINE_FLOW,
    ROTOR_SPEED,
    POWER_ANGLE,
    *_,
) = range(len(SIGNALS))
SURGE_LEVEL, TAILRACE_SURGE = SIGNALS.index("tank_level"), SIGNALS.index("tailrace_level")
BLADE_POSITION = SIGNALS.index("blade")

# Called with the number of plant steps done since the last call.
Progress = Callable[[int], object]


class Chunk(NamedTuple):
    """Consecutive rows of a case, which has ``steps + 1``. All but the last have CHUNK_ROWS.

    Row 0 is the initial state. Row n holds the state after n steps, and the inputs that held
    during the last of them. An engine may reuse a chunk's arrays for the chunk after next.
    """

    first_row: int
    heads: np.ndarray  # one column per penstock element
    signals: np.ndarray  # one column per name in SIGNALS
    snapshots: np.ndarray  # the plant's whole state in every SNAPSHOT_ROWS-th row, from the first
    solver_fallbacks: int  # the case's count so far; complete in its last chunk
    log: Mapping[str, np.ndarray] = MappingProxyType({})  # the controller's; NaN in row 0
