"""Reduces a Kaplan's propeller curves, one for each blade angle, to its curves on cam."""

import math
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, RBFInterpolator
from scipy.optimize import minimize_scalar

from fmus.constants import GRAVITY, WATER_DENSITY
from fmus.errors import InputError
from fmus.plant.blade_parameters import LEAST_FLAT_FLOW, BladeParameters
from fmus.plant.parameters import PlantParameters

# Assumed: the rounding of a unit speed of three digits, and the scatter of measured efficiencies.
SAME_SPEED, SCATTER = 0.005, 0.01
# Assumed: the blades' laws are fitted up to this share of the stroke from the cam. Further off, a
# runner leaves those laws, and a unit that follows its cam is seldom there.
NEAR_CAM = 0.25
# Numerical: points read off a curve at the rated unit speed, steps in the search along a curve,
# and rounds of that search.
POINTS, STEPS, ROUNDS = 11, 1000, 20


def on_cam(
    chart: dict[str, np.ndarray], stroke: tuple[float, float], plant: PlantParameters
) -> tuple[dict[str, list[float]], dict[str, Any]]:
    """The curves on cam at rated head and speed, and the keys of the blades that the chart gives.

    ``chart`` has the columns of a turbine table and ``blade``, whose values at 0 and 1 are
    ``stroke``. Without gates, the plant's cam places the points.
    A refusal's text follows the file's key.
    """
    angles, has_gate = np.unique(chart["blade"]), "gate" in chart
    if len(angles) < 3:
        raise InputError("has only two blade angles. Give three or more, or one for fixed blades.")
    blade, rows = (angles - stroke[0]) / (stroke[1] - stroke[0]), _at_rated_head(chart, plant)
    curves = [_curve(rows[chart["blade"] == angle], angle) for angle in angles]
    fine = np.array(
        [CubicSpline(c[:, 0], c)(np.linspace(c[0, 0], c[-1, 0], STEPS)) for c in curves]
    )
    line = best = _envelope(fine, angles)
    if not has_gate:
        best[:, 0] = _gates_by_cam(blade, plant.blades or BladeParameters())
    elif (falls := np.diff(best[:, 0]) < 1 / STEPS).any():
        at = falls.argmax()
        raise InputError(
            f"gives a cam that does not rise: the blades at {angles[at]:g} are best at gate"
            f" {best[at, 0]:.3g}, and those at {angles[at + 1]:g} at gate {best[at + 1, 0]:.3g}."
            " Check these two curves, or drop one."
        )
    else:  # beyond the cam's ends the blades stay put, so the outer curves are on cam
        below = curves[0][curves[0][:, 0] < best[0, 0] - 1 / STEPS]
        above = curves[-1][curves[-1][:, 0] > best[-1, 0] + 1 / STEPS]
        line = np.vstack([below, best, above])
    power = CubicSpline(line[:, 1], line[:, 2], extrapolate=False)
    for angle, curve in zip(angles, curves, strict=True):
        if (curve[:, 2] - power(curve[:, 1]) > SCATTER * curve[:, 1]).any():
            raise InputError(
                f"has no smooth envelope: the curve at blade {angle:g} stands out above its"
                " neighbours. Check the efficiencies of these curves, or drop the faulty one."
            )
    blades: dict[str, Any] = {}
    if has_gate:
        points = np.c_[fine.reshape(-1, 3), np.repeat(blade, STEPS)]
        gaps = np.interp(points[:, 0], best[:, 0], blade, np.inf, np.inf) - points[:, 3]
        lost = (power(points[:, 1]) - points[:, 2]) * WATER_DENSITY * GRAVITY * plant.rated_head_m
        near = (abs(gaps) <= NEAR_CAM) & np.isfinite(lost)
        loss = np.linalg.lstsq(gaps[near, None] ** 2, lost[near] / (plant.rated_power_mw * 1e6))[0]
        blades = {
            "cam_gate": _rounded(best[:, 0]),
            "cam_blade": _rounded(blade),
            "flat_flow": _flat_flow(line, np.interp(line[:, 0], best[:, 0], blade), points[near]),
            "off_cam_loss": round(float(loss[0]), 3),
        }
    columns = {"gate": line[:, 0], "flow_m3_s": line[:, 1], "efficiency": line[:, 2] / line[:, 1]}
    return {name: _rounded(values) for name, values in columns.items()}, blades


def _at_rated_head(chart: dict[str, np.ndarray], plant: PlantParameters) -> np.ndarray:
    """Rows of speed (pu), gate or else flow, flow (m³/s), and power as flow times efficiency."""
    speed, flow = np.ones(len(chart["blade"])), chart.get("flow_m3_s", np.zeros(0))
    if "unit_speed" in chart:
        diameter, root = plant.turbine.runner_diameter_m or math.nan, math.sqrt(plant.rated_head_m)
        speed = chart["unit_speed"] * root / diameter / plant.rated_speed_rpm
        flow = chart["unit_discharge"] * diameter**2 * root
    if "unit_torque" in chart:
        unit_power = chart["unit_torque"] * chart["unit_speed"] * math.pi / 30
        power = unit_power * diameter**2 * root / (WATER_DENSITY * GRAVITY)
    else:
        power = flow * chart["efficiency"]
    if flow.min() < 0 or (power > flow).any() or power.max() <= 0:
        raise InputError(
            "must have flows of 0 or more, and efficiencies that peak between 0 and 1. Check the"
            " signs, and add the units to the header, such as % or l/s."
        )
    return np.c_[
        np.where(abs(speed - 1) < SAME_SPEED, 1, speed), chart.get("gate", flow), flow, power
    ]


def _curve(rows: np.ndarray, angle: float) -> np.ndarray:
    """One blade angle's rows at the rated unit speed, without the column of the speed."""
    rows = np.unique(rows[rows[:, 2] > 0], axis=0)
    speed, place = rows[:, 0], rows[:, 1]
    if len(np.unique(rows[:, :2], axis=0)) < len(rows):
        raise InputError(f"has one point twice at blade {angle:g}, with other values. Remove one.")
    if len(rows) and not speed.min() <= 1 <= speed.max():
        raise InputError(
            f"covers {speed.min():.3g} to {speed.max():.3g} times the rated unit speed at blade"
            f" {angle:g}, and must include 1. Check runner_diameter_m, the rated head and speed."
        )
    curve = rows[speed == 1, 1:]
    # Points that span a surface go back and forth as the speed rises, and not just in pairs.
    turns = np.count_nonzero(np.diff(np.diff(place) > 0))
    is_surface = turns > 1 and len(set(place)) > 2 and len(rows) != 2 * len(set(speed))
    if is_surface and speed.min() < 1 < speed.max():
        curve = _at_rated_speed(speed - 1, place, rows[:, 2:])
    if len(curve) < 3:
        raise InputError(
            f"has too few points at blade {angle:g}. Give each blade angle three openings or more"
            " at one speed. If all rows are on cam, remove the column of the blades instead."
        )
    if (np.diff(curve[:, 1]) <= 0).any():
        raise InputError(f"must raise the flow with every opening. Check blade {angle:g}.")
    return curve


def _at_rated_speed(excess: np.ndarray, place: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Places and values where the excess speed is 0, as far as the points enclose them."""
    slow, fast = excess < 0, excess >= 0
    share = excess[slow, None] / (excess[slow, None] - excess[fast])
    reach = place[slow, None] + share * (place[fast] - place[slow, None])
    at = np.linspace(reach.min(), reach.max(), POINTS)
    # The efficiency is a ridge that runs aslant. A spline alone would sag between distant speeds,
    # so it only corrects a parabola across that ridge.
    across = place - np.polyfit(excess, place, 1)[0] * excess
    size = np.array([np.ptp(excess), np.ptp(across)])
    known, wanted = np.c_[excess, across] / size, np.c_[np.zeros(POINTS), at] / size
    ridge = np.linalg.lstsq(np.c_[known[:, 0], np.vander(known[:, 1], 3)], values)[0][1:]
    rest = RBFInterpolator(known, values - np.vander(known[:, 1], 3) @ ridge, kernel="cubic")
    return np.c_[at, np.vander(wanted[:, 1], 3) @ ridge + rest(wanted)]


def _envelope(fine: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The point at which each curve touches the upper envelope of the power over the flow.

    There the curve has the envelope's slope. The search starts from the peaks of the efficiency.
    """
    flow, power, each = fine[..., 1], fine[..., 2], np.arange(len(fine))
    at = (power / flow).argmax(axis=1)
    for _ in range(ROUNDS):
        best = fine[each, at]
        if (falls := np.diff(best[:, 1]) <= 0).any():
            raise InputError(
                f"has its best point at no more flow with the blades at {angles[1:][falls][0]:g}"
                " than with the angle before. Check these curves, and count from flat to steep."
            )
        slope = CubicSpline(best[:, 1], best[:, 2])(best[:, 1], 1)
        at = (power - slope[:, None] * flow).argmax(axis=1)
    # Only the outer curves may end on the envelope: no other blade angle gives their flow.
    if (cut := (at == 0) & (each > 0) | (at == STEPS - 1) & (each < each[-1])).any():
        raise InputError(
            f"has a curve at blade {angles[cut][0]:g} that ends before it touches the envelope of"
            " the curves. Add points on both sides of its best efficiency, or drop that curve."
        )
    return best


def _gates_by_cam(blade: np.ndarray, keys: BladeParameters) -> np.ndarray:
    """The gate at which the cam leaves the flattest blades, and reaches each of the others."""
    cam = np.array(keys.cam_blade)
    if not cam[0] - 1 / STEPS <= blade[0] < blade[-1] <= cam[-1] + 1 / STEPS:
        raise InputError(
            f"has blades from {blade[0]:g} to {blade[-1]:g} of the stroke, but blades.cam_blade"
            f" goes from {cam[0]:g} to {cam[-1]:g}. Extend the cam, or give the file's blades in %"
            " of the stroke and drop the curves beyond the cam."
        )
    moving = slice(np.count_nonzero(cam == cam[0]) - 1, int(cam.argmax()) + 1)
    return np.interp(blade, cam[moving], keys.cam_gate[moving])


def _flat_flow(line: np.ndarray, line_blade: np.ndarray, points: np.ndarray) -> float:
    """The flat_flow with which the flow on cam, over the flow area, best gives that off cam."""

    def miss(flat: float) -> float:
        flow = PchipInterpolator(line[:, 0] * (flat + (1 - flat) * line_blade), line[:, 1])
        found = flow(points[:, 0] * (flat + (1 - flat) * points[:, 3]))
        return float(np.sum((found - points[:, 1]) ** 2))

    return round(float(minimize_scalar(miss, bounds=(LEAST_FLAT_FLOW, 1.0)).x), 3)


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
