"""Keeps a mosaik run's rows in temporary files, and gives them back as chunks."""

import array
import tempfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from fmus.plant.model import PlantModel
from fmus.plant.state import STATES
from mpc_controller.simulator import plant_state

from .chunk import CHUNK_ROWS, SIGNALS, SNAPSHOT_ROWS, Chunk


class Spool:
    """Rows hold the names in ``SIGNALS``, the plant's measurements, and of the splitter
    ``solver_fallbacks`` and ``log``. The first row comes before the controller has named its log.
    """

    def __init__(self, plant: PlantModel) -> None:
        self.plant, self.rows = plant, 0
        self._rows, self._snapshots, self._log = (tempfile.TemporaryFile() for _ in range(3))  # noqa: SIM115
        self._logged: list[str] = []

    def add(self, time_s: float, values: Mapping[str, Any]) -> None:
        """Append one row."""
        row = [values.get(name, 0.0) if name in STATES else values[name] for name in SIGNALS]
        row += [*values["head"], values["solver_fallbacks"]]
        self._rows.write(array.array("d", row))
        if self.rows == 1:
            self._logged = list(values["log"])
            self._log.write(np.full(len(self._logged), np.nan).tobytes())
        self._log.write(array.array("d", values["log"].values()))
        if self.rows % SNAPSHOT_ROWS == 0:
            self._snapshots.write(plant_state(self.plant, values).tobytes())
        self.rows += 1

    def chunks(self) -> Iterator[Chunk]:
        """All rows, from the first."""
        for file in (self._rows, self._snapshots, self._log):
            file.seek(0)
        for first_row in range(0, self.rows, CHUNK_ROWS):
            count = min(CHUNK_ROWS, self.rows - first_row)
            rows = _read(self._rows, count, len(SIGNALS) + len(self.plant.elements) + 1)
            snapshots = _read(self._snapshots, -(-count // SNAPSHOT_ROWS), self.plant.size)
            signals, heads = rows[:, : len(SIGNALS)].copy(), rows[:, len(SIGNALS) : -1].copy()
            log = dict(zip(self._logged, _read(self._log, count, len(self._logged)).T, strict=True))
            yield Chunk(first_row, heads, signals, snapshots, int(rows[-1, -1]), log)

    def close(self) -> None:
        """Delete the files."""
        for file in (self._rows, self._snapshots, self._log):
            file.close()


def _read(file: IO[bytes], rows: int, columns: int) -> np.ndarray:
    return np.frombuffer(bytearray(file.read(8 * rows * columns))).reshape(rows, columns)
