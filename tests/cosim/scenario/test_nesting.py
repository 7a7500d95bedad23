"""However deep a file or an override nests, it is read or refused in plain words."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrobess
from hydrobess.results.folder import check_folder

FORMS = {
    "lists": lambda depth: "controller_options.mpc.a = " + "[" * depth + "]" * depth,
    "tables": lambda depth: "controller_options.mpc.a = " + "{a=" * depth + "1" + "}" * depth,
    "key": lambda depth: "controller_options.mpc" + ".a" * depth + ".a = 1",
}


@pytest.mark.parametrize("form", FORMS)
@given(depth=st.integers(1, 45) | st.integers(51, 3000) | st.just(100_000))
def test_a_file_and_an_override(tmp_path_factory, form, depth):
    file, text = tmp_path_factory.getbasetemp() / "deep.toml", FORMS[form](depth)
    file.write_text(text)
    for arguments, place in (((file,), "deep.toml"), (("paper", [text]), "controller_options.mpc")):
        if depth < 50:
            assert "a" in hydrobess.load_scenario(*arguments).controller_options["mpc"]
        else:
            with pytest.raises(hydrobess.InputError, match=f"{place}.* 50 levels deep") as error:
                hydrobess.load_scenario(*arguments)
            assert len(str(error.value)) < 300


def test_an_override_that_holds_itself():
    loop = []
    loop += [loop, loop]
    with pytest.raises(hydrobess.InputError, match="levels deep"):
        hydrobess.load_scenario("paper", {"controllers": loop})


@pytest.mark.parametrize("depth", [60, 100_000])
@pytest.mark.parametrize("name", ["summary.json", "scenario.toml"])
def test_a_result_folder(tmp_path, name, depth):
    for file, text in {
        "summary.json": '{"format_version": 1, "files": [], "a": %s}',
        "scenario.toml": "a = %s",
    }.items():
        (tmp_path / file).write_text(text % ("[" * depth + "]" * depth if file == name else 1))
    with pytest.raises(hydrobess.InputError, match=f"{name} nests"):
        hydrobess.load_results(tmp_path)
    with pytest.raises(hydrobess.InputError, match=f"{name} is not part of an earlier result"):
        check_folder(tmp_path, "summary.json")
