"""Elapsed time as programs write it: ``1 days 02:03:04``, ``PT1M30S``, ``1h02m`` or ``24:00.5``."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

_NUMBER = r"\d+(?:[.,]\d+)?"
_SECONDS = {"d": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0, "ms": 1e-3}
_WITH_CLOCK = (
    r"(?:(?P<d1>-?\d+)(?: ?(?:d|days?),? \+?|\.))?(?:(?P<h1>\d+):)?(?P<m1>\d+):"
    r"(?P<s1>[0-5]\d(?:[.,]\d+)?)"
)
_WITH_LETTERS = (
    rf"(?:p|t#)?(?:(?P<d2>\d+) ?d(?:ays?)? ?)?t?(?:(?P<h2>{_NUMBER})h ?)?"
    rf"(?:(?P<m2>{_NUMBER})m(?:in)? ?)?(?:(?P<s2>{_NUMBER})s ?)?(?:(?P<ms2>{_NUMBER})ms)?"
)
# With a single letter, as in 30m, a cell is rather a number with its unit.
DURATION = re.compile(rf"{_WITH_CLOCK}|(?=(?:pt?|t#)\d.*[dhms]$|\d+[dhm].*\d){_WITH_LETTERS}", re.I)
MINUTES = re.compile(r"\d\d?:[0-5]\d(?:[.,]\d+)?")  # a spreadsheet's mm:ss.0


def parse_durations(cells: pl.Series) -> NDArray[np.float64]:
    """Seconds, NaN where a cell is no duration."""
    text = cells.cast(pl.String).str.strip_chars(' \t\r"').str.to_lowercase()
    parts = text.str.extract_groups(f"^(?:{_WITH_CLOCK}|{_WITH_LETTERS})$").struct.unnest()
    terms = [
        pl.col(name).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        * _SECONDS[name[:-1]]
        for name in parts.columns
    ]
    seconds = pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(terms))
    return parts.select(seconds).to_series().to_numpy()
