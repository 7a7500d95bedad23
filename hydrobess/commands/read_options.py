"""The flags that say how to read a time series, shared by the commands that read one."""

import argparse
import logging
from typing import Any

from cosim.inputs.record import ReadOptions, Record, flag
from fmus.parameters import declarations

_PLACEHOLDERS = {
    "period_s": "SECONDS",
    "timezone": "ZONE",
    "start": "TIME",
    "end": "TIME",
    "good_quality": "CODES",
    "unit": "[COLUMN=]UNIT",
    "full_opening": "READING",
}


class _Joined(argparse.Action):
    """A flag that may be repeated, and whose values make one text with commas between them."""

    def __call__(self, _: Any, namespace: Any, value: Any, __: str | None = None) -> None:
        setattr(namespace, self.dest, ",".join(filter(None, [namespace.unit, value])))


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """Add one flag for each key of ``ReadOptions``."""
    group = parser.add_argument_group("reading the file")
    for declaration in declarations(ReadOptions):
        name = declaration.name
        placeholder = "|".join(declaration.choices) or _PLACEHOLDERS.get(name, "NAME")
        value: dict[str, Any] = {"type": declaration.kind, "metavar": placeholder}
        if declaration.kind is bool:
            value = {"action": "store_true", "default": None}
        elif name == "unit":
            value["action"] = _Joined
        group.add_argument(flag(name), dest=name, help=declaration.description, **value)


def read_options_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The ``ReadOptions`` keys that were given on the command line."""
    names = (declaration.name for declaration in declarations(ReadOptions))
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def log_reading(record: Record, repairs: bool = True) -> None:
    """Tell the user of a record's repairs and warnings."""
    log = logging.getLogger("hydrobess")
    for repair in record.repairs if repairs else ():
        log.warning("%s", repair.message)
    for warning in record.warnings:
        log.warning("%s", warning)
