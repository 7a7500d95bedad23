"""The results of a sizing study, in memory and as a folder."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario

from .folder import RECOMMENDED, SCENARIO, SIZING, staged
from .provenance import resolved_scenario

if TYPE_CHECKING:
    import pandas as pd

# These controllers look at the head limit only under ``mpc.guard``.
BLIND = ("lowpass", "rate-limiter", "band")
# These follow the band rule, which works with the battery's ratings.
BANDED = ("band", "mpc-wear")


@dataclass(repr=False)
class SizingData:
    """``summary`` is the content of sizing.json."""

    scenario: Scenario
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Sizing of {self.scenario.name!r}: {len(self.summary['designs'])} designs>"

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each swept design. Each of its settings has a column."""
        from .run import single_numbers  # pandas is slow to import, and a worker needs none

        rows = (row | row.get("settings", {}) for row in self.summary["designs"])
        return single_numbers(dict(enumerate(rows))).drop(columns="settings", errors="ignore")

    @property
    def warnings(self) -> list[str]:
        """Where the base case or an option that is named left the model's range."""
        summary = self.summary
        named = summary["base"], summary.get("retuned"), summary["recommendation"]["design"]
        rows = [row for row in named if row]
        texts = (f"{row['controller']}: {text}" for row in rows for text in row["warnings"])
        return list(dict.fromkeys(texts))

    @property
    def recommended(self) -> Scenario | None:
        """The verdict's option as a scenario; None where the study found none."""
        keys = self.summary.get("verdict", {}).get("keys")
        return load_scenario(self.scenario, keys) if keys else None

    @property
    def cash_flow(self) -> "pd.DataFrame":
        """One row for each year of each option's business case, the verdict's first."""
        import pandas as pd

        options = self.summary.get("business", {}).get("options", [])
        return pd.DataFrame(
            {key: option[key] for key in ("option", "offer", "compared_with")} | year
            for option in sorted(options, key=lambda option: not option["chosen"])
            if option["economics"] and (option["chosen"] or option["option"] != "nothing")
            for year in option["economics"]["cash_flow"]
        )

    @contextlib.contextmanager
    def staged_in(self, folder: str | os.PathLike[str]) -> Iterator[Path]:
        """Write the data, and give the folder for the report. Then all is put in place."""
        with staged(folder, SIZING, self.summary) as new:
            text = resolved_scenario(self.scenario, self.summary)
            (new / SCENARIO).write_text(text, encoding="utf-8")
            if recommended := self.recommended:
                text = resolved_scenario(recommended, self.summary)
                (new / RECOMMENDED).write_text(text, encoding="utf-8")
            table = self.table if self.summary["designs"] else self.table.assign(controller=[])
            table.map(_inert).to_csv(new / "sizing.csv", index=False)
            if len(flows := self.cash_flow):
                flows.round(2).map(_inert).to_csv(new / "cash_flow.csv", index=False)
            yield new


def _inert(cell: Any) -> Any:
    """A spreadsheet would run a text that starts like a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
