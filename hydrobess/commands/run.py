"""Compare controllers with the plant alone, and write a report."""

import argparse
import textwrap
from pathlib import Path

from .scenario_options import add_scenario_options, add_study_options, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario_options(parser)
    parser.add_argument(
        "--engine", choices=("mosaik", "direct"), help="default: the scenario's, else mosaik"
    )
    parser.add_argument("--out", metavar="DIR", help="result folder (default: results/NAME)")
    add_study_options(parser)


def main(arguments: argparse.Namespace) -> None:
    """Run the study, write its folder, and print the answer and the comparison."""
    scenario = scenario_from(arguments)

    from hydrobess.report.run_words import answer, comparison_table, label_meanings
    from hydrobess.results.folder import REPORT, default_folder
    from hydrobess.studies.compare.study import run

    out = Path(arguments.out or default_folder(scenario.name))
    results = run(scenario, controllers=arguments.controller, out=out, progress=True)
    print_paragraphs(answer(results.scenario, results.summary))
    print(comparison_table(results.summary).as_text())
    if labels := label_meanings(results.scenario):
        print("", *labels, sep="\n")
    print(f"\nReport: {out / REPORT}")


def print_paragraphs(paragraphs: list[str]) -> None:
    """Each with an empty line after it."""
    for paragraph in filter(None, paragraphs):
        text = textwrap.fill(paragraph.replace(" %", "\0%"), 100, break_on_hyphens=False)
        print(text.replace("\0", " ") + "\n")
