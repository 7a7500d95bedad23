"""What both MPCs leave to Python: setting up, linearising, and the QPs for OSQP."""

import functools
import math
from collections.abc import Callable

import numpy as np

from fmus.linking import NO_LINK, Link, link
from fmus.plant.model import PlantModel
from fmus.plant.state import GATE
from mpc_controller.controllers.compiled import CompiledController, link_of
from mpc_controller.controllers.guard import build_guard
from mpc_controller.controllers.release import build_release
from mpc_controller.estimation.corrections import on_grid, with_corrections
from mpc_controller.estimation.linear_model import GATE_RATIO, SMALLEST_GATE, grid_gate
from mpc_controller.estimation.lone_governor import build_lone_governor
from mpc_controller.interface import Controller, Decision, Observation, Setup
from mpc_controller.schedule import PLANT_STEP_S

from .active_set import SoftQp, soft_qp
from .decision import decide_gate, hold_gate
from .linear_power import build_linear_power
from .planner import (
    LINEARISATION,
    MEMORY,
    NOTHING,
    PROPOSAL,
    PROPOSED,
    SOLVED,
    WISHES,
    Planner,
)
from .prediction import horizon_for
from .problem import Design, Problem, build_problem, knots
from .qp import RowGenerator
from .ratings import RESERVE_S, build_ratings
from .screen import build_screen

# A slack's coefficient. Limits are soft, so that a start outside them recovers.
HEAD_SOFTNESS = 0.01
GATE_SOFTNESS = 0.001
# The same, where the service comes first and the battery cannot hold the heads.
YIELDING_HEADS = 0.1
HOLDING_POWER = 0.003
CACHE_BYTES = 80e6
# A plan that turns the gate back must first cross the backlash, so it acts late. Where the backlash
# alone moves a head by more than this share of its limit, such plans hunt, and miss the limit more
# often than a guard that only holds the gate back.
LARGEST_PLAY = 0.25


class Mpc(CompiledController):
    """Passes its leader's gate unless a head would leave its band within the horizon.

    The leader is any controller. Where it needs Python, ``ask`` stands for its ``decide``.
    With ``shortcut=False`` every tick goes through the QP, which gives the same decisions.
    """

    def __init__(
        self,
        setup: Setup,
        design: Design,
        leader: Controller,
        shortcut: bool = True,
        ask: Callable[[Observation], Decision] | None = None,
        wishes: np.ndarray | None = None,
    ) -> None:
        self.leader, self._ask = leader, ask or leader.decide
        self.design, self.horizon = design, horizon_for(setup.model, setup.mpc.horizon_s)
        samples, elements = len(self.horizon.ticks), len(setup.head_limits)
        self.screen = build_screen(setup, samples, design.limit_share)
        ratings = build_ratings(setup, samples, design.service_first)
        memory = np.zeros(1, MEMORY)
        memory["tick"], memory["solved_at"], memory["gate_low"] = -1, -2, math.inf
        for name in ("governor_gate", "proposed_gate", "reference"):
            memory[name] = setup.initial_state[GATE]
        # One plant step more than the period, as a decision may hold for that long.
        spans = np.diff(self.horizon.ticks, prepend=0) * setup.period_s + PLANT_STEP_S / 2
        self.planner = Planner(
            shortcut=bool(shortcut),
            guarded=not design.as_published,
            most_steps=design.compiled_steps,
            lookahead=design.lookahead_s,
            screen=self.screen,
            guard=build_guard(setup),
            lone_governor=build_lone_governor(setup),
            release=build_release(setup),
            leader=NO_LINK,
            wishes=np.zeros(1, WISHES) if wishes is None else wishes,
            ratings=ratings,
            linear_power=build_linear_power(setup),
            qps=self._empty_qps(samples * elements, 2 * samples, len(ratings.by_fade)),
            reach=spans * setup.model.hydraulics.servo_rate,
            trend=np.zeros(samples),
            fade=np.zeros(samples),
            state_alone=np.zeros(setup.model.size),
            heads_alone=np.zeros(samples * elements),
            harmless=np.zeros((2, samples * elements)),
            memory=memory,
        )
        super().__init__(setup, decide_gate, self.planner)
        self._generators = [RowGenerator(setup.mpc.solver, samples, elements) for _ in range(3)]
        self._problem_at = functools.lru_cache(
            max(2, int(CACHE_BYTES / (4 * self.screen.effects.nbytes)))
        )(self._build)
        self.problem: Problem

    def linked(self, exchange: np.ndarray, state: np.ndarray, unrealised: np.ndarray) -> Link:
        planner = self.planner._replace(leader=link_of(self.leader, exchange, state, unrealised))
        return link(decide_gate, planner, exchange, state, unrealised)

    def assist(self, observation: Observation) -> Decision | None:
        memory = self.planner.memory[0]
        if memory["request"] == PROPOSAL:
            gate, power = self._ask(
                observation._replace(previous_gate=float(memory["proposed_gate"]))
            )
            memory["proposed_gate"], memory["request"] = gate, PROPOSED
            memory["proposed_power"] = math.nan if power is None else power
            return None
        if memory["request"] == LINEARISATION:
            self.relinearise(observation.state[GATE], on_grid(observation.corrections))
            memory["request"] = NOTHING
            return None
        qp, generator = self.planner.qps[memory["stage"]], self._generators[memory["stage"]]
        z = generator.solve(int(memory["tick"]), self.problem.rows, qp.softness, qp.lower, qp.upper)
        if z is not None:
            qp.value[:] = self.problem.rows @ z
            qp.side[:] = np.sign(generator.multipliers) if z.any() else 0
            memory["request"] = SOLVED
            return None
        self.solver_fallbacks += 1
        hold_gate(self.planner.memory.view(np.recarray), observation.previous_gate)
        return None

    def relinearise(self, gate: float, corrections: tuple[float, ...]) -> None:
        """Move to the linearisation nearest to this opening and these corrections."""
        centre, screen, planner = grid_gate(gate), self.screen, self.planner
        model, memory = with_corrections(self.setup.model, corrections), planner.memory
        problem = self.problem = self._problem_at(model, centre)
        screen.effects[:], screen.largest_effects[:] = problem.effects, problem.largest_effects
        planner.trend[:], planner.fade[:] = problem.trend, problem.fade
        planner.qps[0].columns[:] = problem.rows.T
        memory["corrections"], memory["gate_unit"] = corrections, problem.gate_unit
        play = model.hydraulics.backlash / problem.gate_unit
        memory["one_way"] = planner.guarded and play > LARGEST_PLAY
        # Neighbouring ranges overlap, so that a gate on a border does not switch to and fro.
        reach = GATE_RATIO**0.75
        memory["gate_low"] = centre / reach if centre / reach > SMALLEST_GATE else -np.inf
        memory["gate_high"] = centre * reach if centre < 1 else np.inf
        if power := problem.power:
            ratings = planner.ratings
            ratings.by_fade[:] = power.by_trim @ np.append(1.0, problem.fade)
            ratings.by_retreat[:], ratings.by_bias[:] = power.by_retreat, power.by_trim.sum(axis=1)
            ratings.reserve_s[0] = max(RESERVE_S, power.retreat_s)
        linear, step = problem.response.linear, planner.linear_power.step
        step[:-2], step[-2] = linear.transition, linear.command
        step[-1] = linear.torque * model.hydraulics.turbine.rated_speed

    def _build(self, model: PlantModel, gate: float) -> Problem:
        return build_problem(model, gate, self.horizon, self.design, self.screen.limits)

    def _empty_qps(self, *counts: int) -> tuple[SoftQp, SoftQp, SoftQp]:
        """The stages' QPs, for so many rows of heads, gate and power. They share one matrix."""
        size = len(knots(self.horizon, self.design.knot_spacing))
        heads, service, guard = (
            soft_qp(size, np.repeat([softness, GATE_SOFTNESS, HOLDING_POWER], counts))
            for softness in (HEAD_SOFTNESS, YIELDING_HEADS, HEAD_SOFTNESS)
        )
        return heads, service._replace(columns=heads.columns), guard._replace(columns=heads.columns)
