"""The test bench: plays a signal to the simulated plant or hybrid, and logs the answer."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from cosim.engines.chunk import BATTERY_POWER, GATE_OPENING, PLANT_POWER, STORED_ENERGY
from cosim.scenario.case import case_of
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Series, Signals, constant
from fmus.constants import JOULES_PER_KWH
from fmus.errors import SimulationError
from hydrobess.metrics.tally import Tally
from hydrobess.metrics.totals import Totals
from hydrobess.metrics.validity import validity_warnings
from hydrobess.results.verdict import Trace
from hydrobess.studies.common.cases import BASE, run_quickest, tallied
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .products import LOG_PERIOD_S

_LOGGED = [PLANT_POWER, BATTERY_POWER, STORED_ENERGY, GATE_OPENING]


class Outcome(NamedTuple):
    """What a test does to the plant and the controller."""

    peak_head_over_limit: float = math.nan
    solver_fallbacks: int = 0
    warnings: tuple[str, ...] = ()


class Bench:
    """One controller under test.

    A search gives the plant step that it can afford, and goes without the ``outcomes``.
    """

    def __init__(
        self, scenario: Scenario, controller: str | type, search_step_s: float | None
    ) -> None:
        self.scenario, self.controller = scenario, controller
        self.searching, self.step_s = bool(search_step_s), search_step_s or PLANT_STEP_S
        self.outcomes: dict[str, Outcome] = {}

    @property
    def promised(self) -> Models:
        """The models whose droop line the unit follows. The service has its own dead band."""
        models, service = self.scenario.models, self.scenario.service
        if self.controller == BASE or not service.follows_droop or service.dead_band_hz is None:
            return models
        governor = dataclasses.replace(models.tables.governor, dead_band_hz=service.dead_band_hz)
        return Models(dataclasses.replace(models.tables, governor=governor))

    def move_grid(self, name: str, signal: Series, duration_s: float) -> Trace:
        """Give the whole grid this frequency, and log every plant step."""
        signals = Signals(signal, constant(0.0), None, _stretch(duration_s), {})
        return self._run(name, signals, 1)

    def inject(self, name: str, signal: Series) -> Trace:
        """Feed the signal to governor and controller, while the grid stays steady."""
        grid, stretch = constant(self.scenario.plant.nominal_frequency_hz), signal.time_s[-1]
        signals = Signals(grid, constant(0.0), None, _stretch(stretch), {}, test_frequency=signal)
        return self._run(name, signals, round(LOG_PERIOD_S / self.step_s))

    def _run(self, name: str, signals: Signals, every: int) -> Trace:
        case = case_of(self.scenario, signals, self.controller)
        if self.step_s != case.models.step_s:
            case = dataclasses.replace(case, models=Models(case.models.tables, self.step_s))
        tally, parts = Tally(case.models, 0, case.steps, 0.0), []
        for chunk in run_quickest(case):
            if not self.searching:
                tallied(tally, case, chunk, chunk)
            parts.append(chunk.signals[-chunk.first_row % every :: every, _LOGGED])
        hydro, battery, energy, gate = np.concatenate(parts).T
        if not np.isfinite(hydro).all():
            raise SimulationError(f"The test '{name}' diverged. Check the plant's parameters.")
        self.outcomes[name] = Outcome()
        if not self.searching:
            totals = Totals(case.models, case.steps)
            totals.add(tally.part())
            usage = np.abs(totals.head_extremes - case.nominal_heads) / case.models.head_limits
            warnings = tuple(validity_warnings(totals))
            self.outcomes[name] = Outcome(float(usage.max()), totals.solver_fallbacks, warnings)
        time_s = np.arange(len(hydro)) * every * self.step_s
        frequency = np.interp(time_s, *signals.measured_frequency)
        power_mw, stored_kwh = (hydro + battery) / 1e6, energy / JOULES_PER_KWH
        return Trace(time_s, frequency, power_mw, battery / 1e6, stored_kwh, gate)


def _stretch(duration_s: float) -> tuple[tuple[int, int]]:
    """To the next whole log period, which every plant step divides."""
    return ((0, math.ceil(duration_s / LOG_PERIOD_S - 1e-6) * round(LOG_PERIOD_S / PLANT_STEP_S)),)
