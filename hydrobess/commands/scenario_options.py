"""The arguments of the commands that take a scenario."""

import argparse
from typing import TYPE_CHECKING, Any

from .read_options import add_read_options, read_options_from

if TYPE_CHECKING:
    from cosim.scenario.schema import Scenario


def add_scenario_options(parser: argparse.ArgumentParser) -> None:
    """Add SCENARIO and --set."""
    parser.add_argument(
        "scenario",
        nargs="?",
        default="paper",
        metavar="SCENARIO",
        help="a TOML file, or a bundled name: paper (default), day, ordinary-day, high-head, ...",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key, such as mpc.head_limit_m=15; may be repeated",
    )


def add_study_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the frequency record, the controllers and the duration."""
    add_record_options(parser)
    parser.add_argument(
        "--controller",
        action="append",
        metavar="NAME",
        help="lowpass, rate-limiter, band, mpc-paper, mpc, mpc-wear, module:Class, file.py:Class,"
        " or, except in size, a label of [variants]; repeatable",
    )


def add_record_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the frequency record and the duration."""
    parser.add_argument("--frequency", metavar="FILE", help="recorded grid frequency")
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="simulated time")
    add_read_options(parser)


def scenario_from(arguments: argparse.Namespace, keys: dict[str, Any] | None = None) -> "Scenario":
    """The scenario that the arguments describe, with a command's own ``keys``."""
    from cosim.scenario.loading import load_scenario, parse_override

    overrides: dict[str, Any] = dict(map(parse_override, arguments.set))
    flags = {
        "frequency.file": getattr(arguments, "frequency", None),
        "controllers": getattr(arguments, "controller", None),
        "duration_s": getattr(arguments, "duration", None),
        "engine": getattr(arguments, "engine", None),
        **(keys or {}),
    }
    if hasattr(arguments, "frequency"):
        flags |= {f"frequency.{key}": value for key, value in read_options_from(arguments).items()}
    overrides |= {key: value for key, value in flags.items() if value is not None}
    return load_scenario(arguments.scenario, overrides)
