"""What frames a comparison's figures: stability, the plant's plausibility, and its whole life."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from cosim.engines.chunk import GATE_OPENING, GOVERNOR_GATE, Chunk
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from cosim.stability.exchange import refuse_light_grid
from cosim.stability.hunting import Hunting, HuntingDetector, detector_for, largest
from cosim.stability.openings import openings_between
from hydrobess.metrics.frequency import FrequencyWatch
from hydrobess.metrics.plausibility import plant_figures
from hydrobess.metrics.totals import Totals
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.common.stability import stability_of, with_hunting
from hydrobess.studies.life.study import whole_life
from hydrobess.studies.life.year import year_of


class Verdict:
    """Judges the linear model before the run, watches the run, and sums up after it.

    In a closed loop a controller can upset the frequency too, so there it watches every run.
    """

    def __init__(self, scenario: Scenario, signals: Signals) -> None:
        self._scenario, self._signals = scenario, signals
        if signals.grid:
            refuse_light_grid(scenario.models.plant, signals.grid)
        # Which openings a closed loop uses, only its run can tell.
        first = openings_between(*[scenario.plant.initial_gate] * 2) if signals.grid else ()
        self._linear = stability_of(scenario, signals, first)
        self._detectors: dict[tuple[str, int], HuntingDetector] = {}
        self._frequencies: dict[str, FrequencyWatch] = defaultdict(FrequencyWatch)
        if not self._linear["stable"]:
            subject = "closed loop" if signals.grid else "governor"
            logging.getLogger("hydrobess").warning("The %s is unstable on this plant.", subject)

    def watch(self, first_step: int, chunks: Mapping[str, Chunk]) -> None:
        """Take each run's chunk, on the stretch that starts at ``first_step``."""
        models, signals = self._scenario.models, self._signals
        for name in chunks if signals.grid else [BASE]:
            if signals.grid:
                self._frequencies[name].add(chunks[name])
            if signals.gate is None:
                if (name, first_step) not in self._detectors:
                    watched = GATE_OPENING if name == BASE else GOVERNOR_GATE
                    self._detectors[name, first_step] = detector_for(models, signals, watched)
                self._detectors[name, first_step].add(first_step, chunks[name])

    def keys(self, runs: dict[str, dict[str, Any]], totals: dict[str, Totals]) -> dict[str, Any]:
        """The summary's keys. On an unstable plant, the runs lose their lives and their ratios."""
        base, linear = totals[BASE], self._linear
        if self._signals.grid:
            runs = {name: self._in_loop(name, run, totals[name]) for name, run in runs.items()}
            used = openings_between(*base.span(GATE_OPENING))
            linear = stability_of(self._scenario, self._signals, used)
        found = with_hunting(linear, self._hunting(BASE)) | {"runs": runs}
        found |= {"plant": plant_figures(base.plant, base.head_extremes[1]), "life": None}
        found["year"] = (year := year_of(self._scenario, self._signals)).summary()
        if not found["stable"]:
            void = dict.fromkeys(("life_years", "rdi", "travel_ratio", "reversal_ratio"))
            blades = ("blade_travel_ratio", "blade_reversal_ratio")
            void |= dict.fromkeys(blades if self._scenario.plant.blades else ())
            void |= {"life_place": None, "rdi_by_element": [None] * base.elements}
            return found | {"runs": {name: run | void for name, run in runs.items()}}
        damage = {name: run.repeated.damage for name, run in totals.items()}
        return found | {"life": whole_life(self._scenario.models, year, damage)}

    def _hunting(self, name: str) -> Hunting | None:
        return largest(item.result() for key, item in self._detectors.items() if key[0] == name)

    def _in_loop(self, name: str, run: dict[str, Any], totals: Totals) -> dict[str, Any]:
        hunting = None if name == BASE else self._hunting(name)
        figures = self._frequencies[name].figures(totals)
        return run | figures | {"hunting": hunting and hunting._asdict()}
