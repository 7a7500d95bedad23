"""What reserve earns at this plant: each product's price, and the hours in which it is sold."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals.prices import Prices, read_prices
from cosim.scenario.qualification import CONTINENTAL
from cosim.scenario.schema import Scenario
from cosim.scenario.setpoint import power_curve
from cosim.scenario.signals import Signals
from fmus.errors import InputError
from fmus.parameters import declarations
from hydrobess.studies.life.year import year_of
from hydrobess.studies.reserves.products import PRODUCTS

NORMAL = "nordic-fcr-n"
# What one point of failure may carry of FCR-N and FCR-D together, in one direction.
TOGETHER_MW = 100.0
# MW by product.
Capacities = dict[str, float]


def is_disturbance(product: str) -> bool:
    """Whether it is FCR-D, which acts in one direction and beyond FCR-N."""
    return product != CONTINENTAL and bool(PRODUCTS[product].direction)


class Quote(NamedTuple):
    """A product's mean price, if it has one, and the most that the market takes."""

    eur_per_mw_h: float | None = None
    max_mw: float | None = None
    file: str | None = None
    read: Prices | None = None

    def summary(self) -> dict[str, Any]:
        """As JSON."""
        own = {"eur_per_mw_h": self.eur_per_mw_h, "max_mw": self.max_mw, "file": self.file}
        keys = ("column", "hours", "unpriced_hours")
        return own | {f"file_{key}": self.read and getattr(self.read, key) for key in keys}


class Market(NamedTuple):
    """``up_mw`` and ``down_mw`` are the schedule's room, at even steps of the running time."""

    quotes: Mapping[str, Quote] = {}
    year_hours: float = 0.0
    up_mw: np.ndarray = np.array([math.inf])
    down_mw: np.ndarray = np.array([math.inf])

    @property
    def is_priced(self) -> bool:
        """Whether reserve has a price."""
        return any(quote.eur_per_mw_h is not None for quote in self.quotes.values())

    @property
    def notes(self) -> list[str]:
        """What the reader made of the price files."""
        files = ((Path(q.file).name, q.read) for q in self.quotes.values() if q.file and q.read)
        return [*dict.fromkeys(f"{name}: {note}" for name, read in files for note in read.notes)]

    @property
    def inputs(self) -> dict[str, Any]:
        """The price files, as a result lists its inputs."""
        files = ((k, quote.file, quote.read) for k, quote in self.quotes.items() if quote.read)
        return {f"prices {k}": {"source": file, "sha256": read.checksum} for k, file, read in files}

    def taken(self, passed: Capacities) -> Capacities:
        """What the market takes of these capacities, and what fits in some hour."""
        caps = {k: math.inf if q.max_mw is None else q.max_mw for k, q in self.quotes.items()}
        hourly = self._hourly({product: min(mw, caps[product]) for product, mw in passed.items()})
        return {product: float(mw.max()) for product, mw in hourly.items()}

    def hours(self, sold: Capacities) -> dict[str, float]:
        """By product, in a year. An hour with room for a part of it counts by that part."""
        means = {product: float(mw.mean()) for product, mw in self._hourly(sold).items()}
        return {k: self.year_hours * means[k] / mw if mw else 0.0 for k, mw in sold.items()}

    def _hourly(self, sold: Capacities) -> dict[str, np.ndarray]:
        """What fits at each step of the running time. FCR-D gives way to FCR-N."""
        both_ways = np.minimum(self.up_mw, self.down_mw)
        normal, found = np.minimum(both_ways, sold.get(NORMAL, 0.0)), {}
        for product, mw in sold.items():
            room = both_ways
            if is_disturbance(product):
                room = self.up_mw if PRODUCTS[product].direction > 0 else self.down_mw
                room = np.minimum(room, TOGETHER_MW) - normal
            found[product] = room.clip(0.0, mw)
        return found

    def income_eur(self, sold: Capacities) -> float:
        """In a year, with each hour at the mean price."""
        hours = self.hours(sold)
        return sum(mw * hours[k] * (self.quotes[k].eur_per_mw_h or 0.0) for k, mw in sold.items())


def market_of(scenario: Scenario, signals: Signals) -> Market:
    """With the files read. Without any price it holds the product that the scenario tests."""
    quotes = {}
    for product, price in scenario.costs.prices_for(scenario.qualify.rules).items():
        read, mean = None, price.eur_per_mw_h
        if price.file:
            options = {key.name: getattr(price, key.name) for key in declarations(ReadOptions)}
            try:
                read = read_prices(price.file, ReadOptions(**options), product, price.block_h)
            except InputError as error:
                raise InputError(f"costs.prices.{product}: {error}") from None
            mean = read.eur_per_mw_h
        quotes[product] = Quote(mean, price.max_mw, price.file, read)
    market = Market(quotes or {scenario.qualify.rules: Quote()}, year_of(scenario, signals).hours)
    if not (loads := signals.operation.loads_mw).size:
        return market
    return market._replace(up_mw=power_curve(scenario)[1][-1] / 1e6 - loads, down_mw=loads)
