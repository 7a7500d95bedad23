"""Which keys of a scenario are fitted, within which bounds, and what is expected of each.

Every bound and spread here is assumed. The scenario's own value is the expected one.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cosim.scenario.schema import Scenario
from fmus.plant.parameters import PlantParameters

# Darcy factors: from a smooth pipe at a high Reynolds number, to badly rusted steel or bare rock.
SMOOTHEST, ROUGHEST_PIPE, ROUGHEST_TUNNEL = 0.007, 0.05, 0.058
USUAL_FRICTION, FRICTION_SPREAD = 0.02, 0.01
BEST_EFFICIENCY = 0.97
# A gate servo with a shorter lag than this says that the record holds the gate's position.
MEASURED_GATE_S = 0.05
BLADES = "plant.turbine.blades"


class Unknown(NamedTuple):
    """One value to fit. Before the record is seen, it is ``expected`` ± ``spread``.

    A point of a curve has its place in the list, ``point``, and its ``gate``. A ``scanned``
    value can have several local optima, so the fit first tries it over its whole range.
    """

    key: str
    unit: str
    given: float
    expected: float
    spread: float
    low: float
    high: float
    point: int | None = None
    gate: float | None = None
    scanned: bool = False

    @property
    def label(self) -> str:
        """The key, and for a point of a curve its opening."""
        return self.key if self.gate is None else f"{self.key} at gate {self.gate:g}"


class Features(NamedTuple):
    """What a record holds."""

    pressure: bool
    flow: bool
    power: bool
    waves: bool  # it is quick enough to show the water hammer
    off_grid: bool  # in some rows it delivers no power
    run_up: bool  # the unit is started
    blade: bool = False


def unknowns_of(scenario: Scenario, seen: Features) -> list[Unknown]:
    """The values of this plant that a record with these features may tell of."""
    keys = {key: (declared.unit, value) for key, declared, value in scenario.walk()}
    found = []
    for key, rule in _rules(scenario.plant, seen):
        unit, given = keys[key]
        if isinstance(given, tuple):
            points = zip(scenario.plant.turbine.gate, given, strict=True)
            found += [
                Unknown(key, unit, value, *rule(value, gate))._replace(point=index, gate=gate)
                for index, (gate, value) in enumerate(points)
                if gate > 0
            ]
        else:
            scanned = key.endswith(("wave_speed_m_s", "inertia_constant_s"))
            found.append(Unknown(key, unit, given, *rule(given))._replace(scanned=scanned))
    return found


def _rules(plant: PlantParameters, seen: Features) -> Iterator[tuple[str, Any]]:
    """Each key, with a function of its value that gives expected value, spread and bounds."""
    if seen.pressure:
        spread = 20.0 + 0.05 * plant.rated_head_m  # room for the atmosphere and another level
        yield "measured.sensor_elevation_m", lambda given: (given, spread, -np.inf, np.inf)
        yield "measured.sensor_velocity_heads", _loss(3.0, 16.0)
    yield from _waterway(plant, seen)
    if seen.waves and plant.servo_time_s >= MEASURED_GATE_S:
        yield "plant.servo_time_s", lambda given: (given, given, 0.02, 10.0)
    if seen.flow or seen.power:
        yield "plant.backlash", _loss(0.004, 0.03)
    yield from _turbine(plant, seen)


def _waterway(plant: PlantParameters, seen: Features) -> Iterator[tuple[str, Any]]:
    for key in _penstock_keys(plant, "friction_factor"):
        yield key, _friction(ROUGHEST_PIPE)
    yield "plant.local_loss", _loss(1.0, 10.0)
    if seen.waves and seen.pressure and plant.has_penstock:
        for key in _penstock_keys(plant, "wave_speed_m_s"):
            yield key, lambda a: (a, 0.15 * a, max(0.65 * a, 100.0), max(min(1.4 * a, 1480.0), a))
    if plant.tunnel:
        yield "plant.tunnel.friction_factor", _friction(ROUGHEST_TUNNEL)
        yield "plant.tunnel.local_loss", _loss(3.0, 30.0)
    if plant.surge_tank:  # the surge's period and height give two areas
        yield "plant.tunnel.diameter_m", _as_built
    whole_head = plant.rated_head_m / (plant.station_size * plant.rated_flow_m3_s) ** 2
    for name in ("surge_tank", "tailrace_tank"):
        if tank := getattr(plant, name):
            yield f"plant.{name}.throttle_s2_m5", _loss(0.3 * whole_head, whole_head)
            if tank.outflow_throttle_s2_m5 is not None:
                yield f"plant.{name}.outflow_throttle_s2_m5", _loss(0.3 * whole_head, whole_head)
            if not tank.area_m2:
                yield f"plant.{name}.diameter_m", _as_built


def _turbine(plant: PlantParameters, seen: Features) -> Iterator[tuple[str, Any]]:
    turbine, rated = plant.turbine, plant.rated_flow_m3_s
    if seen.run_up and seen.power:
        yield "plant.inertia_constant_s", lambda h: (h, 1.5, min(h, 1.0), max(h, 10.0))
    if seen.blade and (seen.flow or seen.power):
        yield f"{BLADES}.flat_flow", lambda given: (given, 0.15, min(given, 0.2), 1.0)
    if seen.blade and seen.power:
        yield f"{BLADES}.off_cam_loss", lambda given: (given, 1.0, 0.0, 10.0)
    if turbine.unit_speed:  # a hill chart is a measurement of its own
        return
    if turbine.kind != "pelton" and (seen.flow or seen.power):
        yield "plant.turbine.centrifugal_head", lambda given: (given, 0.2, 0.0, 0.6)
    if not turbine.gate:
        if seen.power:
            yield "plant.turbine.no_load_flow", lambda given: (given, 0.05, 0.0, 0.4)
        return
    if seen.flow or seen.power:
        yield "plant.turbine.flow_m3_s", lambda q, _: (q, 0.1 * q + 0.01 * rated, 0.0, 2 * rated)
    if seen.power:  # the losses at no load weigh ever more as the gate closes
        yield (
            "plant.turbine.efficiency",
            lambda given, gate: (given, 0.02 + 0.03 / gate, -10.0, BEST_EFFICIENCY),
        )


def _penstock_keys(plant: PlantParameters, name: str) -> list[str]:
    """The sections that have this key, and the plant's where a section takes it from there."""
    own = [getattr(section, name) is not None for section in plant.sections]
    keys = [f"plant.sections.{i}.{name}" for i, has in enumerate(own, start=1) if has]
    inherits = [
        not has and not (name == "wave_speed_m_s" and section.wave_speed_from_wall)
        for has, section in zip(own, plant.sections, strict=True)
    ]
    return [f"plant.{name}"] * (not plant.sections or any(inherits)) + keys


def _as_built(diameter: float) -> tuple[float, ...]:
    """A hole in rock is neither round nor as wide as drawn."""
    return diameter, 0.05 * diameter, 0.8 * diameter, 1.25 * diameter


def _friction(roughest: float) -> Any:
    def rule(given: float) -> tuple[float, ...]:
        expected = given if SMOOTHEST <= given <= roughest else USUAL_FRICTION
        return expected, FRICTION_SPREAD, SMOOTHEST, roughest

    return rule


def _loss(spread: float, high: float) -> Any:
    """A term that the scenario leaves at zero stays there, unless the record calls for it.

    For that it is expected below zero: the flank of the bell then falls off like an exponential.
    """
    return lambda given: (given or -spread, spread, 0.0, max(high, 2 * given))
