"""Takes a host's communication steps, of any length, as whole plant steps on the bus."""

import math
from typing import NamedTuple

import numpy as np

from cosim.engines.bus import Hybrid
from cosim.engines.step import DECIDED, WAITING, begin_step, give_orders, run_battery, run_plant
from fmus.kernel import clip, kernel
from fmus.plant.state import hold_inputs
from fmus.tuples import gathered
from mpc_controller.schedule import CONTROL_PERIOD_S
from mpc_controller.splitting.pipeline import Pipeline, finish_tick

# A staircase of frequency shakes the rotor, and the battery would be charged with that. So over a
# communication step that is longer than a tick, the frequency moves in a ramp of up to this long.
LONGEST_RAMP_S = 1.0

CLOCK = np.dtype(
    [
        ("steps", "i8"),  # taken so far
        ("owed", "f8"),  # steps that the host's time is ahead
        ("frequency", "f8"),  # as the host has set it
        ("pace", "f8"),  # Hz by which the bus's frequency may change in a step
    ]
)


class Unit(NamedTuple):
    """A controller with its service, and those of the other parts that are present."""

    hybrid: Hybrid
    pipeline: Pipeline
    played: np.ndarray  # one column of the bus: the signals for the next step, frequency first
    clock: np.ndarray


@kernel
def add_time(unit: Unit, duration: float) -> None:
    """Begin a communication step, whose inputs are on the bus."""
    clock, hybrid = unit.clock[0], unit.hybrid
    clock.owed += duration / hybrid.step
    clock.frequency, clock.pace = unit.played[0, 0], math.inf
    if duration > CONTROL_PERIOD_S + hybrid.step / 2:
        change = abs(clock.frequency - hybrid.bus[hybrid.played])
        clock.pace = change * hybrid.step / min(duration, LONGEST_RAMP_S)


@kernel
def take_steps(unit: Unit, gate: float, power: float) -> bool:
    """Take the steps that are owed. False if one waits for a decision, which the next call brings.

    Without a decision, the gate is NaN.
    """
    clock, hybrid, pipeline = unit.clock[0], unit.hybrid, unit.pipeline
    resumed = not math.isnan(gate)
    if resumed:
        finish_tick(pipeline, gate, power)
    while clock.owed > 1.0 - 1e-6:
        tick = DECIDED
        if not resumed:
            last = hybrid.bus[hybrid.played]
            unit.played[0, 0] = clip(clock.frequency, last - clock.pace, last + clock.pace)
            tick = begin_step(hybrid, pipeline, clock.steps, unit.played, 0)
            if tick == WAITING:
                return False
        resumed = False
        give_orders(hybrid, pipeline, tick)
        if hybrid.plant.present:
            run_plant(hybrid)
            run_battery(hybrid, gathered(hybrid.battery.wires, hybrid.bus))
        else:
            hold_inputs(hybrid.plant.state, gathered(hybrid.plant.wires, hybrid.bus))
        clock.steps += 1
        clock.owed -= 1.0
    return True
