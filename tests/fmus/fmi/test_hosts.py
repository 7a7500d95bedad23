"""The FMUs and the SSP archive in other hosts, each in its own process."""

import os
import re
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from lxml import etree

from fmus.fmi.battery import Battery
from fmus.fmi.ssp import build_ssp
from tests.fmus.fmi.test_native_agreement import model_named

HOSTS = Path(__file__).parent / "hosts"
GATE, STEP, STEPS = 0.8, 0.125, 24

FMI2 = pytest.mark.parametrize("kind", ["python", "native2"])

pytestmark = pytest.mark.usefixtures("runnable")


def numbers_from(command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def libcosim(*arguments):
    pytest.importorskip("libcosimpy")
    environment = {name: text for name, text in os.environ.items() if "PYTHON" not in name}
    command = [sys.executable, "-P", HOSTS / "with_libcosim.py", *arguments]
    return numbers_from(command, env=environment)


@pytest.fixture
def response(instantiate, exported):
    """The turbine's head after a gate step, in this process."""
    plant = instantiate(exported["plant"]).initialise()
    column = plant.output_names.index("turbine_head")
    heads = [plant.run(STEP, STEP, gate_command=GATE)[column] for _ in range(STEPS)]
    assert np.ptp(heads) > 20.0
    return heads


@pytest.fixture
def bare_site(tmp_path):
    """A folder of links to NumPy, FMPy and what FMPy itself imports, and to nothing else."""
    site = tmp_path / "site"
    site.mkdir()
    for name in ("fmpy", "numpy", "attrs", "lark", "lxml"):
        distribution = metadata.distribution(name)
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            (site / top).symlink_to(distribution.locate_file(top))
    return site


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_fmpy_needs_only_numpy(exported, response, bare_site):
    command = [sys.executable, "-P", "-S", HOSTS / "with_fmpy.py", exported["plant"]]
    environment = {**os.environ, "PYTHONPATH": str(bare_site)}
    assert numbers_from([*command, GATE, STEP, STEPS], env=environment) == response


@FMI2
def test_libcosim(exported, response):
    heads = libcosim(exported["plant"], "gate_command", GATE, "turbine_head", STEP, STEPS)
    assert heads == response


def test_the_ssp_archive_passes_its_schema(exported):
    schema = Path(fmpy.__file__).parent / "ssp/schema/SystemStructureDescription.xsd"
    archive = zipfile.ZipFile(exported["ssp"])
    text = archive.read("SystemStructure.ssd")
    etree.XMLSchema(file=str(schema)).assertValid(etree.fromstring(text))
    plain = etree.fromstring(archive.read("Plain.ssd"))
    etree.XMLSchema(file=str(schema)).assertValid(plain)
    wires = [
        sorted(sorted(item.items()) for item in tree.iter("{*}Connection"))
        for tree in (plain, etree.fromstring(text))
    ]
    assert wires[0] == wires[1] and b"DOCTYPE" not in archive.read("Plain.ssd")
    sources = re.findall(r'source="([^"]+)"', text.decode())
    assert [archive.read(source) for source in sources] == [
        exported[role].read_bytes() for role in ("plant", "governor")
    ]


@FMI2
def test_the_ssp_archive_rests_and_follows_its_droop_in_libcosim(exported):
    resting = libcosim(exported["ssp"], "grid_frequency", 50.0, "gate", 0, 50)
    assert resting == pytest.approx([0.6] * 50, abs=1e-9)
    gates = libcosim(exported["ssp"], "grid_frequency", 49.9, "gate", 0.1, 450)
    assert gates[-1] == pytest.approx(0.6 + 0.1 / 50 / 0.02, abs=1e-3)


@FMI2
def test_the_ssp_archive_rests_and_follows_its_droop_in_fmpy(exported):
    resting = simulate_ssp(str(exported["ssp"]))
    for name in ("power", "gate", "head[3]"):
        assert resting[name] == pytest.approx(resting[f"Plant.{name}"][0], rel=1e-12)
    inputs = {"grid_frequency": lambda time: 49.9, "speed_changer": lambda time: 0.05}
    end = simulate_ssp(str(exported["ssp"]), stop_time=45.0, step_size=0.1, input=inputs)[-1]
    assert end["gate"] == pytest.approx(0.6 + 0.1 / 50 / 0.02 + 0.05, abs=2e-3)  # 5 time constants
    assert end["bus_frequency"] == 49.9


@pytest.mark.parametrize("kind", ["python"])
def test_a_system_input_can_feed_several_components(exported, tmp_path):
    models = [model_named("governor"), Battery({"parameters": {}})]
    fmus = {model.name: exported[model.name.lower()].read_bytes() for model in models}
    wires = [
        ("", "order", "Battery", "power_setpoint"),
        ("", "order", "Governor", "plant_power"),
        ("Battery", "power", "", "delivered"),
    ]
    (tmp_path / "Two.ssp").write_bytes(build_ssp("Two", "", models, fmus, wires))
    end = simulate_ssp(str(tmp_path / "Two.ssp"), input={"order": lambda time: 1e6})[-1]
    assert end["delivered"] == end["Governor.plant_power"] == 1e6
