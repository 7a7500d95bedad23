"""Write a commented scenario file to start from."""

import argparse
import os
import shlex
from pathlib import Path

from fmus.errors import DiskFull, InputError, writing_to


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file",
        nargs="?",
        default="scenario.toml",
        metavar="FILE",
        help="a file that does not exist yet (default: scenario.toml)",
    )


def main(arguments: argparse.Namespace) -> None:
    """Write the file, unless something of its name exists."""
    from cosim.scenario.template import scenario_template

    path, text = Path(arguments.file), scenario_template()
    is_new = not os.path.lexists(path)
    try:
        with writing_to(path.absolute().parent, "give a name in another folder"):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except DiskFull as error:
        if is_new:
            path.unlink(missing_ok=True)  # half a scenario would still run
        raise InputError(str(error)) from None
    except OSError as error:
        problem = "exists already" if path.exists() else f"cannot be written ({error.strerror})"
        raise InputError(f"{path} {problem}. Give another name.") from None
    print(f"Wrote {path}. Edit it, then: hydrobess run {shlex.quote(str(path))}")
