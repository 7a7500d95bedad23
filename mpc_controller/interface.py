"""What a controller is given, and what it answers. All values are in SI units."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from fmus.battery.dynamics import Battery
from fmus.governor.dynamics import Governor
from fmus.plant.model import PlantModel

from .parameters import BandParameters, LowpassParameters, MpcParameters, SensorParameters
from .schedule import CONTROL_PERIOD_S, PLANT_STEP_S
from .service import ServiceParameters


@dataclass(frozen=True)
class Setup:
    """What stays fixed during a run. ``make_setup`` builds one."""

    plant: PlantModel  # the plant as it is; it sets the layout of the measurements
    model: PlantModel  # the plant as the controller believes it to be
    governor: Governor | None  # None where a schedule drives the gate
    battery: Battery
    initial_state: np.ndarray  # of the plant
    initial_frequency: float
    nominal_heads: np.ndarray  # the band's middle at each of the model's elements
    head_limits: np.ndarray  # the band's half-width at each of the model's elements
    mpc: MpcParameters
    lowpass: LowpassParameters
    sensors: SensorParameters
    start_time_s: float = 0.0
    period_s: float = CONTROL_PERIOD_S
    step_s: float = PLANT_STEP_S  # the plant's
    service: ServiceParameters = field(default_factory=ServiceParameters)
    band: BandParameters = field(default_factory=BandParameters)


class Observation(NamedTuple):
    """What is known at one tick, through the scenario's sensors and observer."""

    time_s: float
    governor_gate: float  # the opening that the governor asks for
    previous_gate: float  # the controller's last answer
    gate: float  # the opening as it is
    speed: float
    grid_frequency: float
    inlet_head: float
    heads: np.ndarray  # of the model's elements, upstream first
    flows: np.ndarray
    stored_energy: float  # in the battery, since the start
    state_of_charge: float
    state: np.ndarray  # the model's whole state vector
    wave_speed_factor: float = 1.0  # the observer's estimate over the model's wave speed
    # The state that the plant would have without any trim so far, less ``state``.
    unrealised: np.ndarray | None = None
    battery_failed: bool = False  # it delivers nothing, though it is asked
    shortfall: float = 0.0  # W of the last order that the battery could not give
    corrections: np.ndarray | None = None  # to the model; see ``estimation.corrections``
    plant_power: float = 0.0  # W into the grid, without the battery's
    # The lowest and the highest W that the droop service leaves of the converter's rating.
    converter_range: tuple[float, float] = (-math.inf, math.inf)
    measured_gate: float | None = None  # the gate sensor's reading, with its noise and delay


class _GateAndBattery(NamedTuple):
    gate: float
    battery_power: float | None = None


class Decision(_GateAndBattery):
    """The gate command, 0 to 1, and the battery's set-point in W, positive into the grid.

    Without a set-point, the battery delivers the power that the trimmed gate fails to give.
    ``commands`` sets other inputs of the plant, among the controller's ``actuators``.
    """

    commands: Mapping[str, float] = MappingProxyType({})

    def __new__(
        cls,
        gate: float,
        battery_power: float | None = None,
        commands: Mapping[str, float] | None = None,
    ) -> Self:
        decision = super().__new__(cls, gate, battery_power)
        if commands:
            decision.commands = commands
        return decision

    def _replace(self, **changes: Any) -> Self:  # type: ignore[misc]
        own: dict[str, Any] = self._asdict() | {"commands": self.commands}
        return type(self)(**own | changes)


class Log:
    """A controller's own signals. Each becomes the column ``log_<name>`` of the run's series.

    Set ``self.log = Log("error")`` in ``__init__``, and then ``self.log["error"] = value``. A
    kernel writes into ``values``, in the order of the names. A value holds until the next.
    """

    def __init__(self, *names: str) -> None:
        if len({name for name in names if str(name).isidentifier()}) < len(names):
            raise ValueError(f"a Log takes different names of letters, digits and _, not {names}")
        self.names, self._values = names, np.zeros(len(names))

    @property
    def values(self) -> np.ndarray:
        """The one array that the engines read. Assigning to it copies into it."""
        return self._values

    @values.setter
    def values(self, values: np.ndarray) -> None:
        self._values[:] = values

    def __setitem__(self, name: str, value: float) -> None:
        if name not in self.names:
            raise ValueError(f"{name!r} is not in its Log. Name it there, in __init__")
        self.values[self.names.index(name)] = value


class Controller:
    """Base class of all controllers. A scenario's options arrive as keyword arguments."""

    #: Ticks on which the controller's solver gave no usable answer.
    solver_fallbacks: int = 0
    #: The plant's inputs that it commands besides the gate, such as ``breaker_open``.
    actuators: tuple[str, ...] = ()

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @functools.cached_property
    def commands(self) -> np.ndarray:
        """The values that hold for the ``actuators``, at first zero. A kernel writes them here."""
        return np.zeros(len(self.actuators))

    def decide(self, observation: Observation) -> Decision:
        """Called every ``setup.period_s`` seconds."""
        raise NotImplementedError("a controller must define decide(observation)")
