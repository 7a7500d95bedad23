"""Finds the quarters of an hour that do the most damage to the plant without a battery."""

from typing import NamedTuple

import numpy as np

from cosim.study.tally import PERIOD_STEPS
from cosim.study.totals import EVENT_PERIODS, Totals
from mpc_controller.schedule import PLANT_STEP_S

COUNTS = (1, 3, 10)
EVENT_S = EVENT_PERIODS * PERIOD_STEPS * PLANT_STEP_S
# The worst events mean something only while they are a small part of the record.
LARGEST_SHARE = 0.25


class Events(NamedTuple):
    """The periods of each event, the worst first, and how many of them are looked at together."""

    periods: list[slice]
    counts: list[int]

    def damage_outside(self, run: Totals) -> list[float]:
        """For each count: the worst element's damage from the cycles that peak at other times."""
        found = []
        for count in self.counts:
            outside = np.ones(len(run.damage_by_period), dtype=bool)
            for periods in self.periods[:count]:
                outside[periods] = False
            found.append(float(run.damage_by_period[outside].sum(axis=0).max()))
        return found


def worst_events(base: Totals) -> Events:
    """Each event is centred on the period with the most damage that is left."""
    counts = [count for count in COUNTS if count * EVENT_S <= LARGEST_SHARE * base.duration_s]
    left, periods = base.damage_by_period[:, base.fatigue.damage.argmax()].copy(), []
    for _ in range(max(counts, default=0)):
        first = max(int(left.argmax()) - EVENT_PERIODS // 2, 0)
        periods.append(slice(first, first + EVENT_PERIODS))
        left[periods[-1]] = -1.0
    return Events(periods, counts)
