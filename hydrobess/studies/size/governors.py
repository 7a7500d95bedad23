"""The governors that a search may try, and how each one does in the reserve tests."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from hydrobess.studies.reserves.capacity import held_gates
from hydrobess.studies.reserves.hunting import damping
from mpc_controller.schedule import LONG_STEPS_S

from .conditions import MARGIN, droops
from .options import DROOP, INTEGRAL, PROPORTIONAL, TODAY, Option
from .reserve_tests import Tests
from .solvers import first_passing, rounded

# Times the droop, the gains say what share of a step comes at once, and at what rate the rest.
MOST_PROMPT, RATES_PER_S = 2.0, (1 / 300, 1.0)
# The Nordic rules' own example of a governor, in the same terms.
EXAMPLE = (0.2, 1 / 60)
# A search that today's gains lead astray starts from these shares of a step at once.
PROMPT_SHARES = (0.1, 0.3, 0.6)
# The first steps from one governor to the next, as factors.
STEPS = {PROPORTIONAL: 3.0, DROOP: 1.2, INTEGRAL: 2.0}
# The reserve tests of a search take this plant step, and those of the checks the usual one.
TEST_STEP_S = LONG_STEPS_S[0]
# Gains with less damping are not proposed, unless the waterway itself allows no more.
LEAST_DAMPING = 0.05


@dataclass
class Governors:
    """``follows`` says whether a governor follows the set-point well enough."""

    tests: Tests
    follows: Callable[[Option], bool] = lambda _: True
    _dampings: dict[Option, float] = field(default_factory=dict)

    @functools.cached_property
    def droops(self) -> tuple[float, float]:
        """The droop moves only for a capacity that is asked for, and only if one can give it."""
        tests, own = self.tests, self.tests.scenario.governor.droop
        each = (
            droops(tests.testing(k, False).scenario, tests.loads, v) for k, v in tests.owed.items()
        )
        ranges = [found or (own, own) for found in each] or [(own, own)]
        largest = min(high for _, high in ranges)
        return min(max(low for low, _ in ranges), largest), largest

    @property
    def suited(self) -> Option:
        """Today's time response, at the nearest droop that can give the capacity."""
        return self.scaled(TODAY, DROOP, 1.0)

    def asking(self, capacity_mw: float) -> "Governors":
        """The same for another capacity."""
        return replace(self, tests=replace(self.tests, target_mw=capacity_mw))

    def scaled(self, option: Option, key: str, factor: float) -> Option:
        """The option with one value of its governor scaled. A new droop keeps the time response."""
        scenario, now = self.tests.scenario, self.tests.scenario_of(option).governor
        gains = {PROPORTIONAL: now.proportional_gain, INTEGRAL: now.integral_gain_per_s}
        droop = now.droop
        if key == DROOP:
            droop = min(max(rounded(factor * droop), self.droops[0]), self.droops[1])
            gains = {name: gain * now.droop / droop for name, gain in gains.items()}
        else:
            gains[key] *= factor
        least = min(scenario.retuning.proportional_gain_min, scenario.governor.proportional_gain)
        gains[PROPORTIONAL] = max(min(gains[PROPORTIONAL], MOST_PROMPT / droop), least)
        keys = {name: rounded(min(gain, 100.0)) for name, gain in gains.items()}
        return option.having(keys | {DROOP: droop if droop != scenario.governor.droop else None})

    def shaped(self, prompt_share: float, rate_per_s: float, droop: float) -> Option:
        """The governor with this time response, at this droop or the nearest that is allowed."""
        own = self.tests.scenario.governor
        option = self.scaled(TODAY, PROPORTIONAL, prompt_share / own.droop / own.proportional_gain)
        option = self.scaled(option, INTEGRAL, rate_per_s / own.droop / own.integral_gain_per_s)
        return self.scaled(option, DROOP, droop / own.droop)

    def examples(self, droop: float) -> list[Option]:
        """Governors with the rate of the rules' example, from a small to a large prompt share."""
        return [self.shaped(share, EXAMPLE[1], droop) for share in PROMPT_SHARES]

    def around(self, option: Option, share: float, *keys: str) -> Iterator[Option]:
        """The neighbours in these keys, at a share of the first step."""
        moved = (self.scaled(option, k, STEPS[k] ** (s * share)) for k in keys for s in (-1, 1))
        return (other for other in moved if other != option)

    def sound_around(self, option: Option, share: float) -> Iterator[Option]:
        """The neighbours in all three keys that are sound.

        The droop also moves with the gains kept: a reduced capacity of a longer line may pass.
        """
        gains = {key: option.get(key) for key in (PROPORTIONAL, INTEGRAL)}
        lines = [other.having(gains) for other in self.around(option, share, DROOP)]
        return filter(self.is_sound, (*lines, *self.around(option, share, *STEPS)))

    def is_sound(self, option: Option) -> bool:
        """Whether the governor is damped and follows the set-point."""
        return self.is_damped(option) and self.follows(option)

    def slowest(self, option: Option) -> Option:
        """The option with the least integral gain that passes, or else that comes nearest."""
        tried, droop = [], self.tests.scenario_of(option).governor.droop

        def too_slow(gain: float) -> float:
            tried.append(other := option.having({INTEGRAL: gain}))
            fast = self.follows(other) and not any(self._misses(other, reducible=True))
            return 0.0 if fast or not self.is_damped(other) else math.inf

        low, high = (rounded(min(rate / droop, 100.0)) for rate in RATES_PER_S)
        first_passing(too_slow, option.get(INTEGRAL), low, high)
        return min(tried, key=lambda other: (self.shortfall(other), other.get(INTEGRAL)))

    def shortfall(self, option: Option) -> float:
        """How far the plant alone misses what it owes; zero if it passes."""
        if not self.is_damped(option):
            return math.inf
        return next(filter(None, self._misses(option)), 0.0) + (not self.follows(option))

    def _misses(self, option: Option, reducible: bool = False) -> Iterator[float]:
        """At each load; with ``reducible``, in the requirements that more speed can mend."""
        for at in self.tests.loads:
            if owed := MARGIN * self.tests.owed_mw(at):
                verdict = self.tests.verdict(option.alone, at, TEST_STEP_S)
                if reducible:
                    factor = min((r.factor for r in verdict.requirements if r.reducible), default=1)
                    yield not verdict.instability and factor * verdict.theoretical_mw < owed
                elif verdict.capacity_mw < owed:
                    yield 1 - verdict.capacity_mw / owed - verdict.merit

    def is_damped(self, option: Option) -> bool:
        """Up to the full opening: a plant also runs at loads at which it sells no reserve."""
        example = self.shaped(*EXAMPLE, self.tests.scenario.governor.droop)
        return self._damping(option) >= min(max(self._damping(example) / 2, 0.0), LEAST_DAMPING)

    def _damping(self, option: Option) -> float:
        if (alone := option.alone) not in self._dampings:
            scenarios = (self.tests.scenario_of(alone, at) for at in self.tests.loads)
            lowest = min(scenarios, key=lambda scenario: scenario.plant.initial_gate)
            self._dampings[alone] = damping(lowest, held_gates(lowest)[0], lowest.governor.gate_max)
        return self._dampings[alone]
