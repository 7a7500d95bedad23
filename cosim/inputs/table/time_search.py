"""Which columns of a table hold the time."""

import math
import re
from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Values
from ..formats import stamps
from ..formats.stamps import DURATION, MINUTES
from ..names import is_named_time
from ..record import Notes, ReadOptions, Refusal
from ..units import SECONDS, known_unit, time_unit_in, unit_in, unknown_unit_in, words
from .columns import find_column, find_columns, has_column, narrowed
from .time_column import Kind, TimeColumn
from .time_parts import Parts, calendar_from, clock_from, find_parts
from .view import Column, Table

_COUNTER_WORDS = {"index", "idx", "sample", "samples", "row", "n", "no", "nr", "id", "unnamed"}
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_SHIFT_WORDS = {"shift", "crew", "session", "schicht", "turno"}
# Counts that are known by their size: name, seconds in a count, the count in 1970.
_EPOCHS = (
    (".NET ticks", 1e-7, 621_355_968e9),
    ("Windows file time", 1e-7, 116_444_736e9),
    ("LabVIEW seconds", 1.0, 2_082_844_800.0),
)
_EPOCH_SECONDS = (1.1e9, 2.1e9)  # 2004 to 2036
_SPREADSHEET_DAYS = (25_569, 73_050)  # 1970 to 2100, counted from 30 December 1899
_MATLAB_DAYS = (719_529, 767_011)  # the same years, counted from year 0


def find_time(
    table: Table, options: ReadOptions, notes: Notes, position: int | None = None
) -> TimeColumn:
    """The time of a table, or that at a position, with the parts that other columns add."""
    if options.time_column:
        position = find_column(table, options.time_column, "time_column")
    time = _search(table, options, notes, position)
    after = max(time.positions, default=len(table.names)) + 1
    is_clock = time.kind in (Kind.DATED, Kind.TIME_OF_DAY) and time.numbers is None
    if is_clock and after < len(table.names) and _holds_halves(table, after):
        return replace(time, positions=(*time.positions, after), has_half=True)
    return time


def _holds_halves(table: Table, position: int) -> bool:
    """Whether a column holds a clock's AM and PM, and not the names of a crew's shifts."""
    is_shift = _SHIFT_WORDS.intersection(words(table.names[position]))
    return not is_shift and _mostly(table.cells(position), re.compile("[ap]m", re.I))


def _search(table: Table, options: ReadOptions, notes: Notes, position: int | None) -> TimeColumn:
    positions = list(range(len(table.names))) if position is None else [position]
    wanted = options.column or ""
    named = find_columns(table, wanted) if wanted and has_column(table, wanted) else []
    parts, doubt = find_parts(table, options.date_order)
    parts = {part: c for part, c in parts.items() if c.position not in named}
    if position is not None and position not in [column.position for column in parts.values()]:
        parts = {part: column for part, column in parts.items() if part.endswith("second")}
    written = _written_time(table, positions, options)
    clock = clock_from(parts, "hour")
    if written and _holds_only_dates(table, written) and len(clock) > 1:
        return _with_parts(written, clock)
    if not (written and written.kind is Kind.DATED):
        if calendar := calendar_from(parts):
            base = written or TimeColumn(Kind.DATED, order_doubt=doubt)
            return _with_parts(base, calendar if written else calendar | clock, Kind.DATED)
        if not written and len(clock) > 2:
            return _with_parts(TimeColumn(Kind.TIME_OF_DAY), clock)
    time = _whole_time(table, positions, written, options, notes)
    if time.positions and table.variety(time.positions[-1]) < 0.6:
        # The stamps repeat, and a further column may count on within them.
        finer = clock_from(parts, "second") or clock_from(parts, "millisecond")
        finer = {part: c for part, c in finer.items() if c.position not in time.positions}
        return _with_parts(time, finer)
    return time


def own_times(table: Table) -> dict[int, int]:
    """The time column of each value column, where time and value alternate across the table."""
    names = dict(enumerate(table.names))
    named = [at for at in table.numeric if is_named_time(names[at]) and not unit_in(names[at])]
    times = [i for i in names if i in named or _mostly(table.cells(i), stamps.STAMP, stamps.CLOCK)]
    values = [at for at in table.numeric if at not in times]
    own = {at: max(t for t in times if t < at) for at in values if times and at > times[0]}
    shapes = {(at in table.numeric, len(re.split(r"\W", table.cells(at)[0])) > 2) for at in times}
    is_paired = len(times) > 1 and set(own.values()) == set(times) and len(shapes) == 1
    differ = not all(table.sample[str(at)].equals(table.sample[str(times[0])]) for at in times)
    return own if is_paired and differ and len(own) == len(values) else {}


def _with_parts(time: TimeColumn, parts: Parts, kind: Kind | None = None) -> TimeColumn:
    if not parts:
        return time
    added = ", ".join(f"{part} in column {column.name}" for part, column in parts.items())
    text = f"{time.description}; {added}" if time.positions else added
    positions = (*time.positions, *(column.position for column in parts.values()))
    return replace(time, kind=kind or time.kind, positions=positions, description=text, parts=parts)


def _whole_time(
    table: Table, among: list[int], written: TimeColumn | None, options: ReadOptions, notes: Notes
) -> TimeColumn:
    """Written stamps if the table has any, else a column of numbers."""
    is_fixed = written and len(set(table.cells(written.positions[0]))) == 1
    if written and not (is_fixed and _holds_only_dates(table, written)):
        if written.kind is Kind.TIME_OF_DAY and written.example.count(":") == 1:
            notes.warn(
                f"Times such as {written.example} are read as hours and minutes. If they are "
                "minutes and seconds, give --time-unit as s."
            )
        _refuse_open_fourth_field(table, written)
        return written
    counted = _counted_time(table, among, options)
    if counted and not (written and counted.unit_is_assumed):
        if counted.unit_is_assumed and options.period_s is None:
            _doubt_seconds(table, counted.positions[0], notes)
        return counted
    if options.time_column and not written:
        raise Refusal(f"column {options.time_column} holds no time. Correct --time-column.")
    return written or TimeColumn(Kind.NONE)


def _refuse_open_fourth_field(table: Table, time: TimeColumn) -> None:
    """After a third colon stand hundredths, which pass 59, or else seconds or frames."""
    cells = table.sample[str(time.positions[-1])].cast(pl.String)
    fields = cells.str.extract_groups(r"^\s*\d+:\d\d:(\d\d):(\d\d)\s*$").struct.unnest()
    fields = fields.drop_nulls()
    if fields["1"].n_unique() > 2 and fields["2"].n_unique() > 2 and (fields["2"] < "60").all():
        raise Refusal(
            f"times such as {cells[-1]} seem to count days or frames. Write them like 12:00:00.5, "
            "or days like 1 days 12:00:00."
        )


def _doubt_seconds(table: Table, position: int, notes: Notes) -> None:
    """Warn where the name is no time's or has an unknown unit, or steps are round only in days."""
    values = table.column(position).read(table.sample)
    steps = np.abs(np.diff(values[np.abs(values) < 1e30]))
    usual = steps[steps <= 1.5 * np.median(steps)] if len(steps) else steps
    step = float(usual.mean()) if len(usual) else 0.0
    units = [u for u in ("d", "h") if _is_round(step * SECONDS[u]) and not _is_round(step)]
    name = table.label(position)
    is_plain = is_named_time(name) and unknown_unit_in(name).lower() in ("", "utc", "local")
    if (0 < step < 0.003 and units) or not is_plain:
        notes.warn(
            f"Column {name} is taken as time in seconds, with steps of {step:.3g}. If it is not, "
            "give --time-unit or --period."
        )


def _is_round(value: float) -> bool:
    return abs(value - float(f"{value:.2g}")) < 1e-3 * value


def is_bookkeeping(table: Table, position: int) -> bool:
    """Whether a column's name shows it to be another time, or a row number."""
    is_counter = set(words(table.names[position])) <= _COUNTER_WORDS
    is_time = is_named_time(table.names[position]) and not unit_in(table.names[position])
    return table.has_header and (is_counter or is_time)


def _written_time(table: Table, positions: list[int], options: ReadOptions) -> TimeColumn | None:
    dated, dates, clocks, durations = (list[int]() for _ in range(4))
    for position in positions:
        cells = list(map(stamps.tidy, table.cells(position)))
        in_seconds = options.time_unit == "s" or "mm:ss" in table.names[position].lower()
        if _mostly(cells, stamps.CLOCK) and not (in_seconds and _mostly(cells, MINUTES)):
            clocks.append(position)
        elif _mostly(cells, stamps.DATE):
            dates.append(position)
        elif _mostly(cells, stamps.STAMP, stamps.COMPACT):
            at_midnight = all(re.search(r"[ T]00:00:00(\.0+)?$", cell) for cell in cells)
            (dates if at_midnight else dated).append(position)
        elif _mostly(cells, DURATION):
            durations.append(position)
    if clocks and not dates:
        dates = [at for at in positions if _mostly(table.cells(at), _COMPACT_DATE)]
    if dated:
        # Of a local and a universal time, the universal one has no clock changes.
        varying = narrowed(dated, lambda at: len(set(table.cells(at))) > 1)
        chosen = narrowed(varying, lambda at: "utc" in words(table.names[at]))[:1]
    else:
        chosen = dates[:1] + clocks[:1] if clocks or not durations else durations[:1]
    if not chosen:
        return None
    examples = [next(filter(stamps.is_stamp, table.cells(at)), table.cells(at)[0]) for at in chosen]
    labels = " and ".join(map(table.label, chosen))
    kind = Kind.DATED if dated or dates else Kind.TIME_OF_DAY
    kind = Kind.ELAPSED if chosen == durations[:1] else kind
    description = f"column {labels}, such as {' '.join(examples)}"
    return TimeColumn(kind, tuple(chosen), description, example=examples[0])


def _holds_only_dates(table: Table, time: TimeColumn) -> bool:
    cells = [cell.removesuffix(" 00:00:00") for cell in table.cells(time.positions[0])]
    return len(time.positions) == 1 and _mostly(cells, stamps.DATE)


def _mostly(cells: list[str], *patterns: re.Pattern[str]) -> bool:
    tidied = map(stamps.tidy, cells)
    matches = sum(any(pattern.fullmatch(cell) for pattern in patterns) for cell in tidied)
    return 2 * matches > len(cells)


def _counted_time(table: Table, positions: list[int], options: ReadOptions) -> TimeColumn | None:
    candidates = []
    for position in (position for position in positions if position in table.numeric):
        name = words(table.names[position])
        is_named = bool(options.time_column) or is_named_time(table.names[position])
        is_counter = set(name[:1]) <= _COUNTER_WORDS
        is_open = options.period_s is None and not unit_in(table.names[position])
        if not is_named and (len(table.numeric) < 2 or not (is_counter or is_open)):
            continue
        column = table.column(position)
        values = column.read(table.sample)
        values = values[np.abs(values) < 1e30]
        steps = np.diff(values)
        unit = known_unit(column.unit_in_cells) or time_unit_in(column.name)
        if not len(values) or unit not in ("", *SECONDS):
            continue
        # A name in an unknown language says nothing, but a time mostly stands first or starts at 0.
        is_likely = len(steps) and _is_even(steps) and (unit or values[0] == 0 or position == 0)
        if not (is_named or is_counter or is_likely):
            continue
        time = _interpret(column, values, options.time_unit or unit, name)
        is_monotonic = len(steps) and max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9
        if is_named or (is_monotonic and steps.any() and (time.is_unix or _is_even(steps))):
            counts_rows = is_counter or np.median(steps) == 1 if len(steps) else True
            if table.has_header and not is_named and time.unit_is_assumed and counts_rows:
                time = TimeColumn(Kind.COUNTER, (position,), "row numbers", column)
            rank = (is_named, bool(steps.any()), time.kind is Kind.DATED, bool(unit), -position)
            candidates.append((rank, time))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _is_even(steps: Values) -> bool:
    typical = np.median(steps)
    return bool(typical and np.mean(np.abs(steps - typical) <= 0.5 * abs(typical)) >= 0.6)


def _interpret(column: Column, values: Values, unit: str, name: list[str]) -> TimeColumn:
    level, where = float(np.median(values)), (column.position,)
    step = float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else math.nan

    def dated(count: str, seconds: float, at_1970: float, is_unix: bool) -> TimeColumn:
        description = f"column {column.name}, {count}"
        return TimeColumn(Kind.DATED, where, description, column, seconds, is_unix, at_1970=at_1970)

    for epoch, seconds, at_1970 in _EPOCHS if unit in ("", "s") else ():
        if _EPOCH_SECONDS[0] < (level - at_1970) * seconds < _EPOCH_SECONDS[1]:
            return dated(epoch, seconds, at_1970, True)
    if unix := stamps.unix_unit(level, unit):
        return dated(f"Unix time in {unix}", SECONDS[unix], 0.0, True)
    if not unit and _SPREADSHEET_DAYS[0] < level < _SPREADSHEET_DAYS[1] and len(values) > 1:
        # Seconds go in round decimal steps; as parts of a day, those steps are not round.
        is_round = abs(step * 1e5 - round(step * 1e5)) < 1e-3
        if {"date", "datum", "datetime"} & set(name) or (_is_round(step * 86400) and not is_round):
            return dated("spreadsheet days", SECONDS["d"], _SPREADSHEET_DAYS[0], False)
    is_fine = 0 < step < 0.005
    if not unit and _MATLAB_DAYS[0] < level < _MATLAB_DAYS[1] and (is_fine or "datenum" in name):
        return dated("MATLAB days", SECONDS["d"], _MATLAB_DAYS[0], False)
    is_clock_like = len(values) > 60 and np.isin(values % 100, range(60)).all()
    if not unit and is_clock_like and np.ptp(values) >= 100 and step < 10:
        raise Refusal(
            f"column {column.name} seems to be a time of day written like 235959. Write it with "
            "colons, or give --time-unit if it is a count."
        )
    description = f"column {column.name}, in {unit or 's (assumed)'}"
    seconds = SECONDS[unit or "s"]
    return TimeColumn(Kind.ELAPSED, where, description, column, seconds, unit_is_assumed=not unit)
