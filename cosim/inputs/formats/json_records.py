"""JSON: lists of records, lines of records, lists of columns, and any of them nested."""

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from .. import limits
from ..limits import check_record
from ..names import is_named_tag
from ..record import Notes, Refusal
from ..units import known_unit
from .descriptions import described
from .sources import Source, read_whole
from .stamps import is_stamp
from .text import decode

Columns = dict[str, list[Any]]
_Found = tuple[str, Columns, dict[str, Any]]
_DEEPEST = 20


def is_json(text: str) -> bool:
    """Whether a file's first characters are those of JSON records."""
    return bool(re.match(r'\s*(\[\s*)*\{\s*"|\s*\[\s*\[|\s*\[\s*-?[\d.]+\s*,', text))


def json_tables(source: Source, notes: Notes) -> dict[str, pl.DataFrame]:
    """The file's tables by their place in it. Lists under the same keys are one table."""
    pieces: dict[str, list[pl.DataFrame]] = {}
    cells, root = 0, _parse(decode(read_whole(source, limits.MAX_JSON_BYTES))[0])
    for place, columns, around in _tables(root, "", {}, 0):
        cells += len(next(iter(columns.values()))) * (len(columns) + len(around))
        check_record(values=cells)
        frame = pl.DataFrame({name: _text(values) for name, values in columns.items()})
        # A name, a unit or the like beside a list describes each of its rows.
        extra = [
            pl.lit(str(value)).alias(key)
            for key, value in around.items()
            if key not in columns
            and not (known_unit(str(value)) and re.sub(r"(?i)[ _]?units?$", "", key) in columns)
            and (key.lower().endswith("id") or is_named_tag(key) or _is_word(value))
        ]
        frame = described(frame, around, notes)
        pieces.setdefault(place or "records", []).append(frame.with_columns(extra))
    return {place: pl.concat(frames, how="diagonal") for place, frames in pieces.items()}


def _parse(text: str) -> Any:
    decoder, documents, end = json.JSONDecoder(parse_float=str), [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the JSON is truncated or damaged ({error}). Export it again.") from None
    return documents[0] if len(documents) == 1 else documents


def _tables(node: Any, place: str, around: dict[str, Any], depth: int) -> Iterator[_Found]:
    """Each table below a node: its place, its columns, and the single values around it."""
    if depth > _DEEPEST or not isinstance(node, dict | list) or not node:
        return
    if columns := _columns(node):
        singles = _described(node) if isinstance(node, dict) and not _is_by_time(node) else {}
        yield place, columns, around | singles
    elif isinstance(node, list):
        for item in node:
            yield from _tables(item, place, around, depth + 1)
    else:
        around = around | _described(node)
        for key, item in node.items():
            yield from _tables(item, f"{place}.{key}".lstrip("."), around, depth + 1)


def _columns(node: dict[str, Any] | list[Any]) -> Columns:
    """The columns of a node that is a table itself, or none."""
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            holds_tables = any(_is_long(value) for item in node[:100] for value in item.values())
            return {} if holds_tables or len(node) == 1 else _from_records(node)
        return _from_rows(node, [])
    if _is_by_time(node):
        values = list(node.values())
        are_records = all(isinstance(value, dict) for value in values)
        return {"time": list(node)} | (_from_records(values) if are_records else {"value": values})
    rows = next((node[key] for key in ("data", "values") if _is_long(node.get(key))), None)
    if rows and isinstance(node.get("columns"), list) and isinstance(rows[0], list):
        names = list(map(_column_name, node["columns"]))
        index = {"": node["index"]} if len(node.get("index") or ()) == len(rows) else {}
        return index | _from_rows(rows, names)
    lists = {k: v for k, v in node.items() if _is_long(v) and not isinstance(v[0], dict | list)}
    if lists:
        longest = max(map(len, lists.values()))
        holds_more = any(_is_long(value) and len(value) > longest for value in node.values())
        holds_more |= any(_is_long(value) and isinstance(value[0], dict) for value in node.values())
        uneven = [key for key, items in lists.items() if longest / 2 < len(items) < longest]
        if uneven and not holds_more and longest > 10:
            raise Refusal(
                f"the list {uneven[0]} has {len(lists[uneven[0]])} entries, and another beside it "
                f"{longest}. Give them the same length."
            )
        return {} if holds_more else {k: v for k, v in lists.items() if len(v) == longest}
    keyed = {k: item for k, item in node.items() if isinstance(item, dict) and _is_by_time(item)}
    if not keyed or any(isinstance(next(iter(item.values())), dict) for item in keyed.values()):
        return {}
    index_of = list(dict.fromkeys(key for item in keyed.values() for key in item))  # pandas' way
    return {"": index_of} | {name: list(map(item.get, index_of)) for name, item in keyed.items()}


def _column_name(column: Any) -> str:
    if not isinstance(column, dict):
        return str(column)
    name, unit = column.get("name", column.get("text")), column.get("unit", column.get("units"))
    return f"{name} [{unit}]" if unit else str(name)


def _from_records(records: list[dict[str, Any]]) -> Columns:
    if any(isinstance(value, dict | list) for record in records[:100] for value in record.values()):
        records = [_singles(record, nested=True) for record in records]
    names = list(dict.fromkeys(key for record in records for key in record))
    check_record(values=len(names) * len(records))
    return {name: [record.get(name) for record in records] for name in names}


def _from_rows(rows: list[Any], names: list[str]) -> Columns:
    if not isinstance(rows[0], dict | list):
        return {"value": rows}
    if not all(isinstance(row, list) for row in rows) or not rows[0]:
        return {}
    if not names and all(map(_is_word, rows[0])):
        names, rows = list(rows[0]), rows[1:]
    names = names or [" " * position for position in range(len(rows[0]))]
    check_record(values=len(names) * len(rows))
    return {key: [row[i] if i < len(row) else None for row in rows] for i, key in enumerate(names)}


def _singles(record: dict[str, Any], nested: bool = False) -> dict[str, Any]:
    found = {k: v for k, v in record.items() if v is not None and not isinstance(v, dict | list)}
    for key, value in record.items() if nested else ():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if not isinstance(inner, dict):
            continue
        if {"value", "unit"} == set(inner):
            found[f"{key} [{inner['unit']}]"] = inner["value"]
        else:
            taken = {*record, *found}
            found |= {f"{key} {k}" if k in taken else k: v for k, v in _singles(inner).items()}
    return found


def _described(node: dict[str, Any]) -> dict[str, Any]:
    """A node's single values, with those of its headers, such as ``"tags": {"site": "A"}``."""
    found: dict[str, Any] = {}
    for item in node.values():
        if isinstance(item, dict) and not _is_by_time(item) and len(_singles(item)) == len(item):
            found |= item
    return found | _singles(node)


def _is_long(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"[-+\d.eE]*", value) and not is_stamp(value)


def _is_by_time(node: dict[str, Any]) -> bool:
    return len(node) > 1 and not _is_word(next(iter(node))) and not _is_word(next(reversed(node)))


def _text(values: list[Any]) -> pl.Series:
    cells = [None if v is None or isinstance(v, dict | list) else str(v) for v in values]
    return pl.Series(cells, dtype=pl.String)
