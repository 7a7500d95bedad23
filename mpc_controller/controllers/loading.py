"""Finds a controller's class from its name."""

import hashlib
import importlib
import importlib.util
import os
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from fmus.errors import InputError
from fmus.parameters import suggestion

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
    if os.getcwd() not in sys.path and importlib.util.find_spec(name.split(".")[0]) is None:
        sys.path.append(os.getcwd())
    return importlib.import_module(name)


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"The controller file {path} does not exist. Check the path.")
    source = path.read_bytes()
    name = "hydrobess_user_" + hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:12]
    if name not in sys.modules:
        if str(path.resolve().parent) not in sys.path:
            sys.path.append(str(path.resolve().parent))  # for the modules beside it
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
