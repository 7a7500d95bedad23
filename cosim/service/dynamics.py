"""Equations of the droop service. It runs at every plant step, after the controller."""

from typing import Annotated, NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.declaration import Quantity
from fmus.governor.dynamics import Governor, speed_error
from fmus.kernel import clip, kernel


class Inputs(NamedTuple):
    """The measurements of the step before, and the orders for this one."""

    frequency: Annotated[float, Quantity("Hz", "The frequency that the droop acts on.")]
    schedule: Annotated[float, Quantity("1", "The set-point's shift of the droop line.")]
    plant_power: Annotated[float, Quantity("W", "The plant's power.")]
    speed: Annotated[float, Quantity("rad/s", "Rotor speed.")]
    stored_energy: Annotated[float, Quantity("J", "In the battery, since the start.")]
    missing_power: Annotated[float, Quantity("W", "What the controller's gate fails to give.")]


class Outputs(NamedTuple):
    """What the service asks of the battery and the governor."""

    reference_power: Annotated[float, Quantity("W", "What the hybrid owes the grid.")]
    power_setpoint: Annotated[float, Quantity("W", "The battery's set-point.")]
    power_ramp: Annotated[float, Quantity("W/s", "Zero, as the set-point is new at every step.")]
    speed_changer: Annotated[float, Quantity("1", "The schedule, with the charge's restoring.")]
    withheld_power: Annotated[float, Quantity("W", "The battery's power, as the governor sees it.")]


MEMORY = np.dtype(
    [
        ("response", "f8"),  # the lagged droop line
        ("restoring", "f8"),  # W that the turbine is asked to add
        ("gap", "f8"),  # this and the rest: as in the step before
        ("plant_power", "f8"),
        ("inertial_power", "f8"),
        ("speed", "f8"),
    ]
)


class Droop(NamedTuple):
    """Constants and memory of the service, in SI units."""

    active: bool  # the reference is computed
    serves: bool  # and the battery follows it, which the base case's does not
    line: Governor  # the governor's droop line, with the service's dead band
    speed_per_hertz: float
    lowest: float  # the line's ends, in the gate or the power that the droop acts on
    highest: float
    powers: np.ndarray  # the steady power at even distances between them
    per_speed: tuple[float, float]  # at each end: its change with the runner's speed
    response_weight: float  # of the new value in a step of a first-order lag, like the next
    restoring_weight: float
    restore_time: float
    largest_restoring: float
    converter_lead: float  # in steps
    inertia_per_step: float  # half the moment of inertia over the step; zero to cancel its power
    first: Outputs
    memory: np.ndarray

    @property
    def offered(self) -> tuple[str, ...]:
        """The outputs that count in this case."""
        return Outputs._fields if self.serves else ("reference_power",) * self.active


@kernel
def line_power(droop: Droop, frequency: float, speed_changer: float, speed: float) -> float:
    """The steady power to which the droop line leads at this measured frequency."""
    line, last = droop.line, len(droop.powers) - 1
    error = speed_error(line, frequency * droop.speed_per_hertz)
    target = line.reference + speed_changer + error / line.droop
    share = clip((target - droop.lowest) / (droop.highest - droop.lowest), 0.0, 1.0)
    below = min(int(share * last), last - 1)
    rise = (share * last - below) * (droop.powers[below + 1] - droop.powers[below])
    per_speed = (1.0 - share) * droop.per_speed[0] + share * droop.per_speed[1]
    return droop.powers[below] + rise + per_speed * (speed - line.rated_speed)


@subroutine
def advance_service(droop: Droop, inputs: Inputs) -> Outputs:
    """Advance the memory by one plant step, from the measurements of the step before::

        T·d(reference)/dt = steady power on the droop line − reference
        battery's set-point = reference − plant's power
        governor's set-point = schedule − stored energy / restore time, lagged

    So the battery also delivers ``missing_power``, which the controller's gate fails to give.
    A governor with power feedback is told of that part alone. If it saw the hybrid's power, it
    would find no error, and never relieve the battery.
    """
    now, speed, plant_power = droop.memory[0], inputs.speed, inputs.plant_power
    target = line_power(droop, inputs.frequency, inputs.schedule, speed)
    now.response += droop.response_weight * (target - now.response)
    # Both powers are carried on by one step, to the time at which the set-point takes effect.
    inertial = droop.inertia_per_step * (now.speed * now.speed - speed * speed)
    reference = now.response + 2 * inertial - now.inertial_power
    gap = reference - (2 * plant_power - now.plant_power)
    setpoint = gap + droop.converter_lead * (gap - now.gap)
    now.gap, now.plant_power, now.inertial_power, now.speed = gap, plant_power, inertial, speed

    largest = droop.largest_restoring
    wanted = clip(-inputs.stored_energy / droop.restore_time, -largest, largest)
    now.restoring += droop.restoring_weight * (wanted - now.restoring)
    changer = inputs.schedule + now.restoring / droop.line.rated_power
    return Outputs(reference, setpoint, 0.0, changer, inputs.missing_power)
