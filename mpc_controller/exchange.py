"""The record through which the compiled parts of a tick talk to each other."""

import numpy as np

from fmus.battery.dynamics import Battery, power_limits
from fmus.kernel import kernel
from fmus.plant.state import GATE

from .interface import Setup

CORRECTIONS = 9
EXCHANGE = np.dtype(
    [
        ("tick", "i8"),  # counted from the run's start
        ("governor_gate", "f8"),
        ("governor_move", "f8"),  # since the tick before; for the splitter, not for controllers
        ("measured_gate", "f8"),
        ("inlet_head", "f8"),
        ("frequency", "f8"),
        ("plant_power", "f8"),
        ("stored_energy", "f8"),
        ("corrections", "f8", CORRECTIONS),  # to the model, as the observer has learnt them
        ("battery_failed", "?"),  # it delivers nothing, though it is asked
        ("shortfall", "f8"),  # W of the last order that the battery could not give
        ("converter_range", "f8", 2),  # the lowest and highest W that the droop service leaves
        # The latest decision. While a controller decides, it is that of the tick before.
        ("gate", "f8"),
        ("battery_power", "f8"),
        ("battery_ramp", "f8"),
    ],
    align=True,
)
EXCHANGE_FIELDS = tuple(EXCHANGE.names or ())


def first_exchange(setup: Setup) -> np.ndarray:
    """An array of one record, as it stands before the first tick."""
    exchange = np.zeros(1, EXCHANGE)
    exchange["gate"] = exchange["governor_gate"] = setup.initial_state[GATE]
    return exchange


@kernel
def battery_range(battery: Battery, exchange: np.ndarray, duration: float) -> tuple[float, float]:
    """The lowest and highest power, in W, that a controller can count on for ``duration`` s.

    That is what the charge allows and the droop service leaves. A failed battery gives nothing.
    """
    now = exchange[0]
    if now.battery_failed:
        return 0.0, 0.0
    low, high = power_limits(battery, now.stored_energy, duration)
    return max(low, now.converter_range[0]), min(high, now.converter_range[1])


@kernel
def head_at(state: np.ndarray, first_head: int, element: int) -> float:
    """The head in a penstock element, counted from 0. ``first_head`` is that of ``head[1]``."""
    return state[first_head:][2 * element]
