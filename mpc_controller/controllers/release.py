"""Gives up a head limit that only a lasting trim could hold, once the battery is short.

Friction shifts the steady heads with the flow. A limit below that shift would hold the gate back
for good, with nothing to stand in for the power. So the band then widens to take in the heads at
which the plant alone has settled, and the gate returns to the governor.
"""

from typing import NamedTuple

import numpy as np

from fmus.kernel import clip, kernel
from mpc_controller.exchange import head_at
from mpc_controller.interface import Setup
from mpc_controller.schedule import CONTROL_PERIOD_S

# The heads have settled outside once their mean has been there for this long, or for a surge
# tank's period. The mean is over a third of that time, and the band takes as long to widen.
SETTLED_S = 24.0
# A head this close to the limit leaves the gate no room to get there.
NEAR = 0.95

RELEASE = np.dtype([("outside_s", "f8"), ("share", "f8"), ("short", "?")], align=True)


class Release(NamedTuple):
    """Settings and memory of the widening."""

    first_head: int
    settled_s: float
    nominal: np.ndarray
    mean: np.ndarray  # of the heads of the plant alone
    memory: np.ndarray


def build_release(setup: Setup) -> Release:
    """The release before the first tick."""
    model, nominal = setup.model, setup.nominal_heads
    settled_s, memory = max(SETTLED_S, model.slow_period), np.zeros(1, RELEASE)
    return Release(model.heads.start, settled_s, nominal.copy(), nominal.copy(), memory)


@kernel
def release_band(
    release: Release,
    exchange: np.ndarray,
    state: np.ndarray,
    unrealised: np.ndarray,
    limits: np.ndarray,
    band: np.ndarray,
) -> None:
    """Call once on every tick. ``band`` holds the lower and upper bounds, which it widens."""
    now, memory, mean = exchange[0], release.memory[0], release.mean
    if now.shortfall == 0.0 and not memory.short:
        return
    weight, outside = 3 * CONTROL_PERIOD_S / release.settled_s, False
    for i in range(len(limits)):
        alone = head_at(state, release.first_head, i) + head_at(unrealised, release.first_head, i)
        mean[i] += (alone - mean[i]) * (weight if memory.short else 1.0)
        outside |= abs(mean[i] - release.nominal[i]) > NEAR * limits[i]
    memory.outside_s = memory.outside_s + CONTROL_PERIOD_S if outside else 0.0
    widening = outside and (memory.outside_s > release.settled_s or memory.share > 0.0)
    memory.share = clip(memory.share + (weight if widening else -weight), 0.0, 1.0)
    memory.short = now.shortfall != 0.0 or outside or memory.share > 0.0
    for i in range(len(limits)):
        middle = memory.share * (mean[i] - release.nominal[i])
        band[0, i] += min(middle, 0.0)
        band[1, i] += max(middle, 0.0)
