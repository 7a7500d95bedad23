"""The waterway and the turbine alone, at a speed that a grid simulator's own rotor gives.

The state vector is the plant's. Its speed only keeps the last input, and the generator's other
states stay zero.
"""

from typing import Annotated, NamedTuple

from ..declaration import Dynamics, Quantity, Slots, quantities
from ..integrator import integrator
from ..kernel import Vector, kernel
from .hydraulics import (
    Hydraulics,
    Shaft,
    hydraulic_outputs,
    hydraulic_rates,
    take_up_play,
    total_flow,
)
from .parameters import PlantParameters
from .state import (
    ANGLE,
    BREAKER_OPEN,
    SPEED,
    STATES,
    Inputs,
    Outputs,
    hold_inputs,
    state_slots,
)
from .waterway import add_wave_damping

# The value of a gate command or a power that has not been given.
NOT_GIVEN = -999.0


class Drive(NamedTuple):
    """Every constant of the equations, in SI units."""

    hydraulics: Hydraulics
    first_gate: float
    longest_step: float
    parts_end: int


class DriveInputs(NamedTuple):
    """What acts on the turbine."""

    gate_command: Annotated[
        float,
        Quantity(
            "1",
            "Opening asked of the servo, which limits it to 0 to 1."
            f" {NOT_GIVEN:g} asks for the opening at the start.",
        ),
    ]
    speed: Annotated[float, Quantity("rad/s", "Mechanical speed of the host's rotor.")]
    reservoir_level: Annotated[float, quantities(Inputs)["reservoir_level"]]


def _at_speed(name: str) -> Quantity:
    return quantities(Outputs)[name]._replace(direct=("speed",))


class DriveOutputs(NamedTuple):
    """What follows from the state and the speed."""

    mechanical_power: Annotated[float, Quantity("W", "Torque times speed.", direct=("speed",))]
    torque: Annotated[float, _at_speed("torque")]
    turbine_head: Annotated[float, _at_speed("turbine_head")]
    inlet_head: Annotated[float, _at_speed("inlet_head")]
    turbine_flow: Annotated[float, quantities(Outputs)["turbine_flow"]]


@kernel
def bus_frequency(plant: Hydraulics, speed: float) -> float:
    """The frequency that goes with a speed, in Hz. The neighbours' governors measure it."""
    return speed / plant.turbine.rated_speed * plant.neighbours.nominal_frequency


@kernel
def _plant_inputs(drive: Drive, inputs: DriveInputs) -> Inputs:
    gate = drive.first_gate if inputs.gate_command == NOT_GIVEN else inputs.gate_command
    return Inputs(gate, bus_frequency(drive.hydraulics, inputs.speed), 0.0, inputs.reservoir_level)


@kernel
def _sample(drive: Drive, state: Vector, inputs: DriveInputs, step: float) -> None:
    state[SPEED] = inputs.speed
    hold_inputs(state, _plant_inputs(drive, inputs))


@kernel
def _rates(drive: Drive, state: Vector, inputs: DriveInputs, rate: Vector) -> None:
    """The shaft counts as free: the host may stop it or let it run away, and does not say so."""
    given, shaft = _plant_inputs(drive, inputs), Shaft(inputs.speed, True)
    hydraulic_rates(drive.hydraulics, state, given, shaft, drive.parts_end > 0, rate)


@kernel
def _weak_rates(drive: Drive, state: Vector, known: Vector, weight: float, rate: Vector) -> None:
    add_wave_damping(drive.hydraulics.waterway, state, known, total_flow(state), weight, rate)


@kernel
def _settle(drive: Drive, state: Vector, before: Vector) -> None:
    take_up_play(drive.hydraulics, state, before)


@kernel
def observe_drive(drive: Drive, state: Vector, inputs: DriveInputs) -> DriveOutputs:
    """The outputs."""
    torque, net, inlet = hydraulic_outputs(drive.hydraulics, state, Shaft(inputs.speed, True))
    return DriveOutputs(torque * inputs.speed, torque, net, inlet, state[len(state) - 1])


DRIVE = Dynamics(
    Drive, STATES, DriveInputs, DriveOutputs, _rates, observe_drive, _sample, _settle, _weak_rates
)
step_drive = integrator(DRIVE)


def drive_slots(plant: PlantParameters) -> Slots:
    """The states that this plant has, less the generator's."""
    slots = state_slots(plant).items()
    return {name: slot for name, slot in slots if slot[0] not in (SPEED, ANGLE, BREAKER_OPEN)}
