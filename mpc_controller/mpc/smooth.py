"""The MPC that one would install: smooth, and aware of the battery's limits."""

import math

import numpy as np

from fmus.battery.dynamics import power_limits

from ..interface import Observation, Setup
from .base import GATE_SOFTNESS, HEAD_SOFTNESS, Mpc
from .charge import build_restorer
from .problem import Design
from .screen import Screen

LOOKAHEAD_S = 1.0
KNOT_SPACING = 5
LIMIT_SHARE = 0.99
# The plan keeps to a power that the battery could hold for this long, less a margin for the
# linear model's error. That leaves time to hand the gate back before the charge runs out.
RESERVE_S = 8.0
POWER_SHARE = 0.9
# A slack's coefficient for the rows that give way when heads and battery cannot both hold.
YIELDING_SOFTNESS = 1.0
CONFLICT = 0.01


class SmoothMpc(Mpc):
    """``mpc``: foresees the governor's trend, trims smoothly, and restores the charge."""

    def __init__(self, setup: Setup, shortcut: bool = True) -> None:
        battery = setup.battery
        design = Design(
            smoothing=setup.mpc.smoothing,
            lookahead_s=LOOKAHEAD_S,
            knot_spacing=KNOT_SPACING,
            limit_share=LIMIT_SHARE,
            knows_battery=min(battery.power_rating, battery.capacity) < math.inf,
        )
        super().__init__(setup, design, shortcut)

    def complete(self, screen: Screen) -> Screen:
        return screen._replace(restorer=build_restorer(self.setup))

    def solve(
        self, observation: Observation, fade: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> np.ndarray | None:
        untouched = not fade.any() and lower.max() <= 0 <= upper.min()
        if untouched or not self.design.knows_battery:
            return super().solve(observation, fade, lower, upper)
        rows, heads, battery = self.problem.rows, len(self.screen.deviations), len(lower)
        least, most = self._battery_bounds(observation, fade)
        lower, upper = np.concatenate([lower, least]), np.concatenate([upper, most])
        softness = np.full(len(rows), HEAD_SOFTNESS)
        softness[heads:battery] = GATE_SOFTNESS
        if self.setup.mpc.priority == "penstock":
            softness[battery:] = YIELDING_SOFTNESS
        else:
            softness[:heads] = YIELDING_SOFTNESS
        return self.generator.solve(rows, softness, lower, upper)

    def _battery_bounds(
        self, observation: Observation, fade: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bounds of the rows for the missing power: over the horizon, and once it has settled."""
        problem, response = self.problem, self.problem.response
        low, high = power_limits(self.setup.battery, observation.stored_energy, RESERVE_S)
        offset = fade + (self.screen.memory["reference"][0] - observation.governor_gate)
        soon = response.power_by_state @ observation.unrealised_state
        soon -= response.power_by_plan @ offset
        missing = np.concatenate([soon, -problem.power_per_gate * offset])
        unit = problem.power_per_gate * problem.gate_unit
        return (missing - POWER_SHARE * high) / unit, (missing - POWER_SHARE * low) / unit
