"""Builds the droop service's constants for a case."""

import functools
import math

import numpy as np

from cosim.scenario.case import Case
from fmus.governor.dynamics import Governor
from fmus.plant.model import PlantModel
from mpc_controller.service import ServiceParameters

from .dynamics import MEMORY, Droop, Outputs, line_power

LINE_POINTS = 101
SHORTEST_RESTORE_S = 120.0
# The restoring is this many times slower than the governor, and than its own lag. So it hardly
# overshoots, and adds little to the gate's first, fast movement.
SLOWER_THAN_GOVERNOR, SLOWER_THAN_LAG = 4.0, 8.0
RESTORING_SHARE = 0.5  # of the converter's rating, at most


def build_service(case: Case, plant_power: float, speed: float) -> Droop:
    """The service at rest at the plant's first power (W) and speed (rad/s)."""
    models, service, signals = case.models, case.models.tables.service, case.signals
    governor, plant, step_s = models.governor, models.plant, models.step_s
    nominal_hz = plant.parameters.nominal_frequency_hz
    ends, powers, per_speed = (governor.gate_min, governor.gate_max), np.zeros(2), (0.0, 0.0)
    if service.follows_droop:
        powers, per_speed = _steady_powers(plant, *ends)
    if service.follows_droop and governor.droop_on_power:
        powers, per_speed = np.array([powers[0], powers.max()]), (0.0, 0.0)
        ends = powers[0] / governor.rated_power, powers[1] / governor.rated_power
    restore_time = restore_time_s(service, governor)
    memory, changer = np.zeros(1, MEMORY), signals.speed_changer.at(case.start_s)
    memory["response"] = memory["plant_power"] = plant_power
    memory["speed"] = speed
    built = Droop(
        active=service.follows_droop,
        serves=case.serves_droop,
        line=governor,
        speed_per_hertz=governor.rated_speed / nominal_hz,
        lowest=float(ends[0]),
        highest=float(ends[1]),
        powers=powers,
        per_speed=per_speed,
        response_weight=_weight(service.response_time_s, step_s),
        restoring_weight=_weight(restore_time / SLOWER_THAN_LAG, step_s),
        restore_time=restore_time,
        largest_restoring=RESTORING_SHARE * models.battery.power_rating,
        converter_lead=1 / _weight(models.battery.response_time, step_s) - 1,
        inertia_per_step=plant.constants.generator.inertia / (2 * step_s) * service.keep_inertia,
        first=Outputs(float(plant_power), 0.0, 0.0, changer, 0.0),
        memory=memory,
    )
    # The line passes through the plant's first power, which a user's FMU gives in its own way.
    frequency = signals.measured_frequency.at(case.start_s)
    offset = plant_power - line_power(built, frequency, changer, speed)
    if service.dead_band_hz is not None:
        governor = governor._replace(dead_band=service.dead_band_hz / nominal_hz)
    return built._replace(line=governor, powers=powers + offset)


def restore_time_s(service: ServiceParameters, governor: Governor) -> float:
    """The time constant with which the service brings the charge back."""
    gain, droop = governor.proportional_gain, governor.droop
    governor_time = (1 + gain * droop) / (governor.integral_gain * droop)
    return service.restore_time_s or max(SHORTEST_RESTORE_S, SLOWER_THAN_GOVERNOR * governor_time)


@functools.lru_cache(maxsize=8)
def _steady_powers(
    plant: PlantModel, gate_min: float, gate_max: float
) -> tuple[np.ndarray, tuple[float, float]]:
    """Over the gate at rated speed; and at both ends, their change for each rad/s."""
    gates = np.linspace(gate_min, gate_max, LINE_POINTS).tolist()
    powers = np.array([plant.steady_power(gate) for gate in gates])
    faster, gain = (
        1.001 * plant.parameters.nominal_frequency_hz,
        0.001 * plant.hydraulics.turbine.rated_speed,
    )
    low, high = (float(plant.steady_power(gates[i], faster) - powers[i]) / gain for i in (0, -1))
    return powers, (low, high)


def _weight(time_constant: float, step_s: float) -> float:
    return -math.expm1(-step_s / time_constant) if time_constant else 1.0
