"""Say whether a battery is worth having, what for, which one, and at what cost."""

import argparse
from pathlib import Path

from .run import print_paragraphs
from .scenario_options import add_scenario_options, add_study_options, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario_options(parser)
    for flag, values, text in (
        ("--head-limits", "M,M,...", "try only these head limits, by default with mpc"),
        ("--battery-mw", "MW,MW,...", "converter ratings to try"),
        ("--battery-kwh", "KWH,KWH,...", "capacities to try"),
    ):
        parser.add_argument(flag, type=numbers, default=(), metavar=values, help=text)
    targets = parser.add_argument_group("targets, alone or together")
    for flag, value, text in (
        ("--target-rdi", "RATIO", "highest damage ratio from regulation"),
        ("--target-life-years", "YEARS", "shortest life under regulation"),
        ("--target-travel", "RATIO", "highest gate travel, over that of the plant alone"),
        ("--target-blade-travel", "RATIO", "the same for the blades of a Kaplan"),
        ("--target-capacity-mw", "MW", "least reserve capacity under qualify.rules"),
    ):
        targets.add_argument(flag, type=float, metavar=value, help=text)
    parser.add_argument(
        "--service-tolerance",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="highest relative tracking error that keeps the service (default: 0.01)",
    )
    parser.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--scheduler", metavar="URL", help="run on this Dask cluster")
    parser.add_argument("--out", metavar="DIR", help="result folder (default: results/NAME-size)")
    add_study_options(parser)


def numbers(text: str) -> list[float]:
    """The numbers in ``20,15,10``."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no list such as 20,17.5,15") from None


def main(arguments: argparse.Namespace) -> None:
    """Run the study, write its folder, and print the decision and what it rests on."""
    scenario = scenario_from(arguments)

    from hydrobess.report.sizing_decision import first_screen
    from hydrobess.report.sizing_tables import check_table, design_table, option_table, table_key
    from hydrobess.report.sizing_terms import checked, design_name
    from hydrobess.report.sizing_words import details
    from hydrobess.results.folder import REPORT, default_folder
    from hydrobess.studies.size.study import size

    out = Path(arguments.out or default_folder(scenario.name, "size"))
    summary = size(
        scenario,
        controllers=arguments.controller,
        head_limits_m=arguments.head_limits,
        battery_mw=arguments.battery_mw,
        battery_kwh=arguments.battery_kwh,
        target_rdi=arguments.target_rdi,
        target_life_years=arguments.target_life_years,
        target_travel=arguments.target_travel,
        target_capacity_mw=arguments.target_capacity_mw,
        target_blade_travel=arguments.target_blade_travel,
        service_tolerance=arguments.service_tolerance,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        out=out,
        progress=True,
    ).summary
    if screen := first_screen(summary):
        figures = " ".join(f"{name}: {value}." for name, value in screen.figures)
        print_paragraphs([screen.decision, f"{figures} {screen.basis}".strip()])
        print(screen.options.as_text() + "\n")
        print_paragraphs([*screen.facts, f"Caveat: {screen.caveat}"])
    print_paragraphs(details(summary, scenario.mpc.guard))
    if swept := bool(arguments.head_limits or summary["business"]["goal"] == "trade-off"):
        print(design_table(summary, [summary["base"], *summary["designs"]]).as_text() + "\n")
    print(option_table(summary).as_text())
    for row, checks in checked(summary):
        print(f"\nChecks of {design_name(row)}:\n{check_table(summary, checks).as_text()}")
    if key := table_key(summary, swept):
        print(key)
    print(f"\nReport: {out / REPORT}")
