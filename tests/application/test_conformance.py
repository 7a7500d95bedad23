"""The conformance check passes sound controllers, and each of its rules can fail."""

import math
import random
from typing import ClassVar

import pytest

from hydrobess import Controller, Decision, InputError, Log, load_scenario
from hydrobess.checks.conformance import check_controller
from mpc_controller.controllers.loading import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_controllers_conform(name):
    assert check_controller(name) is None


def test_on_a_plant_with_sections_and_a_tank():
    assert check_controller("rate-limiter", {"rate_per_s": 0.01}, "high-head") is None


def answering(answer):
    class Mine(Controller):
        def decide(self, observation):
            return answer(self, observation)

    return Mine


def faults_of(controller, *arguments):
    with pytest.raises(AssertionError, match=r"^Controller \S+ does not conform:\n") as caught:
        check_controller(controller, *arguments)
    return str(caught.value).splitlines()[1:]


def overshoot(self, seen):
    return Decision(seen.governor_gate + (seen.governor_gate - seen.previous_gate) * 0.5)


def sort_heads(self, seen):
    seen.heads.sort()
    return Decision(seen.governor_gate)


def shrink_limits(self, seen):
    self.setup.head_limits[:] *= 0.999
    return Decision(seen.governor_gate)


def miscount(self, seen):
    self.solver_fallbacks = -1
    return Decision(seen.governor_gate)


def follow_if(condition):
    return lambda self, seen: Decision(seen.governor_gate if condition(self, seen) else math.nan)


@pytest.mark.parametrize(
    ("answer", "words", "place"),
    [
        (lambda self, seen: seen.governor_gate, "not a Decision", "at rest"),
        (follow_if(lambda self, seen: seen.grid_frequency > 49.8), "gate nan", "frequency dip"),
        (follow_if(lambda self, seen: seen.grid_frequency < 50.2), "gate nan", "frequency rise"),
        (overshoot, "not a number from 0 to 1", "open end stop"),
        (overshoot, "not a number from 0 to 1", "closed end stop"),
        (follow_if(lambda self, seen: seen.heads[19]), "IndexError", "plant of 10 elements"),
        (follow_if(lambda self, seen: self.setup.governor.droop), "droop", "gate schedule"),
        (follow_if(lambda self, seen: not self.setup.sensors.delay_s), "nan", "late sensors"),
        (
            lambda self, seen: (
                Decision(seen.gate, 1e8 * (50 - seen.grid_frequency))
                if seen.state_of_charge > 1e-6
                else None
            ),
            "returned None",
            "runs empty",
        ),
        (lambda self, seen: Decision(0.6), "does not stay at rest", "another gate"),
        (lambda self, seen: Decision(seen.gate, 1e5), "battery gives 0.1 MW", "(at rest;"),
        (sort_heads, "modifies observation.heads", "always"),
        (shrink_limits, "modifies setup.head_limits", "always"),
        (miscount, "solver_fallbacks", "always"),
        (lambda self, seen: Decision(seen.gate, 10 * random.random()), "not deterministic", ""),
    ],
)
def test_each_rule_can_fail(answer, words, place):
    faults = faults_of(answering(answer))
    assert any(words in fault and place in fault for fault in faults), faults


def test_state_in_the_class_is_found():
    class Shared(Controller):
        memory: ClassVar = {}

        def __init__(self, setup):
            self.memory.clear()

        def decide(self, observation):
            earlier = self.memory.get("gate", observation.gate)
            self.memory["gate"] = observation.governor_gate
            return Decision(earlier)

    (fault,) = faults_of(Shared)
    assert "shares state between instances" in fault


def test_options_come_from_the_call_or_else_the_scenario():
    scenario = load_scenario("paper", {"controller_options.rate-limiter.rate_per_s": -1})
    (fault,) = faults_of("rate-limiter", None, scenario)
    assert "rate_per_s must be above 0" in fault and fault.endswith("(always).")
    assert check_controller("rate-limiter", {}, scenario) is None


def test_an_unknown_name_is_bad_input():
    with pytest.raises(InputError, match="no controller 'absent'"):
        check_controller("absent")


GUARDED = {"mpc.guard": True, "mpc.head_limit_m": 8}


def test_band_conforms_behind_the_guard_and_under_the_droop_service():
    scenario = load_scenario("paper", GUARDED | {"service.reference": "droop"})
    assert check_controller("band", None, scenario) is None


def test_the_guard_does_not_hide_a_move_at_rest():
    jumping = answering(lambda self, seen: Decision(seen.governor_gate * 0.9))
    alone = faults_of(jumping)
    assert faults_of(jumping, None, load_scenario("paper", GUARDED)) == alone
    assert "the gate moves by 0.0" in alone[0]


def test_a_controller_may_log_and_is_shown_power_and_converter():
    first = []

    class Logging(Controller):
        needs_ratings = True

        def __init__(self, setup):
            self.setup, self.log = setup, Log("power")

        def decide(self, observation):
            self.log["power"] = observation.plant_power
            if observation.time_s == self.setup.start_time_s:
                first.append((self.setup, observation))
            return Decision(observation.governor_gate)

    assert check_controller(Logging) is None
    assert len(first) >= 10 and first[0][1].converter_range == pytest.approx((-4.6e6, 4.6e6))
    for setup, seen in first:
        assert seen.plant_power == pytest.approx(setup.plant.steady_power(seen.gate), rel=1e-9)
        assert seen.converter_range == (-setup.battery.power_rating, setup.battery.power_rating)
