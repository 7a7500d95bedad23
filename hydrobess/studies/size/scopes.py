"""How much of the record is simulated, and at which plant step."""

from typing import NamedTuple

import numpy as np

from hydrobess.metrics.tally import PERIOD_STEPS
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S

from .options import TODAY
from .pieces import Scope
from .record import Record

# Up to these lengths of record, in s, the search and the checks take the usual plant step. On a
# longer record, the long step's error is measured on as much of it as the checks' length.
EXACT_SEARCH_S, EXACT_CHECKS_S = 1200.0, 8 * 3600.0
# A longer record is searched on this many of its days.
SEARCHED_DAYS, DAY_S = 3, 86400.0
# A long step may change the damage and travel of the plant alone by this share, over this time.
STEP_TOLERANCE, PROBED_S = 0.025, 1800.0


class Scopes(NamedTuple):
    """Where the search runs, the checks, and the winner. On a short record they are one."""

    search: Scope
    checks: Scope
    whole: Scope
    worst_hours: tuple[Scope, ...] = ()  # at the long step and the usual, for the former's error


def choose_scopes(record: Record) -> Scopes:
    """The scopes for this record and plant. The plant as it is runs over all of a long one."""
    exact = Scope(PLANT_STEP_S, record.signals.stretches)
    if exact.duration_s <= EXACT_SEARCH_S:
        return Scopes(exact, exact, exact)
    long = exact._replace(step_s=_longest_step(record, exact))
    if exact.duration_s <= EXACT_CHECKS_S:
        return Scopes(long, exact, exact)
    totals = record.today(long).totals
    damage = totals.damage_by_period[:, totals.fatigue.damage.argmax()]
    worst = _ranked(long, damage, EXACT_CHECKS_S)[0]
    hours = (worst, worst._replace(step_s=PLANT_STEP_S)) if long != exact else ()
    if exact.duration_s <= SEARCHED_DAYS * DAY_S:
        return Scopes(long, long, long, hours)
    ranked = _ranked(long, damage, DAY_S)
    picked = (ranked[len(ranked) * i // SEARCHED_DAYS] for i in range(SEARCHED_DAYS))
    days = long._replace(stretches=tuple(sorted(s for day in picked for s in day.stretches)))
    return Scopes(days, days, long, hours)


def expected_work(duration_s: float) -> dict[str, float]:
    """By step of a usual study, for the progress bar: simulated seconds at the longest step."""
    searched = min(duration_s, SEARCHED_DAYS * DAY_S)
    checked = min(duration_s, EXACT_CHECKS_S) * LONG_STEPS_S[0] / PLANT_STEP_S
    return {
        "the plant alone": duration_s,
        "other gains": 12 * searched + 2 * checked,
        "batteries": 20 * searched + 4 * checked,
        "the whole record": 2 * duration_s * (searched < duration_s),
    }


def _ranked(scope: Scope, damage_by_period: np.ndarray, length_s: float) -> list[Scope]:
    """The record's spans of this length, from the most damaging to the least."""
    periods = round(length_s / PLANT_STEP_S / PERIOD_STEPS)
    firsts = np.arange(0, len(damage_by_period), periods)
    order = np.argsort(-np.add.reduceat(damage_by_period, firsts), kind="stable")
    spans = (scope.within(PERIOD_STEPS * int(first), length_s) for first in firsts[order])
    return [span for span in spans if span.stretches]


def _longest_step(record: Record, exact: Scope) -> float:
    """The longest plant step that hardly changes the plant as it is, at the record's start."""
    probe = exact.within(exact.stretches[0][0], PROBED_S)
    right = record.today(probe).figures
    for step_s in LONG_STEPS_S:
        found = record.outcome(TODAY, probe._replace(step_s=step_s))
        pairs = ((found.figures[k], right[k]) for k in ("life_years", "gate_travel") if found)
        if found and all(not (a and b) or abs(a / b - 1) <= STEP_TOLERANCE for a, b in pairs):
            return step_s
    return PLANT_STEP_S
