"""Brings the battery's charge back, through a slow bias on the gate.

The battery answers the bias as it answers any trim, so the grid sees nothing of it.
"""

import math
from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S

# Restoring starts and ends at these distances from the target, as shares of the capacity.
START, END = 0.005, 0.001
# It takes at most this share of the converter's rating, and this much of the gate.
POWER_SHARE, LARGEST_BIAS = 0.25, 0.02
BIAS_LAG_S = 10.0

RESTORING = np.dtype([("active", "?"), ("bias", "f8")], align=True)


class Restorer(NamedTuple):
    """Settings and memory of the restoring."""

    capacity: float  # J; infinite where nothing is restored
    gate_per_joule: float
    largest_bias: float
    memory: np.ndarray


def idle_restorer() -> Restorer:
    """A restorer that never acts."""
    return Restorer(math.inf, 0.0, 0.0, np.zeros(1, RESTORING))


def build_restorer(setup: Setup) -> Restorer:
    """The restorer for the setup's battery. Under the droop service, that restores the charge."""
    if setup.service.follows_droop:
        return idle_restorer()
    power_per_gate = setup.model.parameters.rated_power_mw * 1e6
    return Restorer(
        capacity=setup.battery.capacity,
        gate_per_joule=1 / (power_per_gate * setup.mpc.restore_time_s),
        largest_bias=min(POWER_SHARE * setup.battery.power_rating / power_per_gate, LARGEST_BIAS),
        memory=np.zeros(1, RESTORING),
    )


@kernel
def restored_gate(restorer: Restorer, exchange: np.ndarray) -> float:
    """Advance by one tick, and return the governor's gate with the bias."""
    now = exchange[0]
    bias = restoring_bias(restorer, 0.0 if now.battery_failed else now.stored_energy)
    return clip(now.governor_gate + bias, 0.0, 1.0)


@kernel
def restoring_bias(restorer: Restorer, stored_energy: float) -> float:
    """Advance by one tick, and return the opening to add. It is exactly zero at rest."""
    memory = restorer.memory[0]
    memory.active = abs(stored_energy) > (END if memory.active else START) * restorer.capacity
    wanted = 0.0
    if memory.active:
        largest = restorer.largest_bias
        wanted = clip(-stored_energy * restorer.gate_per_joule, -largest, largest)
    elif abs(memory.bias) < 1e-7:
        memory.bias = 0.0
    memory.bias += (wanted - memory.bias) * (CONTROL_PERIOD_S / BIAS_LAG_S)
    return memory.bias
