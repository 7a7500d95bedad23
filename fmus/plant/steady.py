"""The states in which nothing moves."""

import math

import numpy as np

from ..control_laws import polyline
from ..errors import InputError
from ..kernel import clip
from .blades import area_on_cam
from .dynamics import Plant
from .neighbours import neighbour_demand
from .roots import solve_rising
from .state import (
    ANGLE,
    BLADE,
    BREAKER_OPEN,
    FIRST_FLOW,
    GATE,
    NEIGHBOUR_FLOW,
    NEIGHBOUR_GATE,
    NEIGHBOUR_SETTING,
    RESERVOIR,
    SPEED,
    TAILRACE_FLOW,
    TAILRACE_LEVEL,
    TANK_LEVEL,
)
from .tanks import Tank, tank_head
from .turbine import LEAKAGE, off_grid_torque, turbine_point


class Rest:
    """The plant at rest, at one grid frequency and reservoir level.

    ``loss`` is k of the whole way from the reservoir to the tailwater, without the branches.
    """

    def __init__(self, plant: Plant, loss: float, frequency: float, level: float) -> None:
        self.plant, self.generator = plant.hydraulics, plant.generator
        self.loss, self.level = loss, level
        self.synchronous = frequency * (2.0 * math.pi / plant.generator.pole_pairs)
        neighbours = self.plant.neighbours
        self.own_choice = neighbours.reference
        if neighbours.droop > 0:
            wanted = neighbour_demand(neighbours, frequency) / neighbours.droop
            self.own_choice = clip(wanted, 0.0, 1.0)

    def state(self, gate: float, off_grid: bool) -> np.ndarray:
        """The state at this opening. ``off_grid`` holds the breaker open."""
        plant, speed = self.plant, self.synchronous
        load = self.torque(gate, speed, False) / self.generator.pull_out_torque
        if off_grid or (self.generator.automatic_breaker and load < 0):
            fastest = 10 * speed if off_grid else speed
            speed = solve_rising(lambda speed: -self.torque(gate, speed, True), 0.0, 0.0, fastest)
            load = 0.0
        if abs(load) >= 1:
            raise InputError(
                f"At gate {gate:.3g} the turbine's torque exceeds what the generator can hold."
                " Raise plant.pull_out_torque, or check plant.gross_head_m."
            )
        flow, others = self.flows(gate, speed)
        total, waterway = flow + others, plant.waterway
        state = np.zeros(len(waterway.loss))
        state[[GATE, SPEED, ANGLE, RESERVOIR]] = gate, speed, math.asin(load), self.level
        state[BREAKER_OPEN] = 1.0 if off_grid else 0.0
        state[FIRST_FLOW::2], state[-1] = total, flow
        state[FIRST_FLOW + 1 :: 2] = (
            self.level - np.cumsum(waterway.loss[FIRST_FLOW:-1:2]) * total**2
        )
        if waterway.junction:
            state[TANK_LEVEL] = _level_for(plant.surge_tank, state[waterway.junction])
        if len(plant.tailrace_tank.shape):
            head = waterway.loss[TAILRACE_FLOW] * total**2
            state[TAILRACE_FLOW] = total
            state[TAILRACE_LEVEL] = _level_for(plant.tailrace_tank, head)
        if plant.neighbours.size:
            state[NEIGHBOUR_GATE] = state[NEIGHBOUR_SETTING] = self._neighbour_gate(gate)
            state[NEIGHBOUR_FLOW] = others
        if len(plant.blades.cam):
            state[BLADE] = polyline(plant.blades.cam, gate)
        return state

    def torque(self, gate: float, speed: float, off_grid: bool) -> float:
        """The shaft's torque in steady flow, in N·m."""
        turbine, flow = self.plant.turbine, self.flows(gate, speed)[0]
        area = area_on_cam(self.plant.blades, gate)
        head, torque, _ = turbine_point(turbine, flow, area, speed)
        return off_grid_torque(turbine, flow, area, speed, head, torque) if off_grid else torque

    def flows(self, gate: float, speed: float) -> tuple[float, float]:
        """The flows through this unit and through all its neighbours, in m³/s."""
        area = area_on_cam(self.plant.blades, gate)
        others = area_on_cam(self.plant.blades, self._neighbour_gate(gate))

        def level_needed(flow: float) -> float:
            head = self._branch_head(flow, area, speed)
            return head + self.loss * (flow + self._neighbour_flow(head, others)) ** 2

        flow = solve_rising(level_needed, self.level, 0.0, 10 * self.plant.turbine.rated_flow)
        return flow, self._neighbour_flow(self._branch_head(flow, area, speed), others)

    def _neighbour_gate(self, gate: float) -> float:
        return gate if self.plant.neighbours.same_gate else self.own_choice

    def _branch_head(self, flow: float, area: float, speed: float) -> float:
        head = turbine_point(self.plant.turbine, flow, area, speed)[0]
        return head + self.plant.neighbours.branch_loss * flow**2

    def _neighbour_flow(self, head: float, area: float) -> float:
        """Under this head across the branches. It is nearly quadratic in the flow."""
        turbine, size = self.plant.turbine, self.plant.neighbours.size
        if not size:
            return 0.0
        spinning = turbine.centrifugal_head * turbine.rated_head
        flow = turbine.rated_flow * max(area, LEAKAGE)
        for _ in range(60):
            needed = self._branch_head(flow, area, turbine.rated_speed)
            factor = math.sqrt(max(head - spinning, 1e-9) / max(needed - spinning, 1e-9))
            flow *= factor
            if abs(factor - 1) < 1e-15:
                break
        return size * flow


def _level_for(tank: Tank, head: float) -> float:
    if not tank.air_height:
        return head
    lowest = min(head, tank.roof - 100 * tank.air_height)
    return solve_rising(lambda level: tank_head(tank, level, 0.0), head, lowest, tank.roof)
