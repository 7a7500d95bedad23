"""Income under a schedule, against a sum over its hours."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrobess.studies.size.market import Market, Quote

N, UP, DOWN = "nordic-fcr-n", "nordic-fcr-d-up", "nordic-fcr-d-down"
QUOTES = {N: Quote(20.0, 40.0), UP: Quote(10.0), DOWN: Quote(5.0)}
capacities = st.fixed_dictionaries(dict.fromkeys(QUOTES, st.floats(0, 70)))


@given(st.lists(st.floats(1, 250), min_size=1, max_size=24), capacities)
def test_each_hour_sells_what_fits_and_fcr_d_gives_way(loads, passed):
    market = Market(QUOTES, 1000.0, 250 - np.array(loads), np.array(loads))
    earned = 0.0
    for load in loads:
        normal = min(passed[N], 40, load, 250 - load)
        up = min(passed[UP], 250 - load - normal, 100 - normal)
        earned += 20 * normal + 10 * up + 5 * min(passed[DOWN], load - normal, 100 - normal)
    found = market.income_eur(market.taken(passed))
    assert found == pytest.approx(1000 * earned / len(loads), abs=1e-6)
