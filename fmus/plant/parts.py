"""Builds the constants of the tanks, neighbours, blades and generator from their parameters."""

import math

import numpy as np

from ..parameters import ParameterError
from .blade_parameters import BladeParameters
from .blades import Blades
from .generator import Generator
from .layout import Pipe
from .neighbours import Neighbours
from .parameters import PlantParameters
from .tanks import ATMOSPHERE, Tank, tank_surface
from .waterway_parameters import NeighbourUnits, SurgeTank


def build_tank(tank: SurgeTank | None, key: str, still_head: float) -> Tank:
    """The tank under this key, at a place whose head at standstill is ``still_head``."""
    if tank is None:
        return Tank(np.zeros(0), 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
    level = _still_level(tank, still_head)
    if not tank.bottom_elevation_m < level < tank.top_elevation_m:
        water = "reservoir" if key == "surge_tank" else "tailwater"
        raise ParameterError(
            f"plant.{key}",
            f"must reach from below to above the {water} level, {still_head:.5g} m, or have an"
            " air_cushion_level_m. Its elevations count from the tailwater.",
        )
    if level > still_head:
        raise ParameterError(
            f"plant.{key}.air_cushion_level_m",
            f"must lie below the head at standstill, {still_head:.5g} m.",
        )
    shape = [value for point in zip(tank.level_m, tank.area_m2, strict=True) for value in point]
    outflow = tank.outflow_throttle_s2_m5
    return Tank(
        shape=np.array(shape or [level, math.pi * tank.diameter_m**2 / 4 * _stretch(tank)]),
        inflow_loss=tank.throttle_s2_m5,
        outflow_loss=tank.throttle_s2_m5 if outflow is None else outflow,
        roof=tank.top_elevation_m,
        air_height=0.0 if tank.air_cushion_level_m is None else tank.top_elevation_m - level,
        air_head=still_head - level + ATMOSPHERE,
        exponent=tank.polytropic_exponent,
    )


def shaft_inductance(tank: SurgeTank, still_head: float) -> float:
    """Inertia of the water that stands in the tank at standstill, in s²/m²."""
    wetted = (_still_level(tank, still_head) - tank.bottom_elevation_m) * _stretch(tank)
    return Pipe(max(wetted, 1.0), tank.diameter_m, 0.0).inductance


def tank_stiffness(tank: Tank) -> float:
    """Rise of the head for each metre of level, at standstill: 1 in an open tank."""
    return 1 + (tank.exponent * tank.air_head / tank.air_height if tank.air_height else 0.0)


def surge_period(tank: Tank, inductance: float, level: float) -> float:
    """Period of small swings about a level, against a water column of this inertia, in s."""
    return 2 * math.pi * math.sqrt(inductance * tank_surface(tank, level) / tank_stiffness(tank))


def build_neighbours(plant: PlantParameters) -> Neighbours:
    """The other units on the penstock; their size is zero where there are none."""
    units = plant.neighbours or NeighbourUnits()
    branch = Pipe.of(units.branch) if units.branch else Pipe(0.0, 1.0, 0.0)
    holding = units.droop is None
    return Neighbours(
        size=plant.station_size - 1.0,
        branch_inductance=branch.inductance,
        branch_loss=branch.loss,
        nominal_frequency=plant.nominal_frequency_hz,
        reference=units.gate,
        droop=units.droop or 0.0,
        dead_band=units.dead_band_hz / plant.nominal_frequency_hz,
        proportional_gain=0.0 if holding else units.proportional_gain,
        reset_rate=0.0 if holding else units.integral_gain_per_s / units.proportional_gain,
        same_gate=units.same_gate,
    )


def build_blades(keys: BladeParameters | None) -> Blades:
    """A Kaplan's blades; their cam is empty for any other turbine."""
    if keys is None:
        return Blades(np.zeros(0), 1.0, 0.0, math.inf, 0.0, 0.0, 0.0)
    cam = [value for point in zip(keys.cam_gate, keys.cam_blade, strict=True) for value in point]
    return Blades(
        cam=np.array(cam),
        flat_flow=keys.flat_flow,
        off_cam_loss=keys.off_cam_loss,
        lag=keys.lag_s,
        fastest=keys.rate_per_s,
        dead_band=keys.dead_band,
        backlash=keys.backlash,
    )


def build_generator(plant: PlantParameters, speed: float, torque: float) -> tuple[Generator, float]:
    """The generator for this rated speed and torque, and the rate of its fastest mode in 1/s."""
    inertia = 2 * plant.inertia_constant_s * torque / speed
    pole_pairs = 2 * math.pi * plant.nominal_frequency_hz / speed
    pull_out = plant.pull_out_torque * torque
    swing = math.sqrt(pull_out * pole_pairs / inertia)
    damping = 2 * plant.swing_damping * swing * inertia
    generator = Generator(inertia, pull_out, damping, pole_pairs, plant.breaker == "auto")
    return generator, max(swing, damping / inertia)


def _still_level(tank: SurgeTank, still_head: float) -> float:
    return still_head if tank.air_cushion_level_m is None else tank.air_cushion_level_m


def _stretch(tank: SurgeTank) -> float:
    rise = tank.top_elevation_m - tank.bottom_elevation_m
    return (tank.length_m or rise) / rise
