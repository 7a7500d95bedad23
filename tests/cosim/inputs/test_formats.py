"""JSON, 7z, COMTRADE, TDMS and MATLAB files, written by other libraries or from the standard."""

import json
import struct
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
import pandas as pd
import py7zr
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from cosim.inputs import limits
from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency, read_heads
from fmus.errors import InputError

START = datetime(2026, 3, 4, 10)
STAMPS = [(START + timedelta(seconds=k / 2)).isoformat() for k in range(120)]
TIME_S = np.arange(120) / 2


def assert_reads(path, hertz, **options):
    record = read_frequency(path, ReadOptions(**options))
    np.testing.assert_allclose(record.values, hertz, rtol=0, atol=1e-9)
    np.testing.assert_allclose(record.time_s, TIME_S, atol=1e-6)
    return record


def points(hertz, **more):
    return [{"Timestamp": t, "Value": f, **more} for t, f in zip(STAMPS, hertz, strict=True)]


@pytest.mark.parametrize(
    "document",
    [
        points,
        lambda f: {"data": points(f, datasetId=177), "pagination": {"total": 120, "pages": [1, 2]}},
        lambda f: {"unix_seconds": list(1.7e9 + TIME_S), "data": f, "deprecated": False},
        lambda f: dict(zip(STAMPS, f, strict=True)),
        lambda f: [[1.7e12 + 1e3 * t, value] for t, value in zip(TIME_S, f, strict=True)],
        lambda f: [{"t": t, "fields": {"hz": v}} for t, v in zip(STAMPS, f, strict=True)],
        lambda f: {
            "results": [
                {"series": [{"columns": ["time", "f"], "values": [*zip(STAMPS, f, strict=True)]}]}
            ]
        },
    ],
)
def test_json(write, hertz, document):
    assert_reads(write(json.dumps(document(hertz.tolist()), indent=1), "f.json"), hertz)


@pytest.mark.parametrize("orient", ["records", "split", "columns", "index", "table", "lines"])
def test_json_as_pandas_writes_it(write, hertz, orient):
    frame = pd.DataFrame({"time": pd.to_datetime(STAMPS, format="ISO8601"), "f": hertz})
    how = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    assert_reads(write(frame.to_json(date_format="iso", **how), encoding="utf-16"), hertz)


def test_json_with_a_list_for_each_tag(write, hertz):
    items = [{"Name": name, "Items": points(hertz + k, Good=True)} for k, name in enumerate("AB")]
    items[0]["Items"].append({"Timestamp": "2026-03-04T10:01:00", "Value": 50.1, "Good": False})
    path = write(json.dumps({"Items": items}))
    with pytest.raises(InputError, match="2 signals: A, B"):
        read_frequency(path)
    assert_reads(path, hertz, tag="A")


def seven_zip(folder, hertz, **options):
    rows = [f"{t},{f}\n" for t, f in zip(STAMPS, hertz, strict=True)]
    with py7zr.SevenZipFile(folder / "month.7z", "w", **options) as archive:
        archive.writestr("Time,Value\n" + "".join(rows[60:]), "2026-03/day10.csv")
        archive.writestr("Time,Value\n" + "".join(rows[:60]), "2026-03/day9.csv")
        archive.writestr("About the data" * 500, "readme.txt")
    return folder / "month.7z"


def comtrade(folder, hertz, form="ASCII", combined=False):
    settings = (
        "Plant,Recorder,1999\n3,2A,1D\n1,Grid,,,Hz,0.001,50,0,-32767,32767,1,1,P\n"
        "2,Inlet,,,bar,0.01,0,0,-32767,32767,40,10,S\n1,Trip,,,0\n50\n1\n2,120\n"
        f"04/03/2026,10:00:00.000000\n04/03/2026,10:00:01.000000\n{form}\n1\n"
    ).encode()
    rows = [(k + 1, k * 500_000, round((f - 50) * 1000), 700 + k, 0) for k, f in enumerate(hertz)]
    data = b"".join(
        (",".join(map(str, row)) + "\r\n").encode()
        if form == "ASCII"
        else struct.pack("<IIhhH", *row)
        for row in rows
    )
    if combined:
        between = f"--- file type: INF ---\n--- file type: DAT {form}: {len(data)} ---\n".encode()
        (folder / "event.cff").write_bytes(b"--- file type: CFG ---\n" + settings + between + data)
        return folder / "event.cff"
    (folder / "event.cfg").write_bytes(settings)
    (folder / "event.dat").write_bytes(data)
    return folder / "event.dat"


def tdms(folder, hertz):
    clock = {"wf_increment": 0.5, "wf_start_time": np.datetime64(START), "wf_start_offset": 0.0}
    with TdmsWriter(folder / "log.tdms") as writer:
        for part in (hertz[:50], hertz[50:]):
            writer.write_segment(
                [
                    ChannelObject("Unit 1", "ai0", np.array(part), clock | {"unit_string": "Hz"}),
                    ChannelObject("Unit 1", "ai1", part * 0.6, clock | {"unit_string": "bar"}),
                ]
            )
    return folder / "log.tdms"


def matlab(folder, hertz):
    variables = {"run": {"t": TIME_S, "f": hertz, "note": "test"}, "gains": [1.0, 2.0]}
    savemat(folder / "run.mat", variables, do_compression=True)
    return folder / "run.mat"


def matlab_hdf5(folder, hertz):
    with h5py.File(folder / "new.mat", "w", userblock_size=512) as file:
        file["t"], file["f"] = TIME_S[None], hertz[None]
    with (folder / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return folder / "new.mat"


def json_file(folder, hertz):
    (folder / "f.json").write_text(json.dumps(points(hertz)))
    return folder / "f.json"


WRITERS = [seven_zip, comtrade, tdms, matlab, matlab_hdf5, json_file]


@pytest.mark.parametrize("writer", WRITERS)
def test_each_form_whole_and_cut(tmp_path, hertz, writer):
    path = writer(tmp_path, hertz)
    assert_reads(path, hertz)
    assert_reads(tmp_path, hertz)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read_frequency(path)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "limited", [["MAX_VALUES"], ["MAX_BYTES", "MAX_WHOLE_BYTES", "MAX_JSON_BYTES"]]
)
def test_limits(tmp_path, hertz, monkeypatch, writer, limited):
    path = writer(tmp_path, hertz)
    for name in limited:
        monkeypatch.setattr(limits, name, 100 if name == "MAX_VALUES" else 1500)
    with pytest.raises(InputError, match="than the limit of"):
        read_frequency(path)


def test_a_small_matlab_file_that_unpacks_to_too_much(tmp_path, monkeypatch):
    savemat(tmp_path / "big.mat", {"s": {"f": np.zeros(100_000)}}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_WHOLE_BYTES", 100_000)
    with pytest.raises(InputError, match=r"limit of 0\.1 MB"):
        read_frequency(tmp_path / "big.mat")


def test_7z_leaves_nothing_behind_and_names_a_password(tmp_path, hertz, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    assert assert_reads(seven_zip(tmp_path, hertz), hertz).repairs == ()
    assert not list((tmp_path / "scratch").iterdir())
    with pytest.raises(InputError, match="encrypted"):
        read_frequency(seven_zip(tmp_path, hertz, password="x"))


@pytest.mark.parametrize("combined", [False, True])
@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_comtrade_gives_primary_values_and_dates(tmp_path, hertz, form, combined):
    path = comtrade(tmp_path, hertz, form, combined)
    assert assert_reads(path, hertz).start == START
    bars = (700 + np.arange(120)) * 0.01 * 4
    np.testing.assert_allclose(read_heads(path).values[:, 0], bars * 1e5 / 9810)


def test_comtrade_in_a_zip_and_without_its_data(tmp_path, hertz):
    data = comtrade(tmp_path, hertz, "BINARY")
    with zipfile.ZipFile(tmp_path / "event.zip", "w") as archive:
        for path in (data, data.with_suffix(".cfg")):
            archive.write(path, path.name.upper())
    assert_reads(tmp_path / "event.zip", hertz)
    data.unlink()
    with pytest.raises(InputError, match=r"needs the \.dat"):
        read_frequency(data.with_suffix(".cfg"))


def test_tdms_groups_are_chosen_like_sheets(tmp_path, hertz):
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        for group, period in (("Fast", 0.01), ("Slow", 0.5)):
            writer.write_segment(
                [ChannelObject(group, "f", np.array(hertz), {"wf_increment": period})]
            )
    with pytest.raises(InputError, match=r"--sheet .* Fast, Slow"):
        read_frequency(tmp_path / "log.tdms")
    assert_reads(tmp_path / "log.tdms", hertz, sheet="slow")


@pytest.mark.parametrize(
    "variables",
    [
        lambda f: {"data": np.column_stack([TIME_S, f])},
        lambda f: {"data": np.vstack([TIME_S, f])},
        lambda f: {"f": f, "Fs": 2},
        lambda f: {"time": 740045.5 + TIME_S / 86400, "freq": f},
        lambda f: {"out": {"time": TIME_S, "signals": {"values": f, "label": "f_hz"}}},
    ],
)
def test_matlab_layouts(tmp_path, hertz, variables):
    savemat(tmp_path / "run.mat", variables(hertz))
    assert_reads(tmp_path / "run.mat", hertz)


@pytest.mark.parametrize(
    "header", [lambda tag: {"metric": {"site": tag}}, lambda tag: {"channel": int(tag)}]
)
def test_json_series_are_told_apart_by_their_headers(write, hertz, header):
    series = [header(tag) | {"values": points(hertz - k)} for k, tag in enumerate("12")]
    assert_reads(write(json.dumps({"result": series}), "record.json"), hertz - 1, tag="2")


def test_json_takes_a_unit_from_a_header(write):
    rows = [{"t": k / 10, "head": 1000 + k} for k in range(30)]
    path = write(json.dumps({"meta": {"unit": "ft"}, "data": rows}), "record.json")
    assert read_heads(path).values[0] == pytest.approx(304.8)


@pytest.mark.parametrize(
    ("year", "marker"),
    [(2013, ""), (2013, " "), (1999, "99999"), (1999, " 99999"), (1999, "099999"), (1999, "")],
)
def test_comtrade_missing_values(tmp_path, hertz, year, marker):
    data = comtrade(tmp_path, hertz)
    settings = data.with_suffix(".cfg")
    ending = "0,0\n0,0\n" * (year == 2013)
    settings.write_text(settings.read_text().replace("1999", str(year)) + ending)
    data.write_text(data.read_text().replace(",750,", f",{marker},").replace("\n3,1000000", "\n3,"))
    bars = np.delete(700 + np.arange(120), 50) * 0.04
    np.testing.assert_allclose(read_heads(data).values[:, 0], bars * 1e5 / 9810)
    assert_reads(data, hertz)


def test_tdms_channels_keep_their_own_start(tmp_path):
    def channel(name, late_s):
        start = np.datetime64(START + timedelta(seconds=late_s))
        keys = {"wf_increment": 0.5, "wf_start_time": start, "unit_string": "m"}
        return ChannelObject("Unit 1", name, 300 + late_s + TIME_S, keys)

    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment([channel("a", 10), channel("b", 0), channel("c", 3600)])
    with pytest.raises(InputError, match=r"--sheet .* Unit 1/a, Unit 1/c"):
        read_heads(tmp_path / "log.tdms")
    for name, late_s in (("a", 10), ("b", 0)):
        record = read_heads(tmp_path / "log.tdms", ReadOptions(sheet="Unit 1/a", column=name))
        assert record.start == START + timedelta(seconds=late_s)
        np.testing.assert_allclose(record.values[:, 0], 300 + late_s + record.time_s)


@pytest.mark.parametrize("lost", [0, 100])
def test_a_tdms_file_that_its_logger_left_open(tmp_path, hertz, lost):
    path = tdms(tmp_path, hertz)
    content = bytearray(path.read_bytes())
    length = content.rfind(b"TDSm") + 12
    content[length : length + 8] = b"\xff" * 8
    path.write_bytes(content[: len(content) - lost])
    assert "did not close" in assert_reads(path, hertz).warnings[0]
    assert len(read_heads(path).time_s) == 120 - -(-lost // 8)


@pytest.mark.parametrize("stamps", ["char", "cell"])
def test_matlab_7_3_keeps_its_texts(tmp_path, stamps):
    def text(file, name, rows):
        file[name] = np.array([list(map(ord, row)) for row in rows], np.uint16).T
        file[name].attrs["MATLAB_class"] = np.bytes_("char")
        return file[name].ref

    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file["head"] = 1000 + TIME_S[None]
        text(file, "head_unit", ["ft"])
        if stamps == "char":
            text(file, "time", [stamp.ljust(26) for stamp in STAMPS])
        else:
            cells = [[text(file, f"#refs#/{k}", [stamp]) for k, stamp in enumerate(STAMPS)]]
            file.create_dataset("time", data=cells, dtype=h5py.ref_dtype)
            file["time"].attrs["MATLAB_class"] = np.bytes_("cell")
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    record = read_heads(tmp_path / "new.mat")
    assert (record.start, record.period_s) == (START, 0.5)
    np.testing.assert_allclose(record.values[:, 0], (1000 + TIME_S) * 0.3048)


def test_matlab_4(tmp_path, hertz):
    savemat(tmp_path / "old.mat", {"t": TIME_S, "f": 1000 * hertz, "f_unit": "mHz"}, format="4")
    assert assert_reads(tmp_path / "old.mat", hertz).understood["unit"] == "mHz"


@pytest.mark.parametrize(
    "clock",
    [
        {"StartPointUTC": 1772618400000, "EndPointUTC": 1772618459500, "PeriodTickMs": 500},
        {"start": "2026-03-04T10:00:00Z", "end": "2026-03-04T10:01:00Z", "sample_rate": 2},
        {"startTime": 1772618400, "time_step_s": 0.5},
    ],
)
def test_json_with_a_start_and_a_period(write, hertz, clock):
    record = assert_reads(write(json.dumps(clock | {"f": hertz.tolist()}), "f.json"), hertz)
    assert record.start == START.replace(tzinfo=UTC)


def test_json_whose_samples_do_not_fill_its_span(write, hertz):
    clock = {"start": 1772618400, "end": 1772618500, "dt": 0.5}
    with pytest.raises(InputError, match="make 201 samples, but it has 120"):
        read_frequency(write(json.dumps(clock | {"f": hertz.tolist()}), "f.json"))


def test_a_count_of_steps_is_no_period(write, hertz):
    document = {"dt": 0.1, "timesteps": len(hertz), "frequency": hertz.tolist()}
    assert read_frequency(write(json.dumps(document), "f.json")).period_s == 0.1
