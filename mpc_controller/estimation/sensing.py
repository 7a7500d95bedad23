"""From the plant's true state to the controller's picture of it: noise, delay and observer."""

import math
from typing import NamedTuple

import numpy as np

from fmus.compiled import subroutine
from fmus.integrator import Scratch
from fmus.kernel import clip, kernel
from fmus.linking import Link, call_from_python, link
from fmus.plant.dynamics import Plant, plant_outputs
from fmus.plant.generator import is_off_grid
from fmus.plant.state import (
    ANGLE,
    BLADE,
    BREAKER_OPEN,
    FIRST_FLOW,
    GATE,
    NEIGHBOUR_GATE,
    NEIGHBOUR_SETTING,
    RESERVOIR,
    SPEED,
    TANK_LEVEL,
)
from mpc_controller.exchange import CORRECTIONS
from mpc_controller.interface import Setup
from mpc_controller.schedule import steps_of_tick

from .corrections import corrected, with_corrections
from .learning import (
    GATE_READING,
    HEAD_READING,
    LEVEL_READING,
    TANK_READING,
    TORQUE_READING,
    Learner,
    build_learner,
    choose_probe,
    learn,
    rest_probes,
)
from .model_steps import advance_model
from .observer import OBSERVER_GATES, error_scale, initial_estimate, observer_gains, uses_observer

# A reading is the plant's state followed by these. The second and third are means over a tick.
POWER, MEAN_POWER, ACCELERATION, INLET_HEAD, FREQUENCY = range(-5, 0)
# The observer has watched the plant at rest for this many ticks before a run.
SETTLING_TICKS = 200


class Sensing(NamedTuple):
    """Settings and memory of the measurement chain."""

    perfect: bool
    observer: bool
    pressure_noise: float
    gate_noise: float
    speed_noise: float
    step: float  # s, the plant's
    first_draw: int
    first_head: int
    plant: Plant  # as it is
    readings: np.ndarray  # a ring, one row for each tick of delay and one for now
    commands: np.ndarray  # a ring of the past gate commands, one longer
    gains: np.ndarray  # the observer's, one row for each of OBSERVER_GATES
    anchor: np.ndarray  # the state at the time of the newest reading that has arrived
    estimate: np.ndarray  # the state now
    learner: Learner
    space: np.ndarray  # for the corrected model


def build_sensing(setup: Setup) -> Sensing:
    """The measurement chain, at rest in the run's first state."""
    sensors, state, frequency = setup.sensors, setup.initial_state, setup.initial_frequency
    delay = math.ceil(sensors.delay_s / setup.period_s - 1e-9)
    observer, model = uses_observer(setup), setup.model
    outputs = plant_outputs(setup.plant.constants, state, frequency)
    estimate = initial_estimate(setup, model, outputs.inlet_head) if observer else state.copy()
    noise = (sensors.pressure_noise_m, sensors.gate_noise, sensors.speed_noise_rpm * math.pi / 30)
    reading = np.append(state, [outputs.power, outputs.power, 0.0, outputs.inlet_head, frequency])
    gains = observer_gains(model, noise[0] / error_scale(setup)) if observer else np.zeros((0, 0))
    return Sensing(
        not (observer or delay or any(noise)),
        observer,
        *noise,
        step=setup.step_s,
        first_draw=sensors.seed * 2**31 + round(setup.start_time_s / setup.period_s),
        first_head=model.heads.start,
        plant=setup.plant.constants,
        readings=np.tile(reading, (delay + 1, 1)),
        commands=np.full(delay + 2, state[GATE]),
        gains=gains.copy(),
        anchor=estimate.copy(),
        estimate=estimate,
        learner=build_learner(setup, estimate, outputs.inlet_head, observer),
        space=np.zeros((2, model.size)),
    )


def link_sensing(
    setup: Setup, sensing: Sensing, exchange: np.ndarray, measured: np.ndarray
) -> Link:
    """``sense`` with its arguments. ``measured`` must hold the run's first state."""
    linked = link(sense, sensing, setup.model.constants, setup.model.scratch(), exchange, measured)
    if len(sensing.learner.probes) > 1:
        now, at_rest = exchange[0], sensing.readings[0].copy()
        now["inlet_head"], now["frequency"] = at_rest[INLET_HEAD], at_rest[FREQUENCY]
        for tick in range(1, SETTLING_TICKS + 1):
            now["tick"] = 2**30 + tick  # so that its noise is not that of the run
            now["plant_power"] = at_rest[POWER]
            call_from_python(linked)
            if tick % (SETTLING_TICKS // 2) == 0:  # learning has stirred the estimate up
                model = with_corrections(setup.model, tuple(sensing.learner.corrections))
                sensing.anchor[:] = initial_estimate(setup, model, at_rest[INLET_HEAD])
                rest_probes(sensing.learner, setup, sensing.anchor, at_rest[INLET_HEAD])
        now["tick"] = 0
    return linked


@kernel
def sense(
    sensing: Sensing, model: Plant, scratch: Scratch, exchange: np.ndarray, state: np.ndarray
) -> tuple[float, float]:
    """Update ``sensing.estimate``. Returns inlet head and grid frequency as they are seen.

    The exchange's power and measured gate become those of the reading which has arrived. A noisy
    gate sensor would show as water hammer, so the estimate takes the servo's model in its place.
    """
    now, anchor, commands, learner = exchange[0], sensing.anchor, sensing.commands, sensing.learner
    commands[(now.tick - 1) % len(commands)] = now.gate
    _read(sensing, now.tick, state, now.inlet_head, now.frequency, now.plant_power)
    arrived, step = now.tick - (len(sensing.readings) - 1), sensing.step
    reading = sensing.readings[arrived % len(sensing.readings)]
    now.plant_power, now.measured_gate = reading[POWER], reading[GATE]
    gate, steps = commands[(arrived - 1) % len(commands)], steps_of_tick(arrived - 1, step)
    if sensing.observer:
        # While the breaker is closed, the rotor's speed stands in for the grid's frequency.
        off_grid = is_off_grid(sensing.plant.generator, reading, reading[FREQUENCY])
        to_hertz = model.generator.pole_pairs / (2 * math.pi)
        if arrived > 0:
            probes = learner.probes
            hertz = reading[FREQUENCY] if off_grid else anchor[SPEED] * to_hertz
            for probe in range(len(probes) + 1):
                choose_probe(learner, probe)
                tried = corrected(model, learner.tried, sensing.first_head, sensing.space)
                followed = probes[probe] if probe < len(probes) else anchor
                followed[BREAKER_OPEN] = reading[BREAKER_OPEN]
                advance_model(tried, followed, gate, hertz, steps, scratch, step)
                _correct(sensing, tried, followed, reading, learner.surprises[probe])
                if off_grid:
                    followed[ANGLE] = 0.0
            learn(learner, anchor)
            for i in range(CORRECTIONS):
                now.corrections[i] = learner.corrections[i]
        frequency = reading[FREQUENCY] if off_grid else anchor[SPEED] * to_hertz
    else:
        frequency = reading[FREQUENCY]
        if sensing.gate_noise > 0.0 and arrived > 0:
            advance_model(model, anchor, gate, frequency, steps, scratch, step)
        for i in range(len(anchor)):
            if i != GATE or sensing.gate_noise == 0.0:
                anchor[i] = reading[i]
    for i in range(len(anchor)):
        sensing.estimate[i] = anchor[i]
    for past in range(max(arrived, 0), now.tick):
        learnt = corrected(model, learner.corrections, sensing.first_head, sensing.space)
        gate, steps = commands[past % len(commands)], steps_of_tick(past, step)
        advance_model(learnt, sensing.estimate, gate, frequency, steps, scratch, step)
    return reading[INLET_HEAD], frequency


@kernel
def _read(
    sensing: Sensing,
    tick: int,
    state: np.ndarray,
    inlet_head: float,
    frequency: float,
    power: float,
) -> None:
    slots, draw = len(sensing.readings), sensing.first_draw + tick
    reading, last = sensing.readings[tick % slots], sensing.readings[(tick - 1) % slots]
    last_speed, last_power = last[SPEED], last[POWER]
    for i in range(len(state)):
        reading[i] = state[i]
    reading[INLET_HEAD] = inlet_head + sensing.pressure_noise * gaussian(draw, 0)
    reading[FREQUENCY] = frequency
    reading[GATE] = clip(state[GATE] + sensing.gate_noise * gaussian(draw, 1), 0.0, 1.0)
    reading[SPEED] += sensing.speed_noise * gaussian(draw, 2)
    reading[POWER] = power
    reading[MEAN_POWER] = (reading[POWER] + last_power) / 2
    elapsed = steps_of_tick(tick - 1, sensing.step) * sensing.step
    reading[ACCELERATION] = (reading[SPEED] - last_speed) / elapsed
    if not sensing.observer:
        for i in range(FIRST_FLOW + 1, len(state), 2):
            reading[i] += sensing.pressure_noise * gaussian(draw, i)


@kernel
def _correct(
    sensing: Sensing, model: Plant, anchor: np.ndarray, reading: np.ndarray, surprises: np.ndarray
) -> None:
    """Note by how much the readings surprise, and pull a state towards them."""
    row = 0
    while row < len(OBSERVER_GATES) - 1 and (
        reading[GATE] ** 2 > OBSERVER_GATES[row] * OBSERVER_GATES[row + 1]
    ):
        row += 1
    inlet_head, torque = _head_and_torque(model, anchor)
    surprises[HEAD_READING] = reading[INLET_HEAD] - inlet_head
    surprises[GATE_READING] = reading[GATE] - anchor[GATE]
    surprises[LEVEL_READING] = reading[RESERVOIR] - anchor[RESERVOIR]
    if model.hydraulics.waterway.junction and sensing.plant.hydraulics.waterway.junction:
        surprises[TANK_READING] = reading[TANK_LEVEL] - anchor[TANK_LEVEL]
    shaft = reading[MEAN_POWER] / reading[SPEED] + model.generator.inertia * reading[ACCELERATION]
    surprises[TORQUE_READING] = shaft - torque if reading[MEAN_POWER] != 0.0 else 0.0
    for i in range(len(anchor)):
        anchor[i] += sensing.gains[row, i] * surprises[HEAD_READING]
    if sensing.gate_noise == 0.0:
        anchor[GATE] = reading[GATE]
    anchor[SPEED] += (reading[SPEED] - anchor[SPEED]) * (0.3 if sensing.speed_noise > 0 else 1.0)
    if model.hydraulics.neighbours.size > 0.0 and sensing.plant.hydraulics.neighbours.size > 0.0:
        for i in (NEIGHBOUR_GATE, NEIGHBOUR_SETTING):
            anchor[i] = reading[i]
    if len(model.hydraulics.blades.cam) > 0 and len(sensing.plant.hydraulics.blades.cam) > 0:
        anchor[BLADE] = reading[BLADE]
    load = _head_and_torque(model, anchor)[1] / model.generator.pull_out_torque
    anchor[ANGLE] = math.asin(clip(load, -1.0, 1.0))


@subroutine
def _head_and_torque(model: Plant, state: np.ndarray) -> tuple[float, float]:
    synchronous = state[SPEED] * model.generator.pole_pairs / (2 * math.pi)
    outputs = plant_outputs(model, state, synchronous)
    return outputs.inlet_head, outputs.torque


@subroutine
def gaussian(draw: int, channel: int) -> float:
    """A standard normal number that depends on its arguments alone, so engines agree on it."""
    seed = _mix(_mix(np.uint64(draw)) + np.uint64(channel))
    first = (float(seed >> np.uint64(11)) + 0.5) / 2.0**53
    second = float(_mix(seed) >> np.uint64(11)) / 2.0**53
    return math.sqrt(-2.0 * math.log(first)) * math.cos(2.0 * math.pi * second)


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    """One round of the SplitMix64 generator."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
