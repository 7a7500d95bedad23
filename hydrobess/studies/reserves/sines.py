"""The Nordic sine tests: stability margin, performance and linearity (requirements 8 to 10)."""

import numpy as np

from hydrobess.results.verdict import Requirement, SineResponse, Trace, bounded

from .products import NOMINAL_HZ, Product, Sine, sines_of

# The system's load in MW and its kinetic energy in MWs, and the load's change per Hz.
STABILITY_GRID, PERFORMANCE_GRID = (23_000.0, 120_000.0), (42_000.0, 190_000.0)
LOAD_PER_HZ = 0.01
# The operators grant 5 % on the margin and on the performance.
TOLERANCE = 0.95
LEAST_MARGIN = 0.43 * TOLERANCE
DISTURBANCE_TIME_S = 70.0
# The ratio of a residual to a response of next to nothing is cut off here.
WORST_LINEARITY = 1e3


def fit_sine(trace: Trace, sine: Sine) -> tuple[complex, float]:
    """Power over frequency error in MW/Hz, and the residual's RMS over the fitted sine's.

    The baseline is a straight line, so that what is left of the start does not bias the phase.
    """
    part = trace.between(sine.stationary_s, sine.end_s)
    angle = 2 * np.pi * (part.time_s - sine.start_s) / sine.period_s
    terms = np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(angle), angle])
    logged = np.column_stack([part.power_mw, -part.frequency_hz])
    weights = np.linalg.lstsq(terms, logged, rcond=None)[0]
    power, error = weights[0] + 1j * weights[1]
    residual = float(np.std(part.power_mw - terms @ weights[:, 0]))
    linearity = residual / max(abs(power) / np.sqrt(2), 1e-12)
    return complex(power / error), min(linearity, WORST_LINEARITY)


def grid_response(product: Product, grid: tuple[float, float], periods_s: np.ndarray) -> np.ndarray:
    """G(s) = (volume/band)·(50/S)/(2·H·s + 0.01·50), with H = kinetic energy/S."""
    load_mw, energy_mws = grid
    s = 2j * np.pi / periods_s
    strength = product.volume_mw / product.band_hz * NOMINAL_HZ / load_mw
    return strength / (2 * energy_mws / load_mw * s + LOAD_PER_HZ * NOMINAL_HZ)


def closed_loop(product: Product, periods_s: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """|G/(1 + F·G)|: how far the frequency strays under a disturbance of each period."""
    grid = grid_response(product, PERFORMANCE_GRID, periods_s)
    return np.abs(grid / (1 + unit * grid))


def sine_response(product: Product, periods_s: np.ndarray, unit: np.ndarray) -> SineResponse:
    """Both loops of a unit's response F, as if all of the system's reserve behaved like it."""
    loop = unit * grid_response(product, STABILITY_GRID, periods_s)
    bound = np.abs(DISTURBANCE_TIME_S * 2j * np.pi / periods_s + 1) / TOLERANCE
    return SineResponse(periods_s, unit, loop, closed_loop(product, periods_s, unit), bound)


def stability_margin(loop: np.ndarray) -> float:
    """The least distance from −1 to the straight lines between the tested points."""
    start, line = loop[:-1] + 1, np.diff(loop)
    along = -(start * line.conj()).real / np.maximum(np.abs(line) ** 2, 1e-300)
    return float(np.abs(start + np.clip(along, 0, 1) * line).min())


def leftmost_crossing(loop: np.ndarray) -> float:
    """Where the curve, continued from the fastest sine to the origin, meets the real axis.

    A curve that is above the axis at the slowest sine already has met it before that point.
    """
    points = np.r_[0, loop, loop[-1].conj() if loop[-1].imag > 0 else loop[-1]]
    first, second = points[:-1], points[1:]
    meets = first.imag * second.imag < 0
    first, second = first[meets], second[meets]
    share = first.imag / (first.imag - second.imag)
    return float(np.min(first.real + share * (second.real - first.real), initial=0.0))


def performance(product: Product, response: SineResponse, reduced_to: float) -> Requirement:
    """Requirement 9. A unit that sells less counts as stronger, which may bring it within it.

    ``reduced_to`` is the factor that the other dynamic requirements leave.
    """
    factors = np.linspace(1.0, product.least_factor, 501)
    strays = closed_loop(product, response.periods_s, response.unit / factors[:, None])
    ratios = (strays / response.closed_loop_bound).max(axis=1)
    holds = ratios < 1
    if reduced_to and not holds[np.abs(factors - reduced_to).argmin()]:
        holds &= factors < reduced_to
    factor = float(factors[holds].max(initial=0.0))
    title = "9. Performance"
    return Requirement("performance_ratio", title, float(ratios[0]), None, 1.0, factor, True)


def judge_sines(
    product: Product, trace: Trace, theoretical_mw: float, lag_s: float, reduced_to: float
) -> tuple[list[Requirement], SineResponse]:
    """Requirements 8 to 10. ``lag_s`` stands for the measurement that the signal bypasses."""
    sines = sines_of(product)
    periods_s = np.array([sine.period_s for sine in sines], dtype=float)
    gains, residuals = zip(*(fit_sine(trace, sine) for sine in sines), strict=True)
    unit = np.array(gains) * product.band_hz / theoretical_mw
    response = sine_response(product, periods_s, unit / (lag_s * 2j * np.pi / periods_s + 1))
    margin, crossing = stability_margin(response.loop), leftmost_crossing(response.loop)
    return [
        bounded("stability_margin", "8. Stability margin", margin, low=LEAST_MARGIN),
        bounded("stability_side", "8. Crossing of the real axis", crossing, low=LEAST_MARGIN - 1),
        performance(product, response, reduced_to),
        bounded("linearity", "10. Linearity", max(residuals), high=1.0),
    ], response
