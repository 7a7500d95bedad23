"""The rows that keep a trim within what the battery can cover, where the service comes first."""

from typing import NamedTuple

import numpy as np

from fmus.battery.dynamics import Battery
from fmus.kernel import kernel
from fmus.plant.model import PlantModel
from mpc_controller.estimation.linear_model import LinearModel
from mpc_controller.exchange import battery_range
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S

# The plan keeps to a power that the battery could hold for this long, less a margin for the
# linear model's error. That leaves time to hand the gate back before the charge runs out.
RESERVE_S = 8.0
POWER_SHARE = 0.9
# A trim may take this share of that power for good. Handing it back takes the rest.
LASTING_SHARE = 0.7
SHORTEST_RETREAT_S = 2.0
INVERSE_RESPONSE_TICKS = 200
# A trim can always stop growing, so only the first samples need power rows. Later ones would
# bind on a forecast that seldom comes true.
POWER_SAMPLES = 10


class PowerRows(NamedTuple):
    """Rows for the power that a trim sends into the battery, in W."""

    by_trim: np.ndarray  # from the last trim, followed by the planned ones
    by_retreat: np.ndarray  # per unit of the last trim, if it is handed back gently
    retreat_s: float


class Ratings(NamedTuple):
    """The battery, and the power rows per unit of the last trim and of the charge's bias."""

    service_first: bool
    battery: Battery
    rated_power: float  # W, the plant's
    by_fade: np.ndarray
    by_retreat: np.ndarray
    by_bias: np.ndarray
    reserve_s: np.ndarray  # one value, which goes with the linearisation


def build_ratings(setup: Setup, samples: int, service_first: bool) -> Ratings:
    """The ratings, with room for the power rows of a horizon where the service comes first."""
    rows = 2 * min(samples, POWER_SAMPLES) if service_first else 0
    return Ratings(
        service_first=service_first,
        battery=setup.battery,
        rated_power=setup.model.parameters.rated_power_mw * 1e6,
        by_fade=np.zeros(rows),
        by_retreat=np.zeros(rows),
        by_bias=np.zeros(rows),
        reserve_s=np.full(1, RESERVE_S),
    )


def power_rows(model: PlantModel, linear: LinearModel, ticks: np.ndarray) -> PowerRows:
    """Rows for the power that a trim d adds: K·d − c·dd/dt, and K·d alone.

    K is the settled power per opening; c is the area of the turbine's inverse response. The exact
    response is not used: holding it at a bound would invert it, which is unstable.
    """
    step, course = np.zeros(model.size), []
    for _ in range(INVERSE_RESPONSE_TICKS):
        step = linear.transition @ step + linear.command
        course.append(linear.torque @ step * model.hydraulics.turbine.rated_speed)
    gain = (model.steady_power(linear.gate) - model.steady_power(0.98 * linear.gate)) / (
        0.02 * linear.gate
    )
    gain = max(gain, course[-1], 0.1e6 * model.parameters.rated_power_mw)
    area = np.abs(np.array(course) - course[-1]).sum() * CONTROL_PERIOD_S
    times, trims = np.append(0, ticks) * CONTROL_PERIOD_S, np.eye(len(ticks) + 1)
    moving = gain * trims[1:] - area * np.diff(trims, axis=0) / np.diff(times)[:, None]
    rows = np.vstack([moving[:POWER_SAMPLES], gain * trims[1:][:POWER_SAMPLES] / LASTING_SHARE])
    retreat_s = max(SHORTEST_RETREAT_S, area / gain * LASTING_SHARE / (1 - LASTING_SHARE))
    return PowerRows(rows, rows @ np.exp(-times / retreat_s), retreat_s)


@kernel
def power_bounds(
    ratings: Ratings,
    exchange: np.ndarray,
    trim: float,
    bias: float,
    gate_unit: float,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Bounds of the power rows, which count in the rated power of the gate's unit.

    A gentle retreat to the governor's gate always lies within them. Without that, the turbine's
    inverse response would have a battery that cannot follow pay for a trim with a larger one.
    """
    unit = gate_unit * ratings.rated_power
    low, high = battery_range(ratings.battery, exchange, ratings.reserve_s[0])
    for i in range(len(lower)):
        planned = trim * ratings.by_fade[i] + bias * ratings.by_bias[i]
        retreat = trim * ratings.by_retreat[i] + bias * ratings.by_bias[i]
        lower[i] = (min(-POWER_SHARE * high, retreat) - planned) / unit
        upper[i] = (max(-POWER_SHARE * low, retreat) - planned) / unit
