"""Compares a run on a measured gate schedule with the measurements in the same file."""

import dataclasses
from typing import Any, NamedTuple, Self

import numpy as np

from cosim.engines.chunk import BLADE_POSITION, INLET_HEAD, PLANT_POWER, TURBINE_FLOW, Chunk
from cosim.engines.direct import run_direct
from cosim.inputs.record import ReadOptions, Record, option
from cosim.inputs.signals import read_blade, read_signal
from cosim.inputs.units import METRES, OPENING, WATTS, known_unit, unknown_unit_in
from cosim.scenario.case import Case
from cosim.scenario.records import read_options
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals
from fmus.constants import GRAVITY
from fmus.errors import InputError
from fmus.parameters import ParameterError
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .oscillation import ringing_period, ringing_span


class Quantity(NamedTuple):
    """Something that can be measured. ``units`` holds factors to the engine's unit."""

    label: str
    unit: str
    suffix: str
    signal: int
    units: dict[str, float]
    unit_key: str | None


QUANTITIES = {
    "inlet_pressure": Quantity("Inlet pressure", "bar", "bar", INLET_HEAD, METRES, "pressure_unit"),
    "flow": Quantity("Flow", "m³/s", "m3_s", TURBINE_FLOW, {"m³/s": 1.0, "m3/s": 1.0}, None),
    "power": Quantity("Power", "MW", "mw", PLANT_POWER, WATTS, "power_unit"),
    "blade": Quantity("Blade position", "%", "percent", BLADE_POSITION, OPENING, None),
}


class Trace(NamedTuple):
    """One quantity at the times of its measurements."""

    time_s: np.ndarray
    measured: np.ndarray
    simulated: np.ndarray


class Replay:
    """Collects the base case at the measured times, from ``measured.from_s`` on."""

    def __init__(self, scenario: Scenario, signals: Signals) -> None:
        assert signals.gate is not None
        self._signals, self.gate = signals, signals.gate
        self._adopt(scenario)
        if self._measured.blade and not scenario.plant.blades:
            raise ParameterError(
                "measured.blade",
                f"names runner blades, but a {scenario.plant.turbine.kind.capitalize()} turbine"
                ' has none to set. Set plant.turbine.kind = "kaplan", or remove the key.',
            )
        self._traces: dict[str, Trace] = {}
        self._steps: dict[str, np.ndarray] = {}
        self._step_s = 0.0
        self._repairs: list[str] = []
        self.spans_s = [
            (first * PLANT_STEP_S, (first + steps) * PLANT_STEP_S)
            for first, steps in signals.stretches
        ]
        end_s = self.spans_s[-1][1]
        for name in QUANTITIES:
            if getattr(self._measured, name):
                time_s, values = self._read(scenario, signals.records["gate"], name)
                kept = (time_s >= self._measured.from_s) & (time_s <= end_s + 1e-9)
                if kept.sum() < 2:
                    raise ParameterError(
                        "measured.from_s",
                        f"leaves no {name} to compare: the run ends at {end_s:g} s. Lower it.",
                    )
                self._traces[name] = Trace(time_s[kept], values[kept], np.full(kept.sum(), np.nan))

    def run(self, scenario: Scenario, step_s: float = PLANT_STEP_S) -> Self:
        """Simulate the record anew on the direct engine, with this scenario's plant and sensor."""
        self._adopt(scenario)
        for trace in self._traces.values():
            trace.simulated[:] = np.nan
        models = Models(scenario.models.tables, step_s)
        unused_band = np.zeros(len(models.plant.elements))
        for stretch in self._signals.stretches:
            for chunk in run_direct(Case(models, self._signals, "none", *stretch, unused_band)):
                self.add(stretch[0], chunk, step_s)
        return self

    def add(self, first_step: int, chunk: Chunk, step_s: float = PLANT_STEP_S) -> None:
        """Take one chunk of the case that starts at ``first_step``. A row lasts ``step_s``."""
        first = round(first_step * PLANT_STEP_S / step_s) + chunk.first_row
        if step_s != self._step_s:
            rows_at = {name: trace.time_s / step_s for name, trace in self._traces.items()}
            self._steps = {name: np.rint(at).astype(np.int64) for name, at in rows_at.items()}
            self._step_s = step_s
        for name, steps in self._steps.items():
            quantity = QUANTITIES[name]
            low, high = np.searchsorted(steps, [first, first + len(chunk.signals)])
            rows = chunk.signals[steps[low:high] - first]
            values = rows[:, quantity.signal]
            if quantity.signal == INLET_HEAD:
                unseen = self._velocity_head * rows[:, TURBINE_FLOW] ** 2
                values = values - self._measured.sensor_elevation_m - unseen
            self._traces[name].simulated[low:high] = values / quantity.units[quantity.unit]

    def traces(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Time, measured and simulated values, under an axis label."""
        return {
            f"{QUANTITIES[name].label} ({QUANTITIES[name].unit})": trace
            for name, trace in self.compared().items()
        }

    def summary(self) -> dict[str, Any]:
        """The errors, simulated less measured. None stands where there is no value."""
        found: dict[str, Any] = {"from_s": self._measured.from_s}
        traces = self.compared()
        for name, quantity in QUANTITIES.items():
            unit, trace = quantity.suffix, traces.get(name)
            if name == "blade" and not self._measured.blade:
                continue
            keys = [
                f"{name}_{word}_{unit}" for word in ("rms", "mean_error", "largest_error", "swing")
            ]
            keys += [f"loaded_{name}_{word}_{unit}" for word in ("measured", "simulated")]
            values = self._errors(trace) if trace else [None] * len(keys)
            found |= dict(zip(keys, values, strict=True))
            found[f"loaded_{name}_error_relative"] = _relative(values[-2], values[-1])
        measured, simulated = self._surge_periods(traces.get("inlet_pressure"))
        return found | {
            "surge_period_measured_s": measured,
            "surge_period_simulated_s": simulated,
            "surge_period_error_relative": _relative(measured, simulated),
            "repairs": list(self._repairs),
        }

    def sentences(self) -> list[str]:
        """The summary in words."""
        found, lines = self.summary(), []
        for name in self.compared():
            label, unit, suffix = QUANTITIES[name][:3]
            line = (
                f"{label} from {found['from_s']:g} s on: the model is off by"
                f" {found[f'{name}_rms_{suffix}']:.3g} {unit} RMS, over a measured swing of"
                f" {found[f'{name}_swing_{suffix}']:.3g} {unit}."
            )
            error = found[f"loaded_{name}_error_relative"]
            if name in ("flow", "power") and error is not None:
                line += (
                    f" Under load it gives {found[f'loaded_{name}_simulated_{suffix}']:.4g} against"
                    f" {found[f'loaded_{name}_measured_{suffix}']:.4g} {unit} ({error:+.1%})."
                )
            lines.append(line)
        if (error := found["surge_period_error_relative"]) is not None:
            lines.append(
                f"Surge period: {found['surge_period_simulated_s']:.1f} s simulated against"
                f" {found['surge_period_measured_s']:.1f} s measured ({error:+.1%})."
            )
        elif self._expected_period_s and "inlet_pressure" in self._traces:
            lines.append("The surge periods cannot be compared: no clear oscillation is in both.")
        return lines + self._repairs

    def _adopt(self, scenario: Scenario) -> None:
        assert scenario.measured is not None
        self._measured, plant = scenario.measured, scenario.models.plant
        self._expected_period_s = plant.slow_period if scenario.plant.surge_tank else None
        # At rated flow, each unit's water is as fast as that of them all in the penstock.
        area = plant.elements[-1].pipe.area / scenario.plant.station_size
        self._velocity_head = self._measured.sensor_velocity_heads / (2 * GRAVITY * area**2)

    def _read(self, scenario: Scenario, gate: Record, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A measured column in the unit of the report, on the gate schedule's time axis."""
        quantity, column = QUANTITIES[name], getattr(self._measured, name)
        options = dataclasses.replace(read_options(scenario.gate), column=column, unit=None)
        try:
            if name == "blade":
                record = self._read_blade(str(scenario.gate.file), options, gate)
            else:
                record = read_signal(str(scenario.gate.file), options)
        except InputError as error:
            raise InputError(str(error).replace(option("column"), f"measured.{name}")) from None
        stated = getattr(self._measured, quantity.unit_key) if quantity.unit_key else None
        unit = (known_unit(stated) or stated) if stated else record.unit
        if not quantity.unit_key:
            unit = unit or unknown_unit_in(record.columns[0]) or quantity.unit
        if unit not in quantity.units:
            fix = f"Convert it to {quantity.unit}"
            if quantity.unit_key:
                fix = f"Set measured.{quantity.unit_key} to one of {', '.join(quantity.units)}"
            raise ParameterError(
                f"measured.{name}",
                f"is column {record.columns[0]}, in {unit or 'no known unit'}. {fix}, or name"
                " another column.",
            )
        self._repairs += [f"{record.columns[0]}: {repair.message}." for repair in record.repairs]
        offset = record.offset_s - gate.offset_s
        if record.start and gate.start:
            offset = (record.start - gate.start).total_seconds()
        factor = quantity.units[unit] / quantity.units[quantity.unit]
        return record.time_s + offset, record.values * factor

    def _read_blade(self, file: str, options: ReadOptions, gate: Record) -> Record:
        options = dataclasses.replace(options, unit=self._measured.blade_unit, clean=None)
        try:
            record = read_blade(file, options, self._measured.blade_stroke)
        except InputError as error:
            message = str(error).replace(option("unit"), "measured.blade_unit")
            raise InputError(message.replace("--blade-stroke", "measured.blade_stroke")) from None
        if record.columns == gate.columns:
            raise ParameterError(
                "measured.blade",
                f"is column {gate.columns[0]}, which is read as the gate. Name another one here"
                " or in gate.column.",
            )
        return record

    def compared(self) -> dict[str, Trace]:
        """The traces without the times that no stretch of the run covers."""
        covered = {name: np.isfinite(trace.simulated) for name, trace in self._traces.items()}
        return {
            name: Trace(*(part[covered[name]] for part in trace))
            for name, trace in self._traces.items()
            if covered[name].any()
        }

    def _errors(self, trace: Trace) -> list[float | None]:
        """RMS, mean and largest error, measured swing, and both means under load.

        Under load means the last tenth of the samples with over half of the widest opening.
        """
        error, gate = trace.simulated - trace.measured, np.interp(trace.time_s, *self.gate)
        loaded = np.flatnonzero(gate >= gate.max() / 2)
        loaded = loaded[-max(1, len(loaded) // 10) :]
        return [
            float(np.sqrt(np.mean(error**2))),
            float(error.mean()),
            float(np.abs(error).max()),
            float(np.ptp(trace.measured)),
            float(trace.measured[loaded].mean()),
            float(trace.simulated[loaded].mean()),
        ]

    def _surge_periods(self, pressure: Trace | None) -> tuple[float | None, float | None]:
        expected = self._expected_period_s
        if pressure is None or expected is None:
            return None, None
        time_s = pressure.time_s
        start, end = ringing_span(time_s, np.interp(time_s, *self.gate), expected)
        free = (time_s >= start) & (time_s <= end)
        return (
            ringing_period(time_s[free], pressure.measured[free], expected),
            ringing_period(time_s[free], pressure.simulated[free], expected),
        )


def _relative(measured: float | None, simulated: float | None) -> float | None:
    return simulated / measured - 1 if measured and simulated is not None else None
