"""Simulates a start with its stop, and a load rejection: once each, on a damped pipe."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.engines.direct import run_direct
from cosim.scenario.case import Case, nominal_heads
from cosim.scenario.life import GateLaw, LifeParameters
from cosim.scenario.signals import Series, Signals, constant
from fmus.governor.parameters import GovernorParameters
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from fmus.plant.state import BREAKER_OPEN
from hydrobess.metrics.tally import Part, Tally
from hydrobess.metrics.totals import Totals
from hydrobess.studies.common.cases import BASE, tallied
from mpc_controller.interface import Setup
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models, Tables

# Assumed: a rejection closes as fast as the gate can, but slowly enough that Michaud's rise,
# 2·Tw·gate/time, stays under this share of the head. Starts and stops take longer by a factor.
LARGEST_RISE, SLOWER, SHORTEST_RAMP_S = 1 / 3, 10 / 3, 30.0
# A closed pipe rings for this many periods 4L/a, and a surge tank for this many of its own.
# Under load the turbine damps far more, so a start needs only a share of that.
PIPE_PERIODS, TANK_PERIODS, SHORTEST_S, LONGEST_S, LOADED_SHARE = 225, 15, 60.0, 7200.0, 0.2


class Laws(NamedTuple):
    """The gate laws of the three manoeuvres."""

    start: GateLaw
    stop: GateLaw
    rejection: GateLaw


@dataclasses.dataclass(frozen=True)
class _Rejection(Case):
    """The breaker opens as the case starts."""

    def setup(self) -> Setup:
        setup = super().setup()
        setup.initial_state[BREAKER_OPEN] = 1.0
        return setup


def gate_laws(life: LifeParameters, plant: PlantModel, governor: GovernorParameters) -> Laws:
    """The scenario's laws, and straight ramps that suit this plant where it gives none."""
    load, servo = min(life.load_gate, governor.gate_max), plant.hydraulics.servo_rate
    stroke_s = 1 / (governor.closing_rate_per_s or servo)
    fastest = max(stroke_s, 2 * plant.water_starting_time / LARGEST_RISE)
    closing = min(float(f"{load * fastest:.2g}"), 900.0)
    ramp = max(SHORTEST_RAMP_S, round(SLOWER * closing))
    opening = min(max(ramp, round(load / (governor.opening_rate_per_s or servo))), 3e3)
    return Laws(
        life.start or GateLaw((0.0, opening), (min(round(plant.no_load_gate, 3), load / 2), load)),
        life.stop or GateLaw((0.0, ramp), (load, 0.0)),
        life.rejection or GateLaw((0.0, closing), (load, 0.0)),
    )


@functools.lru_cache(maxsize=8)
def manoeuvres(plant: PlantParameters, laws: Laws) -> tuple[Totals, Totals]:
    """A start with its stop, and a load rejection. The servo is as fast as the laws need."""
    rates = [np.abs(np.diff(law.gate) / np.diff(law.time_s)).max() for law in laws]
    plant = dataclasses.replace(
        plant,
        pipe_damping=plant.pipe_damping or PlantParameters().pipe_damping,
        servo_rate_per_s=min(max(plant.servo_rate_per_s, 1.05 * max(rates)), 1e3),
        breaker="auto",
    )
    models = Models(Tables(plant=plant))
    waves, surges = 4 * models.plant.penstock_travel_time, models.plant.slow_period
    ringing_s = min(max(PIPE_PERIODS * waves, TANK_PERIODS * surges, SHORTEST_S), LONGEST_S)
    start = _simulate(models, laws.start, LOADED_SHARE * ringing_s, Case)
    stop = _simulate(models, laws.stop, ringing_s, Case)
    if plant.neighbours:  # a lost line trips every unit
        together = dataclasses.replace(plant.neighbours, droop=None, same_gate=True)
        models = Models(Tables(plant=dataclasses.replace(plant, neighbours=together)))
    rejection = _simulate(models, laws.rejection, ringing_s, _Rejection)
    return _joined(models, [start, stop]), _joined(models, [rejection])


def _simulate(models: Models, law: GateLaw, after_s: float, kind: type[Case]) -> Part:
    steps = round((law.time_s[-1] + after_s) / PLANT_STEP_S)
    frequency = constant(models.tables.plant.nominal_frequency_hz)
    gate = Series(np.array(law.time_s), np.array(law.gate))
    signals = Signals(frequency, constant(0.0), gate, ((0, steps),), {})
    case = kind(models, signals, BASE, 0, steps, nominal_heads(models, signals))
    tally = Tally(models, 0, steps, 0.0)
    for chunk in run_direct(case):
        tallied(tally, case, chunk, chunk)
    return tally.part()


def _joined(models: Models, parts: Sequence[Part]) -> Totals:
    """The parts as one history."""
    totals = Totals(models, max(int(part.steps[1]) for part in parts))
    for part in parts:
        totals.add(part, continues=True)
    totals.close()
    return totals
