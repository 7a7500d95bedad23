"""One decision of an MPC, in compiled code: screen, and where that fails, plan a trim.

A plan takes up to three QPs on the same rows:

- HEADS holds the head limit, and for ``mpc`` the guard's band. Nearly always that is all.
- SERVICE replaces it where that priority is chosen and the battery could not follow.
- GUARD then corrects that plan as little as the guard needs: no harm comes before the service.
"""

import math

import numpy as np

from fmus.compiled import subroutine
from fmus.kernel import clip, kernel
from fmus.linking import call
from fmus.plant.state import BREAKER_OPEN, GATE
from mpc_controller.controllers.compiled import MISSING_POWER, NEEDS_PYTHON, is_valid
from mpc_controller.controllers.guard import (
    narrow_to_harmless,
    record_extremes,
)
from mpc_controller.controllers.release import release_band
from mpc_controller.estimation.corrections import has_moved
from mpc_controller.estimation.lone_governor import gate_of_plant_alone
from mpc_controller.schedule import CONTROL_PERIOD_S

from .active_set import solve_qp
from .bounds import can_fade, find_harmless_band, pose
from .linear_power import linear_missing_power
from .planner import (
    GUARD,
    HEADS,
    LINEARISATION,
    NOTHING,
    PLANNED,
    PROPOSAL,
    PROPOSED,
    SOLUTION,
    SOLVED,
    Planner,
)
from .screen import bound_holds, find_drivers, predict, prediction_holds

TREND_FILTER_S = 0.2
# A smaller trim, as a share of the opening that moves a head by its limit, is no trim.
NEGLIGIBLE_TRIM = 1e-4


@kernel
def decide_gate(
    planner: Planner, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> tuple[float, float]:
    """The tick of both MPCs. ``memory.request`` says what a NEEDS_PYTHON asks for."""
    memory, now, screen = planner.memory[0], exchange[0], planner.screen
    if memory.tick != now.tick:
        _ask_leader(planner, exchange)
    if memory.request == PROPOSED:
        _begin(planner, exchange, state, unrealised)
    if memory.request == NOTHING and not (
        memory.gate_low <= state[GATE] <= memory.gate_high
        and not has_moved(now.corrections, memory.corrections)
    ):
        memory.request = LINEARISATION
    if memory.request in (PROPOSAL, LINEARISATION, SOLUTION):
        return NEEDS_PYTHON, MISSING_POWER
    gate, clear = memory.reference, False
    if memory.request == NOTHING:
        find_drivers(screen, exchange, state, gate, memory.trend * planner.lookahead, memory.trim)
        memory.further_move = screen.drivers[len(state)]
        clear = _may_skip(planner) and bound_holds(screen, state)
    if not clear or memory.trim != 0.0:
        gate = _plan(planner, exchange, state, unrealised, clear)
        if math.isnan(gate):
            return NEEDS_PYTHON, MISSING_POWER
        memory.trim = gate - memory.reference
    # A leader that sets the battery's power itself knows nothing of the trim. It may do so on any
    # tick, so the estimate runs on all. MISSING_POWER is NaN, and stays so.
    missing = linear_missing_power(planner.linear_power, -memory.trim)
    return gate, memory.proposed_power + (0.0 if state[BREAKER_OPEN] > 0.5 else missing)


@kernel
def hold_gate(memories: np.ndarray, gate: float) -> None:
    """Answer a QP that was not solved. A gate that stands still sends no new wave."""
    memory = memories[0]
    memory.request, memory.stage = SOLVED, PLANNED
    memory.trim = memory.first_down = memory.first_up = 0.0
    memory.first_move = gate - memory.reference


@kernel
def _ask_leader(planner: Planner, exchange: np.ndarray) -> None:
    """The leader is shown its own last gate, so that it never builds on a trim."""
    memory, now = planner.memory[0], exchange[0]
    memory.tick, memory.request = now.tick, PROPOSAL
    if planner.leader.address:
        command, now.gate = now.gate, memory.proposed_gate
        gate, power = call(planner.leader)
        now.gate = command
        if is_valid(gate, power):
            memory.proposed_gate, memory.proposed_power, memory.request = gate, power, PROPOSED


@kernel
def _begin(
    planner: Planner, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> None:
    memory, now, screen = planner.memory[0], exchange[0], planner.screen
    move = now.governor_gate - memory.governor_gate
    reference = clip(memory.proposed_gate, screen.gate_min, screen.gate_max)
    memory.governor_trend = filtered_rate(memory.governor_trend, move)
    memory.trend = filtered_rate(memory.trend, reference - memory.reference)
    memory.governor_gate, memory.reference, memory.request = now.governor_gate, reference, NOTHING
    if planner.guarded:
        memory.gate_alone = gate_of_plant_alone(planner.lone_governor, exchange, move, unrealised)
        differs = record_extremes(planner.guard, state, unrealised)
        memory.engaged = differs or reference != now.governor_gate
        for i in range(len(screen.limits)):
            screen.band[1, i] = screen.limits[i] * (1.0 - planner.wishes[0].narrowing)
            screen.band[0, i] = -screen.band[1, i]
        release_band(planner.release, exchange, state, unrealised, screen.limits, screen.band)
        for i in range(len(screen.limits)):
            screen.clear[0, i], screen.clear[1, i] = screen.band[0, i], screen.band[1, i]
        if memory.engaged:
            narrow_to_harmless(planner.guard, screen.clear)


@kernel
def filtered_rate(trend: float, move: float) -> float:
    """A gate's rate, after a tick in which it has made this move."""
    trend += (move / CONTROL_PERIOD_S - trend) * (CONTROL_PERIOD_S / TREND_FILTER_S)
    return trend if abs(trend) > 1e-30 else 0.0  # a vanishing number is very slow to compute with


@kernel
def _may_skip(planner: Planner) -> bool:
    """Whether heads that stay clear spare the QPs. The battery's rows can bind on any trim."""
    trimming = planner.memory[0].trim != 0.0
    return planner.shortcut and not (planner.ratings.service_first and trimming)


@subroutine
def _plan(
    planner: Planner, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray, clear: bool
) -> float:
    """The gate command, or NaN if the QP of ``memory.stage`` is left to Python."""
    memory, now, screen = planner.memory[0], exchange[0], planner.screen
    if memory.request == NOTHING:
        fades = memory.trim == 0.0 or can_fade(planner, now.gate)
        if not (clear and fades):
            predict(screen, state, screen.deviations)
            clear = fades and _may_skip(planner) and prediction_holds(screen)
        if planner.guarded and not clear:
            find_harmless_band(planner, exchange, state, unrealised)
        memory.stage, memory.first_move = PLANNED if clear else HEADS, 0.0
    while memory.stage < PLANNED:
        stage, qp = memory.stage, planner.qps[memory.stage]
        if memory.request != SOLVED:
            if not pose(planner, exchange, stage):
                break
            if memory.solved_at[stage] != now.tick - 1:
                for i in range(len(qp.side)):
                    qp.side[i] = 0
            if not solve_qp(qp, planner.most_steps):
                memory.request = SOLUTION
                return math.nan
        memory.request, memory.solved_at[stage], memory.stage = NOTHING, now.tick, stage + 1
        move = qp.value[len(screen.deviations)] * memory.gate_unit
        memory.first_move = memory.first_move + move if stage == GUARD else move
    trim = memory.trim * planner.fade[0] + memory.first_move
    if abs(trim) < NEGLIGIBLE_TRIM * memory.gate_unit:
        return memory.reference
    lowest, highest = now.gate - memory.first_down, now.gate + memory.first_up
    return clip(clip(memory.reference + trim, lowest, highest), screen.gate_min, screen.gate_max)
