"""Evaluates designs: under a condition, on the whole record or on its sample."""

import logging
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.fatigue.damage import life_years
from cosim.scenario.case import initial_power, nominal_heads
from cosim.scenario.schema import Scenario
from cosim.stability.hunting import Hunting, largest
from fmus.errors import SimulationError
from hydrobess.metrics.figures import NO_DAMAGE, run_metrics
from hydrobess.metrics.tally import PERIOD_STEPS
from hydrobess.metrics.totals import Totals
from hydrobess.studies.common.cases import BASE
from mpc_controller.controllers.loading import BUILT_IN, controller_name, find_controller
from mpc_controller.setup import Models

from . import fingerprints, joining, pricing
from .cache import Result
from .conditions import AS_GIVEN, Condition
from .course import FALL, GAP, RISE
from .designs import Design, with_keys
from .levers import can_reuse_base, effort_of
from .pieces import Leg, legs
from .pilots import pilot_damage
from .runner import Plan, Runner
from .sampling import Scope
from .tasks import Job, Reference, pickled_class

log = logging.getLogger("hydrobess")


class Trial(NamedTuple):
    """One design, where it runs, and under which condition."""

    design: Design
    scope: Scope
    condition: Condition = AS_GIVEN


class Outcome(NamedTuple):
    """A finished trial. ``course`` is None for a sample."""

    trial: Trial
    figures: dict[str, Any]
    totals: Totals
    course: np.ndarray | None

    @property
    def design(self) -> Design:
        """The design that was tried."""
        return self.trial.design

    @property
    def ratings(self) -> tuple[float, float]:
        """Power in MW and energy in kWh: as rated, or else as much as the run used."""
        return (
            self.design.power_mw or self.figures["battery_peak_mw"],
            self.design.energy_kwh or self.figures["battery_energy_kwh"],
        )

    @property
    def cost_eur(self) -> float:
        """The price of ``ratings``."""
        return float(self.figures["cost_eur"])


class Sweep:
    """Remembers every outcome, and the reason for every failure."""

    def __init__(
        self, scenario: Scenario, controllers: Mapping[str, str | type], runner: Runner
    ) -> None:
        self.scenario, self.controllers = scenario, controllers
        self.runner, self.signals, self.progress = runner, runner.signals, runner.progress
        self.base_design = Design(BASE, scenario.mpc.head_limit_m)
        self.outcomes: dict[Trial, Outcome] = {}
        self.failures: dict[Trial, str] = {}
        self._references: dict[Any, Reference] = {}
        self._leg_keys: dict[Leg, str] = {}
        self._id = uuid.uuid4().hex

    def base(self, scope: Scope, condition: Condition = AS_GIVEN) -> Outcome:
        """The plant as it is, without a battery."""
        trial = Trial(self.base_design, scope, condition.of_base())
        if (outcome := self.evaluate([trial])[0]) is None:
            raise SimulationError(f"The base case failed. {self.failures[trial]}")
        return outcome

    def evaluate(self, trials: Sequence[Trial], quiet: bool = False) -> list[Outcome | None]:
        """Each trial's outcome, or None where it failed. Their base cases run with them."""
        known = self.outcomes.keys() | self.failures.keys()
        wanted = dict.fromkeys([*map(self._base_of, trials), *trials])
        plans = {trial: self._plan(trial) for trial in wanted if trial not in known}
        self.runner.run(list(plans.values()))
        for trial, plan in plans.items():
            if failure := plan.failure or self.failures.get(self._base_of(trial)):
                if not quiet and trial.design not in (item.design for item in self.failures):
                    log.warning("The design %s failed: %s", trial.design, failure)
                self.failures[trial] = failure
            else:
                self.outcomes[trial] = self._outcome(trial, plan)
        return [self.outcomes.get(trial) for trial in trials]

    def finished(self, designs: Iterable[Design], scope: Scope) -> list[Outcome]:
        """The outcomes, as the scenario stands, of the designs that did not fail."""
        return [item for item in self.evaluate([Trial(d, scope) for d in designs]) if item]

    def largest_gap(self, trial: Trial, allowed_mw: float, base_course: np.ndarray) -> float:
        """Run a whole record, its largest swings first, until the service is off by too much.

        Returns the tracking error of the first piece in that order that passes the bound, in
        MW, and zero if none does.
        """

        def gap_mw(results: list[Result]) -> float:
            return max((float(item.course[:, GAP].max()) / 1e6 for item in results), default=0.0)

        def swing(leg: Leg) -> float:
            periods = slice(leg[0].first // PERIOD_STEPS, leg[-1].last // PERIOD_STEPS + 1)
            return float(base_course[periods, [RISE, FALL]].max())

        plan = self._plan(trial, lambda results: gap_mw(results) > allowed_mw)
        plan.keys = dict(sorted(plan.keys.items(), key=lambda item: -swing(item[0])))
        self.runner.run([plan])
        if plan.failure:
            self.failures[trial] = plan.failure
        keys = plan.keys.values() if plan.stopped else ()
        gaps = (gap_mw(self.runner.cache.load(key) or []) for key in keys)
        return next((gap for gap in gaps if gap > allowed_mw), 0.0)

    def pilots(self, scope: Scope) -> np.ndarray:
        """Each pilot's damage, over that of the base case's element at the turbine."""
        base = self.base(scope)
        results = list(self._results(self._plan(base.trial)))
        weights = joining.weights_of(results, scope) if scope.sampled else None
        damage = pilot_damage(base.totals.models, [item.pilots for item in results], weights)
        own = base.totals.fatigue.damage / scope.damage_factor
        return np.asarray(damage / max(own[-1], NO_DAMAGE))

    def hunting(self, trial: Trial) -> Hunting | None:
        """The largest self-sustained swing in a finished trial of the plant alone."""
        swings = (item.hunting.tolist() for item in self._results(self._plan(trial)))
        return largest(Hunting(*swing) for swing in swings if swing)

    def scenario_of(self, design: Design, condition: Condition = AS_GIVEN) -> Scenario:
        """The scenario of a design under a condition."""
        return design.applied_to(with_keys(self.scenario, dict(condition.plant + condition.hybrid)))

    def _base_of(self, trial: Trial) -> Trial:
        return Trial(self.base_design, trial.scope, trial.condition.of_base())

    def _reference(self, trial: Trial) -> Reference:
        """A retuned governor is its own reference: it gives another service on purpose."""
        design = trial.design if trial.design.controller == BASE else self.base_design
        key = design, trial.scope.step_s, trial.condition.of_base()
        if key not in self._references:
            models = Models(self.scenario_of(design, key[2]).models.tables, key[1])
            start = nominal_heads(models, self.signals), initial_power(models, self.signals)
            self._references[key] = Reference(models, *start)
        return self._references[key]

    def _plan(self, trial: Trial, gives_up: Callable[[list[Result]], bool] | None = None) -> Plan:
        controller = self.controllers.get(trial.design.controller, BASE)
        scenario, reference = self.scenario_of(*trial[::2]), self._reference(trial)
        options = scenario.options_for(controller_name(controller))
        if isinstance(controller, str) and controller not in BUILT_IN:
            controller = find_controller(controller)
        models = Models(scenario.models.tables, trial.scope.step_s)
        own = fingerprints.of_design(models, controller, options)
        own = fingerprints.digest(own, models.step_s, *reference[1:])
        keys = {
            leg: fingerprints.digest(own, self._leg_key(leg))
            for leg in legs(scenario, self.signals, controller, trial.scope)
        }
        sent = controller if isinstance(controller, str) else pickled_class(controller, self._id)
        reuses = can_reuse_base(models, controller)
        effort = effort_of(controller, models.step_s, reuses, scenario.mpc.guard)
        return Plan(Job(models, sent, options, reuses), reference, keys, effort, gives_up)

    def _leg_key(self, leg: Leg) -> str:
        if leg not in self._leg_keys:
            samples = (fingerprints.of_signals(self.runner.signals_of(piece)) for piece in leg)
            self._leg_keys[leg] = fingerprints.digest(leg, *samples)
        return self._leg_keys[leg]

    def _results(self, plan: Plan) -> Iterator[Result]:
        for key in plan.keys.values():
            if (results := self.runner.cache.load(key)) is None:
                raise SimulationError(
                    f"A file in {self.runner.cache.folder} was changed during the study. Run the"
                    " study again: the other finished cases are kept."
                )
            yield from results

    def _outcome(self, trial: Trial, plan: Plan) -> Outcome:
        models, scope, course = plan.job.models, trial.scope, None
        if scope.sampled:
            totals = joining.estimated(models, list(self._results(plan)), scope)
        else:
            last_step = sum(self.signals.stretches[-1])
            totals, course = joining.whole(models, self._results(plan), last_step, scope)
        is_base = trial == self._base_of(trial)
        base = totals if is_base else self.outcomes[self._base_of(trial)].totals
        damage = totals.fatigue.damage
        damage *= scope.correction(damage.max() / max(base.fatigue.damage.max(), NO_DAMAGE))
        figures = run_metrics(totals, base, *plan.reference[1:])
        if scope.sampled:
            figures["gate_travel"] *= scope.travel_factor
            if figures["life_years"]:
                figures["life_years"] = life_years(max(figures["damage"]), self.signals.duration_s)
        outcome = Outcome(trial, figures, totals, course)
        figures["cost_eur"] = pricing.cost_eur(self.scenario.costs, *outcome.ratings)
        return outcome
