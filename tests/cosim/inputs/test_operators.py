"""Operators' layouts: real files where they are at hand, and synthetic copies of the others."""

import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency
from fmus.errors import InputError


@pytest.mark.parametrize(
    ("name", "options", "samples", "period", "low", "high"),
    [
        ("gb_2019-08-09_1s", {}, 540, 1, 48.787, 50.225),
        ("nordic_2026-06-01_trip_10hz", {}, 290, 0.1, 49.6478, 50.0757),
        ("au_2018-08-25_sa_nsw_1s", {"column": "SA"}, 2096, 1, 49.2102, 50.4613),
        ("au_2018-08-25_excel_mangled", {"column": "sa", "period_s": 1}, 2096, 1, 49.2102, 50.4613),
        ("elexon_bmrs_FREQ_2018-10", {}, 5513, 15, 49.788, 50.236),
    ],
)
def test_recordings_are_untouched(recordings, name, options, samples, period, low, high):
    record = read_frequency(recordings / "frequency" / f"{name}.csv", ReadOptions(**options))
    np.testing.assert_allclose(record.time_s, np.arange(samples) * period)
    assert (record.values.min(), record.values.max()) == pytest.approx((low, high), abs=5e-5)
    assert record.repairs == ()
    assert len(record.warnings) == (period > 1)


@pytest.mark.parametrize(
    ("name", "cause"), [("sa_nsw_1s", "SA, NSW.*--column"), ("excel_mangled", "seconds.*--period")]
)
def test_ambiguous_recordings(recordings, name, cause):
    with pytest.raises(InputError, match=cause):
        read_frequency(recordings / "frequency" / f"au_2018-08-25_{name}.csv")


@pytest.mark.parametrize(
    ("name", "zone", "start", "last_s", "samples"),
    [
        ("2014_dmy", None, datetime(2014, 10, 1, 1), 25 * 86400, 4),
        ("2014_dmy", "Europe/London", datetime(2014, 10, 1, tzinfo=UTC), 25 * 86400 + 3600, 5),
        ("2015_offset", None, datetime(2015, 3, 1, tzinfo=UTC), 28 * 86400 + 3600, 6),
        ("2020_gmt", None, datetime(2020, 1, 1), 4, 5),
        ("2026_dateonly_midnight", None, datetime(2026, 8, 1), 2, 3),
    ],
)
def test_one_operators_time_spellings(recordings, name, zone, start, last_s, samples):
    path = recordings / "frequency" / f"neso_{name}.csv"
    record = read_frequency(path, ReadOptions(timezone=zone))
    assert (record.start, record.duration_s, len(record.time_s)) == (start, last_s, samples)


def local_times(start, zone, count, period_s):
    return [
        (start + timedelta(seconds=k * period_s)).astimezone(ZoneInfo(zone)) for k in range(count)
    ]


def test_fingrid_daily_files_with_every_trap(write, hertz, repairs):
    # Clocks go back from 04:00 to 03:00 six seconds into the second file.
    stamps = local_times(datetime(2026, 10, 24, 20, 59, 58, tzinfo=UTC), "Europe/Helsinki", 20, 0.1)
    stamps += local_times(
        datetime(2026, 10, 25, 0, 59, 54, tzinfo=UTC), "Europe/Helsinki", 100, 0.1
    )
    values = hertz.copy()
    values[[30, 90, 91]] = 49.2, 50.6, 50.5
    lines = [f"{t:%F %T.%f}"[:-3] + f",{f}" for t, f in zip(stamps, values, strict=True)]
    write(["Time,Value", *lines[:20]], "days/2026-10-24.csv")
    path = write(["Time,Value", *lines[20:50], *lines[49:]], "days/2026-10-25.csv").parent
    good = np.delete(np.arange(120), [30, 90, 91])
    elapsed = np.array([stamp.timestamp() - stamps[0].timestamp() for stamp in stamps])
    for zone in ("Europe/Helsinki", None):
        record = read_frequency(path, ReadOptions(timezone=zone))
        np.testing.assert_allclose(record.time_s, elapsed[good], rtol=0, atol=1e-6)
        np.testing.assert_array_equal(record.values, hertz[good])
        assert record.restarts == (20,)
        assert repairs(record) == {
            "clock change": 1,
            "repeated stamp": 1,
            "spike": 3,
            "short gap": 2,
            "long gap": 1,
        }


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
@pytest.mark.parametrize("day", [(3, 29), (10, 25)])
def test_german_operators_through_clock_changes(write, hertz, day, zone):
    stamps = local_times(datetime(2026, *day, 0, 59, tzinfo=UTC), "Europe/Berlin", 120, 1)
    lines = [
        f"{t:%d.%m.%Y;%T};" + f"{f:.3f}".replace(".", ",")
        for t, f in zip(stamps, hertz, strict=True)
    ]
    record = read_frequency(write(["DATE;TIME;FREQUENCY_[HZ]", *lines]), ReadOptions(timezone=zone))
    np.testing.assert_array_equal(record.time_s, np.arange(120))
    np.testing.assert_array_equal(record.values, hertz)


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_transnetbw_lettered_hours(write, hertz, zone):
    clocks = ["01:59:59", "02A:00:00", "02A:00:01", "02B:00:02", "02B:59:59", "03:00:00"]
    lines = [f"2021-10-31,{clock},Frequ,{f:.4f}" for clock, f in zip(clocks, hertz, strict=False)]
    record = read_frequency(write(lines), ReadOptions(timezone=zone))
    assert list(record.time_s) == [0, 1, 2, 3603, 7200, 7201]
    np.testing.assert_array_equal(record.values, hertz[:6])


@pytest.mark.parametrize("is_old", [False, True])
def test_rte(write, hertz, is_old, repairs):
    stamps = local_times(datetime(2024, 2, 1, 23, 50, tzinfo=UTC), "UTC", 120, 10)
    cells = [f"{f:.4f}".replace(".", "," if is_old else ".") for f in hertz]
    if is_old:
        cells[7] = "INVA"
    lines = [f"{t:%d/%m/%Y %T};{cell};" for t, cell in zip(stamps, cells, strict=True)]
    lines = ["DATE;FREQUENCE_RETENUE(EN Hz);", *lines]
    if is_old:
        lines = ["Fréquence du réseau, février 2024", *lines, "Données à titre d'information"]
    record = read_frequency(write(lines, encoding="latin-1"))
    good = np.delete(np.arange(120), [7] if is_old else [])
    np.testing.assert_array_equal(record.time_s, good * 10)
    np.testing.assert_array_equal(record.values, hertz[good])
    assert record.start == datetime(2024, 2, 1, 23, 50)
    assert repairs(record) == ({"missing value": 1, "short gap": 1} if is_old else {})


@pytest.mark.parametrize("nominal", [50, 60])
def test_zipped_deviation_with_unnamed_time(tmp_path, hertz, nominal):
    lines = [
        f"2020-01-01 00:{k // 60:02}:{k % 60:02},{(f - 50) * 1e3:.1f}" for k, f in enumerate(hertz)
    ]
    with zipfile.ZipFile(tmp_path / "grid.csv.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("grid.csv", "\n".join([",Frequency", *lines]))
    record = read_frequency(tmp_path / "grid.csv.zip", default_nominal_hz=nominal)
    np.testing.assert_allclose(record.values, hertz - 50 + nominal, rtol=0, atol=1e-9)
    assert record.nominal_hz == nominal
    assert "deviation in mHz" in record.warnings[0]


@pytest.mark.parametrize("nominal", [50, 60])
def test_campaign_with_quality_indicator(write, hertz, nominal, repairs):
    # A deviation that stays near +50 mHz must not be mistaken for 50 Hz.
    lines = [
        f"2019-04-13 10:{k // 60:02}:{k % 60:02};{50 + (f - 50) * 100:.2f};{2 * (k in (5, 6))}"
        for k, f in enumerate(hertz)
    ]
    record = read_frequency(write([f"Time;f{nominal}_EE;QI_EE", *lines]))
    expected = np.delete(nominal + 0.05 + (hertz - 50) / 10, [5, 6])
    np.testing.assert_allclose(record.values, expected, rtol=0, atol=1e-9)
    assert (record.nominal_hz, repairs(record)["quality flag"]) == (nominal, 2)


@pytest.mark.parametrize("per_second", [1, 1000])
def test_logger_with_jitter_and_no_header(write, hertz, per_second, repairs):
    times = np.round(np.arange(120) + np.random.default_rng(0).uniform(-0.2, 0.2, 120), 3)
    cells = ["NaN" if k == 40 else f"{f + 10:.3f}" for k, f in enumerate(hertz)]
    lines = [
        f"7,{119.5 + k % 3},{cell},{(1_700_000_000 + t) * per_second:.{3 * (per_second == 1)}f}"
        for k, (t, cell) in enumerate(zip(times, cells, strict=True))
    ]
    record = read_frequency(write(lines))
    np.testing.assert_allclose(record.time_s, np.delete(times - times[0], 40), rtol=0, atol=1e-6)
    assert record.start.timestamp() == pytest.approx(1_700_000_000 + times[0], abs=1e-5)
    assert (record.nominal_hz, repairs(record)["missing value"]) == (60, 1)
