"""What the two reports say, and that they stand alone."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrobess
from hydrobess.report.formats import number, percent
from hydrobess.report.plots import envelope
from hydrobess.report.run_words import answer

NAME = '<b>&"x $\\frac$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts += [data.strip()] if data.strip() else []


def hold(name):
    return type(
        name,
        (hydrobess.Controller,),
        {"decide": lambda _, now: hydrobess.Decision(now.previous_gate)},
    )


def test_the_run_report_opens_with_the_answer_and_keeps_text_as_text(tmp_path):
    keys = {"name": NAME, "description": "<script>", "duration_s": 14}
    hydrobess.run("paper", keys, controllers=["mpc", hold(NAME)], engine="direct", out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert f"With {NAME}, the battery cuts" in page.texts[page.texts.index(NAME) + 1]
    assert not {"b", "script"} & set(page.tags)
    assert all(link.startswith("data:") for link in page.links)
    assert "plant.wall_thickness_mm" in page.texts
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert figures >= {"gate", "head", "power", "battery", "rdi"}
    assert page.tags.count("img") == len(figures)


def test_the_sizing_report_leads_with_the_recommendation_and_its_csv_runs_nothing(tmp_path):
    keys = {"name": NAME, "duration_s": 14}
    hydrobess.size("paper", keys, controllers=hold("=1+1"), head_limits_m=[20], out=tmp_path)
    page = Page(tmp_path / "report.html")
    assert page.texts[page.texts.index(NAME) + 1].startswith("The best compromise")
    assert "b" not in page.tags
    assert all(link.startswith("data:") for link in page.links)
    assert any("Every life is extrapolated from 14 s" in text for text in page.texts)
    assert pd.read_csv(tmp_path / "sizing.csv")["controller"].tolist() == ["'=1+1"]


def test_the_answer_gives_the_figures_and_names_harm_upstream(paper):
    lead, _, _, _, of_paper, energy, _ = answer(paper.scenario, paper.summary)
    run = paper.summary["runs"]["mpc"]
    assert f"{run['battery_peak_mw']:.2f} MW" in lead
    assert f"by {100 * (1 - run['rdi']):.0f} %" in lead
    assert "The damage of element 1 rises" in of_paper
    assert "no rating" in energy


def test_a_rated_battery_is_named_by_its_ratings():
    keys = {"battery.power_mw": 2, "battery.energy_kwh": 100}
    results = hydrobess.run("paper", keys, controllers="mpc", engine="direct")
    lead, *rest = answer(results.scenario, results.summary)
    assert "Rated 2 MW and 100 kWh" in lead
    assert "service is off" in lead
    assert "no rating" not in " ".join(rest)


def test_coarse_elements_and_coarse_samples_are_part_of_the_answer(tmp_path):
    (tmp_path / "f.csv").write_text(
        "time_s,hz\n" + "".join(f"{15 * i},50.0{i}\n" for i in range(9))
    )
    keys = {"plant.elements": 3, "frequency.file": tmp_path / "f.csv"}
    results = hydrobess.run("paper", keys, controllers="mpc", engine="direct")
    text = " ".join(answer(results.scenario, results.summary))
    assert "come out too low" in text
    assert "too coarse" in text


def test_an_mpc_that_never_acted_says_so_and_why():
    results = hydrobess.run("paper", {"duration_s": 8}, controllers="mpc", engine="direct")
    lead = answer(results.scenario, results.summary)[0]
    assert "never acted, because no head was predicted to pass its limit" in lead
    assert results.summary["runs"]["mpc"]["rdi"] == 1


@given(st.floats(1e-30, 1e30))
def test_a_shown_number_is_within_its_rounding(value):
    assert float(number(value)) == pytest.approx(value, rel=0.0051)


def test_a_nearly_whole_share_is_not_shown_as_whole():
    assert [percent(share) for share in (0.996, 0.9999, 1.0)] == ["99.6 %", ">99.9 %", "100 %"]


def test_a_drawn_line_keeps_its_peaks():
    y = np.random.default_rng(0).normal(size=100_003)
    _, drawn = envelope(np.arange(len(y)), y)
    assert len(drawn) < 5000
    assert (drawn.min(), drawn.max()) == (y.min(), y.max())
