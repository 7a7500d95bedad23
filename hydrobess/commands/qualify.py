"""Screen the plant, alone and as a hybrid, against the tests of a reserve product."""

import argparse
import json
import logging
from pathlib import Path

from fmus.errors import InputError

from .scenario_options import add_record_options, add_scenario_options, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario_options(parser)
    parser.add_argument(
        "--rules",
        metavar="NAME",
        help="continental (default), nordic-fcr-n, nordic-fcr-d-up or nordic-fcr-d-down",
    )
    parser.add_argument(
        "--controller",
        action="append",
        metavar="NAME",
        help="a hybrid's controller or label, in place of the scenario's; may be repeated",
    )
    parser.add_argument(
        "--loads", type=numbers, metavar="GATE,...", help="further gate openings, such as 0.3,0.8"
    )
    parser.add_argument(
        "--droops", type=numbers, metavar="DROOP,...", help="further droops, such as 0.04,0.08"
    )
    parser.add_argument(
        "--tune", action="store_true", help="find the governor's gains that give the most capacity"
    )
    parser.add_argument(
        "--target-capacity-mw",
        type=float,
        metavar="MW",
        help="find the governor, or else the least battery, that passes this capacity",
    )
    parser.add_argument(
        "--logs", action="store_true", help="write the Nordic tests' logs in the operators' format"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument(
        "--out", metavar="DIR", help="result folder (default: results/NAME-qualify)"
    )
    add_record_options(parser)


def numbers(text: str) -> list[float]:
    """A list with commas."""
    return [float(item) for item in text.split(",")]


def main(arguments: argparse.Namespace) -> None:
    """Run the tests, save the report, and print the capacities."""
    keys = {f"qualify.{name}": getattr(arguments, name) for name in ("rules", "loads", "droops")}
    scenario = scenario_from(arguments, keys)
    if arguments.logs and scenario.qualify.rules == "continental":
        raise InputError("--logs writes the Nordic operators' format. Choose a test with --rules.")
    searches = arguments.tune or arguments.target_capacity_mw is not None
    if (arguments.frequency or arguments.duration) and not searches:
        raise InputError(
            "The tests bring their own signals. A record is only for --tune and"
            " --target-capacity-mw."
        )

    from hydrobess.results.folder import check_writable, default_folder
    from hydrobess.studies.qualify.output import REPORT_NAME, describe, save
    from hydrobess.studies.qualify.study import qualify

    out = Path(arguments.out or default_folder(scenario.name, "qualify"))
    check_writable(out)
    screening = qualify(
        scenario, tune=arguments.tune, target_capacity_mw=arguments.target_capacity_mw
    )
    path = save(screening, out, arguments.logs)
    print(json.dumps(screening.summary(), indent=2) if arguments.json else describe(screening))
    log = logging.getLogger("hydrobess")
    for warning in screening.warnings():
        log.warning("%s", warning)
    log.info("The plot is %s, and the report %s", path, out / REPORT_NAME)
