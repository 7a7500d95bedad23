"""What keeps a reserve inside the operating range: room for the gate, and charge in the battery."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from cosim.scenario.case import resting_under_test
from cosim.scenario.qualification import CONTINENTAL, Qualification
from fmus.battery.dynamics import Battery
from fmus.constants import JOULES_PER_KWH
from fmus.governor.dynamics import speed_error
from hydrobess.results.verdict import CHARGE, HEADROOM, Requirement, Trace, bounded
from mpc_controller.setup import Models

from .products import PRODUCTS

# A battery that has used this share of its room for charge is empty, or full.
ALL_OF_THE_ROOM = 0.999


class Move(NamedTuple):
    """The droop line's way to a product's full deviation, in one direction."""

    response_mw: float  # steady, as far as the gate's limits allow
    within_gate: float  # the share of the way that lies within those limits
    above_zero: float  # the share of the response that takes no motoring

    @property
    def fits(self) -> float:
        """The share that lies within the operating range."""
        return min(self.within_gate, self.above_zero)


def moves(models: Models, test: Qualification) -> dict[int, Move]:
    """By the product's directions: 1 for more power, and −1 for less."""
    nominal = models.tables.plant.nominal_frequency_hz
    if test.rules == CONTINENTAL:
        return {sign: _move(models, nominal, nominal - sign * test.step_hz) for sign in (1, -1)}
    product = PRODUCTS[test.rules]
    low, high = product.range_hz
    if product.direction:
        return {product.direction: _move(models, *(high, low)[:: product.direction])}
    return {1: _move(models, nominal, low), -1: _move(models, nominal, high)}


def _move(models: Models, from_hz: float, to_hz: float) -> Move:
    governor, plant = models.governor, models.plant
    per_hz = governor.rated_speed / plant.parameters.nominal_frequency_hz
    start, end = (
        governor.reference + speed_error(governor, hertz * per_hz) / governor.droop
        for hertz in (from_hz, to_hz)
    )
    limit = governor.gate_max if to_hz < from_hz else governor.gate_min
    if governor.droop_on_power:
        limit = plant.steady_power(limit) / governor.rated_power
    first, last = (plant.steady_power(resting_under_test(models, f)) for f in (from_hz, to_hz))
    within = (limit - start) / (end - start) if abs(end - start) > 1e-12 else 1.0
    above = first / (first - last) if last < min(first, 0.0) else 1.0
    return Move(
        abs(last - first) / 1e6, *(min(max(round(s, 9), 0.0), 1.0) for s in (within, above))
    )


def headroom(test: Qualification, found: Iterable[Move]) -> Requirement:
    """A droop may not saturate, and motoring is no reserve.

    FCR-D needs room only for a reduced capacity. A Continental capacity ends at zero power.
    """
    found = list(found)
    share = min(move.fits for move in found)
    if test.rules == CONTINENTAL:
        allowed = all(move.within_gate == 1 for move in found)
    else:
        product = PRODUCTS[test.rules]
        allowed = share >= (product.least_factor if product.direction else 1.0)
    return Requirement(HEADROOM, "Headroom", share, 1.0, None, share * allowed)


def charge(battery: Battery, traces: Iterable[Trace]) -> Requirement:
    """The largest share of its room for charge that the battery used, either way."""
    shares = [0.0]
    for trace in traces:
        stored = trace.stored_kwh * JOULES_PER_KWH
        sides = ((stored.min(), battery.energy_min), (stored.max(), battery.energy_max))
        shares += [used / room for used, room in sides if 0 < abs(room) < math.inf]
    return bounded(CHARGE, "Battery's room for charge used", max(shares), high=ALL_OF_THE_ROOM)
