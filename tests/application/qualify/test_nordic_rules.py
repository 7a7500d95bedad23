"""The evaluation of the Nordic tests, on units that are transfer functions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal as lti

from hydrobess.results.verdict import Trace
from hydrobess.studies.reserves.nordic import judge_nordic
from hydrobess.studies.reserves.products import PRODUCTS
from hydrobess.studies.reserves.sines import leftmost_crossing, stability_margin

N, UP, DOWN = PRODUCTS.values()
THEORETICAL_MW, STEP_S = 10.0, 0.05


def unit(product, numerator=(1,), denominator=(0.2, 1), *, clipped=False, spoil=None):
    """A droop with this transfer function. ``spoil(test, time, power)`` alters its response."""
    digital = lti.bilinear(numerator, denominator, 1 / STEP_S)

    def play(test, signal):
        time_s = np.arange(round(signal.time_s[-1] / STEP_S) + 1) * STEP_S
        frequency = np.interp(time_s, *signal)
        error = (50 - frequency - 0.1 * product.direction) / product.band_hz
        if clipped:
            error = np.clip(error, *{0: (-1, 1), 1: (0, 1), -1: (-1, 0)}[product.direction])
        power = error[0] + lti.lfilter(*digital, error - error[0])
        power = spoil(test, time_s, power) if spoil else power
        columns = time_s, frequency, 100 + THEORETICAL_MW * power, *np.zeros((3, len(time_s)))
        return Trace(*(column[::2] for column in columns))

    return play


def judged(product, play, lag_s=0.0, **options):
    return judge_nordic(product, play, THEORETICAL_MW, lag_s=lag_s, sag=0.05, **options)


def hydro(product, kp, ki, ep, tw):
    """ep·C(s)·(1 − Tw·s)/((0.2·s + 1)(1 + Tw·s/2)), with the rules' example of a governor."""
    plant = np.polymul([0.2, 1], [tw / 2, 1])
    numerator = np.polymul([ep * kp, ep * ki], [-tw, 1])
    return unit(product, numerator, np.polymul([kp * ep + 1, ki * ep], plant))


# Computed from the transfer function at the tested periods, with no simulation and no fit.
@pytest.mark.parametrize(
    ("gains", "of_n", "of_d"),
    [
        ((5, 0.41667, 0.04, 1.0), (0.709, 0.885), (0.815, 0.527)),
        ((5, 0.41667, 0.04, 1.5), (0.595, 0.886), (0.737, 0.548)),
        ((5, 0.41667, 0.04, 2.5), (0.373, 0.888), (0.594, 0.598)),
        ((2, 1, 0.04, 1.5), (0.244, 0.739), (0.385, 0.583)),
    ],
)
def test_margin_and_performance_of_four_hydro_units(gains, of_n, of_d):
    for product, expected in ((N, of_n), (UP, of_d), (DOWN, of_d)):
        verdict = judged(product, hydro(product, *gains))
        found = verdict.value("stability_margin"), verdict.value("performance_ratio")
        assert found == pytest.approx(expected, abs=0.002)
        assert ("stability_margin" in verdict.limited_by) == (expected[0] < 0.4085)


def test_a_clipped_droop_with_a_short_lag_meets_its_closed_forms():
    normal = judged(N, unit(N, clipped=True))
    assert normal.value("stability_margin") == pytest.approx(2.164, abs=0.002)
    assert normal.value("performance_ratio") == pytest.approx(0.500, abs=0.002)
    for product in (UP, DOWN):
        verdict = judged(product, unit(product, clipped=True))
        expected = {"energy": 6.456, "deactivation": 1.179, "stability_margin": 1.516}
        assert {key: verdict.value(key) for key in expected} == pytest.approx(expected, abs=0.003)
        assert (verdict.capacity_mw, verdict.limited_by) == (THEORETICAL_MW, ["droop"])


def test_the_measurements_lag_counts_as_the_units_own_but_only_in_the_sines():
    lagged = judged(UP, unit(UP), lag_s=1.0)
    slower = judged(UP, unit(UP, denominator=np.polymul([0.2, 1], [1, 1])))
    assert lagged.sines.loop == pytest.approx(slower.sines.loop, rel=1e-3)
    assert lagged.value("energy") == judged(UP, unit(UP)).value("energy") > slower.value("energy")


def during(name, start_s, end_s, change):
    """Alters the response in one span of one test."""
    return lambda test, t, p: np.where(
        (test == name) & (t > start_s) & (t <= end_s), change(t, p), p
    )


def delayed(delay_s, gain=1.0):
    return during("sines", 0, np.inf, lambda t, p: gain * np.interp(t - delay_s, t, p))


FAULTS = [
    (N, "steady", during("steps", 360, 660, lambda t, p: 0.85 * p)),
    (N, "steady", during("steps", 660, 960, lambda t, p: 1.21 * p)),
    (N, "endurance", during("endurance", 1800, 1900, lambda t, p: 0.8 * p)),
    (N, "stability_margin", delayed(1.9, gain=0.5)),
    (N, "stability_side", delayed(3.2, gain=1.5)),
    (N, "performance_ratio", delayed(0.0, gain=0.35)),
    (N, "linearity", during("sines", 0, 200, lambda t, p: p + 1.1 * np.sin(2 * np.pi * t / 2))),
    (UP, "steady", during("ramps", 90, 390, lambda t, p: 0.7 * p)),
    (UP, "power", during("ramps", 697, 750, lambda t, p: 0.64 * p)),
    (UP, "energy", during("ramps", 690, 695.3, lambda t, p: 0 * p)),
    (UP, "hold", during("ramps", 720, 725, lambda t, p: 0.94 * p)),
    (UP, "deactivation", during("ramps", 34, 39.6, lambda t, p: 1.0)),
    (DOWN, "deactivation", during("ramps", 34, 39.6, lambda t, p: -1.0)),
    (DOWN, "endurance", during("endurance", 900, 990, lambda t, p: 0 * p)),
]


@pytest.mark.parametrize(("product", "key", "spoil"), FAULTS)
def test_each_requirement_fails_alone(product, key, spoil):
    verdict = judged(product, unit(product, clipped=True, spoil=spoil))
    assert [item.key for item in verdict.requirements if item.factor < 1] == [key]
    assert (verdict.capacity_mw, verdict.limited_by, verdict.passes(None)) == (0, [key], False)


@pytest.mark.parametrize(
    ("product", "key", "spoil", "factor"),
    [
        (N, "steady", during("steps", 360, 660, lambda t, p: 0.9 * p), 0.9 / 0.95),
        (UP, "power", during("ramps", 697, 750, lambda t, p: 0.7 * p), 0.7 / 0.86),
        (UP, "endurance", during("endurance", 500, 700, lambda t, p: 0.8 * p), 0.8 / 0.95),
        # At 300 s, |1/G + F| must exceed 0.95/|70·s + 1| = 0.535, which takes F = 0.4647.
        (N, "performance_ratio", delayed(0.0, gain=0.42), 0.42 / 0.4647),
    ],
)
def test_a_small_shortfall_reduces_the_capacity(product, key, spoil, factor):
    verdict = judged(product, unit(product, clipped=True, spoil=spoil))
    assert verdict.capacity_mw == pytest.approx(factor * THEORETICAL_MW, rel=0.003)
    assert verdict.limited_by == [key]


def test_both_products_together_need_the_normal_reserve_too():
    together, alone = unit(UP), unit(UP, clipped=True)
    assert judged(UP, together, normal_mw=2.5).value("combined") == pytest.approx(1, abs=1e-3)
    assert judged(UP, alone, normal_mw=2.5).limited_by == ["combined"]


def test_one_point_of_failure_carries_70_mw():
    large = unit(UP, numerator=(10,), clipped=True)
    verdict = judge_nordic(UP, large, 100.0, lag_s=0.0, sag=0.05)
    assert (verdict.capacity_mw, verdict.limited_by) == (70, ["single_point_of_failure"])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0.2, 30), st.floats(0.3, 3))
def test_the_side_agrees_with_the_closed_loops_poles(gain, lag):
    """gain/(lag·s + 1)³ closes unstably from a gain of 8 on, and crosses the axis at −gain/8."""
    loop = gain / (lag * 1j * np.geomspace(60, 0.01, 600) + 1) ** 3
    assert leftmost_crossing(loop) == pytest.approx(-gain / 8, rel=0.01)
    assert stability_margin(loop) == pytest.approx(np.abs(1 + loop).min(), abs=0.02)


def test_a_curve_that_has_turned_before_the_slowest_sine_is_on_the_wrong_side():
    assert leftmost_crossing(np.array([-0.5 + 1j, -2 + 1j, -4 + 0.5j])) == -4
