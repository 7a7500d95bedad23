"""Adds a year of regulation, starts and rejections up to the penstock's life."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.engines.chunk import INLET_HEAD, ROTOR_SPEED
from cosim.scenario.life import LifeParameters
from fmus.constants import GRAVITY, WATER_DENSITY
from fmus.plant.layout import elevations
from hydrobess.metrics.figures import NO_DAMAGE
from hydrobess.metrics.totals import Totals
from hydrobess.metrics.validity import validity_warnings
from hydrobess.metrics.wall import hoop_stresses_mpa
from hydrobess.studies.common.cases import BASE
from mpc_controller.setup import Models

from .manoeuvres import gate_laws, manoeuvres
from .year import Year

# Regulation limits a penstock if it does this share of the damage, and the life is not ample.
SHARE_THAT_MATTERS, AMPLE_LIFE_YEARS = 0.1, 500.0
# A life that is shorter by no more than this factor counts as the same.
SAME_LIFE = 1.02


def harm(models: Models, life: LifeParameters, yearly: np.ndarray, before: np.ndarray) -> float:
    """Above 1 if regulation's yearly damage shortens the whole life, and then limits it."""
    if not models.tables.plant.has_penstock:
        return 0.0
    laws = gate_laws(life, models.plant, models.tables.governor)
    cycle, rejection = (run.repeated.damage for run in manoeuvres(models.plant.parameters, laws))
    others = life.starts_per_year * cycle + life.rejections_per_year * rejection
    harmless = max(1 / AMPLE_LIFE_YEARS, others.max() / (1 - SHARE_THAT_MATTERS))
    return float((yearly + others).max() / max(harmless, SAME_LIFE * (before + others).max()))


def whole_life(models: Models, year: Year, damage: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The key ``life`` of a result.

    ``damage`` holds each run's for one repeat at each place, that of ``none`` among them.
    """
    life, repeats = year.life, year.repeats
    if not models.tables.plant.has_penstock:
        endless = dict.fromkeys(("place", "total_years", "remaining_years"))
        return endless | {"penstock_limited": False, "records_per_year": repeats, "runs": {}}
    laws = gate_laws(life, models.plant, models.tables.governor)
    cycle, rejection = manoeuvres(models.plant.parameters, laws)
    others = {
        "starts": life.starts_per_year * cycle.repeated.damage,
        "rejections": life.rejections_per_year * rejection.repeated.damage,
    }
    unavoidable = others["starts"] + others["rejections"]
    base = repeats * damage[BASE] + unavoidable
    left = np.maximum(1 - life.years_served * base, 0.0)

    def outlook(regulation: np.ndarray) -> dict[str, Any]:
        causes, total = {"regulation": regulation, **others}, regulation + unavoidable
        worst, ends = int(total.argmax()), total > NO_DAMAGE
        return {
            "place": cycle.places[worst].name if ends.any() else None,
            "element": cycle.places[worst].element + 1,
            "damage_per_year": {name: float(values[worst]) for name, values in causes.items()},
            "total_years": 1 / float(total[worst]) if ends.any() else None,
            "remaining_years": float((left[ends] / total[ends]).min()) if ends.any() else None,
        }

    runs = {name: outlook(repeats * values) for name, values in damage.items()}
    alone, worst = runs[BASE], base.argmax()
    share = 1 - float(unavoidable.max() / base.max()) if alone["total_years"] else 0.0
    totals = {"A start or stop": cycle, "A load rejection": rejection}
    return alone | {
        "battery_share": share,
        "penstock_limited": share >= SHARE_THAT_MATTERS and alone["total_years"] < AMPLE_LIFE_YEARS,
        "records_per_year": repeats,
        "start_and_stop": {"damage": float(cycle.repeated.damage[worst])},
        "rejection": {"damage": float(rejection.repeated.damage[worst]), **_peaks(rejection)},
        "gate_laws": {name: law.to_table() for name, law in laws._asdict().items()},
        "warnings": [
            f"{name}: {text}" for name, run in totals.items() for text in validity_warnings(run)
        ],
        "runs": runs,
    }


def _peaks(run: Totals) -> dict[str, float]:
    plant, head = run.plant, run.span(INLET_HEAD)[1]
    inlet = float(elevations(plant.parameters, np.array([np.inf]), plant.gross_head)[0])
    pressure = max(head - inlet, float((run.head_extremes[1] - plant.elevations).max()))
    return {
        "peak_head_m": head,
        "peak_pressure_bar": pressure * WATER_DENSITY * GRAVITY / 1e5,
        "peak_stress_mpa": float(hoop_stresses_mpa(plant, run.head_extremes[1]).max()),
        "overspeed": run.span(ROTOR_SPEED)[1] / plant.hydraulics.turbine.rated_speed - 1,
    }
