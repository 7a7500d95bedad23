"""On drawn plants, the recommendation meets its targets, and looser ones cost no more."""

import pytest

from tests.application.size import draws

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]
LONG = [pytest.param(seed, marks=pytest.mark.long) for seed in (4, 29)]
KAPLAN = 24  # as is 29


@pytest.mark.parametrize("seed", [0, 2, KAPLAN, *LONG])
def test_the_recommended_scenario_meets_every_target_at_every_load(seed):
    option, missed, cost, looser = draws.trial(seed, duration_s=60.0)
    assert option and not missed
    assert not draws.costs_more(cost, looser)


def test_the_draws_include_kaplan_units():
    scenario, targets, _ = draws.draw(KAPLAN, duration_s=60.0)
    assert scenario.plant.blades and "target_blade_travel" in targets
