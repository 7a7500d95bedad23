"""The same record, saved in many forms, reads as the numbers that were written."""

import bz2
import gzip
import hashlib
import lzma
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs import arrays
from cosim.inputs.formats import delimited
from cosim.inputs.formats.text import read_text
from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency
from cosim.inputs.table.view import read_columns
from fmus.errors import InputError

START = datetime(2024, 2, 13, 23, 59)
STAMPS = [START + timedelta(seconds=second) for second in range(120)]


def lines_of(hertz):
    return ["time,frequency", *(f"{t},{f:.3f}" for t, f in zip(STAMPS, hertz, strict=True))]


def assert_reads_as(record, hertz):
    np.testing.assert_allclose(record.values, hertz, rtol=0, atol=1e-9)
    np.testing.assert_allclose(record.time_s, np.arange(len(hertz)), rtol=0, atol=1e-9)
    assert record.repairs == ()


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", "|", "  "]),
    comma=st.booleans(),
    quoted=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    title=st.sampled_from([[], ["Mesures été 2024", ""], ['# 12" cable, 2024', "#"]]),
    header=st.sampled_from([None, ("Time", "Fréquence"), ("TIME", "F")]),
    footer=st.sampled_from([[], ["", ""], ["End of export"]]),
    reverse=st.booleans(),
)
def test_any_mix_of_text_forms(
    tmp_path_factory,
    hertz,
    separator,
    comma,
    quoted,
    newline,
    encoding,
    title,
    header,
    footer,
    reverse,
):
    mark = "," if comma and (quoted or "," not in separator) else "."
    table = [header] if header else []
    table += [
        (t.isoformat(), f"{f:.3f}".replace(".", mark)) for t, f in zip(STAMPS, hertz, strict=True)
    ]
    body = [
        separator.join(f'"{cell}"' if quoted else cell for cell in row[:: -1 if reverse else 1])
        for row in table
    ]
    body.insert(50, "")
    path = tmp_path_factory.mktemp("form") / "record.txt"
    path.write_bytes(newline.join([*title, *body, *footer]).encode(encoding))
    record = read_frequency(path)
    assert_reads_as(record, hertz)
    assert record.start == START


@pytest.mark.parametrize("opener", [gzip.open, bz2.open, lzma.open])
def test_packed_file(tmp_path, hertz, opener):
    path = tmp_path / "record.packed"
    with opener(path, "wt") as file:
        file.write("\n".join(lines_of(hertz)))
    record = read_frequency(path)
    assert_reads_as(record, hertz)
    assert record.checksum == hashlib.sha256(path.read_bytes()).hexdigest()


def test_folder_pattern_and_zip_of_daily_files(write, tmp_path, hertz):
    header, *body = lines_of(hertz)
    days = [
        write([header, *body[:60]], "days/day 9.csv"),
        write([header, *body[60:]], "days/day 10.csv"),
    ]
    write("Credit: nobody", "days/README.txt")
    with zipfile.ZipFile(tmp_path / "days.zip", "w") as archive:
        for day in days:
            archive.write(day, day.name)
        archive.writestr("__MACOSX/._day 9.csv", b"\0\5\26\7")
    for path in ("days", "days/day*.csv", "days.zip"):
        assert_reads_as(read_frequency(tmp_path / path), hertz)


def test_files_of_different_records_are_not_joined(write, hertz):
    write(lines_of(hertz), "days/a.csv")
    path = write(["time,f_south", *lines_of(hertz)[1:]], "days/b.csv")
    with pytest.raises(InputError, match=r"b\.csv: its columns differ from those of a\.csv"):
        read_frequency(path.parent)


@pytest.mark.parametrize("two_columns", [False, True])
def test_workbook_with_notes_and_a_title(tmp_path, hertz, two_columns):
    book = openpyxl.Workbook()
    book.active.append(["Exported in", 2024])
    sheet = book.create_sheet("Data")
    sheet.append(["Frequency at the bus"])
    sheet.append(["Date", "Time", "f"][not two_columns :])
    for stamp, value in zip(STAMPS, hertz, strict=True):
        sheet.append([stamp.date(), stamp.time(), value] if two_columns else [stamp, value])
    book.save(tmp_path / "book.xlsx")
    record = read_frequency(tmp_path / "book.xlsx")
    assert_reads_as(record, hertz)
    assert record.start == START


def test_workbook_with_two_tables_needs_a_sheet(tmp_path, hertz):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, values in (("North", hertz + 0.01), ("South", hertz)):
            pd.DataFrame({"t": range(120), "f": values}).to_excel(
                book, sheet_name=name, index=False
            )
    with pytest.raises(InputError, match=r"--sheet .* North, South"):
        read_frequency(path)
    assert_reads_as(read_frequency(path, ReadOptions(sheet="south")), hertz)


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (pd.DatetimeIndex(STAMPS), START),
        (pd.DatetimeIndex(STAMPS, tz="Europe/Zurich"), START.replace(hour=22, tzinfo=UTC)),
        (pd.to_timedelta(range(120), unit="s"), None),
        (pd.Index(np.arange(120.0), name="time_s"), None),
    ],
)
def test_parquet_as_pandas_writes_it(tmp_path, hertz, index, start):
    pd.DataFrame({"f": hertz, "site": "A"}, index).to_parquet(tmp_path / "record.parquet")
    record = read_frequency(tmp_path / "record.parquet")
    assert_reads_as(record, hertz)
    assert record.start == start


def test_numpy_savetxt(tmp_path, hertz):
    table = np.column_stack([np.arange(120) * 1000, hertz])
    np.savetxt(tmp_path / "record.txt", table, header="time_ms frequency_hz")
    assert_reads_as(read_frequency(tmp_path / "record.txt"), hertz)


@pytest.mark.parametrize("header", [[], ["f"]])
def test_one_column_with_decimal_commas(write, hertz, header):
    path = write([*header, *(f"{f:g}".replace(".", ",") for f in hertz)])
    with pytest.raises(InputError, match=r"--period \(key: period_s\)"):
        read_frequency(path)
    assert_reads_as(read_frequency(path, ReadOptions(period_s=1)), hertz)


@pytest.mark.parametrize("header", [[], ["time,f"]])
def test_comma_as_both_separator_and_decimal_mark_is_refused(write, hertz, header):
    path = write([*header, *(line.replace(".", ",") for line in lines_of(hertz)[1:])])
    with pytest.raises(InputError, match="both separator and decimal mark"):
        read_frequency(path)


def test_lone_quotes_swallow_no_rows(write, hertz):
    lines = [line + ",ok" for line in lines_of(hertz)]
    lines[20] += ' 12" cable'
    lines[30] = lines[30].replace("ok", '"opened')
    lines[60] = lines[60].replace("ok", 'closed"')
    lines[70] = lines[70].replace("ok", '"two\nlines"')
    assert_reads_as(read_frequency(write(lines)), hertz)


def test_block_borders_change_nothing(write, hertz, monkeypatch, repairs):
    lines = ["time,f", *(f"{t:%m/%d/%Y %T},{f}" for t, f in zip(STAMPS, hertz, strict=True))]
    lines = [line.replace("/13/", "/12/").replace("/14/", "/13/") for line in lines]
    lines[14], lines[15] = lines[15], lines[14]
    lines[21] = lines[21].partition(",")[0] + ",53"
    del lines[35:37]
    path = write(lines)
    whole = read_frequency(path)
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 300)
    monkeypatch.setattr(arrays, "BLOCK", 7)
    pieces = read_frequency(path)
    assert pieces.start == whole.start == datetime(2024, 2, 12, 23, 59)
    assert repairs(pieces) == repairs(whole) == {"order": 1, "spike": 1, "short gap": 2}
    np.testing.assert_array_equal(pieces.time_s, np.delete(np.arange(120), [20, 34, 35]))
    np.testing.assert_array_equal(pieces.values, np.delete(hertz, [20, 34, 35]))


def test_table_without_time(write):
    lines = ["Hill chart", "gate;flow;note", "0,2;1.017,5;low", ";;", "1;2.085,25;full"]
    columns = read_columns(write(lines))
    assert {name: list(values) for name, values in columns.items()} == {
        "gate": [0.2, 1.0],
        "flow": [1017.5, 2085.25],
    }
    with pytest.raises(InputError, match="data row 2 has no number in column flow"):
        read_columns(write(["gate,flow", "0.2,17", "0.5,", "1,85"]))


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Zürich, été", "cp1252"),
        ("Zürich, été", "utf-8-sig"),
        ("Zürich, été", "utf-16"),
        ("Саяно-Шушенская гидроэлектростанция", "cp1251"),
    ],
)
def test_text_in_any_usual_encoding(write, words, encoding):
    assert read_text(write(f'name = "{words}"\r\n', encoding=encoding)) == f'name = "{words}"\n'


@pytest.mark.parametrize(("content", "cause"), [(b" \n", "empty"), (bytes(range(256)), "binary")])
def test_text_that_is_none(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(write(content))
