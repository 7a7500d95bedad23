"""A table with a row for each time of day and a column for each day, as markets publish them."""

import dataclasses
import re
from collections.abc import Iterator

import polars as pl

from ..formats import stamps
from ..limits import check_record
from .view import Table

_MIDNIGHT = re.compile(r"\s*(0?0:00(:00)?|12:00(:00)? ?am)\s*", re.I)


def stack_days(table: Table) -> Table:
    """Such a table as one column of stamps and one of values. Any other comes back as it is."""
    dates = [name.partition(" [")[0].removesuffix(" 00:00:00") for name in table.names]
    days = [at for at, date in enumerate(dates) if at and stamps.DATE.fullmatch(stamps.tidy(date))]
    clock = table.cells(0)
    if len(days) < 2 or not clock or not stamps.CLOCK.fullmatch(clock[-1]):
        return table
    check_record(values=table.estimated_rows * len(days) * 0.6)

    def of_day(cells: pl.DataFrame, position: int) -> pl.DataFrame:
        stamp = dates[position] + " " + cells["0"].str.strip_chars()
        return pl.DataFrame({"0": stamp, "1": cells[str(position)]})

    def batches(positions: list[int]) -> Iterator[pl.DataFrame]:
        cells = pl.concat(table.batches([0, *days])).filter(pl.col("0").is_not_null())
        if cells["0"][-1] == cells["0"][0]:  # the next midnight, with which the next day starts
            cells = cells[:-1]
        elif _MIDNIGHT.fullmatch(cells["0"][-1]):  # The rows are named by their intervals' ends.
            cells[-1, "0"] = "24:00:00"
        return (of_day(cells, position) for position in days)

    return dataclasses.replace(
        table,
        names=("time", "".join(["value", *table.names[days[0]].partition(" [")[1:]])),
        form=f"{table.form}, a column for each of {len(days)} days",
        sample=of_day(table.sample, days[0]),
        batches=batches,
        estimated_rows=table.estimated_rows * len(days),
    )
