"""The direct engine: the same equations and schedule as the co-simulation, in one compiled loop."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cosim.scenario.case import Case
from cosim.scenario.signals import Series
from fmus.compiled import bind, compiled
from fmus.kernel import kernel
from fmus.linking import link
from fmus.tuples import gathered, replaced
from mpc_controller.exchange import head_at
from mpc_controller.schedule import PLANT_STEP_S, effective_step
from mpc_controller.splitting.pipeline import Pipeline, finish_tick
from mpc_controller.splitting.splitter import Splitter

from .bus import Hybrid, build_hybrid
from .chunk import CHUNK_ROWS, PLANT_POWER, SIGNALS, SNAPSHOT_ROWS, Chunk, Progress
from .step import DECIDED, WAITING, begin_step, give_orders, run_battery, run_plant


class Sheet(NamedTuple):
    """One chunk's inputs and outputs. Entry i of an input drives the step that makes row i."""

    played: np.ndarray  # a row for each signal that the case plays
    heads: np.ndarray
    signals: np.ndarray
    snapshots: np.ndarray
    log: np.ndarray = np.zeros((0, 0))


def run_direct(
    case: Case,
    progress: Progress | None = None,
    shared: Sheet | None = None,
    base: Sheet | None = None,
) -> Iterator[Chunk]:
    """Simulate a case, and yield its rows chunk by chunk.

    Cases that take turns can share one sheet, which then stays in the processor's cache. A chunk
    on it is valid only until one of them goes on.

    ``base`` is a shortcut: the sheet of the base case, with every state, which runs each chunk
    first. It stands in for the splitter's estimate of the plant alone, and the battery fills the
    gap to its power. That suits a true model, perfect sensors and a converter without lag.
    """
    setup, step = case.setup(), case.models.step_s
    splitter = Splitter(setup, case.controller, case.options)
    hybrid, pipeline, played = build_hybrid(case, splitter)[0], splitter.pipeline, case.played
    if base is not None:
        pipeline = pipeline._replace(missing_power=link(_no_estimate, 0.0))
    advance = bind(_advance, hybrid, pipeline, base or sheet_for(case, steps=0))
    first_step, total = _own_steps(case, case.first_step), _own_steps(case, case.steps) + 1
    sheets = [shared or sheet_for(case) for _ in range(2)]
    chunk_rows = len(sheets[0].signals)
    sheets = [item._replace(log=np.full((chunk_rows, len(hybrid.log)), np.nan)) for item in sheets]
    for number, first_row in enumerate(range(0, total, chunk_rows)):
        sheet, rows = sheets[number % 2], min(chunk_rows, total - first_row)
        for series, values in zip(played.values(), sheet.played, strict=True):
            _sample(series, first_step + first_row - 1, step, values[:rows])
        # The loop stops at each tick that needs Python, and resumes with the decision.
        row = advance(sheet, first_row, 0, rows, math.nan, math.nan)
        while row < rows:
            if "test_frequency" in played:
                splitter.test_frequency = float(hybrid.tested[0])
            row = advance(sheet, first_row, row, rows, *splitter.decide())
        if progress is not None:
            progress(rows - (first_row == 0))
        snapshots = sheet.snapshots[: -(-rows // SNAPSHOT_ROWS)]
        fallbacks = splitter.solver_fallbacks
        log = dict(zip(splitter.log.names, sheet.log[:rows].T, strict=True))
        yield Chunk(first_row, sheet.heads[:rows], sheet.signals[:rows], snapshots, fallbacks, log)


def sheet_for(case: Case, steps: int = CHUNK_ROWS, every_state: bool = False) -> Sheet:
    """Room for one chunk of this case, as long in time as so many steps of 4 ms."""
    plant, rows = case.models.plant, min(_own_steps(case, case.steps) + 1, _own_steps(case, steps))
    elements, size = len(plant.elements), plant.size
    snapshots = rows if every_state else rows // SNAPSHOT_ROWS + 1
    shapes = ((len(case.played), rows), (rows, elements), (rows, len(SIGNALS)), (snapshots, size))
    return Sheet(*(np.zeros(shape) for shape in shapes))


def _own_steps(case: Case, steps: int) -> int:
    return int(steps * (PLANT_STEP_S / case.models.step_s) + 1e-3)


def _sample(series: Series, first_step: int, step: float, out: np.ndarray) -> None:
    part = series.between(first_step * step, (first_step + len(out)) * step)
    _interpolate(part.time_s, part.values, first_step, step, out)


@compiled
def _interpolate(
    times: np.ndarray, values: np.ndarray, first_step: int, step: float, out: np.ndarray
) -> None:
    """np.interp on the grid of plant steps, which takes a fifth of the time."""
    i = 0
    for sample in range(len(times)):
        end, before = times[sample], max(sample - 1, 0)
        start, value = times[before], values[before]
        slope = (values[sample] - value) / (end - start) if sample > 0 else 0.0
        while i < len(out) and (first_step + i) * step < end:
            out[i] = slope * ((first_step + i) * step - start) + value
            i += 1
    for rest in range(i, len(out)):
        out[rest] = values[-1]


@kernel
def _no_estimate(_: float) -> tuple[float, float]:
    return 0.0, 0.0


@kernel
def _record(hybrid: Hybrid, sheet: Sheet, row: int) -> None:
    state, signals, heads = hybrid.plant.state, sheet.signals[row], sheet.heads[row]
    for element in range(len(heads)):
        heads[element] = head_at(state, hybrid.first_head, element)
    for column in range(len(hybrid.recorded)):
        signals[column] = hybrid.bus[hybrid.recorded[column]]
    every_state = len(sheet.snapshots) == len(sheet.signals)
    if every_state or row % SNAPSHOT_ROWS == 0:
        snapshot = sheet.snapshots[row if every_state else row // SNAPSHOT_ROWS]
        for i in range(len(state)):
            snapshot[i] = state[i]


@compiled
def _advance(
    hybrid: Hybrid,
    pipeline: Pipeline,
    base: Sheet,
    sheet: Sheet,
    first_row: int,
    row: int,
    rows: int,
    decided_gate: float,
    decided_power: float,
) -> int:
    """Fill the sheet from ``row`` on. Returns the row that waits for a decision, or ``rows``."""
    plant, now = hybrid.plant, pipeline.exchange[0]
    resumed = not math.isnan(decided_gate)
    if resumed:
        finish_tick(pipeline, decided_gate, decided_power)
    elif first_row == 0:
        _record(hybrid, sheet, 0)
        row = 1
    while row < rows:
        tick = DECIDED
        if not resumed:
            tick = begin_step(hybrid, pipeline, first_row + row - 1, sheet.played, row)
            if tick == WAITING:
                return row
        resumed = False
        give_orders(hybrid, pipeline, tick)
        power = run_plant(hybrid)
        order = gathered(hybrid.battery.wires, hybrid.bus)
        if len(base.signals):
            order = replaced(order, "power_setpoint", base.signals[row, PLANT_POWER] - power)
            if first_row + row == effective_step(now.tick, hybrid.step):
                for i in range(len(plant.state)):
                    pipeline.unrealised[i] = base.snapshots[row, i] - plant.state[i]
        run_battery(hybrid, order)
        _record(hybrid, sheet, row)
        for i in range(len(hybrid.log)):
            sheet.log[row, i] = hybrid.log[i]
        row += 1
    return rows
