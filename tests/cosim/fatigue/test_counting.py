"""Streamed rainflow counting against ASTM E1049 and the `rainflow` package."""

from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from cosim.fatigue.counting import RainflowCounter, count_repeating
from cosim.fatigue.damage import assess_heads
from fmus.errors import SimulationError
from fmus.plant.steel import Curve


def counted(samples, chunk, repeating=False):
    """For each column: the count of each range."""
    samples = np.array(samples, dtype=float).reshape(len(samples), -1)
    counter, found = RainflowCounter(samples.shape[1]), [Counter() for _ in samples.T]
    for start in [*range(0, len(samples), chunk), None]:
        if start is not None:
            cycles = counter.feed(samples[start : start + chunk])
        else:
            cycles = count_repeating(counter.residues()) if repeating else counter.finish()
        for column, size, count in zip(*cycles[:3], strict=True):
            found[column][size] += count
    return found


def expected(series):
    # The package overlooks the end of a series of two, and counts a flat one as a half cycle.
    cycles = rainflow.count_cycles([*series, series[-1]])
    return {size: count for size, count in cycles if size > 0}


@pytest.mark.parametrize("chunk", [1, 2, 4, 9])
def test_the_example_of_astm_e1049(chunk):
    (cycles,) = counted([-2, 1, -3, 5, -1, 3, -4, 4, -2], chunk)
    assert cycles == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@given(st.lists(st.tuples(*[st.integers(-4, 4)] * 3), min_size=2, max_size=80), st.integers(1, 30))
def test_any_cut_into_chunks_counts_as_the_package_does(rows, chunk):
    assert counted(rows, chunk) == [expected(column) for column in zip(*rows, strict=True)]


def test_the_example_of_astm_e1049_as_a_repeating_history():
    (cycles,) = counted([-2, 1, -3, 5, -1, 3, -4, 4, -2], 4, repeating=True)
    assert cycles == {3: 1, 4: 1, 7: 1, 9: 1}


@given(st.lists(st.tuples(*[st.integers(-9, 9)] * 3), min_size=1, max_size=80), st.integers(1, 30))
def test_a_repeating_history_has_the_cycles_that_one_more_repeat_adds(rows, chunk):
    columns = zip(*rows, strict=True)
    added = [Counter(expected(3 * column)) - Counter(expected(2 * column)) for column in columns]
    assert counted(rows, chunk, repeating=True) == added


def test_deep_residues_and_many_cycles_find_room():
    swelling = np.arange(1, 400) * (-1) ** np.arange(1, 400)
    noise = np.random.default_rng(1).integers(-50, 50, 30_000)
    series = np.concatenate([swelling, swelling[::-1], noise, [1000]]).tolist()
    assert counted(series, 20_000) == [expected(series)]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 1, 5, 9])
def test_a_value_that_is_not_finite_is_an_error_and_erases_no_cycle(bad, row):
    series = np.arange(10.0)
    series[row] = bad
    with pytest.raises(SimulationError, match="not finite"):
        counted(series, 10)


@pytest.mark.parametrize(("size", "cycles_to_failure"), [(20, 1e6 / 8), (5, 1e6 * 32)])
def test_miners_sum_on_both_slopes(size, cycles_to_failure):
    heads = np.tile([0.0, size], 101)[:-1, None]
    total = assess_heads(heads, [1e6], [Curve(10e6, 1e6, 3.0, 5.0, 0.0)])
    assert total.damage[0] == pytest.approx(100 / cycles_to_failure, rel=1e-12)
