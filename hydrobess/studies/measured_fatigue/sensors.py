"""Finds and reads the heads and the gate opening of a measured record."""

import dataclasses
import os
from typing import NamedTuple

from cosim.inputs.record import ReadOptions, Record, SeveralSignals
from cosim.inputs.signals.frequency import is_named_frequency
from cosim.inputs.signals.readers import (
    METRES_ASSUMED,
    could_be_head,
    is_named_head,
    read_gate,
    read_heads,
)
from cosim.inputs.signals.survey import value_columns
from cosim.inputs.units import OPENING, known_unit, unit_in, words
from fmus.errors import InputError

_GATE_WORDS = {"gate", "servo", "opening", "vane", "vanes", "wicket", "gvo"}
_OTHER_WORDS = {"head", "pressure", "press", "command", "setpoint", "governor"}
_NO_HEAD_WORDS = {"power", "flow", "discharge", "speed", "temp", "temperature", "voltage"}
_MOST_TAGS = 12  # Each is read in a pass of its own.

Path = str | os.PathLike[str]


class Sensors(NamedTuple):
    """Heads that share no clock are in records of their own. ``skipped`` says what is not read."""

    heads: list[Record]
    gate: Record | None
    skipped: tuple[str, ...] = ()


def read_sensors(path: Path, options: ReadOptions, gate_column: str | None = None) -> Sensors:
    """A file's heads and its gate opening; it may lack either. A gate is known by its name."""
    try:
        return _read_side_by_side(path, options, gate_column)
    except SeveralSignals as several:
        return _read_one_by_one(path, options, gate_column, several)


def _read_one_by_one(
    path: Path, options: ReadOptions, gate_name: str | None, several: SeveralSignals
) -> Sensors:
    gate = gate_name or _only_gate(path, several.names)
    wanted = [name for name in several.names if name != gate and _is_tag_of_head(name)]
    if len(wanted) > _MOST_TAGS or not (wanted or gate):
        raise several
    reasons = {name: "its name is not that of a head." for name in several.names if name != gate}
    of_gate, of_heads = _by_unit(options)
    heads, errors = {}, []
    for name in wanted:
        try:
            heads[name] = read_heads(path, several.choose(of_heads, name))
        except InputError as error:
            errors.append(error)
            reasons[name] = str(error).removeprefix(f"{path}: ")
    if errors and not heads:
        raise errors[0]
    # Beside heads with a unit, a signal without one is rather something else.
    heads = {n: r for n, r in heads.items() if METRES_ASSUMED not in r.warnings} or heads
    skipped = tuple(
        f"{name} is not read: {why}" for name, why in reasons.items() if name not in heads
    )
    opening = read_gate(path, several.choose(of_gate, gate)) if gate else None
    return Sensors(list(heads.values()), opening, skipped)


def _read_side_by_side(path: Path, options: ReadOptions, gate_column: str | None) -> Sensors:
    names = [options.column] if options.column else value_columns(path, options)
    is_alone = len(names) == 1 and not gate_column
    if is_alone and (options.unit in OPENING or _is_gate(options.tag or names[0])):
        return Sensors([], read_gate(path, options))
    column = gate_column or _only_gate(path, names)
    if not column:
        return Sensors([read_heads(path, options)], None)
    of_gate, of_heads = _by_unit(options)
    gate = read_gate(path, dataclasses.replace(of_gate, column=column))
    gates = {column, *gate.columns, *filter(_is_gate, names)}
    if not any(could_be_head(name) for name in names if name not in gates):
        return Sensors([], gate)
    heads = read_heads(path, of_heads)
    kept = [index for index, name in enumerate(heads.columns) if name not in gates]
    return Sensors([heads.only(kept)] if kept else [], gate)


def _by_unit(options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """The options for the gate and for the heads: a stated unit belongs to one of them."""
    without = dataclasses.replace(options, unit=None)
    return (options, without) if known_unit(options.unit or "") in OPENING else (without, options)


def _only_gate(path: Path, names: list[str]) -> str | None:
    gates = list(filter(_is_gate, names))
    if len(gates) > 1:
        raise InputError(f"{path} has several gates: {', '.join(gates)}. Choose with --gate.")
    return gates[0] if gates else None


def _is_tag_of_head(name: str) -> bool:
    """A stated unit would otherwise make a pressure of every tag of a plant's export."""
    is_other = is_named_frequency(name) or not _NO_HEAD_WORDS.isdisjoint(words(name))
    return could_be_head(name) and (is_named_head(name) or not is_other)


def _is_gate(name: str) -> bool:
    found = set(words(name))
    return bool(found & _GATE_WORDS and not found & _OTHER_WORDS) and unit_in(name) in (
        "",
        *OPENING,
    )
