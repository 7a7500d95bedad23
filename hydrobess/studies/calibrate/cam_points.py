"""Where a fitted cam has its points, and how it is kept from falling."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from .estimation import CLEAR

# The openings that a record covers are first cut into at most this many pieces, in whole per cent.
PIECES = 40


def even_points(given: Sequence[float], gates: np.ndarray) -> list[float]:
    """The given cam's openings, and even ones as far as the record's gates reach."""
    low, high = reach(gates)
    width = max(math.ceil((high - low) / PIECES), 1)
    return sorted({*given, *(at / 100 for at in (*range(low, high, width), high))})


def needed_points(
    points: Sequence[float], cam: np.ndarray, covariance: np.ndarray, gates: np.ndarray
) -> list[float]:
    """The points at which the record shows a bend, its two ends, and those beyond them.

    The others would follow the noise, and the blades' travel goes with the cam's slope. So
    points without a clear bend go one by one, the least certain first, and the values of the rest
    follow by their covariance.
    """
    (low, high), kept = reach(gates), list(range(len(points)))
    while inner := [n for n, i in enumerate(kept) if low / 100 < points[i] < high / 100]:
        bends = np.zeros((len(inner), len(points)))
        for bend, n in zip(bends, inner, strict=True):
            before, at, after = kept[n - 1 : n + 2]
            share = (points[at] - points[before]) / (points[after] - points[before])
            bend[[before, at, after]] = share - 1, 1, -share
        variances = np.sum(bends @ covariance * bends, axis=1)
        unclear = (bends @ cam) ** 2 < CLEAR**2 * variances
        if not unclear.any():
            break
        least = int(np.argmax(unclear * np.diag(covariance)[np.take(kept, inner)]))
        pull = covariance @ bends[least]
        cam = cam - pull * (bends[least] @ cam) / variances[least]
        covariance = covariance - np.outer(pull, pull) / variances[least]
        del kept[inner[least]]
    return [points[i] for i in kept]


def never_falling(cam: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The most likely cam that is a sum of rises, where the fitted one falls."""
    if np.all(np.diff(cam) >= 0):
        return cam
    weights, sums = np.linalg.inv(np.linalg.cholesky(covariance)), np.tri(len(cam))
    return np.minimum(sums @ lsq_linear(weights @ sums, weights @ cam, (0, 1), "bvls").x, 1.0)


def reach(gates: np.ndarray) -> tuple[int, int]:
    """The least and the widest opening, in whole per cent."""
    return round(100 * float(gates.min())), round(100 * float(gates.max()))
