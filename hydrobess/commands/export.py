"""Write a scenario's plant, turbine, governor and battery as FMUs, or the whole hybrid."""

import argparse

from .scenario_options import add_scenario_options, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario_options(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="folder for the files")
    parser.add_argument(
        "--hybrid", action="store_true", help="also write Controller.fmu, Hybrid.fmu and Hybrid.ssp"
    )
    parser.add_argument(
        "--controller",
        dest="chosen",
        metavar="NAME",
        help="with --hybrid: a controller as run takes it (default: the scenario's last)",
    )
    parser.add_argument(
        "--native", action="store_true", help="compile FMUs that need no Python, with C sources"
    )
    parser.add_argument(
        "--fmi", type=int, choices=(2, 3), default=2, help="FMI version of native FMUs (default: 2)"
    )
    parser.add_argument(
        "--platform",
        action="append",
        default=[],
        metavar="NAME",
        help="a platform for native FMUs: x86_64-linux, aarch64-linux, x86_64-windows,"
        " aarch64-windows, x86_64-darwin, aarch64-darwin or here; may be repeated"
        " (default: all that can be built here)",
    )
    parser.add_argument(
        "--dyr", action="store_true", help="also write plant and governor as a PSS/E HYGOV record"
    )
    parser.add_argument(
        "--pyfmi",
        action="store_true",
        help="leave needsExecutionTool out of the Python FMUs, so that PyFMI loads them",
    )


def main(arguments: argparse.Namespace) -> None:
    """Write the files and list them."""
    from hydrobess.studies.export.study import export_fmus

    paths = export_fmus(
        scenario_from(arguments),
        arguments.out,
        native=arguments.native,
        fmi=arguments.fmi,
        platforms=arguments.platform,
        hybrid=arguments.hybrid,
        controller=arguments.chosen,
        dyr=arguments.dyr,
        pyfmi=arguments.pyfmi,
    )
    for path in paths.values():
        print(path)
