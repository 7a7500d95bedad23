"""The head-limit MPC behind a controller that knows no limit."""

import numpy as np
import pytest

import hydrobess
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from hydrobess import Controller, Decision
from hydrobess.compiled import MISSING_POWER, CompiledController, kernel
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of

GUARD = {"mpc.guard": True}
BATTERY = {"battery.power_mw": 20, "battery.energy_kwh": 500}


class Eager(Controller):
    """Makes every move half as large again, which harms the penstock."""

    def decide(self, observation):
        start = self.setup.model.parameters.initial_gate
        return Decision(start + 1.5 * (observation.governor_gate - start))


@kernel
def eager_tick(start, exchange, state, unrealised):
    return start[0] + 1.5 * (exchange[0].governor_gate - start[0]), MISSING_POWER


class CompiledEager(CompiledController):
    def __init__(self, setup):
        super().__init__(setup, eager_tick, np.array([setup.model.parameters.initial_gate]))


def figures(controller, keys):
    runs = hydrobess.run("paper", keys, controllers=[controller], engine="direct").summary["runs"]
    return list(runs.values())[-1]


@pytest.mark.parametrize("controller", ["lowpass", "band", Eager, CompiledEager])
def test_it_holds_the_limit_that_the_controller_alone_passes(controller):
    keys = BATTERY | {"mpc.head_limit_m": 15}
    alone, guarded = figures(controller, keys), figures(controller, keys | GUARD)
    assert alone["limit_usage"] > 1.1
    assert 0.9 < guarded["limit_usage"] <= 1.01 and guarded["solver_fallbacks"] == 0


def test_it_keeps_a_controller_from_harm_far_below_the_limit():
    keys = {"mpc.head_limit_m": 200}
    assert figures(Eager, keys)["rdi"] > 2
    assert figures(Eager, keys | GUARD)["rdi"] <= 1.02


def test_it_treats_a_compiled_controller_as_the_same_one_in_python():
    python, compiled = (
        rows_of(run_direct, make_case(kind, DIP | GUARD)) for kind in (Eager, CompiledEager)
    )
    assert_same(python, compiled)


@pytest.mark.parametrize("controller", ["none", "mpc", "mpc-wear"])
def test_it_leaves_the_base_case_and_a_guarded_controller_as_they_are(controller):
    plain, guarded = (
        rows_of(run_direct, make_case(controller, DIP | BATTERY | keys)) for keys in ({}, GUARD)
    )
    assert_same(plain, guarded, head_m=0)


def test_it_passes_a_harmless_gate_bit_for_bit():
    keys = {"mpc.head_limit_m": 200, "lowpass.cutoff_hz": 0.2}
    plain, guarded = (
        rows_of(run_direct, make_case("lowpass", keys | more)).signals["gate_command"]
        for more in ({}, GUARD)
    )
    assert np.ptp(plain) > 0.1
    np.testing.assert_array_equal(guarded, plain)


@pytest.mark.parametrize("keys", [{}, GUARD])
def test_a_kernels_gate_in_per_cent_is_refused(keys):
    class PerCent(CompiledController):
        def __init__(self, setup):
            super().__init__(setup, eager_tick, np.array([-60.0]))

    with pytest.raises(hydrobess.SimulationError, match="not a number from 0 to 1"):
        figures(PerCent, keys)


def test_a_leader_may_set_the_power_on_some_ticks_only():
    class Always(Controller):
        def decide(self, observation):
            return Decision(observation.governor_gate, 0.0)

    class Sometimes(Controller):
        def decide(self, observation):
            return Decision(observation.governor_gate, None if int(observation.time_s) % 4 else 0.0)

    keys = GUARD | {"mpc.head_limit_m": 20}
    always, sometimes = (figures(kind, keys)["tracking_error_mw"] for kind in (Always, Sometimes))
    assert 0 < sometimes <= 1.01 * always


@needs_fmus
@pytest.mark.parametrize("controller", ["band", Eager])
def test_both_engines_agree(controller):
    case = make_case(controller, DIP | BATTERY | GUARD)
    assert_same(rows_of(run_direct, case), rows_of(run_mosaik, case))
