"""Set-points, gate openings, heads and plain signals."""

import numpy as np
import pandas as pd
import pytest

from cosim.inputs.formats import delimited
from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_gate, read_heads, read_setpoint, read_signal
from fmus.errors import InputError

HEADS = np.round(315 + 20 * np.sin(np.arange(100) / 4), 2)


def table(header, *columns, separator=","):
    rows = enumerate(zip(*columns, strict=True))
    return [header, *(separator.join(map(str, (k, *row))) for k, row in rows)]


def test_a_sparse_schedule_is_left_alone(write):
    record = read_setpoint(write(["time_s,P [MW]", "60,0", "61,-80", "62,0", "7200,25.5"]))
    assert (list(record.time_s), record.offset_s) == ([0, 1, 2, 7140], 60)
    assert list(record.values) == [0, -80e6, 0, 25.5e6]
    assert (record.restarts, record.repairs, record.warnings) == ((), (), ())


def test_two_values_at_one_time_are_a_step_of_the_schedule(write):
    record = read_setpoint(write(["t,setpoint_kw", "0,0", "10,0", "10,5", "20,5", "20,2", "30,2"]))
    assert list(np.interp([9, 11, 19, 21], record.time_s, record.values)) == [0, 5e3, 5e3, 2e3]


def test_a_window_between_the_points_of_a_schedule(write):
    path = write(["t,power_mw", "0,0", "100,10", "200,10"])
    record = read_setpoint(path, ReadOptions(start="50", end="150"))
    assert (list(record.time_s), list(record.values)) == ([0, 50, 100], [5e6, 10e6, 10e6])


def test_a_schedule_needs_a_unit(write):
    path = write(["t,power", "0,0", "100,10"])
    with pytest.raises(InputError, match=r"--unit \(key: unit\) as one of: W, kW, MW"):
        read_setpoint(path)
    assert read_setpoint(path, ReadOptions(unit="mw")).values[1] == 10e6


def test_gate_in_per_unit_or_per_cent(write, repairs):
    openings = [-0.5, 10, 20, 0, 40, 41, 42, 0, 44, 45, 100.2]
    record = read_gate(write(table("t,flow_m3s,Opening (%)", range(11), openings)))
    np.testing.assert_allclose(record.values, [0, 0.1, 0.2, 0, 0.4, 0.41, 0.42, 0.44, 0.45, 1])
    assert repairs(record) == {"spike": 1, "clipped": 2, "short gap": 1}
    assert list(read_gate(write(table("t,gate", [0.5, 0.6]))).values) == [0.5, 0.6]
    with pytest.raises(InputError, match="--unit"):
        read_gate(write(table("t,gate", [50, 60])))


def test_measured_start_of_a_plant(recordings):
    path = recordings / "plant" / "high_head_start_1s.csv"
    measured = pd.read_csv(path)
    np.testing.assert_allclose(read_gate(path).values, measured.servo_percent.clip(0) / 100)
    pressures = measured[["inlet_pressure_bar", "outlet_pressure_bar"]]
    np.testing.assert_allclose(read_heads(path).values, pressures * 1e5 / 9810)
    flow = read_signal(path, ReadOptions(column="flow_m3s"))
    np.testing.assert_allclose(flow.values, measured.flow_m3s)
    assert flow.unit == "m3/s"


@pytest.mark.parametrize(
    ("name", "per_metre"),
    [
        ("head[1]", 1),
        ("H (m)", 1),
        ("p_bar", 0.0981),
        ("Druck [kPa]", 9.81),
        ("PRESSURE_MPA", 0.00981),
        ("p/Pa", 9810),
        ("PT101 psig", 1.42282),
        ("head_ft", 3.28084),
    ],
)
def test_head_units(write, name, per_metre):
    record = read_heads(write(table(f"time,{name},power_mw", HEADS * per_metre, HEADS)))
    np.testing.assert_allclose(record.values, HEADS[:, np.newaxis], rtol=1e-5)


@pytest.mark.parametrize("name", ["pressure", "head [furlong]"])
def test_a_pressure_without_a_known_unit_is_refused(write, name):
    with pytest.raises(InputError, match="--unit"):
        read_heads(write(table(f"time,{name}", HEADS)))


@pytest.mark.parametrize(
    "below", [["s,bar"], [",bar"], ["[s],[bar]", "Smp,Smp"], ["s,bar", "about 0,30"]]
)
def test_units_in_a_row_of_their_own(write, below):
    header, *lines = table("time,inlet", HEADS * 0.0981)
    np.testing.assert_allclose(read_heads(write([header, *below, *lines])).values[:, 0], HEADS)


def test_some_of_several_sensors(write):
    path = write(table("t,a_m,b_m,c_m", HEADS, HEADS + 1, HEADS + 2))
    assert read_heads(path).columns == ("a_m", "b_m", "c_m")
    record = read_heads(path, ReadOptions(column="c_m, a_m"))
    np.testing.assert_allclose(record.values, np.column_stack([HEADS + 2, HEADS]))


def test_one_failing_sensor_costs_the_other_nothing(write, repairs):
    failing = HEADS.copy()
    failing[[10, 30, 50, 70]] = 0, -9999, np.nan, 1e9
    record = read_heads(write(table("t,h1,h2", HEADS, failing)))
    np.testing.assert_array_equal(record.values[:, 0], HEADS)
    expected = HEADS.copy()
    expected[10:71:20] = (HEADS[9:70:20] + HEADS[11:72:20]) / 2
    np.testing.assert_allclose(record.values[:, 1], expected)
    assert repairs(record) == {"out of range": 2, "dropout": 1, "bridged value": 4}


def test_a_head_spike_counts_unless_the_user_says_otherwise(write):
    heads = HEADS.copy()
    heads[40] += 150
    path = write(table("t,head_m", heads))
    kept = read_heads(path)
    np.testing.assert_array_equal(kept.values[:, 0], heads)
    assert "--spikes" in kept.warnings[0]
    dropped = read_heads(path, ReadOptions(spikes="drop"))
    np.testing.assert_array_equal(dropped.values[:, 0], np.delete(HEADS, 40))


def test_a_point_in_kilopascals_may_group_thousands_but_not_in_metres(write):
    with pytest.raises(InputError, match="--decimal-mark"):
        read_heads(write(table("t;p_kpa", ["3.090", "3.120"], separator=";")))
    path = write(table("t;head_m", ["309.000", "312.125"], separator=";"))
    assert list(read_heads(path).values[:, 0]) == [309, 312.125]


@pytest.mark.parametrize("row", ["2024-02-13 10:00:0{0},300{0}", "300{0},13 Feb 2024 10:00:0{0}"])
def test_whole_numbers_beside_a_stamp_with_spaces(write, row):
    assert list(read_signal(write(map(row.format, range(3)))).values) == [3000, 3001, 3002]


@pytest.mark.parametrize("separator", ["\t", ";"])
def test_a_comma_that_could_group_thousands_needs_the_option(write, separator):
    path = write(table(f"t{separator}p_kpa", ["3,090", "3,120"], separator=separator))
    with pytest.raises(InputError, match=r"3,090 could be.*--decimal-mark"):
        read_signal(path)
    assert list(read_signal(path, ReadOptions(decimal_mark="point")).values) == [3090, 3120]
    assert list(read_signal(path, ReadOptions(decimal_mark="comma")).values) == [3.09, 3.12]


@pytest.mark.parametrize(
    "cells",
    [
        ["-1,234.5", "998"],
        ["−1.234,5", "998,0"],
        ["(1 234,5)", "9,98E+02"],
        ["1'234.5-", "９９８"],
    ],
)
def test_spellings_of_numbers(write, cells):
    record = read_signal(write(table("t;x", cells, separator=";")))
    assert (list(record.values), record.unit) == ([-1234.5, 998], "")


def test_a_decimal_comma_that_shows_only_late_in_the_file(write, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 200)
    record = read_signal(write(table("t;x", [*["0"] * 100, "0,5", "12,345"], separator=";")))
    assert list(record.values[-3:]) == [0, 0.5, 12.345]


@pytest.mark.parametrize(
    "names", [("head_us", "head_min"), ("top", "foot"), ("H1", "pressure_head")]
)
def test_every_sensor_is_read_but_no_row_number_or_second_time(write, names):
    stamps = pd.date_range("2024-02-13", periods=100, freq="s")
    columns = {"stamp": stamps, "time_ms": range(100), names[0]: HEADS, names[1]: HEADS}
    assert read_heads(write(pd.DataFrame(columns).to_csv())).columns == names


def test_the_unit_in_a_header_is_never_lost(write):
    bars = HEADS * 0.0981
    below_numbers = ["1,10", "2024,2", "Data", *table("time,p_bar", bars)]
    stamps = pd.date_range("2024-02-13", periods=100, freq="s")
    spaced = ["time p_bar", *(f"{stamp} {bar}" for stamp, bar in zip(stamps, bars, strict=True))]
    for lines in (below_numbers, spaced):
        np.testing.assert_allclose(read_heads(write(lines)).values[:, 0], HEADS)
    with pytest.raises(InputError, match="does not fit the 3 cells"):
        read_heads(write(table("time,p_bar", HEADS, bars)))


def test_a_head_that_keeps_returning_to_zero_is_no_dropout(write):
    heads = [0, 100, 50, 100] * 25
    assert list(read_heads(write(table("t,head_m", heads))).values[:, 0]) == heads
