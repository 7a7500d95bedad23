"""An option: a governor, with or without a battery and its controller."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from cosim.scenario.schema import Scenario
from hydrobess.studies.common.cases import BASE
from hydrobess.studies.reserves.capacity import changed
from mpc_controller.setup import overlaid

DROOP, PROPORTIONAL = "governor.droop", "governor.proportional_gain"
INTEGRAL, SERVICE = "governor.integral_gain_per_s", "service.reference"
HEAD_LIMIT, POWER, ENERGY = "mpc.head_limit_m", "battery.power_mw", "battery.energy_kwh"
BLADES = "plant.turbine.blades."
BLADE_BAND, BLADE_LAG = f"{BLADES}dead_band", f"{BLADES}time_s"
# A Kaplan's cam is a part of its governor.
GOVERNED = ("governor.", BLADES)

# Dotted scenario keys with their values.
Keys = tuple[tuple[str, Any], ...]


class Option(NamedTuple):
    """A controller's label, and the scenario's keys that change. A missing rating is unlimited."""

    controller: str = BASE
    keys: Keys = ()

    def get(self, key: str) -> Any:
        """The value that this option gives a key, or None."""
        return dict(self.keys).get(key)

    def having(self, keys: Mapping[str, Any] | Keys) -> "Option":
        """The option with these keys changed. None leaves a key to the scenario."""
        merged = (dict(self.keys) | dict(keys)).items()
        return self._replace(keys=tuple(sorted(item for item in merged if item[1] is not None)))

    def with_value(self, key: str, value: float) -> "Option":
        """The option with one key changed."""
        return self.having({key: value})

    @property
    def has_battery(self) -> bool:
        """Whether it is a hybrid."""
        return self.controller != BASE

    @property
    def has_cam(self) -> bool:
        """Whether it changes how a Kaplan's blades follow their cam."""
        return any(key.startswith(BLADES) for key, _ in self.keys)

    @property
    def alone(self) -> "Option":
        """The plant alone, with the same governor and the same response due."""
        own = (item for item in self.keys if item[0].startswith((*GOVERNED, "service.")))
        return Option(BASE, tuple(own))

    @property
    def governor(self) -> "Option":
        """The plant alone, with the same governor."""
        return Option(BASE, tuple(item for item in self.keys if item[0].startswith(GOVERNED)))

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with this option's values."""
        unrated = {} if self.get(POWER) and self.get(ENERGY) else {"battery.derating_band": 0.0}
        return with_keys(scenario, {POWER: None, ENERGY: None} | dict(self.keys) | unrated)

    def __str__(self) -> str:
        return ", ".join([self.controller, *(f"{key} = {value}" for key, value in self.keys)])


# The plant as it is.
TODAY = Option()


def with_keys(scenario: Scenario, keys: Mapping[str, Any] | Keys) -> Scenario:
    """The scenario with keys of its tables changed. Unlike ``load_scenario`` it reads no file."""
    changes: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value in dict(keys).items():
        table, *path = key.split(".")
        for name in reversed(path):
            value = {name: value}
        changes[table] = overlaid(changes[table], value)
    return changed(scenario, **changes)
