"""Learns the corrections to the model from what the observer fails to predict.

For each correction a further observer, its probe, runs with that value slightly higher. The gap
between the two predictions tells how much of a surprise that correction would explain, and
recursive least squares shares the surprise out among them.
"""

import math
from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from fmus.plant.model import PlantModel
from mpc_controller.exchange import CORRECTIONS
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S

from .corrections import inductance_unit, with_corrections
from .missing_power import TWIN_STEP_S
from .observer import error_scale, initial_estimate

# The readings that can surprise.
HEAD_READING, GATE_READING, TORQUE_READING, LEVEL_READING, TANK_READING = range(5)
READINGS = 5
# Assumed: how far each correction may be from zero, as a standard deviation.
DOUBTS = (0.1, 0.2, 0.7, 0.07, 2.0, 0.07, 0.07, 1.0, 1.0)
# A probe's value is higher by this share of the doubt.
PROBE_STEP = 0.05
# What was learnt is doubted again after about this long. If that were soon, an offset would follow
# every slow change of the power, and the power's slope would never be learnt.
RELEARNING_S = 3000.0
# Assumed errors that no correction explains: of the head in m, over ``error_scale``; of the gate;
# and of the torque in per unit.
LEAST_HEAD_NOISE, LEAST_GATE_NOISE, LEAST_TORQUE_NOISE = 0.04, 2e-5, 0.005
# Noise alone would bias the estimate, so learning waits for a signal of this many noise levels.
LEAST_SIGNAL = 0.5
# The equations are not linear in the corrections, so one tick takes only a part of a long step.
CAUTION = 2.0
# Surprises that last have a cause that no correction explains. Their mean square over this time
# counts as noise, this many times over, lest the corrections chase them.
MISFIT_S, MISFIT_WEIGHT = 5.0, 4.0
# The pipe's short waves hardly decay, and a probe would drift off on them. So each tick pulls
# its distance by the first share towards that distance's average, which follows by the second.
SMOOTHING, AVERAGING = 0.06, 0.15


class Learner(NamedTuple):
    """The belief in the corrections, and the probes of the first ``len(probes)`` of them."""

    noise: np.ndarray  # of each reading
    misfit: np.ndarray  # its mean square surprise, in noise levels
    bounds: np.ndarray  # two rows: each correction's lowest and highest value
    corrections: np.ndarray
    tried: np.ndarray
    covariance: np.ndarray  # in doubts
    probes: np.ndarray  # a state in each row
    averages: np.ndarray  # of the probes' distances from the observer's state
    surprises: np.ndarray  # a row for each probe, and last the observer's; a column per reading
    work: np.ndarray


def build_learner(setup: Setup, state: np.ndarray, inlet_head: float, used: bool) -> Learner:
    """The belief before any measurement.

    A model that nothing puts in doubt gets only its wave speed learnt, the least known value of a
    real penstock. That spares the other probes.
    """
    model, sensors = setup.model, setup.sensors
    count = CORRECTIONS if model.parameters.tunnel or model.parameters.tailrace else CORRECTIONS - 1
    count = (count if setup.mpc.observer or setup.mpc.model else 1) if used else 0
    head_noise = max(sensors.pressure_noise_m, LEAST_HEAD_NOISE * error_scale(setup))
    # The shaft's torque is the generator's and the rotor's acceleration.
    speed_noise = sensors.speed_noise_rpm * math.pi / 30
    torque_noise = math.hypot(
        LEAST_TORQUE_NOISE * model.hydraulics.turbine.rated_torque,
        model.constants.generator.inertia * speed_noise * math.sqrt(2) / CONTROL_PERIOD_S,
    )
    gate_noise = max(sensors.gate_noise, LEAST_GATE_NOISE)
    learner = Learner(
        noise=np.array([head_noise, gate_noise, torque_noise, 3 * head_noise, 3 * head_noise]),
        misfit=np.zeros(READINGS),
        bounds=_bounds(model),
        corrections=np.zeros(CORRECTIONS),
        tried=np.zeros(CORRECTIONS),
        covariance=np.eye(count),
        probes=np.zeros((count, model.size)),
        averages=np.zeros((count, model.size)),
        surprises=np.zeros((count + 1, READINGS)),
        work=np.zeros((3, CORRECTIONS)),
    )
    rest_probes(learner, setup, state, inlet_head)
    return learner


def rest_probes(learner: Learner, setup: Setup, state: np.ndarray, inlet_head: float) -> None:
    """Put each probe into its steady state, beside the observer's ``state``."""
    for i, step in enumerate(np.diag(DOUBTS)[: len(learner.probes)] * PROBE_STEP):
        model = with_corrections(setup.model, tuple(learner.corrections + step))
        learner.probes[i] = initial_estimate(setup, model, inlet_head)
    learner.averages[:], learner.misfit[:] = learner.probes - state, 0.0


def _bounds(model: PlantModel) -> np.ndarray:
    """Values that a plant can have, and that the model's integration stays stable with."""
    plant, turbine, step = model.hydraulics, model.hydraulics.turbine, model.constants.longest_step
    ranges = [
        (-0.3, 0.4),
        (-0.2 - turbine.centrifugal_head, 0.7 - turbine.centrifugal_head),
        (min(0.0, math.log(max(step, TWIN_STEP_S) / plant.servo_time)), 2.5),
        (-0.4, 0.6),
        (-plant.turbine_inductance / inductance_unit(plant), 20.0),
        (-0.1 - turbine.no_load_flow, 0.6 - turbine.no_load_flow),
        (-0.4, 0.6),
        (-0.9, 9.0),
        (-0.9, 9.0),
    ]
    return np.array(ranges).T.copy()


@kernel
def choose_probe(learner: Learner, probe: int) -> None:
    """Set ``learner.tried`` to this probe's corrections. One past the last is the observer."""
    for i in range(CORRECTIONS):
        learner.tried[i] = learner.corrections[i]
    if probe < len(learner.probes):
        learner.tried[probe] += PROBE_STEP * DOUBTS[probe]


@kernel
def learn(learner: Learner, state: np.ndarray) -> None:
    """Use ``learner.surprises``. The observer's state and the probes move with the corrections."""
    count, covariance, change = len(learner.probes), learner.covariance, learner.work[0]
    for i in range(count):
        change[i] = 0.0
        for j in range(count):
            first = 1.0 if i == j else 0.0
            covariance[i, j] += (first - covariance[i, j]) * (CONTROL_PERIOD_S / RELEARNING_S)
    for reading in range(READINGS):
        _weigh(learner, reading, change)
    for i in range(count):
        before = learner.corrections[i]
        after = clip(before + change[i] * DOUBTS[i], learner.bounds[0, i], learner.bounds[1, i])
        learner.corrections[i], change[i] = after, (after - before) / (DOUBTS[i] * PROBE_STEP)
    for k in range(len(state)):
        shift = 0.0
        for i in range(count):
            distance = learner.probes[i, k] - state[k]
            shift += change[i] * distance
            learner.averages[i, k] += (distance - learner.averages[i, k]) * AVERAGING
            learner.probes[i, k] += (learner.averages[i, k] - distance) * SMOOTHING
        state[k] += shift
        for i in range(count):
            learner.probes[i, k] += shift


@kernel
def _weigh(learner: Learner, reading: int, change: np.ndarray) -> None:
    """One step of recursive least squares, in doubts and noise levels."""
    count, covariance = len(learner.probes), learner.covariance
    signal, spread, noise = learner.work[1], learner.work[2], learner.noise[reading]
    own = learner.surprises[count, reading]
    surprise, strength, variance = own / noise, 0.0, 0.0
    for i in range(count):
        signal[i] = (own - learner.surprises[i, reading]) / (PROBE_STEP * noise)
        surprise -= signal[i] * change[i]
        strength += signal[i] ** 2
    learner.misfit[reading] += (surprise**2 - learner.misfit[reading]) * CONTROL_PERIOD_S / MISFIT_S
    if strength < LEAST_SIGNAL**2:
        return
    for i in range(count):
        spread[i] = 0.0
        for j in range(count):
            spread[i] += covariance[i, j] * signal[j]
        variance += signal[i] * spread[i]
    doubt = 1.0 + MISFIT_WEIGHT * max(learner.misfit[reading] - 1.0, 0.0)
    weight = 1.0 / (doubt + (1.0 + CAUTION) * variance)
    for i in range(count):
        change[i] += spread[i] * weight * surprise
        for j in range(count):
            covariance[i, j] -= spread[i] * spread[j] * weight
