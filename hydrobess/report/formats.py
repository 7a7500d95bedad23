"""Numbers and tables as people read them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

MISSING = "-"
# No fatigue law says anything about a longer life.
LONGEST_LIFE_YEARS = 500.0


def number(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, with an exponent only where it is extreme."""
    if value is None:
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("+", "")
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(share: float | None, digits: int = 2) -> str:
    """A share in per cent. One that is nearly whole does not round to 100."""
    if share is None:
        return MISSING
    if 0 < share < 1e-5:
        return "<0.001 %"
    if 0.9995 <= share < 1:
        return ">99.9 %"
    return f"{number(100 * share, 3 if share > 0.99 else digits)} %"


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    for size, unit, least in ((86400, "days", 3), (3600, "h", 2), (60, "min", 15)):
        if seconds >= least * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.4g} s"


def years(life: float | None) -> str:
    """A life. Without damage it has no end."""
    if life is None:
        return "no end"
    if life > LONGEST_LIFE_YEARS:
        return f"over {LONGEST_LIFE_YEARS:g} years"
    return f"{number(life, 2)} years"


class Table(NamedTuple):
    """Headings and rows of text. The first column names the row."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def as_text(self) -> str:
        """For a terminal."""
        lines = [self.headings, *self.rows]
        widths = [max(len(line[i]) for line in lines) for i in range(len(self.headings))]
        return "\n".join(
            "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])])
            for line in lines
        )


def listed(items: list[str]) -> str:
    """Such as ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
