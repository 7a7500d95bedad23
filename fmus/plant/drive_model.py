"""Builds the constants of the turbine without a rotor, and finds its steady states."""

import math

import numpy as np

from ..errors import InputError
from .drive import Drive, bus_frequency
from .model import PlantModel
from .roots import solve_rising
from .steady import Rest

# Share of the rated power within which a steady state counts as giving a power.
POWER_TOLERANCE = 1e-9


class DriveModel(PlantModel):
    """A plant whose speed is given. Speeds are in rad/s, levels in m, and powers in W."""

    def drive(self, first_gate: float) -> Drive:
        """The constants, for a start at this opening."""
        plant = self.constants
        return Drive(plant.hydraulics, first_gate, plant.longest_step, plant.parts_end)

    def driven_state(self, gate: float, speed: float, level: float) -> np.ndarray:
        """The state in which nothing moves."""
        return self.held_at(speed, level).state(gate, False)

    def gate_giving(self, power: float, speed: float, level: float) -> float:
        """The opening with this power in steady flow. Raises an InputError if there is none."""
        rest = self.held_at(speed, level)

        def power_at(gate: float) -> float:
            return rest.torque(gate, speed, True) * speed

        gate = solve_rising(power_at, power, 0.0, 1.0)
        if abs(power_at(gate) - power) > POWER_TOLERANCE * self.parameters.rated_power_mw * 1e6:
            raise InputError(
                f"initial_power is {power:g} W, but at this speed and head the turbine gives"
                f" {power_at(0.0):g} W with the gate closed and {power_at(1.0):g} W with it open."
                " Give a power between them, or start from initial_gate."
            )
        return gate

    def held_at(self, speed: float, level: float) -> Rest:
        """The plant at rest, on a generator that holds this speed against any torque."""
        plant = self.constants
        stiff = plant.generator._replace(pull_out_torque=math.inf, automatic_breaker=False)
        frequency = bus_frequency(plant.hydraulics, speed)
        return Rest(plant._replace(generator=stiff), self._shared_loss, frequency, level)
