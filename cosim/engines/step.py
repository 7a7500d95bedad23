"""One plant step on the bus. The direct engine and the hybrid's FMUs both take it.

The parts run in the wiring's order, and each reads the latest outputs from the bus.
"""

import numpy as np

from cosim.grid.dynamics import observe_grid, step_grid
from cosim.service.dynamics import advance_service
from fmus.battery.dynamics import Inputs as Order
from fmus.battery.dynamics import observe_battery, step_battery
from fmus.compiled import subroutine
from fmus.governor.dynamics import observe_governor, step_governor
from fmus.kernel import kernel
from fmus.plant.dynamics import observe_plant, step_plant
from fmus.tuples import gathered
from mpc_controller.schedule import PLANT_STEP_S, effective_step
from mpc_controller.splitting.pipeline import Pipeline, begin_tick, tick_outputs

from .bus import Hybrid, Part, publish

# What a step has of a controller's tick: none, a decision, or one that waits for Python.
NO_TICK, DECIDED, WAITING = range(3)


@kernel
def begin_step(
    hybrid: Hybrid, pipeline: Pipeline, number: int, played: np.ndarray, column: int
) -> int:
    """Play a column of signals, and run grid, governor and controller. Steps count from 0."""
    bus, step, governor, tick = hybrid.bus, hybrid.step, hybrid.governor, pipeline.exchange[0].tick
    seen = gathered(hybrid.splitter.wires, bus)
    for i in range(len(played)):
        bus[hybrid.played + np.uint64(i)] = played[i, column]
    if hybrid.grid.present:
        bus[hybrid.clock] = number * step
        _run_grid(hybrid.grid, bus, step)
    if governor.present:
        measured = gathered(governor.wires, bus)
        step_governor(governor.constants, governor.state, measured, step, governor.scratch)
        wanted = observe_governor(governor.constants, governor.state, measured)
        publish(bus, governor.outputs, wanted)
    if number != effective_step(tick, step):
        return NO_TICK
    # An odd tick falls 2 ms before a step of 4 ms, and sees the previous one's values.
    if tick % 2 == 0 or step != PLANT_STEP_S:
        seen = gathered(hybrid.splitter.wires, bus)
    hybrid.tested[0] = seen.test_frequency
    return DECIDED if begin_tick(pipeline, hybrid.plant.state, seen) else WAITING


@kernel
def give_orders(hybrid: Hybrid, pipeline: Pipeline, tick: int) -> None:
    """Hand on a new decision, and run the droop service."""
    bus, service = hybrid.bus, hybrid.service
    if tick == DECIDED:
        publish(bus, hybrid.splitter.outputs, tick_outputs(pipeline))
        publish(bus, hybrid.actuators, hybrid.commands)
    if service.present:
        asked = advance_service(service.constants, gathered(service.wires, bus))
        publish(bus, service.outputs, asked)


@kernel
def run_plant(hybrid: Hybrid) -> float:
    """Returns the plant's power, in W."""
    plant, inputs = hybrid.plant, gathered(hybrid.plant.wires, hybrid.bus)
    step_plant(plant.constants, plant.state, inputs, hybrid.step, plant.scratch)
    outputs = observe_plant(plant.constants, plant.state, inputs)
    publish(hybrid.bus, plant.outputs, outputs)
    return outputs.power


@kernel
def run_battery(hybrid: Hybrid, order: Order) -> None:
    """The last part of a step."""
    battery = hybrid.battery
    step_battery(battery.constants, battery.state, order, hybrid.step, battery.scratch)
    publish(hybrid.bus, battery.outputs, observe_battery(battery.constants, battery.state, order))


@subroutine
def _run_grid(grid: Part, bus: np.ndarray, step: float) -> None:
    """It gives the frequency at the step's start, with which the others take that step."""
    inputs = gathered(grid.wires, bus)
    publish(bus, grid.outputs, observe_grid(grid.constants, grid.state, inputs))
    step_grid(grid.constants, grid.state, inputs, step, grid.scratch)
