"""Finds and reads the heads, the gate opening and the blades of a measured record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cosim.inputs.names import BLADES, HEADS, quantity, quantity_as_stated
from cosim.inputs.record import FilePath, ReadOptions, Record, SeveralSignals, option
from cosim.inputs.signals import read_blade, read_gate, read_heads
from cosim.inputs.signals.heads import METRES_ASSUMED
from cosim.inputs.signals.survey import Signal, signals_in
from cosim.inputs.table.columns import listed
from cosim.inputs.units import METRES, OPENING, STROKE, known_unit, plain, unit_in, words
from fmus.errors import InputError

# These tell a servo where to go.
_ORDERS = {"command", "setpoint", "governor", "demand", "reference", "sollwert", "consigne"}
_BLADE_ORDERS = {*_ORDERS, "cam", "cmd", "ref", "set", "sp", "soll", "target", "error", "deviation"}
_SERVO_UNITS = (*OPENING, "deg")
_MOST_TAGS = 12  # Each is read in a pass of its own.


class Sensors(NamedTuple):
    """Heads that share no clock are in records of their own. ``remarks`` are on the choice."""

    heads: list[Record]
    gate: Record | None
    remarks: tuple[str, ...] = ()
    blade: Record | None = None


class _Servo(NamedTuple):
    """The gate or the blades, with the column and the stroke that the user has given."""

    part: str
    column: str | None
    stroke: tuple[float, ...]

    @property
    def is_gate(self) -> bool:
        return self.part == "gate"

    def fits(self, signal: Signal) -> bool:
        """Whether a signal's name says that it is this servo's position."""
        kind, orders = ("gate", _ORDERS) if self.is_gate else (BLADES, _BLADE_ORDERS)
        return signal.quantity == kind and orders.isdisjoint(words(signal.name))

    def read(self, path: FilePath, options: ReadOptions) -> Record:
        if self.is_gate:
            return read_gate(path, options)
        try:
            return read_blade(path, options, self.stroke)
        except SeveralSignals:
            raise
        except InputError as error:
            raise InputError(str(error).replace(option("column"), "--blade")) from None


def read_sensors(
    path: FilePath,
    options: ReadOptions,
    gate_column: str | None = None,
    blade_column: str | None = None,
    blade_stroke: Sequence[float] = (),
) -> Sensors:
    """A file's heads, gate and blades; it may lack any. Gate and blades are known by their names.

    ``blade_stroke`` is what the blades' column reads when they are flat, and when steep.
    """
    servos = [
        _Servo("gate", gate_column, (0.0, options.full_opening) if options.full_opening else ()),
        _Servo("blade", blade_column, tuple(blade_stroke)),
    ]
    try:
        return _read_side_by_side(path, options, servos)
    except SeveralSignals as several:
        return _read_one_by_one(path, options, servos, several)


def _read_one_by_one(
    path: FilePath, options: ReadOptions, servos: list[_Servo], several: SeveralSignals
) -> Sensors:
    signals = [_tag(name, options) for name in several.names]
    _refuse_unknown_names(path, options, several.names)
    tags = {plain(item.name): item for item in signals}
    named = {
        servo: tags.get(plain(servo.column)) or _tag(servo.column, options)
        for servo in servos
        if servo.column
    }
    chosen, remarks = _choose(path, signals, servos, named)
    others = [item for item in signals if item not in chosen.values()]
    wanted = list(filter(_could_be_head, others))
    if len(wanted) > _MOST_TAGS or not (wanted or chosen):
        raise several
    reasons = {item.name: "its name is not that of a head." for item in others}
    of_servos, of_heads = _by_unit(options, chosen, bool(wanted), remarks)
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
    of_servos = {servo: several.choose(own, chosen[servo].name) for servo, own in of_servos.items()}
    return _with_servos(list(heads.values()), path, of_servos, remarks)


def _read_side_by_side(path: FilePath, options: ReadOptions, servos: list[_Servo]) -> Sensors:
    signals, (gate, blade) = signals_in(path, options), servos
    unit = known_unit(options.units.get("", ""))
    is_stated_head = options.column and unit in METRES and not (blade.column or blade.stroke)
    if is_stated_head:
        servos = [gate]
    if len(signals) == 1 and not (gate.column or blade.column):
        if blade.stroke or (signals[0].quantity == BLADES and not is_stated_head):
            if not gate.stroke:
                return Sensors([], None, blade=blade.read(path, options))
        elif unit in _SERVO_UNITS or gate.stroke or signals[0].quantity == "gate":
            return Sensors([], gate.read(path, options))
    named = {servo: _named_column(path, options, servo) for servo in servos if servo.column}
    chosen, remarks = _choose(path, signals, servos, named)
    if not chosen:
        return Sensors([read_heads(path, options)], None, tuple(remarks))
    taken = [item.position for item in chosen.values()]
    others = [item for item in signals if item.position not in taken]
    has_heads = any(map(_could_be_head, others)) or bool(options.column and others)
    of_servos, of_heads = _by_unit(options, chosen, has_heads, remarks)
    of_servos = {
        servo: replace(own, column=servo.column or chosen[servo].name)
        for servo, own in of_servos.items()
    }
    if options.column:
        of_heads = replace(of_heads, column=",".join(str(item.position) for item in others))
    else:  # A servo's name may not say what it is, so a unit does.
        of_heads = _with_units(of_heads, of_heads.units | dict.fromkeys(map(str, taken), "pu"))
    heads = [read_heads(path, of_heads)] if has_heads else []
    return _with_servos(heads, path, of_servos, remarks)


def _named_column(path: FilePath, options: ReadOptions, servo: _Servo) -> Signal:
    try:
        return signals_in(path, replace(options, column=servo.column))[0]
    except SeveralSignals:
        raise
    except InputError as error:
        raise InputError(str(error).replace(option("column"), f"--{servo.part}")) from None


def _with_servos(
    heads: list[Record], path: FilePath, servos: dict[_Servo, ReadOptions], remarks: list[str]
) -> Sensors:
    """Unasked, a gate does not stop heads whose units are known, and blades stop nothing."""
    found: dict[str, Record] = {}
    for servo, options in servos.items():
        try:
            found[servo.part] = servo.read(path, options)
        except InputError as error:
            sure = [r for r in heads if not (servo.is_gate and METRES_ASSUMED in r.warnings)]
            if servo.column or servo.stroke or not (sure or found):
                raise
            why = str(error).removeprefix(f"{path}: ")
            remarks = [*remarks, f"{options.tag or options.column} is not read: {why}"]
    return Sensors(heads, found.get("gate"), tuple(remarks), found.get("blade"))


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


def _by_unit(
    options: ReadOptions, chosen: dict[_Servo, Signal], has_heads: bool, remarks: list[str]
) -> tuple[dict[_Servo, ReadOptions], ReadOptions]:
    """The options for each servo and for the heads: a unit for no column belongs to one kind."""
    without = _with_units(options, {name: unit for name, unit in options.units.items() if name})
    unit = known_unit(options.units.get("", ""))
    is_length = unit in ("mm", "cm", "inch") and any(servo.stroke for servo in chosen)
    if has_heads and not (unit in _SERVO_UNITS or is_length):
        return dict.fromkeys(chosen, without), options
    takers = [servo for servo, item in chosen.items() if len(chosen) == 1 or not item.unit]
    if unit and len(takers) > 1:
        names = [item.name for item in chosen.values()]
        remarks.append(
            f"Both {' and '.join(names)} are taken to be in {unit}. If they differ, give"
            f" {option('unit')} by column, as {names[0]}={unit}."
        )
    return {servo: options if servo in takers else without for servo in chosen}, without


def _with_units(options: ReadOptions, units: dict[str, str]) -> ReadOptions:
    return replace(options, unit=",".join(map("=".join, units.items())) or None)


def _choose(
    path: FilePath, signals: list[Signal], servos: list[_Servo], named: dict[_Servo, Signal]
) -> tuple[dict[_Servo, Signal], list[str]]:
    """The signal of each servo that has one, the gate first; and remarks on those left out."""
    if len(set(named.values())) < len(named):
        raise InputError("--gate and --blade name the same signal. Give each its own.")
    free = [item for item in signals if item not in named.values()]
    chosen, remarks = dict[_Servo, Signal](), list[str]()
    for servo in servos:
        if own := named.get(servo) or _only_one(path, free, servo, bool(chosen), remarks):
            chosen[servo] = own
    return chosen, remarks


def _only_one(
    path: FilePath, signals: list[Signal], servo: _Servo, has_gate: bool, remarks: list[str]
) -> Signal | None:
    """The servo's signal that can be read, if there is one; or else a remark on why none can."""
    strokes = [item for item in signals if servo.fits(item) and item.unit in STROKE]
    others = [item for item in signals if servo.fits(item) and item.unit in ("", *OPENING)]
    has_more = has_gate or any(map(_could_be_head, signals))
    found = strokes or others if servo.stroke or not (others or has_more) else others
    if len(found) > 1:
        names = ", ".join(item.name for item in found)
        several = f"{path} has several {servo.part}s: {names}. Choose with --{servo.part}."
        if servo.is_gate or servo.stroke or not has_more:
            raise InputError(several)
        remarks.append(several)
        return None
    if servo.stroke and not found:
        has_blades = servo.is_gate and any(item.quantity == BLADES for item in signals)
        raise InputError(
            f"{path}: no signal is named as a {servo.part}. Name it with --{servo.part}."
            + " The blades' two ends go in --blade-stroke." * has_blades
        )
    fix = "the blades' wear, give its readings with flat and with steep blades in --blade-stroke"
    if servo.is_gate:
        fix = f"the gate's wear, give its reading at full opening with {option('full_opening')}"
    remarks += [f"{item.name} is not read. For {fix}." for item in strokes if not found]
    return found[0] if found else None


def _could_be_head(signal: Signal) -> bool:
    return signal.quantity in ("", *HEADS) and signal.unit in ("", *METRES)
