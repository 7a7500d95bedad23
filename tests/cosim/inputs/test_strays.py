"""Rows with a wrong stamp, or in a wrong place, must not displace true ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs.signals import read_frequency, read_heads
from fmus.errors import InputError

TIME = np.arange(1500)
HERTZ = np.round(50 + 0.05 * np.sin(TIME / 17), 3)
START = np.datetime64("2026-04-07T00:00:00")


def saved(folder, seconds, values=HERTZ, name="f_hz"):
    lines = (f"{START + int(t)},{value}\n" for t, value in zip(seconds, values, strict=True))
    (folder / "record.csv").write_text(f"time,{name}\n" + "".join(lines))
    return folder / "record.csv"


@given(
    st.lists(st.integers(1, 36), min_size=1, max_size=20, unique=True),
    st.sampled_from([30, 60, -60, 3600, -3600, 86400 * 365, 86400 * 4000]),
    st.integers(1, 15),
    st.sampled_from([(read_frequency, "f_hz"), (read_heads, "head_m")]),
)
def test_wrong_stamps_are_taken_from_the_neighbours(tmp_path_factory, places, shift, rows, kind):
    seconds = TIME.copy()
    for place in places:
        seconds[40 * place : 40 * place + rows] += shift
    try:
        record = kind[0](saved(tmp_path_factory.mktemp("late"), seconds, name=kind[1]))
    except InputError:
        assert len(places) > 1 and rows > 1  # Runs that land on each other leave it open.
        return
    np.testing.assert_array_equal(record.time_s, TIME)
    np.testing.assert_array_equal(record.values.ravel(), HERTZ)


@given(st.lists(st.integers(0, 1499), min_size=2, max_size=12, unique=True), st.booleans())
def test_rows_in_a_wrong_place_keep_their_stamps(tmp_path_factory, rows, is_swap):
    order = TIME.tolist()
    for one, other in zip(rows[::2], rows[1::2], strict=False):
        if is_swap:
            order[one], order[other] = order[other], order[one]
        else:
            order.insert(other, order.pop(one))
    record = read_frequency(saved(tmp_path_factory.mktemp("moved"), TIME[order], HERTZ[order]))
    np.testing.assert_array_equal(record.values, HERTZ)


def test_an_extra_row_does_not_replace_the_true_one(tmp_path, repairs):
    record = read_frequency(
        saved(tmp_path, np.insert(TIME, 100, 160), np.insert(HERTZ, 100, 50.04))
    )
    np.testing.assert_array_equal(record.values, HERTZ)
    assert repairs(record) == {"stray row": 1}


def test_a_short_second_record_is_still_refused(tmp_path):
    with pytest.raises(InputError, match="runs backwards"):
        read_frequency(saved(tmp_path, np.r_[TIME, TIME[:100]], np.r_[HERTZ, HERTZ[50:150]]))


@pytest.mark.parametrize(("late", "lost"), [([100, 101, 102, 103], [104]), ([0], []), ([1499], [])])
def test_strays_without_a_sure_place_are_dropped(tmp_path, late, lost):
    seconds = TIME + np.isin(TIME, late) * np.where(TIME < 1400, 60, -60)
    path = saved(tmp_path, np.delete(seconds, lost), np.delete(HERTZ, lost), "head_m")
    np.testing.assert_array_equal(read_heads(path).values[:, 0], np.delete(HERTZ, late + lost))


def test_a_copy_of_an_earlier_row_gets_no_new_stamp(tmp_path):
    order = np.where(TIME == 100, 40, TIME)
    record = read_frequency(saved(tmp_path, order, HERTZ[order]))
    np.testing.assert_array_equal(record.values, np.delete(HERTZ, 100))
