"""What frames a comparison's figures: stability, the plant's plausibility, and its whole life."""

import logging
from typing import Any

from cosim.engines.chunk import Chunk
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.stability.hunting import HuntingDetector, detector_for, largest
from hydrobess.metrics.plausibility import plant_figures
from hydrobess.metrics.totals import Totals
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.stability import stability_of, with_hunting
from hydrobess.studies.life.study import whole_life
from hydrobess.studies.life.year import year_of


class Verdict:
    """Judges the linear model before the run, watches the base case, and sums up after it."""

    def __init__(self, scenario: Scenario, signals: Signals) -> None:
        self._scenario, self._signals = scenario, signals
        self._linear = stability_of(scenario, signals)
        self._detectors: dict[int, HuntingDetector] = {}
        if not self._linear["stable"]:
            logging.getLogger("hydrobess").warning("The governor is unstable on this plant.")

    def watch(self, first_step: int, chunk: Chunk) -> None:
        """Take a chunk of the base case on the stretch that starts at ``first_step``."""
        if self._signals.gate is not None:
            return
        if first_step not in self._detectors:
            self._detectors[first_step] = detector_for(self._scenario.models, self._signals)
        self._detectors[first_step].add(first_step, chunk)

    def keys(self, runs: dict[str, dict[str, Any]], totals: dict[str, Totals]) -> dict[str, Any]:
        """The summary's keys. On an unstable plant, the runs lose their lives and their ratios."""
        base = totals[BASE]
        found = with_hunting(self._linear, largest(i.result() for i in self._detectors.values()))
        found |= {"plant": plant_figures(base.plant, base.head_extremes[1]), "life": None}
        found["year"] = (year := year_of(self._scenario, self._signals)).summary()
        if not found["stable"]:
            void = dict.fromkeys(("life_years", "rdi", "travel_ratio", "reversal_ratio"))
            void |= {"life_place": None, "rdi_by_element": [None] * base.elements}
            return found | {"runs": {name: run | void for name, run in runs.items()}}
        damage = {name: run.repeated.damage for name, run in totals.items()}
        return found | {"life": whole_life(self._scenario.models, year, damage)}
