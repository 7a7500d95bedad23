"""A study's answer: for its targets, for the highest value, or else as a trade-off."""

from typing import NamedTuple

from .earnings import prefers_gains, seeks_value, worth_eur
from .evaluation import Evaluation, Finding
from .governors import Governors
from .obstacles import obstacle
from .offers import offered
from .options import TODAY, Option
from .record import Outcome
from .search import Search
from .tradeoff import LEAST_GAIN, bend, nearest, sweep
from .value import ValueSearch


class Answer(NamedTuple):
    """For the batteries of one evaluation: those at the scenario's prices, or one offer."""

    evaluation: Evaluation
    option: str | None  # the verdict's
    gains: Outcome | None  # the best without a battery
    status: str  # the battery's
    chosen: Outcome
    alone: Finding | None = None
    battery: Finding | None = None
    obstacle: str | None = None
    rivals: tuple[Option, ...] = ()  # the gains that a battery's wear may count from
    offer: str | None = None


class Answers(NamedTuple):
    """The ``best`` is the offer that is worth most of those that win, or else the ``own``."""

    best: Answer
    own: Answer
    offers: list[Answer]
    swept: list[Outcome]


def answers(evaluation: Evaluation, narrowed: bool) -> Answers:
    """``narrowed`` says that the user has named controllers or head limits."""
    request, names = evaluation.request, [o.name.strip() for o in evaluation.tests.scenario.offers]
    swept = _swept(evaluation, narrowed) if request.head_limits_m or not request.has_target else []
    each = [evaluation, *(offered(evaluation, item) for item in evaluation.tests.scenario.offers)]
    if request.has_target:
        own, *rest = (_for_targets(of, narrowed, whole=of is not evaluation) for of in each)
    elif seeks_value(evaluation):
        values = ValueSearch(evaluation, narrowed)
        batteries = [values.battery(of) for of in each]
        alone = values.alone(*(found.option.governor for found in batteries if found))
        own, *rest = (_for_value(of, alone, b) for of, b in zip(each, batteries, strict=True))
    else:
        own, *rest = (_trade_off(of, narrowed) for of in each)
    offers = [_checked(a, narrowed)._replace(offer=n) for a, n in zip(rest, names, strict=True)]
    winners = (item for item in offers if item.option == "battery")
    best = max(winners, key=lambda item: worth_eur(item.evaluation, item.chosen), default=own)
    return Answers(best, own, offers, swept)


def _swept(evaluation: Evaluation, narrowed: bool) -> list[Outcome]:
    """Beside a search for value, the slow MPCs run only for a penstock that regulation limits."""
    kinds = evaluation.kinds(narrowed)
    if seeks_value(evaluation) and not (narrowed or evaluation.penstock_limited):
        kinds = [kind for kind in kinds if not kind.controller.startswith("mpc")]
    return sweep(evaluation, kinds, narrowed)


def _for_targets(evaluation: Evaluation, narrowed: bool, whole: bool) -> Answer:
    tests, search = evaluation.tests, Search(evaluation)
    alone, battery = search.best_options(evaluation.kinds(narrowed), narrowed, whole)
    option = "battery" if battery and battery.confirmed else None
    if alone.confirmed and prefers_gains(evaluation, alone, battery):
        option = "nothing" if alone.option == TODAY else "retune"
    blocked = obstacle(tests, Governors(tests).suited) if tests.target_mw and not option else None
    if battery and battery.outcome and not blocked:
        status, chosen = "confirmed" if battery.confirmed else "unconfirmed", battery.outcome
    elif option == "nothing" or (option and tests.target_mw):
        status, chosen = "not-needed", evaluation.today
    else:
        status, chosen = nearest(evaluation, evaluation.batteries)
    status, checked = "not-met" if blocked else status, None if blocked else battery
    free = [] if option == "nothing" else [alone.option, search.gentlest]
    rivals = tuple(item for item in free if not item.has_cam)  # Blades off cam cost energy.
    return Answer(
        evaluation, option, alone.outcome, status, chosen, alone, checked, blocked, rivals
    )


def _for_value(evaluation: Evaluation, alone: Finding, battery: Finding | None) -> Answer:
    option, gains = "nothing" if alone.option == TODAY else "retune", alone.outcome
    status, chosen = "not-needed", evaluation.today
    if gains and battery and battery.outcome:
        status, chosen = "confirmed" if battery.confirmed else "unconfirmed", battery.outcome
        if battery.confirmed and worth_eur(evaluation, chosen) > worth_eur(evaluation, gains):
            option = "battery"
    return Answer(evaluation, option, gains, status, chosen, alone, battery, None, (alone.option,))


def _trade_off(evaluation: Evaluation, narrowed: bool) -> Answer:
    about_damage = narrowed and evaluation.tests.scenario.plant.has_penstock
    measure = "rdi" if evaluation.penstock_limited or about_damage else "travel_ratio"
    gains = None if narrowed else evaluation.run(Search(evaluation).gentlest)
    gains = gains if gains and (gains.figures[measure] or 1) < 1 - LEAST_GAIN else None
    status, chosen = bend(evaluation, _swept(evaluation, narrowed), measure)
    return Answer(evaluation, "nothing" if status == "no-gain" else None, gains, status, chosen)


def _checked(found: Answer, narrowed: bool) -> Answer:
    """An offer takes every check, also where it is not needed or not enough."""
    evaluation, option = found.evaluation, found.chosen.option
    if found.battery and found.battery.outcome:
        return found
    if not option.has_battery:
        option = Search(evaluation).idlest(evaluation.kinds(narrowed)[0])
    finding = evaluation.finding(option, True)
    status = "confirmed" if finding.confirmed else "unconfirmed"
    return found._replace(status=status, chosen=finding.outcome or found.chosen, battery=finding)
