"""Builds the plant's constants from its parameters, and finds its steady states."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..parameters import ParameterError
from .characteristics import build_turbine
from .dynamics import STEP_MARGIN, Plant, Scratch, plant_outputs
from .generator import Generator
from .layout import Pipe, elevations, penstock_elements
from .parameters import PlantParameters
from .state import ANGLE, FIRST_FLOW, GATE, RESERVOIR, SPEED, TANK_FLOW, TANK_LEVEL
from .turbine import turbine_point
from .waterway import Waterway

LONGEST_STEP_S = 0.004
SHORTEST_STEP_S = 2e-5


class PlantModel:
    """A plant ready to simulate.

    ``constants`` goes to the equations. ``heads``, ``flows``, ``tunnel_heads`` and
    ``tunnel_flows`` are slices of the state vector, which has ``size`` entries.
    """

    def __init__(self, parameters: PlantParameters) -> None:
        self.parameters = parameters
        self.elements = penstock_elements(parameters)
        first = FIRST_FLOW + 2 * (parameters.tunnel.elements if parameters.tunnel else 0)
        self.size = first + 2 * len(self.elements) + 1
        self.tunnel_flows = slice(FIRST_FLOW, first, 2)
        self.tunnel_heads = slice(FIRST_FLOW + 1, first, 2)
        self.flows = slice(first, self.size, 2)
        self.heads = slice(first + 1, self.size, 2)

        storage, loss = self._ladder()
        inlet_inductance, inlet_loss = float(storage[-1]), float(loss[-1])
        storage[-1] += parameters.turbine.inductance_s2_m2
        if tail := parameters.tailrace:
            tailrace = Pipe(tail.length_m, tail.diameter_m, tail.friction_factor)
            storage[-1] += tailrace.inductance
            loss[-1] += tailrace.loss
        self._total_loss = float(loss.sum())
        rated_loss = self._total_loss * parameters.rated_flow_m3_s**2
        self.gross_head = parameters.gross_head_m or parameters.rated_head_m + rated_loss
        self._check_heads(rated_loss)
        self.positions = np.array([element.position for element in self.elements])
        self.elevations = elevations(parameters, self.positions, self.gross_head)
        junction = first - 1 if parameters.surge_tank else 0
        self._add_surge_tank(storage, loss)

        turbine, self.coverage = build_turbine(parameters)
        generator, swing_rate = _generator(parameters, turbine.rated_speed, turbine.rated_torque)
        self.constants = Plant(
            waterway=Waterway(1 / storage, loss, junction),
            turbine=turbine,
            generator=generator,
            servo_time=parameters.servo_time_s,
            servo_rate=parameters.servo_rate_per_s,
            inlet_inductance=inlet_inductance,
            inlet_loss=inlet_loss,
            outlet_inductance=float(storage[-1]) - inlet_inductance,
            outlet_loss=float(loss[-1]) - inlet_loss,
            longest_step=self._longest_step(storage, loss, junction, swing_rate),
        )

    def scratch(self) -> Scratch:
        """New working space for ``advance_plant``."""
        return Scratch(*(np.zeros(self.size) for _ in Scratch._fields))

    def steady_state(
        self, gate: float, grid_frequency: float | None = None, level: float | None = None
    ) -> np.ndarray:
        """The state in which nothing moves, at this opening, frequency and reservoir level."""
        plant, level = self.constants, level or self.gross_head
        frequency = grid_frequency or self.parameters.nominal_frequency_hz
        speed = frequency * (2.0 * math.pi / plant.generator.pole_pairs)

        def head_needed(flow: float) -> float:
            return turbine_point(plant.turbine, flow, gate, speed)[0] + self._total_loss * flow**2

        flow = _solve_rising(head_needed, level, 0.0, 10 * plant.turbine.rated_flow)
        load = turbine_point(plant.turbine, flow, gate, speed)[1] / plant.generator.pull_out_torque
        if abs(load) >= 1:
            raise InputError(
                f"At gate {gate:.3g} the turbine's torque exceeds what the generator can hold."
                " Raise plant.pull_out_torque, or check plant.gross_head_m."
            )
        state = np.zeros(self.size)
        state[[GATE, SPEED, ANGLE, RESERVOIR]] = gate, speed, math.asin(load), level
        state[FIRST_FLOW::2] = flow
        losses = np.cumsum(plant.waterway.loss[FIRST_FLOW:-1:2]) * flow**2
        state[FIRST_FLOW + 1 :: 2] = level - losses
        if plant.waterway.junction:
            state[TANK_LEVEL] = state[plant.waterway.junction]
        return state

    def steady_power(self, gate: float, grid_frequency: float | None = None) -> float:
        """Power into the grid in the steady state, in W."""
        frequency = grid_frequency or self.parameters.nominal_frequency_hz
        state = self.steady_state(gate, frequency)
        return float(plant_outputs(self.constants, state, frequency).power)

    def gate_for_power(self, power: float, grid_frequency: float | None = None) -> float:
        """The opening, within 0 and 1, whose steady power is nearest to ``power`` (W)."""
        return _solve_rising(lambda gate: self.steady_power(gate, grid_frequency), power, 0.0, 1.0)

    @property
    def penstock_travel_time(self) -> float:
        """L/a of the penstock, in s."""
        return sum(element.pipe.length / element.pipe.wave_speed for element in self.elements)

    @property
    def slow_period(self) -> float:
        """Period of the surge tank's oscillation, or of a tunnel's water hammer; else zero."""
        tunnel, waterway = self.parameters.tunnel, self.constants.waterway
        if tunnel is None:
            return 0.0
        if not waterway.junction:
            return 4 * (tunnel.length_m / tunnel.wave_speed_m_s + self.penstock_travel_time)
        inverse = waterway.inverse_storage
        inductance = (1 / inverse[self.tunnel_flows]).sum() + 1 / inverse[TANK_FLOW]
        return 2 * math.pi * math.sqrt(inductance / inverse[TANK_LEVEL])

    def _ladder(self) -> tuple[np.ndarray, np.ndarray]:
        storage, loss = np.zeros(self.size), np.zeros(self.size)
        storage[:FIRST_FLOW] = math.inf
        if tunnel := self.parameters.tunnel:
            # Π circuits, so that the last head lies at the junction with the tank.
            length = tunnel.length_m / tunnel.elements
            piece = Pipe(length, tunnel.diameter_m, tunnel.friction_factor, tunnel.wave_speed_m_s)
            storage[self.tunnel_flows], loss[self.tunnel_flows] = piece.inductance, piece.loss
            storage[self.tunnel_heads] = piece.capacitance
            storage[self.flows.start - 1] /= 2
        for node, element in zip(range(self.size)[self.heads], self.elements, strict=True):
            storage[node] = element.pipe.capacitance
            storage[[node - 1, node + 1]] += element.pipe.inductance / 2
            loss[[node - 1, node + 1]] += element.pipe.loss / 2
        return storage, loss

    def _check_heads(self, rated_loss: float) -> None:
        rated = self.parameters.rated_head_m
        if rated_loss > rated / 2:
            raise ParameterError(
                "plant.diameter_m",
                f"and the friction factors lose {rated_loss:.4g} m at the rated flow, over half"
                " of the rated head. Check the waterway against plant.rated_flow_m3_s.",
            )
        if not 0.65 * rated <= self.gross_head <= 1.6 * rated:
            raise ParameterError(
                "plant.gross_head_m",
                f"is {self.gross_head:g} but must be 0.65 to 1.6 times plant.rated_head_m"
                f" ({rated:g} m). It counts from the tailwater.",
            )

    def _add_surge_tank(self, storage: np.ndarray, loss: np.ndarray) -> None:
        tank = self.parameters.surge_tank
        if tank is None:
            return
        if not tank.bottom_elevation_m < self.gross_head < tank.top_elevation_m:
            raise ParameterError(
                "plant.surge_tank",
                f"must reach from below to above the reservoir level, {self.gross_head:.5g} m."
                " Its elevations count from the tailwater.",
            )
        rise = tank.top_elevation_m - tank.bottom_elevation_m
        stretch = (tank.length_m or rise) / rise
        wetted = max((self.gross_head - tank.bottom_elevation_m) * stretch, 1.0)
        column = Pipe(wetted, tank.diameter_m, 0.0)
        storage[TANK_FLOW], storage[TANK_LEVEL] = column.inductance, column.area * stretch
        loss[TANK_FLOW] = tank.throttle_s2_m5

    def _longest_step(
        self, storage: np.ndarray, loss: np.ndarray, junction: int, swing_rate: float
    ) -> float:
        """A step that is stable for the fastest mode, from Gershgorin's bound on the ladder."""
        nodes = np.arange(FIRST_FLOW + 1, self.size, 2)
        branches = 1 / storage[nodes - 1] + 1 / storage[nodes + 1]
        branches += (nodes == junction) / storage[TANK_FLOW]
        waves = math.sqrt(np.max(2 * branches / storage[nodes]))
        friction = float(np.max(2 * loss / storage)) * self.parameters.rated_flow_m3_s
        fastest = max(waves, friction, swing_rate, 1 / self.parameters.servo_time_s)
        if STEP_MARGIN / fastest < SHORTEST_STEP_S:
            raise InputError(
                f"The plant would need time steps under {SHORTEST_STEP_S * 1e6:g} µs. Lower"
                " plant.elements, merge very short sections, or lower the tank's throttle."
            )
        return min(LONGEST_STEP_S, STEP_MARGIN / fastest)


def _generator(plant: PlantParameters, speed: float, torque: float) -> tuple[Generator, float]:
    """The generator, and the rate of its fastest mode in 1/s."""
    inertia = 2 * plant.inertia_constant_s * torque / speed
    pole_pairs = 2 * math.pi * plant.nominal_frequency_hz / speed
    pull_out = plant.pull_out_torque * torque
    swing = math.sqrt(pull_out * pole_pairs / inertia)
    damping = 2 * plant.swing_damping * swing * inertia
    return Generator(inertia, pull_out, damping, pole_pairs), max(swing, damping / inertia)


def _solve_rising(
    function: Callable[[float], float], target: float, low: float, high: float
) -> float:
    """Bisect to the last bit for where a rising function meets the target."""
    for _ in range(80):
        middle = (low + high) / 2
        if middle in (low, high):
            break
        low, high = (middle, high) if function(middle) < target else (low, middle)
    return (low + high) / 2
