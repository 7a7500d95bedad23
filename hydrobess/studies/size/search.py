"""From the tracks of all controllers to one recommended battery."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hydrobess.studies.common.cases import BASE

from .candidates import Candidate
from .checks import unseen_figures
from .conditions import AS_GIVEN
from .designs import POWER, ratio
from .fitting import Search, Track, fit
from .sweep import Outcome, Trial

# A controller's search ends once it misses the targets at this many times the lowest cost.
HOPELESS_COST = 2.0
# Another variant of a controller is searched only if it passes with this share of the cost.
WORTHWHILE_COST = 0.9
WHOLE_RECORD_TRIES, EARLY_STOPS = 3, 4
# The aim falls by this factor after a miss that the sample does not explain.
TIGHTER = 0.95
# A smaller gain in damage or travel is not worth a battery.
LEAST_GAIN = 0.01


class Choice(NamedTuple):
    """The kind of answer, as the manual lists them, and the design that it is about."""

    status: str
    outcome: Outcome


def front(outcomes: Sequence[Outcome], measure: str = "rdi") -> list[Outcome]:
    """The designs that no other beats in a measure without a higher cost or a worse service."""

    def costs(item: Outcome) -> tuple[float, ...]:
        error = round(_error(item), 2)  # to a per cent, or noise would decide
        return ratio(item.figures[measure]), item.cost_eur, error

    def beats(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    priced = [(item, costs(item)) for item in outcomes]
    return [item for item, own in priced if not any(beats(other, own) for _, other in priced)]


def bend(search: Search, swept: Sequence[Outcome], measure: str) -> Choice:
    """Without a target: the design furthest above the line from no battery to the dearest."""

    def gain(item: Outcome) -> float:
        return 1 - ratio(item.figures[measure])

    gaining = [item for item in swept if gain(item) > LEAST_GAIN]
    if not gaining:
        return Choice("no-gain", search.sweep.base(search.scopes.whole))
    useful = front([item for item in gaining if search.request.served_by(item.figures)], measure)
    if not useful:
        return Choice("no-service", min(gaining, key=_error))
    dearest, most = max(item.cost_eur for item in useful) or 1.0, max(map(gain, useful))
    useful.sort(key=lambda item: item.cost_eur / dearest - gain(item) / most)
    for best in useful[:WHOLE_RECORD_TRIES]:
        search.sweep.progress.begin("the whole record")
        whole = search.sweep.evaluate([Trial(best.design, search.scopes.whole)])[0]
        if whole and search.request.served_by(whole.figures):
            return Choice("trade-off", whole)
    return Choice("no-service", whole or best)


def fitted(search: Search, tracks: Sequence[Track]) -> list[Candidate]:
    """A candidate for each track that meets the targets as the scenario stands, at a fair cost."""
    found: list[Candidate] = []
    for track in tracks:
        search.sweep.progress.note(track.start.controller)
        serving = [c for c in found if search.request.served_by(c.fit.outcomes[0].figures)]
        ceiling = HOPELESS_COST * min((item.cost_eur for item in serving), default=math.inf)
        if search.request.lists_ratings or search.reserve.service:
            ceiling = math.inf
        elif track.key == POWER:
            own = (
                c.cost_eur for c in serving if c.track.start.controller == track.start.controller
            )
            ceiling = min(ceiling, WORTHWHILE_COST * min(own, default=math.inf))
        if result := fit(search, track, search.aim, ceiling):
            found.append(Candidate(search, track, result, search.aim))
    return found


def cheapest(search: Search, candidates: Sequence[Candidate]) -> Choice:
    """The cheapest battery that holds everywhere, run over the whole record."""
    left, whole = list(candidates), None
    for _ in range(2):
        search.sweep.progress.begin("other conditions")
        best = None
        for item in sorted(left, key=lambda item: item.cost_eur):
            if item.holds is not False and item.settle(_ceiling(item, best)):
                best = item
        if best is None:
            break
        whole = _on_whole_record(best) or whole
        if best.holds and whole:
            return Choice("confirmed", whole)
    if whole:
        return Choice("unconfirmed", whole)
    passing = next(filter(search.passes, _runners_up(search, left)), None)
    if passing and not search.reserve.obstacle:
        search.sweep.progress.begin("the whole record")
        runs = search.sweep.finished([passing.design], search.scopes.whole)
        return Choice("unconfirmed", runs[0] if runs else passing)
    return _nearest(search)


def _runners_up(search: Search, candidates: Sequence[Candidate]) -> Iterator[Outcome]:
    """The candidates, and then whatever else the search has run; the cheapest of each first."""
    for item in sorted(candidates, key=lambda item: item.cost_eur):
        yield from search.sweep.finished([item.design], search.scopes.search)
        yield item.fit.outcomes[0]
    batteries = (item for item in tried_as_given(search) if item.ratings[0])
    yield from sorted(batteries, key=lambda item: item.cost_eur)


def _ceiling(candidate: Candidate, best: Candidate | None) -> float:
    if best is None:
        return math.inf
    track = candidate.track
    variant = track.start.controller == best.track.start.controller and track.key == POWER
    return best.cost_eur * (WORTHWHILE_COST if variant and track.refined else 1.0)


def _on_whole_record(candidate: Candidate) -> Outcome | None:
    """Run the candidate over the whole record, and mend it while that shows a fault."""
    search, outcome = candidate.search, None
    for tries_left in reversed(range(WHOLE_RECORD_TRIES)):
        if not _has_the_power(candidate):
            break
        finals = search.at_all_loads(candidate.design, search.scopes.whole)
        if (outcome := finals[0]) is None or None in finals:
            break
        candidate.search, rest = search.corrected_by(finals), unseen_figures(search, outcome)
        unseen_holds = rest is None or rest["holds"]
        missed = [item for item in finals if item and not candidate.search.passes(item)]
        if not missed and unseen_holds and candidate.missed() == []:
            return outcome
        unserved = [item for item in missed if not search.request.served_by(item.figures)]
        if not tries_left or (unserved and not candidate.mend(unserved)):
            break
        if not search.scopes.search.sampled or not (missed or unseen_holds):
            candidate.aim = TIGHTER * max(map(candidate.search.excess, candidate.fit.outcomes))
        search.sweep.progress.begin("other conditions")
        if not candidate.settle():
            break
    candidate.holds = False
    return outcome


def _has_the_power(candidate: Candidate) -> bool:
    """Start on the whole record, and start again with more power wherever that runs short."""
    search = candidate.search
    base = search.sweep.base(search.scopes.whole)
    allowed = search.request.service_tolerance * base.figures["regulating_power_mw"]
    search.sweep.progress.begin("the whole record")
    for _ in range(EARLY_STOPS * search.scopes.search.sampled):
        assert base.course is not None
        trial = Trial(candidate.design, search.scopes.whole)
        gap = search.sweep.largest_gap(trial, allowed, base.course)
        if not (gap and candidate.raise_power(gap)):
            break
        if not candidate.settle():
            return False
    return True


def _nearest(search: Search) -> Choice:
    """Where nothing passes: the design that comes closest."""
    tried = tried_as_given(search) or [search.sweep.base(search.scopes.whole)]
    enough = [item for item in tried if search.excess(item) <= 1 and item.ratings[0]]
    if enough and not search.reserve.obstacle:
        return Choice("no-service", min(enough, key=_error))
    return Choice("not-met", min(tried, key=search.excess))


def tried_as_given(search: Search) -> list[Outcome]:
    """Every battery that the search has run as the scenario stands."""
    return [
        item
        for (design, scope, condition), item in search.sweep.outcomes.items()
        if design.controller != BASE and scope is search.scopes.search and condition == AS_GIVEN
    ]


def _error(item: Outcome) -> float:
    return ratio(item.figures["tracking_error_relative"])
