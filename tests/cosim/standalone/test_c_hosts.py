"""The sources of a whole native export: under the sanitizers, and linked into one program."""

import subprocess
from pathlib import Path

import fmpy
import pytest
from fmpy.validation import validate_fmu

from cosim.scenario.loading import load_scenario
from hydrobess.simulators import export_fmus
from tests.cosim.standalone.playing import DROOP, RATED
from tests.fmus.fmi import test_c_host
from tests.fmus.fmi.conftest import Instance
from tests.fmus.fmi.test_c_host import HEADERS, HOST, assert_native, in_host, response_of

pytestmark = [test_c_host.pytestmark, pytest.mark.slow]

# Every part of the controller runs: sensors, rule, guard with all its stages, and service.
KEYS = RATED | DROOP | {"mpc.guard": True, "mpc.priority": "service", "mpc.head_limit_m": 3.0}
KEYS |= {"plant.elements": 4, "sensors.delay_s": 0.1, "sensors.gate_noise": 1e-4}
OBSERVED = RATED | {"plant.elements": 4, "mpc.model.elements": 3, "sensors.pressure_noise_m": 0.1}
# An input, its value, and an output that it moves.
DRIVES = {
    "hybrid": ("grid_frequency", 49.7, "gate"),
    "controller": ("gate_setpoint", 0.8, "withheld_power"),
    "turbine": ("gate_command", 0.8, "mechanical_power"),
    "plant": ("gate_command", 0.8, "power"),
    "governor": ("speed", 39.0, "gate_setpoint"),
    "battery": ("power_setpoint", 1e6, "power"),
}


def export(folder, keys):
    scenario, options = load_scenario("paper", keys), {"native": True, "platforms": ["here"]}
    return export_fmus(scenario, folder, hybrid=True, controller="band", **options)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return export(tmp_path_factory.mktemp("fmus"), KEYS)


@pytest.mark.parametrize(
    "role",
    [
        "hybrid",
        *(pytest.param(i, marks=pytest.mark.long) for i in ("controller", "turbine", "observer")),
    ],
)
def test_each_passes_the_validator_and_the_sanitizers(role, files, tmp_path):
    if role == "observer":
        role, files = "hybrid", export(tmp_path, OBSERVED)
    assert validate_fmu(str(files[role])) == []
    folder = Path(fmpy.extract(files[role], tmp_path / "unpacked"))
    host, library, source = tmp_path / "host", tmp_path / "library.so", f"{role.capitalize()}.c"
    compiler = ["cc", "-I", HEADERS, "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    strict = ["-std=c99", "-pedantic", "-Wall", "-Werror", "-shared", "-fPIC"]
    subprocess.run([*compiler, HOST, "-o", host, "-ldl"], check=True)
    subprocess.run([*compiler, *strict, folder / "sources" / source, "-o", library], check=True)
    outcome = in_host([host], folder, library, drive=DRIVES[role])
    assert "Sanitizer" not in outcome.text
    assert_native(outcome, response_of(Instance(files[role], tmp_path / "plain"), DRIVES[role]))


@pytest.mark.long
def test_all_link_into_one_program_and_no_step_allocates(files, tmp_path):
    # FMPy's header drops the prefix. With the standard's, the sources' own definition counts.
    for header in HEADERS.glob("fmi2*.h"):
        pasted = (
            "JOINED(FMI2_FUNCTION_PREFIX, name)\n#define JOINED(a, b) J(a, b)\n#define J(a, b) a##b"
        )
        text = header.read_text().replace("fmi2FullName(name) name", f"fmi2FullName(name) {pasted}")
        (tmp_path / header.name).write_text(text)
    rows, sources = [], []
    for role, (name, value, _) in DRIVES.items():
        folder = Path(fmpy.extract(files[role], tmp_path / role))
        model = fmpy.read_model_description(folder)
        (reference,) = (item.valueReference for item in model.modelVariables if item.name == name)
        rows.append(f'X({model.modelName}, "{model.guid}", {reference}, {value})')
        sources.append(folder / f"sources/{model.modelName}.c")
    (tmp_path / "each.h").write_text(f"#define EACH {' '.join(rows)}\n")
    program, wrapped = tmp_path / "together", "-Wl,--wrap=calloc,--wrap=malloc"
    command = ["cc", "-I", tmp_path, HOST.with_name("together.c"), *sources, wrapped, "-lm"]
    subprocess.run([*command, "-o", program], check=True)
    lines = subprocess.run(
        [program], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert lines == [f"{role.capitalize()} 0 1 0" for role in DRIVES]
