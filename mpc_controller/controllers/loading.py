"""Finds a controller's class from its name."""

import os
from importlib.metadata import entry_points
from pathlib import Path

from fmus.errors import InputError
from fmus.parameters import suggestion
from fmus.user_modules import load_file, load_module

ENTRY_POINT_GROUP = "hydrobess.controllers"
BUILT_IN = {
    "none": "mpc_controller.controllers.baselines:PassThrough",
    "lowpass": "mpc_controller.controllers.baselines:LowPass",
    "rate-limiter": "mpc_controller.controllers.rate_limiter:RateLimiter",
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
    if place.endswith(".py") and not os.path.isfile(place):
        raise InputError(f"The controller file {Path(place)} does not exist. Check the path.")
    try:
        module = load_file(Path(place)) if place.endswith(".py") else load_module(place)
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
