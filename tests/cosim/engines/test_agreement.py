"""The mosaik engine and the direct engine give the same rows."""

import dataclasses

import numpy as np
import pytest

from cosim.engines import spool, world_thread
from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from cosim.fatigue.damage import assess_heads
from hydrobess import Controller, Decision
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of

pytestmark = needs_fmus

HEAD_TOLERANCE_M = {"none": 1e-6, "lowpass": 1e-6, "mpc-paper": 0.02, "mpc": 0.02}
CALM = {"frequency.time_s": [0.0], "frequency.frequency_hz": [50.0], "duration_s": 2.0}
VARIANTS = {
    "surge tank": ("high-head", DIP | {"mpc.head_limit_m": 4.0}),
    "set-point": (
        "paper",
        CALM
        | {"setpoint.time_s": [0, 0.31], "setpoint.power_mw": [140, 200]}
        | {"setpoint.between": "hold", "mpc.head_limit_m": 1.0},
    ),
    "gate schedule": (
        "paper",
        DIP | {"gate.time_s": [0, 0.33, 2], "gate.gate": [0.8, 0.8, 0.65]},
    ),
    "droop on power": ("paper", DIP | {"governor.droop_on": "power"}),
    "noise and delay": (
        "paper",
        DIP
        | {"sensors.pressure_noise_m": 0.3, "sensors.gate_noise": 0.001}
        | {"sensors.speed_noise_rpm": 0.05, "sensors.delay_s": 0.1},
    ),
    "small battery": (
        "paper",
        DIP
        | {"battery.power_mw": 1.0, "battery.energy_kwh": 1.0}
        | {"battery.efficiency": 0.9, "battery.response_time_s": 0.05},
    ),
    "every part": (
        "high-head",
        DIP
        | {"plant.neighbours": {"droop": 0.04, "branch": {"length_m": 20, "diameter_m": 2}}}
        | {"plant.tailrace": {"length_m": 800, "diameter_m": 6}, "plant.backlash": 0.002}
        | {"plant.tailrace_tank.diameter_m": 8, "plant.tailrace_tank.top_elevation_m": 20}
        | {"plant.tailrace_tank.bottom_elevation_m": -9}
        | {"plant.surge_tank.air_cushion_level_m": 480, "mpc.head_limit_m": 4.0}
        | {"governor.speed_filter_s": 0.2, "governor.derivative_gain_s": 0.5},
    ),
    "a Pelton leaves the grid": (
        "paper",
        DIP | {"gate.time_s": [0, 1], "gate.gate": [0.06, 0.0], "plant.turbine.kind": "pelton"},
    ),
    "Kaplan": (
        "kaplan",
        DIP
        | {"plant.turbine.blades": {"time_s": 1.0, "dead_band": 0.002, "backlash": 0.004}}
        | {"mpc.head_limit_m": 0.3, "sensors.pressure_noise_m": 0.01, "battery.power_mw": 5.0},
    ),
    "60 Hz": ("paper", DIP | {"frequency.frequency_hz": [59.98, 59.98, 59.4, 59.5]}),
}


def both(case):
    return rows_of(run_mosaik, case), rows_of(run_direct, case)


def damage(case, rows):
    elements = case.models.plant.elements
    stresses = [element.stress_per_head for element in elements]
    return assess_heads(rows.heads, stresses, [element.curve for element in elements]).damage


@pytest.mark.parametrize("controller", HEAD_TOLERANCE_M)
def test_on_the_papers_event(controller):
    case = make_case(controller, {"duration_s": 14.0})
    mosaik, direct = both(case)
    assert np.abs(direct.heads - direct.heads[0]).max() > 20
    assert (np.abs(direct.signals["battery_power"]).max() > 1e5) == (controller != "none")
    assert_same(mosaik, direct, HEAD_TOLERANCE_M[controller])
    np.testing.assert_allclose(damage(case, mosaik), damage(case, direct), rtol=0.005)


@pytest.mark.parametrize("variant", VARIANTS)
def test_with_the_mpc_acting_on(variant):
    scenario, overrides = VARIANTS[variant]
    mosaik, direct = both(make_case("mpc", overrides | {"duration_s": 2.0}, scenario))
    assert np.abs(direct.signals["gate_command"] - direct.signals["governor_gate"]).max() > 1e-3
    assert_same(mosaik, direct, HEAD_TOLERANCE_M["mpc"])


@pytest.mark.parametrize("variant", ["set-point", "gate schedule"])
def test_a_late_stretch_follows_the_schedule_exactly(variant):
    case = make_case("lowpass", VARIANTS[variant][1])
    mosaik, direct = both(dataclasses.replace(case, first_step=50, steps=213))
    assert len(direct.heads) == 214 and np.ptp(direct.signals["gate"]) > 1e-3
    assert_same(mosaik, direct)


@pytest.mark.parametrize(
    ("controller", "keys"),
    [
        ("none", {}),
        ("lowpass", {"service.reference": "droop", "grid.jitter_hz": 0.01}),
        ("mpc", {"mpc.head_limit_m": 4.0, "battery.power_mw": 2.0, "governor.droop_on": "power"}),
    ],
)
def test_in_a_closed_loop(controller, keys):
    loop = {"grid.closed_loop": True, "grid.events.1.time_s": 0.2, "duration_s": 2.0}
    mosaik, direct = both(make_case(controller, loop | keys))
    assert np.ptp(direct.signals["grid_frequency"]) > 0.2
    assert (np.abs(direct.signals["battery_power"]).max() > 1e5) == (controller != "none")
    assert_same(mosaik, direct, HEAD_TOLERANCE_M[controller])


class Blend(Controller):
    """Uses time, measurements, an option and its own memory, and sets the battery itself."""

    def __init__(self, setup, share):
        super().__init__(setup)
        self.share, self.seen = share, 0.0

    def decide(self, observation):
        self.seen += observation.heads[-1] - self.setup.nominal_heads[-1]
        held_back = (1 - self.share) * (observation.governor_gate - observation.previous_gate)
        power = 1e5 * observation.time_s + 1e3 * self.seen + 1e6 * (50 - observation.grid_frequency)
        return Decision(observation.governor_gate - held_back, power - observation.stored_energy)


def test_a_users_python_controller_runs_on_both():
    overrides = DIP | {"duration_s": 1.5, "controller_options.Blend.share": 0.1}
    mosaik, direct = both(make_case(Blend, overrides))
    gate, wanted = direct.signals["gate_command"], direct.signals["governor_gate"]
    assert gate[-1] - gate[-14] == pytest.approx(0.1 * (wanted[-1] - gate[-14]))
    assert np.abs(direct.signals["battery_power"]).max() > 1e5
    assert_same(mosaik, direct)


def test_a_long_runs_lazy_stepping_and_chunks_change_nothing(monkeypatch):
    monkeypatch.setattr(world_thread, "EAGER_TICKS", 0)
    monkeypatch.setattr(spool, "CHUNK_ROWS", 125)
    assert_same(*both(make_case("lowpass", DIP | {"duration_s": 1.1})))


def test_progress_counts_every_step_once():
    case, reports = make_case("none", DIP | {"duration_s": 1.0}), []
    list(run_mosaik(case, reports.append))
    assert sum(reports) == case.steps == 250
