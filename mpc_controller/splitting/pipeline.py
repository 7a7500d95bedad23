"""One controller tick in compiled code: sense, decide where that is cheap, set the battery.

Each of the three stages is compiled on its own and called through a link. So the engine's loop
is compiled once for all controllers, and knows nothing of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from fmus.linking import NO_LINK, Link, call, link
from fmus.plant.state import GATE
from mpc_controller.controllers.baselines import PassThrough
from mpc_controller.controllers.compiled import is_valid, link_of
from mpc_controller.estimation.battery_watch import BatteryWatch, build_watch, watch_battery
from mpc_controller.estimation.missing_power import build_twins, missing_power
from mpc_controller.estimation.sensing import build_sensing, link_sensing
from mpc_controller.exchange import first_exchange
from mpc_controller.interface import Setup
from mpc_controller.ports import Inputs, Outputs
from mpc_controller.schedule import CONTROL_PERIOD_S


class Pipeline(NamedTuple):
    """Everything that a tick needs. ``exchange`` holds its inputs and the latest decision."""

    base_case: bool  # the governor's gate passes, and no stage runs
    sense: Link  # none with perfect sensors
    decide: Link  # none where Python decides
    missing_power: Link
    watch: BatteryWatch
    measured: np.ndarray  # the plant's true state
    estimate: np.ndarray  # the model's state; with perfect sensors, the same array
    unrealised: np.ndarray  # the state without any trim, less the estimate
    settling: np.ndarray  # whether a trim still has effects
    withheld: np.ndarray  # one value: the W that the gate withholds at the end of the tick
    exchange: np.ndarray


def build_pipeline(setup: Setup, controller: Any) -> Pipeline:
    """The stages for this controller. One that overrides ``decide`` is asked on every tick."""
    exchange, measured = first_exchange(setup), setup.initial_state.copy()
    sensing, twins = build_sensing(setup), build_twins(setup)
    estimate = measured if sensing.perfect else sensing.estimate
    base_case = type(controller).decide is PassThrough.decide
    senses = decides = estimates = NO_LINK
    if not base_case:
        estimates = link(missing_power, twins, setup.model.scratch(), exchange, estimate)
        if not sensing.perfect:
            senses = link_sensing(setup, sensing, exchange, measured)
        decides = link_of(controller, exchange, estimate, twins.unrealised)
    return Pipeline(
        base_case=base_case,
        sense=senses,
        decide=decides,
        missing_power=estimates,
        watch=build_watch(setup),
        measured=measured,
        estimate=estimate,
        unrealised=twins.unrealised,
        settling=twins.settling,
        withheld=np.zeros(1),
        exchange=exchange,
    )


@kernel
def begin_tick(pipeline: Pipeline, state: np.ndarray, inputs: Inputs) -> bool:
    """Take the measurements, and finish the tick if no Python is needed. True if finished."""
    governor_gate, inlet_head, frequency, stored_energy, plant_power, battery_order, _ = inputs
    now = pipeline.exchange[0]
    if pipeline.base_case:
        now.gate = now.governor_gate = governor_gate
        now.tick += 1
        return True
    now.governor_move = governor_gate - now.governor_gate
    taken, rating = 0.0, pipeline.watch.battery.power_rating
    if not math.isnan(battery_order):
        taken = battery_order - pipeline.withheld[0]
        now.battery_power = battery_order  # the battery is judged by the order that it got
    now.converter_range[0] = clip(-rating - taken, -rating, 0.0)
    now.converter_range[1] = clip(rating - taken, 0.0, rating)
    watch_battery(pipeline.watch, pipeline.exchange, stored_energy)
    now.governor_gate = governor_gate
    now.stored_energy = 0.0 if math.isnan(stored_energy) else stored_energy
    now.inlet_head, now.frequency, now.plant_power = inlet_head, frequency, plant_power
    now.measured_gate = state[GATE]
    for i in range(len(state)):
        pipeline.measured[i] = state[i]
    if pipeline.sense.address:
        now.inlet_head, now.frequency = call(pipeline.sense)
    if not pipeline.decide.address:
        return False
    gate, power = call(pipeline.decide)
    if not is_valid(gate, power):
        return False
    finish_tick(pipeline, gate, power)
    return True


@kernel
def finish_tick(pipeline: Pipeline, gate: float, battery_power: float) -> None:
    """Put a decision into effect. A battery power of NaN asks for the nonlinear estimate."""
    now, estimate = pipeline.exchange[0], (0.0, 0.0)
    now.gate, wanted = gate, math.isnan(battery_power)
    if pipeline.settling[0].active or gate != now.governor_gate:
        estimate = call(pipeline.missing_power)
    pipeline.withheld[0] = estimate[0] + estimate[1] * CONTROL_PERIOD_S
    now.battery_power, now.battery_ramp = estimate if wanted else (battery_power, 0.0)
    now.tick += 1


@kernel
def tick_outputs(pipeline: Pipeline) -> Outputs:
    """What the latest tick has decided."""
    now = pipeline.exchange[0]
    return Outputs(now.gate, now.battery_power, now.battery_ramp, now.governor_gate)
