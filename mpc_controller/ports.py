"""The splitter's inputs and outputs. It also sees the plant's state, and may command more."""

import math
from typing import Annotated, NamedTuple

from fmus.declaration import Quantity


class Inputs(NamedTuple):
    """What the splitter is told at a tick. NaN stands for an input that is not connected."""

    gate_setpoint: Annotated[float, Quantity("1", "The opening that the governor asks for.")]
    inlet_head: Annotated[float, Quantity("m", "Head at the turbine's inlet.")]
    grid_frequency: Annotated[float, Quantity("Hz", "Frequency of the bus.")]
    stored_energy: Annotated[float, Quantity("J", "In the battery, since the start.")] = math.nan
    plant_power: Annotated[float, Quantity("W", "The plant's power.")] = math.nan
    battery_order: Annotated[
        float, Quantity("W", "The battery's set-point, where something else has the last word.")
    ] = math.nan
    test_frequency: Annotated[
        float, Quantity("Hz", "What stands in for the frequency in a reserve test.")
    ] = math.nan


class Outputs(NamedTuple):
    """What holds from one tick to the next."""

    gate_command: Annotated[float, Quantity("1", "The opening for the plant.")]
    power_setpoint: Annotated[float, Quantity("W", "The battery's set-point.")]
    power_ramp: Annotated[float, Quantity("W/s", "Its slope.")]
    governor_gate: Annotated[float, Quantity("1", "The governor's opening, as last seen.")]
