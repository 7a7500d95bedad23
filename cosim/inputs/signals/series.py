"""The steps that every reader shares: files to ordered rows, and clean rows to a record."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC

import numpy as np

from ..arrays import Mask, Ticks, blocks, is_empty
from ..formats import sources
from ..formats.stamps import SECOND, moment
from ..names import quantity
from ..quality import gaps
from ..quality.flaws import alternates
from ..record import FilePath, Notes, ReadOptions, Record, Refusal
from ..table.columns import Chooser, other_quantity_error
from ..table.groups import ALL
from ..table.rows import TOO_FEW_ROWS, Rows, read_rows
from ..table.time_column import Kind
from ..time.clock_changes import zone_offsets
from ..time.period import typical_step
from ..time.repeats import Repeats
from ..time.timeline import put_in_order
from ..time.window import cut_to_window
from ..units import known_unit, plain

ERROR_CODES = (-999.0, -999.9, -999.99, -9999.0, -99999.0, -32768.0)
SKETCH_ROWS = 100
_MOST_DROPPED = 2000  # samples of each kind that are kept for a drawing


@dataclass
class Series:
    """Ordered rows on their way to a record. A reader converts and cleans them in place."""

    rows: Rows
    options: ReadOptions
    notes: Notes
    source: str
    checksum: str
    period: int  # microseconds
    is_sketch: bool  # corner points of a curve rather than samples: no gaps, no spikes
    window: tuple[int, int]  # The rows reach a little beyond it, until the record is made.
    unlogged: Ticks  # the ticks that end a gap of the file itself, if those are held
    dropped: list[tuple[int, float]] = field(default_factory=list)

    @property
    def inside(self) -> slice:
        """The rows of the time window."""
        start, end = self.window
        return slice(*np.searchsorted(self.rows.ticks, [start, end + 1]).tolist())

    @property
    def drops_spikes(self) -> bool:
        """Whether to drop spikes from a kind of signal that cannot really have any."""
        return self.options.spikes == "drop" or not (self.options.spikes or self.is_sketch)

    def warn_if_coarser(self, period_s: float) -> None:
        """Warn of a record that is sampled more slowly than its signal needs."""
        if self.period_s > 1.05 * period_s and not self.is_sketch:
            self.notes.warn(
                f"A sample every {self.period_s:g} s is too coarse to show water hammer, so damage "
                f"may be understated. Use a record at {period_s:g} s or faster."
            )

    @property
    def period_s(self) -> float:
        """The usual time between two samples."""
        return self.period / SECOND

    @property
    def long_gap(self) -> float:
        """The longest step that is bridged, in microseconds."""
        return gaps.long_gap(self.period)

    def unit(self, index: int, allowed: Collection[str] = (), kinds: tuple[str, ...] = ()) -> str:
        """A column's unit: the stated one, else the file's, else an empty text.

        ``kinds`` are the quantities that the column may say it is, the one wanted being first.
        """
        column, options = self.rows.columns[index], self.options
        by_tag = {plain(name): unit for name, unit in options.units.items()}
        own = column.stated_unit or by_tag.get(plain(column.name))
        stated = own or by_tag.get("", "")
        unit = known_unit(stated) or stated or column.unit
        kind = quantity(column.name, unit if own else column.unit) or quantity(column.tag, "")
        is_named = bool(own or options.column or options.tag)
        if kinds and kind and kind not in kinds:
            if not (is_named and stated):
                raise other_quantity_error({column.tag or column.name: kind}, kinds[0])
            self.notes.warn(f"Column {column.name} ({kind}) is read as a {kinds[0]}, as stated.")
        elif kinds and not (kind or is_named):
            self.notes.warn(
                f"Column {column.name} is taken as a {kinds[0]}, though neither its name nor its "
                "unit says so. To confirm it, or to choose another, give --column."
            )
        if unit and allowed and unit not in allowed:
            problem = f"column {column.name} is in {unit}, not in {', '.join(allowed)}"
            raise Refusal(f"{problem}. Check --column and --unit.")
        if column.unit and unit != column.unit:
            self.notes.warn(f"Column {column.name} is read in {unit} as stated, not {column.unit}.")
        return unit

    def no_unit_error(self, index: int, units: Collection[str], more: str = "") -> Refusal:
        """The refusal of a column whose unit is open."""
        name = self.rows.columns[index].name
        return Refusal(
            f"column {name} does not give a known unit. Give --unit as one of: {', '.join(units)}; "
            f"for this column alone, as {name}=UNIT.{more}"
        )

    def note(self, bad: Mask, kind: str, what: str, column: int = 0) -> None:
        """Note false values of a column as a repair, as far as they lie in the time window."""
        inside = self.inside
        self.notes.repaired(kind, int(np.count_nonzero(bad[inside])), what)
        first = np.flatnonzero(bad[inside])[:_MOST_DROPPED] + inside.start
        ticks, values = self.rows.ticks[first].tolist(), self.rows.values[first, column].tolist()
        self.dropped += zip(ticks, values, strict=True)

    def drop(self, bad: Mask, kind: str, what: str) -> None:
        """Drop rows, and note it as a repair."""
        self.note(bad, kind, what)
        self._remove(bad, what)

    def drop_missing(self) -> None:
        """Drop the rows without any value."""
        empty, what = is_empty(self.rows.values), "Dropped rows without a usable value"
        count = int(np.count_nonzero(empty[self.inside]))
        self.notes.repaired("missing value", max(count - self.rows.flagged, 0), what)
        self._remove(empty, what)

    def _remove(self, bad: Mask, what: str) -> None:
        inside = bad[self.inside]
        count = int(np.count_nonzero(inside))
        if len(inside) - count < 2:
            raise Refusal(
                f"fewer than two usable samples are left ({what.lower()}: {count}). Check the "
                "file, --column and --unit."
            )
        if bad.any():
            self.rows.keep(~bad)

    def _warn_of_mixed_signals(self) -> None:
        for values, column in zip(self.rows.values.T, self.rows.columns, strict=True):
            if plain(self.options.tag or "") != ALL and alternates(values):
                self.notes.warn(
                    f"Column {column.name} leaps to and fro between separate levels, as if it held "
                    "several signals, and every leap counts as real. Export each signal alone, or "
                    f"with a column called tag. If it is one signal, give --tag as {ALL}."
                )

    def finish(
        self, unit: str, *, nominal_hz: float | None = None, keep_columns: bool = False
    ) -> Record:
        """Find the gaps and make the record. This uses up the rows."""
        self.rows.keep(self.inside)
        if len(self.rows.ticks) < 2:
            raise Refusal(TOO_FEW_ROWS)
        gaps.hold_over_gaps(self.rows, self.period, self.unlogged, self.notes)
        ticks, restarts = self.rows.ticks, tuple[int, ...]()
        if not self.is_sketch:
            self._warn_of_mixed_signals()
            restarts = gaps.find_restarts(ticks, self.period, self.options.gaps, self.notes)
        first, is_dated = int(ticks[0]), self.rows.is_dated
        start = moment(first) if is_dated else None
        if start and self.rows.is_universal:
            start = start.replace(tzinfo=UTC)
        time_s = ticks.view(np.float64)
        for block in blocks(len(ticks)):
            time_s[block] = (ticks[block] - first) / SECOND
        return Record(
            time_s=time_s,
            values=self.rows.values if keep_columns else self.rows.values[:, 0],
            period_s=self.period_s,
            source=self.source,
            checksum=self.checksum,
            columns=tuple(column.name for column in self.rows.columns),
            unit=unit,
            nominal_hz=nominal_hz,
            start=start,
            restarts=restarts,
            repairs=tuple(self.notes.repairs),
            warnings=tuple(self.notes.warnings),
            understood=self.notes.understood,
            offset_s=0.0 if is_dated else first / SECOND,
            dropped=tuple(((at - first) / SECOND, value) for at, value in self.dropped),
        )


@contextmanager
def open_series(
    path: FilePath,
    options: ReadOptions,
    choose: Chooser,
    repeats: Repeats = Repeats.FIRST,
    holds: bool = False,
    most_columns: float = 1,
) -> Iterator[Series]:
    """Read and order the rows at a path. Errors inside the block get the path put in front."""
    if options.timezone:
        zone_offsets(options.timezone, np.zeros(1, np.int64))  # refuses a typo before the work
    is_schedule = repeats is Repeats.STEP
    with sources.blame(path):
        notes = Notes()
        files = sources.find_files(path)
        with sources.unpacked(files) as tables:
            rows = read_rows(tables, options, choose, notes)
        if len(rows.columns) > most_columns:
            raise Refusal("only one column can be read here. Name one in --column.")
        put_in_order(rows, options, notes, repeats)
        if len(rows.ticks) < 2:
            raise Refusal("all rows have the same stamp. Give --period.")
        if is_schedule and len(rows.columns) > 1:
            _fill_the_idle_direction(rows, notes)
        window = cut_to_window(rows, options, is_schedule, holds)
        period = typical_step(rows.ticks[slice(*rows.ticks.searchsorted(np.add(window, (0, 1))))])
        digest = sources.checksum(files)
        is_sketch = is_schedule or (not options.gaps and _is_sketch(rows, period))
        if is_sketch and not is_schedule:
            notes.warn("The few, uneven times are read as corner points joined by straight lines.")
        is_slow = period >= 10 * SECOND and not (is_sketch or options.period_s)
        if rows.time.unit_is_assumed and is_slow:
            notes.warn("The time is read in seconds. If it is not, give --time-unit.")
        unlogged = rows.ticks[gaps.gap_ends(rows.ticks, period) if options.gaps == "hold" else []]
        yield Series(rows, options, notes, str(path), digest, period, is_sketch, window, unlogged)


def _fill_the_idle_direction(rows: Rows, notes: Notes) -> None:
    """A direction that is often empty, and never zero, leaves out its zeros. Others lack values."""
    for values, column in zip(rows.values.T, rows.columns, strict=True):
        if (empty := np.isnan(values)).mean() > 0.1 and values.all():
            notes.repaired("empty cell", empty.sum(), f"Read empty cells of {column.name} as zero")
            values[empty] = 0.0
    rows.values[np.isnan(rows.values).any(axis=1)] = np.nan


def _is_sketch(rows: Rows, period: int) -> bool:
    """Whether someone typed a curve by its corners: few rows, plain seconds, uneven steps."""
    if rows.time.kind is not Kind.ELAPSED or len(rows.ticks) > SKETCH_ROWS:
        return False
    return bool(np.mean(np.abs(np.diff(rows.ticks) - period) <= period / 2) <= 0.6)
