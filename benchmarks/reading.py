"""CPU time and peak memory of reading long frequency records, against a bare Polars read.

Run ``python -m benchmarks.reading``, or name some cases. Every read has a process of its own,
so that the peak is its own. The files are synthetic, and the largest takes 0.9 GB of disk.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency
from mpc_controller.schedule import PLANT_STEP_S, STEPS_PER_TICK_PAIR

DAY_S = 86_400
HOUR_STEPS = round(3600 / PLANT_STEP_S)


class Case(NamedTuple):
    """A synthetic file. A faulty one has dropouts, spikes, repeated and swapped rows every day.

    A tagged one is a historian's long table of two tags with a quality, of which one is read.
    """

    days: int
    period_s: float
    stamp: str
    separator: str = ","
    faulty: bool = False
    tagged: bool = False


CASES = {
    "month-1s": Case(31, 1.0, "%Y-%m-%d %H:%M:%S"),
    "month-1s-german": Case(31, 1.0, "%d.%m.%Y;%H:%M:%S", ";"),
    "month-1s-month-names": Case(31, 1.0, "%d-%b-%Y %H:%M:%S"),
    "month-1s-two-tags": Case(31, 1.0, "%Y-%m-%d %H:%M:%S", tagged=True),
    "month-10hz": Case(31, 0.1, "%Y-%m-%d %H:%M:%S%.3f"),
    "year-1s": Case(366, 1.0, "%Y-%m-%d %H:%M:%S"),
    "year-1s-faulty": Case(366, 1.0, "%Y-%m-%d %H:%M:%S", faulty=True),
}
FAULTS_PER_DAY = 3  # rows that reading must drop


def write(path: Path, case: Case) -> int:
    """Write a case day by day, and return the number of good samples."""
    per_day = round(DAY_S / case.period_s)
    random = np.random.default_rng(1)
    with path.open("wb") as file:
        names = ["date"] * (";" in case.stamp) + ["time", "f"] + ["quality", "tag"] * case.tagged
        file.write(f"{case.separator.join(names)}\n".encode())
        for day in range(case.days):
            seconds = day * DAY_S + np.arange(per_day) * case.period_s
            hertz = 50 + 0.03 * np.sin(seconds / 143) + random.normal(0, 0.002, per_day)
            if case.faulty:
                hertz[[100, 200]] = 0.0, 52.0
                seconds[[300, 400, 401]] = seconds[[299, 401, 400]]
            stamps = np.datetime64("2024-01-01") + np.rint(seconds * 1e3).astype("timedelta64[ms]")
            table = pl.DataFrame({"time": stamps, "f": hertz})
            if case.tagged:
                table = table.join(
                    pl.DataFrame({"quality": "Good", "tag": ["A", "B"]}), how="cross"
                )
            table.write_csv(
                file,
                include_header=False,
                separator=case.separator,
                datetime_format=case.stamp,
                float_precision=3,
                decimal_comma=case.separator == ";",
                quote_style="never",
            )
    return case.days * (per_day - FAULTS_PER_DAY * case.faulty)


def read_with_hydrobess(path: Path, case: Case) -> int:
    """Detect, parse, order, repair and checksum."""
    return len(read_frequency(path, ReadOptions(tag="A" if case.tagged else None)).time_s)


def feed_the_engine(path: Path, case: Case) -> int:
    """Read the file as a scenario's input, and simulate its first and last hour with the MPC."""
    from cosim.engines.direct import run_direct
    from cosim.scenario import case as cases  # here, so that the plain read's peak is without Numba
    from cosim.scenario.loading import load_scenario
    from cosim.scenario.signals import load_signals

    keys = {"frequency.file": str(path)} | ({"frequency.tag": "A"} if case.tagged else {})
    scenario, signals = load_signals(load_scenario("paper", keys))
    end = sum(signals.stretches[-1])
    firsts = (0, (end - HOUR_STEPS) // STEPS_PER_TICK_PAIR * STEPS_PER_TICK_PAIR)
    runs = (cases.case_of(scenario, signals, "mpc", (first, HOUR_STEPS)) for first in firsts)
    return sum(len(chunk.heads) for run in runs for chunk in run_direct(run))


def read_with_polars(path: Path, case: Case) -> int:
    """Only parse, with the layout and the stamp format given."""
    table = pl.read_csv(path, separator=case.separator, decimal_comma=case.separator == ";")
    stamps = pl.concat_str(table.columns[: table.columns.index("f")], separator=";")
    return len(table.select(stamps.str.to_datetime(case.stamp, cache=False), "f"))


def measure(read: Callable[[Path, Case], int], path: Path, case: Case) -> tuple[int, float, float]:
    """Samples, seconds of CPU and the process's peak memory in GB."""
    started = time.process_time()
    samples = read(path, case)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        samples,
        time.process_time() - started,
        peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    )


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    """Print one Markdown row per case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"unknown case: {', '.join(unknown)}")
    print(
        "| Case | Samples | CPU time | Peak | With engine | Polars alone | Its peak | Time ratio |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            path, case = Path(folder) / "frequency.csv", CASES[name]
            expected = in_new_process(write, path, case)
            samples, seconds, peak = in_new_process(measure, read_with_hydrobess, path, case)
            _, _, fed_peak = in_new_process(measure, feed_the_engine, path, case)
            _, bare_seconds, bare_peak = in_new_process(measure, read_with_polars, path, case)
        if samples != expected:
            raise SystemExit(f"{name}: read {samples} samples instead of {expected}")
        print(
            f"| {name} | {samples / 1e6:.1f} million | {seconds:.1f} s | {peak:.2f} GB "
            f"| {fed_peak:.2f} GB | {bare_seconds:.1f} s | {bare_peak:.2f} GB "
            f"| {seconds / bare_seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
