"""What a calibration found: as an object, as text, and as a scenario file."""

import dataclasses
import math
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from cosim.scenario.schema import Scenario
from fmus.errors import InputError
from hydrobess.report.formats import Table, number
from hydrobess.results.folder import check_writable, write_files
from hydrobess.results.provenance import resolved_scenario

from .unknowns import Unknown

FIRST_LINE = "# Written by hydrobess calibrate."
# Standard deviations in a stated uncertainty: 95 % of a normal distribution.
COVERAGE = 2.0


@dataclass(frozen=True)
class FittedValue:
    """One fitted key, or one point of a curve. ``uncertainty`` is half of its 95 % interval."""

    name: str
    unit: str
    given: float
    value: float
    uncertainty: float
    determined: bool
    at_bound: bool

    @classmethod
    def of(cls, unknown: Unknown, value: float, uncertainty: float, determined: bool) -> Self:
        """Rounded far below its uncertainty. A term that stays zero is not at a bound."""
        digits = 2 - math.floor(math.log10(uncertainty))
        gaps = [abs(value - bound) for bound in (unknown.low, unknown.high) if bound]
        at_bound = min(gaps, default=math.inf) < 1e-6 * unknown.spread
        rounded = min(max(round(float(value), max(digits, 3)), unknown.low), unknown.high)
        figures = (unknown.given, rounded, round(float(uncertainty), digits))
        return cls(unknown.label, unknown.unit, *figures, bool(determined), bool(at_bound))


class Fit(NamedTuple):
    """One part of a calibration: the scenario after it, and the values that it has set."""

    scenario: Scenario
    values: list[FittedValue]
    warnings: list[str]
    converged: bool


@dataclass(frozen=True)
class Calibration:
    """The fitted ``scenario`` and its ``values``.

    ``errors`` holds its errors on the record, and ``check`` those on the second record, both
    with the keys of a run's ``measured``.
    """

    scenario: Scenario
    values: list[FittedValue]
    errors: dict[str, Any]
    check: dict[str, Any] | None
    warnings: list[str]
    about: dict[str, Any]

    @property
    def summary(self) -> dict[str, Any]:
        """Everything but the scenario, as ``--json`` prints it."""
        values = [dataclasses.asdict(item) for item in self.values]
        found = {"values": values, "errors": self.errors, "check": self.check}
        return found | {"warnings": self.warnings} | self.about

    def describe(self) -> str:
        """The values as a table, and the errors in words."""
        headings = ("Key", "Given", "Fitted", "± (95 %)", "Unit", "")
        lines = Table(headings, [_row(item) for item in self.values]).as_text().splitlines()
        lines += ["", "On the record that it was fitted to:", *_listed(self.errors["sentences"])]
        if self.check is None:
            lines += ["", "These are a fit's errors. For a prediction's, add --check FILE."]
        else:
            lines += ["", "On the check record:", *_listed(self.check["sentences"])]
        return "\n".join(line.rstrip() for line in lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted scenario, with the findings as its opening comment."""
        check_target(path)
        lines = ["", *self.describe().splitlines(), "", *_listed(self.warnings), ""]
        comment = "".join(f"# {line}".rstrip() + "\n" for line in map(_printable, lines))
        text = f"{FIRST_LINE}\n{comment}{resolved_scenario(self.scenario, self.about)}"
        write_files(Path(path).parent, {Path(path).name: text.encode()})


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, or that holds anything but an earlier fit."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out a file's name, such as fitted.toml.")
    check_writable(path.parent)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(FIRST_LINE)) not in (b"", FIRST_LINE.encode()):
                raise InputError(
                    f"{path} is no earlier result of calibrate, and would be overwritten. Choose"
                    " another --out, or move the file."
                )


def _row(item: FittedValue) -> list[str]:
    remarks = ["not determined"] * (not item.determined) + ["at its bound"] * item.at_bound
    figures = [f"{item.given:.4g}", f"{item.value:.5g}", number(item.uncertainty, 2)]
    return [item.name, *figures, item.unit, ", ".join(remarks)]


def _listed(sentences: list[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(98, "- ", "  ", break_on_hyphens=False)
    return [line for text in sentences for line in wrapper.wrap(text)]


def _printable(line: str) -> str:
    """A column's name may hold a character that a TOML comment cannot."""
    return "".join(sign if sign.isprintable() else " " for sign in line)
