"""Fixtures of the scenario tests."""

import logging

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a text file below the test's folder, and returns its path."""

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def warnings(monkeypatch):
    """The warnings that hydrobess logs, whether or not a command has set up its logger."""
    found, logger = [], logging.getLogger("hydrobess")
    monkeypatch.setattr(logger, "warning", lambda text, *values: found.append(text % values))
    return found
