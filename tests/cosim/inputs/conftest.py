"""Synthetic records for the readers' tests."""

import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines, text or bytes to a new file, and return its path."""

    def write_file(content, name="record.csv", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture(scope="session")
def hertz():
    """120 values of a calm grid, to the millihertz."""
    values = np.round(50 + 0.04 * np.sin(np.arange(120) / 9 + 0.3), 3)
    values.flags.writeable = False
    return values


@pytest.fixture(scope="session")
def repairs():
    """A record's repairs as counts by kind."""
    return lambda record: {repair.kind: repair.count for repair in record.repairs}
