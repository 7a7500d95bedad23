"""The translation to C: what it accepts behaves as in Python, and the rest is refused."""

import importlib
import math
import pkgutil
import re

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fmus
from fmus.errors import InputError
from fmus.kernel import KERNELS, Vector, absent, kernel
from fmus.native.build import Native, build_native_fmus, fmu_sources
from fmus.native.compilers import buildable_platforms, shared_library
from fmus.native.kernels.equations import Equations
from fmus.native.model_source import model_sources
from fmus.native.platforms import this_platform
from fmus.native.syntax import UntranslatableError
from tests.fmus.native import samples
from tests.fmus.native.samples import Sample

needs_compiler = pytest.mark.skipif(not buildable_platforms(), reason="there is no C compiler")
FUNCTIONS = ("kernels", "early_exits", "iterations", "arrays", "objects")
numbers = st.floats(-10, 10).map(lambda x: round(x, 3)) | st.integers(-10, 10).map(float)


@needs_compiler
def test_every_kernel_of_the_models_is_translated_and_compiles():
    for module in pkgutil.walk_packages(fmus.__path__, "fmus."):
        importlib.import_module(module.name)
    equations = Equations()
    ours = re.compile(r"fmus\.(?!(linking|linear)$)")  # those two are in no FMU
    kernels = [item for item in KERNELS if ours.match(item.__module__) and item is not absent]
    names = [equations.signature(item).name for item in kernels]
    assert {"step_plant", "step_governor", "step_battery"} < set(names)
    sources = fmu_sources(Sample(samples.early_exits), 2)[1]
    sources["equations.h"] = equations.text().encode()
    assert shared_library("Sample", sources, this_platform())


def runner(model, folder):
    """Gives the native FMU's outputs for two parameters, or its message."""
    (folder / "Sample.fmu").write_bytes(build_native_fmus([model], Native.chosen(3, "here"))[0])
    unpacked, said = fmpy.extract(folder / "Sample.fmu", folder / "fmu"), []
    description = fmpy.read_model_description(unpacked)
    fmu = fmpy.instantiate_fmu(
        unpacked, description, debug_logging=True, logger=lambda *all: said.append(all[-1])
    )
    size = len(model.outputs)

    def run(a, b):
        fmu.reset()
        fmu.setFloat64([size, size + 1], [a, b])
        try:
            return fmu.getFloat64(range(size))
        except FMICallException:
            return said[-1].decode()

    return run


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    model = Sample(*(getattr(samples, name) for name in FUNCTIONS))
    return model, runner(model, tmp_path_factory.mktemp("sample"))


@needs_compiler
@settings(max_examples=300)
@given(numbers, numbers)
@example(1.0, 9.5)
@example(-1.0, 9.5)
def test_the_c_gives_pythons_numbers_and_messages(sample, a, b):
    model, native = sample
    try:
        expected = pytest.approx(model.start({"a": a, "b": b}), rel=1e-12, abs=1e-12)
    except InputError as error:
        expected = str(error)
    assert native(a, b) == expected


def in_order(a, b):
    return sorted([a, b])


@needs_compiler
def test_a_parameter_that_changes_the_structure_is_refused_not_ignored(tmp_path):
    native = runner(Sample(in_order), tmp_path)
    assert native(0.0, 7.0) == [0.0, 7.0]
    assert "Export the FMU again with these values" in native(7.0, 0.0)


@kernel
def allocates(a: float) -> float:
    return np.zeros(3)[0] + a


@kernel
def slices(values: Vector) -> float:
    return values[::2][0]


@kernel
def rounds_silently(a: float) -> int:
    return a / 2


@kernel
def lacks_a_type(a) -> float:
    return a


@pytest.mark.parametrize("function", [allocates, slices, rounds_silently, lacks_a_type])
def test_a_kernel_without_a_translation_is_refused_with_its_place(function):
    with pytest.raises(UntranslatableError, match=r"test_translation at line \d+"):
        Equations().signature(function)


def unknown_function(a, b):
    return [math.gamma(a)]


def catches(a, b):
    try:
        return [samples.Part(b).area]
    except InputError:
        return [0.0]


def changes_an_older_array(a, b):
    values, total = np.zeros(1), 0.0

    def count():
        values[0] += a
        return b

    for _ in range(3):
        total += count()
    return [total, values[0]]


@pytest.mark.parametrize("function", [unknown_function, catches, changes_an_older_array])
def test_set_up_code_without_a_translation_is_refused_with_its_place(function):
    with pytest.raises(UntranslatableError, match=r"at line \d+"):
        model_sources(Sample(function))
