"""``band``: the gate rests while the battery can make up the difference to the governor.

The *lag* is the governor's opening less the gate's. A positive lag discharges the battery.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fmus.battery.dynamics import Battery
from fmus.errors import InputError
from fmus.kernel import clip, kernel
from fmus.plant.model import PlantModel
from fmus.plant.state import GATE
from mpc_controller.exchange import battery_range
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S

from .compiled import MISSING_POWER, CompiledController

# The power curve is cut into this many straight pieces.
PIECES = 20

# As of the tick before: gate, lag, the lowest and highest W that the rule counted on, and the
# governor's recent travel.
MEMORY = np.dtype([(name, "f8") for name in ("gate", "lag", "low", "high", "travel")])


class Rule(NamedTuple):
    """The settings of ``[band]``, what the rule knows of plant and battery, and its memory."""

    rest_share: float
    most_share: float
    follow: float  # the share of its gap that the gate closes in one tick
    restore_time: float
    reserve_time: float
    battery: Battery
    gate_min: float
    gate_max: float
    slopes: np.ndarray  # W per opening, at even distances from closed to open
    memory: np.ndarray


class Band(CompiledController):
    """``band``: a rule that fits into a PLC. It knows no head limit."""

    needs_ratings = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, band_tick, build_rule(setup))


def build_rule(setup: Setup) -> Rule:
    """The rule for the setup's plant and battery, with the gate at the governor's opening."""
    band, battery, governor = setup.band, setup.battery, setup.governor
    if max(battery.power_rating, battery.capacity) == math.inf:
        raise InputError(
            "band and mpc-wear work with the battery's ratings. Set battery.power_mw and"
            " battery.energy_kwh; `hydrobess size` finds them."
        )
    return Rule(
        rest_share=band.rest_share,
        most_share=band.most_share,
        follow=setup.period_s / band.follow_time_s,
        restore_time=band.restore_time_s,
        reserve_time=band.reserve_time_s,
        battery=battery,
        gate_min=governor.gate_min if governor else 0.0,
        gate_max=governor.gate_max if governor else 1.0,
        slopes=power_slopes(setup.model),
        memory=np.array([(setup.initial_state[GATE], 0.0, -math.inf, math.inf, 0.0)], MEMORY),
    )


@functools.lru_cache(maxsize=16)
def power_slopes(model: PlantModel) -> np.ndarray:
    """The slope of the steady power over the opening, and no less than the rating per stroke.

    Where the curve flattens, a moving gate still changes the power until the flow has followed.
    """
    gates = np.linspace(0.0, 1.0, PIECES + 1)
    slopes = np.gradient([model.steady_power(gate) for gate in gates.tolist()], gates)
    return np.maximum(slopes, 1e6 * model.parameters.rated_power_mw)


@kernel
def band_tick(
    rule: Rule, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """The rule, with all that the battery can give."""
    low, high = battery_range(rule.battery, exchange, rule.reserve_time)
    return band_gate(rule, exchange, low, high), MISSING_POWER


@kernel
def band_gate(rule: Rule, exchange: np.ndarray, low: float, high: float) -> float:
    """Advance by one tick, in which the battery can give from low to high W. Returns the gate."""
    now, memory = exchange[0], rule.memory[0]
    place = clip(now.governor_gate, 0.0, 1.0) * PIECES
    piece = min(int(place), PIECES - 1)
    slope = rule.slopes[piece] + (place - piece) * (rule.slopes[piece + 1] - rule.slopes[piece])
    # Power that was lost comes back slowly, or the gate would follow each change of it.
    regained = rule.battery.power_rating * CONTROL_PERIOD_S / rule.reserve_time
    memory.low = max(low, memory.low - regained)
    memory.high = min(high, memory.high + regained)
    # The lags that the battery can stand in for. A unit that is told to stop gets none.
    per_watt = 1.0 / slope if now.governor_gate > 0.0 else 0.0
    low, high = memory.low * per_watt, memory.high * per_watt

    rest_low, rest_high = rule.rest_share * low, rule.rest_share * high
    shift = clip(now.stored_energy / (slope * rule.restore_time), rest_low, rest_high)
    gap = now.governor_gate - shift - memory.gate
    # The band closes on a calm grid, or the gate would rest at its edge and the charge stay away.
    memory.travel *= 1.0 - 2.0 * CONTROL_PERIOD_S / rule.restore_time
    memory.travel = max(memory.travel + abs(now.governor_gate - memory.gate - memory.lag), 1e-12)
    resting = clip(gap, max(rest_low, -memory.travel), min(rest_high, memory.travel))
    gate = memory.gate + rule.follow * (gap - resting)

    # A lag that the battery no longer covers only stops growing: a jump would ring the pipe.
    lag = memory.lag if abs(memory.lag) > 1e-9 else 0.0
    least, most = min(rule.most_share * low, lag), max(rule.most_share * high, lag)
    gate = clip(gate, now.governor_gate - most, now.governor_gate - least)
    gate = clip(gate, rule.gate_min, rule.gate_max)
    memory.gate, memory.lag = gate, now.governor_gate - gate
    return gate


@kernel
def mean_rate(rule: Rule) -> float:
    """The governor's recent travel per second."""
    return rule.memory[0].travel * 2.0 / rule.restore_time
