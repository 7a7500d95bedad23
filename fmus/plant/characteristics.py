"""Turns measured turbine curves or tables into smooth corrections of the analytic laws."""

import math
from typing import NamedTuple

import numpy as np

from ..constants import GRAVITY, WATER_DENSITY
from ..parameters import ParameterError
from .blades import area_on_cam
from .parameters import PlantParameters
from .parts import build_blades
from .roots import solve_rising
from .turbine import GATE_POINTS, SHARE_POINTS, Turbine, turbine_point

# Unit speed, over its rated value, up to which a Francis runner keeps its plain laws.
DRAG_ONSET = 1.05


class Coverage(NamedTuple):
    """Where the measurements hold: the gate, and the unit speed over its rated value."""

    gate: tuple[float, float] = (0.0, 1.0)
    unit_speed: tuple[float, float] = (0.0, math.inf)


class _Line(NamedTuple):
    """The measurements at one gate opening, in per unit."""

    opening: float
    share: np.ndarray
    head: np.ndarray
    torque: np.ndarray


def build_turbine(plant: PlantParameters) -> tuple[Turbine, Coverage]:
    """The turbine's constants, and the range that its measurements cover.

    A Kaplan's measurements hold on cam, and are laid out over the flow area.
    """
    turbine, coverage = _analytic(plant), Coverage()
    if plant.turbine.gate:
        turbine, coverage = _measured(plant, turbine)
    if turbine.pelton:
        return turbine, coverage
    onset = max(DRAG_ONSET, coverage.unit_speed[1]) if plant.turbine.unit_speed else DRAG_ONSET
    drag = _drag(turbine, onset, plant.turbine.runaway_speed)
    return turbine._replace(drag_onset=onset, drag=drag), coverage


def _drag(turbine: Turbine, onset: float, runaway: float) -> float:
    """The drag that leaves no torque at the runaway speed, at rated head and an open gate."""
    speed = runaway * turbine.rated_speed

    def head_at(flow: float) -> float:
        return turbine_point(turbine, flow, 1.0, speed)[0]

    flow = solve_rising(head_at, turbine.rated_head, 0.0, 10 * turbine.rated_flow)
    surplus = turbine_point(turbine, flow, 1.0, speed)[1] / turbine.rated_torque
    return max(surplus, 0.0) / max(runaway - onset, 0.1) ** 2


def _analytic(plant: PlantParameters) -> Turbine:
    speed, keys = plant.rated_speed_rpm * math.pi / 30, plant.turbine
    pelton, windage = keys.kind == "pelton", keys.no_load_flow * keys.runaway_speed**2
    return Turbine(
        rated_head=plant.rated_head_m,
        rated_flow=plant.rated_flow_m3_s,
        rated_speed=speed,
        rated_torque=plant.rated_power_mw * 1e6 / speed,
        no_load_flow=keys.no_load_flow,
        centrifugal_head=0.0 if pelton else keys.centrifugal_head,
        measured=False,
        share_low=0.0,
        share_high=1.0,
        opening=np.zeros(0),
        corrections=np.zeros(0),
        pelton=pelton,
        jet_speed=(keys.runaway_speed - windage) / (1 - windage) if pelton else 0.0,
        deflector_speed=keys.deflector_speed,
        drag_onset=DRAG_ONSET,
        drag=0.0,
    )


def _measured(plant: PlantParameters, turbine: Turbine) -> tuple[Turbine, Coverage]:
    gate, omega, flow, torque = _per_unit(plant, turbine)
    gates = np.unique(gate[gate > 0])
    rows = [gate == value for value in gates]
    lines = [_line(turbine, gate[row][0], omega[row], flow[row], torque[row]) for row in rows]
    openings = np.array([0.0, *(line.opening for line in lines)])
    if np.any(np.diff(openings) <= 0):
        raise ParameterError("plant.turbine.gate", "must raise the flow with every opening.")
    low = min(line.share[0] for line in lines) if plant.turbine.unit_speed else 0.0
    high = max(line.share[-1] for line in lines) if plant.turbine.unit_speed else 1.0
    shares, grid = np.linspace(low, high, SHARE_POINTS), np.linspace(0, 1, GATE_POINTS)
    by_line = np.array(
        [[_smooth(line.share, part, shares) for part in (line.head, line.torque)] for line in lines]
    )
    blades = build_blades(plant.blades)
    areas = np.array([area_on_cam(blades, value) for value in gates])
    corrections = np.apply_along_axis(lambda part: _smooth(areas, part, grid), 0, by_line)
    beyond = np.maximum(grid - areas[-1], 0) * np.diff(openings)[-1] / np.diff(areas)[-1]
    opening = _smooth(np.append(0.0, areas), openings, grid) + beyond
    corrections = np.pad(corrections, ((1, 1), (0, 0), (1, 1)), "reflect", reflect_type="odd")
    turbine = turbine._replace(
        measured=True,
        share_low=float(low),
        share_high=float(high),
        opening=np.pad(opening, 1, "reflect", reflect_type="odd"),
        corrections=corrections.transpose(0, 2, 1).ravel(),
    )
    coverage = Coverage(gate=(float(gate.min()), float(gate.max())))
    if plant.turbine.unit_speed:
        speeds = (max(omega[row].min() for row in rows), min(omega[row].max() for row in rows))
        coverage = coverage._replace(unit_speed=speeds)
    return turbine, coverage


def _per_unit(plant: PlantParameters, turbine: Turbine) -> tuple[np.ndarray, ...]:
    """Gate, speed, flow and torque of each measured point, all at the rated head."""
    table, head = plant.turbine, turbine.rated_head
    gate = np.array(table.gate)
    diameter = table.runner_diameter_m or 1.0
    if table.unit_speed:
        omega = np.array(table.unit_speed) * math.sqrt(head) / diameter / plant.rated_speed_rpm
        flow = np.array(table.unit_discharge) * diameter**2 * math.sqrt(head)
    else:
        omega, flow = np.ones(len(gate)), np.array(table.flow_m3_s)
    if table.unit_torque:
        torque = np.array(table.unit_torque) * diameter**3 * head
    else:
        power = WATER_DENSITY * GRAVITY * flow * head * np.array(table.efficiency)
        torque = power / (omega * turbine.rated_speed)
    if not 0.3 < flow.max() / turbine.rated_flow < 3:
        raise ParameterError(
            "plant.turbine",
            f"gives at most {flow.max():.4g} m³/s at rated head, against a rated flow of"
            f" {turbine.rated_flow:g} m³/s. Check the units and runner_diameter_m.",
        )
    water_power = WATER_DENSITY * GRAVITY * flow.max() * head
    best = (torque * omega).max() * turbine.rated_speed / water_power
    if not 0.3 < best <= 1:
        raise ParameterError(
            "plant.turbine", f"gives a full-load efficiency of {best:.3g}. Check the units."
        )
    if table.unit_speed and len(set(omega)) == 1:
        raise ParameterError("plant.turbine.unit_speed", "needs two values or more at each gate.")
    return gate, omega, flow / turbine.rated_flow, torque / turbine.rated_torque


def _line(
    turbine: Turbine, gate: float, omega: np.ndarray, flow: np.ndarray, torque: np.ndarray
) -> _Line:
    order = np.argsort(omega)
    omega, flow, torque = omega[order], flow[order], torque[order]
    if np.any(np.diff(omega) == 0):
        raise ParameterError("plant.turbine.gate", f"repeats a point at {gate:g}. Remove one.")
    if not omega[0] - 1e-9 <= 1 <= omega[-1] + 1e-9:
        raise ParameterError(
            "plant.turbine.unit_speed",
            f"covers {omega[0]:.3g} to {omega[-1]:.3g} times the rated unit speed at gate"
            f" {gate:g}, and must include 1. Check the units and runner_diameter_m.",
        )
    opening = float(_smooth(omega, flow, np.ones(1))[0])
    velocity = flow / max(opening, 1e-12)
    size = velocity**2 + omega**2
    share = velocity**2 / size
    if np.any(np.diff(share) >= 0):
        raise ParameterError(
            "plant.turbine.unit_discharge",
            f"rises faster than the unit speed at gate {gate:g}. Leave those rows out.",
        )
    more_head, more_torque = np.zeros(len(flow)), np.zeros(len(flow))
    for i in range(len(flow)):
        point = (flow[i] * turbine.rated_flow, opening, omega[i] * turbine.rated_speed)
        head, shaft, _ = turbine_point(turbine, *point)
        head, shaft = head / turbine.rated_head, shaft / turbine.rated_torque
        more_head[i] = (1 - head) / size[i]
        # A Francis runner's torque follows the corrected head, and a Pelton's the jet.
        more_torque[i] = torque[i] - (shaft if turbine.pelton else shaft / max(head, 1e-12))
    return _Line(opening, share[::-1], more_head[::-1], more_torque[::-1])


def _smooth(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A cubic through the points that never overshoots and holds its end values.

    SciPy has this as PCHIP, but an FMU may import NumPy only.
    """
    if len(x) == 1:
        return np.full(len(at), y[0])
    width = np.diff(x)
    secant = np.diff(y) / width
    left, right = secant[:-1], secant[1:]
    middle = np.gradient(y, x)[1:-1]
    bound = np.where(left * right > 0, 3 * np.minimum(abs(left), abs(right)), 0.0)
    slope = np.concatenate([secant[:1], np.clip(middle, -bound, bound), secant[-1:]])
    i = np.clip(np.searchsorted(x, at) - 1, 0, len(width) - 1)
    t = np.clip((at - x[i]) / width[i], 0, 1)
    bend = (slope[i] - secant[i]) * (1 - t) - (slope[i + 1] - secant[i]) * t
    return y[i] + width[i] * t * (secant[i] + (1 - t) * bend)
