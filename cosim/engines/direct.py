"""The direct engine: the same equations and schedule as the co-simulation, in one compiled loop."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cosim.scenario.case import Case
from cosim.scenario.signals import Series
from cosim.service.dynamics import Droop, advance_service
from cosim.service.model import build_service
from fmus.battery.dynamics import ENERGY, POWER, STATE_SIZE, Battery, advance_battery
from fmus.compiled import bind, compiled
from fmus.governor.dynamics import SETPOINT, Governor, advance_governor
from fmus.governor.model import governor_state
from fmus.kernel import kernel
from fmus.linking import link
from fmus.plant.dynamics import Outputs, Plant, Scratch, advance_plant, plant_outputs
from fmus.plant.state import ANGLE, GATE, SPEED, TAILRACE_LEVEL, TANK_LEVEL
from mpc_controller.schedule import PLANT_STEP_S, effective_step
from mpc_controller.splitting.pipeline import Pipeline, begin_tick, finish_tick
from mpc_controller.splitting.splitter import Splitter

from . import chunk as columns
from .alignment import aligned, aligned_plant
from .chunk import CHUNK_ROWS, SIGNALS, SNAPSHOT_ROWS, Chunk, Progress


class Hybrid(NamedTuple):
    """Constants and states of the three models."""

    plant: Plant
    governor: Governor
    battery: Battery
    service: Droop
    governed: bool
    tested: bool  # a test signal takes the place of the speed at the governor
    first_head: int
    step: float  # s
    scratch: Scratch
    plant_state: np.ndarray
    governor_state: np.ndarray
    battery_state: np.ndarray
    log: np.ndarray  # the controller's own signals


class Sheet(NamedTuple):
    """One chunk's inputs and outputs. Entry i of an input drives the step that makes row i."""

    frequency: np.ndarray
    test_frequency: np.ndarray
    schedule: np.ndarray  # the speed changer, or without a governor the gate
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
    setup, signals = case.setup(), case.signals
    splitter, plant = Splitter(setup, case.controller, case.options), setup.plant
    state = aligned(setup.initial_state)
    governor, step = case.models.governor, case.models.step_s
    power = plant_outputs(plant.constants, state, setup.initial_frequency).power
    service = build_service(case, power, state[SPEED])
    speed = signals.measured_frequency.at(case.start_s) * service.speed_per_hertz
    constants, scratch = aligned_plant(plant)
    hybrid = Hybrid(
        plant=constants,
        governor=governor,
        battery=setup.battery,
        service=service,
        governed=signals.gate is None,
        tested=signals.test_frequency is not None,
        first_head=plant.heads.start,
        step=step,
        scratch=scratch,
        plant_state=state,
        governor_state=governor_state(
            governor, state[GATE], power, speed if signals.test_frequency else state[SPEED]
        ),
        battery_state=np.zeros(STATE_SIZE),
        log=splitter.log.values,
    )
    pipeline = splitter.pipeline
    if base is not None:
        pipeline = pipeline._replace(missing_power=link(_no_estimate, 0.0))
    advance = bind(_advance, hybrid, pipeline, base or sheet_for(case, steps=0))
    first_step, total = _own_steps(case, case.first_step), _own_steps(case, case.steps) + 1
    sheets = [shared or sheet_for(case) for _ in range(2)]
    chunk_rows = len(sheets[0].frequency)
    sheets = [item._replace(log=np.full((chunk_rows, len(hybrid.log)), np.nan)) for item in sheets]
    last_frequency = setup.initial_frequency
    for number, first_row in enumerate(range(0, total, chunk_rows)):
        sheet, rows = sheets[number % 2], min(chunk_rows, total - first_row)
        first = first_step + first_row - 1
        _sample(signals.frequency, first, step, sheet.frequency[:rows])
        _sample(signals.gate or signals.speed_changer, first, step, sheet.schedule[:rows])
        if signals.test_frequency is not None:
            _sample(signals.test_frequency, first, step, sheet.test_frequency[:rows])
        if first_row == 0:
            sheet.frequency[0] = last_frequency
        # The loop stops at each tick that needs Python, and resumes with the decision.
        row = advance(sheet, first_row, 0, rows, last_frequency, math.nan, math.nan)
        while row < rows:
            if hybrid.tested:  # An odd tick sees the step before, as it does of the grid.
                odd = splitter.pipeline.exchange["tick"][0] % 2 * (step == PLANT_STEP_S)
                splitter.test_frequency = float(sheet.test_frequency[row - odd])
            row = advance(sheet, first_row, row, rows, last_frequency, *splitter.decide())
        last_frequency = float(sheet.frequency[rows - 1])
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
    shapes = ((rows, elements), (rows, len(SIGNALS)), (snapshots, size))
    return Sheet(*np.empty((3, rows)), *(np.empty(shape) for shape in shapes))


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
def _record(
    hybrid: Hybrid, sheet: Sheet, row: int, outputs: Outputs, wanted: float, command: float
) -> None:
    state, signals, heads = hybrid.plant_state, sheet.signals[row], sheet.heads[row]
    penstock = state[hybrid.first_head :]
    for element in range(len(heads)):
        heads[element] = penstock[2 * element]
    signals[columns.GRID_FREQUENCY] = sheet.frequency[row]
    signals[columns.GOVERNOR_GATE] = wanted
    signals[columns.GATE_COMMAND] = command
    signals[columns.GATE_OPENING] = state[GATE]
    signals[columns.PLANT_POWER] = outputs.power
    signals[columns.BATTERY_POWER] = hybrid.battery_state[POWER]
    signals[columns.STORED_ENERGY] = hybrid.battery_state[ENERGY]
    owed = hybrid.service.memory[0].reference_power if hybrid.service.active else outputs.power
    signals[columns.REFERENCE_POWER] = owed
    signals[columns.INLET_HEAD] = outputs.inlet_head
    signals[columns.TURBINE_HEAD] = outputs.turbine_head
    signals[columns.TURBINE_FLOW] = state[len(state) - 1]
    signals[columns.ROTOR_SPEED] = state[SPEED]
    signals[columns.POWER_ANGLE] = state[ANGLE]
    signals[columns.SURGE_LEVEL] = state[TANK_LEVEL]
    signals[columns.TAILRACE_SURGE] = state[TAILRACE_LEVEL]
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
    last_frequency: float,
    decided_gate: float,
    decided_power: float,
) -> int:
    """Fill the sheet from ``row`` on. Returns the row that waits for a decision, or ``rows``."""
    plant, state, now = hybrid.plant, hybrid.plant_state, pipeline.exchange[0]
    governor, battery = hybrid.governor_state, hybrid.battery_state
    service, serving = hybrid.service, hybrid.service.memory[0]
    step, resumed = hybrid.step, not math.isnan(decided_gate)
    if resumed:
        finish_tick(pipeline, decided_gate, decided_power)
    elif first_row == 0:
        _record(hybrid, sheet, 0, plant_outputs(plant, state, last_frequency), now.gate, now.gate)
        row = 1
    if row > 0:
        last_frequency = sheet.frequency[row - 1]
    outputs = plant_outputs(plant, state, last_frequency)
    while row < rows:
        frequency = sheet.frequency[row]
        measured = sheet.test_frequency[row] if hybrid.tested else frequency
        if not resumed:
            wanted = governor[SETPOINT]
            if hybrid.governed:
                power, changer = outputs.power + battery[POWER], sheet.schedule[row]
                if service.serves:
                    power, changer = outputs.power + serving.withheld_power, serving.speed_changer
                speed = measured * service.speed_per_hertz if hybrid.tested else state[SPEED]
                advance_governor(hybrid.governor, governor, speed, power, changer, step)
            else:
                governor[SETPOINT] = sheet.schedule[row]
            if first_row + row - 1 == effective_step(now.tick, step):
                # An odd tick falls 2 ms before a step of 4 ms, and sees the previous one's values.
                seen_frequency = last_frequency
                if now.tick % 2 == 0 or step != PLANT_STEP_S:
                    wanted, seen_frequency = governor[SETPOINT], frequency
                head, energy = outputs.inlet_head, battery[ENERGY]
                order = serving.power_setpoint if service.serves else math.nan
                if not begin_tick(
                    pipeline, wanted, state, head, seen_frequency, energy, outputs.power, order
                ):
                    return row
        resumed, setpoint, ramp = False, now.battery_power, now.battery_ramp
        if service.active:
            changer, energy = sheet.schedule[row], battery[ENERGY]
            advance_service(
                service, measured, changer, outputs.power, state[SPEED], energy, setpoint
            )
            if service.serves:
                setpoint, ramp = serving.power_setpoint, 0.0
        advance_plant(plant, state, now.gate, frequency, step, hybrid.scratch)
        outputs, last_frequency = plant_outputs(plant, state, frequency), frequency
        if len(base.signals):
            setpoint = base.signals[row, columns.PLANT_POWER] - outputs.power
            if first_row + row == effective_step(now.tick, step):
                alone = base.snapshots[row]
                for i in range(len(state)):
                    pipeline.unrealised[i] = alone[i] - state[i]
        advance_battery(hybrid.battery, battery, setpoint, ramp, step)
        _record(hybrid, sheet, row, outputs, now.governor_gate, now.gate)
        for i in range(len(hybrid.log)):
            sheet.log[row, i] = hybrid.log[i]
        row += 1
    return rows
