"""What the commands say of a record's flaws, against runs on the record without them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import hydrobess
from cosim.scenario.loading import load_scenario
from cosim.scenario.signals import load_signals
from fmus.errors import InputError
from hydrobess.studies.common import flaw_effects

TIME_S = np.arange(300)
CALM = 50 + 0.03 * np.sin(TIME_S / 20)
FALL = np.interp(TIME_S[:60], [10, 21, 60], [50, 49.4, 49.65]) + 0.003 * np.sin(TIME_S[:60] / 5)
NOISE = np.random.default_rng(2).normal(size=2000)


@pytest.fixture
def saved(tmp_path):
    """Write columns beside a time, and give the file."""

    def save(period_s=1.0, **columns):
        table = pd.DataFrame(columns)
        if "time_s" not in table:
            table.insert(0, "time_s", np.arange(len(table)) * period_s)
        table.round(4).to_csv(tmp_path / "record.csv", index=False)
        return str(tmp_path / "record.csv")

    return save


@pytest.fixture
def command(cli, capsys):
    """Run a command, and give its JSON."""

    def run(*arguments):
        assert cli(*arguments, "--json") == 0
        return json.loads(capsys.readouterr().out)

    return run


def remarks(file, **keys):
    keys = {f"frequency.{key}": value for key, value in {"file": file, **keys}.items()}
    signals = flaw_effects.with_flaw_effects(*load_signals(load_scenario("paper", keys)), ["mpc"])
    return signals.records["frequency"].warnings, signals.notes


def test_a_run_gives_the_size_of_the_effect_and_cleaning_removes_it(saved):
    def run(file, clean=False):
        keys = {"frequency.file": file, "frequency.clean": clean}
        summary = hydrobess.run("paper", keys, controllers=["lowpass"], engine="direct").summary
        return max(summary["runs"]["none"]["damage"]), summary["cautions"]

    truth, cautions = run(saved(f=np.round(CALM, 4)))
    assert not any("record" in caution for caution in cautions)
    file = saved(f=CALM + 0.01 * NOISE[:300])
    (noisy, cautions), (clean, _) = run(file), run(file, clean=True)
    share = re.search(r"noise of about .* has (\S+) % of the damage", " ".join(cautions))[1]
    assert float(share) == pytest.approx(100 * clean / noisy, rel=0.06)
    assert noisy > 100 * truth and clean < 5 * truth


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (np.round(CALM, 2), "rounded to 10 mHz"),
        (np.repeat(FALL[::4], 4), "held for 4 s.* battery of mpc peaks at 0.00 MW instead of"),
        (np.r_[CALM[:150], np.full(200, CALM[150]), CALM[:150]], "stuck meter"),
    ],
)
def test_cautions(saved, values, said):
    assert re.search(said, remarks(saved(f=values))[0][-1])


def test_a_long_record_is_judged_by_samples(saved, monkeypatch):
    monkeypatch.setattr(flaw_effects, "_SAMPLE_STEPS", 25_000)  # 100 s
    values = 50 + 0.03 * np.sin(np.arange(2000) / 20) + 0.01 * NOISE
    values[1500:] -= np.minimum(np.arange(500) / 2, 1) / 2  # an event that noise does not alter
    (calm,), (whole,) = remarks(saved(f=values[:1400]))[0], remarks(saved(f=values))[0]
    assert "samples of 100 s" in calm
    assert ("of the damage" in calm, "of the damage" in whole) == (True, False)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("gb_2019-08-09_1s.csv", {}),
        ("nordic_2026-06-01_trip_10hz.csv", {}),
        ("au_2018-08-25_sa_nsw_1s.csv", {"column": "SA"}),
        ("ce_2025-01_1s.parquet", {"end": "900"}),
    ],
)
def test_operators_records_get_no_caution(recordings, name, keys):
    assert remarks(str(recordings / "frequency" / name), **keys)[0] == ()


def test_noise_on_a_head(saved, command):
    heads = 310 + np.sin(np.arange(2000) * np.pi / 200)
    truth = command("fatigue", saved(0.01, head_m=heads))
    assert truth["warnings"] == []
    file = saved(0.01, head_m=heads + 0.3 * NOISE)
    noisy, clean = command("fatigue", file), command("fatigue", file, "--clean")
    assert f"damage is {clean['damage'][0]:.2g} instead of" in noisy["warnings"][0]
    assert clean["damage"] == pytest.approx(truth["damage"], rel=0.4, abs=0)
    (gated,) = command("fatigue", file, "--hysteresis", 2.2)["spectrum"]
    assert sum(gated["cycles"]) == pytest.approx(5, abs=0.5)
    assert command("inspect", file)["flaws"][0]["noise"] == pytest.approx(0.3, rel=0.1)


def test_changes_of_level_across_gaps(saved, command):
    rows = np.arange(80)
    file = saved(time_s=300 * (rows // 20) + rows % 20 / 10, head_m=300 + 40 * (rows // 20 % 2))
    split, held = command("fatigue", file), command("fatigue", file, "--gaps", "hold")
    assert (split["left_out_share"] > 0.99, held["left_out_share"]) == (True, 0)
    assert (
        f"40 m instead of 0 m, and its life is {held['life_years'][0]:.3g}" in split["warnings"][-1]
    )


def test_one_result_for_each_tag(saved, command):
    swing = np.arange(40) % 2
    signals = {"PT_1": (12 + swing, "bar"), "PT_2": (3100 + 981 * swing, "kPa"), "P": (swing, "MW")}
    signals["Gate"] = (50 + swing, "%")
    file = saved(
        time_s=np.tile(np.arange(40) / 10, 4),
        tag=np.repeat(list(signals), 40),
        value=np.concatenate([values for values, _ in signals.values()]),
        unit=np.repeat([unit for _, unit in signals.values()], 40),
    )
    result = command("fatigue", file)
    assert result["columns"] == ["PT_1", "PT_2"]
    assert result["largest_range_m"] == pytest.approx([1e5 / 9810, 100])
    assert result["gate_travel"] == pytest.approx(0.39)
    assert result["warnings"][0].startswith("P is not read")
    assert command("fatigue", file, "--tag", "PT_2")["damage"] == result["damage"][1:]


def test_inspect_draws_the_record(saved, cli, tmp_path):
    file = saved(f=np.r_[CALM[:100], 0, CALM[101:]] + 0.01 * NOISE[:300])
    assert cli("inspect", file, "--plot", tmp_path / "record.png") == 0
    assert (tmp_path / "record.png").read_bytes().startswith(b"\x89PNG")
    before = (tmp_path / "record.csv").read_bytes()
    assert cli("inspect", file, "--plot", file) == 2
    assert (tmp_path / "record.csv").read_bytes() == before


def test_a_regulation_signal_with_its_scale_or_mistaken_for_a_total(saved):
    def setpoint(**keys):
        keys = {"file": saved(reg=[0, 1, -0.5, 0]), **keys}
        scenario = load_scenario("paper", {f"setpoint.{key}": value for key, value in keys.items()})
        return load_signals(scenario)[1].records["setpoint"]

    scaled = setpoint(scale_mw=20, kind="offset")
    assert (list(scaled.values), scaled.warnings) == ([0, 20e6, -10e6, 0], ())
    assert 'kind = "offset"' in setpoint(unit="MW").warnings[0]
    with pytest.raises(InputError, match='kind = "offset"'):
        setpoint(scale_mw=200)


@pytest.mark.parametrize(
    "name", ["Guide vane angle (deg)", "α [°]", "a0 (mm)", "Ouverture (°)", "angle"]
)
def test_a_hill_chart_in_degrees(tmp_path, name):
    rows = (f"{a},{n},{a * 40 + n / 2},85" for a in (8, 16, 24) for n in (80, 120, 160))
    (tmp_path / "hill.csv").write_text("\n".join([f"{name},n11,Q11 [l/s],η (%)", *rows]), "utf-8")
    keys = {"plant.turbine.file": str(tmp_path / "hill.csv"), "plant.turbine.runner_diameter_m": 2}
    ratings = {"power_mw": 5.5, "head_m": 30, "flow_m3_s": 22, "speed_rpm": 333}
    keys |= {f"plant.rated_{key}": value for key, value in ratings.items()} | {
        "plant.length_m": 100
    }
    turbine = load_scenario("paper", keys).plant.turbine
    assert (turbine.gate[::3], turbine.unit_discharge[0]) == ((1 / 3, 2 / 3, 1), 0.36)
    wider = load_scenario("paper", keys | {"plant.turbine.full_opening": 32}).plant.turbine
    assert wider.gate[::3] == (0.25, 0.5, 0.75)
    with pytest.raises(InputError, match="full_opening"):
        load_scenario("paper", keys | {"plant.turbine.full_opening": 20})


def test_noise_in_a_short_part_of_a_long_record_is_among_the_samples(saved, monkeypatch):
    monkeypatch.setattr(flaw_effects, "_SAMPLE_STEPS", 25_000)  # 100 s
    values = 50 + 0.03 * np.sin(np.arange(3000) / 20)
    values[1200:1500] += 0.01 * NOISE[:300]
    (caution,) = remarks(saved(f=values))[0]
    assert re.search(r"noise of about .* from 11\d\d to 15\d\d s.* of the damage", caution)


def test_the_note_on_small_scatter_gives_the_effect_of_holding_apart(saved):
    cautions, (note,) = remarks(saved(f=np.repeat(CALM[::2] + 0.003 * NOISE[:150], 2)))
    cleaned, joined = map(float, re.findall(r"(\S+) % of the damage", note))
    assert cautions == () and "the grid's own swings" in note
    assert cleaned < joined < 100


def test_one_false_reading_is_named_with_its_damage_and_cleaned_away(saved):
    def run(file, clean=False):
        keys = {"frequency.file": file, "frequency.clean": clean}
        summary = hydrobess.run("paper", keys, controllers="none", engine="direct").summary
        return max(summary["runs"]["none"]["damage"]), " ".join(summary["cautions"])

    calm = np.round(CALM, 4)
    truth, _ = run(saved(time_s=np.delete(TIME_S, 150), f=np.delete(calm, 150)))
    file = saved(f=calm - 0.1 * (TIME_S == 150))
    (kept, caution), (clean, _) = run(file), run(file, clean=True)
    said = re.search(r"seems false \(49.9281 Hz at 150 s\).* has (\S+) % of the damage", caution)
    assert float(said[1]) == pytest.approx(100 * truth / kept, rel=0.06)
    assert kept > 100 * truth and clean == pytest.approx(truth, rel=1e-6)


def test_water_hammer_is_no_flaw_and_survives_cleaning(saved, command):
    time_s = np.arange(801) / 100
    heads = 120 + 45 * np.sign(np.sin(time_s * 2 * np.pi / 1.3 + 0.1)) * np.exp(-0.02 * time_s)
    file = saved(0.01, head_m=heads)
    kept, clean = command("fatigue", file), command("fatigue", file, "--clean")
    assert kept == clean and kept["damage"][0] > 1e-6 and not kept["warnings"] + kept["repairs"]


def test_a_share_of_an_areas_upward_less_its_downward_regulation(saved):
    keys = {"file": saved(up_mw=[0, 300, 100, 0], down_mw=[0, 0, 20, 240]), "column": "up_mw"}
    keys = {f"setpoint.{key}": value for key, value in (keys | {"kind": "offset"}).items()}
    with pytest.raises(InputError, match=r"setpoint.share.*setpoint.down_column"):
        hydrobess.run("paper", keys, controllers="none", engine="direct")
    keys |= {"setpoint.share": 0.05, "setpoint.down_column": "down_mw"}
    record = load_signals(load_scenario("paper", keys))[1].records["setpoint"]
    assert record.values == pytest.approx([0, 15e6, 4e6, -12e6])
