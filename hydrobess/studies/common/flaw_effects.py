"""How much a frequency record's flaws decide the answer, by a run on the cleaned record."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.engines.chunk import BATTERY_POWER, BLADE_POSITION, GATE_OPENING
from cosim.engines.direct import run_direct
from cosim.fatigue.counting import RainflowCounter
from cosim.inputs.record import Flaws, Record, option
from cosim.scenario.case import case_of
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import Signals, with_frequency
from hydrobess.metrics.figures import NO_DAMAGE
from hydrobess.metrics.tally import damage_sum
from mpc_controller.controllers.loading import BUILT_IN
from mpc_controller.schedule import PLANT_STEP_S, STEPS_PER_TICK_PAIR

from .cases import BASE, naming_variant

_SAMPLE_STEPS = round(900 / PLANT_STEP_S)
_ORDINARY_SAMPLES, _FLAWED_SAMPLES = 6, 3
_MARGIN_ROWS = 300  # for the filter to settle
_LEAST_POWER = 1e-3  # of the rated power: a battery that differs by less is the same
# Operators publish records with a fresh reading every 2 s. Scatter of a few mHz between such
# readings may be the grid's own swings, so its effect is a note rather than a caution.
_ORDINARY_READING_S = (1.05, 2.1)
_ORDINARY_SCATTER_HZ = 0.005
_MOVED = {"gate has": GATE_OPENING, "blades have": BLADE_POSITION}


class _Sample(NamedTuple):
    first_step: int
    end_step: int
    weight: float  # for how many such spans of the record it stands


class _Outcome(NamedTuple):
    damage: float
    travel: dict[str, float]  # of the gate, and of the blades
    battery_mw: float


def with_flaw_effects(
    scenario: Scenario, signals: Signals, controllers: Iterable[str | type]
) -> Signals:
    """The signals with a remark on the size of the effect, where cleaning changes the answer.

    The battery is that of the last built-in controller; a user's own is not run again.
    """
    record = signals.records.get("frequency")
    if record is None or signals.gate is not None or not any(f.found for f in record.flaws):
        return signals
    from cosim.inputs.quality.cleaning import (  # only a file has flaws
        MATTERS,
        caveat,
        cleaned,
        in_words,
    )

    samples = _samples(signals, record)
    excerpt = cleaned(raw := _excerpt(record, samples))
    last_s = sum(signals.stretches[-1]) * PLANT_STEP_S
    if len(excerpt.time_s) < 2 or all(min(b, last_s) - a < 1 for a, b in excerpt.stretches()):
        return signals  # stuck throughout, as the record's own warning says
    clean = with_frequency(scenario, signals, excerpt)

    def compared(controller: str) -> list[_Outcome]:
        with naming_variant(scenario, controller):
            return [_outcome(scenario, inputs, controller, samples) for inputs in (signals, clean)]

    def damage_without(some: Flaws) -> float:
        partly = with_frequency(scenario, signals, cleaned(dataclasses.replace(raw, flaws=(some,))))
        return _outcome(scenario, partly, BASE, samples).damage

    def differ(one: float, other: float, least: float) -> bool:
        return max(one, other) > max(MATTERS * min(one, other), min(one, other) + least)

    (given, better), effects = compared(BASE), []
    (flaws,), least_mw = record.flaws, _LEAST_POWER * scenario.plant.rated_power_mw
    is_ordinary, damage = _is_ordinary(flaws, record.period_s), given.damage
    if differ(given.damage, better.damage, NO_DAMAGE):
        effects.append(f"the plant alone has {_share(better.damage, given.damage, 'damage')}")
    for part, travel in given.travel.items():
        if differ(travel, better.travel[part], 1e-6):
            effects.append(f"the {part} {_share(better.travel[part], travel, 'travel')}")
    names = [name for name in controllers if isinstance(name, str) and name != BASE]
    for name in [name for name in names if scenario.resolve(name)[1] in BUILT_IN][-1:]:
        given, better = compared(name)
        if differ(given.battery_mw, better.battery_mw, least_mw):
            is_ordinary &= better.battery_mw > 0  # or else the flaw alone makes a battery work
            effects.append(
                f"the battery of {name} peaks at {better.battery_mw:.2f} MW instead of"
                f" {given.battery_mw:.2f} MW"
            )
    if not effects:
        return signals
    extent = f", judged by {len(samples)} samples of {_SAMPLE_STEPS * PLANT_STEP_S:g} s"
    extent *= len(samples) > 1
    extent += " with the built-in models" * bool(scenario.fmus.to_table())
    found = f"It has {in_words(flaws, record.unit)}"
    if flaws.false_readings and is_ordinary:
        without = damage_without(Flaws(false_readings=flaws.false_readings))
        is_ordinary &= not differ(damage, without, NO_DAMAGE)
    effect = f"On the cleaned record{extent}, {'; '.join(effects)}.{caveat(flaws)}"
    if is_ordinary:
        note = f"Frequency record: {found}. {effect}"
        if flaws.noise and flaws.is_rough:
            note += " Noise this small may be the grid's own swings, which are real load."
            if flaws.held_s and scenario.plant.has_penstock:
                share = _share(damage_without(Flaws(held_s=flaws.held_s)), damage, "damage")
                note += f" With only the holding undone, the plant alone has {share}."
        note += f" To run on the cleaned record, give {option('clean')}."
        return dataclasses.replace(signals, notes=(*signals.notes, note))
    caution = (
        f"{found}, and the answer depends on that. {effect} Use a better record, or give"
        f" {option('clean')}."
    )
    record = dataclasses.replace(record, warnings=(*record.warnings, caution))
    return dataclasses.replace(signals, records=signals.records | {"frequency": record})


def _is_ordinary(flaws: Flaws, period_s: float) -> bool:
    shortest, longest = _ORDINARY_READING_S

    def is_usual(item: Flaws, scatter: float) -> bool:
        is_small = item.noise < scatter and item.resolution < _ORDINARY_SCATTER_HZ / 2
        return is_small and not item.stuck_s and shortest < max(item.held_s, period_s) < longest

    parts_are = all(is_usual(part, 2 * _ORDINARY_SCATTER_HZ) for part in flaws.parts)
    return is_usual(flaws, _ORDINARY_SCATTER_HZ) and parts_are


def _share(part: float, whole: float, what: str) -> str:
    if part > whole:
        return f"{part / whole:.2g} times the {what}" if whole else f"some {what} instead of none"
    return f"{float(f'{100 * part / whole:.2g}') if whole else 100:g} % of the {what}"


def _samples(signals: Signals, record: Record) -> list[_Sample]:
    """A short run whole. Of a long one, the worst moments, flawed parts and ordinary times."""
    firsts, lengths = np.array(signals.stretches).T
    end = int(firsts[-1] + lengths[-1])
    if lengths.sum() <= (_ORDINARY_SAMPLES + 2) * _SAMPLE_STEPS:
        return [_Sample(0, end, 1.0)]

    def sample(step: float, weight: float) -> _Sample:
        first = max(int(step) - _SAMPLE_STEPS // 2, 0) // STEPS_PER_TICK_PAIR * STEPS_PER_TICK_PAIR
        return _Sample(first, first + _SAMPLE_STEPS, weight)

    worst = [time_s / PLANT_STEP_S for time_s in _fastest_changes(record, end * PLANT_STEP_S)]
    false = (time_s / PLANT_STEP_S for time_s, _ in record.flaws[0].false_readings)
    for step in [step for step in false if step < end][:_FLAWED_SAMPLES]:
        worst += [step] * (np.abs(step - np.array(worst)).min() > _SAMPLE_STEPS / 3).item()
    places = (np.arange(_ORDINARY_SAMPLES) + 0.5) / _ORDINARY_SAMPLES * lengths.sum()
    stretches = np.searchsorted(np.cumsum(lengths), places)
    ordinary = places + (firsts + lengths - np.cumsum(lengths))[stretches]
    flawed = _flawed_places(record, end, worst)
    taken = np.array(worst + flawed)
    ordinary = [step for step in ordinary if np.abs(step - taken).min() >= _SAMPLE_STEPS]
    picked = [some[len(some) // 2] for some in np.array_split(flawed, _FLAWED_SAMPLES) if len(some)]
    rest = max(lengths.sum() / _SAMPLE_STEPS - len(taken), 0)
    kinds = ((worst, len(worst)), (picked, len(flawed)), (ordinary, rest))
    return [sample(step, spans / len(steps)) for steps, spans in kinds for step in steps]


def _flawed_places(record: Record, end: int, taken: list[float]) -> list[float]:
    """The middles of samples that would cover the flawed parts, but for those that are taken."""
    places, half = list(taken), _SAMPLE_STEPS / 2
    for part in record.flaws[0].parts:
        first, last = np.minimum(np.array(part.span_s) / PLANT_STEP_S, end)
        count = max(round((last - first) / _SAMPLE_STEPS), int(last > first))
        for step in first + (np.arange(count) + 0.5) * (last - first) / max(count, 1):
            if np.abs(step - np.array(places)).min() >= half:
                places.append(float(step))
    return places[len(taken) :]


def _fastest_changes(record: Record, end_s: float) -> list[float]:
    """The two separate moments, before a time, at which the frequency changes most in seconds."""
    part = slice(0, record.time_s.searchsorted(end_s, "right"), max(round(4 / record.period_s), 1))
    time_s, values = record.time_s[part], record.values[part]
    rates = np.abs(np.diff(values, prepend=values[0])) / np.diff(time_s, prepend=-1.0)
    first = float(time_s[rates.argmax()])
    rates[np.abs(time_s - first) < _SAMPLE_STEPS * PLANT_STEP_S] = -1
    return [first, float(time_s[rates.argmax()])]


def _excerpt(record: Record, samples: list[_Sample]) -> Record:
    """The record around the samples alone, on its own clock: a year is too much to clean."""
    spans = record.time_s.searchsorted(np.array(samples)[:, :2] * PLANT_STEP_S)
    rows = np.unique(
        np.concatenate([np.arange(a - _MARGIN_ROWS, b + _MARGIN_ROWS) for a, b in spans])
    )
    rows = rows[(rows >= 0) & (rows < len(record.time_s))]
    is_restart = (np.diff(rows) > 1) | np.isin(rows[1:], record.restarts)
    restarts = tuple((np.flatnonzero(is_restart) + 1).tolist())
    return dataclasses.replace(
        record, time_s=record.time_s[rows], values=record.values[rows], restarts=restarts
    )


def _outcome(
    scenario: Scenario, signals: Signals, controller: str, samples: list[_Sample]
) -> _Outcome:
    plant = scenario.models.plant
    damage, travel, peak = np.zeros(len(plant.elements)), np.zeros(len(_MOVED)), 0.0
    for sample in samples:
        for first, steps in signals.stretches:
            start, end = max(first, sample.first_step), min(first + steps, sample.end_step)
            if end - start < STEPS_PER_TICK_PAIR:
                continue
            total, counter = damage_sum(plant), RainflowCounter(len(plant.elements))
            for chunk in run_direct(case_of(scenario, signals, controller, (start, end - start))):
                total.add(counter.feed(chunk.heads))
                moves = np.diff(chunk.signals[:, list(_MOVED.values())], axis=0)
                travel += sample.weight * np.abs(moves).sum(axis=0)
                peak = max(peak, float(np.abs(chunk.signals[:, BATTERY_POWER]).max()))
            total.add(counter.finish())
            damage += sample.weight * total.damage
    worst = float(damage.max()) * scenario.plant.has_penstock
    return _Outcome(worst, dict(zip(_MOVED, travel.tolist(), strict=True)), peak / 1e6)
