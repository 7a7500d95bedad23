"""What `qualify` finds: verdicts by operating point, other gains, and the battery it takes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosim.scenario.schema import Scenario

from .folder import FORMAT_VERSION
from .verdict import Verdict

DISCLAIMER = (
    "This is a screening of a model, not a prequalification. Only a test of the real unit under"
    " the grid operator's rules is one."
)
# The sign of the power that is due: a falling frequency asks for more.
DIRECTIONS = {"up": 1.0, "down": -1.0}
# For each MW of reserve from a limited energy reservoir: its MW and MWh. The Nordic figures are
# from section 3.5 of the rules. The Continental ones are Energinet's for DK1, at second hand.
_LIMITED_RESERVOIR = {
    "continental": (1.25, 1.0),
    "nordic-fcr-n": (1.34, 2.0),
    "nordic-fcr-d-up": (1.0, 1 / 3),
    "nordic-fcr-d-down": (1.0, 1 / 3),
}
_AGAINST_FCR_D = 0.2  # the MW in the other direction, which bring the charge back


def reservoir_needs(rules: str) -> tuple[float, float, float]:
    """For each MW of reserve: the MW upwards, the MW downwards, and the MWh."""
    power, hours = _LIMITED_RESERVOIR[rules]
    up, down = (_AGAINST_FCR_D if rules.endswith(way) else power for way in ("down", "up"))
    return up, down, hours


def limited_reservoir(rules: str, capacity_mw: float) -> dict[str, float]:
    """The ratings that a capacity takes if the operator counts the battery as a limited one."""
    power, hours = _LIMITED_RESERVOIR[rules]
    return {"power_mw": power * capacity_mw, "energy_kwh": 1e3 * hours * capacity_mw}


@dataclass(frozen=True)
class StepResponse:
    """One controller in one direction. Power counts from its value at rest, in that direction."""

    time_s: np.ndarray  # from the step's start
    power_mw: np.ndarray  # of plant and battery together
    battery_mw: np.ndarray
    full_response_mw: float  # where the droop line leads in the end
    delivered_mw: tuple[float, ...]  # the least from each deadline on
    capacity_mw: float
    peak_head_over_limit: float
    battery_energy_kwh: float
    solver_fallbacks: int
    warnings: tuple[str, ...]  # where the model's range was left

    def summary(self) -> dict[str, Any]:
        """The figures, without the time series."""
        return {
            "capacity_mw": self.capacity_mw,
            "full_response_mw": self.full_response_mw,
            "delivered_mw": list(self.delivered_mw),
            "peak_head_over_limit": self.peak_head_over_limit,
            "battery_peak_mw": float(np.abs(self.battery_mw).max()),
            "battery_energy_kwh": self.battery_energy_kwh,
            "solver_fallbacks": self.solver_fallbacks,
        }


class OperatingPoint(NamedTuple):
    """Each controller's verdict at one load, as a gate opening, and one droop."""

    gate: float
    droop: float
    verdicts: dict[str, Verdict]


class Alternative(NamedTuple):
    """One pair of the governor's gains. Travel and damage are those of the plant alone."""

    label: str
    proportional_gain: float
    integral_gain_per_s: float
    capacity_mw: float
    limited_by: list[str]
    stability_margin: float | None
    hybrid_capacity_mw: float | None  # with the droop service
    gate_travel: float | None  # on the record; None without one, or where the gains are unstable
    damage: float | None  # of the worst element
    droop: float | None = None


class Tuning(NamedTuple):
    """The scenario's own gains, then the best that were found, then gentler ones."""

    alternatives: list[Alternative]
    tried: int
    record_s: float  # how much of the record was simulated
    hybrid: str | None  # the controller behind ``hybrid_capacity_mw``
    inputs: dict[str, Any] | None = None  # with their checksums, where there is a record

    @property
    def best(self) -> Alternative:
        """The gains with the most capacity. Where none pass, those that come nearest."""
        return self.alternatives[1]

    def summary(self) -> dict[str, Any]:
        """As JSON."""
        alternatives = [item._asdict() for item in self.alternatives]
        return self._asdict() | {"best": self.best._asdict(), "alternatives": alternatives}


class QualifyingBattery(NamedTuple):
    """The least ratings that pass a capacity: zero if the plant alone does, None if none do."""

    controller: str
    capacity_mw: float
    power_mw: float | None
    energy_kwh: float | None
    reason: str = ""  # why none do


@dataclass(frozen=True)
class Screening:
    """The outcome of ``qualify``. The controller ``none`` is the plant alone.

    ``points`` starts with the scenario's own operating point. ``responses`` holds the Continental
    step responses there, by controller and direction, and is empty under other rules.
    """

    scenario: Scenario
    responses: dict[str, dict[str, StepResponse]]
    points: tuple[OperatingPoint, ...] = ()
    tuning: Tuning | None = None
    batteries: tuple[QualifyingBattery, ...] = ()
    retuning: Tuning | None = None  # today's governor, and the best for the batteries' capacity
    cautions: tuple[str, ...] = ()  # a changed input, or a doubtful plant
    blade_lag: tuple[dict[str, Any], ...] = ()  # the capacities at each lag, where it is assumed

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """Each controller's verdict at the scenario's own operating point."""
        return self.points[0].verdicts if self.points else {}

    def capacity_mw(self, controller: str = "none") -> float:
        """The largest capacity that passes at the scenario's operating point; else zero."""
        if self.responses:
            return min(response.capacity_mw for response in self.responses[controller].values())
        return self.verdicts[controller].capacity_mw

    def passes(self, controller: str = "none") -> bool | None:
        """Whether ``qualify.offered_mw`` passes, or without an offer, whether anything does.

        The Continental test has no least capacity, so there it is None unless nothing passes.
        """
        offered, capacity = self.scenario.qualify.offered_mw, self.capacity_mw(controller)
        if offered is None and self.responses and capacity > 0:
            return None
        return capacity > 0 and capacity >= (offered or 0.0)

    def warnings(self) -> list[str]:
        """Where a run left the range in which the model holds."""
        return [
            f"{name}, {f'gate {point.gate:g}, droop {point.droop:g}, ' if number else ''}{warning}"
            for number, point in enumerate(self.points)
            for name, verdict in point.verdicts.items()
            for warning in verdict.warnings
        ]

    def summary(self) -> dict[str, Any]:
        """Everything but the time series, as strict JSON."""
        offered, rules = self.scenario.qualify.offered_mw, self.scenario.qualify.rules
        points = [
            {"gate": gate, "droop": droop, "runs": {n: v.summary(offered) for n, v in by.items()}}
            for gate, droop, by in self.points
        ]
        runs = {name: verdict.summary(offered) for name, verdict in self.verdicts.items()}
        for name, responses in self.responses.items():
            runs[name] = (
                runs.get(name, {})
                | {"capacity_mw": self.capacity_mw(name), "passes": self.passes(name)}
                | {direction: response.summary() for direction, response in responses.items()}
            )
        for name in list(runs)[1:]:
            runs[name]["limited_reservoir"] = limited_reservoir(rules, runs[name]["capacity_mw"])
        return {
            "format_version": FORMAT_VERSION,
            "name": self.scenario.name,
            "note": DISCLAIMER,
            "rules": rules,
            "test": self.scenario.qualify.to_table(),
            "service": self.scenario.service.to_table(),
            "initial_gate": self.scenario.plant.initial_gate,
            "droop": self.scenario.governor.droop,
            "stable": not any(verdict.instability for verdict in self.verdicts.values()),
            "warnings": self.warnings(),
            "cautions": list(self.cautions),
            **({"blade_lag": list(self.blade_lag)} if self.blade_lag else {}),
            "runs": runs,
            "points": points,
            "tuning": self.tuning.summary() if self.tuning else None,
            "retuning": self.retuning.summary() if self.retuning else None,
            "batteries": [
                item._asdict() | {"limited_reservoir": limited_reservoir(rules, item.capacity_mw)}
                for item in self.batteries
            ],
        }
