"""A supplier's battery as a study of its own: listed ratings, with its price and its losses."""

from dataclasses import replace

from cosim.scenario.investment import Offer

from .evaluation import Evaluation
from .options import with_keys


def offered(evaluation: Evaluation, offer: Offer) -> Evaluation:
    """The evaluation in which this is the only battery. It shares the runs and tests so far.

    The offer is priced as one part, its cells, which lasts for the warranty or until cycling has
    used it up.
    """
    scenario = evaluation.tests.scenario
    costs, upkeep_eur = scenario.costs, offer.upkeep_eur_per_year
    battery = {"battery.efficiency": offer.efficiency, "battery.full_cycles": offer.full_cycles}
    own = {key: value for key, value in battery.items() if value is not None}
    keys = {
        "robustness.efficiency": offer.efficiency or scenario.robustness.efficiency,
        "costs.power_eur_per_kw": 0.0,
        "costs.energy_eur_per_kwh": offer.price_eur / offer.energy_kwh,
        "costs.highest_c_rate": 1e4,
        "costs.calendar_life_years": offer.life_years or costs.converter_years,
    }
    if upkeep_eur is not None:
        keys["costs.upkeep_eur_per_kw"] = upkeep_eur / offer.power_mw / 1e3
    return Evaluation(
        replace(evaluation.request, battery_mw=(offer.power_mw,), battery_kwh=(offer.energy_kwh,)),
        replace(evaluation.tests, scenario=with_keys(scenario, keys | own)),
        evaluation.record,
        evaluation.scopes,
        evaluation.market,
        tuple(own.items()),
    )
