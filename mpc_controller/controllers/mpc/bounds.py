"""The bounds of the QPs' rows on one tick."""

import numpy as np

from fmus.kernel import clip, kernel
from mpc_controller.controllers.guard import harmless_band, record_ahead

from .active_set import SoftQp, within_bounds
from .planner import GUARD, HEADS, SERVICE, Planner
from .ratings import power_bounds
from .screen import find_drivers, predict


@kernel
def can_fade(planner: Planner, previous: float) -> bool:
    """Whether the gate's own bounds let the trim fade."""
    qp, first, holds = planner.qps[HEADS], len(planner.heads_alone), True
    _bound_gate(planner, qp, previous)
    for row in range(first, first + 2 * len(planner.fade)):
        holds &= qp.lower[row] <= 0.0 <= qp.upper[row]
    return holds


@kernel
def find_harmless_band(
    planner: Planner, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray
) -> None:
    memory, screen = planner.memory[0], planner.screen
    alone = screen.deviations
    if memory.engaged:
        alone, further_move = planner.heads_alone, memory.governor_trend * planner.lookahead
        for i in range(len(state)):
            planner.state_alone[i] = state[i] + unrealised[i]
        find_drivers(screen, exchange, planner.state_alone, memory.gate_alone, further_move, 0.0)
        predict(screen, planner.state_alone, alone)
    if planner.wishes[0].early:
        record_ahead(planner.guard, alone)
    harmless_band(planner.guard, alone, planner.harmless[0], planner.harmless[1])


@kernel
def pose(planner: Planner, exchange: np.ndarray, stage: int) -> bool:
    """Set the bounds of this stage's QP. False if the plan so far needs no such stage."""
    memory, qp, ratings = planner.memory[0], planner.qps[stage], planner.ratings
    if stage != HEADS and not ratings.service_first:
        return False
    first = len(qp.lower) - len(ratings.by_fade)
    if stage == SERVICE:
        bias, unit = memory.reference - memory.governor_gate, memory.gate_unit
        power_bounds(ratings, exchange, memory.trim, bias, unit, qp.lower[first:], qp.upper[first:])
        if within_bounds(qp, planner.qps[HEADS].value, first, len(qp.lower)):
            return False
    _bound_heads(planner, qp, stage)
    _bound_gate(planner, qp, exchange[0].gate)
    if stage == GUARD:
        planned, heads = planner.qps[SERVICE].value, len(planner.heads_alone)
        if within_bounds(qp, planned, 0, heads):
            return False
        for i in range(first):
            qp.lower[i] -= planned[i]
            qp.upper[i] -= planned[i]
    return True


@kernel
def _bound_heads(planner: Planner, qp: SoftQp, stage: int) -> None:
    """Head rows count in the limits that the plan may use."""
    screen = planner.screen
    elements, guarded = len(screen.limits), planner.guarded and stage != SERVICE
    for start in range(0, len(screen.deviations), elements):
        lower, upper, heads = qp.lower[start:], qp.upper[start:], screen.deviations[start:]
        least, most = planner.harmless[0, start:], planner.harmless[1, start:]
        for i in range(elements):
            low, high = screen.band[0, i], screen.band[1, i]
            if stage == GUARD:
                low, high = least[i], most[i]
            elif guarded:
                low, high = clip(least[i], low, high), clip(most[i], low, high)
            inverse = 1.0 / screen.limits[i]
            lower[i] = (low - heads[i]) * inverse
            upper[i] = (high - heads[i]) * inverse


@kernel
def _bound_gate(planner: Planner, qp: SoftQp, previous: float) -> None:
    """The gate's positions and moves, in the gate's unit."""
    memory, screen, samples = planner.memory[0], planner.screen, len(planner.fade)
    last_plan, last_course, per_gate = previous, previous - memory.trim, 1.0 / memory.gate_unit
    for k in range(samples):
        course = memory.reference + memory.further_move * planner.trend[k]
        plan, row = course + memory.trim * planner.fade[k], len(screen.deviations) + k
        qp.lower[row] = (screen.gate_min - plan) * per_gate
        qp.upper[row] = (screen.gate_max - plan) * per_gate
        # The governor's own move is always allowed, so an untrimmed gate is never slowed.
        reach = max(planner.reach[k], abs(course - last_course) + 1e-12)
        down = up = reach
        if memory.one_way:
            down = reach if memory.reference < previous or course < memory.reference else 0.0
            up = reach if memory.reference > previous or course > memory.reference else 0.0
        qp.lower[row + samples] = (last_plan - plan - down) * per_gate
        qp.upper[row + samples] = (last_plan - plan + up) * per_gate
        last_plan, last_course = plan, course
        if k == 0:
            memory.first_down, memory.first_up = down, up
