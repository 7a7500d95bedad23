"""A screening as text, and as a page."""

import textwrap

from hydrobess.results.provenance import versions
from hydrobess.results.screening import DISCLAIMER, Screening

from .page import assumed_among, render_page
from .qualify_figures import pictures
from .qualify_tables import tables
from .qualify_words import answer, conditions

TESTED = ("plant.", "governor.", "battery.", "service.", "qualify.")


def describe(screening: Screening) -> str:
    """The answer, the tables, and what they mean."""
    parts = ["\n".join(answer(screening)), conditions(screening)]
    for section in tables(screening):
        parts += [section.table.as_text(), textwrap.fill(section.note, 100)]
    return "\n\n".join([*parts, textwrap.fill(DISCLAIMER, 100)])


def qualify_page(screening: Screening) -> str:
    """The report, as one HTML file that needs nothing else."""
    scenario, said = screening.scenario, answer(screening)
    return render_page(
        "qualify.html",
        scenario,
        {
            "inputs": {},
            "notes": [c for c in screening.cautions if c not in said],
            "versions": versions(),
        },
        {"The tests": pictures(screening)},
        answer=said,
        warnings=screening.warnings(),
        conditions=f"{conditions(screening)} {DISCLAIMER}",
        tables=tables(screening),
        assumed=assumed_among(scenario, lambda key: key.startswith(TESTED)),
    )
