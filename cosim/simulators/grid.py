"""The low-inertia grid as a mosaik simulator, whose frequency answers the plants' power."""

from typing import Any

from cosim.grid.dynamics import GRID, Inputs, sample_at, step_grid
from cosim.grid.model import GridParameters, build_grid
from fmus.errors import SimulationError
from fmus.integrator import new_scratch
from fmus.kernel import with_lists
from fmus.parameters import declarations
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.splitting.stepped import Entity, SteppedSimulator

POWERS = ("power", "battery_power")


class _Grid(Entity):
    def __init__(self, name: str, grid: GridParameters, nominal_hz: float, step_s: float) -> None:
        self.name, self.step_s, self.grid = name, step_s, build_grid(grid, nominal_hz, 0.0)
        self.state = [0.0] * len(GRID.states)
        self.scratch = with_lists(new_scratch(len(self.state)))
        self.outputs = {"grid_frequency": nominal_hz}

    def step(self, time_s: float, inputs: dict[str, Any]) -> None:
        if sample_at(time_s) >= len(self.grid.imbalance):
            raise SimulationError(f"{self.name} ends at {time_s:g} s. Give it a longer duration_s.")
        given = Inputs(**{name: inputs.get(name, 0.0) for name in POWERS}, time=time_s)
        if time_s == 0:
            self.grid = self.grid._replace(schedule=given.power + given.battery_power)
        outputs = GRID.observe(self.grid, self.state, given)
        self.outputs = {name: float(value) for name, value in outputs._asdict().items()}
        step_grid(self.grid, self.state, given, self.step_s, self.scratch)


class GridSimulator(SteppedSimulator):
    """``Grid`` takes the keys of a scenario's ``[grid]`` table, and ``nominal_hz``.

    Stepped at t, it gives ``grid_frequency`` at t. Whatever is connected to ``power`` and
    ``battery_power`` (W) is added up; the first step's sum is the schedule, with which the grid
    is in balance.
    """

    model = "Grid"
    summed = POWERS

    def init(  # type: ignore[override]
        self, sid: str, time_resolution: float = 1.0, *, step_s: float = PLANT_STEP_S
    ) -> Any:
        params = ["nominal_hz", *(item.name for item in declarations(GridParameters))]
        attrs = [*POWERS, *GRID.outputs._fields]
        return self.describe(sid, time_resolution, step_s, params=params, attrs=attrs)

    def make_entity(self, name: str, parameters: dict[str, Any]) -> Entity:
        table = dict(parameters)
        nominal_hz = float(table.pop("nominal_hz", 50.0))
        return _Grid(name, GridParameters.from_table(table, name), nominal_hz, self.step_s)
