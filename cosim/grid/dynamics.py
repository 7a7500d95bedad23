"""Equations of the grid: one rotating mass with a primary and a secondary reserve."""

from typing import Annotated, NamedTuple

from fmus.declaration import Dynamics, Quantity, States
from fmus.integrator import LONGEST_STEP_S, integrator
from fmus.kernel import Vector, kernel

SAMPLE_PERIOD_S = 0.1

# All of it starts at zero.
STATES = States()
DEVIATION = STATES.add("frequency_deviation", "1", "Frequency above nominal, per unit.")
PRIMARY = STATES.add("primary_reserve", "1", "Its power, per unit of the grid's load.")
SECONDARY = STATES.add("secondary_reserve", "1", "Its power, per unit of the grid's load.")
IMBALANCE = STATES.add("imbalance", "W", "The grid's own surplus of power.", discrete=True)


class Inputs(NamedTuple):
    """What acts on the grid."""

    power: Annotated[float, Quantity("W", "Power of the plants.")]
    battery_power: Annotated[float, Quantity("W", "Power of the batteries.")]
    time: Annotated[float, Quantity("s", "Time, which picks the disturbances.", discrete=True)]


class Outputs(NamedTuple):
    """What the plants feel."""

    grid_frequency: Annotated[float, Quantity("Hz", "Frequency of the bus.")]


class Grid(NamedTuple):
    """Every constant of the grid's equations; per unit unless stated."""

    nominal_frequency: float  # Hz
    size_mw: float
    inertia_constant: float  # s
    load_damping: float
    primary_gain: float
    primary_time: float  # s
    secondary_time: float  # s
    schedule: float  # W of plants and batteries with which it is in balance
    imbalance: Vector  # W, every SAMPLE_PERIOD_S
    jitter: Vector  # Hz, at the same times
    longest_step: float = LONGEST_STEP_S
    parts_end: int = 0


@kernel
def sample_at(time: float) -> int:
    """Which of the disturbances' samples holds at this time."""
    return int(time / SAMPLE_PERIOD_S + 1e-6)


@kernel
def _sample(grid: Grid, state: Vector, inputs: Inputs, step: float) -> None:
    state[IMBALANCE] = grid.imbalance[sample_at(inputs.time)]


@kernel
def _rates(grid: Grid, state: Vector, inputs: Inputs, rate: Vector) -> None:
    """In per unit::

    2H·df/dt = surplus + primary + secondary − D·f
    T₁·d(primary)/dt = −K·f − primary            T₂·d(secondary)/dt = −(K + D)·f
    """
    f, primary, damping = state[DEVIATION], state[PRIMARY], grid.load_damping
    surplus = state[IMBALANCE] + (inputs.power + inputs.battery_power - grid.schedule)
    mass, reserves = 2 * grid.inertia_constant, primary + state[SECONDARY]
    # Stored results hold a checksum of the synthetic frequency, so keep this arithmetic to the bit.
    rate[DEVIATION] = surplus / (mass * grid.size_mw * 1e6) + (reserves - damping * f) / mass
    rate[PRIMARY] = (-grid.primary_gain * f - primary) / grid.primary_time
    rate[SECONDARY] = -(grid.primary_gain + damping) * f / grid.secondary_time


@kernel
def observe_grid(grid: Grid, state: Vector, inputs: Inputs) -> Outputs:
    """The outputs."""
    hertz = grid.nominal_frequency * (1.0 + state[DEVIATION])
    return Outputs(hertz + grid.jitter[sample_at(inputs.time)])


GRID = Dynamics(Grid, STATES, Inputs, Outputs, _rates, observe_grid, _sample)
step_grid = integrator(GRID)
