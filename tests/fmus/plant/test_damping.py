"""The damping of pressure waves, against the measured figures that it was set from."""

import math

import numpy as np
import pytest

from cosim.fatigue.damage import assess_heads
from cosim.scenario.loading import load_scenario
from fmus.plant.dynamics import plant_rates
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from fmus.plant.state import FIRST_FLOW

STEPPED = [{"length_m": 500, "diameter_m": 6, "wave_speed_m_s": 900}, {"length_m": 600}]


def closed_modes(model):
    """The oscillating modes of the waterway with its end sealed, slowest first."""
    state, scratch, columns = model.steady_state(0.0), model.scratch(), []
    for i in range(FIRST_FLOW, model.size - 1):
        rate, pushed = np.zeros(model.size), state.copy()
        pushed[i] += 1e-4
        plant_rates(model.constants, pushed, 0.0, 50.0, rate, scratch)
        columns.append(rate[FIRST_FLOW:-1] / 1e-4)
    modes = np.linalg.eigvals(np.array(columns))
    return np.array(sorted(modes[modes.imag > 0], key=abs))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"length_m": 80},
        {"length_m": 4000, "elements": 60},
        {"elements": 10},
        {"sections": STEPPED},
        {"tunnel": {"length_m": 3000, "diameter_m": 6}},
    ],
    ids=["default", "short", "long", "coarse", "stepped", "tunnel"],
)
def test_the_first_five_modes_of_a_closed_pipe_decay_as_they_were_set_to(keys):
    """Himr, Habán and Štefan, Sustainability 13:7125, found 0.35 to 0.87 %."""
    modes = closed_modes(PlantModel(PlantParameters(**keys)))[:5]
    ratios = -modes.real / abs(modes)
    print(f"\nDamping ratios, {keys}: {np.round(100 * ratios, 2)} %", end="")
    assert ratios.min() > 0.003 and ratios.max() < 0.01


def test_the_integrator_damps_as_the_rates_say(respond, agrees):
    run = respond(130, {"friction_factor": 0}, gate={0: 0.1, 1: 0.0})
    for number, mode in enumerate(closed_modes(run.model)[:3], start=1):
        wave = (run.heads[:, -1] - 315) * np.exp(-1j * mode.imag * run.time)
        early, late = (abs(wave[row : row + 10000] @ np.hanning(10000)) for row in (1000, 21000))
        agrees(f"Decay of mode {number}", math.log(late / early) / 80, mode.real, 0.05)


@pytest.mark.parametrize("name", ["day", "high-head"])
def test_a_closures_damage_stops_growing(respond, agrees, name):
    run = respond(3600, load_scenario(name).plant, gate={0: 0.9, 9: 0.0})
    walls = [item.stress_per_head for item in run.model.elements]
    curves = [item.curve for item in run.model.elements]
    quarter, hour = (
        assess_heads(run.heads[run.time <= end], walls, curves).damage.max() for end in (900, 3600)
    )
    agrees(f"A closure's damage after an hour, {name}", hour, quarter, 0.02)


def test_the_papers_pipe_is_undamped():
    modes = closed_modes(load_scenario("paper").models.plant)
    assert abs(modes.real / modes.imag).max() < 1e-6
