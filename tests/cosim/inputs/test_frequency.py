"""Units and repairs of frequency: faults go, disturbances stay, and no step is invented."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency
from fmus.errors import InputError


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read values that are written at a period, under a name."""
    path = tmp_path_factory.mktemp("values") / "record.csv"

    def read_values(values, name="f", period=1.0, **options):
        lines = [f"{k * period:.3f},{value}\n" for k, value in enumerate(values)]
        path.write_text(f"time_s,{name}\n" + "".join(lines))
        return read_frequency(path, ReadOptions(**options))

    return read_values


@pytest.mark.parametrize(
    ("name", "unit", "written"),
    [
        ("Frequency (mHz)", None, lambda f: f * 1000),
        ("value", None, lambda f: f * 1000),
        ("df_mhz", None, lambda f: (f - 50) * 1000),
        ("Deviation [Hz]", None, lambda f: f - 50),
        ("frequency", None, lambda f: f - 50),
        ("x", "MHZ", lambda f: (f - 50) * 1000),
        ("f_pu", None, lambda f: f / 50),
        ("f", None, lambda f: [f"{value} Hz" for value in f]),
    ],
)
def test_units(read, hertz, name, unit, written):
    record = read(written(hertz), name, unit=unit)
    np.testing.assert_allclose(record.values, hertz, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("f", lambda f: (f - 50) * 50),  # a storm in Hz, or a calm in mHz
        ("f", lambda f: 50 + 4 * np.sin(np.arange(120))),  # mHz that happen to be near 50
        ("x", lambda f: (f - 50) * 1000),
        ("f_hz", lambda f: f * 8),
        ("f_hz", lambda f: f * 0),
        ("power_mw", lambda f: f),
    ],
)
def test_values_that_need_not_be_frequency_are_refused(read, hertz, name, written):
    with pytest.raises(InputError, match=r"--unit \(key: unit\)"):
        read(written(hertz), name)


def test_the_frequency_is_found_among_other_columns(write, hertz):
    lines = [f"{f + 0.5},{k},0.01,{f},{f - 50:.3f}" for k, f in enumerate(hertz)]
    path = write(["power_mw,Time,ROCOF [Hz/s],GridFreq,frequency deviation", *lines])
    np.testing.assert_array_equal(read_frequency(path).values, hertz)
    np.testing.assert_array_equal(read_frequency(path, ReadOptions(column="4")).values, hertz)
    with pytest.raises(InputError, match=r"no column is called grid.*power_mw, Time"):
        read_frequency(path, ReadOptions(column="grid"))


FAULTS = [[0], [0] * 4, ["nan"], [""] * 3, [-999], [65535], [50.6], [49.3, 49.4], [47] * 4]
FAULTS += [[48, 0, 0, 47.5], [51, 49]]


@given(
    st.dictionaries(st.integers(0, 11), st.sampled_from(FAULTS), max_size=6),
    st.sampled_from([0.1, 1.0]),
)
def test_exactly_the_faults_are_dropped(read, hertz, faults, period):
    written, good = list(hertz), np.ones(120, bool)
    for slot, fault in faults.items():
        where = slice(10 * slot + 3, 10 * slot + 3 + len(fault))
        written[where], good[where] = fault, False
    record = read(written, period=period)
    np.testing.assert_array_equal(record.values, hertz[good])
    np.testing.assert_allclose(record.time_s, np.flatnonzero(good) * period)
    gaps = sum(repair.count for repair in record.repairs if repair.kind == "short gap")
    assert gaps == len(faults)
    assert sum(repair.count for repair in record.repairs) == gaps + np.sum(~good)


@given(st.floats(-2.5, 2), st.floats(2, 10), st.sampled_from([0.02, 0.1, 1.0]))
def test_disturbances_are_untouched(read, depth, time_to_nadir, period):
    after = np.maximum(np.arange(120) - 10, 0) * period / time_to_nadir
    values = np.round(50 + depth * after * np.exp(1 - after), 4)
    record = read(values, period=period)
    np.testing.assert_array_equal(record.values, values)
    assert record.repairs == ()


def test_spikes_at_the_edges_of_the_record_and_of_a_long_gap(read, hertz):
    written = [48, *hertz[:50], 52, *[0] * 100, 47, 47.1, *hertz[50:], 51]
    record = read(written)
    np.testing.assert_array_equal(record.values, hertz)
    assert record.stretches() == [(0, 49), (153, 222)]


def test_spikes_can_be_kept(read):
    values = [50, 50, 49.5, 50, 50]
    assert list(read(values).values) == [50] * 4
    assert list(read(values, spikes="keep").values) == values


def test_a_step_is_kept_and_pointed_out(read):
    record = read([50.0] * 10 + [49.5] * 10, period=0.1)
    assert (len(record.values), record.repairs) == (20, ())
    assert "-0.5 Hz within one sample at 0.9 s" in record.warnings[0]


@pytest.mark.parametrize(("missing", "restarts"), [(59, ()), (60, (60,))])
def test_a_gap_of_over_a_minute_restarts(read, hertz, missing, restarts):
    assert read([*hertz[:60], *["nan"] * missing, *hertz[60:]]).restarts == restarts


def test_missing_values_keep_their_place_without_a_time_column(write):
    path = write(["f", "50.01", "NaN", "#N/A", "50.02"])
    assert list(read_frequency(path, ReadOptions(period_s=0.5)).time_s) == [0, 1.5]


def test_a_typed_curve_has_neither_spikes_nor_gaps(write):
    record = read_frequency(write(["t,f", "0,50", "10,50", "12,49", "14,50", "300,50"]))
    assert (list(record.values), record.repairs) == ([50, 50, 49, 50, 50], ())
    assert record.stretches() == [(0, 300)]
    assert "corner points" in record.warnings[0]
