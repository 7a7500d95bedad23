"""Files of every released format version still open. The files under stored/ never change."""

import json
import tomllib
from pathlib import Path

import pytest

import hydrobess

STORED = Path(__file__).parent / "stored" / "version-1"


def holds(now, then):
    """Whether every stored key still has its value. Later versions may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("kind", ["run", "size", "size-with-verdict"])
def test_a_stored_scenario_keeps_every_value(kind):
    file = STORED / kind / "scenario.toml"
    assert holds(hydrobess.load_scenario(file).to_table(), tomllib.loads(file.read_text("utf-8")))


def test_a_stored_run_opens_whole_and_gives_a_report(tmp_path):
    results = hydrobess.load_results(STORED / "run")
    stored = json.loads((STORED / "run/summary.json").read_text())
    assert holds(results.summary, {k: v for k, v in stored.items() if k not in ("files", "frames")})
    assert list(results.series) == ["none", "mpc"]
    peak = results.series["mpc"]["battery_power_mw"].abs().max()
    assert peak == pytest.approx(stored["runs"]["mpc"]["battery_peak_mw"], rel=1e-12)
    assert "Critical head" in results.save(tmp_path).read_text("utf-8")


@pytest.mark.parametrize(
    ("kind", "words"), [("size", "trade-off"), ("size-with-verdict", "its reserve pays for it")]
)
def test_a_stored_sizing_opens_whole_and_gives_a_report(tmp_path, kind, words):
    sizing = hydrobess.load_sizing(STORED / kind)
    stored = json.loads((STORED / kind / "sizing.json").read_text())
    assert holds(sizing.summary, {key: value for key, value in stored.items() if key != "files"})
    assert words in sizing.save(tmp_path).read_text("utf-8")


def test_a_stored_run_is_saved_again_with_the_plant_that_gave_its_figures(tmp_path):
    hydrobess.load_results(STORED / "run").save(tmp_path)
    plant = hydrobess.load_scenario(tmp_path).plant
    assert (plant.pipe_damping, plant.sn_curve.thickness_effect) == (0, False)
