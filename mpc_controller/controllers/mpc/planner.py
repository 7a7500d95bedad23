"""What an MPC's compiled decision reads and remembers."""

from typing import NamedTuple

import numpy as np

from fmus.linking import Link
from mpc_controller.controllers.guard import Guard
from mpc_controller.controllers.release import Release
from mpc_controller.estimation.lone_governor import LoneGovernor
from mpc_controller.exchange import CORRECTIONS

from .active_set import SoftQp
from .linear_power import LinearPower
from .ratings import Ratings
from .screen import Screen

HEADS, SERVICE, GUARD, PLANNED = range(4)
# What Python is asked for, and what it answers.
NOTHING, PROPOSAL, PROPOSED, LINEARISATION, SOLUTION, SOLVED = range(6)

MEMORY = np.dtype(
    [
        ("tick", "i8"),
        ("request", "i8"),
        ("stage", "i8"),
        ("solved_at", "i8", 3),  # the last tick of each QP
        ("gate_low", "f8"),  # the linearisation holds between these two openings
        ("gate_high", "f8"),
        ("corrections", "f8", CORRECTIONS),
        ("gate_unit", "f8"),
        ("governor_gate", "f8"),
        ("gate_alone", "f8"),
        ("governor_trend", "f8"),  # per s, like the next
        ("trend", "f8"),  # of the reference
        ("further_move", "f8"),
        ("reference", "f8"),  # the gate to pass: the leader's, within the gate's bounds
        ("proposed_gate", "f8"),  # the leader's own decision
        ("proposed_power", "f8"),
        ("trim", "f8"),  # the last command less its reference
        ("first_down", "f8"),  # how far the gate may move on this tick
        ("first_up", "f8"),
        ("first_move", "f8"),  # the plan's first trim, less the fading one
        ("one_way", "?"),  # the gate may only move towards the reference's course, or wait
        ("engaged", "?"),  # the plant is not where it would be alone
    ],
    align=True,
)
# What a leader may ask for: a share of the head limit to leave unused, and to count the
# forecast for the plant alone as if it had come true.
WISHES = np.dtype([("narrowing", "f8"), ("early", "?")], align=True)


class Planner(NamedTuple):
    """What a decision reads and remembers. ``Problem`` explains the linearisation's parts."""

    shortcut: bool
    guarded: bool
    most_steps: int  # of the compiled solver, before Python's is asked
    lookahead: float  # s for which the reference's trend is expected to last
    screen: Screen
    guard: Guard
    lone_governor: LoneGovernor
    release: Release
    leader: Link  # none where Python decides
    wishes: np.ndarray
    ratings: Ratings
    linear_power: LinearPower
    qps: tuple[SoftQp, SoftQp, SoftQp]
    reach: np.ndarray  # of the gate, from each sample to the next
    trend: np.ndarray
    fade: np.ndarray
    state_alone: np.ndarray
    heads_alone: np.ndarray
    harmless: np.ndarray  # two rows: the guard's bounds on the predicted heads
    memory: np.ndarray
