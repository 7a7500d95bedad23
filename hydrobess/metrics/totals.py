"""Joins the parts of one controller's run, in order of time, with their rainflow residues."""

import math

import numpy as np

from cosim.engines.chunk import SIGNALS, STORED_ENERGY
from cosim.fatigue.counting import Cycles, Residue, count_repeating, count_residues
from cosim.fatigue.movements import Movements
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .places import life_places
from .scan import SUMS
from .tally import PERIOD_STEPS, Part, add_by_period, damage_sum

GAP = len(SIGNALS)
# An event lasts at most this many periods, which is 15 minutes.
EVENT_PERIODS = 3


class Totals:
    """Everything counted for one controller. Add the parts, then close it.

    A part that starts at the previous part's last step continues it. Any other is a restart
    after a gap, and no cycle spans the gap.

    ``fatigue`` and ``energy_wear`` are what the record does once, to each element and to the cells.
    Lives rest on what it does each time if it repeats: ``repeated``, at each of the ``places``, and
    ``repeated_wear``. There each stretch between gaps closes on itself.
    """

    def __init__(self, models: Models, last_step: int) -> None:
        self.models, self.plant, self.battery = models, models.plant, models.tables.battery
        self.elements = len(self.plant.elements)
        periods, columns = last_step // PERIOD_STEPS + 1, self.elements + GAP + 1
        self.places = life_places(self.plant)
        self.fatigue, self.repeated = damage_sum(self.plant), damage_sum(self.plant, self.places)
        self.damage_by_period = np.zeros((periods, self.elements))
        self.extremes = np.outer([math.inf, -math.inf], np.ones(columns))
        self.extreme_times_s = np.zeros((2, columns))
        self.steps = self.solver_fallbacks = 0
        self.energy_wear = self.repeated_wear = self.final_energy = 0.0
        self.energy_return = 0.0  # J, from each stretch's last charge back to its first
        self._sums = np.zeros(len(SUMS))
        self._energy_by_period = np.tile([math.inf, -math.inf], (periods, 1))
        self.movements, self.blade_movements = Movements(), Movements()
        self.blade_travel = self.off_cam_energy = 0.0  # strokes, and J
        self._turns: list[tuple[np.ndarray, np.ndarray]] = []  # of the gate, and of the blades
        self._open: list[list[Residue]] = []
        self._last_step = -1

    def add(self, part: Part, continues: bool = False) -> None:
        """Add the next part. One that ``continues`` the last does so whatever its steps are."""
        first, last = part.steps.tolist()
        shift = 0.0
        if first != self._last_step and not continues:
            self.close()
        elif self.battery.energy_kwh is None:
            shift = self.final_energy - part.energy_ends[0]  # nothing restores its charge
        self._last_step, self.steps = last, self.steps + last - first
        for total in (self.fatigue, self.repeated):
            own = slice(len(total.damage))
            total.damage += part.damage[own]
            total.counts += part.counts[own]
            total.cubes += part.cubes[own]
        self._sums += part.sums
        self.energy_wear += float(part.energy_wear)
        self.repeated_wear += float(part.energy_wear)
        self.final_energy = float(part.energy_ends[1] + shift)
        self.solver_fallbacks += int(part.solver_fallbacks)

        periods = slice(first // PERIOD_STEPS, last // PERIOD_STEPS + 1)
        self.damage_by_period[periods] += part.damage_by_period
        bounds, new = self._energy_by_period[periods], part.energy_by_period + shift
        bounds[:, 0], bounds[:, 1] = np.fmin(bounds, new)[:, 0], np.fmax(bounds, new)[:, 1]
        extremes = part.extremes.copy()
        extremes[:, self.elements + STORED_ENERGY] += shift
        beyond = np.array([extremes[0] < self.extremes[0], extremes[1] > self.extremes[1]])
        self.extremes[beyond] = extremes[beyond]
        self.extreme_times_s[beyond] = part.extreme_steps[beyond] * PLANT_STEP_S
        self._turns.append((part.gate_turns, part.blade_turns))
        self.blade_travel += float(part.blade_sums[0])
        self.off_cam_energy += float(part.blade_sums[1])
        *heads, energy = part.residues()
        self._open.append([*heads, Residue(energy.values + shift, energy.rows)])

    def close(self) -> None:
        """Count the cycles and the movements that are still open."""
        if not self._open:
            return
        *heads, energy = (
            Residue(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))
            for pieces in zip(*self._open, strict=True)
        )
        self.movements.add([gate for gate, _ in self._turns])
        self.blade_movements.add([blades for _, blades in self._turns])
        self._open, self._turns = [], []
        cycles = count_residues(heads[: self.elements])
        add_by_period(self.damage_by_period, 0, cycles, self.fatigue.add(cycles))
        self.repeated.add(count_repeating(heads))
        self.energy_wear += self._wear(count_residues([energy]))
        self.repeated_wear += self._wear(count_repeating([energy]))
        self.energy_return += float(abs(energy.values[-1] - energy.values[0]))

    def _wear(self, cycles: Cycles) -> float:
        return float(cycles.count @ cycles.range**self.battery.depth_exponent)

    @property
    def duration_s(self) -> float:
        """Simulated time, without gaps."""
        return round(self.steps * PLANT_STEP_S, 6)

    @property
    def head_extremes(self) -> np.ndarray:
        """The lowest and the highest head of each element."""
        return self.extremes[:, : self.elements]

    def span(self, signal: int) -> tuple[float, float]:
        """The lowest and the highest value of one of the engine's signals, or of ``GAP``."""
        low, high = self.extremes[:, self.elements + signal].tolist()
        return low, high

    def peak(self, signal: int, centre: float = 0.0) -> float:
        """A signal's largest distance from a value."""
        return max(abs(value - centre) for value in self.span(signal))

    def total(self, name: str) -> float:
        """One of ``SUMS``."""
        return float(self._sums[SUMS.index(name)])

    @property
    def event_energy(self) -> float:
        """The largest span of the stored energy within one event, in J."""
        padded = np.vstack([self._energy_by_period, [[math.inf, -math.inf]] * EVENT_PERIODS])
        windows = np.lib.stride_tricks.sliding_window_view(padded, EVENT_PERIODS, axis=0)
        return float((windows[:, 1].max(axis=1) - windows[:, 0].min(axis=1)).max())
