"""The table that compares the controllers in events, as Markdown. It takes about a minute.

Usage: python -m benchmarks.controllers [FOLDER WITH THE RECORDINGS]

Without the folder only the synthetic case runs.
"""

import logging
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import hydrobess
from hydrobess.report.formats import number, percent

GB, NORDIC = "gb_2019-08-09_1s.csv", "nordic_2026-06-01_trip_10hz.csv"
AUSTRALIA = "au_2018-08-25_sa_nsw_1s.csv"
# Name, file and further keys.
CASES: tuple[tuple[str, str | None, dict[str, Any]], ...] = (
    ("`paper`", None, {}),
    ("GB, ±15 m", GB, {"mpc.head_limit_m": 15}),
    ("Nordic, ±11 m", NORDIC, {"mpc.head_limit_m": 11}),
    ("South Australia", AUSTRALIA, {"frequency.column": "SA"}),
    ("New South Wales", AUSTRALIA, {"frequency.column": "NSW"}),
)
# The controller, its key, the key's gentlest and harshest value, and its unit.
TUNED = (
    ("lowpass", "lowpass.cutoff_hz", 2.0, 0.003, "Hz"),
    ("rate-limiter", "controller_options.rate-limiter.rate_per_s", 0.1, 0.001, "/s"),
)
# band and mpc-wear get this capacity, and the peak of mpc as its rating.
WEAR_KWH = 500
_NOISY = {"sensors.pressure_noise_m": 0.2}
_SMALL = {"battery.power_mw": 2, "battery.energy_kwh": 100}
HARD = (
    ("noise, wave speed −10 %", _NOISY | {"mpc.model.wave_speed_m_s": 990}),
    ("noise, wave speed +10 %", _NOISY | {"mpc.model.wave_speed_m_s": 1210}),
    ("2 MW, penstock first", _SMALL | {"mpc.priority": "penstock"}),
    ("2 MW, service first", _SMALL | {"mpc.priority": "service"}),
)
HEADER = (
    "| Case | Controller | Share of limit | RDI | Highest element's RDI | Peak (MW) | Span (kWh)"
    " | In use | Tracking error | Fallbacks |\n|---|---|" + "--:|" * 8
)


def figures(keys: dict[str, Any], controller: str) -> dict[str, Any]:
    """One controller's figures on the `paper` plant."""
    results = hydrobess.run("paper", keys, controllers=[controller], engine="direct")
    return results.summary["runs"][controller]


def gentlest(rdi_at: Callable[[float], float], target: float, first: float, last: float) -> float:
    """The gentlest setting whose damage is no higher than the target's; else the harshest."""
    fails = first
    for passes in np.geomspace(first, last, 12):
        if rdi_at(passes) <= target:
            break
        fails = passes
    for _ in range(8):
        middle = math.sqrt(fails * passes)
        fails, passes = (fails, middle) if rdi_at(middle) <= target else (middle, passes)
    return float(passes)


def row(case: str, controller: str, run: dict[str, Any]) -> str:
    """One line of a table."""
    cells = (
        case,
        controller,
        f"{100 * run['limit_usage']:.1f} %",
        *map(number, (run["rdi"], max(run["rdi_by_element"]))),
        *map(number, (run["battery_peak_mw"], run["battery_energy_kwh"])),
        *map(percent, (run["battery_active_fraction"], run["tracking_error_relative"])),
        str(run["solver_fallbacks"]),
    )
    return f"| {' | '.join(cells)} |"


def compare(case: str, keys: dict[str, Any]) -> None:
    """Print the lines of one case."""
    names = ("none", "lowpass", "rate-limiter", "mpc-paper", "mpc")
    runs = hydrobess.run("paper", keys, controllers=names, engine="direct").summary["runs"]
    for name, run in runs.items():
        print(row(case * (name == "none"), f"`{name}`", run))
    rated = {"battery.power_mw": runs["mpc"]["battery_peak_mw"], "battery.energy_kwh": WEAR_KWH}
    print(row("", "`band`", figures(keys | rated, "band")))
    print(row("", "`band`, guarded", figures(keys | rated | {"mpc.guard": True}, "band")))
    print(row("", "`mpc-wear`", figures(keys | rated, "mpc-wear")))
    for name, key, first, last, unit in TUNED:

        def rdi_at(value: float, name: str = name, key: str = key) -> float:
            return figures(keys | {key: value}, name)["rdi"]

        value = gentlest(rdi_at, runs["mpc"]["rdi"], first, last)
        run = figures(keys | {key: value}, name)
        print(row("", f"`{name}` tuned, {value:.2g} {unit}", run), flush=True)


def main(folder: Path | None) -> None:
    """Print both tables."""
    logging.getLogger("hydrobess").setLevel(logging.ERROR)
    cases = {
        name: keys | ({"frequency.file": folder / file} if folder and file else {})
        for name, file, keys in CASES
        if folder or not file
    }
    print(HEADER)
    for name, keys in cases.items():
        compare(name, keys)
    print("\n" + HEADER.replace("Controller", "`mpc` with"))
    for name, keys in cases.items():
        for number_, (hardship, more) in enumerate(HARD):
            print(row(name * (number_ == 0), hardship, figures(keys | more, "mpc")), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
