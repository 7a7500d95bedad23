"""Finds a controller's class from its name."""

import hashlib
import importlib
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from fmus.errors import InputError
from fmus.origin import PACKAGES, in_library
from fmus.parameters import suggestion
from fmus.plant.state import ACTUATORS
from mpc_controller.interface import Controller

from .importing import afresh

ENTRY_POINT_GROUP = "hydrobess.controllers"
BUILT_IN = {
    "none": "mpc_controller.controllers.baselines:PassThrough",
    "lowpass": "mpc_controller.controllers.baselines:LowPass",
    "rate-limiter": "mpc_controller.controllers.rate_limiter:RateLimiter",
    "band": "mpc_controller.controllers.band:Band",
    "mpc-paper": "mpc_controller.controllers.mpc.paper:PaperMpc",
    "mpc": "mpc_controller.controllers.mpc.smooth:SmoothMpc",
    "mpc-wear": "mpc_controller.controllers.wear.controller:WearMpc",
}


def actuators_of(controller: str | type) -> tuple[str, ...]:
    """The plant's inputs that this controller commands besides the gate."""
    kind = find_controller(controller) if isinstance(controller, str) else controller
    names, known = getattr(kind, "actuators", ()), [i for i in ACTUATORS if i != "gate_command"]
    if not issubclass(kind, Controller):
        return ()
    if not isinstance(names, tuple | list) or sorted(names) != sorted(set(names) & set(known)):
        raise InputError(
            f"Controller {controller_name(controller)} has actuators = {names!r}. Give a tuple of"
            f" different names among: {', '.join(known)}."
        )
    return tuple(names)


def controller_name(controller: str | type) -> str:
    """The name that messages and options use: as given, or a class's own."""
    return controller if isinstance(controller, str) else controller.__name__


def find_controller(name: str) -> type:
    """The class behind a built-in name, an entry point, ``module:Class`` or ``file.py:Class``."""
    target = BUILT_IN.get(name, name)
    if target.endswith(".py"):
        raise InputError(f"Controller {name} lacks the name of its class. Write {name}:Class.")
    if ":" not in target:
        installed = {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
        if name not in installed:
            raise InputError(
                f"There is no controller {name!r}. {suggestion(name, [*BUILT_IN, *installed])}"
                " Your own is named module:Class or file.py:Class."
            )
        target = installed[name]
    place, _, class_name = target.rpartition(":")
    try:
        module = _load_file(Path(place)) if place.endswith(".py") else _import(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Controller {name} cannot be loaded: {type(error).__name__}: {error}."
        ) from error
    found = getattr(module, class_name, None)
    if not isinstance(found, type):
        classes = [key for key, item in vars(module).items() if isinstance(item, type)]
        raise InputError(f"{place} has no class {class_name}. {suggestion(class_name, classes)}")
    if not callable(getattr(found, "decide", None)):
        raise InputError(f"Controller {name} needs a method decide(observation).")
    return found


def _import(name: str) -> ModuleType:
    """Import a module that is installed, or else lies in the working folder."""
    if name.partition(".")[0] in PACKAGES:
        return importlib.import_module(name)
    with afresh(Path.cwd(), first=False):
        return importlib.import_module(name)


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"The controller file {path} does not exist. Check the path.")
    # A file among installed packages is never dropped, so there its content tells an edit.
    source = path.read_bytes()
    identity = bytes(path.resolve()) + (source if in_library(str(path.absolute())) else b"")
    name = "hydrobess_user_" + hashlib.sha256(identity).hexdigest()[:12]
    with afresh(path.resolve().parent):
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path.absolute())
            try:
                exec(compile(source, module.__file__, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]
