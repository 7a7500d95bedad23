"""A controller finds states by name, and commands more than the gate."""

import pickle

import numpy as np
import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from hydrobess import Controller, Decision, InputError, Log, SimulationError
from hydrobess.compiled import CompiledController, kernel
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of

SHORT = DIP | {"duration_s": 1.0}


class Trip(Controller):
    actuators = ("breaker_open",)

    def decide(self, observation):
        if round(observation.time_s, 3) == 0.5:
            return Decision(observation.governor_gate, 0.0, {"breaker_open": 1.0})
        return Decision(observation.governor_gate, 0.0)


@kernel
def trip(commands, exchange, state, unrealised):
    commands[0] = exchange[0].tick >= 10
    return exchange[0].governor_gate, 0.0


class CompiledTrip(CompiledController):
    actuators = ("breaker_open",)

    def __init__(self, setup):
        super().__init__(setup, trip, self.commands)


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize("controller", [Trip, CompiledTrip])
def test_a_command_holds_from_its_tick_on(controller, guard):
    rows = rows_of(run_direct, make_case(controller, SHORT | {"mpc.guard": guard}))
    power = rows.signals["plant_power"]
    assert power[:126].min() > 1e8 and not power[126:].any()


class Shutdown(Controller):
    actuators = ("breaker_open",)

    def __init__(self, setup, battery_power=None):
        super().__init__(setup)
        self.battery_power = battery_power

    def decide(self, observation):
        if observation.time_s < self.setup.start_time_s + 4:
            return Decision(observation.governor_gate)
        return Decision(0.0, self.battery_power, {"breaker_open": 1.0})


@pytest.mark.parametrize("battery_power", [0.0, None])
@pytest.mark.parametrize("key", ["mpc.guard", "mpc.observer"])
def test_no_power_is_missing_off_the_grid(key, battery_power):
    keys = {key: True, "duration_s": 7, "controller_options.Shutdown.battery_power": battery_power}
    series = hydrobess.run("paper", keys, controllers=[Shutdown], engine="direct").series
    off = series["Shutdown"].query("time_s > 4.2")
    assert not off["plant_power_mw"].any() and off["battery_power_mw"].abs().max() < 0.01


def test_the_conformance_check_takes_commands():
    hydrobess.check_controller(Shutdown)


@needs_fmus
def test_both_engines_open_the_breaker_alike():
    case = make_case(Trip, SHORT)
    assert_same(rows_of(run_mosaik, case), rows_of(run_direct, case))


def test_a_decision_still_unpacks_into_two_and_keeps_its_commands():
    decision = Decision(0.5, commands={"breaker_open": 1})
    assert tuple(decision) == (0.5, None) and Decision(0.5).commands == {}
    for copy in (decision._replace(gate=0.4), pickle.loads(pickle.dumps(decision))):
        assert copy.commands == {"breaker_open": 1}


@pytest.mark.parametrize(
    ("actuators", "commands", "error", "message"),
    [
        ((), {"breaker_open": 1}, SimulationError, "Name that in its class's actuators"),
        (("breaker_open",), {"breaker_open": np.nan}, SimulationError, "not a finite number"),
        (("breaker_open",), [1.0], SimulationError, "not a dict"),
        (("brake",), {}, InputError, "among: breaker_open"),
        ("breaker_open", {}, InputError, "Give a tuple"),
    ],
)
def test_a_wrong_command_is_named(actuators, commands, error, message):
    decide = lambda self, observation: Decision(0.6, None, commands)  # noqa: E731
    wrong = type("Wrong", (Controller,), {"actuators": actuators, "decide": decide})
    with pytest.raises(error, match=message):
        rows_of(run_direct, make_case(wrong, SHORT))


class Watch(Controller):
    def __init__(self, setup):
        super().__init__(setup)
        self.log = Log("level", "head")

    def decide(self, observation):
        states = self.setup.model.states
        self.log.values = observation.state[[states["tank_level"], states["head[3]"]]]
        return Decision(observation.governor_gate)


def test_states_are_found_by_name():
    series = hydrobess.run("high-head", DIP, controllers=[Watch], engine="direct").series["Watch"]
    seen, before = series[1::25], series[:-1:25]
    assert np.ptp(seen["log_head"]) > 1
    assert seen["log_level"].tolist() == before["tank_level_m"].tolist()
    assert seen["log_head"].tolist() == before["head_3_m"].tolist()


def test_a_wrong_name_of_a_state_gets_the_right_one():
    with pytest.raises(KeyError, match="Did you mean tank_level"):
        hydrobess.load_scenario("high-head").models.plant.states["tanklevel"]
