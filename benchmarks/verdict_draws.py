"""Counts the drawn plants and targets for which `size` gives a wrong verdict.

Usage: python -m benchmarks.verdict_draws [FIRST SEED] [DRAWS]

It needs the test tools, and takes about a minute for each draw.
"""

import collections
import logging
import sys
import time

from hydrobess.studies.size import workers
from tests.application.size import draws


def main(first: int = 1000, count: int = 60) -> None:
    """Print each draw, and the counts."""
    logging.getLogger("hydrobess").setLevel(logging.ERROR)
    workers.LocalWorkers = lambda _: workers.InlineWorkers()  # the records are short
    counts = collections.Counter[str]()
    for seed in range(first, first + count):
        start = time.process_time()
        option, missed, cost, looser = draws.trial(seed)
        dearer = draws.costs_more(cost, looser)
        counts.update([str(option), *["missed"] * bool(missed), *["looser dearer"] * dearer])
        seconds = f"{time.process_time() - start:.0f} s"
        print(seed, option, missed, cost, looser, seconds, "DEARER" * dearer, flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
