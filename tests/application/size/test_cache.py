"""Finished cases are reused, and changed ones never."""

import pytest

import hydrobess
from hydrobess.studies.size import fingerprints

pytestmark = pytest.mark.usefixtures("inline")
CONTROLLER = """
from pathlib import Path
from hydrobess import Decision

class Slow:
    def __init__(self, setup, file):
        self.share = float(Path(file).read_text())

    def decide(self, now):
        return Decision(now.previous_gate + self.share * (now.governor_gate - now.previous_gate))
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "f.csv").write_text("time_s,frequency_hz\n0,50\n1,50\n3,49.6\n6,49.6\n")
    (tmp_path / "slow.py").write_text(CONTROLLER)
    (tmp_path / "share.txt").write_text("0.1")

    def cases(**keys):
        keys |= {
            "frequency.file": tmp_path / "f.csv",
            "controller_options.Slow.file": str(tmp_path / "share.txt"),
        }
        names = ["mpc", f"{tmp_path}/slow.py:Slow"]
        summary = hydrobess.size(
            "paper", keys, controllers=names, head_limits_m=[9], out=tmp_path / "out"
        ).summary
        assert len(summary["designs"]) == 2
        return summary["cases"]["simulated"]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hydrobess.Sizing, "save", lambda *_: None)  # the report is slow
        assert cases() == 3
        yield cases


def test_the_same_study_simulates_nothing_and_a_new_name_is_no_change(study):
    assert study(name="other") == 0


@pytest.mark.parametrize(
    "key",
    [
        "plant.servo_time_s",
        "governor.proportional_gain",
        "battery.response_time_s",
        "duration_s",
        "mpc.smoothing",
    ],
)
@pytest.mark.slow
def test_a_changed_key_is_simulated_again(study, key):
    assert study(**{key: 4}) == 3


@pytest.mark.parametrize(
    ("file", "old", "new", "cases"),
    [
        ("f.csv", "3,49.6", "3,49.7", 3),
        ("slow.py", "share *", "share**2 *", 1),
        ("share.txt", "1", "2", 1),
    ],
)
def test_a_changed_file_is_simulated_again(study, tmp_path, file, old, new, cases):
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert study() == cases


def test_changed_code_is_simulated_again(study, monkeypatch):
    monkeypatch.setattr(fingerprints, "source_hash", lambda: "another version")
    assert study() == 3


def test_a_damaged_case_is_simulated_again(study, tmp_path):
    first, second, _ = (tmp_path / "out/cache").iterdir()
    first.write_bytes(first.read_bytes()[:500])
    content = bytearray(second.read_bytes())
    content[len(content) // 3] ^= 1
    second.write_bytes(content)
    assert study() == 2


def test_whatever_else_lies_in_a_cases_place_is_simulated_again(study, tmp_path):
    first, second, third = (tmp_path / "out/cache").iterdir()
    first.write_bytes(second.read_bytes())  # whole, but another case's
    second.write_bytes(b"")
    content = bytearray(third.read_bytes())
    content[content.index(b"PK\x01\x02") + 10] = 99  # an unknown method of compression
    third.write_bytes(content)
    assert study() == 3
