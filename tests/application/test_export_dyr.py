"""The HYGOV record: its values, its notes, and its agreement with Turbine.fmu in TOPS."""

import math
import runpy

import pytest

from cosim.scenario.loading import bundled_folder, load_scenario
from hydrobess.studies.export.dyr import dyr_file
from tests.cosim.engines.runs import needs_fmus

FIELDS = ("R", "r", "Tr", "Tf", "Tg", "VELM", "GMAX", "GMIN", "Tw", "At", "Dturb", "qNL")
# HYGOV's own physics: no friction, and no head that the runner holds back.
IDEAL = {"plant.friction_factor": 0, "plant.turbine.centrifugal_head": 0}
PIPE = 1100 / (9.81 * math.pi * 5**2 / 4)  # L/(g·A) of the default penstock


def parsed(text):
    """The record's values, and the comments as one text. A slash ends a line's data."""
    data, _, comments = zip(*(line.partition("/") for line in text.splitlines()), strict=True)
    bus, model, machine, *numbers = " ".join(data).split()
    assert (bus, model, machine) == ("1", "'HYGOV'", "1") and text.endswith(" /\n")
    return dict(zip(FIELDS, map(float, numbers), strict=True)), "".join(comments)


def exported(name="paper", overrides=None):
    return parsed(dyr_file(load_scenario(name, overrides or {})).decode("ascii"))


@pytest.mark.parametrize("gate", [0.0, 0.3, 1.0])
def test_an_ideal_plant_gets_the_textbooks_values(gate):
    governor = {"droop": 0.04, "temporary_droop": 0.5, "reset_time_s": 6, "speed_filter_s": 0.08}
    governor |= {"opening_rate_per_s": 0.07, "gate_max": 0.95, "gate_min": 0.02}
    record, _ = exported("paper", {**IDEAL, "governor": governor, "plant.initial_gate": gate})
    water_time, gain = (PIPE + 0.1) * 85.3 / 315, 1 / (1 - 0.08)
    damping = 0.08 * gain / max(gate, 0.08)  # the power lost at no load rises with the speed
    expected = (0.04, 0.5, 6, 0.08, 0.2, 0.07, 0.95, 0.02, water_time, gain, damping, 0.08)
    assert list(record.values()) == pytest.approx(expected, rel=2e-3)


def test_power_feedback_keeps_its_steady_gain():
    record, _ = exported("kaplan", {"governor.droop_on": "power"})
    assert record["At"] > 1.2 and record["At"] / record["R"] == pytest.approx(1 / 0.043, rel=1e-3)


@pytest.mark.parametrize(("keys", "flows"), [({}, 1), ({"droop": 0.04}, 3)])
def test_only_neighbours_that_regulate_add_to_the_water_time(keys, flows):
    station = {"plant.neighbours": {"count": 2, **keys}, "plant.diameter_m": 5.0}
    record, _ = exported("paper", IDEAL | station)
    assert record["Tw"] == pytest.approx((flows * PIPE + 0.1) * 85.3 / 315, rel=1e-3)


def test_the_neighbours_governors_do_not_enter_the_damping():
    holding, regulating = (
        exported("paper", {"plant.neighbours": keys})[0] for keys in ({"count": 1}, {"droop": 0.02})
    )
    assert regulating["Dturb"] == pytest.approx(holding["Dturb"], rel=1e-3)


@pytest.fixture(scope="module")
def plain():
    return exported("paper", IDEAL)[1]


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("high-head", {}, "The surge tank, with the tunnel"),
        ("kaplan", {}, "blades, which lag 10 s"),
        ("kaplan", {}, "gate alone gives 71 %"),  # 0.905 of 0.905 + 0.65·0.2·2.835
        ("paper", {"plant.turbine.kind": "pelton"}, "jets above 52.5 Hz"),
        ("paper", {"plant.neighbours.count": 2}, "other units on the penstock (2)"),
        ("paper", {"plant.backlash": 0.002}, "Backlash, 0.2 %"),
        ("paper", {"plant.friction_factor": 0.02}, "Friction"),
        ("paper", {"plant.servo_time_s": 0.01}, "Tg is 0.05 s"),
        ("paper", {"governor.dead_band_hz": 0.01}, "dead band of 10 mHz"),
        ("paper", {"governor.derivative_gain_s": 2}, "derivative gain of 2 s"),
        ("paper", {"governor.droop_on": "power"}, "Power feedback"),
        ("paper", {"governor.closing_rate_per_s": 0.05}, "closing rate of 0.05"),
        ("paper", {"battery.power_mw": 4}, "battery of 4 MW"),
    ],
)
def test_the_notes_name_only_what_the_plant_has(plain, name, overrides, words):
    assert words in exported(name, overrides)[1]
    assert words not in plain and "pressure waves here have a period of 4 s" in plain


def test_no_name_breaks_the_record():
    name = "Å/ 'x'\n2 'GENCLS' 1 3 0 /\r\u2028" + "long" * 40
    assert exported("paper", {"name": name})[0] == exported()[0]


def test_a_power_that_falls_with_the_gate_is_refused(cli, tmp_path, capsys):
    (tmp_path / "my.toml").write_text(
        "[plant]\ninitial_gate = 0.98\n[plant.turbine]\ngate = [0.3, 0.6, 0.9, 1]\n"
        "flow_m3_s = [26, 52, 80, 85]\nefficiency = [0.7, 0.9, 0.9, 0.7]\n"
    )
    assert cli("export", tmp_path / "my.toml", "--dyr", "--out", tmp_path / "out") == 2
    assert "Lower plant.initial_gate" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_command_writes_the_record_and_prints_its_notes(cli, tmp_path, capsys):
    assert cli("export", "--dyr", "--out", tmp_path) == 0
    printed = capsys.readouterr()
    assert "Plant.dyr" in printed.out and "MBASE of 230 MVA" in printed.err
    assert parsed((tmp_path / "Plant.dyr").read_text())[0]["R"] == 0.02


@pytest.fixture(scope="module")
def script():
    pytest.importorskip("tops")
    return runpy.run_path(str(bundled_folder() / "tops_island.py"))


@needs_fmus
@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        "paper 0.6",
        *(
            pytest.param(case, marks=pytest.mark.long)
            for case in ("paper 0.3", "paper 0.85", "high-head 0.6")
        ),
    ],
)
def test_in_a_tops_island_hygov_dips_as_the_fmu_does(script, capsys, case):
    script["main"]("12", *case.split())
    fmu, hygov = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines())
    assert 0.2 < fmu < 0.5 and hygov == pytest.approx(fmu, rel=0.05)
