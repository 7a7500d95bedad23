"""Serves the splitter to a mosaik world in another process, over mosaik's remote protocol."""

import argparse
import asyncio
import contextlib
import hashlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mosaik_api_v3
from mosaik_api_v3.connection import Channel, EndOfRequests

from fmus.errors import InputError
from mpc_controller.controllers import importing
from mpc_controller.controllers.loading import find_controller

LOOPBACK = "127.0.0.1"
# The keyword with which a client names the code that it means.
CHECKSUM = "controller_sha256"


def parse_address(address: str) -> tuple[str, int]:
    """Host and port of ``host:port``. A port alone is on loopback."""
    host, _, port = address.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InputError(f"{address!r} is no address. Write host:port, such as {LOOPBACK}:5555.")
    return host.strip("[]") or LOOPBACK, int(port)


def main(simulator: Any, argv: Sequence[str] | None = None) -> int:
    """Serve instances of this simulator class, as the command line asks."""
    parser = argparse.ArgumentParser(prog="python -m mpc_controller.simulator", description=__doc__)
    parser.add_argument("address", metavar="[HOST:]PORT", help="the world to connect to")
    parser.add_argument(
        "--listen", action="store_true", help="wait at the address for worlds, until Ctrl-C"
    )
    parser.add_argument(
        "--controller",
        action="append",
        default=[],
        metavar="NAME",
        help="with --listen: a module:Class or file.py:Class to offer; may be repeated",
    )
    arguments = parser.parse_args(argv)
    try:
        host, port = parse_address(arguments.address)
        if arguments.listen:
            asyncio.run(_listen(_offering(simulator, arguments.controller), host, port))
        else:
            asyncio.run(_connect(simulator, host, port))
    except (InputError, OSError) as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        pass
    return 0


def code_checksum(controller: str) -> str | None:
    """SHA-256 of the file that holds the controller, or None where this process has none."""
    place = controller.rpartition(":")[0]
    try:
        if place.endswith(".py"):
            return hashlib.sha256(Path(place).read_bytes()).hexdigest()
        return importing.checksum(sys.modules[find_controller(controller).__module__])
    except (InputError, KeyError, OSError):
        return None


def _offering(simulator: Any, names: Sequence[str]) -> type:
    """The simulator, limited so that a client cannot have any file or module run here.

    A client that sends ``CHECKSUM`` gets the controller with that code, wherever its file lies.
    Any other must give the very name that is offered.
    """
    for name in names:
        find_controller(name)
        code_checksum(name)  # an installed module keeps the one that it has now

    def chosen(wanted: str, checksum: str | None) -> str:
        alike = [name for name in names if name.rpartition(":")[2] == wanted.rpartition(":")[2]]
        alike = alike if ":" in wanted else [wanted]
        for name in alike:
            if code_checksum(name) == checksum if checksum else name == wanted:
                return name
        if checksum and ":" not in wanted:
            raise InputError(
                f"The remote splitter lacks {wanted}, or has other code for it. Install the same"
                " versions on both sides, and start it again."
            )
        others = f": its {' and '.join(alike)} is not the same code" if alike else ""
        raise InputError(
            f"The remote splitter does not offer {wanted}{others}. Start it with"
            f" --controller {wanted}."
        )

    class Offering(simulator):
        def make_entity(self, name: str, parameters: dict[str, Any]) -> Any:
            parameters = dict(parameters)
            checksum = parameters.pop(CHECKSUM, None)
            if "controller" in parameters:
                parameters["controller"] = chosen(parameters["controller"], checksum)
            return super().make_entity(name, parameters)

    return Offering


async def _connect(simulator: type, host: str, port: int) -> None:
    await _serve(simulator, *await asyncio.open_connection(host, port))


async def _listen(simulator: type, host: str, port: int) -> None:
    server = await asyncio.start_server(lambda *ends: _serve(simulator, *ends), host, port)
    print("listening on {}:{}".format(*server.sockets[0].getsockname()), flush=True)
    await asyncio.Event().wait()


async def _serve(
    simulator: type, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with contextlib.closing(writer), contextlib.suppress(EndOfRequests, ConnectionError):
        await mosaik_api_v3.run_simulator(Channel(reader, writer), simulator(), api_compliant=True)
