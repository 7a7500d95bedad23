"""The ratings that a battery needs for what it did on the record."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cosim.scenario.schema import Scenario
from hydrobess.results.sizing import BANDED

from . import pricing
from .conditions import charges
from .evaluation import Evaluation
from .levers import MOST, REST, runnable
from .options import ENERGY, POWER, Option
from .pieces import restores
from .record import Outcome
from .reserve_tests import AIM
from .solvers import rounded

# Ratings are searched from this share of the plant's power to all of it, for up to these hours.
SMALLEST_SHARE, AMPLE_HOURS = 1e-4, 2.0
# An MPC holds back once the charge would not give its full power for about this long, in s.
KEPT_S = 10.0


class Priced(NamedTuple):
    """A battery with its ratings. It ``serves`` unless its runs show that none keep the service."""

    option: Option
    yearly_eur: float
    serves: bool


def rating_spans(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """The least and the largest value of each rating that is searched."""
    power = scenario.plant.rated_power_mw
    least = rounded(SMALLEST_SHARE * power)
    return {POWER: (least, power), ENERGY: (least, 1e3 * AMPLE_HOURS * power)}


def rated(
    evaluation: Evaluation, kind: Option, runs: Sequence[Outcome], least: Mapping[str, float]
) -> Priced:
    """The option of these runs, with at least these ratings. What ``kind`` lists stays.

    The converter gives what the runs asked of it, less the tracking error that is allowed. The
    cells have room for the swing from any first charge, and are as large as costs least.
    """
    option, scenario = runs[0].option, evaluation.tests.scenario_of(runs[0].option)
    over = [r.figures["tracking_error_mw"] - AIM * evaluation.allowed_error_mw(r) for r in runs]
    needed = max(r.figures["battery_peak_mw"] + more for r, more in zip(runs, over, strict=True))
    band_mw = option.get(POWER) if option.controller in BANDED else 0.0
    needed = max(needed, SMALLEST_SHARE * scenario.plant.rated_power_mw, band_mw)
    power = kind.get(POWER) or rounded(max(needed, least[POWER]), math.ceil)
    # The band keeps its width on a larger converter. On a listed one it narrows by what is lacking.
    lacking = max(needed - power, 0.0) + max(least[POWER] - power, 0.0)
    if 0 < (share := band_mw / (power + lacking)) < 1:
        shares = {REST: scenario.band.rest_share, MOST: scenario.band.most_share}
        option = option.having({k: rounded(v * share) for k, v in shares.items() if v})
    option = runnable(scenario, evaluation.request, option.having({POWER: power, ENERGY: 1.0}))

    battery, controller = scenario.battery, evaluation.tests.controllers[option.controller]
    starts = [battery.initial_charge, *charges(scenario)]
    room = min(min(starts) - battery.charge_min, battery.charge_max - max(starts))
    restored = restores(evaluation.tests.scenario_of(option), controller)
    swing = max(_swing_kwh(evaluation, run, restored) for run in runs)
    swing += power * (scenario.band.reserve_time_s if band_mw else KEPT_S) / 3.6
    enough = swing / max(room - battery.derating_band, 0.05)
    enough = max(enough, least[ENERGY], pricing.least_energy_kwh(scenario.costs, power))
    use = evaluation.use(runs[0])
    cheapest = pricing.cheapest_energy_kwh(scenario.costs, use, power, enough)
    energy = kind.get(ENERGY) or rounded(cheapest, math.ceil)
    yearly = pricing.prices(scenario.costs, use, power, energy)["yearly_cost_eur"]
    return Priced(option.having({ENERGY: energy}), yearly, bool(band_mw) or max(over) <= 0)


def _swing_kwh(evaluation: Evaluation, run: Outcome, restored: bool) -> float:
    if restored:
        return float(run.figures["battery_event_energy_kwh"])
    lost = evaluation.lost_share * run.figures["battery_throughput_kwh"]  # nothing makes it up
    return float(run.figures["battery_energy_kwh"] + lost)
