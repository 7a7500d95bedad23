"""The reserve tests of options, and what each option owes in them."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cosim.scenario.schema import Scenario
from hydrobess.results.verdict import Verdict
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.reserves.capacity import judge
from hydrobess.studies.reserves.products import ENDURANCE_S
from mpc_controller.schedule import PLANT_STEP_S

from .conditions import AS_GIVEN, Condition
from .market import NORMAL, Capacities, is_disturbance
from .options import TODAY, Option, with_keys

# The search aims at this share of what is allowed, which leaves the checks some room. A hybrid
# that passes this share of today's capacity keeps it.
AIM = 0.995


@dataclass
class Tests:
    """The reserve tests of options, and what they must pass at each of the ``loads``."""

    scenario: Scenario
    controllers: Mapping[str, str | type]
    loads: list[Condition]
    target_mw: float | None
    governed: bool = True  # A gate schedule has no reserve.
    verdicts: dict[Any, Verdict] = field(default_factory=dict)
    others: Mapping[str, float] = field(default_factory=dict)  # owed too, for each MW of the target

    @property
    def owed(self) -> Capacities:
        """The target, by product."""
        shares = {self.scenario.qualify.rules: 1.0, **self.others}
        return {k: share * self.target_mw for k, share in shares.items() if self.target_mw}

    def testing(self, product: str, with_fcr_n: bool) -> "Tests":
        """The tests of another product alone."""
        together = with_fcr_n or self.scenario.qualify.with_fcr_n
        keys = {"qualify.rules": product, "qualify.with_fcr_n": together}
        return dataclasses.replace(self, scenario=with_keys(self.scenario, keys), others={})

    def owing(self, capacities: Capacities) -> "Tests":
        """The tests with these capacities as the target, all at once. Without any, none is owed."""
        if not capacities:
            return dataclasses.replace(self, target_mw=None, governed=False)
        (product, target_mw), *rest = capacities.items()
        others = {other: mw / target_mw for other, mw in rest}
        tests = self.testing(product, NORMAL in capacities)
        return dataclasses.replace(tests, target_mw=target_mw, others=others)

    def scenario_of(self, option: Option, at: Condition = AS_GIVEN) -> Scenario:
        """The scenario of an option in a condition. It changes that plant, as it does today's."""
        return option.having(at.plant + option.keys + at.hybrid).applied_to(self.scenario)

    def verdict(self, option: Option, at: Condition, step_s: float = PLANT_STEP_S) -> Verdict:
        """Of several products: the one furthest from what it owes, with the others' failures."""
        found = [self.product_verdict(option, at, step_s)]
        for product, share in self.others.items():
            own = self.product_verdict(option, at, step_s, product)
            line, largest = own.theoretical_mw / share, own.largest_mw / share
            found.append(dataclasses.replace(own, theoretical_mw=line, largest_mw=largest))
        worst, *rest = sorted(found, key=lambda verdict: (verdict.capacity_mw, verdict.merit))
        failed = (item for other in rest for item in other.requirements if not item.factor)
        return dataclasses.replace(worst, requirements=(*worst.requirements, *failed))

    def product_verdict(
        self,
        option: Option,
        at: Condition,
        step_s: float = PLANT_STEP_S,
        product: str = "",
        with_fcr_n: bool = False,
    ) -> Verdict:
        """A battery that covers the turbine's lag must last as long as in the Nordic tests."""
        product = product or self.scenario.qualify.rules
        together = is_disturbance(product) and (with_fcr_n or self.scenario.qualify.with_fcr_n)
        if (key := (option, at.plant, at.hybrid, step_s, product, together)) not in self.verdicts:
            scenario = self.testing(product, together).scenario_of(option, at)
            if option.has_battery and scenario.service.follows_droop:
                hold_s = max(scenario.qualify.hold_s, ENDURANCE_S)
                scenario = with_keys(scenario, {"qualify.hold_s": hold_s})
            found = judge(scenario, self.controllers.get(option.controller, BASE), step_s)[0]
            self.verdicts[key] = dataclasses.replace(found, traces={})
        return self.verdicts[key]

    def capacity_mw(self, option: Option, at: Condition = AS_GIVEN) -> float | None:
        """What an option passes."""
        return self.product_verdict(option, at).capacity_mw if self.governed else None

    def hardest(self, option: Option) -> Verdict:
        """The verdict at the load with the least capacity."""
        verdicts = (self.verdict(option, at) for at in self.loads)
        return min(verdicts, key=lambda verdict: (verdict.capacity_mw, verdict.merit))

    @property
    def selling(self) -> Condition:
        """The first load at which the plant passes a reserve today; as a rule, its own."""
        return next((at for at in self.loads if self.capacity_mw(TODAY, at)), AS_GIVEN)

    def sold_mw(self, option: Option) -> float:
        """What an option passes at every load of a target, or else where the plant sells today."""
        if self.target_mw:
            return self.hardest(option).capacity_mw
        return self.capacity_mw(option, self.selling) or 0.0

    def lost_shares(self, option: Option) -> dict[str, float]:
        """Of today's capacity, in each condition in which there is one."""
        today = ((at, self.capacity_mw(TODAY, at)) for at in self.loads)
        return {at.name: 1 - (self.capacity_mw(option, at) or 0.0) / mw for at, mw in today if mw}

    def keeps_enough(self, option: Option) -> bool:
        """Whether an option keeps ``retuning.kept_capacity`` of today's capacity at every load."""
        lost = max(self.lost_shares(option).values(), default=0.0)
        return lost <= 1 - self.scenario.retuning.kept_capacity

    def owed_mw(self, at: Condition, option: Option = TODAY) -> float:
        """The target, or else today's capacity. A battery does not owe what a cam gives up."""
        plants = [TODAY, *[option.governor] * (option.has_battery and option.has_cam)]
        passed = (self.capacity_mw(item, at._replace(hybrid=())) or 0.0 for item in plants)
        return self.target_mw or AIM * min(passed)

    def passes(
        self, option: Option, conditions: Sequence[Condition], step_s: float = PLANT_STEP_S
    ) -> bool:
        """Whether an option passes what it owes in each condition."""
        owed = ((at, self.owed_mw(at, option)) for at in conditions)
        return all(self.verdict(option, at, step_s).passes(mw) for at, mw in owed if mw)
