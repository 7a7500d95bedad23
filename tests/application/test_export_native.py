"""The export command's native FMUs: platforms, compilers and bad input."""

import shutil
import struct
import subprocess
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu

from fmus.fmi.battery import Battery
from fmus.native import compilers
from fmus.native.build import Native, build_native_fmus, fmu_sources
from fmus.native.platforms import PLATFORMS, binary_files, named_platforms, this_platform

pytestmark = pytest.mark.slow

needs_zig = pytest.mark.skipif(compilers.buildable_platforms() != PLATFORMS, reason="needs ziglang")


def binaries(path):
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith("binaries/")]
        return {name.split("/")[1]: archive.read(name) for name in names}


def machine_of(library):
    """The processor that an ELF, PE or Mach-O header names."""
    if library[:4] == b"\x7fELF":
        return {62: "x86_64", 183: "aarch64"}[library[18]] + "-linux"
    if library[:2] == b"MZ":
        (machine,) = struct.unpack_from("<H", library, struct.unpack_from("<I", library, 60)[0] + 4)
        return {0x8664: "x86_64", 0xAA64: "aarch64"}[machine] + "-windows"
    assert library[:4] == b"\xcf\xfa\xed\xfe"
    return {7: "x86_64", 12: "aarch64"}[library[4]] + "-darwin"


@needs_zig
def test_by_default_every_platform_gets_a_binary_and_builds_repeat(tmp_path):
    battery, native = Battery({"parameters": {}}), Native.chosen(3)
    first, second = (build_native_fmus([battery], native)[0] for _ in range(2))
    assert first == second
    (tmp_path / "Battery.fmu").write_bytes(first)
    libraries = binaries(tmp_path / "Battery.fmu")
    assert sorted(libraries) == sorted(map(str, PLATFORMS))
    assert all(machine_of(library) == folder for folder, library in libraries.items())
    assert all(b"DoStep" in library for library in libraries.values())

    for_fmi2 = binary_files("B", 2, {item: libraries[str(item)] for item in PLATFORMS})
    assert machine_of(for_fmi2["binaries/linux64/B.so"]) == "x86_64-linux"
    assert machine_of(for_fmi2["binaries/win64/B.dll"]) == "x86_64-windows"
    assert machine_of(for_fmi2["binaries/aarch64-darwin/B.dylib"]) == "aarch64-darwin"
    universal = for_fmi2["binaries/darwin64/B.dylib"]
    assert struct.unpack_from(">II", universal) == (0xCAFEBABE, 2)
    for position, folder in enumerate(("x86_64-darwin", "aarch64-darwin")):
        _, _, start, size, bits = struct.unpack_from(">5I", universal, 8 + 20 * position)
        assert (universal[start : start + size], start % 2**bits) == (libraries[folder], 0)


def test_in_fmi_2_an_arm_binary_alone_takes_the_usual_folder():
    (arm,) = named_platforms(["aarch64-linux"])
    assert "binaries/linux64/B.so" in binary_files("B", 2, {arm: b""})


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("win64", ["x86_64-windows"]),
        ("Linux-arm64", ["aarch64-linux"]),
        ("x86-64-linux", ["x86_64-linux"]),
        ("windows", ["x86_64-windows", "aarch64-windows"]),
        ("darwin64", ["x86_64-darwin", "aarch64-darwin"]),
        ("aarch64-macos", ["aarch64-darwin"]),
    ],
)
def test_platforms_have_their_usual_names(name, meant):
    assert list(map(str, named_platforms([name, name]))) == meant


@pytest.fixture
def without_zig(monkeypatch):
    monkeypatch.setattr(compilers, "_has_zig", lambda: False)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs cc")
def test_the_systems_compiler_builds_for_this_machine(cli, tmp_path, capsys, without_zig):
    options = ["--set", "plant.elements=2", "--set", "battery.power_mw=1", "--fmi", "3"]
    assert cli("export", "--native", *options, "--out", tmp_path) == 0
    assert f"a binary for {this_platform()} only" in capsys.readouterr().err
    fmu = tmp_path / "Battery.fmu"
    assert list(binaries(fmu)) == [str(this_platform())]
    assert validate_fmu(str(fmu)) == []
    assert not [name for name in zipfile.ZipFile(fmu).namelist() if name.endswith(".py")]
    result = fmpy.simulate_fmu(fmu, stop_time=2.0, start_values={"power_setpoint": 5e6})
    assert result["stored_energy"][-1] == pytest.approx(-2e6)
    again = build_native_fmus([Battery({"parameters": {}})], Native.chosen(2))
    assert again == build_native_fmus([Battery({"parameters": {}})], Native.chosen(2))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs cc")
def test_two_fmus_link_into_one_program(tmp_path):
    headers, objects = f"{fmpy.__path__[0]}/c-code", []
    for name in ("One", "Other"):
        model = Battery({"parameters": {}})
        for file, text in fmu_sources(model, 3)[1].items():
            (tmp_path / file).write_bytes(text)
        objects.append(tmp_path / f"{name}.o")
        command = ["cc", "-I", headers, f"-DFMI3_FUNCTION_PREFIX={name}_", "-fPIC", "-c"]
        subprocess.run([*command, tmp_path / "Battery.c", "-o", objects[-1]], check=True)
    subprocess.run(["cc", "-shared", *objects, "-o", tmp_path / "both.so", "-lm"], check=True)
    assert b"Other_fmi3DoStep" in (tmp_path / "both.so").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "compiler", "code", "message"),
    [
        (["--fmi", "3"], "cc", 2, "Add --native"),
        (["--platform", "win64"], "cc", 2, "Add --native"),
        (["--native", "--platform", "amiga"], "cc", 2, "Choose from: x86_64-linux"),
        (["--native", "--platform", "all"], "true", 2, "pip install ziglang"),
        (["--native"], "no-such-compiler", 2, "need a C compiler"),
        (["--native", "--set", "plant.elements=1"], "false", 1, "could not compile Plant"),
    ],
)
def test_what_cannot_be_built_is_explained(
    cli, tmp_path, capsys, monkeypatch, without_zig, arguments, compiler, code, message
):
    monkeypatch.setenv("CC", compiler)
    assert cli("export", *arguments, "--out", tmp_path / "out") == code
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
