"""The controllers on ordinary days, as Markdown. It takes about five minutes.

Usage: python -m benchmarks.ordinary_days [FOLDER WITH THE RECORDINGS [--week]]

Without the folder only the synthetic day runs. --week adds the month's last week.
"""

import logging
import sys
from pathlib import Path
from typing import Any

import hydrobess
from hydrobess.report.formats import number, percent

MONTH, DAY_S = "ce_2025-01_1s.parquet", 86400
BATTERY = {"battery.power_mw": 4, "battery.energy_kwh": 500}
# Label, controller and further keys.
ENTRANTS: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("`lowpass`, 0.05 Hz", "lowpass", {"lowpass.cutoff_hz": 0.05}),
    ("`mpc`, ±0.9 m, no ratings", "mpc", {"mpc.head_limit_m": 0.9}),
    ("`band`", "band", BATTERY),
    ("`band`, guarded", "band", BATTERY | {"mpc.guard": True}),
    ("`mpc-wear`", "mpc-wear", BATTERY),
    ("`mpc-wear`, weight 1", "mpc-wear", BATTERY | {"mpc.travel_weight": 1}),
)
LOW_HEAD = {"rated_power_mw": 35, "rated_head_m": 12, "rated_flow_m3_s": 330, "length_m": 60}
LONG_PIPE = {"rated_power_mw": 375, "rated_head_m": 345, "rated_flow_m3_s": 124, "length_m": 1480}
# Name, scenario, plant keys and droop. All of these plants are assumed.
PLANTS: tuple[tuple[str, str, dict[str, Any], float], ...] = (
    ("`high-head`", "high-head", {}, 0.02),
    ("35 MW, 12 m", "paper", LOW_HEAD | {"rated_speed_rpm": 83.3, "diameter_m": 11}, 0.06),
    ("375 MW, 345 m", "paper", LONG_PIPE | {"diameter_m": 5.3, "wave_speed_m_s": 730}, 0.04),
)
OTHER_PLANTS_S = 3 * 3600
HEADER = (
    "| Case | Controller | Travel ratio | Reversal ratio | RDI | Peak (MW) | Span (kWh)"
    " | Tracking error |\n|---|---|" + "--:|" * 6
)


def show(case: str, label: str, scenario: str, keys: dict[str, Any], controller: str) -> None:
    """Run one controller, and print its line."""
    results = hydrobess.run(scenario, keys, controllers=[controller], engine="direct")
    run = results.summary["runs"][controller]
    names = ("travel_ratio", "reversal_ratio", "rdi", "battery_peak_mw", "battery_energy_kwh")
    cells = (*(number(run[name]) for name in names), percent(run["tracking_error_relative"]))
    print(f"| {' | '.join((case, label, *cells))} |", flush=True)


def show_both(case: str, scenario: str, keys: dict[str, Any]) -> None:
    """The lines of the rule and of mpc-wear."""
    show(case, "`band`", scenario, keys, "band")
    show("", "`mpc-wear`", scenario, keys, "mpc-wear")


def window(folder: Path, start_s: float, length_s: float) -> dict[str, Any]:
    """The keys for a part of the month."""
    times = {"frequency.start": f"{start_s:.0f}", "frequency.end": f"{start_s + length_s:.0f}"}
    return {"frequency.file": folder / MONTH, **times}


def other_plants(folder: Path) -> None:
    """Each plant gets a battery of the same share of its reserve: rating over droop."""
    default = hydrobess.load_scenario("paper")
    for name, scenario, plant, droop in PLANTS:
        keys = {f"plant.{key}": value for key, value in plant.items()} | {"governor.droop": droop}
        rating = hydrobess.load_scenario(scenario, keys).plant.rated_power_mw
        share = rating / droop / (default.plant.rated_power_mw / default.governor.droop)
        keys |= {key: share * value for key, value in BATTERY.items()}
        show_both(name, scenario, keys | window(folder, 0, OTHER_PLANTS_S))


def main(folder: Path | None, week: bool) -> None:
    """Print the table."""
    logging.getLogger("hydrobess").setLevel(logging.ERROR)
    print(HEADER)
    show_both("`ordinary-day`", "ordinary-day", {})
    if folder is None:
        return
    for number_, (label, controller, keys) in enumerate(ENTRANTS):
        case = "1 January" * (number_ == 0)
        show(case, label, "paper", keys | window(folder, 0, DAY_S), controller)
    other_plants(folder)
    if week:
        keys = BATTERY | window(folder, 24 * DAY_S, 7 * DAY_S - 1)
        show_both("25 to 31 January", "paper", keys)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None, "--week" in sys.argv[2:])
