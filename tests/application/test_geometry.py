"""Waterways that cannot exist are refused or doubted, and none asks for much memory."""

import contextlib
import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrobess
from cosim.scenario.loading import bundled_names
from fmus.parameters import ParameterError, declarations
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from hydrobess.metrics.geometry import geometry_cautions, refuse_impossible_geometry
from mpc_controller.controllers.mpc.prediction import horizon_for, respond

TUNNEL = {"length_m": 3000.0, "diameter_m": 6.0}
TANK = {"diameter_m": 12.0, "bottom_elevation_m": 295.0, "top_elevation_m": 380.0}
SURGING = {"tunnel": TUNNEL, "surge_tank": TANK}
RIVER = {"rated_power_mw": 6.0, "rated_head_m": 8.0, "rated_flow_m3_s": 85.3, "elements": 2}
QUICK = {
    "run": ["--engine", "direct", "--duration", 1, "--controller", "none"],
    "size": ["--duration", 2, "--head-limits", 20, "--workers", 1],
    "qualify": ["--set", "controllers=[]", "--set", "qualify.hold_s=30"],
}


def sections(*pairs):
    return [{"length_m": length, "end_elevation_m": end} for length, end in pairs]


def model(**keys):
    return PlantModel(PlantParameters.from_table(keys))


def sizes(kind=PlantParameters, prefix=""):
    for item in declarations(kind):
        if item.is_table:
            yield from sizes(item.kind, f"{prefix}{item.name}.")
        elif item.unit in ("m", "mm", "m²"):
            yield pytest.param(item, id=prefix + item.name)


@pytest.mark.parametrize("declared", list(sizes()))
def test_every_size_is_bounded(declared):
    for value in (1e9, -1e9):
        with pytest.raises(ParameterError, match="at most"):
            declared.checked([value] if declared.repeated else value)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"length_m": 1.1}, "plant.length_m leaves 1.1 m of pipe to fall 283.5"),
        ({"length_m": 100, "intake_elevation_m": 200}, "from 200 m to 0 m (by default)"),
        ({"sections": sections((90, None), (90, None))}, "180 m of pipe from section 1 on"),
        ({"sections": sections((50, 100), (900, 0))}, "sections.1.length_m leaves 50 m"),
        (SURGING | {"sections": sections((200, 0))}, "to fall 295 m"),
        ({"intake_elevation_m": 900}, "intake_elevation_m is 900, above the reservoir"),
        ({"intake_elevation_m": 325, "gross_head_m": 320}, "above the reservoir"),
        ({"length_m": 9, "intake_elevation_m": 5}, "puts the intake 310 m or more under"),
        ({"sections": sections((1100, 120))}, "end_elevation_m is 120, but the penstock ends"),
        ({"sections": sections((1100, -200))}, "end_elevation_m is -200, but the penstock ends"),
        (RIVER | {"length_m": 4, "intake_elevation_m": 2}, "wider than its length of 4 m"),
        ({"tunnel": {"length_m": 4, "diameter_m": 6}}, "tunnel.diameter_m is 6, so the conduit"),
        ({"tailrace": {"length_m": 20, "diameter_m": 2}}, "tailrace.diameter_m is 2, so the water"),
        ({"diameter_m": 2.5, "length_m": 400}, "plant.diameter_m is 2.5, so the water flows at 17"),
        ({"neighbours": {"branch": {"length_m": 9, "diameter_m": 2}}}, "flows at 27 m/s"),
        (
            {"rated_power_mw": 2, "rated_flow_m3_s": 0.8, "diameter_m": 0.6}
            | {"wall_thickness_mm": 400},
            "more than the pipe's radius of 300 mm",
        ),
        (SURGING | {"surge_tank": TANK | {"bottom_elevation_m": -5}}, "-5, under the tailwater"),
        (
            SURGING | {"surge_tank": TANK | {"level_m": [900, 950], "area_m2": [90, 99]}},
            "level_m lies outside the tank",
        ),
        (SURGING | {"surge_tank": TANK | {"length_m": 4e4}}, "swings with a period of"),
    ],
)
def test_what_is_unlikely_or_rests_on_a_default_is_doubted(keys, said):
    plant = model(**keys)
    refuse_impossible_geometry(plant)
    assert said in " ".join(geometry_cautions(plant))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"intake_elevation_m": 280, "sections": sections((100, 0))},
            r"sections.1.length_m .* plant.intake_elevation_m and plant.sections.1.end_elevation_m",
        ),
        ({"sections": sections((900, 50), (20, 200), (900, 0))}, "20 m of pipe to rise 150 m"),
        ({"intake_elevation_m": 900, "gross_head_m": 320}, "intake_elevation_m .*gross_head_m"),
    ],
)
def test_stated_values_that_contradict_each_other_are_refused_but_still_load(keys, said):
    scenario = hydrobess.load_scenario("paper", {"plant": keys})
    for study in (hydrobess.run, hydrobess.qualify, lambda own: hydrobess.size(own, workers=1)):
        with pytest.raises(hydrobess.InputError, match=said):
            study(scenario)


def test_real_waterways_raise_no_doubt():
    plants = [hydrobess.load_scenario(name).models.plant for name in bundled_names()]
    plants.append(model(**RIVER, length_m=6, intake_elevation_m=3))
    plants.append(model(intake_elevation_m=280.4, sections=sections((280, 0), (3, 0))))
    assert [text for plant in plants for text in geometry_cautions(plant)] == []


@given(st.lists(st.tuples(st.integers(20, 400), st.integers(0, 300)), min_size=1, max_size=4))
def test_a_profile_is_refused_exactly_where_a_section_is_steeper_than_vertical(pairs):
    tops = [300, *(end for _, end in pairs)]
    steep = any(abs(top - end) > 1.02 * size for top, (size, end) in zip(tops, pairs, strict=False))
    with pytest.raises(ParameterError) if steep else contextlib.nullcontext():
        refuse_impossible_geometry(model(intake_elevation_m=300, sections=sections(*pairs)))


@pytest.mark.parametrize(
    "command", ["run", pytest.param("size", marks=pytest.mark.slow), "qualify"]
)
def test_the_doubt_is_in_terminal_report_and_summary(cli, capsys, tmp_path, command):
    assert cli(command, *QUICK[command], "--set", "plant.length_m=200", "--out", tmp_path) == 0
    said, (report,), (index,) = "200 m of pipe to fall", *map(tmp_path.glob, ("*.html", "*.json"))
    assert said in capsys.readouterr().err and said in report.read_text("utf-8")
    assert said in json.loads(index.read_text())["cautions"][0]


@pytest.mark.parametrize(
    "keys",
    [
        SURGING | {"surge_tank": TANK | {"level_m": [300], "area_m2": [1e7]}},
        {"sections": [{"length_m": 5e4}] * 20, "wave_speed_m_s": 100, "friction_factor": 0},
    ],
    ids=["wide tank", "long pipe"],
)
def test_the_slowest_waterways_need_little_memory_for_the_prediction(keys):
    plant = model(**keys)
    horizon = horizon_for(plant, None)
    assert horizon.ticks[-1] == 18000
    respond(model(), 0.6, horizon_for(model(), None))  # compiles
    tracemalloc.start()
    respond(plant, 0.6, horizon)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
