"""Flaws that are put into a known signal must be found at their size, and be undone."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.grid.model import GridEvent, GridParameters, synthetic_frequency
from cosim.inputs.quality.cleaning import cleaned, examined, in_words
from cosim.inputs.record import Record
from cosim.inputs.signals.frequency import grid_meter
from cosim.inputs.signals.heads import HEAD_METER

SEEDS = st.integers(0, 1000)


def grid(seed, period=1.0, samples=1500):
    """A smooth grid frequency with swings of 40 s to 10 minutes, and its times."""
    random, time_s = np.random.default_rng(seed), np.arange(samples) * period
    periods, phases = random.uniform(40, 600, 6), random.uniform(0, 7, 6)
    return time_s, 50 + 0.012 * np.sin(2 * np.pi * time_s[:, None] / periods + phases).sum(axis=1)


def read(time_s, values, restarts=()):
    record = Record(time_s, values, time_s[1], "", "", ("f",), "Hz", restarts=restarts)
    return examined(record, grid_meter(50), clean=False)


def error(values, truth):
    return np.sqrt(np.mean((values - truth) ** 2))


@given(SEEDS, st.sampled_from([0.1, 1.0]), st.floats(0.002, 0.03))
def test_noise(seed, period, size):
    time_s, truth = grid(seed, period)
    record = read(time_s, np.round(truth + np.random.default_rng(seed).normal(0, size, 1500), 4))
    (flaws,) = record.flaws
    assert flaws.noise == pytest.approx(size, rel=0.15)
    assert (flaws.is_rough, flaws.held_s, flaws.stuck_s) == (True, 0, ())
    assert error(cleaned(record).values, truth) < 0.5 * size


@given(SEEDS, st.sampled_from([0.005, 0.01, 100 / 2**14]))
def test_rounding(seed, step):
    time_s, truth = grid(seed)
    record = read(time_s, np.round(np.rint(truth / step) * step, 4))
    (flaws,) = record.flaws
    assert (flaws.resolution, flaws.stuck_s) == (pytest.approx(step, rel=0.01), ())
    assert error(cleaned(record).values, truth) < 0.9 * error(record.values, truth)


@given(SEEDS, st.sampled_from([2, 3, 4, 4.4, 10]))
def test_holding(seed, hold):
    time_s, truth = grid(seed)
    record = read(time_s, np.round(truth, 4)[np.ceil(time_s // hold * hold).astype(int)])
    assert record.flaws[0].held_s == pytest.approx(hold, rel=0.1)
    assert error(cleaned(record).values[:-10], truth[:-10]) < 0.4 * error(record.values, truth)


@given(SEEDS, st.integers(0, 1300), st.integers(100, 200))
def test_a_stuck_meter(seed, first, length):
    time_s, truth = grid(seed)
    values = np.round(truth + np.random.default_rng(seed).normal(0, 3e-4, 1500), 4)
    values[first : first + length] = values[first]
    record = read(time_s, values)
    assert record.flaws[0].stuck_s == (pytest.approx((first, first + length - 1), abs=3),)
    assert "stuck" in record.warnings[0]
    clean = cleaned(record)
    assert error(clean.values, np.interp(clean.time_s, time_s, truth)) < 5e-4


@given(SEEDS, st.sampled_from([0.02, 0.1, 1.0]))
def test_a_clean_record_at_one_millihertz_has_no_flaw(seed, period):
    time_s, truth = grid(seed, period, 3000)
    record = read(time_s, np.round(truth, 3))
    assert (record.flaws[0].found, record.warnings) == (False, ())


@given(SEEDS, st.floats(0.001, 0.005))
def test_a_random_walk_is_no_noise(seed, step):
    values = 50 + np.cumsum(np.random.default_rng(seed).normal(0, step, 3600))
    assert not read(np.arange(3600.0), np.round(values, 3)).flaws[0].found


@pytest.mark.parametrize(
    "shape",
    [
        lambda t: 50 - 0.2 * (t // 100 % 2),
        lambda t: np.interp(t, [100, 160, 400, 460], [50, 49.8, 49.8, 50]),
        lambda t: (
            50 - 0.3 * np.exp(-np.maximum(t - 60, 0) / 15) * np.sin(np.maximum(t - 60, 0) / 4)
        ),
    ],
)
def test_a_test_signal_has_no_stuck_meter(shape):
    time_s = np.arange(0, 900, 0.5)
    assert read(time_s, np.round(shape(time_s), 4)).flaws[0].stuck_s == ()


def test_filtering_keeps_a_step_and_stays_off_a_gap():
    time_s, truth = grid(3)
    truth[500:] -= 0.5
    truth[1000:] += 0.02
    time_s[1000:] += 900
    noisy = truth + np.random.default_rng(3).normal(0, 0.005, 1500)
    clean = cleaned(read(time_s, noisy, restarts=(1000,))).values
    assert clean[499] - clean[500] > 0.44
    assert clean[1000] - clean[999] == pytest.approx(truth[1000] - truth[999], abs=0.01)


def test_a_ringing_that_dies_out_before_the_next_event_is_no_stuck_meter():
    time_s = np.arange(6000) / 10
    ringing = np.round(300 + 20 * np.sin(1.5 * time_s) * np.exp(-(time_s % 300) / 15), 2)
    assert read(time_s, ringing).flaws[0].stuck_s == ()


def filtered_noise(weights, samples, size=0.01):
    noise = np.convolve(np.random.default_rng(5).normal(size=samples + 200), weights)
    return noise[200 : 200 + samples] * size / np.linalg.norm(weights)


@pytest.mark.parametrize(
    ("period", "weights"),
    [(1.0, np.ones(3)), (1.0, 0.8 ** np.arange(60)), (0.1, np.hanning(12)), (0.02, np.ones(25))],
)
def test_filtered_noise(period, weights):
    time_s, truth = grid(1, period, 6000)
    record = read(time_s, np.round(truth + filtered_noise(weights, 6000), 4))
    assert 0.003 < record.flaws[0].noise < 0.015
    assert error(cleaned(record).values, truth) < 0.9 * error(record.values, truth)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda part: part + filtered_noise([1], 300), "^noise of about"),
        (lambda part: part + filtered_noise(np.ones(3), 300), "filtered noise"),
        (lambda part: np.repeat(part[::4], 4), "held for 4 s"),
        (lambda part: np.round(part * 200) / 200, "rounded to 5 mHz"),
    ],
)
def test_a_flaw_in_a_small_part_of_a_long_record(spoil, said):
    time_s = np.arange(200_000.0)
    truth = np.round(50 + 0.04 * np.sin(time_s / 17), 4)
    values = truth.copy()
    values[3000:3300] = spoil(truth[3000:3300])
    record = read(time_s, values)
    (part,) = record.flaws[0].parts
    assert part.span_s == pytest.approx((3000, 3300), abs=35)
    assert re.search(said, in_words(record.flaws[0], "Hz"))
    clean = cleaned(record).values
    assert error(clean, truth) < 0.8 * error(values, truth)
    assert np.array_equal(clean[3400:], truth[3400:])


def test_the_swings_of_a_small_grid_and_of_an_event_are_no_noise():
    values = synthetic_frequency(GridParameters(3600.0, events=(GridEvent(900.0, 250.0),)), 50.0)
    for stride in (1, 10):
        time_s = np.arange(len(values))[::stride] / 10
        assert not read(time_s, np.round(values[::stride], 3)).flaws[0].found


@pytest.mark.parametrize(("value", "is_stuck"), [(49.987, True), (49.9, False)])
def test_one_value_throughout(value, is_stuck):
    record = read(np.arange(600.0), np.full(600, value))
    assert bool(record.flaws[0].stuck_s) == is_stuck
    assert len(cleaned(record).time_s) == 600


def test_a_minute_that_is_a_little_rougher_is_no_flaw():
    time_s, values = grid(1, samples=3000)
    calm = np.abs(np.diff(values, 2)).mean()
    values[1008:1072] += filtered_noise([1], 64, 1.7 * calm)
    assert read(time_s, values).flaws[0].parts == ()


@given(
    SEEDS, st.lists(st.integers(1, 35), min_size=1, max_size=9, unique=True), st.floats(0.05, 0.2)
)
def test_false_readings_are_named_and_cleaned_as_if_they_were_missing(seed, places, size):
    time_s, truth = grid(seed)
    values, rows = truth + np.random.default_rng(seed).normal(0, 0.002, 1500), 40 * np.array(places)
    without = cleaned(read(np.delete(time_s, rows), np.delete(values, rows)))
    values[rows] += size * (-1) ** np.arange(len(rows))
    record = read(time_s, values)
    assert set(record.flaws[0].false_readings) == set(zip(time_s[rows], values[rows], strict=True))
    assert error(cleaned(record).values, without.values) < 3e-4


WAVES = [
    lambda phase: np.sign(np.sin(phase)),  # at the valve
    lambda phase: np.clip(3 * np.sin(phase) ** 41, -1, 1),  # near the reservoir
    lambda phase: np.sin(phase) + np.sin(3 * phase) / 2,
]


@given(
    st.sampled_from(WAVES),
    st.floats(0.1, 4),
    st.sampled_from([0.002, 0.01, 0.05, 0.1, 0.5, 1.0]),
    st.sampled_from([0, 0.1]),
    st.floats(0, 0.1),
)
def test_cleaning_keeps_water_hammer(wave, wave_s, period, noise, decay):
    time_s = np.arange(1500) * period
    hammer = 120 + 45 * wave(2 * np.pi * time_s / wave_s + 0.1) * np.exp(-decay * time_s)
    heads = np.round(hammer + noise * np.random.default_rng(1).normal(size=1500), 3)
    record = Record(time_s, heads[:, None], period, "", "", ("h",), "m")
    clean = examined(record, HEAD_METER, clean=True)
    assert np.abs(clean.values[:, 0] - np.interp(clean.time_s, time_s, heads)).max() < 1.0


@pytest.mark.parametrize("rows", [slice(0, 1), slice(700, 706)])
def test_a_false_start_and_a_burst_of_false_readings(rows):
    time_s, truth = grid(1)
    values = truth.copy()
    values[rows] += 0.15
    clean = cleaned(read(time_s, values))
    assert clean.time_s[0] == 0
    assert np.abs(clean.values - np.interp(clean.time_s, time_s, truth)).max() < 0.01


@pytest.mark.parametrize(("rows", "size"), [(slice(2000, 3200), 0.4), (slice(None), 3.0)])
def test_cleaning_keeps_broad_pulsation(rows, size):
    time_s, random = np.arange(6000) / 20, np.random.default_rng(0)
    heads = 200 + np.sin(time_s / 9)
    heads[rows] += size * random.normal(size=len(heads[rows]))
    record = Record(time_s, np.round(heads, 3)[:, None], 0.05, "", "", ("h",), "m")
    np.testing.assert_array_equal(examined(record, HEAD_METER, clean=True).values, record.values)


def test_a_head_that_is_held():
    time_s = np.arange(6000) / 10
    heads = np.round(200 + 3 * np.sin(time_s // 2 / 5), 3)[:, None]
    record = examined(Record(time_s, heads, 0.1, "", "", ("h",), "m"), HEAD_METER, clean=False)
    assert record.flaws[0].held_s == pytest.approx(2)
