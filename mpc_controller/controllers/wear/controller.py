"""``mpc-wear``: the band rule while the grid is calm, and the guard's plan in an event.

The rule's lag and the guard's trim draw on one converter. So when the governor runs fast, the rule
gives the converter up, and the guard spends it on the head.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from fmus.plant.state import GATE
from mpc_controller.controllers.band import Rule, band_gate, build_rule, mean_rate
from mpc_controller.controllers.compiled import MISSING_POWER, CompiledController
from mpc_controller.controllers.mpc.base import Mpc
from mpc_controller.controllers.mpc.decision import filtered_rate
from mpc_controller.controllers.mpc.planner import WISHES
from mpc_controller.controllers.mpc.smooth import guard_design
from mpc_controller.exchange import battery_range
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S


class Settings(NamedTuple):
    """All assumed. The *pace* is the gate's rate that would take the head to its limit."""

    # An event begins when the governor's rate passes both of these. The rule then yields.
    yield_pace: float = 0.15  # Of the pace. Later, the lag would hold power that the guard needs.
    yield_usual: float = 10.0  # Of its mean rate. Or a tight limit would make each swing an event.
    calm_s: float = 60.0  # It ends so long after. A lag or a head start before that adds range.
    # The guard leaves this share of the limit unused, less as the lag takes up the converter. That
    # is the gain over mpc in an event. A larger one asks for more power than mpc does.
    narrowing: float = 0.08
    narrowing_s: float = 10.0  # It returns over this time. Under a head that is there, it jolts.
    # The gate gets a head start if an event begins with the governor and the frequency this fast.
    onset_pace: float = 0.3  # A slower governor stays clear of the limit.
    onset_hz_per_s: float = 0.05  # A set-point's step is soon over, so a start would add range.
    start_s: float = 0.3  # It leads by this long at the pace, so the guard has less to hold back.
    least_start: float = 0.5  # The battery must cover this share of it. Less only lifts the peak.
    start_fade_s: float = 1.0  # The lead has to be gone when the guard's trim peaks.


MEMORY = np.dtype(
    [(key, "f8") for key in ("governor_gate", "frequency", "trend", "calm_s", "start", "start_age")]
)


class Wear(NamedTuple):
    """What the leader reads and remembers."""

    settings: Settings
    rule: Rule
    pace: float
    gate_per_watt: float
    wishes: np.ndarray  # of the guard
    memory: np.ndarray


class WearMpc(Mpc):
    """``mpc-wear``: rests the gate through small swings, and narrows the head's range."""

    needs_ratings = True
    settings = Settings()

    def __init__(self, setup: Setup) -> None:
        resting = min(2 * setup.mpc.travel_weight * setup.band.rest_share, setup.band.most_share)
        band = dataclasses.replace(setup.band, rest_share=resting)
        model, memory, wishes = setup.model, np.zeros(1, MEMORY), np.zeros(1, WISHES)
        memory["governor_gate"] = setup.initial_state[GATE]
        memory["frequency"] = setup.initial_frequency
        memory["calm_s"] = memory["start_age"] = math.inf
        wishes["narrowing"] = self.settings.narrowing
        wear = Wear(
            settings=self.settings,
            rule=build_rule(dataclasses.replace(setup, band=band)),
            pace=setup.head_limits[-1] / model.parameters.rated_head_m / model.water_starting_time,
            gate_per_watt=1.0 / (1e6 * model.parameters.rated_power_mw),
            wishes=wishes,
            memory=memory,
        )
        leader = CompiledController(setup, wear_tick, wear)
        super().__init__(setup, guard_design(setup), leader, wishes=wishes)


@kernel
def wear_tick(
    wear: Wear, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """The gate that the guard is to pass."""
    now, memory, settings, rule = exchange[0], wear.memory[0], wear.settings, wear.rule
    move, memory.governor_gate = now.governor_gate - memory.governor_gate, now.governor_gate
    fall, memory.frequency = memory.frequency - now.frequency, now.frequency
    memory.trend = filtered_rate(memory.trend, move)
    usual, way = settings.yield_usual * mean_rate(rule), 1.0 if move > 0.0 else -1.0
    fast = abs(memory.trend) > max(settings.yield_pace * wear.pace, usual)
    quick = abs(move) > max(settings.onset_pace * wear.pace, usual) * CONTROL_PERIOD_S
    driven = way * fall > settings.onset_hz_per_s * CONTROL_PERIOD_S
    strikes = quick and driven and memory.calm_s > settings.calm_s
    memory.calm_s = 0.0 if fast or strikes else memory.calm_s + CONTROL_PERIOD_S

    low, high = battery_range(rule.battery, exchange, rule.reserve_time)
    full = min(-low, high) * wear.gate_per_watt  # the lag that the battery covers either way
    spare = 1.0 - abs(unrealised[GATE]) / full if abs(unrealised[GATE]) < full else 0.0
    wishes, regained = wear.wishes[0], settings.narrowing * CONTROL_PERIOD_S / settings.narrowing_s
    wishes.narrowing = min(settings.narrowing * spare, wishes.narrowing + regained)
    if memory.calm_s <= settings.calm_s:
        low = high = 0.0
    gate = band_gate(rule, exchange, low, high)

    # With a head start the head reaches its limit early, so the water gains speed sooner.
    memory.start_age += CONTROL_PERIOD_S
    lead, room = settings.start_s * wear.pace, full + way * rule.memory[0].lag
    if strikes and room > settings.least_start * lead:
        memory.start, memory.start_age = way * min(lead, room), 0.0
    wishes.early = driven and memory.start_age < settings.start_fade_s
    if memory.start_age < settings.calm_s:
        gate += memory.start * math.exp(-memory.start_age / settings.start_fade_s)
    return clip(gate, 0.0, 1.0), MISSING_POWER
