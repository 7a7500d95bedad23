"""The search for the option that meets the targets at the least yearly cost.

1. If the plant as it is holds in every check, nothing is needed.
2. Without a battery: the governor that passes the reserve with the least wear, in finer steps if
   that is too much. If it still is, and no capacity is asked for, its gains are lowered further.
   If no governor passes a capacity, it is the one that passes the most. For a Kaplan's blades, a
   wider dead band and a slower cam compete with that.
3. With one: each controller gets the gentlest setting that meets the targets, and the ratings that
   this takes. For a capacity that gains alone do not settle, the governor then moves to where
   they cost least.
4. The best option of each kind takes the checks, and is searched again with what they show.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from mpc_controller.schedule import PLANT_STEP_S

from .cams import CamLever, cam_levers
from .conditions import AS_GIVEN, CHARGE, Condition, equipment
from .earnings import free_price, prefers_gains, worth_eur
from .evaluation import WEAR, Check, Evaluation, Finding
from .gains import gentlest_governor, strongest_governor
from .governors import TEST_STEP_S, Governors
from .levers import runnable
from .obstacles import obstacle
from .options import DROOP, ENERGY, INTEGRAL, POWER, PROPORTIONAL, SERVICE, TODAY, Option
from .ratings import Priced, rated, rating_spans
from .record import Outcome
from .reserve_tests import AIM, Tests
from .solvers import LONGEST_STEP, PRECISION, descend, first_passing

# Cells that miss a check from another first charge grow by this factor.
MORE_ROOM = 1.3
MOST_ROUNDS = 8


def least_rating(
    tests: Tests,
    option_at: Callable[[float], Option],
    guess: float,
    span: tuple[float, float],
    conditions: Sequence[Condition],
    step_s: float = PLANT_STEP_S,
) -> float | None:
    """The least rating in a span with which a battery passes the reserve in these conditions."""

    def fails(value: float) -> float:
        return 0.0 if tests.passes(option_at(value), conditions, step_s) else math.inf

    return first_passing(fails, guess, *span)


class _Needs(NamedTuple):
    """What the checks have shown so far."""

    aim: float = AIM
    ratings: Mapping[str, float] = {POWER: 0.0, ENERGY: 0.0}  # the least
    reserve_everywhere: bool = False  # with all equipment, and at the usual plant step


class Search:
    """One search on a record."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.tests, self.request = evaluation, evaluation.tests, evaluation.request
        self.governors = Governors(self.tests, evaluation.follows)
        self.scenario, self._progress = self.tests.scenario, evaluation.record.runner.progress
        self.retunes = self.scenario.retuning.allowed and not self.scenario.gate.given
        self._spans = rating_spans(self.scenario)
        self._starts: dict[Option, float] = {}
        self._latest: dict[str, float] = {}  # the keys of the last battery that was cheap enough

    def best_options(
        self, kinds: Sequence[Option], named: bool, whole: bool = False
    ) -> tuple[Finding, Finding | None]:
        """The best option without a battery, and the best of these kinds of battery, if any.

        Kinds that the user has ``named`` keep today's governor, unless a capacity is asked for.
        Then, and with ``whole``, a battery that loses also runs over all of a long record.
        """
        evaluation, tests = self.evaluation, self.tests
        if not any(check.missed for check in evaluation.checks(TODAY, True)):
            return evaluation.finding(TODAY, True), None

        # A battery is credited only with what it adds to the most that gains can pass.
        slowed = partial(self._slowed, self._strongest)
        ways = {slowed: self._confirmed(slowed) or evaluation.finding(self._strongest, False)}
        cams = [] if self._is_enough(ways[slowed]) else self._cams
        for way in (partial(self._slowed_with_cam, *cam) for cam in cams):
            ways |= {way: found} if (found := self._confirmed(way)) else {}
        slowed = min(ways, key=lambda way: free_price(evaluation, ways[way])) if cams else slowed
        alone = ways[slowed]

        # Where other gains do it all, the battery shows what it would take to keep today's.
        enough = self._is_enough(alone)
        kept = enough or (named and not tests.target_mw)
        best = []
        for group in [[TODAY]] if kept else [[self.gentlest, TODAY], self._beside_a_battery(cams)]:
            governors = self._carrying(group, not enough) if group else []
            tried = [self._under(governor, kind) for governor in governors for kind in kinds]
            best.append(self._cheapest(tried, self._retunes_for_capacity and not enough))
        battery, kind = max(best, key=lambda item: self._worth(item[0])) if cams else best[0]

        # A long record is run in full for the winner. If that loses by it, so is the other.
        self._progress.begin("the whole record")
        for _ in range(2):
            if prefers_gains(evaluation, alone, battery) and not alone.complete:
                alone = self._confirmed(slowed, whole=True) or alone
            wanted = named or whole or not prefers_gains(evaluation, alone, battery)
            if wanted and battery and battery.holds and not battery.complete:
                battery = self.checked(kind)
        return alone, battery

    def battery_governor(self, kind: Option) -> Option:
        """The governor with which this kind of battery reaches the capacity at the least cost."""
        starts = self._carrying([self.gentlest, TODAY], True) if self.retunes else []
        return self._with_best_governor(self._under(starts[0], kind)).governor if starts else TODAY

    def draft(self, kinds: Sequence[Option], governor: Option) -> tuple[Option, Priced] | None:
        """The cheapest of these kinds under a governor as the scenario stands, with its battery."""
        return self._first([self._under(governor.governor, kind) for kind in kinds], math.inf)

    def checked(self, kind: Option) -> Finding | None:
        """A kind's battery, raised until it holds in every check and on the whole record."""
        return self._confirmed(partial(self._proposed, kind, math.inf), whole=True)

    def idlest(self, kind: Option) -> Option:
        """A kind of battery with listed ratings, at its gentlest setting."""
        lever = self.evaluation.lever(kind)
        option = kind if kind.get(lever.key) else kind.with_value(lever.key, lever.span[0])
        return runnable(self.scenario, self.request, option)

    def _carrying(self, governors: list[Option], may_move: bool) -> list[Option]:
        """Those whose droop can carry the capacity; else today's, moved to a droop that can."""
        if not self.tests.target_mw:
            return [*dict.fromkeys(governors)]
        found = [item for item in dict.fromkeys(governors) if not obstacle(self.tests, item)]
        if found or not may_move or obstacle(self.tests, self.governors.suited):
            return found
        return [self.governors.suited]

    @property
    def _retunes_for_capacity(self) -> bool:
        return bool(self.tests.target_mw and self.retunes)

    @cached_property
    def _strongest(self) -> Option:
        """The gentlest governor; if none passes the capacity, the one that passes the most."""
        tests, gentlest = self.tests, self.gentlest
        if not self._retunes_for_capacity or tests.passes(gentlest, tests.loads):
            return gentlest
        return max(TODAY, strongest_governor(self.governors, gentlest), key=tests.sold_mw)

    @property
    def _tunes_reserve(self) -> bool:
        return self.retunes and bool(self.tests.owed_mw(self.tests.selling))

    @cached_property
    def gentlest(self) -> Option:
        """The gentlest governor that passes the target, or else today's capacity."""
        evaluation, tests = self.evaluation, self.tests
        if not self._tunes_reserve:
            return TODAY
        self._progress.begin("other gains")
        found = self._refined(gentlest_governor(self.governors, evaluation.gentleness), AIM)
        gentler = evaluation.gentleness(found) < evaluation.gentleness(TODAY)
        return found if tests.target_mw or (gentler and tests.passes(found, tests.loads)) else TODAY

    def _refined(self, governor: Option, aim: float) -> Option:
        """A governor that passes the reserve, moved in finer steps if its wear is above the aim."""
        tests, gentleness = self.tests, self.evaluation.gentleness
        if self.request.limits_wear and tests.passes(governor, tests.loads):
            wear = partial(gentleness, at=max(tests.loads, key=partial(gentleness, governor)))
            if wear(governor) > aim:
                return gentlest_governor(self.governors, wear, near=governor)
        return governor

    def _slowed(self, governor: Option, needs: _Needs) -> Option | None:
        """The governor with both gains lowered until the wear is low enough, if capacity may go."""
        if needs.aim < AIM and self._tunes_reserve:
            governor = self._refined(governor, needs.aim)
        if self.tests.target_mw or not self.retunes:
            return governor

        def option_at(share: float) -> Option:
            lower = self.governors.scaled(governor, PROPORTIONAL, share)
            return self.governors.scaled(lower, INTEGRAL, share)

        runs = self._gentlest(option_at, 1.0, (1.0, 0.01), needs.aim, self.tests.loads)
        return runs[0].option if runs else None

    def _worth(self, battery: Finding | None) -> tuple[bool, float]:
        """Beside a cam a battery may sell less, so its cost alone does not rank it."""
        if battery and battery.holds and battery.outcome:
            return True, worth_eur(self.evaluation, battery.outcome)
        return bool(battery), -math.inf

    def _is_enough(self, alone: Finding) -> bool:
        return alone.holds and self.tests.passes(alone.option, self.tests.loads)

    @property
    def _cams(self) -> list[tuple[CamLever, Option]]:
        """Each setting of the cam, with each governor to try it under."""
        levers = cam_levers(self.scenario, self.request)
        governors = dict.fromkeys((self._strongest, TODAY)) if levers else {}
        return [(lever, governor) for lever in levers for governor in governors]

    def _with_cam(self, lever: CamLever, governor: Option, aim: float) -> Option | None:
        """The gentlest setting that spares the blades, and gains that make up the lost capacity."""
        tests, option_at = self.tests, partial(governor.with_value, lever.key)
        runs = self._gentlest(option_at, lever.guess, lever.span, aim, tests.loads, of=["blades"])
        if not runs or (option := runs[0].option) == option_at(lever.span[0]):
            return None
        if tests.target_mw and not tests.passes(option, tests.loads):
            regained = gentlest_governor(self.governors, self.evaluation.gentleness, near=option)
            return regained if tests.passes(regained, tests.loads) else option
        return option

    def _slowed_with_cam(self, lever: CamLever, governor: Option, needs: _Needs) -> Option | None:
        """The cam sees to the blades, and lower gains to any other target for wear."""
        if not (option := self._with_cam(lever, governor, needs.aim)):
            return None
        wear = [self.evaluation.wear(self.evaluation.run(option, at)) for at in self.tests.loads]
        others = (excess for at in wear for name, excess in at.items() if name != "blades")
        return self._slowed(option, needs) if max(others) > needs.aim else option

    def _beside_a_battery(self, cams: list[tuple[CamLever, Option]]) -> list[Option]:
        """Of each setting, the gentlest that meets the blades' target, if a battery has others."""
        tests, found = self.tests, dict[str, Option]()
        has_others = replace(self.request, target_blade_travel=None).has_target
        for lever, governor in cams if has_others else ():
            option = self._with_cam(lever, governor, AIM)
            free = tests.target_mw or self.evaluation.market.is_priced
            if option and (free or tests.keeps_enough(option)):
                other = found.get(lever.key, option)
                found[lever.key] = min(other, option, key=lambda item: item.get(lever.key))
        return list(found.values())

    def _under(self, governor: Option, kind: Option) -> Option:
        """Where the governor alone misses the target, the battery covers the turbine's lag."""
        lags = self.tests.target_mw and not self.tests.passes(governor, self.tests.loads)
        return kind.having(governor.keys).having({SERVICE: "droop"} if lags else {})

    def _cheapest(self, left: list[Option], retunes: bool) -> tuple[Finding | None, Option]:
        """Confirm the cheapest kind, and then any that is cheaper than that one has become."""
        self._progress.begin("batteries")
        best, best_kind, to_beat = None, TODAY, math.inf
        while left:
            if not (cheapest := self._first(left, to_beat)):
                break
            kind, first = cheapest[0], cheapest[1].option
            left.remove(kind)
            kind = self._with_best_governor(kind) if retunes else kind
            finding = self._confirmed(partial(self._proposed, kind, to_beat))
            if finding is None and best is None:  # Its checks then say at which load it fails.
                finding = self.evaluation.finding(first, False)
            if finding and set(finding.checks[0].missed) & set(WEAR):
                continue  # As the scenario stands, it is no nearer than those that were tried.
            if finding and (finding.yearly_eur < to_beat if finding.holds else best is None):
                best, best_kind = finding, kind
                to_beat = finding.yearly_eur if finding.holds else to_beat
        return best, best_kind

    def _first(self, kinds: Sequence[Option], ceiling_eur: float) -> tuple[Option, Priced] | None:
        """The kind that is cheapest as the scenario stands, if any is under the ceiling."""
        best = None
        for kind in kinds:
            self._progress.note(kind.controller)
            if found := self._fitted(kind, _Needs(), (1 - PRECISION) * ceiling_eur, [AS_GIVEN]):
                best, ceiling_eur = (kind, found), found.yearly_eur
        return best

    def _with_best_governor(self, kind: Option) -> Option:
        """The kind of battery with the governor for which it costs least."""
        governors, tests, covers_lag = self.governors, self.tests, bool(kind.get(SERVICE))
        least_mw, most_mw = self._spans[POWER]
        wear_matters = self.request.limits_wear or self.evaluation.penstock_limited

        def neighbours(option: Option, share: float) -> Iterable[Option]:
            if covers_lag:
                return governors.sound_around(option, share)
            around = map(governors.slowest, governors.around(option, share, PROPORTIONAL, DROOP))
            return (other for other in around if not governors.shortfall(other))

        def yearly_eur(option: Option, bound: float) -> float:
            found = self._fitted(option, _Needs(), bound, [AS_GIVEN])
            passes = found and tests.passes(found.option, tests.loads, TEST_STEP_S)
            return found.yearly_eur if found and passes else math.inf

        def power_mw(option: Option, bound: float) -> float:
            """Where only the capacity counts, the converter stands for the cost."""
            lever, span = self.evaluation.lever(option), (least_mw, min(bound, most_mw))
            option = option.having({lever.key: lever.span[0], ENERGY: self._spans[ENERGY][1]})
            option_at = partial(option.with_value, POWER)
            found = least_rating(tests, option_at, span[1], span, tests.loads, TEST_STEP_S)
            return found or math.inf

        cost = yearly_eur if wear_matters or not covers_lag else power_mw
        if covers_lag:  # The gains that come nearest alone can be far from the best with a battery.
            examples = governors.examples(tests.scenario_of(kind).governor.droop)
            starts = [kind.having(other.keys) for other in examples]
            kind = descend(kind, lambda *_: filter(governors.is_sound, starts), cost, 0)
        return descend(kind, neighbours, cost)

    def _proposed(self, kind: Option, ceiling_eur: float, needs: _Needs) -> Option | None:
        found = self._fitted(kind, needs, ceiling_eur, self.tests.loads)
        return found.option if found else None

    def _fitted(
        self, kind: Option, needs: _Needs, ceiling_eur: float, loads: Sequence[Condition]
    ) -> Priced | None:
        """A controller's gentlest setting with its ratings, if that costs under the ceiling."""
        evaluation, request, lever = self.evaluation, self.request, self.evaluation.lever(kind)
        given = kind.get(lever.key) or (request.head_limits_m and lever.key != POWER)
        span = (1.0, 1.0) if given else lever.span
        usual = math.sqrt(math.prod(lever.swept)) if request.limits_wear else span[0]
        # A kind starts where the best so far ended, and always there, so that its runs are reused.
        guess = self._starts.setdefault(kind, self._latest.get(lever.key, usual))

        def option_at(value: float) -> Option:
            option = kind if given else kind.with_value(lever.key, value)
            return runnable(self.scenario, request, option)

        def too_dear(run: Outcome) -> bool:
            return rated(evaluation, kind, [run], needs.ratings).yearly_eur >= ceiling_eur

        runs = self._gentlest(option_at, guess, span, needs.aim, loads, too_dear)
        if not runs or not rated(evaluation, kind, runs, needs.ratings).serves:
            return None
        found = self._for_reserve(kind, runs, needs, ceiling_eur)
        self._latest |= dict(found.option.keys if found else ())
        return found

    def _for_reserve(
        self, kind: Option, runs: list[Outcome], needs: _Needs, ceiling_eur: float
    ) -> Priced | None:
        """The option of these runs, with power and then energy raised until it passes the tests."""
        least, ample = dict(needs.ratings), {ENERGY: kind.get(ENERGY) or self._spans[ENERGY][1]}
        conditions, step_s = self.tests.loads, TEST_STEP_S
        if needs.reserve_everywhere:
            conditions, step_s = equipment(self.scenario)[::-1] + conditions, PLANT_STEP_S

        def option_at(key: str, value: float) -> Option:
            option = rated(self.evaluation, kind, runs, least | {key: value}).option
            return option.having(ample) if key == POWER else option

        for key in (POWER, ENERGY):
            found = rated(self.evaluation, kind, runs, least)
            value = found.option.get(key)
            if not kind.get(key) and found.yearly_eur < ceiling_eur:
                guess = self._latest.get(key, value) if kind.get(SERVICE) else value
                span, raised = (value, max(self._spans[key][1], value)), partial(option_at, key)
                value = least_rating(self.tests, raised, guess, span, conditions, step_s)
            least[key] = max(least[key], value or 0.0)
            found = rated(self.evaluation, kind, runs, least)
            if not value or found.yearly_eur >= ceiling_eur:
                return None
            if key == POWER and self.tests.scenario_of(kind).service.follows_droop:
                # The converter's limit cuts much of what an unlimited battery would do.
                limited = self.evaluation.record.outcome(found.option.having(ample), runs[0].scope)
                runs = [limited] if limited else runs
        return found

    def _gentlest(
        self,
        option_at: Callable[[float], Option],
        guess: float,
        span: tuple[float, float],
        aim: float,
        loads: Sequence[Condition],
        too_dear: Callable[[Outcome], bool] = lambda _: False,
        of: Sequence[str] = WEAR,
    ) -> list[Outcome]:
        """The run at each load, of the gentlest value that meets these targets for wear at all."""
        evaluation, (gentlest, hardest) = self.evaluation, span

        def excess(at: Condition, value: float) -> float:
            wear = evaluation.wear(evaluation.run(option_at(value), at))
            return max(wear[name] for name in of) / aim

        def hopeless(at: Condition, value: float) -> bool:
            return (run := evaluation.run(option_at(value), at)) is not None and too_dear(run)

        for at in loads:
            gives_up = partial(hopeless, at)
            value = first_passing(partial(excess, at), guess, gentlest, hardest, gives_up)
            if value is None or gives_up(value):
                return []
            guess = gentlest = value
        return [run for at in loads if (run := evaluation.run(option_at(gentlest), at))]

    def _confirmed(
        self, propose: Callable[[_Needs], Option | None], whole: bool = False
    ) -> Finding | None:
        """Ask for an option again with what its checks show, until it holds in all of them."""
        evaluation, needs, option = self.evaluation, _Needs(), None
        for _ in range(MOST_ROUNDS):
            if (proposed := propose(needs)) is None:
                break
            option = proposed
            check = next((item for item in evaluation.checks(option, whole) if item.missed), None)
            if not (check and check.outcome) or check.outcome.hunting or "setpoint" in check.missed:
                break  # It holds, or nothing that the search can raise would help.
            needs = self._raised(needs, option, check, check.outcome)
        return evaluation.finding(option, whole) if option else None

    def _raised(self, needs: _Needs, option: Option, check: Check, run: Outcome) -> _Needs:
        """What a missed check asks for: more energy, more power, or a harder setting."""
        excess, further = check.excess, 1 + PRECISION / 2
        if "reserve" in check.missed:
            return needs._replace(reserve_everywhere=True)
        if CHARGE in dict(check.condition.hybrid) or "cells" in check.missed:
            more = further * excess["cells"] if "cells" in check.missed else MORE_ROOM
            return needs._replace(ratings={**needs.ratings, ENERGY: more * option.get(ENERGY)})
        if "service" in check.missed:
            missing_mw = (excess["service"] - 1) * self.evaluation.allowed_error_mw(run)
            power_mw = further * (max(option.get(POWER), needs.ratings[POWER]) + missing_mw)
            return needs._replace(ratings={**needs.ratings, POWER: power_mw})
        wear = min(max(excess[name] for name in WEAR), LONGEST_STEP)
        return needs._replace(aim=needs.aim / further / wear)
