"""The mosaik engine: three FMUs and the splitter, exchanging values every 4 ms and 50 ms."""

import contextlib
from collections.abc import Iterator
from typing import Any

from mosaik import World
from mosaik.starters import PythonStarter

from cosim.scenario.case import Case
from cosim.simulators.export import engine_problem
from cosim.simulators.hybrid import TICK_S, add_signal, wire_hybrid
from cosim.simulators.recorder import RecorderSimulator, Sink
from fmus.errors import SimulationError, writing_to
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.simulator import measurements_of

from .chunk import Chunk, Progress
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
    series = case.signals.frequency.between(case.start_s, case.start_s + case.steps * PLANT_STEP_S)
    source = add_signal(world, "frequency", series, case.start_s)
    hybrid, service = wire_hybrid(world, case, "hybrid", source, "value")
    recorder = world.start(PythonStarter(RecorderSimulator), "recorder").Recorder(into=sink)
    of_plant = (*measurements_of(case.models.tables.plant), "turbine_head", "turbine_flow")
    of_splitter = ("governor_gate", "gate_command", "solver_fallbacks", "log")
    first_row: dict[str, Any] = {}
    for entity, columns in (
        (source, {"value": "grid_frequency"}),
        (hybrid.splitter, {name: name for name in of_splitter}),
        (hybrid.plant, {name: name for name in of_plant} | {"power": "plant_power"}),
        (hybrid.battery, {"power": "battery_power", "stored_energy": "stored_energy"}),
        (service or hybrid.plant, {"reference_power" if service else "power": "reference_power"}),
    ):
        world.connect(entity, recorder, *columns.items())
        first_row |= {column: entity.extra_info[name] for name, column in columns.items()}
    first_row["governor_gate"] = first_row["gate_command"] = first_row["gate"]
    sink(0.0, first_row)
