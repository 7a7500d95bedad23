"""The scenario's keys in words, from their declarations.

``python -m cosim.scenario.reference docs/scenarios.md`` renews the manual's key reference.
"""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cosim.inputs.record import ReadOptions
from fmus.parameters import REQUIRED, Declaration, declarations

from .prices import Price
from .schema import Scenario

HEADING = "## Key reference"
READING_KEYS = tuple(item.name for item in declarations(ReadOptions))
# The loader replaces this key by the file's columns, so no class declares it.
TURBINE_FILE = Declaration(
    "file", str, None, "", "A table of curves or characteristics, in place of the lists."
)
FULL_OPENING = Declaration(
    "full_opening",
    float,
    None,
    "",
    "The file's opening, in degrees or mm, that is gate 1; by default its largest.",
)


def keys_of(kind: type, table: str) -> tuple[Declaration, ...]:
    """The keys that the table of this dotted name and class takes."""
    keys = declarations(kind) + ((TURBINE_FILE, FULL_OPENING) if table == "plant.turbine" else ())
    return tuple(sorted(keys, key=lambda key: key.name != "file"))


def as_toml(value: Any) -> str:
    """A value as one line of TOML."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def key_reference() -> str:
    """Every table and key as Markdown."""
    lines = [
        HEADING,
        "",
        "Written by `python -m cosim.scenario.reference docs/scenarios.md`. A default is from the",
        "*paper*, from a *standard*, or *assumed*. A range holds for each entry of a list.",
        "",
        "### Top level",
        "",
        *_table(Scenario, "", {}),
    ]
    return "\n".join(lines)


def _table(kind: type, name: str, described: dict[type, str]) -> Iterator[str]:
    keys = keys_of(kind, name)
    if issubclass(kind, ReadOptions):
        yield from ("It also takes the [options for reading a file](inputs.md#options).", "")
        keys = tuple(key for key in keys if key.name not in READING_KEYS)
    if plain := [key for key in keys if not key.is_table]:
        yield "| Key | Unit | Default | Range | Origin | Meaning |"
        yield "|---|---|---|---|---|---|"
        yield from map(_row, plain)
        yield ""
    for key in keys:
        if key.is_table:
            inner = f"{name}.{key.name}".lstrip(".")
            header = f"`[[{inner}]]`" if key.repeated else f"`[{inner}]`"
            words = key.description + (" Optional." if key.optional or key.repeated else "")
            if key.kind in described:
                yield from (f"### {header}", "", f"{words} Keys as in {described[key.kind]}.", "")
            else:
                described[key.kind] = header
                yield from (f"### {header}", "", words, "")
                yield from _table(key.kind, inner, described)
    if name == "costs":
        yield from ("### `[costs.prices.PRODUCT]`", "", f"{Price.__doc__} Optional.", "")
        yield from _table(Price, "", described)


def _row(key: Declaration) -> str:
    default = ""
    if key.default is REQUIRED:
        default = "required"
    elif key.default is not None:
        default = f"`{as_toml(key.default)}`"
    allowed = key.allowed().removesuffix(key.unit).strip()
    cells = (f"`{key.name}`", key.unit, default, allowed, key.origin, key.description)
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(page.read_text("utf-8").partition(HEADING)[0] + key_reference(), "utf-8")
