"""The paper's set-point for the battery, from two linear estimates of the torque."""

from typing import NamedTuple

import numpy as np

from fmus.kernel import kernel
from mpc_controller.estimation.missing_power import SETTLING, comes_to_rest, rest_time
from mpc_controller.interface import Setup


class LinearPower(NamedTuple):
    """Settings and memory of the estimate. The MPC fills in ``step``."""

    rest_after: float
    step: np.ndarray  # rows: the transition's, then command and shaft power
    gap: np.ndarray  # two rows: the linear model's unrealised state, and space to work
    settling: np.ndarray


def build_linear_power(setup: Setup) -> LinearPower:
    """The estimate at rest."""
    size = setup.model.size
    step, gap = np.zeros((size + 2, size)), np.zeros((2, size))
    return LinearPower(rest_time(setup), step, gap, np.zeros(1, SETTLING))


@kernel
def linear_missing_power(estimate: LinearPower, withheld: float) -> float:
    """Rated speed times the difference of the torques with and without the withheld opening."""
    if withheld == 0.0 and not estimate.settling[0].active:
        return 0.0
    step, gap = estimate.step, estimate.gap
    size, power = gap.shape[1], 0.0
    for row in range(size):
        value = step[size, row] * withheld
        for column in range(size):
            value += step[row, column] * gap[0, column]
        gap[1, row] = value
        power += step[size + 1, row] * (gap[0, row] + value) / 2
    resting = comes_to_rest(estimate.settling, withheld != 0.0, power, estimate.rest_after)
    for row in range(size):
        gap[0, row] = 0.0 if resting else gap[1, row]
    return 0.0 if resting else power
