"""Exports in which a tag, a part of the time, a unit or a sensor's fault is easy to overlook."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from cosim.inputs.record import ReadOptions, SeveralSignals
from cosim.inputs.signals import read_frequency, read_heads, read_setpoint
from fmus.errors import InputError

START = datetime(2026, 3, 14, 12, 59)
ROWS = np.arange(120)
HEADS = np.round(300 + 2 * np.sin(ROWS / 5), 2)


def stamped(form, values, start=START, step_s=1):
    return [f"{start + timedelta(seconds=k * step_s):{form}},{v}" for k, v in enumerate(values)]


def timed(header, *columns):
    return [header, *(",".join(map(str, row)) for row in zip(ROWS / 10, *columns, strict=True))]


@pytest.mark.parametrize("tag", ["K{}.PV", "{}"])
def test_thousands_of_tags_under_an_unknown_name(write, tag):
    levels = np.random.default_rng(0).integers(50, 400, 3000)
    rows = [
        f"{turn * 3 + k / 1000},{tag.format(1000 + k)},{level + turn / 10}"
        for turn in range(4)
        for k, level in enumerate(levels)
    ]
    file = write(["time_s,Quelle,head_m", *rows])
    with pytest.raises(SeveralSignals, match="Quelle sorts the rows into 3000 signals"):
        read_heads(file)
    record = read_heads(file, ReadOptions(tag=tag.format(3999)))
    assert record.values[:, 0] == pytest.approx(levels[-1] + np.arange(4) / 10)


def test_a_counter_and_raw_counts_are_no_tags(write):
    heads = 300 + 20 * np.sin(np.arange(2000) / 1.7)
    rows = (f"{k / 10},{h:.3f},{k % 256},{round(h * 10)}" for k, h in enumerate(heads))
    assert len(read_heads(write(["time_s,head_m,seq,raw", *rows])).time_s) == 2000


@pytest.mark.parametrize("tags", [["#1 inlet"] * 120, ["#1 inlet"] + [""] * 119])
def test_a_tag_like_a_comment_or_only_in_its_first_row(write, tags):
    rows = [f"{tag},{k / 10},{h}" for k, (tag, h) in enumerate(zip(tags, HEADS, strict=True))]
    file = write(["tag,time_s,head_m", *rows, *(f"outlet,{k},20" for k in range(9))])
    assert read_heads(file, ReadOptions(tag="#1 inlet")).values[:, 0] == pytest.approx(HEADS)


def test_words_amid_the_data(write):
    header, *rows = timed("time,p [bar]", HEADS / 10)
    assert read_heads(write([header, *rows[:60], header, *rows[60:]])).warnings == ()
    assert "Tag: PT2" in read_heads(write([header, *rows[:60], "Tag: PT2", *rows[60:]])).warnings[0]
    with pytest.raises(InputError, match="header changes"):
        read_heads(write([header, *rows[:60], "time,p [psi]", *rows[60:]]))


def test_a_sensor_that_starts_with_words(write):
    record = read_heads(write(timed("time,a [m],b [m]", ["Bad Input"] * 55 + [*HEADS[55:]], HEADS)))
    assert record.values[55:, 0] == pytest.approx(HEADS[55:])


@pytest.mark.parametrize(
    ("name", "good", "bad", "samples", "said"),
    [
        ("STAT", "0x0000", "0x8000", 110, "0x8000 are dropped"),
        ("IP_TREND_QSTATUS", "Good", "Suspect", 110, ""),
        ("Quality", "Good", "Good_LocalOverride", 120, "Good_LocalOverride are used"),
        ("Quality", "24", "24", 120, "24 are used"),
    ],
)
def test_vendors_codes(write, hertz, name, good, bad, samples, said):
    codes = np.where(ROWS // 10 == 5, bad, good)
    record = read_frequency(write(timed(f"time,f,{name}", hertz, codes)))
    assert len(record.time_s) == samples
    assert said in " ".join(record.warnings)


@pytest.mark.parametrize("date", ["%y,%m,%d", "%d,%m,%y", "%m,%d,%y"])
def test_six_columns_with_a_short_year_through_midnight(write, hertz, date):
    start = datetime(2026, 3, 4, 23, 59)
    record = read_frequency(write(stamped(f"{date},%H,%M,%S", hertz, start)))
    assert (record.start, record.duration_s, len(record.warnings)) == (start, 119, 1)
    assert "Column 7 is taken as a frequency" in record.warnings[0]


def test_a_short_year_within_one_day_or_in_front(write, hertz):
    file = write(stamped("%d,%m,%y,%H,%M,%S", hertz))
    assert "2014-03-26 or 2026-03-14" in read_frequency(file).warnings[0]
    assert read_frequency(file, ReadOptions(date_order="day-first")).start == START
    file = write(stamped("%y/%m/%d %T", hertz, datetime(2026, 3, 14, 23, 59)))
    with pytest.raises(InputError, match="year-first"):
        read_frequency(file)
    assert read_frequency(file, ReadOptions(date_order="year-first")).duration_s == 119


@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y,%I:%M:%S,%p",
        "%Y,%m,%d,%I,%M,%S,%p",
        "%H,%M,%S,%d,%m,%Y",
        "%Y,%j,%H,%M,%S",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%d-%b-%y %I.%M.%S.000 %p",
        "%Y. %m. %d. 오후 %I:%M:%S",
        "DT#%Y-%m-%d-%H:%M:%S",
    ],
)
def test_more_spellings_of_the_time(write, hertz, form):
    record = read_frequency(write(stamped(form, hertz)))
    assert (record.start, record.duration_s) == (START, 119)


@pytest.mark.parametrize(("year", "per_s"), [(1, 10**7), (1601, 10**7), (1904, 1)])
def test_counts_from_other_epochs(write, hertz, year, per_s):
    first = int((START - datetime(year, 1, 1)).total_seconds())
    rows = (f"{(first + k) * per_s},{f}" for k, f in enumerate(hertz))
    record = read_frequency(write(["timestamp,f", *rows]))
    assert abs(record.start.replace(tzinfo=None) - START) < timedelta(milliseconds=1)
    assert record.duration_s == pytest.approx(119)


def test_times_that_cannot_be_taken_as_written(write, hertz):
    with pytest.raises(InputError, match="lack AM and PM"):
        read_frequency(write(stamped("%F %I:%M:%S", hertz)))
    with pytest.raises(InputError, match="days or frames"):
        read_frequency(write(stamped("00:%T", hertz, step_s=2)))
    file = write(["time,f", *(f"{k / 86400:.9f},{f}" for k, f in enumerate(hertz))])
    assert "--time-unit" in read_frequency(file).warnings[0]
    assert read_frequency(file, ReadOptions(time_unit="d")).duration_s == pytest.approx(119)


@pytest.mark.parametrize(("period_s", "digits"), [(1 / 30, 2), (1.5, 0)])
def test_rounded_seconds_without_a_unit(write, hertz, period_s, digits):
    file = write(["time,f", *(f"{round(k * period_s, digits)},{f}" for k, f in enumerate(hertz))])
    record = read_frequency(file, ReadOptions(period_s=period_s))
    assert record.duration_s == pytest.approx(119 * period_s, rel=0.01)


def test_units_and_periods_beside_a_table(write, tmp_path):
    data = [{"t": 5 * k, "head": h} for k, h in enumerate(HEADS.tolist())]
    files = [
        write(json.dumps({"units": {"t": "ms", "head": "ft"}, "data": data}), "a.json"),
        write(json.dumps({"interval_ms": 5, "unit": "ft", "head": HEADS.tolist()}), "b.json"),
        tmp_path / "c.mat",
        tmp_path / "d.tdms",
    ]
    savemat(files[2], {"fs": 200, "dt": 0.005, "inlet": {"head": HEADS, "unit": "ft"}})
    with TdmsWriter(files[3]) as writer:
        properties = {"wf_increment": 5.0, "wf_xunit_string": "ms", "unit_string": "ft"}
        writer.write_segment([ChannelObject("group", "head", HEADS, properties)])
    for record in map(read_heads, files):
        assert record.period_s == 0.005
        assert record.values[:, 0] == pytest.approx(0.3048 * HEADS)


def test_what_would_be_misread_is_refused(write):
    with pytest.raises(InputError, match="is in x10 kPa"):
        read_heads(write(timed("time,p [x10 kPa]", HEADS)))
    lists = {"t": ROWS.tolist(), "head_m": HEADS.tolist(), "quality": [192] * 119}
    with pytest.raises(InputError, match="same length"):
        read_heads(write(json.dumps(lists), "a.json"))


def test_a_sensor_at_its_limit_or_with_an_error_code(write):
    cut = write(timed("time,head_m", np.minimum(HEADS, 301.5)))
    assert "stops at exactly 301.5 m" in read_heads(cut).warnings[0]
    coded = write(timed("time,head_m", np.where(ROWS // 20 == 2, 999.9, HEADS)))
    assert "samples: 20" in read_heads(coded).warnings[0]
    assert read_heads(coded, ReadOptions(spikes="drop")).values.max() <= 302


def test_a_sensor_that_ends_early_and_a_frequency_too_high(write):
    rows = (f"{k},{h if k < 30 else ''},{h}" for k, h in enumerate(HEADS))
    assert read_heads(write(["t,a [m],b [m]", *rows])).lacking_s == (((29, len(HEADS) - 1),), ())
    assert "above 51.5 Hz" in read_frequency(write(timed("t,f", 50 + ROWS / 60))).warnings[0]


def test_faults_of_a_logged_set_point(write):
    power = np.select([ROWS == 9, ROWS == 50], [0, -9999], 180)
    rows = (f"{k + 900 * (k > 99)},{p}" for k, p in enumerate(power))
    record = read_setpoint(write(["time,P [MW]", *rows]))
    assert record.values.min() == 0
    assert "no rows for 901 s" in record.warnings[0] and "zero and back" in record.warnings[1]


def test_days_whose_last_row_is_the_next_midnight(write):
    record = read_setpoint(
        write(["t,2026-03-01,2026-03-02", ",MW,MW", "12:00:00,1,3", "0:00:00,2,4"])
    )
    assert list(record.values) == [1e6, 2e6, 3e6, 4e6]


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("gate,unit,mode,alarm,trip", [80, 1, 2, 0, 0]),  # as if 2 January 1980
        ("gate,unit,mode,alarm,starts", [80, 1, 2, 0, ROWS // 20]),
        ("power,speed,alarm,trip", [2000, 300, 0, 0]),  # as if day 300 of 2000
        ("shift", [np.where(ROWS < 50, "AM", "PM")]),
        ("status", [ROWS // 10 == 3]),
    ],
)
def test_other_columns_do_not_alter_a_sound_record(write, names, columns):
    columns = [np.broadcast_to(column, len(ROWS)) for column in columns]
    record = read_heads(write(timed(f"time_s,{names},head_m", *columns, HEADS)))
    assert record.time_s == pytest.approx(ROWS / 10)
    assert record.values[:, 0] == pytest.approx(HEADS)


def test_shifts_are_not_the_halves_of_the_day(write, hertz):
    rows = [f"{'AM' if k < 60 else 'PM'},{f}" for k, f in enumerate(hertz)]
    assert read_frequency(write(["time,shift,f", *stamped("%F %T", rows)])).duration_s == 119


def test_raw_counts_on_a_ramp_are_no_tags(write):
    rows = (f"{k / 10},{1000 + k // 3},{100 + k // 3 / 10}" for k in range(600))
    assert len(read_heads(write(["time_s,raw,head_m", *rows])).time_s) == 600


@pytest.mark.parametrize(
    "beside", [{"interval": 100}, {"ts": 1770000000}, {"fs": 1, "fs_unit": "kHz"}]
)
def test_a_doubtful_period_beside_a_table_is_not_used(write, beside):
    with pytest.raises(InputError, match="--period"):
        read_heads(write(json.dumps(beside | {"head_m": HEADS.tolist()}), "a.json"))


def test_a_period_beside_a_table_does_not_replace_its_time(write, hertz):
    data = [[1770000000 + k, f] for k, f in enumerate(hertz)]
    file = write(json.dumps({"period_s": 2, "data": data}), "a.json")
    assert read_frequency(file).duration_s == 119
