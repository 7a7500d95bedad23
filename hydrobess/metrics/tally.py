"""Boils one controller's rows down, chunk by chunk, to what the figures of a study need."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.engines.chunk import BLADE_POSITION, GATE_OPENING, STORED_ENERGY, Chunk
from cosim.fatigue.counting import Cycles, RainflowCounter, Residue
from cosim.fatigue.damage import DamageSum
from cosim.fatigue.movements import TurnFinder
from fmus.plant.model import PlantModel
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .blades import BladeSums
from .places import Place, end_heads, life_places
from .scan import SUMS, add_sums, block_extremes, row_of

# The course of the damage and of the stored energy is kept in periods of 300 s.
PERIOD_STEPS = 75_000


class Part(NamedTuple):
    """One controller's outcome on consecutive steps. It holds only arrays, so it can be stored.

    Columns are the heads, then the engine's signals, then the gap in power to the base case.
    """

    steps: np.ndarray  # the first and the last
    damage: np.ndarray  # of the closed cycles at each place of a life, like the next two
    counts: np.ndarray
    cubes: np.ndarray
    damage_by_period: np.ndarray  # of those in each element
    extremes: np.ndarray  # lowest and highest of each column
    extreme_steps: np.ndarray
    sums: np.ndarray
    energy_ends: np.ndarray
    energy_by_period: np.ndarray  # lowest and highest
    energy_wear: np.ndarray  # Σ range^exponent over the stored energy's closed cycles
    residue_values: np.ndarray  # of each place and of the stored energy, one after another
    residue_steps: np.ndarray
    residue_lengths: np.ndarray
    solver_fallbacks: np.ndarray
    gate_turns: np.ndarray  # the openings that decide its movements
    blade_turns: np.ndarray
    blade_sums: np.ndarray  # their travel, and the J that running off cam has lost

    def residues(self) -> list[Residue]:
        """The open turning points of each place's head, and last those of the stored energy."""
        cuts = np.cumsum(self.residue_lengths)[:-1]
        parts = np.split(self.residue_values, cuts), np.split(self.residue_steps, cuts)
        return [Residue(values, steps) for values, steps in zip(*parts, strict=True)]


class Scanned(NamedTuple):
    """A chunk's heads, signals and gap, each with its block extremes."""

    first_step: int
    tables: list[tuple[np.ndarray, np.ndarray, np.ndarray]]
    record_rows: list[int]  # the rows in which a column passed all of its earlier values


def damage_sum(plant: PlantModel, places: Sequence[Place] = ()) -> DamageSum:
    """An empty sum for these places, or else for the plant's elements."""
    elements = [plant.elements[place.element] for place in places] or plant.elements
    return DamageSum([item.stress_per_head for item in elements], [item.curve for item in elements])


def add_by_period(by_period: np.ndarray, first: int, cycles: Cycles, damage: np.ndarray) -> None:
    """Add each cycle's damage to the period of its peak. The array starts at period ``first``."""
    places = (cycles.row // PERIOD_STEPS - first) * by_period.shape[1] + cycles.column
    np.add.at(by_period.reshape(-1), places, damage)


class Tally:
    """Collects one ``Part``. ``level`` is a power near the base case's, in W.

    The gap is to the base case's reference power, or with ``own_reference`` to the run's own.
    """

    def __init__(
        self,
        models: Models,
        first_step: int,
        last_step: int,
        level: float,
        own_reference: bool = False,
    ) -> None:
        plant, self._own_reference = models.plant, own_reference
        self._steps, self._level = (first_step, last_step), level
        self._step_s = models.step_s
        self._stride = models.step_s / PLANT_STEP_S  # plant steps to a row
        self._exponent = models.tables.battery.depth_exponent
        self._first_period = first_step // PERIOD_STEPS
        periods = last_step // PERIOD_STEPS - self._first_period + 1
        self._heads, self._energy = RainflowCounter(len(plant.elements)), RainflowCounter(1)
        self._places = life_places(plant)
        self._end_heads = RainflowCounter(len(self._places) - len(plant.elements))
        self._damage, self._wear = damage_sum(plant, self._places), 0.0
        self._damage_by_period = np.zeros((periods, len(plant.elements)))
        self._energy_by_period = np.tile([math.inf, -math.inf], (periods, 1))
        self._sums, self._ends, self._gate = np.zeros(len(SUMS)), np.zeros(2), 0.0
        self._extremes, self._extreme_steps = np.zeros((2, 0)), np.zeros((2, 0), np.int64)
        self._fallbacks, self._turns = [0, 0], TurnFinder()
        self._has_blades = bool(plant.parameters.blades)
        self._blades, self._blade_turns = BladeSums(plant), TurnFinder()

    def add(self, case_step: int, chunk: Chunk, base: Chunk) -> Scanned | None:
        """Take a chunk of a case that began at ``case_step``, and the base case's same rows.

        Chunks that start before the part does are its warm-up, and are not counted.
        """
        step, signals = case_step + round(chunk.first_row * self._stride), chunk.signals
        if step < self._steps[0]:
            self._fallbacks[0] = chunk.solver_fallbacks
            return None
        self._fallbacks[1], first = chunk.solver_fallbacks, step == self._steps[0]
        cycles = self._heads.feed(chunk.heads, step)
        add_by_period(self._damage_by_period, self._first_period, cycles, self._damage.add(cycles))
        gap = np.empty((len(signals), 1))
        owed = signals if self._own_reference else base.signals
        add_sums(signals, base.signals, owed, self._level, self._gate, int(first), gap, self._sums)
        self._gate = float(signals[-1, GATE_OPENING])
        self._turns.feed(signals[:, GATE_OPENING])
        if self._has_blades:
            self._blades.add(signals, first)
            self._blade_turns.feed(signals[:, BLADE_POSITION])
        tables = [(table, *block_extremes(table)) for table in (chunk.heads, signals, gap)]
        cycles = self._end_heads.feed(end_heads(self._places, chunk), step)
        self._damage.add(cycles._replace(column=cycles.column + chunk.heads.shape[1]))
        low = np.concatenate([table[1].min(axis=0) for table in tables])
        high = np.concatenate([table[2].max(axis=0) for table in tables])
        if first:
            self._extremes = np.outer([math.inf, -math.inf], np.ones(len(low)))
            self._extreme_steps = np.zeros((2, len(low)), np.int64)
            self._ends[0] = signals[0, STORED_ENERGY]
        column = chunk.heads.shape[1] + STORED_ENERGY
        self._add_energy(step, signals[:, STORED_ENERGY], low[column], high[column])
        return Scanned(step, tables, self._add_records(step, tables, low, high))

    def part(self) -> Part:
        """The outcome, once all chunks are in."""
        residues = self._heads.residues() + self._end_heads.residues() + self._energy.residues()
        return Part(
            steps=np.array(self._steps),
            damage=self._damage.damage,
            counts=self._damage.counts,
            cubes=self._damage.cubes,
            damage_by_period=self._damage_by_period,
            extremes=self._extremes,
            extreme_steps=self._extreme_steps,
            sums=self._sums * [1.0 if name == "gate_travel" else self._stride for name in SUMS],
            energy_ends=self._ends,
            energy_by_period=self._energy_by_period,
            energy_wear=np.array(self._wear),
            residue_values=np.concatenate([residue.values for residue in residues]),
            residue_steps=np.concatenate([residue.rows for residue in residues]),
            residue_lengths=np.array([len(residue.rows) for residue in residues]),
            solver_fallbacks=np.array(self._fallbacks[1] - self._fallbacks[0]),
            gate_turns=self._turns.turns(),
            blade_turns=self._blade_turns.turns(),
            blade_sums=np.array([self._blades.travel, self._blades.lost * self._step_s]),
        )

    def _add_energy(self, step: int, energy: np.ndarray, low: float, high: float) -> None:
        bounds = self._energy_by_period[step // PERIOD_STEPS - self._first_period]
        bounds[:] = min(bounds[0], low), max(bounds[1], high)
        self._ends[1] = energy[-1]
        cycles = self._energy.feed(energy[: 1 if low == high else None, None], step)
        self._wear += float(np.sum(cycles.range**self._exponent))

    def _add_records(
        self, step: int, tables: Sequence[tuple[np.ndarray, ...]], low: np.ndarray, high: np.ndarray
    ) -> list[int]:
        rows, starts = [], np.cumsum([0, *(table[0].shape[1] for table in tables)])
        for side, (sign, values) in enumerate(((-1.0, low), (1.0, high))):
            for column in np.flatnonzero(sign * values > sign * self._extremes[side]):
                number = int(np.searchsorted(starts, column, "right")) - 1
                table = tables[number]
                rows.append(row_of(table[0], table[1 + side], column - starts[number], sign))
                self._extremes[side, column] = values[column]
                self._extreme_steps[side, column] = step + int(rows[-1] * self._stride)
        return rows
