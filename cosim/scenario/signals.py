"""The signals that drive a run: frequency, speed changer, gate schedule and the plant's others."""

import dataclasses
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.grid.model import GridParameters
from cosim.inputs.record import Record
from fmus.errors import InputError
from fmus.parameters import ParameterError
from fmus.plant.parameters import PlantParameters
from mpc_controller.schedule import STEPS_PER_TICK_PAIR

from .operation import Operation, Stretches, on_steps, operated, seconds_of
from .records import records_of
from .reservoir import above_tailwater
from .schema import Scenario
from .setpoint import power_curve, scheduled_power
from .tables import LONGEST_RUN_S, Source


class Series(NamedTuple):
    """A signal that is straight between its samples, and constant beyond them."""

    time_s: np.ndarray
    values: np.ndarray

    def at(self, time_s: float) -> float:
        """The value at one time."""
        part = self.between(time_s, time_s)
        return float(np.interp(time_s, part.time_s, part.values))

    def between(self, start_s: float, end_s: float) -> "Series":
        """A copy of the samples that the signal needs in this span."""
        first = max(int(np.searchsorted(self.time_s, start_s, "right")) - 1, 0)
        end = int(np.searchsorted(self.time_s, end_s)) + 1
        return Series(np.array(self.time_s[first:end]), np.array(self.values[first:end]))


def constant(value: float) -> Series:
    """A signal that never changes."""
    return Series(np.zeros(1), np.full(1, float(value)))


@dataclass(frozen=True)
class Signals:
    """A scenario's inputs. ``stretches`` holds first step and steps of each part to simulate."""

    frequency: Series
    speed_changer: Series
    gate: Series | None
    stretches: Stretches
    records: dict[str, Record]
    notes: tuple[str, ...] = ()
    test_frequency: Series | None = None  # replaces the governor's and controller's measurement
    operation: Operation = Operation()
    # Signals for the plant's other inputs, under the names of those.
    held: dict[str, Series] = dataclasses.field(default_factory=dict)
    # The grid of a closed loop. ``frequency`` is then what it would do with an ideal unit.
    grid: GridParameters | None = None

    def held_at(self, time_s: float) -> dict[str, float]:
        """The values of ``held`` at one time."""
        return {name: series.at(time_s) for name, series in self.held.items()}

    @property
    def measured_frequency(self) -> Series:
        """What the droop acts on: the test signal, or else the grid's frequency."""
        return self.test_frequency or self.frequency

    @property
    def duration_s(self) -> float:
        """Simulated time, without gaps and standstills."""
        return seconds_of(self.stretches)

    @property
    def record_s(self) -> float:
        """The time that the record stands for: with the standstills, and without the gaps."""
        return round(self.duration_s + self.operation.standstill_s, 6)

    @property
    def restarts(self) -> list[int]:
        """The first step after each gap in the record."""
        parts = pairwise(sorted(self.stretches + self.operation.standstills))
        return [b[0] for a, b in parts if b[0] - sum(a) > 2 * STEPS_PER_TICK_PAIR]

    def between(self, start_s: float, end_s: float) -> "Signals":
        """The signals in one span only, small enough to send to another process."""
        parts = (self.frequency, self.speed_changer, self.gate, self.test_frequency)
        frequency, changer, gate, test = (part and part.between(start_s, end_s) for part in parts)
        assert frequency and changer
        held = {name: series.between(start_s, end_s) for name, series in self.held.items()}
        return Signals(frequency, changer, gate, (), {}, test_frequency=test, held=held)


def load_signals(scenario: Scenario) -> tuple[Scenario, Signals]:
    """Read or make the inputs. The scenario comes back with the record's nominal frequency."""
    records = records_of(scenario)
    notes: list[str] = []
    if not records and scenario.duration_s is None:
        raise InputError(
            "The scenario has no input. Give --frequency FILE, or add one of the tables"
            " [frequency], [grid], [setpoint] and [gate]."
        )
    frequency = constant(scenario.plant.nominal_frequency_hz)
    if record := records.get("frequency"):
        scenario = scenario if scenario.grid else _on_the_records_grid(scenario, record, notes)
        frequency = Series(record.time_s, record.values)
    gate = Series(records["gate"].time_s, records["gate"].values) if "gate" in records else None
    if gate and "frequency" in records:
        offset = _offset(scenario.gate, records, "gate", notes)
        frequency = Series(frequency.time_s - offset, frequency.values)
        if frequency.time_s[0] > 0 or frequency.time_s[-1] < gate.time_s[-1]:
            notes.append(
                "The frequency covers only part of the gate schedule, and holds beyond it."
            )
    changer, stretches, operation = _driven(scenario, records, notes)
    if not stretches:
        raise ParameterError(
            "setpoint",
            f"is zero or below in all {operation.standstill_s:g} s, so the turbine stands still"
            " and nothing is left to simulate. Choose a time in which it runs, or lengthen the"
            ' duration. For no change from the operating point, set setpoint.kind = "offset".',
        )
    if operation.standstills:
        scenario.refuse_closed_loop(
            "the set-point stops the unit, and a standstill is not simulated"
        )
    if len(stretches) > 1:
        scenario.refuse_closed_loop("the record has a gap, which is not simulated")
    end_s = seconds_of(((0, sum(stretches[-1])),))
    grid = scenario.grid if scenario.grid and scenario.grid.closed_loop else None
    if grid and end_s > records["frequency"].time_s[-1] + 1e-6:
        raise ParameterError(
            "grid.duration_s",
            f"must cover the gate schedule in a closed loop. Raise it to {end_s:g}.",
        )
    held = _held(scenario, records, end_s, notes)
    found = Signals(frequency, changer, gate, stretches, records, tuple(notes), None, operation)
    return scenario, dataclasses.replace(found, held=held, grid=grid)


def with_frequency(scenario: Scenario, signals: Signals, record: Record) -> Signals:
    """The signals with another version of their frequency record, on the same clock."""
    records = signals.records | {"frequency": record}
    frequency, stretches = Series(record.time_s, record.values), _driven(scenario, records, [])[1]
    return dataclasses.replace(signals, frequency=frequency, stretches=stretches, records=records)


def for_plant(scenario: Scenario, signals: Signals) -> Signals:
    """The signals for a scenario with another load or reservoir, which a set-point depends on."""
    if "setpoint" not in signals.records:
        return signals
    changer = _scheduled(scenario, dict(signals.records), [])[1]
    return dataclasses.replace(signals, speed_changer=changer)


def _on_the_records_grid(scenario: Scenario, record: Record, notes: list[str]) -> Scenario:
    nominal, middle = scenario.plant.nominal_frequency_hz, float(np.median(record.values[:10000]))
    if abs((record.nominal_hz or middle) / nominal - 1) < 0.09:
        return scenario
    found = record.nominal_hz or (60.0 if abs(middle - 60) < 3 else middle)
    if nominal != PlantParameters().nominal_frequency_hz or found != 60:
        raise ParameterError(
            "plant.nominal_frequency_hz",
            f"is {nominal:g}, but the frequency lies near {found:g} Hz. Set the key to match.",
        )
    notes.append(
        "The record is from a 60 Hz grid, so plant.nominal_frequency_hz is 60."
        f" The rated speed stays {scenario.plant.rated_speed_rpm:g} rpm."
    )
    plant = dataclasses.replace(scenario.plant, nominal_frequency_hz=found)
    return dataclasses.replace(scenario, plant=plant)


def _scheduled(
    scenario: Scenario, records: dict[str, Record], notes: list[str]
) -> tuple[Series, Series]:
    """The set-point in MW, and as a per-unit shift of the droop line, on the frequency's clock."""
    record, (gates, powers) = records["setpoint"], power_curve(scenario)
    time_s, power, warning = scheduled_power(scenario, record, powers)
    if warning:
        records["setpoint"] = dataclasses.replace(record, warnings=(*record.warnings, warning))
    if "frequency" in records:
        offset = _offset(scenario.setpoint, records, "setpoint", notes)
        time_s = time_s + offset
        if offset > 0:
            notes.append(
                f"The set-point starts {offset:g} s late; until then its first value holds."
            )
    gate, given = scenario.plant.initial_gate, power
    if scenario.setpoint.kind == "total":
        given = np.maximum(power, 0.0)  # the pump's power is none of the turbine's
    shift = np.interp(given, powers, gates) - gate
    if scenario.governor.droop_on == "power":
        base = scenario.models.plant.steady_power(gate)
        shift = (given - base) / (scenario.plant.rated_power_mw * 1e6)
    return Series(time_s, power / 1e6), Series(time_s, shift)


def _driven(
    scenario: Scenario, records: dict[str, Record], notes: list[str]
) -> tuple[Series, Stretches, Operation]:
    """The speed changer, the stretches in which the unit runs, and what it does besides."""
    if "setpoint" not in records:
        return constant(0.0), _stretches(scenario, records, notes), Operation()
    power, changer = _scheduled(scenario, records, notes)
    covered = _stretches(scenario, records, notes)
    if scenario.setpoint.kind == "offset":
        return changer, covered, Operation()
    return changer, *operated(covered, *power)


def _held(
    scenario: Scenario, records: dict[str, Record], end_s: float, notes: list[str]
) -> dict[str, Series]:
    """The signals of the plant's other inputs, on the run's clock."""
    if "reservoir" not in records:
        return {}
    source, lead = scenario.reservoir, _leading(records)
    record = records["reservoir"] = above_tailwater(records["reservoir"], source, scenario.models)
    time_s = record.time_s + _offset(source, records, "reservoir", notes, lead)
    if source.file and (time_s[0] > 0 or time_s[-1] < end_s):
        notes.append("The reservoir's record covers only part of the run, and holds beyond it.")
    return {"reservoir_level": Series(time_s, record.values)}


def _offset(
    source: Source, records: dict[str, Record], name: str, notes: list[str], lead: str = "frequency"
) -> float:
    """By how much the signal of this name starts later than the ``lead`` one, in s."""
    record, other = records[name], records[lead]
    if record.start and other.start:
        if (record.start.tzinfo is None) != (other.start.tzinfo is None):
            raise InputError(
                f"Only one of {lead}.file and {name}.file has a time zone, so they cannot be"
                f" aligned. Set {lead}.timezone or {name}.timezone for the other."
            )
        offset = (record.start - other.start).total_seconds()
        if not -record.duration_s <= offset <= other.duration_s:
            raise InputError(
                f"{name}.file starts at {record.start} and does not overlap the {lead} record,"
                f" which starts at {other.start}. Use files of the same period."
            )
        return offset
    if source.file is None or name == lead:
        return 0.0
    offset = record.offset_s - other.offset_s
    if not (record.start or source.start) and -record.duration_s <= offset <= other.duration_s:
        return offset
    notes.append(f"{name}.file and the {lead} share no clock, so their first rows are aligned.")
    return 0.0


def _leading(records: dict[str, Record]) -> str:
    """The signal whose clock the run keeps."""
    return next((i for i in ("gate", "frequency", "setpoint", "reservoir") if i in records), "")


def _stretches(scenario: Scenario, records: dict[str, Record], notes: list[str]) -> Stretches:
    leading = records.get(_leading(records))
    spans = leading.stretches() if leading else [(0.0, 0.0)]
    end = scenario.duration_s or spans[-1][1]
    if end > LONGEST_RUN_S:
        raise InputError(
            f"The input lasts {end / 86400:.0f} days, and a run may last"
            f" {LONGEST_RUN_S / 86400:.0f}. Choose a part with --duration, or --start and --end."
        )
    if end > spans[-1][1] + 1e-6:
        recorded = [name for name in ("frequency", "gate") if getattr(scenario, name).file]
        if recorded or scenario.grid is not None:
            longer = ", or lengthen grid.duration_s" if scenario.grid else ""
            notes.append(
                f"The input ends after {spans[-1][1]:g} s, so the run does too: shorten the"
                f" duration of {end:g} s{longer}."
            )
        else:
            spans[-1] = (spans[-1][0], end)
    if "gate" in records and "frequency" in records and records["frequency"].restarts:
        raise InputError("With a gate schedule the frequency may have no long gap. Fill or cut it.")
    if not (stretches := on_steps([(start_s, min(end_s, end)) for start_s, end_s in spans])):
        raise InputError("The input lasts under 0.1 s. Give a longer one, or set duration_s.")
    return stretches
