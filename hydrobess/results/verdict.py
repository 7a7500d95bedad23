"""The outcome of a reserve product's tests, for one controller at one operating point."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

# What limits a capacity, besides a requirement.
BY_DROOP, BY_SINGLE_FAILURE, BY_INSTABILITY = "droop", "single_point_of_failure", "unstable"
# The requirements that every product has.
HEADROOM, CHARGE = "headroom", "charge"
NEARLY_ALL = 0.999


class Trace(NamedTuple):
    """The log of one test."""

    time_s: np.ndarray
    frequency_hz: np.ndarray  # the test signal
    power_mw: np.ndarray  # of plant and battery together
    battery_mw: np.ndarray
    stored_kwh: np.ndarray  # since the test's start
    gate: np.ndarray

    def between(self, start_s: float, end_s: float) -> "Trace":
        """The samples from the start up to the end, which is left out."""
        part = slice(*np.searchsorted(self.time_s, [start_s - 1e-6, end_s - 1e-6]))
        return Trace(*(values[part] for values in self))

    def power_at(self, time_s: float) -> float:
        """The power at one time."""
        return float(np.interp(time_s, self.time_s, self.power_mw))


class Requirement(NamedTuple):
    """One criterion. Its bounds hold for the whole theoretical response.

    ``factor`` is the share of that response which the criterion lets pass: 1 within the bounds,
    less where the rules allow a reduced capacity, and 0 where it fails.
    """

    key: str
    title: str
    value: float
    low: float | None
    high: float | None
    factor: float
    reducible: bool = False

    @property
    def slack(self) -> float:
        """The distance to the nearest bound, as a share of it. Negative beyond it."""
        sides = ((self.low, 1), (self.high, -1))
        return min(s * (self.value - bound) / abs(bound) for bound, s in sides if bound is not None)


def bounded(
    key: str, title: str, value: float, *, low: float | None = None, high: float | None = None
) -> Requirement:
    """A requirement that no reduction of the capacity helps with."""
    holds = (low is None or value >= low) and (high is None or value <= high)
    return Requirement(key, title, float(value), low, high, float(holds))


def reducible(key: str, title: str, value: float, low: float, least_factor: float) -> Requirement:
    """A requirement whose bound shrinks with the capacity, down to ``least_factor`` of it."""
    factor = min(float(value) / low, 1.0)
    factor = factor if factor >= least_factor else 0.0
    return Requirement(key, title, float(value), low, None, factor, reducible=True)


class SineResponse(NamedTuple):
    """What the sine tests give, period by period, with the measurement's lag."""

    periods_s: np.ndarray  # rising
    unit: np.ndarray  # F: power over frequency error, both per unit of the product
    loop: np.ndarray  # F·G with the grid of the stability requirement
    closed_loop: np.ndarray  # |G/(1 + F·G)| with the grid of the performance requirement
    closed_loop_bound: np.ndarray

    def summary(self) -> dict[str, list[float]]:
        """As JSON."""
        return {
            "period_s": self.periods_s.tolist(),
            "gain": np.abs(self.unit).tolist(),
            "phase_deg": np.angle(self.unit, deg=True).tolist(),
        }


@dataclass(frozen=True)
class Verdict:
    """The requirements, and the capacity that they leave."""

    theoretical_mw: float  # the droop line's steady response over the product's band
    requirements: tuple[Requirement, ...] = ()
    traces: dict[str, Trace] = field(default_factory=dict)
    sines: SineResponse | None = None
    largest_mw: float = math.inf  # what one point of failure may carry
    instability: str | None = None  # in words, where plant and governor oscillate by themselves
    warnings: tuple[str, ...] = ()
    solver_fallbacks: int = 0

    @property
    def factor(self) -> float:
        """The reduction factor: the share of the theoretical response that passes."""
        factors = [item.factor for item in self.requirements]
        return 0.0 if self.instability else min(factors, default=0.0)

    @property
    def capacity_mw(self) -> float:
        """The largest capacity that passes; zero where none does."""
        return min(self.factor * self.theoretical_mw, self.largest_mw)

    @property
    def merit(self) -> float:
        """For a search: zero within all bounds, and falling steadily with each shortfall."""
        if self.instability or not self.requirements:
            return -math.inf
        reduction = min(item.slack if item.reducible else 0.0 for item in self.requirements)
        failures = sum(min(item.slack, 0.0) for item in self.requirements if not item.reducible)
        return min(reduction, 0.0) + 5 * failures

    @property
    def limited_by(self) -> list[str]:
        """The keys of the requirements that set the capacity, or what else does."""
        if self.instability:
            return [BY_INSTABILITY]
        if self.capacity_mw == self.largest_mw:
            return [BY_SINGLE_FAILURE]
        least = [item.key for item in self.requirements if item.factor == self.factor]
        return least if least and self.factor < NEARLY_ALL else [BY_DROOP]

    def passes(self, offered_mw: float | None) -> bool:
        """Whether the offer passes, or without one, whether anything does."""
        return self.capacity_mw > 0 and self.capacity_mw >= (offered_mw or 0.0)

    def value(self, key: str) -> float | None:
        """A requirement's value, if these rules have it. On an unstable plant it means nothing."""
        if self.instability:
            return None
        return next((item.value for item in self.requirements if item.key == key), None)

    @property
    def battery_peak_mw(self) -> float:
        """The battery's largest power in any test."""
        return max((float(np.abs(t.battery_mw).max()) for t in self.traces.values()), default=0.0)

    @property
    def battery_energy_kwh(self) -> float:
        """The largest span of the stored energy in any test."""
        return max((float(np.ptp(t.stored_kwh)) for t in self.traces.values()), default=0.0)

    def summary(self, offered_mw: float | None) -> dict[str, Any]:
        """The figures, without the time series."""
        return {
            "capacity_mw": self.capacity_mw,
            "passes": self.passes(offered_mw),
            "stable": self.instability is None,
            "theoretical_mw": self.theoretical_mw,
            "reduction_factor": self.factor,
            "limited_by": self.limited_by,
            "stability_margin": self.value("stability_margin"),
            "performance_ratio": self.value("performance_ratio"),
            "battery_peak_mw": self.battery_peak_mw,
            "battery_energy_kwh": self.battery_energy_kwh,
            "requirements": [
                item._asdict() | {"passes": item.factor > 0 and not self.instability}
                for item in self.requirements
            ],
            "sines": self.sines.summary() if self.sines else None,
        }
