"""A mosaik simulator that records whatever is connected to it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fmus.errors import InputError
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.splitting.stepped import Entity, SteppedSimulator

if TYPE_CHECKING:
    import pandas as pd

Sink = Callable[[float, dict[str, Any]], object]


class Recording:
    """Keeps a recorder's rows in memory."""

    def __init__(self) -> None:
        self.time_s: list[float] = []
        self.rows: list[dict[str, Any]] = []

    def __call__(self, time_s: float, values: dict[str, Any]) -> None:
        self.time_s.append(round(time_s, 9))
        self.rows.append(values)

    def frame(self) -> "pd.DataFrame":
        """The rows by ``time_s``.

        A list ``head`` becomes the columns ``head[1]``, ``head[2]``, and ``log`` ``log_<name>``.
        """
        import pandas as pd

        return pd.DataFrame(list(map(_flat, self.rows)), pd.Index(self.time_s, name="time_s"))


class _Recorder(Entity):
    def __init__(self, into: Sink, lead_s: float) -> None:
        self.into, self.lead_s = into, lead_s
        self.outputs = {}

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        self.into(time_s + self.lead_s, inputs)


class RecorderSimulator(SteppedSimulator):
    """``Recorder(into=recording)`` takes any attribute, and writes one row in each step.

    ``into`` is a ``Recording``, or any function of the time and the values. An FMU stepped at t
    gives its state one step later, so the row taken at t carries the time t + ``lead_s``.
    """

    model = "Recorder"

    def init(  # type: ignore[override]
        self,
        sid: str,
        time_resolution: float = 1.0,
        *,
        step_s: float = PLANT_STEP_S,
        lead_s: float = PLANT_STEP_S,
    ) -> Any:
        self.lead_s = lead_s
        return self.describe(
            sid, time_resolution, step_s, params=["into"], attrs=[], any_inputs=True
        )

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Entity:
        if not callable(parameters.get("into")):
            raise InputError(f"{name} needs a place for its rows. Give into=Recording().")
        return _Recorder(parameters["into"], self.lead_s)

    def values_of(self, eid: str, inputs: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """Where several sources feed one attribute, each gets a column with its id in front."""
        return {
            name if len(sources) == 1 else f"{source}.{name}": value
            for name, sources in inputs.items()
            for source, value in sources.items()
        }


def _flat(values: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in sorted(values.items()):
        if isinstance(value, list):
            row |= {f"{name}[{i}]": item for i, item in enumerate(value, start=1)}
        elif isinstance(value, dict):
            row |= {f"{name}_{key}": item for key, item in value.items()}
        else:
            row[name] = value
    return row
