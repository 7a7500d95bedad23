"""The report of a run."""

from pathlib import Path

from hydrobess.results.run import RunData

from .formats import duration
from .life import life_table, penstock_life
from .page import write_page
from .run_figures import LIFE, run_figures
from .run_words import answer, comparison_table, label_meanings


def write_run_report(results: RunData, folder: Path) -> None:
    """Write report.html and the figures into the folder."""
    scenario, summary = results.scenario, results.summary
    runs = summary["runs"].items()
    write_page(
        "run.html",
        folder,
        scenario,
        summary,
        run_figures(results),
        answer=answer(scenario, summary),
        warnings=[f"{name}: {text}" for name, run in runs for text in run["warnings"]],
        comparison=comparison_table(summary),
        labels=label_meanings(scenario),
        tables={LIFE: life_table(life)} if (life := penstock_life(summary)) else {},
        simulated=duration(summary["duration_s"]),
    )
