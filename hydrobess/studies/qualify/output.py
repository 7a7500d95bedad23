"""Writes a screening's files."""

import io
import json
from pathlib import Path

from fmus.errors import DiskFull, InputError
from hydrobess.report.qualify_figures import plot
from hydrobess.report.qualify_logs import log_file
from hydrobess.report.qualify_report import describe, qualify_page
from hydrobess.results.folder import safe_name, write_files
from hydrobess.results.screening import Screening
from hydrobess.results.verdict import Verdict
from hydrobess.studies.reserves.products import NOMINAL_HZ, PRODUCTS, Product, sines_of

__all__ = ["describe", "plot", "save"]

PLOT_NAME, SUMMARY_NAME, REPORT_NAME = "qualify.png", "qualify.json", "qualify.html"


def save(screening: Screening, folder: Path, logs: bool = False) -> Path:
    """Write plot, summary, report and the Nordic logs: all or none. Returns the plot's path."""
    image = io.BytesIO()
    plot(screening).savefig(image, format="png", dpi=120)
    summary = json.dumps(screening.summary(), indent=2, allow_nan=False) + "\n"
    files = {
        PLOT_NAME: image.getvalue(),
        SUMMARY_NAME: summary.encode(),
        REPORT_NAME: qualify_page(screening).encode(),
    }
    try:
        write_files(folder, files | (_all_logs(screening) if logs else {}))
    except DiskFull as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(
            f"Cannot write into {folder} ({error.strerror}). Give another folder with --out."
        ) from None
    return folder / PLOT_NAME


def _all_logs(screening: Screening) -> dict[str, bytes]:
    product = PRODUCTS[screening.scenario.qualify.rules]
    files: dict[str, bytes] = {}
    for gate, droop, verdicts in screening.points:
        baseline_mw = screening.scenario.models.plant.steady_power(gate) / 1e6
        alike = len({safe_name(name).lower() for name in verdicts}) < len(verdicts)
        for number, (name, verdict) in enumerate(verdicts.items()):
            own = f"{number}-" * alike + safe_name(name)
            place = f"logs/{own}_gate-{gate:g}_droop-{droop:g}/{product.log_name}"
            logs = _logs(product, verdict, baseline_mw)
            files |= {f"{place}_{test}.csv": content for test, content in logs.items()}
    return files


def _logs(product: Product, verdict: Verdict, baseline_mw: float) -> dict[str, bytes]:
    """One file for each test, and for each period of the sines."""
    logs = {}
    for test, trace in verdict.traces.items():
        if test != "sines":
            logs[test] = log_file(trace, NOMINAL_HZ, baseline_mw)
            continue
        for sine in sines_of(product):
            part, period = trace.between(sine.start_s, sine.end_s), f"{sine.period_s:g}"
            logs[f"sine{period}"] = log_file(part, NOMINAL_HZ, baseline_mw, period)
    return logs
