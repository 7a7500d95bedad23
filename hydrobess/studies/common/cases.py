"""What every study does with a case: run it on an engine, and tally its rows."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from cosim.engines.chunk import Chunk, Progress
from cosim.engines.direct import run_direct
from cosim.scenario.case import Case
from cosim.scenario.schema import Scenario
from fmus.errors import InputError, SimulationError
from hydrobess.metrics.tally import Scanned, Tally
from mpc_controller.controllers.loading import controller_name
from mpc_controller.schedule import PLANT_STEP_S

BASE = "none"
Engine = Callable[[Case, Progress | None], Iterator[Chunk]]


def run_quickest(case: Case, progress: Progress | None = None) -> Iterator[Chunk]:
    """The direct engine, unless the case has parts that only mosaik can run."""
    if not case.needs_mosaik:
        return run_direct(case, progress)
    from cosim.engines.mosaik_engine import run_mosaik  # slow to import

    return run_mosaik(case, progress)


@contextlib.contextmanager
def naming_variant(scenario: Scenario, name: str | type) -> Iterator[None]:
    """Put a variant's label in front of an error, since several may share a controller."""
    try:
        yield
    except (InputError, SimulationError) as error:
        if name not in scenario.variants:
            raise
        kind = InputError if isinstance(error, InputError) else SimulationError
        raise kind(f"variants.{name}: {error}") from error


def tallied(tally: Tally, case: Case, chunk: Chunk, base: Chunk) -> Scanned | None:
    """Add a chunk to its tally, unless the simulation has left the numbers."""
    if not np.isfinite(chunk.signals[-1].sum() + chunk.heads[-1].sum()):
        row = int(np.isfinite(chunk.signals.sum(axis=1) + chunk.heads.sum(axis=1)).argmin())
        time_s = case.start_s + (chunk.first_row + row) * PLANT_STEP_S
        name = controller_name(case.controller)
        raise SimulationError(
            f"The simulation with controller {name} diverged at t = {time_s:.2f} s. Check the"
            " plant's and the governor's parameters."
        )
    return tally.add(case.first_step, chunk, base)
