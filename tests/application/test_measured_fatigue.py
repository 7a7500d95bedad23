"""The fatigue command, against fatpack, ASTM E1049 and closed forms."""

import json

import fatpack
import numpy as np
import pandas as pd
import pytest

from hydrobess.commands.cli import main

MPA_PER_M = 1000 * 9.81 * 5 / (2 * 0.050) / 1e6  # hoop stress of the default penstock
YEAR_S = 365.25 * 86400


@pytest.fixture
def fatigue(tmp_path, capsys):
    """Run the command on columns at 10 Hz. It returns the JSON, or else code, output and errors."""

    def run(columns, *flags, as_json=True):
        table = pd.DataFrame(columns)
        if "time_s" not in table:
            table.insert(0, "time_s", np.arange(len(table)) / 10)
        table.to_csv(tmp_path / "heads.csv", index=False)
        code = main(["fatigue", str(tmp_path / "heads.csv"), *flags, *["--json"] * as_json])
        out, err = capsys.readouterr()
        return json.loads(out) if as_json else (code, out, err)

    return run


def swinging(size_m, cycles, level=315.0):
    return level + size_m * np.array([*[0.0, 1.0] * cycles, 0.0])


def fatpack_damage(stress_mpa, curve):
    """fatpack's closed cycles, and its residue as the half cycles that ASTM E1049 counts."""
    reversals, _ = fatpack.find_reversals(stress_mpa, k=2**20)
    cycles, residue = fatpack.find_rainflow_cycles(reversals)
    closed = curve.find_miner_sum(np.abs(cycles[:, 1] - cycles[:, 0]))
    return closed + curve.find_miner_sum(np.abs(np.diff(residue))) / 2


@pytest.mark.parametrize("category", [None, 36, 71])
def test_damage_agrees_with_fatpack(fatigue, category):
    noise = np.random.default_rng(5).normal(size=(2, 4000))
    heads = [
        315 + size * np.convolve(row, np.hanning(9))
        for size, row in zip((12, 25), noise, strict=True)
    ]
    if category:
        curve = fatpack.TriLinearEnduranceCurve(category * (25 / 50) ** 0.2)  # a 50 mm wall
    else:  # fatpack takes a point on the upper branch, and the knee's cycles
        curve = fatpack.BiLinearEnduranceCurve(23 * 10 ** (1 / 3))
        curve.Nc, curve.Nd, curve.m1, curve.m2 = 2e6, 2e7, 3, 5
    flags = ["--set", f"plant.sn_curve.detail_category={category}"] if category else []
    result = fatigue({"h1": heads[0], "h2": heads[1]}, *flags)
    expected = [fatpack_damage(head * MPA_PER_M, curve) for head in heads]
    assert min(expected) > 0
    assert result["damage"] == pytest.approx(expected, rel=1e-4)


def test_spectrum_of_the_example_in_astm_e1049(fatigue):
    result = fatigue({"head_m": 315 + 10 * np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2])})
    (spectrum,) = result["spectrum"]
    assert spectrum["head_range_m"] == pytest.approx([30, 40, 60, 80, 90])
    assert spectrum["cycles"] == [0.5, 1.5, 0.5, 1.0, 0.5]
    assert spectrum["stress_range_mpa"][0] == pytest.approx(30 * MPA_PER_M)


def test_life_from_pressure_with_another_wall(fatigue):
    keys = ["--set", "plant.diameter_m=3", "--set", "plant.wall_thickness_mm=20"]
    result = fatigue({"p_bar": swinging(8, 100, level=30)}, *keys)
    damage = 100 / 2e7 * (0.8 * 3 / (2 * 0.020) / 23) ** 3  # Barlow's formula, with 8 bar = 0.8 MPa
    assert result["damage"] == pytest.approx([damage])
    assert result["life_years"] == pytest.approx([20 / YEAR_S / damage])


def test_a_life_closes_the_cycles_that_the_record_leaves_open(fatigue):
    heads = 315 + np.cumsum(np.random.default_rng(3).normal(size=600))
    curve = fatpack.TriLinearEnduranceCurve(36 * (25 / 50) ** 0.2)
    result = fatigue({"head_m": heads}, "--set", "plant.sn_curve.detail_category=36")
    once, twice, thrice = (fatpack_damage(np.tile(heads, n) * MPA_PER_M, curve) for n in (1, 2, 3))
    assert thrice - twice > 1.2 * once > 0
    assert result["damage"] == pytest.approx([once], rel=1e-3, abs=0)
    assert result["damage_per_repeat"] == pytest.approx([thrice - twice], rel=1e-3, abs=0)
    assert result["life_years"] == pytest.approx([59.9 / YEAR_S / (thrice - twice)], rel=1e-3)


def test_a_long_gap_adds_neither_a_cycle_nor_time(fatigue):
    part = swinging(10, 20)
    times = np.arange(len(part)) / 10
    joined = fatigue({"time_s": [*times, 500, *times + 1000], "h": [*part, 200, *part + 80]})
    alone = fatigue({"h": part})
    assert joined["damage"] == pytest.approx([2 * alone["damage"][0]], rel=1e-9, abs=0)
    assert joined["life_years"] == pytest.approx(alone["life_years"])


def test_dropouts_add_no_damage(fatigue):
    heads = 315 + 10 * np.sin(np.arange(400) * np.pi / 20)
    faulty = np.where(np.isin(np.arange(400), [20, 21, 100]), 0, heads)
    result = fatigue({"h1": heads, "h2": faulty})
    assert result["damage"][1] == pytest.approx(result["damage"][0], rel=1e-9, abs=0)
    assert result["repairs"][0]["count"] == 3


def test_no_damage_gives_no_life(fatigue):
    columns = {"h1": swinging(0, 5), "h2": swinging(5, 5)}
    flags = ["--set", "plant.sn_curve.detail_category=160"]
    result = fatigue(columns, *flags)
    assert (result["damage"], result["life_years"]) == ([0, 0], [None, None])
    assert fatigue(columns, *flags, as_json=False)[1].count("not limited") == 2


def test_sensors_in_different_sections(fatigue, tmp_path):
    scenario = tmp_path / "plant.toml"
    section = "[[plant.sections]]\nlength_m = 550\nwall_thickness_mm = {}\n"
    scenario.write_text(section.format(25) + section.format(50))
    columns = {"h1": swinging(60, 10), "h2": swinging(60, 10)}
    thin, thick = fatigue(columns, "--scenario", str(scenario), "--sections", "1,2")["damage"]
    assert thin / thick == pytest.approx(2**3)
    code, _, err = fatigue(columns, "--scenario", str(scenario), as_json=False)
    assert (code, "--sections" in err) == (2, True)


def test_text(fatigue):
    heads = np.concatenate([swinging(60, 10), swinging(3, 50)])
    code, out, err = fatigue({"head_m": heads}, "--set", "mpc.head_limit_m=5", as_json=False)
    words = " ".join(out.split())
    assert code == 0
    assert f"damage {10 / 2e7 * (60 * MPA_PER_M / 23) ** 3:.4g}" in words
    assert "32 to 64 10.0 100.0% 2 to 4 50.0 0.0%" in words
    assert "extrapolated from 12.1 s" in words
    assert "mpc.head_limit_m=5 has no effect" in err


def test_a_mistyped_key(fatigue):
    code, _, err = fatigue({"h": swinging(1, 2)}, "--set", "plant.diameter=4", as_json=False)
    assert (code, "Did you mean diameter_m?" in err) == (2, True)


def test_a_stated_unit_makes_no_pressure_of_a_power(cli, tmp_path, capsys):
    tags = ("PT1", "U1_POWER", "FREQ", "power_tunnel_pressure")
    rows = [f"{tag},{k / 10},{50 + np.sin(k):.3f}" for k in range(30) for tag in tags]
    path = tmp_path / "long.csv"
    path.write_text("\n".join(["tag,time,value", *rows, ""]))
    assert cli("fatigue", path, "--unit", "bar", "--json") == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["columns"] == ["PT1", "power_tunnel_pressure"]
    assert "U1_POWER is not read" in printed.err


def test_a_sensors_life_counts_only_the_time_in_which_it_measured(fatigue):
    heads, silent = swinging(40, 300), np.full(250, np.nan)
    (alone,) = fatigue({"a_m": heads})["life_years"]
    both = fatigue({"a_m": np.r_[heads, silent], "b_m": np.r_[silent, heads]})
    assert both["life_years"] == pytest.approx([alone] * 2)
    assert both["duration_by_column_s"] == pytest.approx([60, 60]) and not both["warnings"]


def test_noise_beside_a_tone_is_named_though_it_is_not_cleaned(fatigue):
    heads = (
        300 + 0.5 * np.sin(np.arange(6000) * 2.0) + np.random.default_rng(0).normal(0, 0.4, 6000)
    )
    kept, clean = fatigue({"head_m": heads}), fatigue({"head_m": heads}, "--clean")
    assert "scatters by about 0.4" in kept["warnings"][0] and clean["damage"] == kept["damage"]


def test_a_unit_for_a_misspelt_tag_is_refused(fatigue):
    table = {
        "time_s": np.arange(200) // 2,
        "tag": ["HEAD", "FLOW"] * 100,
        "value": swinging(1, 100, 30)[1:],
    }
    code, _, error = fatigue(table, "--unit", "HED=bar", as_json=False)
    assert code == 2 and "no signal is called HED" in error
    assert fatigue(table, "--unit", "value=bar")["columns"] == ["HEAD"]
