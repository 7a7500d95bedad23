"""Judges an option: its reserve in the tests, its wear and service on the record, and its cost.

Each target and each duty gives an *excess*: what the option does, over what is allowed.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cosim.stability.openings import setpoint_error
from fmus.constants import JOULES_PER_KWH
from hydrobess.metrics.figures import NO_DAMAGE, NO_POWER_W, NO_TRAVEL
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.life.study import harm, whole_life
from hydrobess.studies.life.year import Year, year_of

from . import pricing
from .conditions import AS_GIVEN, Condition, equipment
from .levers import Lever, batteries, can_serve, lever_of
from .market import Market
from .options import ENERGY, POWER, TODAY, Keys, Option
from .pieces import Scope
from .record import Outcome, Record
from .request import Request
from .reserve_tests import Tests
from .scopes import Scopes

WEAR = ("damage", "life", "travel", "blades", "harm")
WHOLE = Condition("The whole record")
LONG_STEP = Condition("The hardest of these, with the long step's error")


class Check(NamedTuple):
    """An option in one condition. There is no outcome where its run failed."""

    condition: Condition
    outcome: Outcome | None
    excess: dict[str, float]
    capacity_mw: float | None

    @property
    def missed(self) -> list[str]:
        """The targets and duties that it misses."""
        return [name for name, excess in self.excess.items() if excess > 1]


class Finding(NamedTuple):
    """An option with its checks. They are ``complete`` once they cover the whole record."""

    option: Option
    checks: list[Check]
    complete: bool
    outcome: Outcome | None  # as the scenario stands, on as much of the record as was run
    yearly_eur: float

    @property
    def holds(self) -> bool:
        """Whether it misses nothing in the checks so far."""
        return not any(check.missed for check in self.checks)

    @property
    def confirmed(self) -> bool:
        """Whether it meets every target in every check."""
        return self.holds and self.complete


@dataclass
class Evaluation:
    """The tests and the record together."""

    request: Request
    tests: Tests
    record: Record
    scopes: Scopes
    market: Market = field(default_factory=Market)
    battery_keys: Keys = ()  # of every battery that is tried
    _tried: dict[Option, Outcome] = field(default_factory=dict)

    @property
    def batteries(self) -> list[Outcome]:
        """Every battery that the search has run as the scenario stands."""
        return [item for item in self._tried.values() if item.option.has_battery]

    @functools.cached_property
    def today(self) -> Outcome:
        """The plant as it is, on the whole record."""
        return self.record.today(self.scopes.whole)

    @functools.cached_property
    def year(self) -> Year:
        """The year that the record stands for."""
        return year_of(self.tests.scenario, self.record.signals)

    @functools.cached_property
    def penstock_limited(self) -> bool:
        """Whether regulation limits the penstock's life today."""
        return bool(self.life({BASE: self.today})["penstock_limited"])

    def life(self, runs: Mapping[str, Outcome]) -> dict[str, Any]:
        """The penstock's whole life with each of these runs of the whole record."""
        damage = {name: run.totals.repeated.damage for name, run in runs.items()}
        return whole_life(self.tests.scenario.models, self.year, damage)

    def kinds(self, narrowed: bool) -> list[Option]:
        """The batteries to search: under each controller that can serve, or that was named."""
        scenario, today = self.tests.scenario, self.today.figures
        return [
            kind.having(self.battery_keys)
            for label, item in self.tests.controllers.items()
            if narrowed or can_serve(item, self.request, today)
            for kind in batteries(scenario, self.request, label, item, lever_of(item, today))
        ]

    def lever(self, option: Option) -> Lever:
        """The setting of an option's controller."""
        return lever_of(self.tests.controllers[option.controller], self.today.figures)

    def run(self, option: Option, at: Condition = AS_GIVEN) -> Outcome | None:
        """An option on what the search sees of the record."""
        outcome = self.record.outcome(option, self.scopes.search, at)
        if outcome and at == AS_GIVEN:
            self._tried[option] = outcome
        return outcome

    def wear(self, outcome: Outcome | None) -> dict[str, float]:
        """The excess over each target for the wear, and the harm to a limited penstock."""
        if outcome is None or outcome.hunting:
            return dict.fromkeys(WEAR, math.inf)
        request, scenario, yearly = self.request, self.tests.scenario, self.yearly_damage(outcome)
        rdi, travel = (ratio(outcome.figures[key]) for key in ("rdi", "travel_ratio"))
        rdi *= max(outcome.figures["damage"]) > NO_DAMAGE  # None at all meets any target.
        travel *= outcome.figures["gate_travel"] > NO_TRAVEL
        blades = 0.0
        if request.target_blade_travel and outcome.figures["blade_travel"] > NO_TRAVEL:
            blades = ratio(outcome.figures["blade_travel_ratio"]) / request.target_blade_travel
        before = self.yearly_damage(self.base_of(outcome))
        worse = yearly.max() > max(before.max(), NO_DAMAGE)
        return {
            "damage": rdi / request.target_rdi if request.target_rdi else 0.0,
            "life": (request.target_life_years or 0.0) * float(yearly.max()),
            "travel": travel / request.target_travel if request.target_travel else 0.0,
            "blades": blades,
            "harm": harm(scenario.models, self.year.life, yearly, before) if worse else 0.0,
        }

    def gentleness(self, option: Option, at: Condition = AS_GIVEN) -> float:
        """Lower is gentler: the excess of wear, or without such a target the wear that matters."""
        excess = max(self.wear(run := self.run(option, at)).values())
        if run is None or self.request.limits_wear or math.isinf(excess):
            return excess
        return ratio(run.figures["rdi" if self.penstock_limited else "travel_ratio"])

    def base_of(self, outcome: Outcome) -> Outcome:
        """The plant as it is, on the same part of the record and at the same load."""
        base = self.record.outcome(TODAY, outcome.scope, Condition("", outcome.plant))
        assert base  # or the option would have failed too
        return base

    def yearly_damage(self, outcome: Outcome) -> np.ndarray:
        """At each place. A part of the record does the same share of it as it does today."""
        whole = self.scopes.whole
        part = self.record.today(whole._replace(stretches=outcome.scope.stretches))
        there, in_all = (max(*run.totals.repeated.damage, NO_DAMAGE) for run in (part, self.today))
        return outcome.totals.repeated.damage * float(in_all / there) * self.year.repeats

    def yearly_strokes(self, outcome: Outcome) -> float:
        """The gate's travel. A part of the record makes the same share of it as it does today."""
        share, today = outcome.figures["travel_ratio"], self.today.figures["gate_travel"]
        travel = outcome.figures["gate_travel"] if share is None else share * today
        return float(travel * self.year.repeats)

    def allowed_error_mw(self, outcome: Outcome) -> float:
        """The tracking error of the plant alone with the same gains, and the tolerance."""
        at = Condition("", outcome.plant)
        alone = self.record.outcome(outcome.option.alone, outcome.scope, at)
        assert alone  # or the hybrid would have failed too
        tolerance = self.request.service_tolerance * alone.figures["regulating_power_mw"]
        return float(alone.figures["tracking_error_mw"] + max(tolerance, NO_POWER_W / 1e6))

    def serves(self, outcome: Outcome) -> bool:
        """Whether a run serves the grid no worse than the plant alone with the same gains."""
        return bool(outcome.figures["tracking_error_mw"] <= self.allowed_error_mw(outcome))

    def setpoint_error(self, option: Option) -> float:
        """By which share of its swing the option's governor misses the set-point, on average."""
        return setpoint_error(self.tests.scenario_of(option.alone).models, self.record.signals)

    def setpoint_excess(self, option: Option) -> float:
        """That error, over today's and the tolerance."""
        allowed = self.setpoint_error(TODAY) + self.request.service_tolerance
        return self.setpoint_error(option) / allowed

    def follows(self, option: Option) -> bool:
        """Whether an option's governor follows the set-point well enough."""
        return self.setpoint_excess(option) <= 1

    def use(self, outcome: Outcome, linear: bool = False) -> pricing.Use:
        """A year of the battery's work in this run, with a real one's losses and those off cam.

        With ``linear`` ageing, a shallow cycle counts in proportion to its depth.
        """
        battery, repeats = self.tests.scenario.battery, self._repeats(outcome)
        exponent = battery.depth_exponent
        ageing = outcome.totals.repeated_wear / JOULES_PER_KWH**exponent / battery.full_cycles
        throughput = outcome.figures["battery_throughput_kwh"]
        if linear:
            path = throughput + outcome.totals.energy_return / JOULES_PER_KWH
            ageing, exponent = path / 2 / battery.full_cycles, 1.0
        losses_kwh = repeats * self.lost_share * throughput + self.off_cam_kwh(outcome)
        return pricing.Use(repeats * ageing, exponent, losses_kwh)

    def off_cam_kwh(self, outcome: Outcome) -> float:
        """What a Kaplan loses off cam in a year, beyond today's loss. A lower one earns nothing."""
        own, today = (run.totals.off_cam_energy for run in (outcome, self.base_of(outcome)))
        return max(own - today, 0.0) * self._repeats(outcome) / JOULES_PER_KWH

    def _repeats(self, outcome: Outcome) -> float:
        return self.year.repeats * self.scopes.whole.duration_s / outcome.scope.duration_s

    @property
    def lost_share(self) -> float:
        """What a real battery loses of the energy that goes in and out."""
        scenario = self.tests.scenario
        efficiency = min(scenario.battery.efficiency, scenario.robustness.efficiency)
        return (1 / efficiency - efficiency) / 2

    def ratings(self, outcome: Outcome) -> tuple[float, float]:
        """The option's MW and kWh, or else as much as its run used."""
        power = outcome.option.get(POWER) or outcome.figures["battery_peak_mw"]
        return power, outcome.option.get(ENERGY) or outcome.figures["battery_energy_kwh"]

    def prices(self, outcome: Outcome) -> dict[str, float]:
        """The investment, the cells' life and the yearly cost."""
        return pricing.prices(self.tests.scenario.costs, self.use(outcome), *self.ratings(outcome))

    def bill(self, outcome: Outcome, linear: bool = False) -> pricing.Bill:
        """The same by its parts."""
        use = self.use(outcome, linear)
        return pricing.bill(self.tests.scenario.costs, use, *self.ratings(outcome))

    def finding(self, option: Option, whole: bool) -> Finding:
        """An option with all of its checks."""
        checks = list(self.checks(option, whole))
        last = next((check for check in checks if check.condition == WHOLE), None)
        run, complete = (last or checks[0]).outcome, self.scopes.whole == self.scopes.checks
        yearly = self.prices(run)["yearly_cost_eur"] if run else math.inf
        return Finding(option, checks, complete or bool(last), run, yearly)

    def checks(self, option: Option, whole: bool) -> Iterator[Check]:
        """Every check, the quick ones first. Only with ``whole`` is a long record run in full."""
        done, margin, scopes = [], dict[str, float](), self.scopes
        for at in self.tests.loads + equipment(self.tests.scenario) * option.has_battery:
            done.append(self.check(option, at, scopes.checks))
            yield done[-1]
        if any(check.missed for check in done):
            return
        if scopes.worst_hours:
            worst = max(done, key=lambda check: max(check.excess[name] for name in WEAR))
            long, short = (self.check(option, AS_GIVEN, s).excess for s in scopes.worst_hours)
            margin = {k: abs(short[k] - long[k]) for k in long if short[k] != long[k]}
            excess = {k: max(check.excess[k] for check in done) + margin.get(k, 0) for k in long}
            yield worst._replace(condition=LONG_STEP, excess=excess)
        if whole and scopes.whole != scopes.checks:
            last = self.check(option, WHOLE, scopes.whole)
            yield last._replace(excess={k: v + margin.get(k, 0) for k, v in last.excess.items()})

    def check(self, option: Option, at: Condition, scope: Scope) -> Check:
        """An option in one condition."""
        outcome, tests = self.record.outcome(option, scope, at), self.tests
        excess = self.wear(outcome) | {"setpoint": self.setpoint_excess(option)}
        excess |= {"reserve": 0.0, "service": 0.0, "cells": 0.0}
        # Gains may give up capacity that is not asked for. The verdict counts that as their price.
        if outcome and (option.has_battery or tests.target_mw) and not tests.passes(option, [at]):
            excess["reserve"] = math.inf
        if outcome and option.has_battery:
            error = outcome.figures["tracking_error_mw"]
            excess["service"] = error / self.allowed_error_mw(outcome)
            if at in (AS_GIVEN, WHOLE):
                life = self.prices(outcome)["cell_life_years"]
                excess["cells"] = pricing.shortest_life_years(tests.scenario.costs) / life
        return Check(at, outcome, excess, tests.capacity_mw(option, at) if outcome else None)


def ratio(value: float | None) -> float:
    """A ratio from a run's figures, where None is something over nothing."""
    return math.inf if value is None else float(value)
