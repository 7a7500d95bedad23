"""The mosaik engine: three FMUs and the splitter, exchanging values every 4 ms and 50 ms."""

import contextlib
from collections.abc import Iterator

from mosaik import World
from mosaik.starters import PythonStarter

from cosim.scenario.case import Case
from cosim.simulators.export import engine_problem
from cosim.simulators.hybrid import TICK_S, wire_hybrid
from cosim.simulators.recorder import RecorderSimulator, Sink
from fmus.errors import SimulationError, writing_to
from fmus.plant.dynamics import PLANT
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.simulator import measurements_of

from .chunk import SIGNALS, Chunk, Progress
from .spool import Spool
from .world_thread import run_world


def unavailable_reason() -> str | None:
    """Why this engine cannot run on this machine, or None if it can."""
    return engine_problem()


def run_mosaik(case: Case, progress: Progress | None = None) -> Iterator[Chunk]:
    """Simulate a case to its end, then yield the same chunks as ``run_direct``."""
    with writing_to(), contextlib.closing(Spool(case.models.plant)) as spool:
        reported = 0

        def report() -> None:
            nonlocal reported
            steps = spool.rows - 1
            if progress is not None and steps > reported:
                progress(steps - reported)
                reported = steps

        run_world(
            lambda world: build_world(world, case, spool.add), last_tick(case), TICK_S, report
        )
        if spool.rows != case.steps + 1:  # mosaik ends a run silently on some errors
            end_s = case.start_s + (spool.rows - 1) * PLANT_STEP_S
            raise SimulationError(f"mosaik stopped early, at t = {end_s:.2f} s.")
        yield from spool.chunks()


def last_tick(case: Case) -> int:
    """mosaik's ``until``: just after the last plant step begins."""
    return (case.steps - 1) * round(PLANT_STEP_S / TICK_S) + 1


def build_world(world: World, case: Case, sink: Sink) -> None:
    """Wire the case. The sink gets the initial row now, and one row for each step of the run."""
    wired = wire_hybrid(world, case, "hybrid")
    recorder = world.start(PythonStarter(RecorderSimulator), "recorder").Recorder(into=sink)
    columns = (*SIGNALS, *measurements_of(case.models.tables.plant), *PLANT.held)
    first_row = wired.connect("recorder", recorder, (*columns, "solver_fallbacks", "log"))
    first_row["governor_gate"] = first_row["gate_command"] = first_row["gate"]
    sink(0.0, first_row)
