"""Finds the quarters of an hour that do the most damage to the plant without a battery."""

from typing import Any

from hydrobess.metrics.figures import NO_DAMAGE
from hydrobess.metrics.tally import PERIOD_STEPS
from hydrobess.metrics.totals import EVENT_PERIODS, Totals
from mpc_controller.schedule import PLANT_STEP_S

PERIOD_S = PERIOD_STEPS * PLANT_STEP_S
MOST_EVENTS = 10
# The worst events mean something only while they are a small part of the record.
LARGEST_SHARE = 0.25


def worst_events(base: Totals) -> list[dict[str, Any]]:
    """Span and share of the worst element's damage, for each event, the worst first.

    A cycle that runs from one event's peak to another's counts to one of the two.
    """
    left = base.damage_by_period[:, base.fatigue.damage.argmax()].copy()
    total, events = float(left.sum()), list[dict[str, Any]]()
    count = min(int(LARGEST_SHARE * base.duration_s / (EVENT_PERIODS * PERIOD_S)), MOST_EVENTS)
    while len(events) < count and left.max() > NO_DAMAGE:
        first = max(int(left.argmax()) - EVENT_PERIODS // 2, 0)
        periods = slice(first, min(first + EVENT_PERIODS, len(left)))
        span = {"from_s": periods.start * PERIOD_S, "to_s": periods.stop * PERIOD_S}
        events.append(span | {"share_of_damage": float(left[periods].sum()) / total})
        left[periods] = 0.0
    return sorted(events, key=lambda event: -event["share_of_damage"])
