"""The plant and its governor as PSS/E's model HYGOV.

In per unit, with the gate g, the flow q, the head h and the speed's deviation Δω::

    governor   c = (1 + Tr·s)/(r·Tr·s) · (−Δω − R·Δc)/(1 + Tf·s)        g = c/(1 + Tg·s)
    water      Tw·dq/dt = 1 − h        h = (q/g)²
    power      P = At·h·(q − qNL) − Dturb·g·Δω

Its gate is the plant's. Its steady power is a plane in gate and speed, which is made to touch the
turbine's at the operating point.
"""

from typing import NamedTuple

from fmus.errors import InputError
from fmus.governor.parameters import GovernorParameters
from fmus.plant.drive import DriveInputs, DriveOutputs, observe_drive
from fmus.plant.drive_model import DriveModel

# HYGOV's lags cannot be zero. This one spans five of a grid simulator's usual steps of 10 ms.
SHORTEST_LAG_S = 0.05
# Half the span of gate, and of per-unit speed, over which a slope is taken.
NUDGE = 1e-3


class Hygov(NamedTuple):
    """The record's values, in its order. Power is in per unit of the plant's rated power."""

    R: float
    r: float
    Tr: float
    Tf: float
    Tg: float
    VELM: float
    GMAX: float
    GMIN: float
    Tw: float
    At: float
    Dturb: float
    qNL: float


def operating_gate(plant: DriveModel) -> float:
    """The opening at which the record holds: the first one, but no less than that at no load."""
    return min(max(plant.parameters.initial_gate, plant.no_load_gate, NUDGE), 1 - NUDGE)


def operating_point(plant: DriveModel) -> DriveOutputs:
    """Power, head and flow at that opening."""
    gate, speed = operating_gate(plant), plant.hydraulics.turbine.rated_speed
    state = plant.driven_state(gate, speed, plant.gross_head)
    return observe_drive(plant.drive(gate), state, DriveInputs(gate, speed, 0.0))


def unit_power(plant: DriveModel, gate: float, speed: float = 1.0) -> float:
    """The turbine's steady power. It and the speed are in per unit.

    The other units keep their opening: their governors are no part of this turbine's damping.
    """
    rated_speed = plant.hydraulics.turbine.rated_speed
    torque = plant.held_at(rated_speed, plant.gross_head).torque(gate, speed * rated_speed, True)
    return torque / plant.hydraulics.turbine.rated_torque * speed


def hygov_of(plant: DriveModel, governor: GovernorParameters) -> Hygov:
    """The record for the operating point."""
    keys, gate = plant.parameters, operating_gate(plant)
    gain = (unit_power(plant, gate + NUDGE) - unit_power(plant, gate - NUDGE)) / (2 * NUDGE)
    if gain <= 0:
        raise InputError(
            f"At a gate of {gate:.3g} the power does not rise with the opening, which HYGOV cannot"
            " describe. Lower plant.initial_gate, or leave out --dyr."
        )
    slower, faster = (unit_power(plant, gate, 1 + side * NUDGE) for side in (-1, 1))
    return Hygov(
        R=governor.droop * (gain if governor.droop_on == "power" else 1.0),
        r=1 / governor.proportional_gain,
        Tr=governor.proportional_gain / governor.integral_gain_per_s,
        Tf=max(governor.speed_filter_s, SHORTEST_LAG_S),
        Tg=max(keys.servo_time_s, SHORTEST_LAG_S),
        VELM=gate_rates(plant, governor)[0],
        GMAX=governor.gate_max,
        GMIN=governor.gate_min,
        Tw=_water_time(plant, gate),
        At=gain,
        Dturb=(slower - faster) / (2 * NUDGE * gate),
        qNL=gate - unit_power(plant, gate) / gain,
    )


def gate_rates(plant: DriveModel, governor: GovernorParameters) -> tuple[float, float]:
    """The fastest opening and closing that both governor and servo allow, in 1/s."""
    servo = plant.parameters.servo_rate_per_s
    return (
        min(governor.opening_rate_per_s or governor.rate_per_s, servo),
        min(governor.closing_rate_per_s or governor.rate_per_s, servo),
    )


def neighbours_move(plant: DriveModel) -> bool:
    """Whether other units on the penstock change their gates along with this one."""
    units = plant.parameters.neighbours
    return units is not None and (units.same_gate or units.droop is not None)


def _water_time(plant: DriveModel, gate: float) -> float:
    """Tw = ΣL·(Q/g)/H between the nearest free surfaces, with the operating point's Q and H."""
    keys, hydraulics = plant.parameters, plant.hydraulics
    inductance = plant.water_starting_time * keys.rated_head_m / keys.rated_flow_m3_s
    if not neighbours_move(plant):  # the shared pipe then speeds up this unit's flow alone
        own = hydraulics.turbine_inductance + hydraulics.neighbours.branch_inductance
        inductance = own + (inductance - own) / keys.station_size
    point = operating_point(plant)
    return float(inductance * point.turbine_flow / (gate * point.turbine_head))
