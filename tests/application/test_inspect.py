"""The inspect command, and how it refuses what cannot be read."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs import limits
from cosim.inputs.signals import read_frequency
from fmus.errors import InputError
from hydrobess.commands.cli import main

TABLE = pd.DataFrame(
    {"time": pd.date_range("2024-02-13", periods=200, freq="s"), "f": 60 + np.arange(200) / 1e3}
)
CSV = TABLE.to_csv(index=False, float_format="%.3f", lineterminator="\n").encode()


def saved_by(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def zipped(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("record.csv"), CSV, zipfile.ZIP_DEFLATED)


FORMS = {
    "csv": CSV,
    "gzip": gzip.compress(CSV, mtime=0),
    "zip": saved_by(zipped),
    "parquet": saved_by(TABLE.to_parquet),
    "xlsx": saved_by(lambda file: TABLE.to_excel(file, index=False)),
}


@pytest.fixture
def inspect(tmp_path, capsys):
    """Run the command on these bytes, and return its exit code, output and messages."""

    def run(content, *flags):
        (tmp_path / "record").write_bytes(content)
        return main(["inspect", str(tmp_path / "record"), *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("form", FORMS)
def test_json(inspect, form):
    code, out, err = inspect(FORMS[form], "--json", "--start", "100")
    expected = {
        "samples": 100,
        "duration_s": 99,
        "period_s": 1,
        "min_hz": 60.1,
        "max_hz": 60.199,
        "nominal_hz": 60,
    }
    assert (code, err) == (0, "")
    assert {key: json.loads(out)[key] for key in expected} == pytest.approx(expected)


def test_text_shows_what_was_understood_and_repaired(inspect):
    code, out, err = inspect(b"Hz;x\n50,01;1\n0;1\n49,98;1\n", "--period", "5", "--column", "1")
    assert code == 0
    for fact in ("semicolon", "column Hz", "49.98 to 50.01 Hz", "dropouts to zero: 1", "Bridged"):
        assert fact in out
    assert "warning: A sample every 5 s is too coarse" in err


BAD = {
    "empty": (b"", "empty"),
    "header only": (b"time,f\n", "no rows"),
    "one row": (b"time,f\n0,50.01\n", "fewer than two rows"),
    "binary": (np.random.default_rng(0).bytes(5000), "binary"),
    "prose": (b"Dear all,\nthe data for 2024 follow soon.\n", "fewer than two rows"),
    "xml": (b"<f>50.01</f>\n<f>50.02</f>\n", "XML"),
    "cut json": (b'{"f": [50.01, 50.02', "truncated"),
    "all missing": (b"time,f\n0,nan\n1,nan\n2,nan\n", "fewer than two usable"),
    "cut in a value": (CSV[:-3], "truncated"),
    "cut in a short value": (TABLE.to_csv(index=False).encode()[:-5], "truncated"),
    "cut before a value": (CSV[:-7], "truncated"),
    "cut in a stamp": (CSV[:-12], "truncated"),
    "too long": (b"time,f\n0,50\n1,50\n2,50\n40000000,50\n", "limit of 400 days"),
    "far too long": (b"time,f\n0,50\n1,50\n2,50\n1e11,50\n", "limit of 3660"),
    **{f"cut {form}": (FORMS[form][:-400], "truncated") for form in FORMS if form != "csv"},
}


@pytest.mark.parametrize("case", BAD)
def test_bad_files_get_one_line_and_exit_2(inspect, case):
    content, cause = BAD[case]
    code, out, err = inspect(content)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err.partition("record: ")[2]


def test_a_missing_file(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "absent.csv")]) == 2
    assert "no such file" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("limit", "form"),
    [
        ("MAX_BYTES", "gzip"),
        ("MAX_BYTES", "zip"),
        ("MAX_WHOLE_BYTES", "xlsx"),
        ("MAX_VALUES", "csv"),
        ("MAX_VALUES", "parquet"),
    ],
)
def test_limits_apply_to_the_unpacked_size(inspect, monkeypatch, limit, form):
    monkeypatch.setattr(limits, limit, 150 if limit == "MAX_VALUES" else len(FORMS[form]) + 1)
    code, _, err = inspect(FORMS[form])
    assert code == 2
    assert "than the limit of" in err


@given(
    st.sampled_from(["csv", "csv", "gzip", "zip"]),
    st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=6)), min_size=1, max_size=4),
)
def test_a_damaged_file_gives_a_sound_record_or_an_input_error(tmp_path_factory, form, edits):
    content = bytearray(FORMS[form])
    for position, replacement in edits:
        content[position : position + 3] = replacement
    path = tmp_path_factory.mktemp("damaged") / "record"
    path.write_bytes(content)
    try:
        record = read_frequency(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert (np.diff(record.time_s) > 0).all()
        assert np.abs(record.values - 60.1).max() < 0.7


def test_the_commands_and_the_text_reader_import_nothing_heavy():
    code = (
        "import sys, hydrobess.commands.inspect, hydrobess.commands.fatigue;"
        "import cosim.inputs.formats.text;"
        "print({'numpy', 'polars', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_tags_unit_column_says_that_it_is_a_head(cli, tmp_path, capsys):
    signals = (("PT2", 3000, "kPa"), ("X1", 50, "Hz"))
    rows = [f"{tag},{k / 10},{v + k / 100},{unit}" for k in range(30) for tag, v, unit in signals]
    path = tmp_path / "long.csv"
    path.write_text("\n".join(["tag,time,value,unit", *rows, ""]))
    for tag, key, least in (("PT2", "min_m", 3000 / 9.81), ("X1", "min_hz", 50)):
        assert cli("inspect", path, "--tag", tag, "--json") == 0
        assert json.loads(capsys.readouterr().out)[key] == pytest.approx(least)
