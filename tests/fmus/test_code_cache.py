"""Compiled code is kept between runs, and a damaged file costs only the compiling."""

import os
from collections import namedtuple

import pytest

from fmus import code_cache
from fmus.compiled import compiled, type_of
from fmus.kernel import clip
from fmus.linking import NO_LINK, Link, call, link

DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "one bit": lambda data: data[:2000] + bytes([data[2000] ^ 1]) + data[2001:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_rebuilt(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("HYDROBESS_CACHE_DIR", str(tmp_path))

    def was_kept():
        function = compiled(clip)
        assert function(3.0, 0.0, 2.0) == 2.0
        return bool(function.stats.cache_hits)

    assert [was_kept(), was_kept()] == [False, True]
    (file,) = (path for path in tmp_path.rglob("*") if path.is_file())
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [was_kept(), was_kept()] == [False, True]


def test_code_from_outside_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("HYDROBESS_CACHE_DIR", str(tmp_path))
    assert compiled(lambda x: x + 1)(1) == 2
    link(lambda x: (x, x), 1.0)
    compiled(call).compile((type_of(namedtuple("Link", Link._fields)(*NO_LINK)),))
    assert not list(tmp_path.rglob("*.nbc"))


def test_every_source_counts_from_its_own_layer_up(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "__file__", str(tmp_path / "fmus/code_cache.py"))
    (tmp_path / "cosim").mkdir()
    hashes = []
    for value in (1, 2):
        (tmp_path / "cosim/constants.py").write_text(f"GAIN = {value}")
        layers = ("mpc_controller", "cosim", "hydrobess")
        hashes.append([code_cache.source_hash.__wrapped__(up_to=layer) for layer in layers])
    assert [old == new for old, new in zip(*hashes, strict=True)] == [True, False, False]


def test_only_the_folders_used_last_are_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("HYDROBESS_CACHE_DIR", str(tmp_path))
    old = [tmp_path / f"numba-{number:016x}" for number in range(40)]
    others = [tmp_path / "zig", tmp_path / "numba-notes"]
    for age, folder in enumerate(old + others):
        folder.mkdir()
        os.utime(folder, (1e9 - age, 1e9 - age))
    compiled(clip)
    assert [folder for folder in old if folder.exists()] == old[: code_cache.KEPT_FOLDERS - 1]
    assert all(folder.exists() for folder in others)
