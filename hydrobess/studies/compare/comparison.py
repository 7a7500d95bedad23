"""Runs controllers side by side with the base case, chunk for chunk, in bounded memory."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from cosim.engines.chunk import Chunk, Progress
from cosim.scenario.case import Case, case_of, initial_power, nominal_heads
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from hydrobess.metrics.figures import run_metrics
from hydrobess.metrics.tally import Tally
from hydrobess.metrics.totals import Totals
from hydrobess.studies.common.cases import BASE, Engine, naming_variant, tallied

from .thinning import RowKeeper, Window, WorstEvent


class Comparison:
    """The runs of one study. ``controllers`` maps their names to controllers or variants."""

    def __init__(
        self, scenario: Scenario, signals: Signals, controllers: Mapping[str, str | type]
    ) -> None:
        self.scenario, self.signals = scenario, signals
        self.controllers = {BASE: BASE, **controllers}
        self.nominal_heads = nominal_heads(scenario.models, signals)
        self.initial_power = initial_power(scenario.models, signals)
        self.steps = sum(steps for _, steps in signals.stretches)
        self.whole = signals.duration_s <= scenario.output.full_detail_s
        plant = scenario.models.plant
        self.worst = WorstEvent(self.nominal_heads, scenario.models.head_limits)
        # A section's lower end swings the most.
        ends = list({item.section: i for i, item in enumerate(plant.elements)}.values())
        last_step = sum(signals.stretches[-1])
        self.totals = {
            label: Totals(scenario.resolve(item)[0].models, last_step)
            for label, item in self.controllers.items()
        }
        self.keepers = {
            label: RowKeeper(self.steps, self.whole, ends, len(plant.elements))
            for label in self.controllers
        }

    def cases(self, first_step: int, steps: int) -> dict[str, Case]:
        """Each controller's case on one stretch."""
        return {
            label: case_of(self.scenario, self.signals, item, (first_step, steps))
            for label, item in self.controllers.items()
        }

    def run(
        self,
        engine: Engine,
        progress: Progress | None = None,
        watchers: Sequence[Callable[[int, Mapping[str, Chunk]], object]] = (),
    ) -> dict[str, dict[str, Any]]:
        """Simulate everything, and return each controller's figures.

        The watchers get the first step of each stretch, with all runs' chunks under their names.
        """
        for first_step, steps in self.signals.stretches:
            cases, stretch = self.cases(first_step, steps), Window(first_step, first_step + steps)
            tallies = {
                name: Tally(case.models, *stretch, self.initial_power, case.has_own_reference)
                for name, case in cases.items()
            }
            with contextlib.ExitStack() as stack:
                streams = [self._chunks(engine, *item, progress) for item in cases.items()]
                for stream in streams:
                    stack.callback(stream.close)  # type: ignore[attr-defined]
                for chunks in zip(*streams, strict=True):
                    for watch in watchers:
                        watch(first_step, dict(zip(cases, chunks, strict=True)))
                    for (label, case), chunk in zip(cases.items(), chunks, strict=True):
                        with naming_variant(self.scenario, self.controllers[label]):
                            scanned = tallied(tallies[label], case, chunk, chunks[0])
                        assert scanned is not None
                        if label == BASE:
                            self.worst.add(scanned, stretch)
                        self.keepers[label].add(scanned, chunk, self.worst.window)
            for label, tally in tallies.items():
                self.totals[label].add(tally.part())
                self.totals[label].close()
        base = self.totals[BASE], self.signals, self.nominal_heads, self.initial_power
        return {label: run_metrics(totals, *base) for label, totals in self.totals.items()}

    def _chunks(
        self, engine: Engine, label: str, case: Case, progress: Progress | None
    ) -> Iterator[Chunk]:
        with naming_variant(self.scenario, self.controllers[label]):
            yield from engine(case, progress)
