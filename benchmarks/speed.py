"""The engines' speed, as ratios measured in one run. It takes about five minutes.

Usage: python -m benchmarks.speed [FREQUENCY RECORD]

The first day of the record takes the place of `ordinary-day`.
"""

import statistics
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import mosaik_overhead, references
from cosim.engines.direct import run_direct
from cosim.scenario.case import case_of
from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals, load_signals
from hydrobess.report.formats import Table
from hydrobess.studies.compare.comparison import Comparison
from mpc_controller.controllers.mpc.paper import PaperMpc
from mpc_controller.controllers.mpc.smooth import SmoothMpc
from mpc_controller.estimation.linear_model import linearise
from mpc_controller.interface import Decision, Observation

REPEATS = 3
BATTERY = {"battery.power_mw": 4, "battery.energy_kwh": 500}


def study_seconds(scenario: Scenario, signals: Signals, controllers: list[str]) -> float:
    """The base case and these controllers, with fatigue, all figures and the thinned series."""
    start = time.process_time()
    comparison = Comparison(scenario, signals, {name: name for name in controllers})
    comparison.run(run_direct)
    for keeper in comparison.keepers.values():
        keeper.rows()
    return time.process_time() - start


def decision_times(kind: type, solver: str) -> np.ndarray:
    """Milliseconds of each decision that trims the gate, on `paper` with a 15 m limit.

    The caches start empty, so the linearisations on the way are included.
    """
    times = []

    class Timed(kind):
        def decide(self, observation: Observation) -> Decision:
            start = time.perf_counter()
            decision = super().decide(observation)
            if decision.gate != observation.governor_gate:
                times.append(1e3 * (time.perf_counter() - start))
            return decision

    linearise.cache_clear()
    scenario = load_scenario("paper", {"mpc.head_limit_m": 15, "mpc.solver": solver})
    list(run_direct(case_of(*load_signals(scenario), Timed)))
    return np.array(times)


def ordinary_seconds(record: str | None) -> list[float]:
    """What `band`, `mpc-wear`, and `mpc` under a limit that often binds, add to an ordinary day."""
    source = {"frequency.file": record, "frequency.end": "86400"} if record else {}
    ordinary = load_scenario("ordinary-day", source)
    inputs = {"grid": ordinary.to_table()["grid"]} if ordinary.grid else source
    entrants = {
        "band": BATTERY,
        "mpc-wear": BATTERY,
        "mpc": {"mpc.head_limit_m": 0.9},
    }
    days = {
        name: load_signals(load_scenario("paper", {"grid.events": []} | inputs | keys))
        for name, keys in entrants.items()
    }
    rounds = []
    for _ in range(REPEATS):  # The median leaves out the round that compiles.
        alone = study_seconds(*days["band"], [])
        rounds.append([study_seconds(*day, [name]) - alone for name, day in days.items()])
    return [statistics.median(seconds) for seconds in zip(*rounds, strict=True)]


def main(record: str | None) -> None:
    """Measure, and print the tables."""
    study_seconds(*load_signals(load_scenario("paper")), ["mpc", "mpc-paper"])  # compiles
    day, rounds = load_signals(load_scenario("day")), []
    for _ in range(REPEATS):
        floor, alone = references.floor(), study_seconds(*day, [])
        rounds.append((floor, alone, study_seconds(*day, ["mpc"]) - alone))
    floor, none, mpc = map(statistics.median, zip(*rounds, strict=True))
    plain, moc = references.plain_approach(case_of(*day, "mpc")), references.rthym_moc_pipe()
    band, wear, binding = ordinary_seconds(record)
    engine, empty = mosaik_overhead.measure()
    ratios = (
        ("day, none, over the floor", none, floor, "at most 2.8"),
        ("day, mpc, over the floor", mpc, floor, "at most 4"),
        ("ordinary day, mpc-wear, over the floor", wear, floor, "at most 7"),
        ("ordinary day, mpc-wear over band", wear, band, "at most 1.5"),
        ("ordinary day, mpc at ±0.9 m, over the floor", binding, floor, "at most 7"),
        ("plain approach over day, mpc", plain, mpc, "at least 200"),
        ("rthym-moc's bare pipe over day, mpc", moc, mpc, "above 1"),
        ("mosaik engine over an empty world", engine, empty, "at most 2"),
    )
    rows = [[name, f"{a / b:.2f}", aim, f"{a:.1f} / {b:.1f}"] for name, a, b, aim in ratios]
    print(Table(["Ratio", "Measured", "Aim", "Processor seconds"], rows).as_text(), end="\n\n")
    rows = []
    for name, kind in (("mpc", SmoothMpc), ("mpc-paper", PaperMpc)):
        for solver in ("osqp", "daqp") if kind is PaperMpc else ("osqp",):
            times = decision_times(kind, solver)
            figures = (f"{np.median(times):.2f}", f"{times.max():.1f}", str(len(times)))
            rows.append([f"{name}, {solver}", *figures])
    print(Table(["While limits bind", "Median (ms)", "Worst (ms)", "Decisions"], rows).as_text())


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1] if len(sys.argv) > 1 else None)
