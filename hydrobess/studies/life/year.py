"""The plant's year: how often the record comes, its starts, and the hours in which it sells."""

import dataclasses
from typing import Any, NamedTuple

from cosim.fatigue.damage import SECONDS_PER_YEAR
from cosim.scenario.life import LifeParameters
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals

HOURS_PER_YEAR = SECONDS_PER_YEAR / 3600


class Year(NamedTuple):
    """``life`` is the scenario's table with the repeats and starts that count."""

    life: LifeParameters
    hours: float  # in which the unit regulates
    hours_from: str  # "key", "schedule" or "assumed"
    running_hours: float
    pumping_hours: float

    @property
    def repeats(self) -> float:
        """How often the record's regulation comes."""
        return self.life.records_per_year or 0.0

    def summary(self) -> dict[str, Any]:
        """The key ``year`` of a result."""
        figures = {key: value for key, value in self._asdict().items() if key != "life"}
        return figures | {"starts": self.life.starts_per_year}


def year_of(scenario: Scenario, signals: Signals) -> Year:
    """The record stands for the year, unless a key says that it comes less often.

    The schedule's starts replace the assumed number. A larger one of the user's own stays.
    """
    life, operation, key = scenario.life, signals.operation, scenario.costs.hours_per_year
    always = SECONDS_PER_YEAR / signals.record_s
    repeats = always if life.records_per_year is None else min(always, life.records_per_year)
    running = hours = always * signals.duration_s / 3600
    origin = "schedule" if operation.standstills else "assumed"
    if key and (key <= running or not operation.standstills):
        hours, origin = min(key, running), "key"
    repeats = min(repeats, always * hours / running)
    # A record that ends at another state than it began in starts once more, when it repeats.
    starts, own = repeats * max(operation.starts, operation.stops), life.starts_per_year
    starts = starts if starts and own == LifeParameters().starts_per_year else max(starts, own)
    life = dataclasses.replace(life, records_per_year=repeats, starts_per_year=min(starts, 1e5))
    return Year(life, hours, origin, running, always * operation.pumping_s / 3600)
