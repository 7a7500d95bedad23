"""Counts the travel of a Kaplan's blades, and what running off cam loses, chunk by chunk."""

import numpy as np

from cosim.engines.chunk import BLADE_POSITION, GATE_OPENING, TURBINE_HEAD
from fmus.compiled import compiled
from fmus.control_laws import play_after
from fmus.plant.blades import Blades, off_cam_share
from fmus.plant.model import PlantModel


class BladeSums:
    """``travel`` is in strokes. ``lost`` sums the rows' power in W, at rated speed."""

    def __init__(self, plant: PlantModel) -> None:
        self._plant, self.travel, self.lost = plant.hydraulics, 0.0, 0.0
        self._before = np.zeros(4)  # gate, blades, and the play of each

    def add(self, signals: np.ndarray, first: bool) -> None:
        """Take the next rows. Of the ``first``, row 0 is only where the count starts."""
        plant, turbine = self._plant, self._plant.turbine
        if first:
            self._before[:2] = signals[0, [GATE_OPENING, BLADE_POSITION]]
        travel, lost = _sums(plant.blades, plant.backlash, signals[int(first) :], self._before)
        self.travel += travel
        self.lost += lost * turbine.rated_torque * turbine.rated_speed / turbine.rated_head


@compiled
def _sums(
    blades: Blades, backlash: float, signals: np.ndarray, before: np.ndarray
) -> tuple[float, float]:
    """The rows hold the servos alone, so their plays are taken up again here."""
    gate, blade, gate_play, blade_play = before[0], before[1], before[2], before[3]
    travel = lost = 0.0
    for row in range(len(signals)):
        gate_move = signals[row, GATE_OPENING] - gate
        blade_move = signals[row, BLADE_POSITION] - blade
        gate, blade = signals[row, GATE_OPENING], signals[row, BLADE_POSITION]
        gate_play = play_after(gate_play, gate_move, min(backlash / 2, gate))
        blade_play = play_after(blade_play, blade_move, blades.backlash / 2)
        travel += abs(blade_move)
        share = off_cam_share(blades, gate + gate_play, blade + blade_play)
        lost += share * signals[row, TURBINE_HEAD]
    before[0], before[1], before[2], before[3] = gate, blade, gate_play, blade_play
    return travel, lost
