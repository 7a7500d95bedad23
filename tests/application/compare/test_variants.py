"""Several settings of one controller in one study, under labels."""

import re

import pandas as pd
import pytest

import hydrobess
from hydrobess import Controller, Decision, InputError, SimulationError
from hydrobess.report.plots import colours
from hydrobess.report.run_words import answer, leading_run
from hydrobess.studies.common import choices

SHORT = {"duration_s": 16.0, "engine": "direct"}
ODD = '<b>$x$/../0.5 "Hz",'
VARIANTS = {
    ODD: ("lowpass", {"lowpass.cutoff_hz": 0.5}),
    "hard": (
        "lowpass",
        {
            "lowpass.cutoff_hz": 0.05,
            "battery.power_mw": 4.0,
            "battery.energy_kwh": 50.0,
            "battery.depth_exponent": 2.0,
            "battery.initial_charge": 0.6,
        },
    ),
    "tight": ("mpc", {"mpc.head_limit_m": 15.0, "mpc.horizon_s": 3.0, "sensors.delay_s": 0.05}),
    "loose": ("mpc", {"mpc.head_limit_m": 60.0}),
}
MINE = """
from hydrobess import Controller, Decision

class Mine(Controller):
    def __init__(self, setup, gain=1.0, most=1.0):
        super().__init__(setup)
        self.gain, self.most = gain, most

    def decide(self, seen):
        step = self.gain * (seen.governor_gate - seen.previous_gate)
        return Decision(seen.previous_gate + min(max(step, -self.most), self.most))
"""


def keys_of(variants):
    keys = {"variants": {label: {"controller": item[0]} for label, item in variants.items()}}
    for label, (_, own) in variants.items():
        keys |= {f"variants.{label}.{key}": value for key, value in own.items()}
    return keys | {"controllers": list(variants)}


@pytest.fixture(scope="module")
def study():
    return hydrobess.run("paper", SHORT | keys_of(VARIANTS))


@pytest.mark.parametrize("label", VARIANTS)
def test_a_label_gives_what_a_separate_study_gives(study, label):
    controller, keys = VARIANTS[label]
    alone = hydrobess.run("paper", SHORT | keys, controllers=controller)
    assert study.summary["runs"][label] == alone.summary["runs"][controller]
    assert study.summary["life"]["runs"][label] == alone.summary["life"]["runs"][controller]
    assert study.summary["runs"]["none"]["damage"] == alone.summary["runs"]["none"]["damage"]
    pd.testing.assert_frame_equal(study.series[label], alone.series[controller])
    assert (label in study.predictions) == (controller == "mpc")
    if controller == "mpc":
        pd.testing.assert_frame_equal(study.predictions[label], alone.predictions[controller])


def test_the_base_case_is_simulated_once(monkeypatch):
    seen, engine = [], choices.run_direct

    def counting(case, progress):
        seen.append(case.controller)
        return engine(case, progress)

    monkeypatch.setattr(choices, "run_direct", counting)
    hydrobess.run("paper", SHORT | keys_of(VARIANTS), controllers=[ODD, "hard", "lowpass"])
    assert seen == ["none", "lowpass", "lowpass", "lowpass"]


def test_the_words_use_each_runs_own_settings(study):
    paragraphs = answer(study.scenario, study.summary)
    (rated,) = (text for text in paragraphs if "Rated 4 MW and 50 kWh" in text)
    assert rated.startswith("With hard,")
    (idle,) = (text for text in paragraphs if "The MPC (loose) never acted" in text)
    share = 100 * study.summary["runs"]["loose"]["limit_usage"]
    assert f"{share:.0f}" in idle
    assert leading_run(study.summary) == "tight"
    assert leading_run({"runs": dict.fromkeys(["none", "mpc-paper", "band"])}) == "band"


def test_the_folder_reopens_and_repeats_and_a_label_stays_text(study, tmp_path, cli, capsys):
    page = study.save(tmp_path / "a").read_text("utf-8")
    assert "<b>$x$" not in page
    assert "&lt;b&gt;$x$" in page
    assert "loose is mpc with mpc.head_limit_m = 60.0." in page
    assert len(list((tmp_path / "a" / "series").glob("*.parquet"))) == len(VARIANTS) + 1
    opened = hydrobess.load_results(tmp_path / "a")
    assert (opened.scenario, opened.summary) == (study.scenario, study.summary)
    change = f"variants.{ODD}.lowpass.cutoff_hz=0.1"
    assert cli("run", tmp_path / "a", "--set", change, "--out", tmp_path / "b") == 0
    assert f"{ODD} is lowpass with lowpass.cutoff_hz = 0.1." in capsys.readouterr().out
    again = hydrobess.load_results(tmp_path / "b").summary["runs"]
    assert [name for name in again if again[name] != study.summary["runs"][name]] == [ODD]


def test_a_file_counts_from_the_scenario_and_options_are_laid_over(tmp_path, caplog):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "s.toml").write_text(
        'controllers = ["a"]\ncontroller_options.Mine = { gain = 0.5, most = 0.01 }\n'
        '[variants.a]\ncontroller = "mine.py:Mine"\noptions.gain = 0.1\n'
        '[variants.idle]\ncontroller = "mpc"\n'
    )
    results = hydrobess.run(tmp_path / "s.toml", SHORT)
    own, controller = results.scenario.resolve("a")
    assert own.options_for(controller) == {"gain": 0.1, "most": 0.01}
    assert list(results.series) == ["none", "a"]
    assert "controller mine.py:Mine" in results.summary["inputs"]
    assert [text for text in caplog.messages if "no effect" in text] == [
        "idle in [variants] is no controller of this study, so it has no effect."
    ]


def test_a_local_class_runs_and_its_failure_names_the_label(tmp_path):
    class Local(Controller):
        def __init__(self, setup, gate=None):
            super().__init__(setup)
            self.gate = gate

        def decide(self, observation):
            return Decision(self.gate or observation.governor_gate)

    keys = SHORT | {"duration_s": 1.0, "variants.a.controller": Local}
    hydrobess.run("paper", keys, controllers="a", out=tmp_path)
    stored = hydrobess.load_results(tmp_path).scenario
    assert stored.variants == {"a": {"controller": f"{__name__}:Local"}}
    hydrobess.check_controller("a", scenario=hydrobess.load_scenario("paper", keys))
    keys["variants.a.options.gate"] = 2.0
    with pytest.raises(SimulationError, match=r"variants\.a: Controller Local at t"):
        hydrobess.run("paper", keys, controllers="a")
    with pytest.raises(AssertionError, match="Controller a does not conform"):
        hydrobess.check_controller("a", scenario=hydrobess.load_scenario("paper", keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"a.plant.elements": 10}, "variants.a.plant.elements is no key that a variant can change"),
        ({"a.mpc.nominal_gate": 0.5}, "variants.a.mpc.nominal_gate is no key"),
        ({"a.lowpass.match_mpc": True}, "variants.a.lowpass.match_mpc is no key"),
        ({"a.batery.power_mw": 1}, "Did you mean battery?"),
        ({"a.lowpass.cutof_hz": 1}, "variants.a.lowpass.cutof_hz is not a known key"),
        ({"a.battery.power_mw": -1}, "variants.a.battery.power_mw is -1"),
        ({"a.battery.power_mw": None}, "variants.a.battery.power_mw cannot be unset"),
        ({"a.mpc.model.elemnts": 5}, "variants.a.mpc.model.elemnts is not a known key"),
        ({"a.options": 3}, "variants.a.options must be a table"),
        ({"b": 3}, "variants.b must be a table"),
        ({"b.battery.power_mw": 1}, "variants.b.controller is missing"),
        ({"b.controller": "a"}, "variants.b.controller is 'a'"),
        ({"b.controller": "none"}, "variants.b.controller is 'none'"),
        ({"none.controller": "mpc"}, "variants.none needs another label"),
        ({"mpc-wear.controller": "mpc"}, "variants.mpc-wear needs another label"),
    ],
)
def test_refusals(keys, message):
    given = {f"variants.{key}": value for key, value in ({"a.controller": "mpc"} | keys).items()}
    with pytest.raises(InputError, match=re.escape(message)):
        hydrobess.load_scenario("paper", {"battery.power_mw": 5.0} | given)


def test_an_unknown_name_is_refused_with_the_labels():
    keys = SHORT | {"variants.hard.controller": "lowpas"}
    with pytest.raises(InputError, match=r"variants\.hard: There is no controller 'lowpas'"):
        hydrobess.run("paper", keys, controllers="hard")
    with pytest.raises(InputError, match="Labels: hard"):
        hydrobess.run("paper", keys, controllers="hrad")


def test_a_matched_cutoff_holds_for_the_filters_without_their_own():
    variants = {"free": ("lowpass", {}), "fixed": VARIANTS[ODD], "tight": VARIANTS["tight"]}
    results = hydrobess.run("paper", SHORT | keys_of(variants) | {"lowpass.match_mpc": True})
    unlike = 1 - results.table["power_correlation"]
    assert unlike["free"] == pytest.approx(unlike["tight"], rel=0.01)
    assert results.scenario.resolve("fixed")[0].lowpass.cutoff_hz == 0.5


def test_qualify_takes_a_label_and_size_refuses_it():
    droop, (controller, keys) = {"service.reference": "droop"}, VARIANTS["hard"]
    scenario = hydrobess.load_scenario("paper", keys_of({"hard": VARIANTS["hard"]}) | droop)
    labelled = hydrobess.qualify(scenario).summary()["runs"]["hard"]
    alone = hydrobess.qualify("paper", keys | droop | {"controllers": [controller]})
    assert labelled == alone.summary()["runs"][controller]
    with pytest.raises(InputError, match=r"cannot take variants\.hard"):
        hydrobess.size(scenario, workers=1)


@pytest.mark.slow
def test_qualifys_search_replaces_a_labels_ratings():
    keys = {"controllers": ["a"], "variants.a": {"controller": "lowpass"}}
    found = [
        hydrobess.qualify("paper", keys | own, target_capacity_mw=48.5).batteries
        for own in ({}, {"variants.a.battery.power_mw": 0.001})
    ]
    assert found[0] == found[1]
    assert found[0][0].power_mw > 0.001


@pytest.mark.parametrize("count", [6, 9, 20])
def test_every_run_has_its_own_colour(count):
    names = ["none", "mpc", "band", *map(str, range(count))]
    assert len({colours(names)[name] for name in names}) == len(names)


@pytest.mark.slow
def test_a_label_runs_on_mosaik_and_in_another_process():
    dip = {"duration_s": 1.0, "frequency.time_s": [0, 1], "frequency.frequency_hz": [50, 49.8]}
    keys = dip | keys_of({"hard": VARIANTS["hard"]})
    direct = hydrobess.run("paper", keys, engine="direct")
    remote = hydrobess.run("paper", keys | {"remote.controllers": ["hard"]}, engine="mosaik")
    assert remote.scenario.resolve("hard")[0].remote.runs("lowpass")
    for key in ("battery_peak_mw", "battery_final_charge"):
        assert remote.table[key]["hard"] == pytest.approx(direct.table[key]["hard"], rel=1e-3)
