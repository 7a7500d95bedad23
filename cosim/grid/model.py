"""A small model of a grid, which makes the synthetic frequency of the scenarios."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fmus.parameters import ASSUMED, REQUIRED, Parameters, parameter

from .dynamics import GRID, IMBALANCE, SAMPLE_PERIOD_S, Grid, Inputs

LEAST_INERTIA_S, MOST_INERTIA_S = 0.2, 20.0
# Assumed, after Continental Europe. The load peaks twice a day, and this share of its slope's
# variance differs from hour to hour. Some of it is traded by the quarter of an hour. The plants
# follow a step of their schedule with a lag.
LOAD_PERIOD_S, STEEPEST_RISE_S, RANDOM_SHARE = 12 * 3600.0, 5.5 * 3600.0, 0.35
QUARTER_HOUR_SHARE, SCHEDULE_LAG_S = 0.3, 15.0
# The jitter is drawn once a second, as recorders log it, with this correlation time.
JITTER_TIME_S = 1.2


@dataclass(frozen=True)
class GridEvent(Parameters):
    """A lasting step in the grid's balance."""

    time_s: float = parameter(REQUIRED, "s", "When it happens.", minimum=0.0)
    loss_mw: float = parameter(REQUIRED, "MW", "Generation lost; negative for lost load.")


@dataclass(frozen=True)
class GridParameters(Parameters):
    """One rotating mass with primary and secondary reserve. Its frequency is synthetic."""

    duration_s: float = parameter(
        40.0, "s", "Length of the signal.", minimum=1.0, maximum=40 * 86400.0
    )
    size_mw: float = parameter(5000.0, "MW", "Load of the grid.", ASSUMED, minimum=1.0)
    inertia_constant_s: float = parameter(
        2.5, "s", "Inertia constant H.", ASSUMED, minimum=LEAST_INERTIA_S, maximum=MOST_INERTIA_S
    )
    load_damping: float = parameter(
        1.0, "", "Change of load per unit of frequency.", ASSUMED, minimum=0.0, maximum=20.0
    )
    primary_gain: float = parameter(
        8.0, "", "Primary reserve per unit of frequency.", ASSUMED, minimum=0.0, maximum=100.0
    )
    primary_time_s: float = parameter(
        3.0, "s", "Lag of the primary reserve.", ASSUMED, minimum=0.1, maximum=100.0
    )
    secondary_time_s: float = parameter(
        120.0, "s", "Time constant of the return to nominal frequency.", ASSUMED, minimum=20.0
    )
    wander_mw: float = parameter(
        10.0, "MW", "Standard deviation of the random imbalance.", ASSUMED, minimum=0.0
    )
    wander_time_s: float = parameter(
        30.0, "s", "Correlation time of the random imbalance.", ASSUMED, minimum=0.1
    )
    seed: int = parameter(1, "", "Seed of all that is random.", minimum=0)
    events: tuple[GridEvent, ...] = parameter((), "", "Steps in the balance.")
    trading_step_mw: float = parameter(
        0.0,
        "MW",
        "Typical change of the load in an hour, which trade follows in steps. Time 0 is midnight.",
        ASSUMED,
        minimum=0.0,
    )
    jitter_hz: float = parameter(
        0.0,
        "Hz",
        "Standard deviation of the local frequency about the grid's, over seconds.",
        ASSUMED,
        minimum=0.0,
        maximum=0.1,
    )
    closed_loop: bool = parameter(
        False, "", "The grid feels the hybrid's power, so each controller has its own frequency."
    )


def with_ideal_unit(
    grid: GridParameters, power_mw: float, inertia_s: float, droop: float
) -> GridParameters:
    """The grid with a unit that gives its droop response at once, so that it cannot hunt.

    Such a unit acts as a load of ``power_mw / droop`` with a damping of one.
    """
    size = grid.size_mw + power_mw / droop
    share = grid.size_mw / size
    inertia = share * grid.inertia_constant_s + inertia_s * power_mw / size
    return replace(
        grid,
        size_mw=size,
        inertia_constant_s=min(max(inertia, LEAST_INERTIA_S), MOST_INERTIA_S),
        load_damping=share * grid.load_damping + (1 - share),
        primary_gain=share * grid.primary_gain,
    )


def calm_grid(grid: GridParameters, nominal_hz: float) -> Grid:
    """The grid's constants without any disturbance, for time zero and a schedule of zero."""
    return Grid(
        nominal_frequency=nominal_hz,
        size_mw=grid.size_mw,
        inertia_constant=grid.inertia_constant_s,
        load_damping=grid.load_damping,
        primary_gain=grid.primary_gain,
        primary_time=grid.primary_time_s,
        secondary_time=grid.secondary_time_s,
        schedule=0.0,
        imbalance=np.zeros(1),
        jitter=np.zeros(1),
    )


def build_grid(grid: GridParameters, nominal_hz: float, schedule: float) -> Grid:
    """The grid's constants. It is in balance while plants and batteries give ``schedule`` W."""
    surplus = imbalance(grid)
    swings = jitter(grid, np.arange(len(surplus)) * SAMPLE_PERIOD_S)
    return calm_grid(grid, nominal_hz)._replace(schedule=schedule, imbalance=surplus, jitter=swings)


def grid_equations(grid: GridParameters) -> tuple[np.ndarray, np.ndarray]:
    """A and b of dx/dt = A·x + b·surplus, for a surplus of power in W. The rates are linear."""
    constants, states = calm_grid(grid, 1.0), np.eye(len(GRID.states))
    rates = np.zeros_like(states)
    for state, rate in zip(states, rates, strict=True):
        GRID.rates(constants, state, Inputs(0.0, 0.0, 0.0), rate)
    return rates[:IMBALANCE, :IMBALANCE].T, rates[IMBALANCE, :IMBALANCE]


def grid_step(grid: GridParameters, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The exact step x ← A·x + b·surplus, for a surplus in W that holds for ``step_s``."""
    from fmus.linear import held_step  # it needs Numba, and loading a scenario does not

    return held_step(*grid_equations(grid), step_s)


def imbalance(grid: GridParameters) -> np.ndarray:
    """The grid's own surplus of power in W, every ``SAMPLE_PERIOD_S`` from time zero."""
    samples = round(grid.duration_s / SAMPLE_PERIOD_S) + 1
    surplus = np.random.default_rng(grid.seed).normal(size=samples)
    _correlate(surplus, SAMPLE_PERIOD_S / grid.wander_time_s, grid.wander_mw * 1e6)
    if grid.trading_step_mw:
        surplus += _trading_surplus(grid, samples)
    for event in grid.events:
        surplus[round(event.time_s / SAMPLE_PERIOD_S) :] -= event.loss_mw * 1e6
    return surplus


def jitter(grid: GridParameters, times_s: np.ndarray) -> np.ndarray:
    """What swings between the grid's areas add to the local frequency at these times, in Hz."""
    draws = np.random.default_rng([grid.seed, 2]).normal(size=math.ceil(times_s[-1]) + 1)
    draws[0] = 0.0
    _correlate(draws, 1.0 / JITTER_TIME_S, grid.jitter_hz)
    return np.interp(times_s, np.arange(len(draws)), draws)


def _trading_surplus(grid: GridParameters, samples: int) -> np.ndarray:
    """The load changes steadily, and the traded generation in steps. Their gap is a sawtooth."""
    hour = round(3600 / SAMPLE_PERIOD_S)
    middles_s = (np.arange(-(-samples // hour)) + 0.5) * 3600
    daily = math.sqrt(2) * np.cos(2 * np.pi * (middles_s - STEEPEST_RISE_S) / LOAD_PERIOD_S)
    draws = np.random.default_rng([grid.seed, 1]).normal(size=len(daily))
    steps = math.sqrt(1 - RANDOM_SHARE) * daily + math.sqrt(RANDOM_SHARE) * draws
    phase = np.arange(hour) / hour
    tooth = (1 - QUARTER_HOUR_SHARE) * (0.5 - phase) + QUARTER_HOUR_SHARE * (0.5 - 4 * phase % 1)
    surplus = np.outer(steps * grid.trading_step_mw * 1e6, tooth).reshape(-1)[:samples]
    memory = math.exp(-SAMPLE_PERIOD_S / SCHEDULE_LAG_S)
    _lag(surplus, memory, 1 - memory)
    return surplus


def _correlate(draws: np.ndarray, decay: float, deviation: float) -> None:
    """Turn standard normal draws into noise whose correlation decays by this much a sample."""
    memory = math.exp(-decay)
    _lag(draws, memory, deviation * math.sqrt(1 - memory**2))


def _lag(signal: np.ndarray, memory: float, gain: float) -> None:
    from .recurrence import respond_in_place  # it needs Numba, and loading a scenario does not

    respond_in_place(np.array([[memory]]), np.array([gain]), signal, 0)


def synthetic_frequency(grid: GridParameters, nominal_hz: float) -> np.ndarray:
    """The frequency in Hz, every ``SAMPLE_PERIOD_S`` from time zero, starting at nominal."""
    from .recurrence import respond_in_place

    signal = imbalance(grid)
    respond_in_place(*grid_step(grid, SAMPLE_PERIOD_S), signal, 1)
    signal *= nominal_hz
    signal += nominal_hz
    if grid.jitter_hz:
        signal += jitter(grid, np.arange(len(signal)) * SAMPLE_PERIOD_S)
    return signal
