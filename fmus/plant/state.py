"""The plant's states, inputs and outputs.

In the state vector single quantities come first; those of a part that the plant lacks stay zero.
The waterway follows in the direction of flow, heads and flows in turn: reservoir head, flow, head,
flow, ..., head, and last the turbine's flow.
"""

from typing import Annotated, Any, NamedTuple

from ..declaration import Quantity, Slots, States, quantities
from ..kernel import Vector, kernel
from .parameters import PlantParameters

STATES = States()


def _shown(name: str, unit: str, description: str, part: str = "", **marks: Any) -> int:
    return STATES.add(name, unit, description, part=part, shown=True, **marks)


GATE = _shown("gate", "1", "Gate opening, from 0 to 1.")
SPEED = _shown("speed", "rad/s", "Rotor speed.")
ANGLE = _shown("power_angle", "rad", "Electrical angle between the rotor and the bus.")
TANK_FLOW = _shown("tank_flow", "m3/s", "Flow into the surge tank.", "surge_tank")
TANK_LEVEL = _shown(
    "tank_level", "m", "Surge tank's level above the tailwater.", "surge_tank", recorded=True
)
TAILRACE_FLOW = _shown(
    "tailrace_flow", "m3/s", "Flow in the tailrace, below its tank.", "tailrace_tank"
)
TAILRACE_LEVEL = _shown(
    "tailrace_level",
    "m",
    "Tailrace tank's level above the tailwater.",
    "tailrace_tank",
    recorded=True,
)
NEIGHBOUR_GATE = _shown("neighbour_gate", "1", "Gate opening of the other units.", "neighbours")
NEIGHBOUR_SETTING = _shown(
    "neighbour_setting", "1", "Their governors' integrator, or the opening held.", "neighbours"
)
NEIGHBOUR_FLOW = _shown("neighbour_flow", "m3/s", "Flow through all the other units.", "neighbours")
BLADE = _shown("blade", "1", "Runner blades, from 0 (flat) to 1 (steep).", "blades", recorded=True)
# The discrete states follow all that have a rate.
BREAKER_OPEN = STATES.add("breaker_open", "1", "1 while the breaker is held open.", discrete=True)
GATE_PLAY = _shown(
    "gate_play", "1", "The guide vanes' opening less the servo's, gate.", "backlash", discrete=True
)
BLADE_PLAY = _shown(
    "blade_play",
    "1",
    "The blades' position less the servo's, blade.",
    "blade_backlash",
    discrete=True,
)
# The last single state: the waterway begins with it.
RESERVOIR = STATES.add(
    "reservoir_level", "m", "Reservoir's level above the tailwater.", discrete=True, recorded=True
)
FIRST_FLOW = len(STATES)
_MOVING_PARTS = [(at, q.part) for at, q in STATES.slots.values() if q.part and not q.discrete]

# The waterway's states, which are numbered downstream from 1.
WATERWAY = {
    "head": Quantity("m", "Head above the tailwater in penstock element {}.", shown=True),
    "flow": Quantity(
        "m3/s", "Flow into penstock element {}; the last is that into this unit.", shown=True
    ),
    "tunnel_head": Quantity("m", "Head at the lower end of tunnel element {}.", shown=True),
    "tunnel_flow": Quantity("m3/s", "Flow in tunnel element {}.", shown=True),
}


class Inputs(NamedTuple):
    """What acts on the plant."""

    gate_command: Annotated[
        float,
        Quantity("1", "Opening asked of the servo, which limits it to 0 to 1.", actuator=True),
    ]
    grid_frequency: Annotated[float, Quantity("Hz", "Frequency of the bus.")]
    breaker_open: Annotated[
        float,
        Quantity(
            "1",
            "Above 0.5 the unit is off the grid: no power, and a free rotor.",
            discrete=True,
            actuator=True,
        ),
    ] = 0.0
    reservoir_level: Annotated[
        float,
        Quantity(
            "m", "Level above the tailwater. Under 1 m it stays as it is: at first gross_head."
        ),
    ] = 0.0


_TIE = ("grid_frequency", "breaker_open")


class Outputs(NamedTuple):
    """What follows from the state."""

    power: Annotated[float, Quantity("W", "Electrical power into the grid.", direct=_TIE)]
    torque: Annotated[float, Quantity("N.m", "Shaft torque of the turbine.", direct=_TIE)]
    turbine_head: Annotated[float, Quantity("m", "Net head across the turbine.")]
    inlet_head: Annotated[float, Quantity("m", "Head above the tailwater at the turbine's inlet.")]
    turbine_flow: Annotated[float, Quantity("m3/s", "Flow through the turbine.")]


ACTUATORS = tuple(name for name, item in quantities(Inputs).items() if item.actuator)


@kernel
def hold_inputs(state: Vector, inputs: Inputs) -> None:
    """Keep the inputs that have a state of the same name. A controller's model reads them there."""
    state[BREAKER_OPEN] = inputs.breaker_open
    if inputs.reservoir_level >= 1.0:
        state[RESERVOIR] = inputs.reservoir_level


@kernel
def held_inputs(state: Vector, gate_command: float, grid_frequency: float) -> Inputs:
    """These two inputs, with the others as the state holds them."""
    return Inputs(gate_command, grid_frequency, state[BREAKER_OPEN], state[RESERVOIR])


def waterway_slices(plant: PlantParameters) -> dict[str, slice]:
    """Where the states of each name in ``WATERWAY`` lie. The flows end the vector."""
    first = FIRST_FLOW + 2 * (plant.tunnel.elements if plant.tunnel else 0)
    size = first + 2 * plant.elements + 1
    return {
        "head": slice(first + 1, size, 2),
        "flow": slice(first, size, 2),
        "tunnel_head": slice(FIRST_FLOW + 1, first, 2),
        "tunnel_flow": slice(FIRST_FLOW, first, 2),
    }


def parts_end(plant: PlantParameters) -> int:
    """The index after the last state with a rate among its optional parts; zero without any."""
    return max([0, *(at + 1 for at, part in _MOVING_PARTS if getattr(plant, part))])


def state_slots(plant: PlantParameters) -> Slots:
    """The states that this plant has."""
    found = {
        name: (index, item)
        for name, (index, item) in STATES.slots.items()
        if not item.part or getattr(plant, item.part)
    }
    for name, where in waterway_slices(plant).items():
        for number, index in enumerate(range(where.stop)[where], start=1):
            text = WATERWAY[name].description.format(number)
            found[f"{name}[{number}]"] = index, WATERWAY[name]._replace(description=text)
    return found
