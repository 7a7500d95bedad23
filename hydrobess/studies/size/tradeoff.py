"""Sweeps each controller's setting, and finds the fronts of wear against cost."""

from collections.abc import Sequence

import numpy as np

from fmus.errors import SimulationError

from .conditions import AS_GIVEN
from .evaluation import Evaluation, ratio
from .levers import runnable
from .options import HEAD_LIMIT, POWER, Option
from .record import Outcome
from .request import SWEPT_VALUES
from .solvers import rounded

# A smaller gain in damage or travel is not worth a battery.
LEAST_GAIN = 0.01
WHOLE_RECORD_TRIES = 3


def sweep(evaluation: Evaluation, kinds: Sequence[Option], narrowed: bool) -> list[Outcome]:
    """Each kind at its usual values. A filter that the user names runs as the scenario has it."""
    tests, request, scopes, options = evaluation.tests, evaluation.request, evaluation.scopes, []
    evaluation.record.runner.progress.begin("batteries")
    for kind in kinds:
        lever = evaluation.lever(kind)
        if narrowed and lever.key not in (HEAD_LIMIT, POWER):
            options.append(kind)
            continue
        values = [kind.get(lever.key)] if kind.get(lever.key) else None
        for value in values or map(rounded, np.geomspace(*lever.swept, SWEPT_VALUES).tolist()):
            options.append(runnable(tests.scenario, request, kind.having({lever.key: value})))
    scope = scopes.checks if request.head_limits_m else scopes.search
    swept = list(filter(None, evaluation.record.outcomes([*dict.fromkeys(options)], scope)))
    if not swept:
        reason = evaluation.record.failures[options[0], scope, ()]
        raise SimulationError(f"Every design failed. {options[0]}: {reason}")
    return swept


def front(evaluation: Evaluation, outcomes: Sequence[Outcome], measure: str) -> list[Outcome]:
    """The options that no other beats in a measure without a higher cost or a worse service."""
    # The error counts to a per cent, or noise would decide.
    rows = [
        (ratio(o.figures[measure]), evaluation.prices(o)["cost_eur"], round(tracking_error(o), 2))
        for o in outcomes
    ]

    def beats(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    pairs = zip(outcomes, rows, strict=True)
    return [item for item, own in pairs if not any(beats(other, own) for other in rows)]


def bend(evaluation: Evaluation, swept: Sequence[Outcome], measure: str) -> tuple[str, Outcome]:
    """Without a target: the status, and the option furthest above the line to the dearest."""

    def gain(item: Outcome) -> float:
        return 1 - ratio(item.figures[measure])

    def cost(item: Outcome) -> float:
        return evaluation.prices(item)["yearly_cost_eur"]

    if not (gaining := [item for item in swept if gain(item) > LEAST_GAIN]):
        return "no-gain", evaluation.today
    if not (useful := front(evaluation, list(filter(evaluation.serves, gaining)), measure)):
        return "no-service", min(gaining, key=tracking_error)
    dearest, most = max(map(cost, useful)) or 1.0, max(map(gain, useful))
    useful.sort(key=lambda item: cost(item) / dearest - gain(item) / most)
    evaluation.record.runner.progress.begin("the whole record")
    for best in useful[:WHOLE_RECORD_TRIES]:
        whole = evaluation.record.outcome(best.option, evaluation.scopes.whole)
        if whole and evaluation.serves(whole):
            return "trade-off", whole
    return "no-service", whole or best


def nearest(evaluation: Evaluation, tried: Sequence[Outcome]) -> tuple[str, Outcome]:
    """Of batteries that were not confirmed: the status, and the one that came furthest."""

    def excess(item: Outcome) -> float:
        return max(evaluation.wear(item).values())

    def passes(option: Option) -> bool:
        tests = evaluation.tests
        return not tests.target_mw or (option.get(POWER) and tests.passes(option, [AS_GIVEN]))

    enough = [item for item in tried if excess(item) <= 1 and passes(item.option)]
    if serving := list(filter(evaluation.serves, enough)):
        return "unconfirmed", min(serving, key=lambda o: evaluation.prices(o)["yearly_cost_eur"])
    if enough:
        return "no-service", min(enough, key=tracking_error)
    return "not-met", min(tried, key=excess, default=evaluation.today)


def tracking_error(item: Outcome) -> float:
    """Over the regulating power."""
    return ratio(item.figures["tracking_error_relative"])
