"""The plant in a host written in C: here, under sanitizers, under Wine and on an emulated ARM."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import fmpy
import numpy as np
import pytest

import fmus.native
from fmus.fmi.battery import Battery
from fmus.fmi.build import build_fmu
from fmus.native.build import Native, build_native_fmus, fmu_sources
from fmus.native.compilers import buildable_platforms, run_compiler, zig_cc
from fmus.native.launcher import launchers
from fmus.native.platforms import Platform
from hydrobess.checks.hosts import host_environment, python_library
from tests.fmus.fmi.test_native_agreement import PARTS, model_named, plant_of
from tests.fmus.plant.test_characteristics import curves

HOST, HEADERS = Path(__file__).parent / "hosts/host.c", Path(fmpy.__file__).parent / "c-code"
WINDOWS, ARM = Platform("x86_64", "windows"), Platform("aarch64", "linux")
ARM_LIBRARIES = Path("/usr/aarch64-linux-gnu")
STEP, STEPS = 0.125, 24
DRIVE = ("gate_command", 0.8, "turbine_head")  # an input, its value, and the output to read
ERROR, FATAL = 3, 4
ODD_NAME = "a_(x86) ü 100%"

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64") or not shutil.which("cc"),
    reason="needs Linux on x86-64, and cc",
)
needs_zig = pytest.mark.skipif(WINDOWS not in buildable_platforms(), reason="needs ziglang")
needs_libpython = pytest.mark.skipif(not python_library(), reason="needs libpython")
NATIVE, PYTHON = (pytest.mark.parametrize("kind", [kind]) for kind in ("native2", "python"))


class Outcome(NamedTuple):
    values: list
    statuses: set
    text: str


def in_host(command, folder, library, environment=None, *, address=None, guid=None, drive=DRIVE):
    """Run the plant that is unpacked in the folder. By default no variable is set at all."""
    description = fmpy.read_model_description(folder)
    references = {item.name: item.valueReference for item in description.modelVariables}
    arguments = [
        *(library, address or (folder / "resources").as_uri(), guid or description.guid),
        *(references[drive[0]], drive[1], references[drive[2]], STEP, STEPS),
    ]
    done = subprocess.run(
        list(map(str, (*command, *arguments))),
        env=environment or {},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode in (0, 1), done.stderr
    lines = done.stdout.splitlines()
    statuses = {int(line.split()[1]) for line in lines if line.startswith("status")}
    values = [float(line) for line in lines if line.lstrip("-")[:1].isdigit()]
    return Outcome(values, statuses, done.stdout + done.stderr)


def assert_native(outcome, response):
    assert outcome.values == pytest.approx(response * 2, rel=1e-9), outcome.text
    assert outcome.statuses == {ERROR}
    assert re.search(r"log: \w+ is inf but must be a finite number\.", outcome.text)


def response_of(fmu, drive):
    name, value, output = drive
    column = fmu.initialise().output_names.index(output)
    values = [fmu.run(STEP, STEP, **{name: value})[column] for _ in range(STEPS)]
    assert np.ptp(values) > 0.01 * abs(values[0])
    return values


@pytest.fixture
def response(instantiate, built):
    """The turbine's head after a gate step, from the Python FMU in this process."""
    return response_of(instantiate(built("python")["plant"]), DRIVE)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    path = tmp_path_factory.mktemp("host") / "host"
    subprocess.run(["cc", "-I", HEADERS, HOST, "-o", path, "-ldl"], check=True)
    return [path]


@pytest.fixture
def folder(exported, tmp_path):
    return Path(fmpy.extract(exported["plant"], tmp_path / ODD_NAME))


@PYTHON
@needs_libpython
@pytest.mark.parametrize("start", ["file://", "file:", "file://localhost"])
def test_the_python_plant_runs_with_the_doctors_environment(host, folder, response, start):
    address = (folder / "resources").as_uri().replace("file://", start)
    library, environment = folder / "binaries/linux64/Plant.so", host_environment(python_library())
    outcome = in_host(host, folder, library, environment, address=address)
    assert (outcome.values, outcome.statuses) == (response * 2, {FATAL}), outcome.text


@PYTHON
def test_without_that_environment_the_host_learns_what_to_do(host, folder):
    outcome = in_host(host, folder, folder / "binaries/linux64/Plant.so")
    assert "'hydrobess doctor' prints the environment" in outcome.text


@PYTHON
def test_a_python_fmu_built_without_a_compiler_runs_in_a_plain_folder(instantiate, tmp_path):
    (tmp_path / "Battery.fmu").write_bytes(build_fmu(Battery({"parameters": {}})))
    battery = instantiate(tmp_path / "Battery.fmu").initialise()
    assert battery.run(1.0, power_setpoint=2.0) == pytest.approx([2.0, -2.0, 0.5])


@NATIVE
def test_the_native_plant_needs_no_environment(host, folder, response):
    assert_native(in_host(host, folder, folder / "binaries/linux64/Plant.so"), response)


@NATIVE
def test_a_wrong_guid_is_refused(host, folder):
    outcome = in_host(host, folder, folder / "binaries/linux64/Plant.so", guid="{other}")
    assert "The GUID is {other} but must be" in outcome.text
    assert "failed: fmi2Instantiate" in outcome.text


SANITISED = {
    "plant": (PARTS | {"turbine": curves()}, DRIVE),
    "governor": ({}, ("speed", 39.0, "gate_setpoint")),
    "battery": ({}, ("power_setpoint", 1e6, "stored_energy")),
}


@PYTHON
@pytest.mark.parametrize("role", SANITISED)
@pytest.mark.slow
def test_the_sources_are_clean_under_the_sanitizers(role, instantiate, tmp_path):
    keys, drive = SANITISED[role]
    model, host = plant_of(keys) if keys else model_named(role), tmp_path / "host"
    compiler = ["cc", "-I", HEADERS, "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    if subprocess.run([*compiler, HOST, "-o", host, "-ldl"]).returncode:
        pytest.skip("this compiler has no AddressSanitizer")
    guid, sources = fmu_sources(model, 2)
    for name, text in {**sources, "Python.fmu": build_fmu(model)}.items():
        (tmp_path / name).write_bytes(text)
    strict = ["-std=c99", "-pedantic", "-Wall", "-Werror", "-shared", "-fPIC"]
    library, python = tmp_path / "library.so", tmp_path / "Python.fmu"
    subprocess.run([*compiler, *strict, tmp_path / f"{model.name}.c", "-o", library], check=True)
    outcome = in_host([host], python, library, guid=guid, drive=drive)
    assert "Sanitizer" not in outcome.text
    assert_native(outcome, response_of(instantiate(python), drive))


def foreign_plant(platform, folder):
    plant = plant_of({})
    (folder / "Plant.fmu").write_bytes(build_native_fmus([plant], Native(2, (platform,)))[0])
    return Path(fmpy.extract(folder / "Plant.fmu", folder / "plant"))


@NATIVE
@needs_zig
@pytest.mark.skipif(
    not (shutil.which("qemu-aarch64-static") and ARM_LIBRARIES.is_dir()),
    reason="needs qemu-user-static and libc6-arm64-cross",
)
@pytest.mark.slow
def test_the_arm_binary_runs_under_qemu(response, tmp_path):
    folder, host = foreign_plant(ARM, tmp_path), tmp_path / "host"
    run_compiler([*zig_cc(ARM), "-O2", "-s", "-I", HEADERS, HOST, "-o", host], tmp_path, "the host")
    command = [shutil.which("qemu-aarch64-static"), "-L", ARM_LIBRARIES, host]
    assert_native(in_host(command, folder, folder / "binaries/aarch64-linux/Plant.so"), response)


def windows_host(folder):
    """The host as a Windows program. Linking it in the usual way would take minutes."""
    support = Path(fmus.native.__file__).parent / "windows"
    more = "atof\natoi\nexit\n_configure_narrow_argv\n__p___argc\n__p___argv\n"
    (folder / "ucrtbase.def").write_text((support / "ucrtbase.def").read_text() + more)
    zig, compiler = zig_cc(WINDOWS)[0], [*zig_cc(WINDOWS), "-O2", "-fno-stack-protector", "-c"]
    for command in (
        [*compiler, "-I", HEADERS, HOST, "-o", "host.obj"],
        [*compiler, support / "support.c", "-o", "support.obj"],
        [zig, "dlltool", "-m", "i386:x86-64", "-d", "ucrtbase.def", "-l", "c.lib"],
        [zig, "dlltool", "-m", "i386:x86-64", "-d", support / "kernel32.def", "-l", "system.lib"],
        [zig, "lld-link", "/entry:start", "/subsystem:console", "/nodefaultlib", "/out:host.exe"],
    ):
        inputs = ["host.obj", "support.obj", "c.lib", "system.lib"] * ("lld-link" in command)
        run_compiler([*command, *inputs], folder, "the host")
    return folder / "host.exe"


@NATIVE
@needs_zig
@pytest.mark.skipif(not shutil.which("wine"), reason="needs wine and wine64")
@pytest.mark.slow
def test_the_windows_binary_and_the_launcher_run_under_wine(response, tmp_path):
    folder, wine = foreign_plant(WINDOWS, tmp_path), [shutil.which("wine"), windows_host(tmp_path)]
    environment = {
        **{name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ},
        **{"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all", "LANG": "C.UTF-8"},
        "WINEDLLOVERRIDES": "mscoree=;mshtml=;winemenubuilder.exe=",  # no .NET, browser or menu
    }
    library, resources = folder / "binaries/win64/Plant.dll", tmp_path / ODD_NAME
    # There is no Python for Windows here, so the native plant stands in for PythonFMU's binary.
    resources.mkdir()
    shutil.copy(library, resources / "pythonfmu-export.dll")
    (tmp_path / "launcher.dll").write_bytes(launchers()["win64"])
    address = resources.as_uri().replace("file://", "file:/Z:")
    try:
        assert_native(in_host(wine, folder, f"Z:{library}", environment), response)
        launched = in_host(wine, folder, f"Z:{tmp_path}/launcher.dll", environment, address=address)
        assert_native(launched, response)
    finally:
        shutil.rmtree(tmp_path / "wine", ignore_errors=True)  # a gigabyte
