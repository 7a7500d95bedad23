"""Invented prices in the layouts of three operators, against pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.inputs.record import ReadOptions
from cosim.inputs.signals.prices import read_prices
from fmus.errors import InputError

N, UP, DOWN = "nordic-fcr-n", "nordic-fcr-d-up", "nordic-fcr-d-down"


def norwegian(path, seed=1, start="2024-03-29"):
    """By area, in two currencies, across a change of the clock, and with hours left unpriced."""
    random = np.random.default_rng(seed)
    hours = pd.date_range(start, periods=120, freq="h", tz="Europe/Oslo")
    stamps = [f"{t:%d.%m.%Y %H:%M:%S} {t.isoformat()[-6:]}" for t in hours]
    table = pd.DataFrame({"Time(Local)": np.repeat(stamps, 2)})
    table["Hournumber"], table["Area"] = np.repeat(hours.hour + 1, 2), ["NO1", "NO2"] * 120
    price = random.gamma(2, 10, 240).round(2)
    table["FCR-N Price NOK/MW"], table["FCR-N Price EUR/MW"] = (11.5 * price).round(1), price
    table["FCR-N Volume MW"] = 11
    table["FCR-D Price EUR/MW"] = np.where(np.arange(240) > 150, price / 2, np.nan)
    table.to_csv(path, index=False)
    return table


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from(["2024-03-29", "2024-10-25", "2023-12-30"]))
def test_an_hour_without_a_price_earns_nothing(tmp_path_factory, seed, start):
    table = norwegian(path := tmp_path_factory.mktemp("prices") / "fcr.csv", seed, start)
    for product, column in ((N, "FCR-N Price EUR/MW"), (UP, "FCR-D Price EUR/MW")):
        found, own = read_prices(path, ReadOptions(tag="NO2"), product), table[table.Area == "NO2"]
        assert found.eur_per_mw_h == pytest.approx(own[column].fillna(0).mean())
        assert (found.hours, found.unpriced_hours) == (120, own[column].isna().sum())
        assert found.column == column


def test_hours_that_have_no_row_earn_nothing(tmp_path):
    table = norwegian(path := tmp_path / "fcr.csv").drop(index=range(40, 100))
    table.to_csv(path, index=False)
    found = read_prices(path, ReadOptions(tag="NO1"), N)
    assert (found.hours, found.unpriced_hours) == (120, 30)
    earned = table.loc[table.Area == "NO1", "FCR-N Price EUR/MW"].sum()
    assert found.eur_per_mw_h == pytest.approx(earned / 120)


def test_each_product_finds_its_column_among_decimal_commas(tmp_path):
    table = pd.DataFrame({"Datum": pd.date_range("2025-01-01", periods=48, freq="h")})
    columns = {N: "FCR-N", UP: "FCR-D upp", DOWN: "FCR-D ned"}
    for number, name in enumerate(columns.values()):
        table[f"{name} Pris (EUR/MW)"] = np.random.default_rng(number).gamma(2, 9, 48).round(3)
        table[f"{name} Total"] = 230.5
    table.to_csv(path := tmp_path / "mimer.csv", sep=";", decimal=",", index=False)
    for product, name in columns.items():
        found = read_prices(path, ReadOptions(), product).eur_per_mw_h
        assert found == pytest.approx(table[f"{name} Pris (EUR/MW)"].mean())


def test_a_price_for_a_block_of_four_hours_is_not_taken_for_an_hours(tmp_path):
    days, prices = pd.date_range("2025-02-01", periods=5), np.arange(30) * 3.5 + 20
    table = pd.DataFrame({"DATE_FROM": np.repeat(days, 6)})
    table["PRODUCTNAME"] = [f"NEGPOS_{h:02}_{h + 4:02}" for h in range(0, 24, 4)] * 5
    table["DE_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"] = prices
    table.to_csv(path := tmp_path / "blocks.csv", index=False)
    found = read_prices(path, ReadOptions(), "continental")
    assert found.eur_per_mw_h == pytest.approx(prices.sum() / 120) and found.hours == 120

    starts = pd.date_range("2025-02-01", periods=30, freq="4h")
    pd.DataFrame({"time": starts, "price": prices}).to_csv(path, index=False)
    with pytest.raises(InputError, match="Set block_h = 4"):
        read_prices(path, ReadOptions(), "continental")
    assert read_prices(path, ReadOptions(), "continental", 4).eur_per_mw_h == found.eur_per_mw_h


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "NO1.*NO2"),
        ({"tag": "NO9"}, "NO9"),
        ({"tag": "NO1", "column": "FCR-N Price NOK/MW"}, "is in NOK"),
        ({"tag": "NO1", "column": "FCR-N Volume MW"}, "seems to hold no price"),
        ({"tag": "NO1", "column": "Hournumber"}, "seems to hold no price"),
    ],
)
def test_what_is_no_price_in_euro_of_one_area_is_refused(tmp_path, options, words):
    norwegian(path := tmp_path / "fcr.csv")
    with pytest.raises(InputError, match=words):
        read_prices(path, ReadOptions(**options), N)


def test_a_negative_price_is_named_with_its_time(tmp_path):
    table = norwegian(path := tmp_path / "fcr.csv")
    table.loc[20, "FCR-N Price EUR/MW"] = -999
    table.to_csv(path, index=False)
    with pytest.raises(InputError, match=r"-999 at 2024-03-29"):
        read_prices(path, ReadOptions(tag="NO1"), N)
