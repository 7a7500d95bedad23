"""The battery against its energy balance and first-order forms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmus.battery.dynamics import (
    ENERGY,
    POWER,
    STATE_SIZE,
    advance_battery,
    build_battery,
    state_of_charge,
)
from fmus.battery.parameters import BatteryParameters
from fmus.errors import InputError


def after(orders, ramp=0.0, **keys):
    """Power in MW, energy in MJ and charge after orders of (MW, seconds)."""
    battery, state = build_battery(BatteryParameters(**keys)), [0.0] * STATE_SIZE
    for megawatts, seconds in orders:
        advance_battery(battery, state, megawatts * 1e6, ramp * 1e6, seconds)
    return state[POWER] / 1e6, state[ENERGY] / 1e6, state_of_charge(battery, state[ENERGY])


def test_the_ideal_battery_gives_what_is_asked():
    assert after([(500, 2)]) == pytest.approx((500, -1000, 0.5))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ratings_cap_power_and_charge(sign):
    assert after([(sign * 9, 1)], power_mw=4)[:2] == pytest.approx((sign * 4, -sign * 4))
    ended = after([(sign * 9, 3)], energy_kwh=10, charge_min=0.2, charge_max=0.8, efficiency=0.9)
    assert ended == pytest.approx((0, -sign * 0.3 * 36, 0.5 - sign * 0.3), abs=1e-9)


def test_a_round_trip_returns_the_square_of_the_efficiency():
    assert after([(-1, 2)], efficiency=0.9)[1] == pytest.approx(1.8)
    assert after([(-1, 2), (0.81, 2)], efficiency=0.9)[1] == pytest.approx(0, abs=1e-9)


def test_the_converter_lags_with_its_time_constant():
    power, energy, _ = after([(2, 0.5)], response_time_s=0.5)
    assert power == pytest.approx(2 * (1 - 1 / math.e))
    assert energy == pytest.approx(-2 * 0.5 / math.e, rel=0.01)
    assert after([(2, 0.5), (0, 15)], response_time_s=0.5)[0] == 0


def test_in_the_derating_band_the_charge_decays_exponentially(agrees):
    """The band holds 3.6 MJ, so at 2 MW it begins after 7.2 s, with a time constant of 1.8 s."""
    keys = {"power_mw": 2, "energy_kwh": 10, "derating_band": 0.1}
    assert after([(5, 7.1)], **keys)[0] == 2
    agrees("Derating", after([(5, 9.0)], **keys)[2], 0.1 / math.e, 0.002)
    assert after([(5, 9.0), (-5, 0.1)], **keys)[0] == -2


def test_a_ramp_moves_the_set_point_for_a_tenth_of_a_second():
    assert after([(1, 0.048)], ramp=10)[0] == pytest.approx(1.48)
    assert after([(1, 1.0)], ramp=10)[0] == pytest.approx(2.0)


@given(
    orders=st.lists(st.floats(-20, 20), min_size=1, max_size=8),
    efficiency=st.floats(0.5, 1),
    response_time_s=st.floats(0, 0.2),
    derating_band=st.floats(0, 0.5),
)
def test_no_order_breaks_a_rating_or_makes_energy(
    orders, efficiency, response_time_s, derating_band
):
    battery = build_battery(
        BatteryParameters(
            power_mw=5,
            energy_kwh=0.5,
            charge_min=0.1,
            charge_max=0.9,
            efficiency=efficiency,
            response_time_s=response_time_s,
            derating_band=derating_band,
        )
    )
    state, delivered = [0.0] * STATE_SIZE, 0.0
    for megawatts in orders:
        for _ in range(60):
            advance_battery(battery, state, megawatts * 1e6, 0.0, 0.004)
            delivered += state[POWER] * 0.004
            assert abs(state[POWER]) <= 5e6
            assert 0.1 - 1e-12 <= state_of_charge(battery, state[ENERGY]) <= 0.9 + 1e-12
            assert delivered + state[ENERGY] <= 1e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"derating_band": 0.1}, "needs both"),
        ({"charge_min": 0.6}, "initial_charge must lie between"),
    ],
)
def test_contradictory_ratings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        BatteryParameters(**keys)
