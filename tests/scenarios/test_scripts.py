"""The bundled mosaik scripts, run as a user runs them."""

import re
import subprocess
import sys

import numpy as np
import pytest

from cosim.engines.direct import run_direct
from cosim.scenario.loading import bundled_folder
from tests.cosim.engines.runs import make_case, needs_fmus, rows_of

pytestmark = [pytest.mark.slow, needs_fmus]


@pytest.fixture
def printed(tmp_path):
    """Runs a script for some seconds. Returns the numbers of each line, by its first word."""

    def run(script, seconds):
        command = [sys.executable, bundled_folder() / script, str(seconds)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr and list(tmp_path.iterdir()) == []
        return {
            line.split()[0].rstrip(":"): [float(text) for text in re.findall(r"\d+\.\d+", line)]
            for line in done.stdout.splitlines()
        }

    return run


def direct(controller, seconds, overrides=None):
    rows = rows_of(run_direct, make_case(controller, {"duration_s": seconds, **(overrides or {})}))
    return rows, np.abs(rows.signals["battery_power"]).max() / 1e6


def test_paper_by_hand_gives_the_studys_numbers(printed):
    lines = printed("paper_by_hand.py", 13)
    assert list(lines) == ["none", "mpc"] and lines["mpc"][1] > 0.1
    for controller, numbers in lines.items():
        rows, battery_mw = direct(controller, 13)
        swing = np.abs(rows.heads - rows.heads[0]).max()
        assert numbers == pytest.approx([swing, battery_mw], abs=0.06)


def test_two_plants_each_answer_as_they_would_alone(printed):
    lines = printed("two_plants.py", 2.5)
    assert lines["paper"][0] < lines["short"][0] - 3
    short = {"plant.length_m": 500, "governor.droop": 0.04}
    for name, overrides in {"paper": {}, "short": short}.items():
        rows, battery_mw = direct("mpc", 2.5, {"grid.events.1.time_s": 0.5, **overrides})
        lowest = rows.signals["inlet_head"].min()
        assert lines[name] == pytest.approx([lowest, battery_mw], abs=0.06)


def test_in_the_closed_loop_the_plant_lifts_the_frequency(printed):
    lines = printed("closed_loop.py", 6)
    assert 49.5 < lines["without_plant"][0] < 49.9
    assert lines["with_plant"][1] > lines["without_plant"][1] + 0.01
    grid = {"closed_loop": True, "size_mw": 5000, "events": [{"time_s": 1, "loss_mw": 200}]}
    hertz = direct("mpc", 6, {"grid": grid | {"duration_s": 6}})[0].signals["grid_frequency"]
    assert lines["with_plant"] == pytest.approx([hertz.min(), hertz[-1]], abs=6e-4)


def test_a_third_party_source_drives_the_plant(printed):
    pytest.importorskip("mosaik_csv")
    dip = {"frequency.time_s": [0, 0.5, 2.5], "frequency.frequency_hz": [50, 50, 49.8]}
    gate = direct("lowpass", 3, dip)[0].signals["gate"][-1]
    assert gate > 0.62
    assert printed("csv_source.py", 3)["at"] == pytest.approx([49.8, gate], abs=0.002)
