"""On a full disk every command names the folder, and loses nothing that was stored."""

import errno
import os
import tempfile
from pathlib import Path

import pytest

import hydrobess
from fmus.errors import DiskFull, writing_to
from hydrobess.studies.calibrate.results import FIRST_LINE, Calibration
from hydrobess.studies.size.cache import Cache
from tests.application.results.test_folder import contents, write
from tests.application.test_geometry import QUICK

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture
def fill(monkeypatch):
    """From its call on, a file in the folder is made, but takes no byte."""
    real = Path.open

    def fill(folder):
        def opened(path, mode="r", *arguments, **options):
            if "r" in mode or not path.absolute().is_relative_to(folder):
                return real(path, mode, *arguments, **options)
            real(path, mode).close()
            return real(Path("/dev/full"), mode.replace("x", "w"), *arguments, **options)

        monkeypatch.setattr(Path, "open", opened)

    return fill


def names(folder, text):
    return f"Cannot write to {folder}: No space left on device. Free some space" in text


@pytest.mark.parametrize(
    "command", ["run", pytest.param("size", marks=pytest.mark.slow), "qualify", "export"]
)
def test_a_result_folder(cli, capsys, tmp_path, fill, command):
    arguments = [command, *QUICK.get(command, ()), "--out", tmp_path]
    assert cli(*arguments) == 0
    before = contents(tmp_path)
    fill(tmp_path)
    assert cli(*arguments) != 0
    assert names(tmp_path, capsys.readouterr().err) and contents(tmp_path) == before


def test_a_fitted_scenario(tmp_path, fill):
    (file := tmp_path / "fitted.toml").write_text(FIRST_LINE)
    about = {"versions": {}, "inputs": {}}
    fit = Calibration(hydrobess.load_scenario(), [], {"sentences": []}, None, [], about)
    fill(tmp_path)
    with pytest.raises(OSError) as error:
        fit.save(file)
    assert names(tmp_path, str(error.value))
    assert contents(tmp_path) == {"fitted.toml": FIRST_LINE.encode()}


def test_init_leaves_no_half_file(cli, capsys, tmp_path, fill):
    fill(tmp_path)
    assert cli("init", tmp_path / "mine.toml") == 2
    assert names(tmp_path, capsys.readouterr().err) and contents(tmp_path) == {}


def test_the_cases_of_a_sizing(tmp_path, fill):
    Cache(tmp_path).store("a", b"kept")
    fill(tmp_path)
    with pytest.raises(OSError) as error:
        Cache(tmp_path).store("a", b"new")
    assert names(tmp_path, str(error.value)) and contents(tmp_path) == {"a.npz": b"kept"}


@pytest.mark.parametrize("part", ["building", "unpacking", "spooling"])
def test_the_temporary_folder(cli, capsys, tmp_path, fill, monkeypatch, part):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    if part == "building":
        fill(temporary)
    elif part == "unpacking":
        monkeypatch.setattr("fmpy.extract", lambda *_: Path("/dev/full").write_text("a"))
    else:
        full = type("Full", (), {"TemporaryFile": lambda: Path("/dev/full").open("w+b")})  # noqa: SIM115
        monkeypatch.setattr("cosim.engines.spool.tempfile", full)
    assert cli("run", "--duration", 0.2, "--controller", "none", "--out", tmp_path / "out") == 1
    said = capsys.readouterr().err
    assert names(temporary, said) and "TMPDIR" in said


def test_files_that_cannot_be_moved_back_are_kept(tmp_path, monkeypatch, caplog):
    write(tmp_path, "old")
    before, moves, replace = contents(tmp_path), iter(range(99)), Path.replace

    def until_full(source, target):
        if next(moves) >= 2:
            raise OSError(errno.ENOSPC, "")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", until_full)
    with pytest.raises(DiskFull):
        write(tmp_path, "new")
    assert sorted(contents(tmp_path).values()) == sorted(before.values())
    assert f"earlier result are in {next(tmp_path.glob('.writing-*/old'))}" in caplog.text


def test_another_error_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(FileNotFoundError), writing_to(tmp_path):
        (tmp_path / "absent").read_text()
