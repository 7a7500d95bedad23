"""The MPC's QP around one linearisation, as a shortest-distance problem.

The gate plan is ``reference + trim``. The cost is Σ trim² + smoothing·Σ (change of trim)².
A change of variables turns the cost into |z|², with z = 0 where no row binds.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from fmus.plant.model import PlantModel
from mpc_controller.schedule import CONTROL_PERIOD_S

from .prediction import Horizon, Response, interpolation, respond
from .ratings import PowerRows, power_rows


class Design(NamedTuple):
    """What sets one MPC apart from the other."""

    as_published: bool  # it holds the limit alone, and does not compare with the plant alone
    smoothing: float
    lookahead_s: float  # for how long the governor's trend is expected to last
    knot_spacing: int  # the trim is free at about every this many samples
    limit_share: float  # of the head limit that the plan may use
    service_first: bool
    compiled_steps: int  # of the active-set method, before a QP goes to Python's solver


class Problem(NamedTuple):
    """The QP's fixed parts. Its rows are heads, then gate positions, gate moves and power."""

    response: Response
    effects: np.ndarray  # the screen's matrix
    largest_effects: np.ndarray
    trend: np.ndarray  # the reference's course, per unit of its expected further move
    fade: np.ndarray  # the trim's course where no row binds, per unit of the last trim
    gate_unit: float  # gate rows count in this opening; it moves a head by about its limit
    power: PowerRows | None  # where the service comes first
    rows: np.ndarray


def build_problem(
    model: PlantModel, gate: float, horizon: Horizon, design: Design, limits: np.ndarray
) -> Problem:
    """The problem around the steady state at this opening."""
    response, ticks = respond(model, gate, horizon), np.array(horizon.ticks)
    trend = np.zeros(len(ticks))
    if design.lookahead_s:
        trend = 1 - np.exp(-(ticks - 1) * CONTROL_PERIOD_S / design.lookahead_s)
    basis = interpolation(ticks, ticks[knots(horizon, design.knot_spacing)])
    spans = np.diff(ticks, prepend=0)[:, None]
    changes = np.diff(basis, axis=0, prepend=0)
    cost = basis.T @ (spans * basis) + design.smoothing * changes.T @ (changes / spans)
    trim_by_z = solve_triangular(cholesky(cost, lower=True), basis.T, lower=True).T
    fade = design.smoothing * trim_by_z @ trim_by_z[0]

    head_by_plan = response.head_by_plan / np.tile(limits, len(ticks))[:, None]
    heads = head_by_plan @ trim_by_z
    scale = 1 / np.linalg.norm(heads, axis=1).max()
    heads, trim_by_z = heads * scale, trim_by_z * scale
    gate_unit = 1 / np.abs(head_by_plan.sum(axis=1)).max()
    rows = [heads, trim_by_z / gate_unit, np.diff(trim_by_z, axis=0, prepend=0) / gate_unit]
    power = power_rows(model, response.linear, ticks) if design.service_first else None
    if power:
        unit = gate_unit * model.parameters.rated_power_mw * 1e6
        rows.append(power.by_trim[:, 1:] @ trim_by_z / unit)
    effects = np.vstack(
        [response.head_by_rate.T, response.head_by_plan @ trend, response.head_by_plan @ fade]
    )
    return Problem(
        response=response,
        effects=effects,
        largest_effects=np.abs(effects.reshape(len(effects), -1, len(limits))).max(axis=1),
        trend=trend,
        fade=fade,
        gate_unit=gate_unit,
        power=power,
        rows=np.vstack(rows),
    )


def knots(horizon: Horizon, spacing: int) -> np.ndarray:
    """The samples at which the trim is free: close together at first, and all of the tail."""
    early = np.arange(0, spacing, 2)
    fine = np.arange(0, horizon.fine, spacing)
    found = np.concatenate([early, fine, np.arange(horizon.fine - 1, len(horizon.ticks))])
    return np.unique(found[found < len(horizon.ticks)])
