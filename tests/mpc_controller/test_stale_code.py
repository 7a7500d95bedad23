"""A user's controller runs today's code and data, whatever was compiled or imported before."""

import contextlib
import importlib
import os
import pickle
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

import hydrobess
from fmus import linking
from fmus.errors import InputError
from fmus.linking import call_from_python, link
from hydrobess.studies.size.fingerprints import of_design
from hydrobess.studies.size.tasks import pickled_class
from hydrobess.studies.size.workers import open_workers
from mpc_controller.controllers import importing
from mpc_controller.controllers.importing import importing_once, users_files
from mpc_controller.controllers.loading import find_controller
from mpc_controller.splitting.serving import code_checksum
from tests.cosim.engines.runs import needs_fmus

HEAD = """
from pathlib import Path
import numba
import numpy as np
from fmus.compiled import compiled, subroutine
from fmus.kernel import kernel
HERE = Path(__file__).parent
"""
CONTROLLER = """
{imports}

@kernel
def tick(zero):
    return {value}, zero

class Mine:
    def decide(self):
        from fmus.linking import call_from_python, link
        return call_from_python(link(tick, 0.0))[0]
"""
LAZY = "class Mine:\n    def decide(self):\n        {}\n        return helper.GAIN"
NEIGHBOUR = "from deep import GAIN\n@{}\ndef gain():\n    return GAIN"
OVERLOAD = (
    "from deep import GAIN\ndef gain():\n    pass\n"
    "@numba.extending.overload(gain)\ndef compiled_gain():\n    return lambda: GAIN"
)
# The controller's imports, the value that it gives, and helper.py. In the end each reads the
# number in deep.py, w.npy or w.txt.
WAYS = {
    "constant": ("from helper import GAIN", "GAIN", "from deep import GAIN"),
    "attribute": ("import helper", "helper.GAIN", "from deep import GAIN"),
    "package": ("from kit import inner", "inner.GAIN", ""),
    "kernel": ("from helper import gain", "gain()", NEIGHBOUR.format("kernel")),
    "subroutine": ("import helper", "helper.gain()", NEIGHBOUR.format("subroutine")),
    "compiled": ("from helper import gain", "gain()", NEIGHBOUR.format("compiled")),
    "njit": ("from helper import gain", "gain()", NEIGHBOUR.format("numba.njit(cache=True)")),
    "overload": ("from helper import gain", "gain()", OVERLOAD),
    "weights": ("W = np.load(HERE / 'w.npy')", "W[0]", ""),
    "helper's weights": ("from helper import W", "W[0]", "W = np.loadtxt(HERE / 'w.txt')"),
}


def write(path, text):
    """Every version of a file has the same time, so a .pyc file of the same size seems valid."""
    path.parent.mkdir(exist_ok=True, parents=True)
    time.sleep(0.01)  # the file system's clock lags
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


def make(folder, way):
    imports, value, helper = WAYS[way]
    write(folder / "mine.py", HEAD + CONTROLLER.format(imports=imports, value=value))
    write(folder / "helper.py", HEAD + helper)
    write(folder / "kit/__init__.py", "")
    write(folder / "kit/inner.py", "from .core import GAIN")


def set_gain(folder, gain):
    write(folder / "deep.py", f"GAIN = {gain:.1f}")
    write(folder / "kit/core.py", f"GAIN = {gain:.1f}")
    set_weights(folder, gain)


def set_weights(folder, gain):
    write(folder / "w.txt", f"{gain} 0")
    np.save(folder / "w.npy", [float(gain)])


def answer(name="mine.py:Mine"):
    return find_controller(name)().decide()


def python(code):
    root = str(Path(hydrobess.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": root, "PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


def forget_modules():
    """Tests share these names, so neither Python nor the loader may know them from another."""
    for name in {*sys.modules, *importing._loaded}:
        if name.partition(".")[0] in ("mine", "helper", "deep", "kit", "errors", "unpacked"):
            sys.modules.pop(name, None)
            importing._loaded.discard(name)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    forget_modules()
    yield tmp_path
    forget_modules()


@pytest.fixture
def compilations(monkeypatch):
    made, uncached = [], linking.uncached
    monkeypatch.setattr(linking, "uncached", lambda item: made.append(item) or uncached(item))
    return made


@pytest.fixture(scope="module")
def models():
    return hydrobess.load_scenario("paper").models


@pytest.mark.parametrize("name", ["mine.py:Mine", "mine:Mine"])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_an_edit_counts_within_one_process(folder, way, name):
    make(folder, way)
    for gain in (1, 2):
        set_gain(folder, gain)
        assert answer(name) == gain


@pytest.mark.slow
def test_an_edit_counts_in_a_new_process(folder):
    for number, way in enumerate(WAYS):
        make(folder / str(number), way)
    code = (
        "from mpc_controller.controllers.loading import find_controller\n"
        f"for n in range({len(WAYS)}): print(find_controller(f'{{n}}/mine.py:Mine')().decide())"
    )
    for gain in (1.0, 2.0):
        for number in range(len(WAYS)):
            set_gain(folder / str(number), gain)
        assert python(code) == [str(gain)] * len(WAYS)


@pytest.mark.parametrize("mark", ["kernel", "subroutine", "compiled", "numba.njit"])
def test_a_change_in_memory_counts_and_nothing_else_compiles(mark, compilations):
    cell = {"__name__": "__main__", "__file__": "", "GAIN": 1.0, "W": np.ones(2)}
    exec(f"{HEAD}@{mark}\ndef gain(): return GAIN * W[1]", cell)
    exec("@kernel\ndef tick(x): return gain(), x", cell)
    for change, wanted in [("", 1), ("GAIN = 2.0", 2), ("W[1] = 3", 6), ("GAIN = 1.0", 3)]:
        exec(change, cell)
        assert call_from_python(link(cell["tick"], 0.0))[0] == wanted
        compilations.clear()
        assert call_from_python(link(cell["tick"], 5.0)) == (wanted, 5)
        assert not compilations


def test_closures_defaults_and_reordered_fields_count():
    def tick_with(weights, offset):
        def tick(data, offset=offset):
            return weights[0] * data.a + offset, data.b

        return tick

    weights = np.ones(1)
    for fields, weights[0], offset, wanted in [
        ("a b", 1, 0.0, 1),
        ("a b", 3, 0.0, 3),
        ("a b", 3, 1.0, 4),
        ("b a", 3, 1.0, 7),
    ]:
        data = namedtuple("Data", fields)(1.0, 2.0)
        assert call_from_python(link(tick_with(weights, offset), data))[0] == wanted


def test_a_kernel_that_does_not_compile_gets_one_line():
    def tick(x):
        return x.missing, x

    with pytest.raises(InputError, match=r"tick cannot be compiled.*missing") as caught:
        link(tick, 0.0)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("data", [1.0, {"a": 1.0}, ([1.0],)])
def test_a_wrong_answer_or_wrong_data_get_the_users_line_and_the_rules(data):
    def tick(x):
        return 1.0

    with pytest.raises(InputError, match=r"test_stale_code.py, line \d+\). A kernel returns two"):
        link(tick, data)


def test_two_controllers_share_an_edited_helper(folder):
    make(folder, "constant")
    write(folder / "second.py", (folder / "mine.py").read_text())
    for gain in (1, 2):
        set_gain(folder, gain)
        assert answer() == answer("second.py:Mine") == gain


def test_a_broken_helper_is_bad_input_until_it_is_mended(folder):
    make(folder, "constant")
    set_gain(folder, 1)
    assert answer() == 1
    for text, words in [("def (", "SyntaxError"), ("", "ImportError")]:
        write(folder / "deep.py", text)
        with pytest.raises(InputError, match=words):
            answer()
    (folder / "deep.py").unlink()
    with pytest.raises(InputError, match="No module named 'deep'"):
        answer()
    set_gain(folder, 2)
    assert answer() == 2


def test_an_installed_module_is_imported_once_and_keeps_its_checksum(folder):
    sys.path.append(str(folder / "site-packages"))
    write(folder / "site-packages/mine.py", "class Mine:\n    def decide(self): return 1")
    before = code_checksum("mine:Mine")
    write(folder / "site-packages/mine.py", "class Mine:\n    def decide(self): return 2")
    assert (answer("mine:Mine"), code_checksum("mine:Mine")) == (1, before)


def test_the_checksum_of_a_module_is_that_of_the_code_that_runs(folder):
    for gain in (1, 2):
        write(folder / "mine.py", f"class Mine:\n    def decide(self): return {gain}")
        assert code_checksum("mine:Mine") == code_checksum("mine.py:Mine")
        assert answer("mine:Mine") == gain


def test_copies_of_a_pickled_controller_compile_once(folder, compilations):
    make(folder, "weights")
    set_gain(folder, 9)
    sent = pickled_class(find_controller("mine.py:Mine"), str(folder))
    assert [pickle.loads(sent)().decide() for _ in range(3)] == [9, 9, 9]
    assert len(compilations) == 1


def test_a_module_that_a_method_imports(folder):
    for place, gain in [("a", 1), ("a", 2), ("b", 3)]:
        write(folder / place / "mine.py", LAZY.format("import helper"))
        write(folder / place / "helper.py", f"GAIN = {gain}")
        assert answer(f"{place}/mine.py:Mine") == gain


@pytest.mark.parametrize("scope", [contextlib.nullcontext, importing_once])
@pytest.mark.parametrize("way", ["attribute", "package"])
def test_two_folders_keep_their_own_helpers(folder, way, scope, monkeypatch):
    for gain in (1, 2):
        make(folder / str(gain), way)
        set_gain(folder / str(gain), gain)
    with scope():
        for gain in (1, 2, 1):
            monkeypatch.chdir(folder / str(gain))
            assert answer("mine:Mine") == gain
        sys.path.insert(0, "")  # as in a notebook
        assert [answer(f"../{gain}/mine.py:Mine") for gain in (2, 1, 2)] == [2, 1, 2]


def test_a_module_of_the_program_keeps_its_changes_until_its_file_changes(folder):
    make(folder, "attribute")
    set_gain(folder, 1)
    write(folder / "first.py", LAZY.format("pass"))
    find_controller("first.py:Mine")
    importlib.import_module("helper").GAIN = 5.0
    assert answer() == 5
    write(folder / "helper.py", "GAIN = 2.0")
    assert answer() == 2


@pytest.mark.parametrize("loaded_before", [False, True])
def test_a_value_that_the_program_sets_in_a_controllers_module_counts(folder, loaded_before):
    write(folder / "mine.py", "GAIN = 1\nclass Mine:\n    def decide(self):\n        return GAIN")
    sys.path.insert(0, str(folder))
    if loaded_before:
        assert answer("mine:Mine") == 1
    mine = importlib.import_module("mine")
    mine.GAIN = 5
    assert answer("mine:Mine") == 5 and find_controller("mine:Mine") is mine.Mine


@pytest.mark.parametrize(
    "program",
    [
        "from mine import Mine; Mine.gain = 5",
        "from mine import TABLE; TABLE['gain'] = 5",
        "def change():\n    import mine\n    mine.GAIN = 5\nchange()",
    ],
)
def test_a_value_counts_however_the_program_reaches_it(folder, program):
    source = "GAIN, TABLE = 1, {'gain': 1}\nclass Mine:\n    gain = 1\n    def decide(self):\n"
    write(folder / "mine.py", source + "        return GAIN * TABLE['gain'] * self.gain")
    assert answer("mine:Mine") == 1
    names = {"answer": answer}
    exec(program + "\nresult = answer('mine:Mine')", names)
    assert names["result"] == 5


def test_a_deleted_module_does_not_take_its_namesakes_importers_along(folder):
    write(folder / "unpacked/errors.py", "")
    write(folder / "helper.py", "from fmus.errors import InputError\nGAIN = 1")
    write(folder / "mine.py", LAZY.format("import helper"))
    sys.path.insert(0, str(folder))
    importlib.import_module("unpacked.errors")
    importlib.import_module("helper").GAIN = 5
    (folder / "unpacked/errors.py").unlink()
    assert answer() == 5


def test_an_edited_module_does_not_take_its_namesakes_importers_along(folder):
    write(folder / "errors.py", "")
    write(folder / "helper.py", "from fmus.errors import InputError\nGAIN = 1")
    write(folder / "mine.py", LAZY.format("import helper"))
    sys.path.insert(0, str(folder))
    importlib.import_module("errors")
    importlib.import_module("helper").GAIN = 5
    write(folder / "errors.py", "A = 1")
    assert answer() == 5


@needs_fmus
def test_an_fmus_unpacked_code_is_not_the_users():
    hydrobess.run("paper", {"duration_s": 1}, controllers="lowpass", engine="mosaik")
    assert any(name.startswith("hydrobess_fmus_") for name in sys.modules)
    assert not [name for name in users_files() if "fmus_" in name]


def test_weights_count_in_a_helper_that_a_method_imports(folder):
    write(folder / "mine.py", LAZY.format("import helper"))
    write(folder / "helper.py", HEAD + "GAIN = np.load(HERE / 'w.npy')[0]")
    for gain in (1, 2):
        set_weights(folder, gain)
        with importing_once():
            assert answer() == gain


def test_an_edit_counts_behind_a_module_of_the_program(folder):
    make(folder, "attribute")
    set_gain(folder, 1)
    assert answer() == 1
    helper = importlib.import_module("helper")
    assert answer() == helper.GAIN == 1
    write(folder / "deep.py", "GAIN = 2.0")
    assert answer() == 2


@pytest.mark.slow
def test_an_edit_counts_before_the_first_load(folder):
    write(folder / "helper.py", "GAIN = 1")
    write(folder / "mine.py", LAZY.format("import helper"))
    assert python(
        "import helper, hydrobess, os, pathlib, time\n"
        "time.sleep(0.02)\n"
        "pathlib.Path('helper.py').write_text('GAIN = 2')\n"
        "os.utime('helper.py', (1e9, 1e9))\n"
        "from mpc_controller.controllers.loading import find_controller\n"
        "print(find_controller('mine.py:Mine')().decide())"
    ) == ["2"]


@pytest.mark.parametrize("engine", ["direct", pytest.param("mosaik", marks=needs_fmus)])
def test_a_study_imports_once(folder, engine, capsys):
    write(folder / "helper.py", "print('imported')")
    write(folder / "mine.py", "import helper\nfrom mpc_controller.controllers.baselines import *")
    for _ in range(2):
        keys = {"duration_s": 0.2, "grid.events": []}
        hydrobess.run("paper", keys, controllers="mine.py:PassThrough", engine=engine)
        assert capsys.readouterr().out.count("imported") == 1


def test_a_worker_that_lives_on_runs_todays_code(folder):
    with open_workers(1, None) as workers:

        def there(place, study):
            sent = pickled_class(find_controller(f"{place}/mine.py:Mine"), str(study))
            return workers.submit(lambda it: pickle.loads(it)().decide(), sent).result()

        for place, way, gain in [("a", "subroutine", 1), ("b", "package", 2), ("a", "kernel", 3)]:
            make(folder / place, way)
            set_gain(folder / place, gain)
            assert there(place, gain) == gain
        write(folder / "c/mine.py", "import helper\n" + LAZY.format("pass"))
        for gain in (4, 5):  # a lock cannot be pickled
            write(folder / "c/helper.py", f"from threading import Lock\nL, GAIN = Lock(), {gain}")
            assert there("c", gain) == gain


def test_a_worker_imports_a_helper_that_cannot_travel_once_in_a_study(folder, capsys):
    write(folder / "mine.py", "import helper\n" + LAZY.format("pass"))
    write(folder / "helper.py", "with open('mine.py') as file: print('imported')")
    sent = pickled_class(find_controller("mine.py:Mine"), str(folder))
    for _ in range(3):
        pickle.loads(sent)
    assert capsys.readouterr().out.count("imported") == 2


def test_a_helper_travels_as_it_was_loaded(folder):
    write(folder / "mine.py", "import kit.core\n" + LAZY.format("helper = kit.core"))
    set_gain(folder, 1)
    sent = pickled_class(find_controller("mine.py:Mine"), str(folder))
    set_gain(folder, 2)
    assert pickle.loads(sent)().decide() == 1


@pytest.mark.parametrize(
    ("mine", "helper"),
    [
        ("W = np.load(HERE / 'W.NPY'.lower())\n" + LAZY.format("W"), ""),
        ("import helper\n" + LAZY.format("pass"), "GAIN = np.loadtxt(HERE / 'W.TXT'.lower())"),
        (LAZY.format("np.load(HERE / 'w.npy')"), ""),
        ("import helper\n" + LAZY.format("pass"), "GAIN = iter(np.loadtxt('w.txt'))"),
        ("from kit import core as helper\n" + LAZY.format("pass"), ""),
    ],
    ids=["at import", "by a helper", "by a method", "into an object", "a constant"],
)
def test_the_key_of_a_sized_case_covers_weights_and_helpers(folder, models, mine, helper):
    write(folder / "mine.py", HEAD + mine)
    write(folder / "helper.py", HEAD + helper)
    keys = []
    for gain in (2, 1, 2, 1):  # The first edit also unloads this file, whose texts import kit.
        (set_gain if "kit" in mine else set_weights)(folder, gain)
        keys.append(of_design(models, find_controller("mine.py:Mine"), {}))
    assert keys[1] == keys[3] != keys[2]


def test_old_code_does_not_get_the_key_of_an_edit_during_the_study(folder, models):
    write(folder / "mine.py", "from helper import Net\n" + LAZY.format("return Net().gain()"))
    write(folder / "helper.py", "class Net:\n    def gain(self): return 1")
    old = find_controller("mine.py:Mine")
    write(folder / "helper.py", "class Net:\n    def gain(self): return 2")
    assert of_design(models, old, {}) != of_design(models, find_controller("mine.py:Mine"), {})
