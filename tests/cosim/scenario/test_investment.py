"""Prices and offers that cannot be right are refused by their key."""

import pytest

from cosim.scenario.loading import load_scenario
from fmus.errors import InputError

OFFER = {"name": "A", "price_eur": 4e5, "power_mw": 1, "energy_kwh": 500}
N = "nordic-fcr-n"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"costs.prices": {"nordic-fcr": {"eur_per_mw_h": 5}}}, "is no product.*nordic-fcr-n"),
        ({"costs.prices": {N: 20}}, f"costs.prices.{N}"),
        ({"costs.prices": {N: {"eur_per_mw_h": -1}}}, f"costs.prices.{N}.eur_per_mw_h"),
        ({"costs.prices": {N: {"eur_per_mw_h": float("nan")}}}, "eur_per_mw_h"),
        ({"costs.prices": {N: {"max_mw": 11}}}, "has no price"),
        ({"costs.prices": {N: {"eur_per_mw_h": 5, "file": "a.csv"}}}, "Remove one of the two"),
        ({"costs.prices": {N: {"eur_per_mw_h": 5, "tag": "NO1"}}}, "Name the file"),
        ({"costs.prices": {N: {"eur_per_mw_h": 5}}, "costs.reserve_eur_per_mw_h": 5}, "one grid"),
        ({"costs.hours_per_year": 9000}, "costs.hours_per_year"),
        ({"costs.overhaul_years": 15}, "needs overhaul_eur"),
        ({"offers": [OFFER, OFFER]}, r"offers\.2\.name.* is used twice"),
        ({"offers": [OFFER | {"name": " "}]}, "Give the supplier's name"),
        ({"offers": [OFFER | {"name": "A\nB"}]}, "one line of text"),
        ({"offers": [OFFER | {"price_eur": 400}]}, "whole price in euro"),
        ({"offers": [OFFER | {"energy_kwh": 0.5}]}, "capacity in kWh"),
        ({"offers": [OFFER | {"efficiency": 95}]}, r"offers\.1\.efficiency"),
        ({"offers": [{"name": "A", "power_mw": 1, "energy_kwh": 500}]}, "price_eur.* is missing"),
    ],
)
def test_bad_prices_and_offers_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario("paper", keys)


def test_a_price_file_counts_from_the_scenario_and_a_price_that_is_set_replaces_it(tmp_path):
    (path := tmp_path / "plant.toml").write_text(f'[costs.prices.{N}]\nfile = "a.csv"\nmax_mw = 3')
    assert load_scenario(path).costs.prices[N]["file"] == str(tmp_path / "a.csv")
    changed = load_scenario(path, {f"costs.prices.{N}.eur_per_mw_h": 9})
    assert changed.costs.prices[N] == {"max_mw": 3, "eur_per_mw_h": 9}


def test_the_short_key_that_is_set_replaces_the_files_price():
    costs = load_scenario("small-market", {"costs.reserve_eur_per_mw_h": 5}).costs
    assert (costs.prices_for(N)[N].eur_per_mw_h, costs.prices_for(N)[N].max_mw) == (5, 11)
