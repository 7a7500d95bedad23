"""Builds the plant's constants from its parameters, and gives its characteristic figures."""

import functools
import math

import numpy as np

from ..errors import InputError
from ..integrator import LONGEST_STEP_S, Scratch, new_scratch
from ..parameters import ParameterError, suggestion
from .characteristics import build_turbine
from .dynamics import Plant, plant_outputs
from .hydraulics import Hydraulics
from .layout import Pipe, elevations, penstock_elements
from .parameters import PlantParameters
from .parts import (
    build_blades,
    build_generator,
    build_neighbours,
    build_tank,
    shaft_inductance,
    surge_period,
)
from .roots import solve_rising
from .state import (
    FIRST_FLOW,
    RESERVOIR,
    TAILRACE_FLOW,
    TANK_FLOW,
    Inputs,
    hold_inputs,
    parts_end,
    state_slots,
    waterway_slices,
)
from .steady import Rest
from .waterway import Waterway

# Largest product of a mode's rate and the step. Runge-Kutta 4 is stable up to 2.78.
STEP_MARGIN = 1.5
SHORTEST_STEP_S = 2e-5
# The mode at n times a pipe's quarter-wave frequency has the damping ratio
# plant.pipe_damping·(DRAG_SHARE/n + VISCOUS_SHARE·n). Over n = 1, 3, 5, 7, 9 the bracket is 1.
DRAG_SHARE, VISCOUS_SHARE = 1.45, 0.096
# The specific speeds between which Francis turbines are usually built.
FRANCIS_RANGE = (20.0, 110.0)


class _Indices(dict[str, int]):
    def __missing__(self, name: str) -> int:
        raise KeyError(f"This plant has no state {name}. {suggestion(name, self)}")


class PlantModel:
    """A plant ready to simulate.

    ``constants`` goes to the equations. ``heads``, ``flows``, ``tunnel_heads`` and
    ``tunnel_flows`` are slices of the state vector, which has ``size`` entries.
    """

    def __init__(self, parameters: PlantParameters, step_s: float = LONGEST_STEP_S) -> None:
        self.parameters, self.step_s = parameters, step_s
        self.elements = penstock_elements(parameters)
        along = waterway_slices(parameters)
        self.heads, self.flows, self.size = along["head"], along["flow"], along["flow"].stop
        self.tunnel_heads, self.tunnel_flows = along["tunnel_head"], along["tunnel_flow"]

        storage, loss = self._ladder()
        inlet_inductance, inlet_loss = float(storage[-1]), float(loss[-1])
        outlet = Pipe.of(parameters.tailrace) if parameters.tailrace else Pipe(0.0, 1.0, 0.0)
        if parameters.tailrace_tank:
            storage[TAILRACE_FLOW], loss[TAILRACE_FLOW] = outlet.inductance, outlet.loss
            outlet = outlet._replace(length=0.0)
        neighbours, units = build_neighbours(parameters), parameters.station_size
        own = parameters.turbine.inductance_s2_m2 + neighbours.branch_inductance
        storage[-1] += outlet.inductance + own / units
        loss[-1] += outlet.loss
        self._shared_loss = float(loss.sum())
        loss[-1] += neighbours.branch_loss / units**2
        rated_loss = float(loss.sum()) * (units * parameters.rated_flow_m3_s) ** 2
        self.gross_head = parameters.gross_head_m or parameters.rated_head_m + rated_loss
        self._check_heads(rated_loss)
        self.positions = np.array([element.position for element in self.elements])
        self.elevations = elevations(parameters, self.positions, self.gross_head)
        surge_tank = build_tank(parameters.surge_tank, "surge_tank", self.gross_head)
        junction = 0
        if parameters.surge_tank:
            junction = self.flows.start - 1
            storage[TANK_FLOW] = shaft_inductance(parameters.surge_tank, self.gross_head)

        turbine, self.coverage = build_turbine(parameters)
        generator, swing = build_generator(parameters, turbine.rated_speed, turbine.rated_torque)
        hydraulics = Hydraulics(
            waterway=Waterway(1 / storage, loss, junction, *self._damping(junction)),
            turbine=turbine,
            servo_time=parameters.servo_time_s,
            servo_rate=parameters.servo_rate_per_s,
            inlet_inductance=inlet_inductance,
            inlet_loss=inlet_loss,
            outlet_inductance=outlet.inductance,
            outlet_loss=outlet.loss,
            settling_time=0.0,
            turbine_inductance=parameters.turbine.inductance_s2_m2,
            backlash=parameters.backlash,
            surge_tank=surge_tank,
            tailrace_tank=build_tank(parameters.tailrace_tank, "tailrace_tank", 0.0),
            neighbours=neighbours,
            blades=build_blades(parameters.blades),
        )
        step = self._longest_step(hydraulics, swing)
        hydraulics = hydraulics._replace(settling_time=step / STEP_MARGIN)
        self.constants = Plant(hydraulics, generator, step, parts_end(parameters))

    @property
    def hydraulics(self) -> Hydraulics:
        """The constants from the reservoir to the shaft."""
        return self.constants.hydraulics

    @functools.cached_property
    def states(self) -> dict[str, int]:
        """The index of each state that this plant has, by name: ``gate``, ``head[20]``, ..."""
        return _Indices({name: at for name, (at, _) in state_slots(self.parameters).items()})

    def scratch(self) -> Scratch:
        """New working space for the integrator."""
        return new_scratch(self.size)

    def steady_state(
        self,
        gate: float,
        grid_frequency: float | None = None,
        level: float | None = None,
        off_grid: bool = False,
    ) -> np.ndarray:
        """The state in which nothing moves, at this opening, frequency and reservoir level.

        With ``off_grid`` the breaker is held open, and the rotor turns as fast as it will.
        """
        return self._rest(grid_frequency, level).state(gate, off_grid)

    def at_rest(self, inputs: Inputs) -> np.ndarray:
        """The steady state to which these inputs lead."""
        rest = self._rest(inputs.grid_frequency, self.level_under(inputs))
        return rest.state(inputs.gate_command, inputs.breaker_open > 0.5)

    def level_under(self, inputs: Inputs) -> float:
        """The reservoir's level as a run starts with these inputs, in m."""
        state = [0.0] * FIRST_FLOW
        state[RESERVOIR] = self.gross_head
        hold_inputs(state, inputs)
        return state[RESERVOIR]

    def steady_power(self, gate: float, grid_frequency: float | None = None) -> float:
        """Power into the grid in the steady state, in W."""
        frequency = grid_frequency or self.parameters.nominal_frequency_hz
        state = self.steady_state(gate, frequency)
        return float(plant_outputs(self.constants, state, frequency).power)

    def gate_for_power(
        self, power: float, grid_frequency: float | None = None, level: float | None = None
    ) -> float:
        """The opening, within 0 and 1, whose steady power is nearest to ``power`` (W)."""
        rest = self._rest(grid_frequency, level)
        speed = rest.synchronous
        return solve_rising(lambda gate: rest.torque(gate, speed, False) * speed, power, 0.0, 1.0)

    @property
    def no_load_gate(self) -> float:
        """The opening that keeps the unit at rated speed without power."""
        return self.gate_for_power(0.0)

    @property
    def penstock_travel_time(self) -> float:
        """L/a of the penstock, in s."""
        return sum(element.pipe.length / element.pipe.wave_speed for element in self.elements)

    @property
    def water_starting_time(self) -> float:
        """ΣL·Q/H between the free surfaces nearest to the turbine, all units at rated flow; s."""
        waterway, plant = self.hydraulics.waterway, self.parameters
        first = self.flows.start if waterway.junction else FIRST_FLOW
        inductance = float((1 / waterway.inverse_storage[first::2]).sum())
        return inductance * plant.station_size * plant.rated_flow_m3_s / plant.rated_head_m

    @property
    def specific_speed(self) -> float:
        """n_q = n·√Q / H^(3/4) at the rated point, with n in rpm, Q in m³/s and H in m."""
        plant = self.parameters
        return plant.rated_speed_rpm * math.sqrt(plant.rated_flow_m3_s) / plant.rated_head_m**0.75

    @property
    def suggested_turbine(self) -> str:
        """The kind that is usual at this specific speed: pelton, francis or kaplan."""
        if self.specific_speed < FRANCIS_RANGE[0]:
            return "pelton"
        return "francis" if self.specific_speed <= FRANCIS_RANGE[1] else "kaplan"

    @property
    def slow_period(self) -> float:
        """The longest period of a surge tank or of a tunnel's water hammer, in s; else zero."""
        tunnel, plant = self.parameters.tunnel, self.hydraulics
        inverse, period = plant.waterway.inverse_storage, 0.0
        if plant.waterway.junction:
            inductance = (1 / inverse[self.tunnel_flows]).sum() + 1 / inverse[TANK_FLOW]
            period = surge_period(plant.surge_tank, inductance, self.gross_head)
        elif tunnel:
            period = 4 * (tunnel.length_m / tunnel.wave_speed_m_s + self.penstock_travel_time)
        if self.parameters.tailrace_tank:
            return max(period, surge_period(plant.tailrace_tank, 1 / inverse[TAILRACE_FLOW], 0.0))
        return period

    def _rest(self, grid_frequency: float | None, level: float | None = None) -> Rest:
        frequency = grid_frequency or self.parameters.nominal_frequency_hz
        return Rest(self.constants, self._shared_loss, frequency, level or self.gross_head)

    def _ladder(self) -> tuple[np.ndarray, np.ndarray]:
        storage, loss = np.zeros(self.size), np.zeros(self.size)
        storage[:FIRST_FLOW] = math.inf
        if tunnel := self.parameters.tunnel:
            # Π circuits, so that the last head lies at the junction with the tank.
            whole = Pipe.of(tunnel, tunnel.wave_speed_m_s)
            piece = whole._replace(length=whole.length / tunnel.elements)
            storage[self.tunnel_flows], loss[self.tunnel_flows] = piece.inductance, piece.loss
            storage[self.tunnel_heads] = piece.capacitance
            storage[self.flows.start - 1] /= 2
        for node, element in zip(range(self.size)[self.heads], self.elements, strict=True):
            storage[node] = element.pipe.capacitance
            storage[[node - 1, node + 1]] += element.pipe.inductance / 2
            loss[[node - 1, node + 1]] += element.pipe.loss / 2
        end = self.elements[-1].pipe._replace(friction=0.0)
        loss[-1] += end.with_local_loss(self.parameters.local_loss).loss
        return storage, loss

    def _damping(self, junction: int) -> tuple[np.ndarray, np.ndarray]:
        """α at each flow and β at each head. A surge tank parts the waterway into two pipes."""
        tunnel, ratio = self.parameters.tunnel, self.parameters.pipe_damping
        tunnel_time = tunnel.length_m / tunnel.wave_speed_m_s if tunnel else 0.0
        pipes = [(FIRST_FLOW, self.size - 2, tunnel_time + self.penstock_travel_time)]
        if junction:
            pipes = [
                (FIRST_FLOW, junction, tunnel_time),
                (junction + 1, self.size - 2, self.penstock_travel_time),
            ]
        drag, retardation = np.zeros(self.size), np.zeros(self.size)
        for first, end, travel_time in pipes:  # the head at a pipe's end, which branches, has none
            omega = math.pi / (2 * travel_time)
            drag[first:end:2] = 2 * ratio * DRAG_SHARE * omega
            retardation[first + 1 : end : 2] = 2 * ratio * VISCOUS_SHARE / omega
        return drag, retardation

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

    def _longest_step(self, plant: Hydraulics, swing_rate: float) -> float:
        """A step that is stable for the fastest mode, from Gershgorin's bound on the ladder."""
        waterway, inverse = plant.waterway, plant.waterway.inverse_storage
        nodes = np.arange(FIRST_FLOW + 1, self.size, 2)
        branches = inverse[nodes - 1] + inverse[nodes + 1]
        branches += (nodes == waterway.junction) * inverse[TANK_FLOW]
        waves = math.sqrt(np.max(2 * branches * inverse[nodes]))
        damping = 3 * float(np.max(2 * branches * inverse[nodes] * waterway.retardation[nodes]))
        upper, lower = plant.surge_tank, plant.tailrace_tank
        friction = max(
            float(np.max(waterway.loss * inverse)),
            max(upper.inflow_loss, upper.outflow_loss) * inverse[TANK_FLOW],
            max(lower.inflow_loss, lower.outflow_loss) * (inverse[TAILRACE_FLOW] + inverse[-1]),
        )
        friction *= 2 * self.parameters.rated_flow_m3_s * self.parameters.station_size
        controls = max(1 / plant.servo_time, 1 / plant.blades.lag, plant.neighbours.reset_rate)
        fastest = max(waves, damping, friction, swing_rate, controls)
        if STEP_MARGIN / fastest < SHORTEST_STEP_S:
            raise InputError(
                f"The plant would need time steps under {SHORTEST_STEP_S * 1e6:g} µs. Lower"
                " plant.elements, merge very short sections, or lower the tank's throttle."
            )
        return float(min(self.step_s, STEP_MARGIN / fastest))
