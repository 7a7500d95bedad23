"""The file of ``hydrobess init``, and the manual's key reference."""

import re
import tomllib
from pathlib import Path

import numpy as np

from cosim.engines.direct import run_direct
from cosim.scenario.case import case_of
from cosim.scenario.loading import load_scenario
from cosim.scenario.reference import HEADING, key_reference
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import load_signals
from cosim.scenario.template import EXAMPLES, LEFT_OUT, scenario_template
from hydrobess.commands.cli import main

TEMPLATE = scenario_template()
# A run of adjacent commented keys.
COMMENTED = re.compile(r"(?:^# \w+ = .*\n)+", re.MULTILINE)


def uncommented(match):
    return re.sub(r"(?m)^# ", "", match[0])


def test_the_file_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    scenario, signals = load_signals(load_scenario("scenario.toml"))
    case = case_of(scenario, signals, "none")
    (chunk,) = run_direct(case)
    assert len(chunk.heads) == 40 * 250 + 1
    assert 10 < np.abs(chunk.heads - case.nominal_heads).max() < 50


def test_nothing_is_overwritten(write, tmp_path, capsys):
    path = write("mine.toml", "precious")
    assert main(["init", str(path)]) == main(["init", str(tmp_path)]) == 2
    assert capsys.readouterr().err.count("exists already") == 2
    assert main(["init", str(path / "below.toml")]) == 2
    assert path.read_text() == "precious"


def test_every_commented_key_loads_and_shows_its_default_or_an_example(write):
    write("turbine.csv", "gate,flow,efficiency\n0.2,17,0.6\n0.6,51,0.85\n1.0,85,0.87\n")
    as_written, changed = load_scenario(write("a.toml", TEMPLATE)), 0
    for match in COMMENTED.finditer(TEMPLATE):
        text = TEMPLATE[: match.start()] + uncommented(match) + TEMPLATE[match.end() :]
        if load_scenario(write("a.toml", text)) != as_written:
            changed += match[0].count("\n")
    assert changed == len(EXAMPLES)


def test_no_key_is_forgotten():
    table = tomllib.loads(COMMENTED.sub(uncommented, TEMPLATE))
    for key, _, _ in Scenario.from_table({"grid": {}}).walk():
        *parents, name = key.split(".")
        holder = table
        for parent in parents:
            holder = holder[parent]
        assert name in holder or key in LEFT_OUT or parents in (["gate"], ["reservoir"]), key


def test_the_key_reference_is_up_to_date():
    page = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text("utf-8")
    assert page[page.index(HEADING) :] == key_reference(), (
        "Run: python -m cosim.scenario.reference docs/scenarios.md"
    )
