"""The manual's examples run, its commands exist, and its links lead somewhere."""

import dataclasses
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import hydrobess
from fmus.plant import state
from hydrobess import compiled
from hydrobess.commands.cli import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    calls = (
        re.split(r" {6,}(?!\s|--)", line)[0] for line in lines if line.startswith("hydrobess ")
    )
    return [shlex.split(call, comments=True)[1:] for call in calls]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


@each_page
def test_examples(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    names, tutorial = {"__name__": "__main__"}, page.name == "tutorial.md"
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "toml":
            (tmp_path / "my-plant.toml").write_text(text, encoding="utf-8")
            assert tomllib.loads(text)
            if tutorial or "file = " not in text:
                hydrobess.load_scenario(tmp_path / "my-plant.toml")
        elif language in ("sh", ""):
            for arguments in commands(text):
                assert build_parser().parse_args(arguments).main
                assert not tutorial or cli(*arguments) == 0
    if tutorial:
        assert hydrobess.load_sizing("sizing").summary["recommendation"]["status"] == "confirmed"


@each_page
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.is_file(), target
        assert not anchor or anchor in anchors(path), target


def test_the_reference_names_every_output(paper):
    text = (ROOT / "docs/outputs.md").read_text("utf-8")
    columns = [name for name in paper.series["mpc"] if not name.startswith("head_")]
    public = set(hydrobess.__all__) - {"__version__"}
    for name in (*paper.summary, *paper.summary["runs"]["mpc"], *columns, *public):
        assert f"`{name}" in text, name


def table_names(page, heading):
    """The names in the first column of the tables under a heading."""
    section = (
        (ROOT / "docs" / page).read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    )
    return re.findall(r"`(\w+)", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M)))


def test_the_tables_hold_exactly_the_fields_that_a_controller_gets():
    setup = [field.name for field in dataclasses.fields(hydrobess.Setup)]
    listed = table_names("controllers.md", "The interface")
    assert sorted(listed) == sorted([*setup, *hydrobess.Observation._fields])
    listed = table_names("compiled-controllers.md", "The exchange")
    assert sorted(listed) == sorted(compiled.EXCHANGE.names)


def test_the_tables_hold_every_compiled_name_and_each_index_of_the_state():
    text = (ROOT / "docs/compiled-controllers.md").read_text("utf-8")
    listed = {name: int(i) for i, name in re.findall(r"^\| (\d+) \| `(\w+)`", text, re.M)}
    assert listed == {name: i for name, i in vars(state).items() if isinstance(i, int)}
    assert {*listed, *table_names("compiled-controllers.md", "The kernel")} == set(compiled.__all__)
