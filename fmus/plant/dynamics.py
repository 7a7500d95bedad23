"""The whole plant: the hydraulic part and the generator, joined at the shaft."""

from typing import Any, NamedTuple

from ..declaration import Dynamics
from ..integrator import Scratch, evaluator, integrator
from ..kernel import Vector, kernel
from .generator import Generator, generator_power, generator_rates, is_off_grid
from .hydraulics import (
    Hydraulics,
    Shaft,
    hydraulic_outputs,
    hydraulic_rates,
    take_up_play,
    total_flow,
)
from .state import ANGLE, BREAKER_OPEN, SPEED, STATES, Inputs, Outputs, held_inputs, hold_inputs
from .waterway import add_wave_damping


class Plant(NamedTuple):
    """Every constant of the plant's equations, in SI units."""

    hydraulics: Hydraulics
    generator: Generator
    longest_step: float
    parts_end: int

    def __getattr__(self, name: str) -> Any:
        """Released programs read the hydraulic constants here."""
        owner = self.hydraulics if name in Hydraulics._fields else self
        return object.__getattribute__(owner, name)


@kernel
def _sample(plant: Plant, state: Vector, inputs: Inputs, step: float) -> None:
    hold_inputs(state, inputs)


@kernel
def _rates(plant: Plant, state: Vector, inputs: Inputs, rate: Vector) -> None:
    shaft = Shaft(state[SPEED], is_off_grid(plant.generator, state, inputs.grid_frequency))
    torque = hydraulic_rates(plant.hydraulics, state, inputs, shaft, plant.parts_end > 0, rate)
    rate[SPEED], rate[ANGLE] = generator_rates(
        plant.generator, state, torque, inputs.grid_frequency, shaft.free
    )


@kernel
def _weak_rates(plant: Plant, state: Vector, known: Vector, weight: float, rate: Vector) -> None:
    add_wave_damping(plant.hydraulics.waterway, state, known, total_flow(state), weight, rate)


@kernel
def _settle(plant: Plant, state: Vector, before: Vector) -> None:
    take_up_play(plant.hydraulics, state, before)
    if state[BREAKER_OPEN] > 0.5:
        state[ANGLE] = 0.0  # it closes again in phase


@kernel
def observe_plant(plant: Plant, state: Vector, inputs: Inputs) -> Outputs:
    """The outputs."""
    return plant_outputs(plant, state, inputs.grid_frequency)


PLANT = Dynamics(
    Plant, STATES, Inputs, Outputs, _rates, observe_plant, _sample, _settle, _weak_rates
)
step_plant, all_rates = integrator(PLANT), evaluator(PLANT)


@kernel
def plant_outputs(plant: Plant, state: Vector, grid_frequency: float) -> Outputs:
    """The outputs, which depend on no other input."""
    shaft = Shaft(state[SPEED], is_off_grid(plant.generator, state, grid_frequency))
    torque, net, inlet = hydraulic_outputs(plant.hydraulics, state, shaft)
    power = electrical_power(plant, state, grid_frequency)
    return Outputs(power, torque, net, inlet, state[len(state) - 1])


@kernel
def electrical_power(plant: Plant, state: Vector, grid_frequency: float) -> float:
    """Power into the grid, in W."""
    return generator_power(plant.generator, state, grid_frequency)


@kernel
def advance_plant(
    plant: Plant,
    state: Vector,
    gate_command: float,
    grid_frequency: float,
    duration: float,
    scratch: Scratch,
) -> None:
    """Advance the state in place. The other inputs stay as the state holds them."""
    inputs = held_inputs(state, gate_command, grid_frequency)
    step_plant(plant, state, inputs, duration, scratch)


@kernel
def plant_rates(
    plant: Plant,
    state: Vector,
    gate_command: float,
    grid_frequency: float,
    rate: Vector,
    scratch: Scratch,
) -> None:
    """Write the rate of every state into ``rate``. That of a discrete one is zero."""
    inputs = held_inputs(state, gate_command, grid_frequency)
    all_rates(plant, state, inputs, rate, scratch)
