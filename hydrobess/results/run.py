"""The results of a study, in memory and as a folder."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.scenario.nesting import parse_toml
from cosim.scenario.schema import Scenario
from fmus.errors import InputError

from .folder import FORMAT_VERSION, SCENARIO, SUMMARY, index_content, safe_name, staged
from .provenance import resolved_scenario

_FRAMES = ("series", "predictions", "measured")


@dataclass(repr=False)
class RunData:
    """``summary`` is the content of summary.json. The data frames are under the runs' names."""

    scenario: Scenario
    summary: dict[str, Any]
    series: dict[str, pd.DataFrame]
    predictions: dict[str, pd.DataFrame]
    measured: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.name!r}: {', '.join(self.series)}>"

    @property
    def table(self) -> pd.DataFrame:
        """One row for each controller, with the figures that are single numbers."""
        return single_numbers(self.summary["runs"]).rename_axis("controller")

    def add_measured(self, traces: Mapping[str, tuple[np.ndarray, ...]]) -> None:
        """Keep time, measured and simulated values, under each quantity's label."""
        for label, trace in traces.items():
            names = ("time_s", "measured", "simulated")
            self.measured[label] = pd.DataFrame(dict(zip(names, trace, strict=True)))

    @contextlib.contextmanager
    def staged_in(self, folder: str | os.PathLike[str]) -> Iterator[Path]:
        """Write the data, and give the folder for the report. Then all is put in place."""
        frames = {kind: _file_names(kind, getattr(self, kind)) for kind in _FRAMES}
        with staged(folder, SUMMARY, self.summary | {"frames": frames}) as new:
            text = resolved_scenario(self.scenario, self.summary)
            (new / SCENARIO).write_text(text, encoding="utf-8")
            for kind, files in frames.items():
                for name, file in files.items():
                    (new / kind).mkdir(exist_ok=True)
                    frame = getattr(self, kind)[name]
                    frame.to_parquet(new / file, index=False, use_dictionary=False)
                    if self.scenario.output.csv:
                        frame.to_csv((new / file).with_suffix(".csv"), index=False)
            yield new


def run_of(scenario: Scenario, summary: dict[str, Any], name: str) -> tuple[Scenario, str | type]:
    """The scenario as the run of this name saw it, and its controller."""
    return scenario.resolve(name) if name in summary.get("variants", {}) else (scenario, name)


def single_numbers(rows: Mapping[Any, dict[str, Any]]) -> pd.DataFrame:
    """A data frame of these rows, without the lists in them."""
    kept = [{k: v for k, v in row.items() if not isinstance(v, list)} for row in rows.values()]
    return pd.DataFrame(kept, index=list(rows))


def read_run(folder: Path) -> dict[str, Any]:
    """The fields of the ``RunData`` in a result folder."""
    scenario, summary = read_index(folder, SUMMARY, "run")
    try:
        frames = {
            kind: {name: pd.read_parquet(folder / file) for name, file in files.items()}
            for kind, files in summary.pop("frames").items()
        }
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"The result in {folder} is damaged: {error}. Run it again.") from None
    return {"scenario": scenario, "summary": summary, **frames}


def read_index(folder: Path, index: str, command: str) -> tuple[Scenario, dict[str, Any]]:
    """The scenario of a result folder, and its index without the list of files."""
    try:
        content = index_content(folder / index)
        newer = content["format_version"] > FORMAT_VERSION
        table = parse_toml((folder / SCENARIO).read_text(encoding="utf-8-sig"), SCENARIO)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} holds no whole result of `hydrobess {command}`: {str(error).rstrip('.')}."
            " Check the path."
        ) from None
    if newer:
        raise InputError(
            f"{folder} has format version {content['format_version']}, and this hydrobess reads"
            f" up to {FORMAT_VERSION}. Upgrade hydrobess."
        )
    content.pop("files", None)
    return Scenario.from_table(_as_simulated(table)).from_file(
        folder.absolute() / SCENARIO
    ), content


def _as_simulated(table: dict[str, Any]) -> dict[str, Any]:
    """A result spells out every key. One that it lacks came later, and had no effect on it."""
    plant = table.get("plant")
    if isinstance(plant, dict) and "pipe_damping" not in plant:
        plant |= {"pipe_damping": 0.0, "breaker": "closed"}
        for holder in (plant, *plant.get("sections", [])):
            if "sn_curve" in holder:
                holder["sn_curve"]["thickness_effect"] = False
    costs = table.get("costs")
    if isinstance(costs, dict) and "upkeep_eur_per_kw" not in costs:
        costs["upkeep_eur_per_kw"] = 0.0
    return table


def _file_names(kind: str, frames: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    files: dict[str, str] = {}
    for number, name in enumerate(frames):
        file = f"{kind}/{safe_name(name)}.parquet"
        taken = file.lower() in map(str.lower, files.values())
        files[name] = f"{kind}/{number}-{safe_name(name)}.parquet" if taken else file
    return files
