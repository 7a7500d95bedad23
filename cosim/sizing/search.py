"""From the swept designs to one recommendation."""

import math
from typing import NamedTuple

from cosim.study.metrics import NO_DAMAGE

from .designs import BLIND, SMALLEST_LIMIT_M, Design, Request, rounded
from .sweep import Outcome, Sweep

# Where no limit that was chosen for the user meets the target: shares of the tightest to try.
TIGHTER = (0.75, 0.5)
REFINEMENTS = 2
LOOSER_TRIES = 4
# Ratings to confirm, smallest first: factors on the power and the energy that were needed.
MARGINS = ((1.0, 1.0), (1.0, 2.0), (1.15, 2.0), (1.15, 5.0), (1.5, 5.0), (2.0, 12.0))
# A smaller gain in damage is not worth a battery.
LEAST_GAIN = 0.01


class Choice(NamedTuple):
    """``status`` is trade-off, no-gain, not-needed, confirmed, unconfirmed or not-met."""

    status: str
    outcome: Outcome


def front(outcomes: list[Outcome]) -> list[Outcome]:
    """The designs that no other beats in damage without more power or a worse service."""

    def costs(item: Outcome) -> tuple[float, ...]:
        error = round(_error(item), 2)  # to a per cent, or noise would decide
        return _rdi(item), _size(item)[0], error

    def beats(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    return [a for a in outcomes if not any(beats(costs(b), costs(a)) for b in outcomes)]


def choose(sweep: Sweep, request: Request, swept: list[Outcome]) -> Choice:
    """The smallest battery that meets the target, or without one the bend of the front."""
    if not request.has_target:
        return _bend(sweep, request, swept)
    if request.met_by(sweep.base.figures):
        return Choice("not-needed", sweep.base)
    rated = bool(request.battery_mw or request.battery_kwh)
    if not _passing(sweep, request) and not request.head_limits_m and not rated:
        tightest = {item.design.controller: item.design for item in swept}.values()
        tighter = [_at(design, share, 0.0) for design in tightest for share in TIGHTER]
        sweep.evaluate(tighter, "tighter limits")
    if not _passing(sweep, request):
        return Choice("not-met", min(sweep.outcomes.values(), key=_rdi))
    for _ in range(0 if rated else REFINEMENTS):
        _refine(sweep, min(_passing(sweep, request), key=_size))
    best = min(_passing(sweep, request), key=_size)
    if best.design.power_mw and best.design.energy_kwh:
        return Choice("confirmed", best)
    return _confirm(sweep, request, best)


def _rdi(item: Outcome) -> float:
    return math.inf if item.figures["rdi"] is None else float(item.figures["rdi"])


def _error(item: Outcome) -> float:
    error = item.figures["tracking_error_relative"]
    return math.inf if error is None else float(error)


def _size(item: Outcome) -> tuple[float, float]:
    """Power decides, as the converter costs more than a few seconds of storage."""
    return (
        item.design.power_mw or item.figures["battery_peak_mw"],
        item.design.energy_kwh or item.figures["battery_event_energy_kwh"],
    )


def _serves(item: Outcome, request: Request) -> bool:
    """Whether the ratings, if there are any, leave the grid's service as it was."""
    unrated = item.design.power_mw is None and item.design.energy_kwh is None
    return unrated or _error(item) <= request.service_tolerance


def _passing(sweep: Sweep, request: Request) -> list[Outcome]:
    outcomes = sweep.outcomes.values()
    return [item for item in outcomes if request.met_by(item.figures) and _serves(item, request)]


def _bend(sweep: Sweep, request: Request, swept: list[Outcome]) -> Choice:
    """The design furthest above the straight line from no battery to the largest."""
    useful = [item for item in swept if _rdi(item) < 1 - LEAST_GAIN]
    if not useful or sweep.base.fatigue.damage.max() <= NO_DAMAGE:
        return Choice("no-gain", sweep.base)
    useful = front([item for item in useful if _serves(item, request)] or useful)
    most_power = max(_size(item)[0] for item in useful) or 1.0
    most_gain = max(1 - _rdi(item) for item in useful)
    best = max(useful, key=lambda i: (1 - _rdi(i)) / most_gain - _size(i)[0] / most_power)
    return Choice("trade-off", best)


def _at(design: Design, share: float, towards: float) -> Design:
    """The design with its limit between two values; ``share`` is the weight of its own."""
    if design.controller in BLIND or design.head_limit_m is None:
        return design
    limit = share * design.head_limit_m + (1 - share) * towards
    return design._replace(head_limit_m=max(rounded(limit), SMALLEST_LIMIT_M))


def _looser(sweep: Sweep, design: Design) -> list[Outcome]:
    """The outcomes of the same design at looser limits, the nearest first."""
    found = [
        item
        for other, item in sweep.outcomes.items()
        if other._replace(head_limit_m=design.head_limit_m) == design
        and (other.head_limit_m or 0) > (design.head_limit_m or math.inf)
    ]
    return sorted(found, key=lambda item: item.figures["head_limit_m"])


def _refine(sweep: Sweep, best: Outcome) -> None:
    """Try two limits between the best one and the next looser one that was tried."""
    base = sweep.base.figures
    looser = [item.figures["head_limit_m"] for item in _looser(sweep, best.design)]
    bound = min([base["limit_usage"] * base["head_limit_m"], *looser])
    sweep.evaluate([_at(best.design, share, bound) for share in (1 / 3, 2 / 3)], "refining")


def _confirm(sweep: Sweep, request: Request, best: Outcome) -> Choice:
    """Give the battery finite ratings, and raise them until a run meets the target."""
    rated = best.design.power_mw or best.design.energy_kwh
    allowed = request.service_tolerance + (0.0 if rated else _error(best))

    def confirmed(designs: list[Design]) -> list[Outcome]:
        outcomes = sweep.evaluate(designs, "confirming")
        return [i for i in outcomes if request.met_by(i.figures) and _error(i) <= allowed]

    for pair in zip(MARGINS[::2], MARGINS[1::2], strict=True):
        designs = {_with_ratings(sweep, best, margins): margins for margins in pair}
        if found := confirmed(list(designs)):
            # An MPC that knows its ratings trims earlier, so a looser limit may now do as well.
            looser = _looser(sweep, best.design)[:LOOSER_TRIES]
            found += confirmed([_with_ratings(sweep, i, designs[found[0].design]) for i in looser])
            return Choice("confirmed", min(found, key=_size))
    return Choice("unconfirmed", best)


def _with_ratings(sweep: Sweep, needs: Outcome, margins: tuple[float, float]) -> Design:
    battery, design, figures = sweep.scenario.battery, needs.design, needs.figures
    # An event may come in either direction, so the charge needs room on both sides.
    charge = battery.initial_charge
    room = min(charge - battery.charge_min, battery.charge_max - charge) - battery.derating_band
    restored = design.controller == "mpc"
    energy = figures["battery_event_energy_kwh" if restored else "battery_energy_kwh"]
    return design._replace(
        power_mw=design.power_mw or _rounded_up(figures["battery_peak_mw"] * margins[0]),
        energy_kwh=design.energy_kwh or _rounded_up(energy / max(room, 0.05) * margins[1]),
    )


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    step = 10.0 ** (math.floor(math.log10(max(value, 1e-6))) - 1)
    return rounded(math.ceil(max(value, 1e-6) / step) * step)
