"""The band rule, against its page in the manual and with batteries that fall short."""

import re
from pathlib import Path

import numpy as np
import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from hydrobess import Controller, Decision
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of
from tests.mpc_controller.draws import draw_trial

PAGE = Path(__file__).parents[2] / "docs" / "band.md"
BATTERY = {"battery.power_mw": 4, "battery.energy_kwh": 500}
QUARTER_HOUR = {"duration_s": 900}


def figures(keys, scenario="ordinary-day"):
    results = hydrobess.run(scenario, keys, controllers="band", engine="direct")
    return results.summary["runs"]["band"]


class FromThePage(Controller):
    """The page's listing, with its inputs as the page's table words them."""

    def __init__(self, setup):
        super().__init__(setup)
        names = {}
        exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
        gate = setup.model.parameters.initial_gate
        self.rule = names["BandRule"](gate, setup.battery.power_rating)
        self.gates = np.linspace(0, 1, 21)
        slopes = np.gradient([setup.model.steady_power(gate) for gate in self.gates], self.gates)
        self.slopes = np.maximum(slopes, 1e6 * setup.model.parameters.rated_power_mw)

    def decide(self, observation):
        battery, energy = self.setup.battery, observation.stored_energy
        slope = np.interp(observation.governor_gate, self.gates, self.slopes)
        low = -min(battery.power_rating, (battery.capacity / 2 - energy) / 60)
        high = min(battery.power_rating, (battery.capacity / 2 + energy) / 60)
        return Decision(self.rule.step(observation.governor_gate, slope, energy, low, high))


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [("paper", {}), ("ordinary-day", {"duration_s": 400, "battery.energy_kwh": 20})],
)
def test_the_pages_listing_moves_the_gate_as_the_built_in_rule_does(scenario, keys):
    keys = BATTERY | keys | {"battery.efficiency": 1, "battery.initial_charge": 0.5}
    keys |= {"battery.charge_min": 0, "battery.charge_max": 1}
    own, listed = (
        rows_of(run_direct, make_case(kind, keys, scenario)).signals
        for kind in ("band", FromThePage)
    )
    assert np.abs(own["gate_command"] - own["governor_gate"]).max() > 0.001
    np.testing.assert_allclose(listed["gate_command"], own["gate_command"], rtol=0, atol=1e-9)


def test_the_pages_table_has_the_defaults():
    listed = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", PAGE.read_text(), re.MULTILINE)
    defaults = hydrobess.load_scenario("paper").band
    assert {key: float(value) for key, value in listed} == vars(defaults)


@pytest.mark.parametrize("keys", [{}, {"battery.power_mw": 4}, {"battery.energy_kwh": 500}])
def test_without_ratings_it_says_what_to_set(keys):
    with pytest.raises(hydrobess.InputError, match=r"battery\.power_mw and battery\.energy_kwh"):
        figures(keys, "paper")


def test_a_rest_beyond_the_most_is_refused():
    with pytest.raises(hydrobess.InputError, match=r"band\.rest_share is above most_share"):
        figures({"band.most_share": 0.2})


def test_a_smaller_battery_spares_less_and_still_serves_the_grid():
    runs = [figures(QUARTER_HOUR | {"battery.energy_kwh": kwh}) for kwh in (500, 30, 3)]
    travels = [run["travel_ratio"] for run in runs]
    assert travels == sorted(travels) and travels[0] < 0.25 and travels[-1] < 1
    assert all(run["tracking_error_relative"] < 0.01 for run in runs)


def test_losses_do_not_drain_the_battery():
    keys = {"duration_s": 4 * 3600, "battery.efficiency": 0.8, "battery.energy_kwh": 200}
    signals = rows_of(run_direct, make_case("band", keys, "ordinary-day")).signals
    lost_j = 0.2 * np.abs(signals["battery_power"]).mean() * keys["duration_s"]
    assert lost_j > 3 * 100 * 3.6e6  # three times what it holds at the start
    assert np.mean(signals["stored_energy"][-900_000:]) > -40 * 3.6e6


def test_it_serves_a_set_point_signal():
    times = np.arange(0.0, 900.0, 4.0)
    orders = np.cumsum(np.random.default_rng(2).normal(0, 0.7, len(times)))
    keys = {"setpoint.time_s": times.tolist(), "setpoint.power_mw": (orders - orders[0]).tolist()}
    keys |= {"setpoint.kind": "offset", "setpoint.between": "hold", "grid.events": []}
    run = figures(keys | BATTERY | {"grid.wander_mw": 0, "grid.duration_s": 890}, "paper")
    assert max(run["travel_ratio"], run["rdi"]) < 0.5
    assert run["tracking_error_relative"] < 0.01


def test_a_unit_that_is_told_to_stop_closes():
    stop = {"gate.time_s": [0, 2, 22, 60], "gate.gate": [0.7, 0.7, 0, 0], "grid.events": []}
    rows = rows_of(run_direct, make_case("band", BATTERY | stop | {"grid.duration_s": 60}))
    assert rows.signals["gate_command"][-1] < 1e-6


@pytest.mark.parametrize("seed", range(100, 112))
def test_on_a_drawn_plant_the_lag_stays_within_what_the_converter_stands_for(seed):
    keys, _, _ = draw_trial(seed)
    case = make_case("band", keys)
    signals, tables = rows_of(run_direct, case).signals, case.models.tables
    governor, gate = signals["governor_gate"], signals["gate_command"]
    one_tick = np.abs(governor[14:] - governor[:-14]).max()
    most = 0.9 * tables.battery.power_mw / tables.plant.rated_power_mw
    assert np.abs(governor - gate).max() <= most + 2 * one_tick
    assert gate.min() >= 0 and gate.max() <= 1


@needs_fmus
def test_both_engines_agree():
    case = make_case("band", DIP | BATTERY)
    assert_same(rows_of(run_direct, case), rows_of(run_mosaik, case))
