"""A study that is repeated from its folder says which inputs have changed since."""

import json
import shutil
from pathlib import Path

import pytest

import hydrobess
from hydrobess.results.provenance import changed_inputs, provenance

STORED = Path(__file__).parent / "stored" / "version-1"
CONTROLLER = """
import repeat_helper
from hydrobess import Decision

class Mine:
    def __init__(self, setup, table=None):
        pass

    def decide(self, observation):
        return Decision(observation.governor_gate)
"""
SCENARIO = """
engine = "direct"
controllers = ["mine.py:Mine", "repeat_module:Mine"]
frequency.file = "f.csv"
setpoint.file = "p.csv"
controller_options."mine.py:Mine".table = "gains.txt"
qualify.hold_s = 30
"""


def record(column, value):
    return f"time_s,{column}\n" + "".join(f"{i / 10},{value + i / 1e4}\n" for i in range(21))


FILES = {
    "study.toml": SCENARIO,
    "f.csv": record("frequency_hz", 50),
    "p.csv": record("power_mw", 130),
    "mine.py": CONTROLLER,
    "repeat_module.py": CONTROLLER + "\n",
    "repeat_helper.py": "GAIN = 1\n",
    "gains.txt": "1\n",
}


def edit(file):
    text = Path(file).read_text()
    Path(file).write_text(text.replace("2.0,", "2.00,") + "\n")


def changes(cautions):
    return [text for text in cautions if "has changed since" in text]


def repeated(folder="out", keys=(), **more):
    return changes(hydrobess.run(folder, keys, **more).summary["cautions"])


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    return tmp_path


@pytest.fixture
def stored(here):
    hydrobess.run("study.toml", out="out")
    return here


def test_each_changed_input_is_named_with_its_file(stored):
    assert repeated() == []
    for count, (file, name) in enumerate(
        {
            "f.csv": "frequency",
            "p.csv": "setpoint",
            "mine.py": "controller mine.py:Mine",
            "repeat_module.py": "controller repeat_module:Mine",
            "repeat_helper.py": "module repeat_helper",
            "gains.txt": "gains.txt of controller mine.py:Mine",
        }.items(),
        start=1,
    ):
        edit(file)
        found = repeated()
        assert len(found) == count
        assert any(f"input {name} has" in text and str(stored / file) in text for text in found)


def test_a_moved_folder_that_is_overwritten_says_it_everywhere_and_once(stored, cli, capsys):
    Path("out").rename("moved")
    edit("f.csv")
    said = "The input frequency has changed"
    for expected in (True, False):
        assert cli("run", "moved/scenario.toml", "--out", "moved") == 0
        texts = capsys.readouterr().err, *map(Path.read_text, Path("moved").glob("[rs]*.[hj]*"))
        assert [said in text for text in texts] == [expected] * 3


def test_what_the_user_replaces_is_no_change(stored):
    Path("other.csv").write_text(record("frequency_hz", 49.99))
    assert repeated(keys={"frequency.file": "other.csv"}) == []
    file = Path("out/scenario.toml")
    file.write_text(file.read_text().replace("f.csv", "other.csv"))
    assert repeated() == []


def test_a_loaded_scenario_remembers_its_folder(stored):
    edit("f.csv")
    for scenario in (hydrobess.load_scenario("out"), hydrobess.load_results("out").scenario):
        assert len(repeated(scenario, controllers="lowpass", engine="direct")) == 1


def test_qualify_names_only_what_it_uses(stored):
    edit("f.csv")
    edit("mine.py")
    (said,) = changes(hydrobess.qualify("out", {"controllers": ["mine.py:Mine"]}).cautions)
    assert "controller mine.py:Mine" in said


@pytest.mark.slow
@pytest.mark.long
def test_a_search_for_gains_reads_the_record(stored):
    edit("f.csv")
    (said,) = changes(hydrobess.qualify("out", {"controllers": []}, tune=True).cautions)
    assert "input frequency" in said


@pytest.mark.slow
def test_a_sizing_names_its_price_file(here):
    prices = "time,price\n" + "".join(f"2024-01-01 0{hour}:00,10\n" for hour in range(4))
    Path("prices.csv").write_text(prices)
    keys = {"costs.prices.continental": {"file": str(here / "prices.csv"), "block_h": 1}}
    options = {"head_limits_m": [20], "workers": 1, "out": "out"}
    hydrobess.size("paper", keys | {"duration_s": 2}, **options)
    Path("prices.csv").write_text(prices.replace(",10", ",12"))
    (said,) = changes(hydrobess.size("out", **options).summary["cautions"])
    assert "prices continental" in said and said in Path("out/report.html").read_text("utf-8")


def test_an_fmu_and_two_controller_files_of_one_name(here):
    files = ["plant.fmu", "a/mine.py", "b/mine.py"]
    for file in map(Path, files):
        file.parent.mkdir(exist_ok=True)
        file.write_text(CONTROLLER)
    keys = {"fmus.plant.file": files[0], "controllers": [f"{file}:Mine" for file in files[1:]]}
    scenario = hydrobess.load_scenario("paper", keys)
    Path("summary.json").write_text(json.dumps({"format_version": 1} | provenance(scenario)))
    for count, file in enumerate(files, start=1):
        edit(file)
        found = changed_inputs(here / "scenario.toml", provenance(scenario)["inputs"])
        assert len(found) == count and str(here / file) in found[-1]


@pytest.mark.parametrize("kind", ["run", "size", "size-with-verdict"])
def test_an_older_folder_repeats_in_silence_also_with_other_keys(kind):
    keys = {
        "duration_s": 1,
        "grid": {"seed": 5},
        "frequency.time_s": [],
        "frequency.frequency_hz": [],
    }
    for overrides in ({"duration_s": 1}, keys):
        cautions = hydrobess.run(STORED / kind, overrides, controllers="none").summary["cautions"]
        assert not [text for text in cautions if "changed" in text]


@pytest.mark.parametrize(
    "text", ["{", '{"format_version": 1, "inputs": [1]}', "[" * 10**5], ids=len
)
def test_a_damaged_index_is_named(tmp_path, text):
    shutil.copy(STORED / "run/scenario.toml", tmp_path)
    (tmp_path / "summary.json").write_text(text)
    results = hydrobess.run(tmp_path, {"duration_s": 1}, controllers="none")
    assert "summary.json is damaged" in results.summary["cautions"][0]
