"""Parses TOML and JSON, and refuses nesting so deep that later steps would exhaust the stack."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from fmus.errors import InputError

DEEPEST = 50
# The parser's memory grows with the square of a dotted key's parts.
_ENDLESS_KEY = re.compile(r"^(?:[^.=#,\n]*\.){1000}", re.MULTILINE)


class TooDeep(InputError):
    """Lists and tables lie within each other more than ``DEEPEST`` times."""

    @classmethod
    def at(cls, place: object) -> "TooDeep":
        """The error for a file or a key."""
        return cls(f"{place} nests lists or tables over {DEEPEST} levels deep. Flatten them.")


def parse_toml(text: str, place: object) -> dict[str, Any]:
    """The text's table. ``place`` names it in an error."""
    if _ENDLESS_KEY.search(text):
        raise TooDeep.at(place)
    return dict(_parsed(tomllib.loads, text, place))


def parse_json(text: str, place: object) -> Any:
    """The text's value. ``place`` names it in an error."""
    return _parsed(json.loads, text, place)


def check_nesting(value: Any, place: object, depth: int = 0) -> None:
    """Refuse a value that reaches too deep from the ``depth`` at which it lies."""
    level = [value]
    for _ in range(depth, DEEPEST + 1):
        holders = {id(item): item for item in level if isinstance(item, Mapping | list | tuple)}
        if not holders:
            return
        rows = (item.values() if isinstance(item, Mapping) else item for item in holders.values())
        level = [item for row in rows for item in row]
    raise TooDeep.at(place)


def _parsed(loads: Any, text: str, place: object) -> Any:
    try:
        value = loads(text)
    except RecursionError:
        raise TooDeep.at(place) from None
    check_nesting(value, place)
    return value
