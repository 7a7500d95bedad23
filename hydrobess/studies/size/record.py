"""Simulates options on the record, and remembers every outcome and every failure."""

import uuid
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cosim.scenario.case import initial_power, nominal_heads
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals, for_plant
from cosim.stability.hunting import Hunting, largest
from fmus.errors import SimulationError
from hydrobess.metrics.figures import run_metrics
from hydrobess.metrics.totals import Totals
from hydrobess.results.sizing import BLIND
from hydrobess.studies.common.cases import BASE
from mpc_controller.controllers.loading import BUILT_IN, controller_name, find_controller
from mpc_controller.parameters import SensorParameters
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .conditions import AS_GIVEN, Condition
from .fingerprints import digest, of_design, of_signals
from .options import TODAY, Keys, Option, with_keys
from .pieces import Scope, pieces
from .runner import Plan, Runner, signals_of
from .tasks import Job, Reference, pickled_class

# An option, where it runs, and the plant's changed keys.
_Trial = tuple[Option, Scope, Keys]


class Outcome(NamedTuple):
    """An option's run. Its wear counts over today's plant, and its service over its own gains."""

    option: Option
    scope: Scope
    plant: Keys
    figures: dict[str, Any]
    totals: Totals
    hunting: Hunting | None  # of the plant alone with its governor


class Record:
    """``controllers`` gives the name or class behind each label."""

    def __init__(
        self,
        scenario: Scenario,
        signals: Signals,
        controllers: Mapping[str, str | type],
        runner: Runner,
    ) -> None:
        self.scenario, self.signals, self.runner = scenario, signals, runner
        self.failures: dict[_Trial, str] = {}
        self._controllers, self._id = controllers, uuid.uuid4().hex
        self._outcomes: dict[_Trial, Outcome] = {}
        self._references: dict[Any, tuple[Reference, Signals]] = {}

    def today(self, scope: Scope) -> Outcome:
        """The plant as it is."""
        if outcome := self.outcome(TODAY, scope):
            return outcome
        raise SimulationError(f"The base case failed. {self.failures[TODAY, scope, ()]}")

    def outcome(self, option: Option, scope: Scope, at: Condition = AS_GIVEN) -> Outcome | None:
        """An option's outcome, or None if it failed."""
        return self.outcomes([option], scope, at)[0]

    def outcomes(
        self, options: Sequence[Option], scope: Scope, at: Condition = AS_GIVEN
    ) -> list[Outcome | None]:
        """The same for several options, which run side by side."""
        options = [option.having(at.hybrid) for option in options]
        wanted = ((o, scope, at.plant) for o in (TODAY, *(o.alone for o in options), *options))
        known = self._outcomes.keys() | self.failures.keys()
        plans = {trial: self._plan(*trial) for trial in dict.fromkeys(wanted) if trial not in known}
        self.runner.run(list(plans.values()))
        for trial, plan in plans.items():
            bases = [(base, scope, at.plant) for base in (TODAY, trial[0].alone)]
            if failure := next(filter(None, [plan.failure, *map(self.failures.get, bases)]), None):
                self.failures[trial] = failure
            else:
                self._outcomes[trial] = self._joined(trial, plan, bases)
        return [self._outcomes.get((option, scope, at.plant)) for option in options]

    def _plan(self, option: Option, scope: Scope, plant: Keys) -> Plan:
        there = with_keys(self.scenario, plant)
        if (key := (option.alone, scope.step_s, plant)) not in self._references:
            alone = Models(option.alone.applied_to(there).models.tables, scope.step_s)
            signals = for_plant(there, self.signals) if plant else self.signals
            start = nominal_heads(alone, signals), initial_power(alone, signals)
            self._references[key] = Reference(alone, *start), signals
        (reference, signals), scenario = self._references[key], option.applied_to(there)
        controller = self._controllers.get(option.controller, BASE)
        options = scenario.options_for(controller_name(controller))
        if isinstance(controller, str) and controller not in BUILT_IN:
            controller = find_controller(controller)
        models = Models(scenario.models.tables, scope.step_s)
        own = digest(of_design(models, controller, options), models.step_s, *reference[1:])
        keys = {
            piece: digest(own, piece, of_signals(signals_of(signals, piece)))
            for piece in pieces(scenario, controller, scope)
        }
        sent = controller if isinstance(controller, str) else pickled_class(controller, self._id)
        job = Job(models, sent, options, can_reuse_base(models, controller))
        return Plan(job, reference, signals, keys)

    def _joined(self, trial: _Trial, plan: Plan, bases: list[_Trial]) -> Outcome:
        (option, scope, plant), cache, swings = trial, self.runner.cache, []
        totals = Totals(plan.job.models, sum(scope.stretches[-1]))
        for key in plan.keys.values():
            if (result := cache.load(key)) is None:
                raise SimulationError(
                    f"A file in {cache.folder} was changed during the study. Run the study again:"
                    " the other finished cases are kept."
                )
            totals.add(result.part)
            swings += [Hunting(*result.hunting.tolist())] if len(result.hunting) else []
        totals.close()
        today, alone = (totals if base == trial else self._outcomes[base].totals for base in bases)
        hunting = self._outcomes[bases[1]].hunting if option.has_battery else largest(swings)
        figures = run_metrics(totals, today, self.signals, *plan.reference[1:], alone)
        return Outcome(option, scope, plant, figures, totals, hunting)


def can_reuse_base(models: Models, controller: str | type) -> bool:
    """Whether, at a long step, the base case's power may stand in for the splitter's estimate.

    With a true model, perfect sensors and no lag, that estimate only computes the base case again.
    """
    tables = models.tables
    perfect = tables.sensors == SensorParameters(seed=tables.sensors.seed)
    flawed = tables.mpc.model or tables.mpc.observer or tables.battery.response_time_s
    plain = controller in (*BLIND, "mpc-wear") and not tables.service.follows_droop
    return models.step_s > PLANT_STEP_S and plain and perfect and not flawed
