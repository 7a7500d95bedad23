"""Builds an FMU from a model, this package's source and PythonFMU. Builds repeat byte for byte."""

import functools
import hashlib
import io
import json
import platform
import sys
import uuid
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from .binary import LAUNCHED
from .description import model_description
from .documentation import documentation_page
from .model import Model
from .slave import SETTINGS_FILE

BINARIES = {"linux64": "libpythonfmu-export.so", "win64": "pythonfmu-export.dll"}
# The part of PythonFMU that its slave class needs.
PYTHONFMU_MODULES = ("fmi2slave", "variables", "enums", "logmsg", "default_experiment", "_version")
# The binary runs this at every instantiation, and takes the class that derives from Fmi2Slave.
ENTRY_SCRIPT = '''"""Entry point of the {name} FMU."""

import sys

import {package}.pythonfmu.fmi2slave

try:
    import {fmus}.fmi.slave
    import {module}
except ImportError as error:
    print(f"{name}: {{error}}. {needs}", file=sys.stderr)
    raise

{fmus}.fmi.binary.add_reference(globals())


class {name}({fmus}.fmi.slave.Slave, {package}.pythonfmu.fmi2slave.Fmi2Slave):
    model_class = {module}.{name}
'''
NEEDS = "The host needs Python 3.11 or later with {}."
NOTES = (
    "A host that is not itself Python must find the Python library; <code>hydrobess doctor</code>"
    " prints the environment for that.",
    "A value that cannot be used ends the call with fmi2Fatal and a message that names it.",
)


def missing_binary() -> str | None:
    """Why the FMUs cannot run on this machine, or None if they can."""
    system, machine = platform.system(), platform.machine()
    if system in ("Linux", "Windows") and machine.lower() in ("x86_64", "amd64"):
        return None if sys.maxsize > 2**32 else "PythonFMU has no binary for 32-bit Python"
    return f"PythonFMU has no binary for {system} on {machine}"


def build_fmu(
    model: Model, launchers: Mapping[str, bytes] | None = None, tool_flag: bool = True
) -> bytes:
    """The FMU as a ZIP archive, with binaries for 64-bit Linux and Windows.

    A launcher, under the name of its folder, takes the place of PythonFMU's binary and loads it.
    """
    pythonfmu = metadata.distribution("pythonfmu")
    # A model of this package travels with its equations. Any other needs hydrobess installed.
    module = type(model).__module__
    carried = module.startswith("fmus.")
    own = {name: text for name, text in _sources().items() if name.startswith("pythonfmu/")}
    sources = _sources() if carried else own | {"__init__.py": b""}
    required = "numpy" if carried else "hydrobess"
    needs = NEEDS.format(f"the package {required}")
    # Python imports a name once in a process, so different code needs different names.
    # So does each model: a host may delete one FMU's folder before it loads the next.
    package = f"hydrobess_fmus_{digest(sources)[:16]}_{model.name.lower()}"
    fmus = package if carried else "fmus"
    module = fmus + module.removeprefix("fmus") if carried else module
    entry = f"{package}_entry"
    script = ENTRY_SCRIPT.format(
        name=model.name, package=package, fmus=fmus, module=module, needs=needs
    )
    files = {f"resources/{package}/{name}": text for name, text in sources.items()}
    files[f"resources/{entry}.py"] = script.encode()
    files["resources/slavemodule.txt"] = entry.encode()
    files["resources/requirements.txt"] = f"{required}\n".encode()
    files["documentation/index.html"] = documentation_page(model, (needs, *NOTES))
    files["documentation/licenses/pythonfmu.txt"] = (
        pythonfmu.read_text("licenses/LICENSE") or ""
    ).encode()
    for folder, name in BINARIES.items():
        library = _pythonfmu_file(f"resources/binaries/{folder}/{name}")
        place = f"binaries/{folder}/{model.name}{library.suffix}"
        if launchers and folder in launchers:
            files[place], place = launchers[folder], f"resources/{LAUNCHED}{library.suffix}"
        files[place] = library.read_bytes()
    fingerprint = digest({**files, SETTINGS_FILE: json.dumps(model.settings).encode()})
    stored = {"fingerprint": fingerprint, "settings": model.settings}
    files[f"resources/{SETTINGS_FILE}"] = json.dumps(stored, indent=2).encode()
    tool = f"hydrobess with PythonFMU {pythonfmu.version}"
    files["modelDescription.xml"] = model_description(
        model, guid_for(fingerprint), tool, tool_flag=tool_flag
    )
    return zip_archive(files)


def zip_archive(files: Mapping[str, bytes]) -> bytes:
    """A ZIP archive that depends on nothing but the names and the contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def guid_for(fingerprint: str) -> str:
    """The GUID of the FMU with this fingerprint."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, fingerprint)}}}"


def digest(files: Mapping[str, bytes]) -> str:
    """A fingerprint of the files' names and contents."""
    checksum = hashlib.sha256()
    for name in sorted(files):
        checksum.update(name.encode() + hashlib.sha256(files[name]).digest())
    return checksum.hexdigest()


@functools.cache
def _sources() -> dict[str, bytes]:
    """This package with PythonFMU's slave class inside it, where no other copy can replace it."""
    root = Path(__file__).parents[1]
    paths = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    paths = {name: path for name, path in paths.items() if not name.startswith("native/")}
    paths |= {f"pythonfmu/{name}.py": _pythonfmu_file(f"{name}.py") for name in PYTHONFMU_MODULES}
    texts = {name: path.read_bytes().replace(b"\r\n", b"\n") for name, path in paths.items()}
    return {**texts, "pythonfmu/__init__.py": b""}


def _pythonfmu_file(name: str) -> Path:
    # Not by import: another FMU may have put its own copy, without binaries, in sys.modules.
    return Path(str(metadata.distribution("pythonfmu").locate_file(f"pythonfmu/{name}")))
