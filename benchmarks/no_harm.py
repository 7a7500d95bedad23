"""Counts the drawn cases in which a controller misses an aim. It takes about five minutes.

Usage: python -m benchmarks.no_harm [FIRST SEED]

It needs the test tools. Judge a change on seeds that it was not made on.
"""

import itertools
import logging
import sys
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from hydrobess.report.formats import Table, number, percent
from tests.mpc_controller import draws

FIRST_SEED, TRIALS, WRONG_MODELS, EVENTS = 40_000, 500, 60, 50


def harm(pool: Executor, first: int) -> Table:
    """Any plant, grid, sensor, limit and battery."""
    seeds, rows = range(first, first + TRIALS), []
    for name in draws.CONTROLLERS:
        trials = list(pool.map(draws.trial, itertools.repeat(name), seeds, chunksize=10))
        pairs = list(zip(seeds, trials, strict=True))
        harmed = [seed for seed, item in pairs if not item.harmless]
        served = sum("service.reference" in item.keys for _, item in pairs if not item.harmless)
        lasting = [seed for seed, item in pairs if item.needless > draws.NEEDLESS]
        worst = np.max([(item.damage, item.peak, item.travel) for item in trials], axis=0)
        rows.append([name, _count(harmed), str(served), *map(number, worst), _count(lasting)])
    headings = ["Controller", f"Harmed, of {TRIALS}", "Under the droop service"]
    return Table([*headings, "Damage", "Peak", "Travel", "Needless trims"], rows)


def wrong_models(pool: Executor, first: int) -> Table:
    """A wrong turbine, servo time and friction together."""
    seeds, rows = np.arange(first, first + WRONG_MODELS), []
    for name in draws.CONTROLLERS:
        trials = pool.map(draws.wrong_model_trial, itertools.repeat(name), seeds.tolist())
        usage, tracking = np.array(list(trials)).T
        rows.append([name, _count(seeds[usage > 1.03].tolist()), f"{100 * usage.max():.0f} %"])
        rows[-1] += [_count(seeds[tracking > 0.03].tolist()), percent(tracking.max())]
    headings = [f"Limit missed, of {WRONG_MODELS}", "Share of limit", "Tracking missed", "Tracking"]
    return Table(["Controller", *headings], rows)


def events(first: int) -> Table:
    """mpc-wear against mpc, on the first events in which mpc has something to do."""
    trials = ((seed, draws.event_trial("mpc-wear", seed)) for seed in itertools.count(first))
    found = itertools.islice(((seed, *trial) for seed, trial in trials if trial), EVENTS)
    seeds, damage, tracking = map(np.array, zip(*found, strict=True))
    row = [number(np.median(damage)), number(damage.max()), _count(seeds[damage > 1.1].tolist())]
    row += [percent(np.median(tracking)), percent(tracking.max())]
    row += [_count(seeds[tracking > 0.03].tolist())]
    headings = ["Median damage over mpc's", "Highest", "Over 1.1", "Median tracking", "Highest"]
    return Table([*headings, "Over 3 %"], [row])


def _count(seeds: list[int]) -> str:
    return f"{len(seeds)} {seeds}" if 0 < len(seeds) <= 10 else str(len(seeds))


def main(first: int) -> None:
    """Print the three tables. Each gives the worst values, and the seeds of a few misses."""
    logging.getLogger("hydrobess").setLevel(logging.ERROR)
    print(events(first).as_text(), end="\n\n", flush=True)
    with ProcessPoolExecutor(2) as pool:
        print(wrong_models(pool, first).as_text(), end="\n\n", flush=True)
        print(harm(pool, first).as_text())


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else FIRST_SEED)
