"""The Nordic reserve products, and the signals that test them.

From Energinet, Fingrid, Statnett and Svenska kraftnät, *Technical Requirements for Frequency
Containment Reserve Provision in the Nordic Synchronous Area*, version 1.1, 28 March 2025.
"""

from typing import NamedTuple

import numpy as np

from cosim.scenario.signals import Series

NOMINAL_HZ = 50.0
NORMAL_BAND_HZ = 0.1
SINGLE_FAILURE_MW = 70.0
LOG_PERIOD_S = 0.1


class Product(NamedTuple):
    """One product. ``direction`` is 1 for more power, −1 for less, and 0 for both."""

    title: str
    log_name: str
    direction: int
    band_hz: float
    volume_mw: float  # of the whole synchronous area
    least_factor: float
    longest_period_s: float

    @property
    def centre_hz(self) -> float:
        """The middle of the range of frequency in which the product acts."""
        return NOMINAL_HZ - self.direction * (NORMAL_BAND_HZ + self.band_hz / 2)

    @property
    def range_hz(self) -> tuple[float, float]:
        """The ends of that range: two bands wide for FCR-N, and one for FCR-D."""
        half = self.band_hz / 2 if self.direction else self.band_hz
        return self.centre_hz - half, self.centre_hz + half


PRODUCTS = {
    "nordic-fcr-n": Product("FCR-N", "Fcrn", 0, 0.1, 600.0, 0.9, 300.0),
    "nordic-fcr-d-up": Product("FCR-D up", "FcrdUp", 1, 0.4, 1450.0, 0.75, 70.0),
    "nordic-fcr-d-down": Product("FCR-D down", "FcrdDo", -1, 0.4, 1450.0, 0.75, 70.0),
}

# A steady value is held this long; in the endurance test, the longer time.
HOLD_S, ENDURANCE_S = 300.0, 900.0
FIRST_STEP_S = 360.0


def step_signal(hold_s: float) -> Series:
    """FCR-N: a small step that takes up the backlash, then 49.9, 50.1 and 50 Hz."""
    starts = np.array([30.0, 60.0, *(FIRST_STEP_S + hold_s * np.arange(3))])
    time_s = np.column_stack([starts, starts + LOG_PERIOD_S]).ravel()
    levels = np.repeat([50.0, 49.95, 50.0, 49.9, 50.1, 50.0], 2)
    return Series(np.r_[0.0, time_s, starts[-1] + HOLD_S], levels)


# FCR-D upwards: each ramp's start and end in s, and where it leads in Hz.
RAMPS = {
    1: (30.0, 33.1, 49.45),
    2: (34.9, 39.9, 49.9),
    3: (90.0, 91.7, 49.5),
    4: (390.0, 391.7, 49.9),
    5: (690.0, 693.8, 49.0),
    6: (750.0, 754.2, 50.0),
    7: (1050.0, 1050.8, 49.7),
    8: (1350.0, 1350.4, 49.89),
}


def ramp_signal(direction: int, hold_s: float, last_ramp: int) -> Series:
    """FCR-D: the fast ramps up to this one. ``hold_s`` counts from the third ramp's start."""
    points = [(0.0, 49.9)]
    for number in range(1, last_ramp + 1):
        start_s, end_s, frequency = RAMPS[number]
        later = hold_s - HOLD_S if number > 3 else 0.0
        points += [(start_s + later, points[-1][1]), (end_s + later, frequency)]
    points.append((points[-2][0] + HOLD_S, points[-1][1]))
    time_s, upwards = np.array(points).T
    return Series(time_s, NOMINAL_HZ + direction * (upwards - NOMINAL_HZ))


class Sine(NamedTuple):
    """One period's part of the sine test. It counts from ``stationary_s`` on."""

    period_s: float
    start_s: float
    stationary_s: float
    end_s: float


AMPLITUDE_HZ = 0.1
# By period in s: how many periods are run, and how many of them are evaluated.
_PERIODS = {
    10: (20, 5),
    15: (15, 5),
    25: (10, 5),
    40: (7, 5),
    50: (7, 5),
    60: (7, 5),
    70: (7, 5),
    90: (7, 5),
    150: (4, 3),
    300: (3, 2),
}


def sines_of(product: Product) -> list[Sine]:
    """The product's sines, one after another, the fastest first."""
    sines, start_s = [], 0.0
    for period_s, (run, evaluated) in _PERIODS.items():
        if period_s <= product.longest_period_s:
            end_s = start_s + run * period_s
            sines.append(Sine(period_s, start_s, end_s - evaluated * period_s, end_s))
            start_s = end_s
    return sines


def sine_signal(product: Product) -> Series:
    """The sines about the middle of the product's range."""
    sines = sines_of(product)
    time_s = np.arange(round(2 * sines[-1].end_s / LOG_PERIOD_S) + 1) * (LOG_PERIOD_S / 2)
    turns = np.cumsum([0, *((sine.end_s - sine.start_s) / sine.period_s for sine in sines)])
    phase = 2 * np.pi * np.interp(time_s, [0, *(sine.end_s for sine in sines)], turns)
    return Series(time_s, product.centre_hz - AMPLITUDE_HZ * np.sin(phase))
