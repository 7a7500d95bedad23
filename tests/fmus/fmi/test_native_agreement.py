"""The native FMUs against the Python ones: results, settable parameters and messages."""

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

from cosim.scenario.loading import bundled_names, load_scenario
from fmus.fmi.battery import Battery
from fmus.fmi.build import build_fmu
from fmus.fmi.governor import Governor
from fmus.fmi.plant import Plant
from fmus.native.build import Native, build_native_fmus
from fmus.native.compilers import buildable_platforms
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from tests.fmus.plant.test_characteristics import OTHER, curves, table

pytestmark = [
    pytest.mark.parametrize("kind", ["python"]),
    pytest.mark.skipif(not buildable_platforms(), reason="there is no C compiler"),
]

TOLERANCE = 1e-9
TUNNEL = {"length_m": 2000, "diameter_m": 9, "elements": 2, "local_loss": 0.5}
PARTS = {
    "elements": 7,
    "backlash": 0.002,
    "breaker": "auto",
    "sections": [
        {"length_m": 300, "diameter_m": 7.5},
        {"length_m": 500, "wave_speed_from_wall": True},
        {"length_m": 250, "friction_factor": 0.01},
    ],
    "tunnel": TUNNEL,
    "surge_tank": {
        **{"diameter_m": 30, "bottom_elevation_m": 100, "top_elevation_m": 118},
        **{"air_cushion_level_m": 103, "throttle_s2_m5": 1e-4, "outflow_throttle_s2_m5": 4e-4},
    },
    "tailrace": {"length_m": 800, "diameter_m": 9},
    "tailrace_tank": {
        **{"diameter_m": 14, "bottom_elevation_m": -20, "top_elevation_m": 25},
        **{"level_m": [-1, 1, 1, 9], "area_m2": [60, 80, 400, 500]},
    },
    "neighbours": {"count": 2, "droop": 0.04, "branch": {"length_m": 40, "diameter_m": 4}},
}
BLADES = {"time_s": 1.0, "dead_band": 0.003, "backlash": 0.004}
STRUCTURES = {
    "every part": PARTS,
    "pelton with curves": {"elements": 2, "turbine": {"kind": "pelton", **curves(**OTHER)}},
    "measured table": {"elements": 3, "turbine": table(**OTHER)},
    "kaplan with curves": {
        "elements": 2,
        "neighbours": {"count": 1},
        "turbine": {"kind": "kaplan", "blades": BLADES, **curves(**OTHER)},
    },
}


def distinct_bundled_models():
    found = {}
    for name in bundled_names():
        scenario = load_scenario(name)
        for model in (
            Plant({"parameters": scenario.plant.to_table()}),
            Governor.for_plant(scenario.governor, PlantModel(scenario.plant)),
            Battery({"parameters": scenario.battery.to_table()}),
        ):
            found.setdefault(repr(model.settings), pytest.param(model, id=f"{name}-{model.name}"))
    return list(found.values())


def plant_of(keys):
    return Plant({"parameters": PlantParameters.from_table(keys).to_table()})


@pytest.fixture
def pair_of(instantiate, tmp_path):
    """Gives an instance of a model's Python FMU, and one of its native FMU."""

    def pair(model, fmi=2):
        paths = tmp_path / "Python.fmu", tmp_path / "Native.fmu"
        paths[0].write_bytes(build_fmu(model))
        paths[1].write_bytes(build_native_fmus([model], Native.chosen(fmi, "here"))[0])
        assert validate_fmu(str(paths[1])) == []
        return instantiate(paths[0]), instantiate(paths[1])

    return pair


def event(model, rounds):
    """Inputs that wander, jump and reach the limits; the plant is off the grid for a while."""
    random, start = np.random.default_rng(1), {item.name: item.start for item in model.inputs}
    if "reservoir_level" in start:
        start["reservoir_level"] = next(i.start for i in model.parameters if i.name == "rated_head")
    for i in range(rounds):
        yield {
            name: {
                "gate_command": random.uniform(-0.1, 1.1) if i < rounds / 2 else 0.0,
                "breaker_open": float(i > 0.8 * rounds),
                "speed_changer": random.normal(0, 0.1),
                "power_ramp": random.normal(0, 1e6),
            }.get(name, value * random.normal(1, 0.002) if value else random.normal(0, 5e6))
            for name, value in start.items()
        }


def largest_difference(one, other, scale=0.0):
    """As a share of the largest value that each output takes."""
    scale = np.maximum(np.abs(one).max(axis=0), np.maximum(scale, 1e-3))
    return float(np.max(np.abs(np.subtract(one, other)) / scale))


def response(fmu, model, rounds, step, **parameters):
    rows = [fmu.initialise(**parameters).outputs()]
    return np.array(rows + [fmu.run(step, step, **inputs) for inputs in event(model, rounds)])


@pytest.mark.parametrize("model", distinct_bundled_models())
@pytest.mark.slow
def test_every_bundled_model_agrees(pair_of, model, record_property):
    python, native = (response(fmu, model, 60, 0.25) for fmu in pair_of(model))
    assert np.ptp(python, axis=0).max() > 0.005
    record_property("difference", largest_difference(python, native))
    assert largest_difference(python, native) < TOLERANCE


def changes(model):
    """Each parameter a little and far from its start value, then several at once."""
    random, settable = np.random.default_rng(2), [*model.parameters]

    def moved(item, factor):
        if item.is_boolean:
            return not item.start
        value = factor * (item.start or factor / 10)
        return value if factor > 2 else float(np.clip(value, item.minimum or -np.inf, item.maximum))

    for item in settable:
        yield from ({item.name: moved(item, factor)} for factor in (1.03, 0.2, 4.0))
        if item.absent is not None and not item.is_boolean:
            yield {item.name: item.absent}
    for _ in range(20):
        chosen = random.choice(len(settable), 4, replace=False)
        yield {settable[i].name: moved(settable[i], random.uniform(0.7, 1.3)) for i in chosen}


def model_named(name):
    if name == "battery":
        return Battery({"parameters": {"power_mw": 2.0}})
    if name == "governor":
        scenario = load_scenario("paper")
        return Governor.for_plant(scenario.governor, PlantModel(scenario.plant))
    return plant_of(STRUCTURES[name])


@pytest.mark.parametrize("name", [*STRUCTURES, "governor", "battery"])
@pytest.mark.slow
def test_any_parameter_gives_the_same_result_or_message(pair_of, capfd, name, record_property):
    model = model_named(name)
    pair = pair_of(model, fmi=3)
    python, native = (response(fmu, model, 20, 0.5) for fmu in pair)
    worst, usual, refused = largest_difference(python, native), np.abs(python).max(axis=0), []

    def outcome(fmu, parameters):
        fmu.fmu.reset()
        try:
            return response(fmu, model, 2, 0.012, **parameters)
        except FMICallException:
            return capfd.readouterr().err

    for parameters in changes(model):
        python, native = (outcome(fmu, parameters) for fmu in pair)
        refused.append(isinstance(python, str))
        if refused[-1] or isinstance(native, str):
            assert str(native) == str(python) != "", parameters
        else:
            worst = max(worst, largest_difference(python, native, usual))
            assert worst < TOLERANCE, parameters
    record_property("difference", worst)
    assert 0 < np.mean(refused) < 0.6


def test_the_variables_are_the_same(pair_of):
    facts = ("valueReference", "unit", "causality", "variability", "start", "min", "max")
    python, native = (
        {name: [getattr(item, fact) for fact in facts] for name, item in fmu.variables.items()}
        for fmu in pair_of(model_named("governor"), fmi=3)
    )
    assert native.pop("time")[2] == "independent"
    assert native == python
