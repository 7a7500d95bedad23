"""Reads an operator's file of reserve prices, and boils it down to what an hour earns."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from ..formats.stamps import HOUR
from ..record import FilePath, ReadOptions, Refusal, SeveralSignals
from ..table.columns import Chooser, listed, only_one
from ..table.view import Table
from ..units import plain
from .series import open_series

_EURO = r"eur|€"
_PRICE = rf"{_EURO}|price|pris|preis|prix|hinta"
_OTHER_MONEY = r"(?<![a-z])(nok|sek|dkk|gbp|chf|usd|pln|czk|huf|kr)(?![a-z])|[$£]"
_NO_PRICE = r"volum|demand|total|(?<![a-z])mw(?![a-z])|hour"
_PER_HOUR = r"mw\W*h(?![a-z])|per hour"
_UP, _DOWN = r"(?<![a-z])(up|upp|opp)(?![a-z])", r"(?<![a-z])(down|ned)(?![a-z])"
# What the name of a product's column does not hold.
_OTHER_PRODUCTS = {
    "continental": r"fcr.?[nd](?![a-z])",
    "nordic-fcr-n": r"fcr.?d",
    "nordic-fcr-d-up": rf"fcr.?n|{_DOWN}",
    "nordic-fcr-d-down": rf"fcr.?n|{_UP}",
}
# regelleistung.net gives a day's date, and each block's hours in a label such as NEGPOS_04_08.
_BLOCK = re.compile(r"(\d\d)_(\d\d)$")


class Prices(NamedTuple):
    """A file's prices over all of its time. An hour without a price counts as zero."""

    eur_per_mw_h: float
    hours: float
    unpriced_hours: float
    column: str
    checksum: str
    notes: tuple[str, ...]


class _Rows(NamedTuple):
    starts_h: np.ndarray
    values: np.ndarray
    period_h: float
    column: str
    checksum: str
    notes: tuple[str, ...]


def read_prices(
    path: FilePath, options: ReadOptions, product: str, block_h: float | None = None
) -> Prices:
    """``block_h`` is the time that one price pays for, where the file leaves it open."""
    try:
        rows = _read(path, options, product)
        if block := _BLOCK.search(options.tag or ""):
            raise Refusal(f"{path}: {block[0]} is one block of the day. Leave out the tag.")
        is_hourly = abs(rows.period_h - 1) < 0.01
    except SeveralSignals as several:
        rows, is_hourly = _day_blocks(path, options, product, several), False
        block_h = block_h or rows.period_h
    if block_h is None and not (is_hourly or re.search(_PER_HOUR, plain(rows.column))):
        raise Refusal(
            f"{path} has a row every {rows.period_h:g} h, and does not say what a price pays for."
            f" Set block_h = {rows.period_h:g} if it is for that whole time, or 1 if for an hour."
        )
    # A price holds until the next row, and for one period at most.
    lengths = np.minimum(np.diff(rows.starts_h, append=np.inf), rows.period_h)
    hours, known = float(np.ptp(rows.starts_h)) + rows.period_h, ~np.isnan(rows.values)
    earned = float(rows.values[known] @ lengths[known]) / (block_h or 1.0)
    unpriced = round(hours - float(lengths[known].sum()), 6)
    return Prices(earned / hours, hours, unpriced, rows.column, rows.checksum, rows.notes)


def _day_blocks(
    path: FilePath, options: ReadOptions, product: str, several: SeveralSignals
) -> _Rows:
    """The rows of a file whose labels are the blocks of a day, each at its own hour."""
    blocks = {name: found for name in several.names if (found := _BLOCK.search(name))}
    lengths = {int(found[2]) - int(found[1]) for found in blocks.values()}
    if len(blocks) < len(several.names) or len(lengths) != 1 or len(blocks) * min(lengths) != 24:
        raise several
    parts = [_read(path, several.choose(options, name), product) for name in blocks]
    shifted = zip(parts, blocks.values(), strict=True)
    starts = np.concatenate([part.starts_h + int(found[1]) for part, found in shifted])
    order, values = starts.argsort(), np.concatenate([part.values for part in parts])
    return parts[0]._replace(starts_h=starts[order], values=values[order], period_h=min(lengths))


def _read(path: FilePath, options: ReadOptions, product: str) -> _Rows:
    with open_series(path, dataclasses.replace(options, gaps="split"), _chooser(product)) as series:
        rows, name = series.rows, series.notes.understood["values"].removeprefix("column ")
        if money := re.search(_OTHER_MONEY, plain(options.unit or name)):
            raise Refusal(
                f"column {name} is in {money[0].upper()}, and prices must be in euro. Choose "
                "another with --column, or convert it."
            )
        if re.search(_NO_PRICE, plain(name)) and not re.search(_PRICE, plain(options.unit or name)):
            raise Refusal(
                f"column {name} seems to hold no price. Choose another with --column, or give "
                "--unit as EUR/MW."
            )
        ticks, values = rows.ticks[series.inside], rows.values[series.inside, 0]
        if np.isnan(values).all():
            raise Refusal(f"column {name} holds no price. Check --column and the tag.")
        if (wrong := np.flatnonzero((values < 0) | (values >= 99999))).size:
            raise Refusal(
                f"column {name} has {values[wrong[0]]:g} at {rows.when(ticks[wrong[0]])}, which is"
                " no price of a capacity. Correct it, or leave the cell empty."
            )
        notes = tuple(repair.message for repair in series.notes.repairs)
        # No other column was passed over for being empty: the choice goes by the names.
        notes += tuple(text for text in series.notes.warnings if "is not read" not in text)
        return _Rows(ticks / HOUR, values, series.period / HOUR, name, series.checksum, notes)


def _chooser(product: str) -> Chooser:
    def choose(table: Table, candidates: list[int]) -> list[int]:
        """By the names alone: a column of prices may be empty for months."""
        names = dict(enumerate(map(plain, table.names)))
        priced = [at for at, name in names.items() if re.search(_PRICE, name)] or candidates
        own = [at for at in priced if not re.search(_OTHER_PRODUCTS[product], names[at])]
        if not own:
            labels = listed([table.label(at) for at in priced])
            raise Refusal(f"no column is for {product}: {labels}. Give --column.")
        in_euro = [at for at in own if not re.search(_OTHER_MONEY, names[at])]
        return only_one(table, in_euro or own, f"the price of {product}")

    return choose
