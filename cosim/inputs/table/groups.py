"""What the label columns make of a record's rows: several signals, bad values, or states."""

import dataclasses
import re
from collections import Counter

import numpy as np
import polars as pl

from ..arrays import Ticks, Values
from ..names import is_named_tag, quantity
from ..record import Notes, ReadOptions, Refusal, SeveralSignals
from ..units import SECONDS, known_unit, plain
from . import quality_codes
from .columns import has_column, listed
from .labels import Codes, Label, heads_blocks
from .roles import Roles
from .view import Column, Table

FEWEST_ROWS = 3  # of a group; fewer are a remark
ALL = "all"  # as a tag: the rows are one signal, whatever their labels say
_Counts = dict[Label, Counter[str]]
_JOINT = " / "  # between the parts of a tag that several columns make up


def settle_names(table: Table, options: ReadOptions) -> ReadOptions:
    """A signal's name may be a tag in a long table and a column in a wide one. Either serves."""
    is_long = any(map(is_named_tag, table.names))
    if options.column and is_long and not has_column(table, options.column.split(",")[0]):
        return dataclasses.replace(options, tag=options.column, column=None)
    if options.tag and not options.column and has_column(table, options.tag, by_position=False):
        return dataclasses.replace(options, tag=None, column=options.tag)
    return options


def with_tag_first(table: Table, tag: str | None) -> Table:
    """The table with only a tag's rows as its sample, since other tags may hold words."""
    if tag:
        cells = pl.all().cast(pl.String).str.strip_chars(' \t\r"').str.to_lowercase()
        sample = table.sample.filter(pl.any_horizontal(cells == plain(tag)))
        if len(sample) >= FEWEST_ROWS:
            return dataclasses.replace(table, sample=sample)
    return table


class Groups:
    """Follows the label columns through a record's files, and judges them at the end."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._labels: dict[tuple[str, int], Label] = {}
        self._in_file: dict[int, Label] = {}
        self._options = ReadOptions()

    @property
    def tag(self) -> str | None:
        """The tag whose rows are read."""
        tag = self._options.tag
        return None if tag is None or plain(tag) == ALL else tag.strip()

    def open(self, table: Table, options: ReadOptions, roles: Roles) -> None:
        """Start on a file."""
        positions, numeric, columns = roles.labels + roles.watched, roles.numeric, roles.columns
        numeric = [at for at in numeric if at not in roles.watched]
        self._options, self._in_file = options, {}
        marks = [at for at in positions if quality_codes.is_named(table.names[at])]
        for position in positions:
            name = table.label(position)
            key = (plain(name), table.names[:position].count(name))
            label = self._in_file[position] = self._labels.setdefault(key, Label(name))
            label.is_heading |= heads_blocks(table, position)
            about = numeric
            if position in marks:
                about = quality_codes.speaks_of(table.names, position, marks, numeric)
                label.is_state, about = label.is_state or not about, about or numeric
            elif before := [at for at in numeric if at < position]:
                about = before[-1:] if any(at > position for at in numeric) else numeric
            is_numeric_state = label.is_state and position in table.numeric
            label.is_watched |= position in roles.watched or is_numeric_state
            label.subjects = [i for i, c in enumerate(columns) if c.position in about]

    def select(self, batch: pl.DataFrame) -> tuple[pl.DataFrame, dict[Label, Codes]]:
        """The rows of a batch that have the tag, and their labels' codes."""
        codes = {label: label.encode(batch[str(at)]) for at, label in self._in_file.items()}
        codes |= {label: label.fill(codes[label]) for label in codes if label.is_heading}
        if self.tag is None:
            return batch, codes

        # Each part of the tag belongs to one column: 1 may be a sensor, and a quality as well.
        free = [label for label in codes if not quality_codes.is_named(label.name)] or list(codes)
        free.sort(key=lambda label: (not is_named_tag(label.name), label.is_watched))
        is_whole = any(label.code_of(self.tag) > 0 for label in free)
        wanted = np.ones(len(batch), bool)
        for part in [self.tag] if is_whole else self.tag.split(_JOINT):
            label = next((label for label in free if label.code_of(part) > 0), None)
            if label is None:
                wanted[:] = False
            else:
                wanted &= codes[label] == label.code_of(part)
                free.remove(label)
        return batch.filter(wanted), {label: found[wanted] for label, found in codes.items()}

    def judge(
        self, ticks: Ticks, values: Values, columns: list[Column]
    ) -> tuple[list[Column], int]:
        """Refuse several signals, and blank bad values.

        Gives the columns with the names and units that the labels add, and the rows blanked.
        """
        if self.tag and not len(ticks):
            raise self._unknown_tag()
        counts = {label: _count(label, len(ticks)) for label in self._labels.values()}
        marks = [label for label, rows in counts.items() if self._is_mark(label, rows, values)]
        others = {label: rows for label, rows in counts.items() if label not in marks}
        others = {at: rows for at, rows in others.items() if not _is_signal(at, rows, values)}
        if plain(self._options.tag or "") != ALL:
            self._require_one_signal(others, ticks, values)
        for label, rows in others.items():
            columns = self._with_unit(label, rows, columns)
            if len(rows) == 1 and quantity(tag := next(iter(rows)), "") and _names_signal(label):
                columns = [dataclasses.replace(column, tag=tag) for column in columns]
        if self.tag:
            self._notes.understood["tag"] = self.tag
            columns = [_named(column, self.tag, len(columns)) for column in columns]
        if self._options.good_quality and not marks:
            self._notes.warn("--good-quality is given, but no column holds a quality.")
        if not marks:
            return columns, 0
        empty = np.count_nonzero(np.isnan(values).all(axis=1))
        for label in marks:
            if label.subjects:
                self._blank_bad_values(label, counts[label], values)
        return columns, int(np.count_nonzero(np.isnan(values).all(axis=1)) - empty)

    def _with_unit(self, label: Label, rows: Counter[str], columns: list[Column]) -> list[Column]:
        """The columns, with the unit that a label gives throughout to those that have none."""
        texts = [text for text in rows if text]
        unit = known_unit(texts[0]) if len(texts) == 1 else ""
        if unit in ("", *SECONDS):
            return columns
        columns = columns.copy()
        for index in label.subjects:
            column = columns[index]
            if column.unit not in ("", unit):
                self._notes.warn(
                    f"Column {column.name} is read in {column.unit}, though column {label.name} "
                    f"says {unit}. If that is its unit, give --unit."
                )
            columns[index] = dataclasses.replace(column, given_unit=column.unit or unit)
        return columns

    def _is_mark(self, label: Label, rows: Counter[str], values: Values) -> bool:
        """Whether a column holds a quality. One called state may also name a country's states."""
        if is_named_tag(label.name):
            return False
        stated = (self._options.good_quality or "").split(",")
        if max(map(label.code_of, stated)) > 0 and not label.is_state:
            return not label.is_watched or label.explains_jumps(values)
        if label.is_state:
            return max(map(label.code_of, ("good", "bad"))) > 0
        if quality_codes.is_quality(rows) or not quality_codes.is_named(label.name):
            return quality_codes.is_quality(rows)
        are_names = len(rows) > 1 and all(text.isalpha() and len(text) > 1 for text in rows)
        return not (are_names and label.takes_turns and label.explains_jumps(values))

    def _require_one_signal(self, counts: _Counts, ticks: Ticks, values: Values) -> None:
        tags = [label for label, rows in counts.items() if _parts_signals(label, rows, ticks)]
        if not tags:
            for label, rows in counts.items():
                self._mention(label, rows, 1 if label.explains_jumps(values) else FEWEST_ROWS)
            return
        frame = pl.DataFrame({str(index): label.codes for index, label in enumerate(tags)})
        combinations = frame.unique(maintain_order=True).to_numpy()
        # A description or a unit beside the tag tells no more signals apart.
        needed = list(range(len(tags)))
        for index in sorted(needed, key=lambda i: (is_named_tag(tags[i].name), -i)):
            rest = [other for other in needed if other != index]
            if rest and len(np.unique(combinations[:, rest], axis=0)) == len(combinations):
                needed = rest
        prefix = [self.tag] if self.tag else []
        named = combinations[combinations[:, needed].all(axis=1)]
        names = [_JOINT.join(prefix + [tags[i].spellings[row[i]] for i in needed]) for row in named]
        raise SeveralSignals(
            f"column {' and '.join(tags[index].name for index in needed)} sorts the rows into "
            f"{len(names)} signals: {listed(names)}. Choose one with --tag, or give it as {ALL} "
            "if they are one signal.",
            names=names,
        )

    def _mention(self, label: Label, rows: Counter[str], fewest: int = FEWEST_ROWS) -> None:
        groups = [text or "(empty)" for text, count in rows.items() if count >= fewest]
        if len(groups) > 1 and plain(self._options.tag or "") != ALL:
            self._notes.warn(
                f"Column {label.name} sorts the rows into groups ({listed(groups)}), which are "
                f"read as one signal. Choose one with --tag, or confirm with {ALL}. If it marks "
                "false values, name the good codes with --good-quality."
            )

    def _blank_bad_values(self, label: Label, rows: Counter[str], values: Values) -> None:
        bad = quality_codes.bad_codes(label.name, rows, self._options.good_quality, self._notes)
        if rows.total() - sum(rows[text] for text in bad) < 2:
            raise Refusal(
                f"column {label.name} marks the rows as bad: {listed(bad)}. Name the good codes "
                "with --good-quality, or give it as any."
            )
        marked, count = np.flatnonzero(np.isin(label.codes, list(map(label.code_of, bad)))), 0
        for index in label.subjects:
            count += int(np.count_nonzero(~np.isnan(values[marked, index])))
            values[marked, index] = np.nan
        if 2 * len(marked) > len(values) and not self._options.good_quality:
            self._notes.warn(
                f"Column {label.name} marks most rows as bad ({listed(bad)}). If it means the "
                "opposite, name the good codes with --good-quality."
            )
        what = f"Dropped values that column {label.name} flags as {listed(bad)}"
        self._notes.repaired("quality flag", count, what)

    def _unknown_tag(self) -> Refusal:
        labels = sorted(self._labels.values(), key=lambda label: not is_named_tag(label.name))
        labels = [label for label in labels if len(label.spellings) > 1]
        if not labels:
            return Refusal("no column holds tags. Leave out --tag.")
        return Refusal(
            f"no row has the tag {self.tag}. Give --tag as one of: "
            f"{listed(labels[0].spellings[1:], self.tag or '')}."
        )


def _count(label: Label, rows: int) -> Counter[str]:
    label.add(rows, np.zeros(0, np.int16))
    counts = pl.Series("code", label.codes).value_counts().sort("code")
    return Counter({label.spellings[code]: count for code, count in counts.iter_rows()})


def _names_signal(label: Label) -> bool:
    is_place = re.search("station|site|location|region|area|unit", plain(label.name))
    return label.name.isdigit() or (is_named_tag(label.name) and not is_place)


def _named(column: Column, tag: str, columns: int) -> Column:
    name = tag if columns == 1 else f"{tag} {column.name}"
    return dataclasses.replace(column, name=name, given_unit=column.unit)


def _is_signal(label: Label, rows: Counter[str], values: Values) -> bool:
    """Whether a column has turned out to be just another signal, and no label."""
    if label.is_watched:
        return not label.explains_jumps(values)
    decimals = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", text)) for text in rows)
    return 2 * decimals > len(rows) and not is_named_tag(label.name)


def _parts_signals(label: Label, rows: Counter[str], ticks: Ticks) -> bool:
    """Whether the groups are signals side by side, rather than states one after the other."""
    sizes = [count for text, count in rows.items() if text]
    if len(sizes) < 2:
        return False
    if is_named_tag(label.name):
        return True
    if sorted(sizes)[-2] < FEWEST_ROWS:
        return False
    changes = np.flatnonzero(label.codes[1:] != label.codes[:-1])
    direction = 1 if 2 * np.count_nonzero(ticks[1:] < ticks[:-1]) < len(ticks) else -1
    steps_back = np.mean(direction * (ticks[changes + 1] - ticks[changes]) < 0)
    return label.takes_turns or bool(steps_back > 0.3)
