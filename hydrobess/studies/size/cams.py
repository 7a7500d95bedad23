"""The settings with which a Kaplan's governor spares the blades, with no battery."""

from typing import NamedTuple

from cosim.scenario.schema import Scenario

from .options import BLADE_BAND, BLADE_LAG
from .request import Request

# A dead band is searched between these shares of the stroke, from the one in the middle.
NARROWEST, USUAL, WIDEST = 1e-4, 0.02, 0.5
LONGEST_LAG_S = 1e4


class CamLever(NamedTuple):
    """A key, the value that a search starts from, and its range from today's to the hardest."""

    key: str
    guess: float
    span: tuple[float, float]


def cam_levers(scenario: Scenario, request: Request) -> list[CamLever]:
    """A wider dead band and a slower cam, where the blades' travel has a target."""
    blades = scenario.plant.blades
    if not (blades and request.target_blade_travel and scenario.retuning.allowed):
        return []
    band, lag_s = max(blades.dead_band, NARROWEST), blades.lag_s
    return [
        CamLever(BLADE_BAND, band + USUAL, (band, WIDEST)),
        CamLever(BLADE_LAG, lag_s / request.target_blade_travel, (lag_s, LONGEST_LAG_S)),
    ]
