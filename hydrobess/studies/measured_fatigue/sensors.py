"""Finds and reads the heads and the gate opening of a measured record."""

from dataclasses import replace
from typing import NamedTuple

from cosim.inputs.names import HEADS, quantity, quantity_as_stated
from cosim.inputs.record import FilePath, ReadOptions, Record, SeveralSignals, option
from cosim.inputs.signals import read_gate, read_heads
from cosim.inputs.signals.heads import METRES_ASSUMED
from cosim.inputs.signals.survey import Signal, signals_in
from cosim.inputs.table.columns import listed
from cosim.inputs.units import METRES, OPENING, STROKE, known_unit, plain, unit_in, words
from fmus.errors import InputError

# These tell the gate where to go.
_ORDERS = {"command", "setpoint", "governor", "demand", "reference", "sollwert", "consigne"}
_GATE_UNITS = (*OPENING, "deg")
_MOST_TAGS = 12  # Each is read in a pass of its own.


class Sensors(NamedTuple):
    """Heads that share no clock are in records of their own. ``remarks`` are on the choice."""

    heads: list[Record]
    gate: Record | None
    remarks: tuple[str, ...] = ()


def read_sensors(path: FilePath, options: ReadOptions, gate_column: str | None = None) -> Sensors:
    """A file's heads and its gate opening; it may lack either. A gate is known by its name."""
    try:
        return _read_side_by_side(path, options, gate_column)
    except SeveralSignals as several:
        return _read_one_by_one(path, options, gate_column, several)


def _read_one_by_one(
    path: FilePath, options: ReadOptions, gate_name: str | None, several: SeveralSignals
) -> Sensors:
    signals = [_tag(name, options) for name in several.names]
    _refuse_unknown_names(path, options, several.names)
    gate, remarks = (gate_name, []) if gate_name else _only_gate(path, signals, options)
    others = [item for item in signals if item.name != gate]
    wanted = list(filter(_could_be_head, others))
    if len(wanted) > _MOST_TAGS or not (wanted or gate):
        raise several
    reasons = {item.name: "its name is not that of a head." for item in others}
    of_gate, of_heads = _by_unit(options, bool(wanted))
    heads, errors = {}, []
    for item in wanted:
        try:
            heads[item.name] = read_heads(path, several.choose(of_heads, item.name))
        except InputError as error:
            errors.append(error)
            reasons[item.name] = str(error).removeprefix(f"{path}: ")
    if errors and not heads:
        raise errors[0]
    # Beside heads with a unit, a signal without one is rather something else.
    heads = {n: r for n, r in heads.items() if METRES_ASSUMED not in r.warnings} or heads
    remarks += [f"{name} is not read: {why}" for name, why in reasons.items() if name not in heads]
    remarks += [
        f"{name} is taken as a head, though its name does not say so. To read one signal alone,"
        f" give {option(several.key)}."
        for name in (item.name for item in wanted if item.name in heads and not item.quantity)
        if "" in of_heads.units or METRES_ASSUMED in heads[name].warnings
    ]
    found = Sensors(list(heads.values()), None)
    if gate:
        found = _with_gate(found.heads, path, several.choose(of_gate, gate), bool(gate_name))
    return found._replace(remarks=(*remarks, *found.remarks))


def _read_side_by_side(path: FilePath, options: ReadOptions, gate_name: str | None) -> Sensors:
    signals = signals_in(path, options)
    is_stated = known_unit(options.units.get("", "")) in _GATE_UNITS or options.full_opening
    if len(signals) == 1 and not gate_name and (is_stated or signals[0].quantity == "gate"):
        return Sensors([], read_gate(path, options))
    column, remarks = (gate_name, []) if gate_name else _only_gate(path, signals, options)
    if not column:
        return Sensors([read_heads(path, options)], None, tuple(remarks))
    (own, *_) = signals_in(path, replace(options, column=column))
    others = [item for item in signals if item.position != own.position]
    has_heads = any(map(_could_be_head, others)) or bool(options.column and others)
    of_gate, of_heads = _by_unit(options, has_heads)
    of_gate = replace(of_gate, column=column)
    if not has_heads:
        return Sensors([], read_gate(path, of_gate))
    if options.column:
        of_heads = replace(of_heads, column=",".join(str(item.position) for item in others))
    else:  # The gate's name may not say what it is, so a unit does.
        of_heads = _with_units(of_heads, of_heads.units | {str(own.position): "pu"})
    return _with_gate([read_heads(path, of_heads)], path, of_gate, is_named=bool(gate_name))


def _with_gate(
    heads: list[Record], path: FilePath, options: ReadOptions, is_named: bool
) -> Sensors:
    """A gate that nobody asked for does not stop heads whose units are known."""
    try:
        return Sensors(heads, read_gate(path, options))
    except InputError as error:
        if is_named or options.full_opening or all(METRES_ASSUMED in r.warnings for r in heads):
            raise
        why = str(error).removeprefix(f"{path}: ")
        return Sensors(heads, None, (f"{options.tag or options.column} is not read: {why}",))


def _refuse_unknown_names(path: FilePath, options: ReadOptions, tags: list[str]) -> None:
    """A unit for a misspelt tag would leave that signal in metres."""
    for name in filter(None, options.units):
        if plain(name) in map(plain, tags) or name.isdigit():
            continue
        if not any(plain(item.name).startswith(plain(name)) for item in signals_in(path, options)):
            raise InputError(
                f"{path}: no signal is called {name}. In {option('unit')}, name one of:"
                f" {listed(tags, name)}."
            )


def _tag(name: str, options: ReadOptions) -> Signal:
    stated = {plain(tag): known_unit(unit) for tag, unit in options.units.items()}.get(plain(name))
    unit = stated or unit_in(name)
    return Signal(name, unit, (quantity_as_stated if stated else quantity)(name, unit))


def _by_unit(options: ReadOptions, has_heads: bool) -> tuple[ReadOptions, ReadOptions]:
    """The options for the gate and for the heads: a unit for no column belongs to one of them."""
    without = _with_units(options, {name: unit for name, unit in options.units.items() if name})
    strokes = ("mm", "cm", "inch") if options.full_opening else ()
    is_the_gates = (
        known_unit(options.units.get("", "")) in (*_GATE_UNITS, *strokes) or not has_heads
    )
    return (options, without) if is_the_gates else (without, options)


def _with_units(options: ReadOptions, units: dict[str, str]) -> ReadOptions:
    return replace(options, unit=",".join(map("=".join, units.items())) or None)


def _only_gate(
    path: FilePath, signals: list[Signal], options: ReadOptions
) -> tuple[str | None, list[str]]:
    """The gate that can be read, if there is one; or else a remark on one that lacks its stroke."""
    gates = [s for s in signals if s.quantity == "gate" and _ORDERS.isdisjoint(words(s.name))]
    strokes = [item for item in gates if item.unit in STROKE]
    others = [item for item in gates if item.unit in ("", *OPENING)]
    is_needed = options.full_opening or not (others or any(map(_could_be_head, signals)))
    names = [item.name for item in (strokes or others if is_needed else others)]
    if len(names) > 1:
        raise InputError(f"{path} has several gates: {', '.join(names)}. Choose with --gate.")
    if options.full_opening and not names:
        raise InputError(f"{path}: no signal is named as a gate. Name it with --gate.")
    fix = f"give its reading at full opening with {option('full_opening')}."
    remarks = [f"{item.name} is not read. For the gate's wear, {fix}" for item in strokes]
    return (names[0], []) if names else (None, remarks)


def _could_be_head(signal: Signal) -> bool:
    return signal.quantity in ("", *HEADS) and signal.unit in ("", *METRES)
