"""The figures of one controller's run, as ``summary.json`` holds them."""

import math
from typing import Any

import numpy as np

from cosim.engines.chunk import BATTERY_POWER, REFERENCE_POWER, STORED_ENERGY
from cosim.fatigue.damage import life_years
from cosim.fatigue.movements import Movements
from cosim.scenario.signals import Signals
from fmus.constants import JOULES_PER_KWH
from mpc_controller.schedule import PLANT_STEP_S

from .totals import GAP, Totals
from .validity import validity_warnings

# Damage below this comes from rounding errors in a plant at rest; so does this much power, in W.
NO_DAMAGE = 1e-40
NO_POWER_W = 1.0
# So does a gate travel below this, in strokes.
NO_TRAVEL = 1e-9


def run_metrics(
    run: Totals,
    base: Totals,
    signals: Signals,
    nominal_heads: np.ndarray,
    initial_power: float,
    alone: Totals | None = None,
) -> dict[str, Any]:
    """All figures of a run. A ratio of something to nothing is None.

    ``alone`` is the plant alone with the run's governor, where that is not the base case's.
    """
    limits = run.models.head_limits
    deviations = np.abs(run.head_extremes - nominal_heads).max(axis=0)
    damage, base_damage = run.fatigue.damage, base.fatigue.damage
    gap, regulating = run.peak(GAP), (alone or base).peak(REFERENCE_POWER, initial_power)
    relative = gap / regulating if regulating > NO_POWER_W else None if gap > NO_POWER_W else 0.0
    return {
        "peak_head_deviation_m": float(deviations.max()),
        "head_limit_m": float(limits.max()),
        "limit_usage": float((deviations / limits).max()),
        "peak_head_deviation_by_element_m": deviations.tolist(),
        "head_limit_by_element_m": limits.tolist(),
        "damage": damage.tolist(),
        "worst_element": int(damage.argmax()) + 1,
        "rdi": damage_ratio(float(damage.max()), float(base_damage.max())),
        "rdi_by_element": list(map(damage_ratio, damage.tolist(), base_damage.tolist())),
        **_life(run, signals.duration_s / signals.record_s),
        "running_hours": run.duration_s / 3600,
        "starts": signals.operation.starts,
        **_battery(run),
        "tracking_error_mw": gap / 1e6,
        "tracking_error_relative": relative,
        "service_shortfall_kwh": run.total("gap") * PLANT_STEP_S / JOULES_PER_KWH,
        "regulating_power_mw": regulating / 1e6,
        "power_correlation": _correlation(run),
        **_gate_wear(run, base),
        **(_blade_wear(run, base) if run.plant.parameters.blades else {}),
        **({} if run.plant.parameters.has_penstock else {"run_of_river": True}),
        "solver_fallbacks": run.solver_fallbacks,
        "warnings": validity_warnings(run),
    }


def damage_ratio(damage: float, base_damage: float) -> float | None:
    """The relative damage index. Without damage on either side, nothing has changed."""
    return _ratio(damage, base_damage, NO_DAMAGE)


def _ratio(value: float, base: float, nothing: float = 0.0) -> float | None:
    if base > nothing:
        return value / base
    return None if value > nothing else 1.0


def _life(run: Totals, running: float) -> dict[str, Any]:
    """Under regulation alone, where the turbine runs for this share of the record."""
    worst = int(run.repeated.damage.argmax())
    damage = float(run.repeated.damage[worst])
    ends = damage > NO_DAMAGE and run.plant.parameters.has_penstock
    life = life_years(damage, run.duration_s / running) if ends else None
    return {
        "damage_per_repeat": damage,
        "life_years": life,
        "life_place": run.places[worst].name if life else None,
    }


def _gate_wear(run: Totals, base: Totals) -> dict[str, Any]:
    travels = run.total("gate_travel"), base.total("gate_travel")
    return _wear("gate", "", *travels, run.movements, base.movements)


def _blade_wear(run: Totals, base: Totals) -> dict[str, Any]:
    travels = run.blade_travel, base.blade_travel
    wear = _wear("blade", "blade_", *travels, run.blade_movements, base.blade_movements)
    return wear | {"off_cam_loss_kwh": run.off_cam_energy / JOULES_PER_KWH}


def _wear(
    part: str, prefix: str, travel: float, base_travel: float, own: Movements, usual: Movements
) -> dict[str, Any]:
    """Keys start with the part's name, and those of the two single ratios with ``prefix``."""
    return {
        f"{part}_travel": travel,
        f"{prefix}travel_ratio": _ratio(travel, base_travel, NO_TRAVEL),
        **own.summary(part),
        f"{prefix}reversal_ratio": _ratio(own.reversals, usual.reversals),
        f"{part}_movement_ratios": list(map(_ratio, own.counts.tolist(), usual.counts.tolist())),
    }


def _battery(run: Totals) -> dict[str, Any]:
    battery, (low, high) = run.battery, run.span(STORED_ENERGY)
    # An unrated battery is taken to be just as large as this run needs.
    capacity = (battery.energy_kwh or 0.0) * JOULES_PER_KWH or high - low
    throughput = run.total("battery_power") * PLANT_STEP_S
    wear = run.energy_wear / capacity**battery.depth_exponent if run.energy_wear else 0.0
    charge = None
    if battery.energy_kwh is not None:
        charge = battery.initial_charge + run.final_energy / capacity
    return {
        "battery_peak_mw": run.peak(BATTERY_POWER) / 1e6,
        "battery_energy_kwh": (high - low) / JOULES_PER_KWH,
        "battery_event_energy_kwh": run.event_energy / JOULES_PER_KWH,
        "battery_active_fraction": run.total("in_use") / run.steps,
        "battery_throughput_kwh": throughput / JOULES_PER_KWH,
        "battery_equivalent_cycles": throughput / (2 * capacity) if capacity else 0.0,
        "battery_ageing": wear / battery.full_cycles,
        "battery_final_charge": charge,
    }


def _correlation(run: Totals) -> float | None:
    """Of the plant's power with the base case's."""
    base, withheld = run.total("base") / run.steps, run.total("withheld") / run.steps
    of_base = run.total("base_squared") / run.steps - base**2
    of_withheld = run.total("withheld_squared") / run.steps - withheld**2
    shared = run.total("base_withheld") / run.steps - base * withheld
    of_plant = of_base + 2 * shared + of_withheld
    if min(of_base, of_plant) < NO_POWER_W**2:
        return None
    return min((of_base + shared) / math.sqrt(of_base * of_plant), 1.0)
