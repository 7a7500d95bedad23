"""Stamps as historians, recorders and spreadsheets leave them."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency, read_heads, read_setpoint
from fmus.errors import InputError

START = datetime(2026, 3, 14, 23, 59)


@pytest.mark.parametrize(
    ("header", "spelling", "is_dated"),
    [
        ("Year;Month;Day;Hour;Minute;Second", "%Y;%m;%d;%H;%M;%S.%f", True),
        ("Tag;Monat;Jahr;Stunde;Minute;Sekunde", "%d;%m;%y;%H;%M;%S.%f", True),
        ("YYYY;MM;DD;hh;mm;ss;us", "%Y;%m;%d;%H;%M;%S;%f", True),
        ("year;doy;hour;min;sec", "%Y;%j;%H;%M;%S.%f", True),
        (None, "%Y;%m;%d;%H;%M;%S.%f", True),
        (None, "%d;%m;%Y;%H;%M;%S.%f", True),
        ("fecha", "sábado, %d de marzo de %Y %T.%f", True),
        ("date;hour;minute;second", "%F;%H;%M;%S.%f", True),
        ("year;month;day;clock", "%Y;%m;%d;%T.%f", True),
        ("time;us", "%F %T;%f", True),
        ("h;min;s", "%H;%M;%S.%f", False),
        ("Zeit", "Sa. %d.%m.%y %T.%f", True),
        ("Zeit", "Samstag, %d. März %Y %T.%f", True),
        ("date", "sam. %d/%m/%Y %T.%f", True),
        ("date", "%A, %B %d, %Y %I:%M:%S.%f %p", True),
        ("date", "%a %b %d %T.%f %Y", True),
        ("日時", "%Y/%m/%d(土) %T.%f", True),
        ("Time", "%M:%S.%f", False),
    ],
)
def test_spellings_of_a_time(write, hertz, header, spelling, is_dated):
    stamps = (START + timedelta(seconds=k) / 4 * 3 for k in range(120))
    if header == "time;us":
        stamps = (START + timedelta(seconds=k) / 4 for k in range(120))
    rows = [f"{stamp.strftime(spelling)};{f}" for stamp, f in zip(stamps, hertz, strict=True)]
    options = ReadOptions(column=None if header else "7")
    record = read_frequency(write([f"{header};f"] * bool(header) + rows), options)
    period = 0.25 if header == "time;us" else 0.75
    np.testing.assert_allclose(record.time_s, np.arange(120) * period, atol=1e-6)
    np.testing.assert_array_equal(record.values, hertz)
    assert (record.start, record.warnings) == (START if is_dated else None, ())


@pytest.mark.parametrize(
    "spell",
    [
        lambda d, h, m, s: f"{d} days {h:02}:{m:02}:{s:02}",
        lambda d, h, m, s: str(timedelta(d, 3600 * h + 60 * m + s)),
        lambda d, h, m, s: f"{d}.{h:02}:{m:02}:{s:02}.000",
        lambda d, h, m, s: f"P{d}DT{h}H{m}M{s}S",
        lambda d, h, m, s: f"{24 * d + h}h{m:02}m{s:02}s",
        lambda d, h, m, s: f"T#{d}d{h}h{m}m{s}s0ms",
    ],
)
@pytest.mark.parametrize("first", [86340, 86390])
def test_durations(write, hertz, spell, first):
    parts = ((t // 86400, t // 3600 % 24, t // 60 % 60, t % 60) for t in range(first, first + 120))
    record = read_frequency(
        write([";f", *(f"{spell(*p)};{f}" for p, f in zip(parts, hertz, strict=True))])
    )
    assert (list(record.time_s), record.offset_s) == (list(range(120)), first)


def test_minutes_and_seconds_on_request(write, hertz):
    path = write(["time,f", *(f"{k // 60:02}:{k % 60:02},{f}" for k, f in enumerate(hertz))])
    assert "--time-unit" in read_frequency(path).warnings[0]
    assert read_frequency(path, ReadOptions(time_unit="s")).duration_s == 119


@pytest.mark.parametrize(
    ("name", "encoding", "period", "warns"),
    [
        ("时间", "gbk", 0.5, False),
        ("時間(ms)", "cp932", 5e-4, False),
        ("Время [мс]", "cp1251", 5e-4, False),
        ("시간", "cp949", 0.5, False),
        ("დრო", "utf-8", 0.5, True),
        ("समय (ms)", "utf-8", 5e-4, False),
    ],
)
def test_a_time_named_in_any_script(write, hertz, name, encoding, period, warns):
    lines = [f"{name},f", *(f"{k / 2},{f}" for k, f in enumerate(hertz))]
    record = read_frequency(write(lines, encoding=encoding))
    assert (record.period_s, name in record.understood["time"]) == (period, True)
    assert any("taken as time in seconds" in warning for warning in record.warnings) == warns


@pytest.mark.parametrize("cut", [np.floor, np.rint])
@pytest.mark.parametrize(
    ("rate", "grid", "false"),
    [(25, 0.1, 0.05), (30, 0.1, 0.04), (60, 0.01, 0.02), (30, 0.01, 0.025), (2.5, 1, 0.5)],
)
def test_rounded_stamps_take_the_true_period_only(write, rate, grid, false, cut):
    times = cut(np.arange(500) / rate / grid + 1e-9) * grid
    path = write(["time_s,f", *(f"{t:.2f},{50 + k * 1e-4:.4f}" for k, t in enumerate(times))])
    record = read_frequency(path, ReadOptions(period_s=1 / rate))
    np.testing.assert_allclose(record.time_s, np.arange(500) / rate, atol=2e-6)
    with pytest.raises(InputError, match="--period"):
        read_frequency(path, ReadOptions(period_s=false))


@pytest.mark.parametrize("spelling", ["%F %R", "%d.%m.%Y %R", "%m/%d/%Y %R"])
@pytest.mark.parametrize(
    ("first", "days", "is_sorted"), [(11, 4, False), (1, 31, False), (1, 31, True)]
)
def test_day_and_month_that_a_spreadsheet_swapped(write, spelling, first, days, is_sorted):
    stamps = [datetime(2026, 5, first) + timedelta(hours=k) for k in range(24 * days)]
    rows = [
        (t.replace(month=t.day, day=t.month) if t.day <= 12 else t, k) for k, t in enumerate(stamps)
    ]
    lines = (
        f"{t.strftime(spelling)},{50 + k / 1e4}" for t, k in (sorted(rows) if is_sorted else rows)
    )
    record = read_frequency(write(["time,f", *lines]))
    np.testing.assert_allclose(record.values, 50 + record.time_s / 3600e4)
    assert (record.start, "swapped" in record.warnings[0]) == (stamps[0], True)


def test_a_swap_without_a_later_day_is_only_named(write):
    path = write(["time,f", *(f"2026-0{1 + k // 24}-05 {k % 24}:00,50" for k in range(72))])
    record = read_frequency(path)
    assert (record.duration_s > 59 * 86400, "may be swapped" in record.warnings[0]) == (True, True)
    stated = read_frequency(path, ReadOptions(date_order="month-first"))
    assert not any("swapped" in warning for warning in stated.warnings)


def test_a_peak_on_a_repeated_stamp_counts(write, repairs):
    rows = [f"{k / 10},{300 + k % 2}" for k in range(40)]
    record = read_heads(write(["time_s,head_m", *rows[:21], "2.0,380", rows[21], *rows[21:]]))
    assert (np.ptp(record.values), record.time_s[21]) == (80, 2.05)
    assert repairs(record) == {"spread stamp": 1, "repeated stamp": 1}


@pytest.mark.parametrize("first", [0, 50])
def test_a_burst_of_faster_rows_is_spread(write, first):
    times = np.r_[0:first, first : first + 20 : 0.1, first + 20 : 120].round(1)
    values = np.round(50 + 0.1 * np.sin(times / 2), 4)
    rows = (f"{int(t)},{f}" for t, f in zip(times, values, strict=True))
    record = read_frequency(write(["time_s,f", *rows]))
    np.testing.assert_allclose(record.time_s, times)
    np.testing.assert_array_equal(record.values, values)


def test_heads_that_are_faster_than_their_stamps_throughout(write):
    heads = np.round(300 + 20 * np.sin(np.arange(100) / 2), 1)
    record = read_heads(write(["time_s,head_m", *(f"{k // 10},{h}" for k, h in enumerate(heads))]))
    np.testing.assert_allclose(record.time_s, np.arange(100) / 10)
    np.testing.assert_array_equal(record.values[:, 0], heads)


def test_an_empty_row_does_not_hide_its_twin(write):
    record = read_heads(
        write(["t,a_m,b_m", *(f"{k // 2},{'1,' if k % 2 else ',2'}" for k in range(40))])
    )
    assert record.values.tolist() == [[1, 2]] * 20


@pytest.fixture(scope="module")
def blackout(tmp_path_factory, hertz):
    """A fall to 45 Hz at 2 s, with a spike before it."""
    values = np.r_[hertz[:20], 52, hertz[21:40], 49.9, 48.7, 47.6, 47.5 - 0.08 * np.arange(30)]
    path = tmp_path_factory.mktemp("blackout") / "record.csv"
    path.write_text("time_s,f\n" + "".join(f"{2 * k},{f:.3f}\n" for k, f in enumerate(values)))
    return path


@settings(max_examples=12)
@given(st.integers(0, 43), st.integers(2, 25))
def test_a_window_holds_what_the_whole_record_holds_there(blackout, start, length):
    whole = read_frequency(blackout)
    part = read_frequency(blackout, ReadOptions(start=2 * start, end=2 * (start + length)))
    inside = (whole.time_s >= 2 * start) & (whole.time_s <= 2 * (start + length))
    np.testing.assert_array_equal(part.values, whole.values[inside])
    spikes = [repair.count for repair in part.repairs if repair.kind == "spike"]
    assert spikes == [1] * (start <= 20 <= start + length)
    assert any("below 47.5 Hz" in text for text in part.warnings) == (part.values.min() < 47.5)


def test_a_fall_at_the_end_of_the_file_is_no_spike(write, hertz):
    rows = (f"{k},{f}" for k, f in enumerate([*hertz, 48.7, 47.6]))
    assert read_frequency(write(["t,f", *rows])).values[-1] == 47.6


def test_a_record_logged_by_exception(write):
    rows = (f"{300 * (k // 20) + k % 20},{300 + 40 * (k // 20 % 2)}" for k in range(80))
    path = write(["time_s,head_m", *rows])
    split = read_heads(path)
    assert split.left_out_share == pytest.approx(3 * 281 / 919)
    assert "by exception: 91.7 % of the time is left out" in split.warnings[-1]
    for gaps, midway in (("hold", 300), ("bridge", 320)):
        record = read_heads(path, ReadOptions(gaps=gaps))
        assert record.stretches() == [(0, 919)]
        assert np.interp(159.5, record.time_s, record.values[:, 0]) == midway


def test_dropped_rows_are_bridged_even_where_gaps_are_held(write):
    path = write(["time_s,f", "0,50", "1,50", "2,0", "3,0", "4,50.03", "5,50.03", "9,50.1"])
    record = read_frequency(path, ReadOptions(gaps="hold"))
    assert list(np.interp([2, 7], record.time_s, record.values)) == pytest.approx([50.01, 50.03])


@pytest.mark.parametrize("dates", [("2026-03-01", "2026-03-02"), ("3/1/2026", "3/2/2026")])
@pytest.mark.parametrize("corner", ["", "Time"])
def test_a_regulation_signal_with_a_column_for_each_day(write, dates, corner):
    rows = (f"{hour % 24:02}:00:00,{hour / 48},{hour / 48 - 1}" for hour in range(25))
    path = write([",".join([corner, *dates]), *rows])
    both = read_setpoint(path, scale_w=48e6)
    assert (both.start, list(both.time_s)) == (datetime(2026, 3, 1), list(np.arange(48) * 3600))
    np.testing.assert_allclose(both.values / 1e6, np.r_[0:24, -48:-24])
    one = read_setpoint(path, ReadOptions(column=dates[1]), scale_w=48e6)
    np.testing.assert_allclose(one.values / 1e6, np.r_[-48:-23])


@pytest.mark.parametrize(
    ("name", "top", "scale_w", "cause"),
    [
        ("reg", 1, None, "scale_mw"),
        ("r_pu", 1, None, "set setpoint.scale_mw"),
        ("r_mw", 1, 5e6, "remove"),
        ("reg", 80, 5e6, "no signal from -1 to 1"),
    ],
)
def test_a_scale_goes_with_a_normalised_signal_only(write, name, top, scale_w, cause):
    with pytest.raises(InputError, match=cause):
        read_setpoint(write([f"t,{name}", "0,0", f"2,{top}"]), scale_w=scale_w)


@pytest.mark.parametrize("name", ["omega [rad/s]", "w_rad_s", "omega"])
def test_frequency_in_radians_per_second(write, hertz, name):
    rows = (f"{k},{2 * np.pi * (f + 10)}" for k, f in enumerate(hertz))
    record = read_frequency(write([f"t,{name}", *rows]))
    np.testing.assert_allclose(record.values, hertz + 10)
    assert record.nominal_hz == 60


def test_logging_by_exception_is_named_where_all_gaps_are_short(write):
    time_s = np.cumsum(np.where(np.arange(600) % 20, 0.1, 45))
    path = write(["time,head_m", *(f"{t:.1f},{300 + np.sin(k):.2f}" for k, t in enumerate(time_s))])
    (warning,) = read_heads(path).warnings
    assert "logged by exception: 96 % of the time" in warning
    assert read_heads(path, ReadOptions(gaps="hold")).warnings == ()
