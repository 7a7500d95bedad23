"""The two solvers, on functions whose answer is known."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrobess.studies.size.solvers import descend, first_passing, rounded

ROOTS, GUESSES = st.floats(0.02, 50), st.floats(0.01, 100)


@given(ROOTS, GUESSES, st.floats(0.1, 4), st.sampled_from([1, -1]))
def test_a_power_law_is_solved_from_either_side_in_a_few_tries(root, guess, slope, sign):
    tries = []

    def excess(value):
        tries.append(value)
        return (root / value) ** (sign * slope)

    found = first_passing(excess, guess, *(0.01, 100.0)[::sign])
    assert 1 <= (found / root) ** sign < 1.04 and len(tries) <= 10


@given(ROOTS, GUESSES)
def test_pass_or_fail_alone_is_enough(root, guess):
    found = first_passing(lambda value: 0.0 if value >= root else math.inf, guess, 0.01, 100.0)
    assert 1 <= found / root < 1.031


def test_the_ends_of_the_range():
    assert first_passing(lambda _: 0.5, 3.0, 0.123456, 10.0) == 0.123456
    assert first_passing(lambda _: 2.0, 3.0, 1.0, 10.0) is None
    assert first_passing(lambda value: 8 / value, 1.0, 1.0, 10.0, lambda v: v > 2) is None


def test_a_rating_is_rounded_up_to_what_is_printed():
    assert [rounded(value, math.ceil) for value in (1.501, 0.3, 1234.0)] == [1.51, 0.3, 1240]


def test_the_compass_finds_the_bottom_of_a_bowl():
    def neighbours(point, share):
        x, y = point
        return [(x - share, y), (x + share, y), (x, y - share), (x, y + share)]

    found = descend((0, 0), neighbours, lambda p, _: 1 + (p[0] - 3.3) ** 2 + (p[1] + 1.7) ** 2)
    assert found == pytest.approx((3.3, -1.7), abs=0.15)
