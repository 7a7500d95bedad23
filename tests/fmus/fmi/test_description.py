"""The archives and their model descriptions."""

import math
import os
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import fmpy
import pytest
from fmpy.model_description import read_build_description
from fmpy.validation import validate_fmu

from fmus.fmi.battery import Battery
from fmus.fmi.description import model_description

ROLES = ("plant", "governor", "battery")


def variables(path):
    return {item.name: item for item in fmpy.read_model_description(path).modelVariables}


@pytest.mark.parametrize("role", ROLES)
def test_the_validator_finds_nothing(exported, detailed, role):
    assert validate_fmu(str(exported[role])) == []
    assert validate_fmu(str(detailed[role])) == []


@pytest.mark.parametrize("role", ROLES)
def test_every_variable_is_described_and_documented(detailed, role):
    page = zipfile.ZipFile(detailed[role]).read("documentation/index.html").decode()
    for name, variable in variables(detailed[role]).items():
        assert variable.description
        assert variable.unit or variable.type == "Boolean"
        assert f"<td>{name}</td>" in page or variable.causality == "independent"


def test_start_values_are_the_scenario_in_si_units(detailed):
    plant, battery = variables(detailed["plant"]), variables(detailed["battery"])
    expected = [
        (plant["rated_power"], 230e6, "W"),
        (plant["rated_speed"], 375 * 2 * math.pi / 60, "rad/s"),
        (plant["initial_gate"], 0.75, "1"),
        (plant["sections[1].diameter"], 5.5, "m"),
        (plant["surge_tank.diameter"], 12.0, "m"),
        (battery["capacity"], 36e6, "J"),
        (battery["power_rating"], 2e6, "W"),
    ]
    for variable, value, unit in expected:
        assert (float(variable.start), variable.unit) == (pytest.approx(value), unit)
    assert 0.0 < float(plant["rated_power"].min) < 1e-300
    assert plant["rated_power"].max == "5000000000.0"


def test_the_outputs_follow_the_structure(exported, detailed):
    plain, tank = variables(exported["plant"]), variables(detailed["plant"])
    assert {"head[20]", "flow[21]"} <= plain.keys()
    assert not {"head[21]", "flow[22]", "tank_level", "tunnel_head[1]"} & plain.keys()
    assert {"head[6]", "flow[7]", "tunnel_head[3]", "tunnel_flow[3]", "tank_flow"} <= tank.keys()


@pytest.mark.parametrize("kind", ["python", "native3"])
def test_another_process_builds_the_same_bytes(exported, kind, tmp_path):
    native = None if kind == "python" else f"Native.chosen({kind[-1]}, 'here')"
    script = (
        "from cosim.simulators.export import *;"
        f"write_fmus('.', PlantParameters(), GovernorParameters(), BatteryParameters(), {native})"
    )
    environment = {**os.environ, "TZ": "Asia/Tokyo", "PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-P", "-c", script], cwd=tmp_path, env=environment, check=True)
    for path in exported.values():
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_the_guid_follows_the_content(exported, detailed):
    paths = [files[role] for files in (exported, detailed) for role in ROLES]
    assert len({fmpy.read_model_description(path).guid for path in paths}) == 6


@pytest.mark.parametrize("kind", ["native2", "native3"])
def test_the_build_description_names_the_maths_library_but_for_windows(exported):
    assert read_build_description(exported["plant"], validate=True)
    root = ElementTree.fromstring(
        zipfile.ZipFile(exported["plant"]).read("sources/buildDescription.xml")
    )
    libraries = {item.get("platform"): [x.attrib for x in item.iter("Library")] for item in root}
    assert libraries[None] == [{"name": "m", "external": "true"}]
    assert libraries["x86_64-windows"] == []


def test_a_python_fmu_declares_that_it_needs_a_tool_unless_told_not_to():
    model = Battery({"parameters": {}})
    assert b'needsExecutionTool="true"' in model_description(model, "", "")
    assert b"needsExecutionTool" not in model_description(model, "", "", tool_flag=False)
