"""Workers in this process, for the tests that are not about processes."""

import pytest

from hydrobess.studies.size import workers


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr(workers, "LocalWorkers", lambda _: workers.InlineWorkers())
