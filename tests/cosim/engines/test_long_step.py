"""The direct engine at a long plant step, against its own 4 ms."""

import dataclasses

import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.scenario.case import case_of, initial_power
from cosim.scenario.signals import load_signals
from hydrobess.metrics.figures import run_metrics
from hydrobess.metrics.tally import Tally
from hydrobess.metrics.totals import Totals
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S
from mpc_controller.setup import Models

KEYS = {
    "grid.duration_s": 700,
    "grid.events.1.time_s": 297,  # across two chunks
    "lowpass.cutoff_hz": 0.1,
    "battery.response_time_s": 0.1,
    "sensors.delay_s": 0.05,
}


def figures(step_s):
    scenario, signals = load_signals(hydrobess.load_scenario("paper", KEYS))
    models = Models(scenario.models.tables, step_s)
    cases = [
        dataclasses.replace(case_of(scenario, signals, name), models=models)
        for name in ("lowpass", "none")
    ]
    tallies = [Tally(models, 0, case.steps, 0.0) for case in cases]
    totals = [Totals(models, case.steps) for case in cases]
    for chunks in zip(*map(run_direct, cases), strict=True):
        for tally, chunk in zip(tallies, chunks, strict=True):
            tally.add(0, chunk, chunks[-1])
    for total, tally in zip(totals, tallies, strict=True):
        total.add(tally.part())
        total.close()
    return run_metrics(*totals, signals, cases[0].nominal_heads, initial_power(models, signals))


@pytest.mark.parametrize("step_s", LONG_STEPS_S)
def test_a_long_step_gives_the_figures_of_the_short_one(step_s):
    long, short = figures(step_s), figures(PLANT_STEP_S)
    assert long["damage"] != short["damage"]
    assert long["tracking_error_relative"] < 0.01
    for key in ("life_years", "rdi", "battery_peak_mw", "battery_throughput_kwh", "gate_travel"):
        assert long[key] == pytest.approx(short[key], rel=0.02), key


def test_a_filter_that_restores_the_charge_makes_up_for_the_losses():
    def final_charge(restore):
        keys = {"grid.duration_s": 3000, "lowpass.cutoff_hz": 0.05, "grid.events": []}
        keys |= {"battery.power_mw": 20, "battery.energy_kwh": 500, "battery.efficiency": 0.8}
        keys["lowpass.restore_charge"] = restore
        results = hydrobess.run("paper", keys, controllers="lowpass", engine="direct")
        return results.summary["runs"]["lowpass"]["battery_final_charge"]

    assert final_charge(False) < 0.4 < 0.45 < final_charge(True) < 0.55
