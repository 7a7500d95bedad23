"""A Kaplan's blade servo beside a record. It depends on the gate alone, so no water is simulated.

Every bound and spread here is assumed.
"""

import math
from collections.abc import Iterator

import numpy as np

from fmus.compiled import compiled
from fmus.plant.blade_parameters import PUBLISHED_LAGS_S, BladeParameters
from fmus.plant.blades import Blades, blade_speed
from fmus.plant.parts import build_blades
from hydrobess.studies.compare.replay import Replay

from .estimation import Errors
from .problem import FINEST
from .unknowns import BLADES, Unknown

OF_THE_SERVO = tuple(
    f"{BLADES}.{name}" for name in ("time_s", "rate_per_s", "dead_band", "cam_blade")
)
LAG, RATE, DEAD_BAND, CAM = OF_THE_SERVO
LAGS_S, RATES_PER_S = (0.2, 500.0), (0.002, 1.0)
DEAD_BAND_SPREAD = 0.02
STEP_S = LAGS_S[0] / 2


class BladeProblem:
    """The servo's errors, with a rate limit only if it is ``limited``.

    The values are the cam's points, the dead band, the logarithms of lag and rate, and where the
    blades are as each stretch begins. Any cam is tried, also one that falls.
    """

    def __init__(
        self, given: BladeParameters, replay: Replay, points: list[float], limited: bool
    ) -> None:
        self.floors, self.points, self._blades = [FINEST], points, build_blades(given)
        self._stretches, measured, trace = [], [], replay.compared()["blade"]
        for start_s, end_s in replay.spans_s:
            if (inside := (trace.time_s >= start_s) & (trace.time_s <= end_s)).any():
                time_s = trace.time_s[inside]
                steps_s = np.arange(time_s[0], time_s[-1] + 2 * STEP_S, STEP_S)
                self._stretches.append((time_s, steps_s, np.interp(steps_s, *replay.gate)))
                measured.append(trace.measured[inside] / 100)  # the replay reports per cent
        self.measured = np.concatenate(measured)
        self.unknowns = [*_unknowns(given, self.points, limited)] + [
            Unknown(f"start {number}", "", part[0], part[0], 0.05, 0.0, 1.0)
            for number, part in enumerate(measured)
        ]

    def errors(self, values: np.ndarray) -> Errors:
        """Simulated less measured."""
        paths = zip(self._stretches, self._paths(values), strict=True)
        simulated = [np.interp(time_s, steps_s, path) for (time_s, steps_s, _), path in paths]
        return [np.concatenate(simulated) - self.measured]

    def change(self, before: Errors, after: Errors) -> Errors:
        """After less before."""
        return [after[0] - before[0]]

    def fastest(self, values: np.ndarray) -> float:
        """The blades' top speed, in 1/s."""
        return max(float(np.abs(np.diff(path)).max()) for path in self._paths(values)) / STEP_S

    def first_gap(self, values: np.ndarray) -> float:
        """How far from the cam the blades begin a stretch, at most."""
        gates = [gates[0] for _, _, gates in self._stretches]
        on_cam = np.interp(gates, self.points, values[: len(self.points)])
        return float(np.abs(values[-len(gates) :] - on_cam).max())

    def _paths(self, values: np.ndarray) -> list[np.ndarray]:
        """The blades in each stretch, every ``STEP_S``."""
        named = {item.key: value for item, value in zip(self.unknowns, values, strict=True)}
        servo = self._blades._replace(
            cam=np.array([0.0, 0.0, 1.0, 1.0]),  # NumPy reads the real one faster
            lag=math.exp(named[LAG]),
            fastest=math.exp(named.get(RATE, math.inf)),
            dead_band=named[DEAD_BAND],
        )
        cam, starts = values[: len(self.points)], values[-len(self._stretches) :]
        paths = []
        for (_, _, gates), start in zip(self._stretches, starts, strict=True):
            paths.append(np.full(len(gates), start))
            _follow(servo, np.interp(gates, self.points, cam), paths[-1])
        return paths


def _unknowns(given: BladeParameters, points: list[float], limited: bool) -> Iterator[Unknown]:
    for point, gate in enumerate(points):
        blade = float(np.interp(gate, given.cam_gate, given.cam_blade))
        yield Unknown(CAM, "", blade, blade, 0.3, 0.0, 1.0, point, gate)
    # As a loss does, a dead band of zero stays there unless the record calls for one.
    expected = given.dead_band or -DEAD_BAND_SPREAD
    yield Unknown(DEAD_BAND, "", given.dead_band, expected, DEAD_BAND_SPREAD, 0.0, 0.2)
    spread = math.log(PUBLISHED_LAGS_S[1] / PUBLISHED_LAGS_S[0]) / 4
    yield Unknown(LAG, "s", given.lag_s, math.log(given.lag_s), spread, *np.log(LAGS_S))
    if limited:
        rate = given.rate_per_s
        yield Unknown(RATE, "1/s", rate, math.log(rate), spread, *np.log(RATES_PER_S))


@compiled
def _follow(servo: Blades, orders: np.ndarray, path: np.ndarray) -> None:
    """Write the blades' path from its first entry on, by Heun's method."""
    for i in range(len(orders) - 1):
        speed = blade_speed(servo, orders[i], path[i])
        later = blade_speed(servo, orders[i + 1], path[i] + STEP_S * speed)
        path[i + 1] = path[i] + STEP_S * (speed + later) / 2
