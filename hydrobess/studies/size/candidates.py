"""Gives a fitted design its ratings, and mends it until it holds in every condition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cosim.engines.chunk import STORED_ENERGY
from hydrobess.results.sizing import BANDED

from . import conditions
from .conditions import AS_GIVEN
from .designs import ENERGY, HEAD_LIMIT, POWER, Design, rounded_up
from .fitting import Fit, Search, Track, fit_at_all_loads
from .levers import lever_of
from .pieces import restores
from .pricing import cost_eur, least_energy_kwh
from .sweep import Outcome

MOST_ROUNDS = 10
POWER_STEP, ENERGY_STEP = 1.15, 2.0
# A battery is at its limit from this share of its power, or of its room for charge, on.
AT_LIMIT = 0.8
# The MPCs hold back once the charge would not give their full power for about this long.
KEPT_S = 10.0


@dataclass
class Candidate:
    """One track's way from a fit as the scenario stands to a battery that holds everywhere."""

    search: Search
    track: Track
    fit: Fit
    aim: float
    least_power_mw: float = 0.0
    least_energy_kwh: float = 0.0
    holds: bool | None = None  # None until it is settled, and if it proved too dear
    _asked_reserve: bool = False

    @property
    def design(self) -> Design:
        """The fitted design, with ratings that cover what it needed under each condition."""
        scenario, listed = self.search.sweep.scenario, self.track.start
        design = self.track.at(self.search, self.fit.value)
        controller = self.search.sweep.controllers[design.controller]
        if not listed.rated:
            design = design.having(dict(lever_of(controller).rated))
        power = design.power_mw or max(
            item.figures["battery_peak_mw"] for item in self.fit.outcomes
        )
        power = listed.power_mw or rounded_up(max(power, self.least_power_mw))
        restored = restores(design.applied_to(scenario), controller)
        energy = design.energy_kwh or max(self._energy(o, restored) for o in self.fit.outcomes)
        energy = max(energy, self.least_energy_kwh, least_energy_kwh(scenario.costs, power))
        return design.having({POWER: power, ENERGY: listed.energy_kwh or rounded_up(energy)})

    @property
    def cost_eur(self) -> float:
        """The price of the design's ratings."""
        design = self.design
        return cost_eur(self.search.sweep.scenario.costs, *(value or 0 for value in design[2:4]))

    def settle(self, ceiling_eur: float = math.inf) -> bool | None:
        """Mend the design until it holds, or cannot, or costs the ceiling."""
        search, self.holds = self.search, None
        if self.cost_eur < ceiling_eur and not self._cover_the_reserve():
            self.holds = False
            return False
        for _ in range(MOST_ROUNDS):
            if self.cost_eur >= ceiling_eur:
                return None
            found = fit_at_all_loads(search, self.track, self.aim, self.fit.value, ceiling_eur)
            if found is None:
                self.holds = None if ceiling_eur < math.inf else False
                return self.holds
            self.fit = found
            if self.cost_eur >= ceiling_eur:
                return None
            missed = self.missed()
            if missed == [] and search.reserve.passed_by(self.design):
                self.holds = True
                return True
            if missed is None or not (self.mend(missed) if missed else self._enlarge()):
                break
        self.holds = False
        return False

    def mend(self, missed: Sequence[Outcome]) -> bool:
        """Answer the runs that missed a target or the service. False if nothing can help."""
        design, request = self.design, self.search.request
        unserved = [item for item in missed if not request.served_by(item.figures)]
        if any(map(_runs_out, missed)) and self.track.start.energy_kwh is None:
            self.least_energy_kwh = ENERGY_STEP * (design.energy_kwh or 0.0)
            return True
        power = design.power_mw or math.inf
        strained = max(o.figures["battery_peak_mw"] for o in unserved or missed) >= AT_LIMIT * power
        if unserved:
            gap = max(item.figures["tracking_error_mw"] for item in unserved)
            return strained and self.raise_power(gap)
        mpc, key = self.search.sweep.scenario.mpc, self.track.key
        trims = key == HEAD_LIMIT or (mpc.guard and key != POWER)
        if strained and trims and mpc.priority == "service":  # The rating bounds the trim.
            return self.raise_power((POWER_STEP - 1) * power)
        fitted = max(map(self.search.excess, self.fit.outcomes))
        self.aim = 0.99 * fitted / max(map(self.search.excess, missed))
        return self.aim > 0

    def raise_power(self, missing_mw: float) -> bool:
        """Add about the power that was missing. False if the user has set the rating."""
        power = self.design.power_mw or 0.0
        self.least_power_mw = min(max(power + missing_mw, 1.05 * power), 2 * power)
        return self.track.start.power_mw is None

    def _cover_the_reserve(self) -> bool:
        """Take on the ratings that the target for the capacity needs. False if none pass it."""
        if self._asked_reserve or self.track.start.rated:
            return True
        self._asked_reserve, least = True, self.search.reserve.least_battery(self.design)
        if least is not None:
            self.least_power_mw, self.least_energy_kwh = least.power_mw or 0, least.energy_kwh or 0
        return least is None or least.power_mw is not None

    def _enlarge(self) -> bool:
        design = self.design
        self.least_power_mw = POWER_STEP * (design.power_mw or 0.0)
        self.least_energy_kwh = POWER_STEP * (design.energy_kwh or 0.0)
        return not self.track.start.rated

    def missed(self) -> list[Outcome] | None:
        """The runs that miss, in the first group of conditions with any. None if one failed."""
        search = self.search
        for group in ([AS_GIVEN, *search.loads.values()], list(search.equipment.values())):
            outcomes = search.run(self.design, group)
            if None in outcomes:
                return None
            if missed := [o for o in outcomes if o and not search.passes(o)]:
                return missed
        return []

    def _energy(self, unlimited: Outcome, restored: bool) -> float:
        """The capacity that has room for a run's swing, either way and from any first charge."""
        scenario, figures = self.search.sweep.scenario, unlimited.figures
        battery, efficiency = scenario.battery, conditions.real_efficiency(scenario)
        starts = [battery.initial_charge, *conditions.charges(scenario)]
        room = min(min(starts) - battery.charge_min, battery.charge_max - max(starts))
        swing = figures["battery_event_energy_kwh" if restored else "battery_energy_kwh"]
        if not restored:  # Nothing makes up for its losses.
            swing += figures["battery_throughput_kwh"] * (1 / efficiency - efficiency) / 2
        return float(swing / max(room - battery.derating_band, 0.05))


def _runs_out(outcome: Outcome) -> bool:
    """Whether the charge came near to a bound. One that starts at a bound is always there."""
    battery, (low, high) = outcome.totals.models.battery, outcome.totals.span(STORED_ENERGY)
    sides = ((-low, -battery.energy_min), (high, battery.energy_max))
    banded = outcome.design.controller in BANDED
    kept_s = outcome.totals.models.tables.band.reserve_time_s if banded else KEPT_S
    kept = battery.derating_energy + kept_s * battery.power_rating
    return any(room > 0 and used > AT_LIMIT * (room - kept) for used, room in sides)
