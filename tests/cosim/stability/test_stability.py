"""The linear verdict and the detector, against long simulations and closed forms."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.engines.chunk import GATE_OPENING
from cosim.engines.direct import run_direct
from cosim.scenario.case import case_of
from cosim.scenario.loading import load_scenario
from cosim.scenario.schema import Scenario
from cosim.scenario.signals import load_signals
from cosim.stability.hunting import HuntingDetector
from cosim.stability.modes import assess_stability
from cosim.stability.openings import forcing, openings_used

TANK = {
    "tunnel": {"length_m": 3000.0, "diameter_m": 6.0, "elements": 3},
    "surge_tank": {"diameter_m": 5.0, "bottom_elevation_m": 250.0, "top_elevation_m": 400.0},
}


def drawn_scenario(random):
    """A governor on a plant, whose set-point is nudged for a second."""

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    plant = {"length_m": between(400, 2200), "elements": 8, "initial_gate": between(0.4, 0.9)}
    governor = {
        "droop": between(0.03, 0.12),
        "droop_on": "power" if random.random() < 0.85 else "gate",
        "proportional_gain": between(0.5, 8),
        "integral_gain_per_s": between(2, 30),
        "power_filter_s": between(0.3, 3),
        "derivative_gain_s": random.choice([0.0, 0.5]),
        "speed_filter_s": random.choice([0.0, 0.2]),
    }
    nudge = {"time_s": [0, 1, 2], "power_mw": [0, 1, 0], "kind": "offset", "between": "hold"}
    table = {"plant": plant | (TANK if random.random() < 0.3 else {}), "governor": governor}
    return Scenario.from_table(table | {"setpoint": nudge, "duration_s": 1500.0})


@pytest.mark.slow
def test_the_verdict_and_the_detector_agree_with_long_simulations_of_50_governors():
    random, verdicts = np.random.default_rng(3), []
    while len(verdicts) < 50:
        scenario = drawn_scenario(random)
        gate = scenario.plant.initial_gate
        found = assess_stability(scenario.models.plant, scenario.governor, [gate])
        mode = found.governed
        growth = -mode.damping_ratio * 2 * math.pi / (mode.period_s or 1.0)
        if abs(mode.damping_ratio) < 0.02 or abs(growth) < 0.005:
            continue  # on the boundary
        scenario, signals = load_signals(scenario)
        detector = HuntingDetector(functools.partial(forcing, scenario.models, signals))
        parts = []
        for chunk in run_direct(case_of(scenario, signals, "none")):
            detector.add(0, chunk)
            parts.append(chunk.signals[::25, GATE_OPENING].copy())
        gates = np.concatenate(parts)
        comes_to_rest = np.ptp(gates[-3000:]) < 0.5 * np.ptp(gates[:300])
        assert found.stable == comes_to_rest, scenario
        assert (detector.result() is None) == comes_to_rest, scenario
        verdicts.append(found.stable)
    assert 10 < sum(verdicts) < 40


@pytest.mark.parametrize(("share", "stable"), [(0.75, False), (1.3, True)])
def test_under_stiff_power_control_a_tank_needs_thomas_area(share, stable):
    """A = L·A_t·v²/(2g) / (h_f·H), for a turbine whose power goes with Q·H."""
    area, gate = math.pi * 3.0**2, 0.8
    keys = {"length_m": 100.0, "friction_factor": 0.0, "turbine": {"no_load_flow": 0.0}}
    thoma = 6.0 * area / (0.02 * 315.0)  # as h_f = λ·L/D·v²/(2g)
    tank = TANK["surge_tank"] | {"diameter_m": math.sqrt(4 * share * thoma / math.pi)}
    governor = {"droop": 0.1, "droop_on": "power", "integral_gain_per_s": 10.0}
    scenario = Scenario.from_table(
        {"plant": keys | TANK | {"surge_tank": tank}, "governor": governor}
    )
    found = assess_stability(scenario.models.plant, scenario.governor, [gate])
    assert found.stable == stable


def test_the_openings_are_those_that_the_run_then_uses(paper):
    scenario, signals = load_signals(load_scenario("paper"))
    gates, used = openings_used(scenario.models, signals), paper.series["none"]["gate"]
    assert (gates[0], gates[-1]) == pytest.approx((used.min(), used.max()), abs=0.01)


def detected(time_s, gate, demand=np.zeros_like, backlash=0.0):
    detector = HuntingDetector(demand, backlash)
    for part in np.array_split(np.arange(len(time_s)), 7):
        detector.add_samples(time_s[part], gate[part])
    return detector.result()


@given(period=st.floats(0.9, 100), amplitude=st.floats(0.01, 0.3), phase=st.floats(0, 6))
def test_a_lasting_swing_is_hunting_unless_it_is_asked_for_or_decays(period, amplitude, phase):
    time_s = np.arange(0, 16 * period, 0.1)

    def swing(at):
        return amplitude * np.sin(2 * np.pi * at / period + phase)

    found = detected(time_s, 0.6 + swing(time_s))
    assert (found.period_s, found.amplitude) == pytest.approx((period, amplitude), rel=0.15)
    assert detected(time_s, 0.6 + swing(time_s), demand=swing) is None
    assert detected(time_s, 0.6 + swing(time_s), backlash=1.2 * amplitude) is None
    assert detected(time_s, 0.6 + swing(time_s) * np.exp(-0.1 * time_s / period)) is None
