"""What `hydrobess size` costs on a day, a month and a year, in floors.

Usage: python -m benchmarks.sizing [--record MONTH] [CASE ...]     (on Linux)

MONTH is a month of grid frequency, of which the year is made. Without it the record is synthetic.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import hydrobess
from cosim.scenario.signals import load_signals
from hydrobess.report.sizing_terms import design_name, without_battery

from .references import floor

DAY_S = 86400
DAMAGE, TRAVEL = ["--target-rdi", "0.5"], ["--target-travel", "0.3"]
CAPACITY = ["--target-capacity-mw", "30"]
# Days, targets, and the aim in floors.
CASES = {
    "day": (1, DAMAGE, 30),
    "day-travel": (1, TRAVEL, 30),
    "day-capacity": (1, ["--target-capacity-mw", "49"], 60),
    "day-both": (1, [*TRAVEL, *CAPACITY], 60),
    "year": (365, DAMAGE, 400),
    "year-travel": (365, TRAVEL, 400),
}
FLOOR_EVERY_S = 15.0


def write_record(month: str | None, days: int, file: Path) -> None:
    """The first days of the month, which runs forwards and backwards in turn, so has no jump."""
    keys = {"frequency.file": month} if month else {"grid.duration_s": min(days, 31) * DAY_S}
    frequency = load_signals(hydrobess.load_scenario("ordinary-day", keys))[1].frequency
    values = np.interp(np.arange(frequency.time_s[-1] + 1), *frequency)
    values = np.resize(np.append(values, values[::-1]), days * DAY_S + 1)
    pd.DataFrame({"time_s": np.arange(len(values)), "frequency_hz": values}).to_parquet(file)


def measure(record: Path, targets: list[str], out: Path) -> tuple[float, float, float]:
    """Processor seconds and peak memory in MB of the command with its workers, and the floor.

    The floor is timed meanwhile, as the machine's pace drifts.
    """
    arguments = ["size", "--frequency", str(record), *targets, "--out", str(out)]
    study = psutil.Popen([sys.executable, "-m", "hydrobess", *arguments], stdout=subprocess.DEVNULL)
    seconds, peak, floors, due = dict[int, float](), 0, [], time.monotonic() + FLOOR_EVERY_S
    while study.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [study, *study.children(recursive=True)]
            seconds |= {item.pid: sum(item.cpu_times()[:2]) for item in family}
            peak = max(peak, sum(item.memory_info().rss for item in family))
        if time.monotonic() > due:
            floors.append(floor(share=0.1))
            due = time.monotonic() + FLOOR_EVERY_S
        time.sleep(0.25)
    if study.returncode:
        raise SystemExit(f"hydrobess {' '.join(arguments)} failed")
    return sum(seconds.values()), peak / 1e6, statistics.mean(floors or [floor()])


def main() -> None:
    """Measure, and print a line for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", metavar="MONTH")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="copy each sizing.json there")
    parser.add_argument("cases", nargs="*", default=list(CASES)[:4], help=", ".join(CASES))
    arguments = parser.parse_args()
    for case in arguments.cases:
        with tempfile.TemporaryDirectory() as folder:
            record, out = Path(folder, "record.parquet"), Path(folder, "out")
            days, targets, aim = CASES[case]
            write_record(arguments.record, days, record)
            seconds, megabytes, floor_s = measure(record, targets, out)
            text = (out / "sizing.json").read_text("utf-8")
            summary = json.loads(text)
            option, design = summary["verdict"]["option"], summary["recommendation"]["design"]
            design = (option == "retune" and without_battery(summary)) or design
            print(
                f"{case}: {seconds / floor_s:.0f} floors (at most {aim}; {seconds:.0f} /"
                f" {floor_s:.2f} s), {megabytes:.0f} MB. {option}: {design_name(design)},"
                f" {design['battery_rating_mw'] or 0:g} MW",
                flush=True,
            )
            if arguments.keep:
                (arguments.keep / f"{case}.json").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
