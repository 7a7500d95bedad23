"""Time stamps, against the standard library's calendar and zones."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs.formats.stamps import parse_stamps
from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency
from fmus.errors import InputError

START = datetime(2024, 2, 13, 23, 59)
SPELLINGS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M:%S,%f",
    "%d.%m.%Y %H:%M:%S",
    "%d.%m.%Y %H.%M.%S",
    "%d/%m/%y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%d %B %Y, %H:%M:%S",
    "%a, %b %d, %Y %I:%M:%S %p",
    "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%S",
]


@pytest.fixture
def read(write, hertz):
    """Read the calm record with these stamps."""

    def read_with(stamps, header="time,f", **options):
        lines = [f'"{stamp}",{f}' for stamp, f in zip(stamps, hertz, strict=False)]
        return read_frequency(write([header, *lines]), ReadOptions(**options))

    return read_with


def every(seconds, start=START, count=120):
    return [start + timedelta(seconds=seconds * k) for k in range(count)]


@given(
    st.lists(
        st.tuples(
            st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)),
            st.sampled_from(SPELLINGS),
            st.none() | st.integers(-48, 56),
        ),
        min_size=1,
        max_size=8,
    )
)
def test_any_mix_of_spellings_parses_as_strptime_does(cases):
    cells, expected = [], []
    for moment, spelling, quarters in cases:
        if quarters is not None and "%H.%M" not in spelling:
            moment, spelling = (
                moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarters))),
                spelling + "%z",
            )
        cells.append(moment.strftime(spelling))
        parsed = datetime.strptime(cells[-1], spelling)
        since = parsed.replace(tzinfo=parsed.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
        expected.append(since // timedelta(microseconds=1))
    assert list(parse_stamps(pl.Series(cells)).ticks) == expected


@pytest.mark.parametrize("spelling", [*SPELLINGS, "%m/%d/%Y %I:%M:%S %p"])
@pytest.mark.parametrize("direction", [1, -1])
def test_files_in_each_spelling_and_direction(read, hertz, spelling, direction):
    record = read([stamp.strftime(spelling) for stamp in every(1)[::direction]])
    assert (record.start, record.repairs) == (START, ())
    np.testing.assert_array_equal(record.time_s, np.arange(120))
    np.testing.assert_array_equal(record.values, hertz[::direction])


def test_time_of_day_runs_on_through_midnight(read):
    record = read([stamp.time() for stamp in every(0.75)])
    np.testing.assert_array_equal(record.time_s, np.arange(120) * 0.75)
    assert (record.start, record.offset_s) == (None, 86340)


def test_daily_files_with_time_of_day_take_the_date_from_their_names(write):
    for day in ("01", "03"):
        path = write(["time,f", "00:00:00,50.01", "00:00:01,50.02"], f"days/f_2026-06-{day}.csv")
    assert list(read_frequency(path.parent).time_s) == [0, 1, 172800, 172801]


@pytest.mark.parametrize(
    ("header", "first", "step", "period", "start"),
    [
        ("t [ms],f", 0, 100, 0.1, None),
        ("time_min,f", 0, 0.5, 30, None),
        ("time,f", 43200, 0.01, 0.01, None),
        ("time,f", 45335.5, 1 / 86400, 1, datetime(2024, 2, 13, 12)),
        ("time,f", 1.7e15, 2e4, 0.02, datetime.fromtimestamp(1.7e9, UTC)),
    ],
)
def test_numeric_time(read, header, first, step, period, start):
    record = read([f"{first + step * k:.10f}" for k in range(120)], header)
    np.testing.assert_allclose(record.time_s, np.arange(120) * period, atol=1e-9)
    assert record.start == start


def test_row_numbers_are_no_time(read):
    with pytest.raises(InputError, match="--period"):
        read(range(120), ",f")
    assert read(range(120), ",f", period_s=0.1).duration_s == pytest.approx(11.9)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %T", "%m/%d/%Y %T"])
def test_midnight_settles_day_and_month(read, spelling):
    start = datetime(2024, 2, 3, 23, 59)
    record = read([stamp.strftime(spelling) for stamp in every(1, start)])
    assert (record.start, record.duration_s) == (start, 119)


def test_open_day_and_month_is_refused_where_it_matters(read):
    stamps = [f"0{1 + k // 60}/02/2024 10:00:{k % 60:02}" for k in range(120)]
    with pytest.raises(InputError, match=r"01 February or 02 January.*--date-order"):
        read(stamps)
    assert read(stamps, date_order="day-first").duration_s == 86400 + 59
    assert read(stamps, date_order="month-first").duration_s == 31 * 86400 + 59
    assert "--date-order" in read(stamps[:60]).warnings[0]


@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/London", datetime(2025, 3, 30, 1)),
        ("Europe/Helsinki", datetime(2025, 10, 26, 1)),
        ("America/Chicago", datetime(2025, 11, 2, 7)),
        ("Australia/Sydney", datetime(2025, 10, 4, 16)),
    ],
)
def test_clock_changes(read, repairs, zone, change, is_stated):
    instants = every(120, change.replace(tzinfo=UTC) - timedelta(hours=2))
    stamps = [f"{instant.astimezone(ZoneInfo(zone)):%F %T}" for instant in instants]
    record = read(stamps, timezone=zone if is_stated else None)
    np.testing.assert_array_equal(record.time_s, np.arange(120) * 120)
    assert repairs(record) == {"clock change": 1}
    assert (record.start == instants[0]) == is_stated


def test_a_missing_hour_on_an_ordinary_day_is_a_gap(read):
    stamps = every(1, datetime(2025, 3, 23, 1, 59), 60) + every(1, datetime(2025, 3, 23, 3), 60)
    assert read(stamps).stretches() == [(0, 59), (3660, 3719)]


@pytest.mark.parametrize(
    ("stamps", "options", "cause"),
    [
        ([*range(60), *range(60)], {}, "runs backwards after 59 s"),
        ([*range(60), *np.arange(60) + 0.5], {}, "runs backwards"),
        ([f"{stamp:%F %H:%M}" for stamp in every(1)], {}, "lost their seconds.*--period"),
        ([f"{stamp:%F %H:%M}" for stamp in every(2)], {"period_s": 1}, "30 rows every 60 s"),
        ([k // 2 for k in range(120)], {}, "share one stamp"),
        (every(1), {"period_s": 0.1}, "1 s apart, not 0.1 s"),
        (every(1), {"timezone": "Helsinki"}, "Did you mean Europe/Helsinki"),
        (every(1, datetime(2025, 3, 30, 2)), {"timezone": "Europe/Paris"}, "does not exist"),
        ([*every(1, count=60), *every(1, START.replace(tzinfo=UTC))], {}, "some stamps have"),
        ([*every(1, count=70), *["soon 1"] * 50], {}, "no readable time, such as 'soon 1'"),
        (["01/02/2024 00:00", "01/02/2024 00:01", "2024-02-20 00:00"], {}, "several ways"),
        ([f"{stamp:%H%M%S}" for stamp in every(1)], {}, "written like 235959"),
        (every(1), {"start": "500"}, "lasts 119 s"),
        (every(1), {"end": "noon"}, r"--end \(key: end\) is 'noon'"),
        (range(120), {"start": "2024-02-14"}, "has no dates"),
    ],
)
def test_time_that_cannot_be_trusted(read, stamps, options, cause):
    with pytest.raises(InputError, match=cause):
        read(stamps, **options)


def test_a_stated_period_restores_lost_seconds_and_keeps_gaps(read):
    seconds = np.r_[30:60:2, 60:180:2, 600:690:2]
    stamps = [f"{START + timedelta(seconds=int(second)):%d/%m/%Y %H:%M}" for second in seconds]
    record = read(stamps, period_s=2)
    np.testing.assert_array_equal(record.time_s, seconds - 30)
    assert record.restarts == (75,)


def test_overlapping_files_with_the_same_values_merge(write, hertz, repairs):
    lines = [f"{stamp},{f}" for stamp, f in zip(every(1), hertz, strict=True)]
    write(lines[40:], "parts/a.csv")
    record = read_frequency(write(lines[:80], "parts/b.csv").parent)
    np.testing.assert_array_equal(record.values, hertz)
    assert repairs(record) == {"order": 1, "repeated stamp": 40}


@pytest.mark.parametrize(
    ("zone", "options"),
    [
        (None, {"start": 70, "end": "100 s"}),
        (None, {"start": "2024-02-14 00:00:10", "end": "14.02.2024 00:00:40"}),
        (None, {"start": "00:00:10", "end": "00:00:40"}),
        (
            None,
            {"start": "2024-02-14 00:00:10", "end": "2024-02-13T22:00:40Z", "timezone": "+02:00"},
        ),
        (UTC, {"start": "2024-02-14 01:00:10", "end": "100", "timezone": "Europe/Paris"}),
    ],
)
def test_time_window(read, hertz, zone, options):
    record = read(every(1, START.replace(tzinfo=zone)), **options)
    np.testing.assert_array_equal(record.time_s, np.arange(31))
    np.testing.assert_array_equal(record.values, hertz[70:101])


def test_a_compact_date_beside_the_time_of_day(write):
    lines = ["day;clock;f", "20240213;23:59:59;50.01", "20240215;00:00:00;50.02"]
    assert read_frequency(write(lines)).duration_s == 86401
