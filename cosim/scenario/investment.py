"""The tables of a search: costs, offers, what a governor may become, and where it must hold."""

import unicodedata
from dataclasses import dataclass
from typing import Any

from fmus.parameters import ASSUMED, REQUIRED, ParameterError, Parameters, parameter

from .prices import HIGHEST_EUR_PER_MW_H, Price, prices_of

# The Danish Energy Agency's figures for 2025, as PyPSA's technology-data lists them.
CATALOGUE = "Danish Energy Agency"
CELL_YEARS, CONVERTER_YEARS = 22.5, 10.0


@dataclass(frozen=True)
class Costs(Parameters):
    """What a battery costs, and optionally what it earns or saves."""

    power_eur_per_kw: float = parameter(
        287.0, "EUR/kW", "Price of the converter.", CATALOGUE, minimum=0.0, maximum=1e6
    )
    energy_eur_per_kwh: float = parameter(
        250.0, "EUR/kWh", "Price of the cells.", CATALOGUE, minimum=0.0, maximum=1e6
    )
    fixed_eur: float = parameter(
        0.0,
        "EUR",
        "Cost of a battery of any size: connection, controls and engineering.",
        ASSUMED,
        minimum=0.0,
        maximum=1e10,
    )
    highest_c_rate: float = parameter(
        4.0, "1/h", "Highest power over capacity of the cells.", ASSUMED, minimum=0.05, maximum=1e4
    )
    calendar_life_years: float = parameter(
        CELL_YEARS, "years", "Life of a battery at rest.", CATALOGUE, minimum=1.0, maximum=100.0
    )
    discount_rate: float = parameter(
        0.05, "", "Real discount rate a year: 0.05 is 5 %.", ASSUMED, minimum=0.0, maximum=0.5
    )
    reserve_eur_per_mw_h: float | None = parameter(
        None,
        "EUR/(MW h)",
        "What the product of qualify.rules earns, unless `prices` names it.",
        minimum=0.0,
        maximum=HIGHEST_EUR_PER_MW_H,
    )
    overhaul_eur: float | None = parameter(
        None, "EUR", "Cost of overhauling the gate mechanism, with the outage.", above=0.0
    )
    losses_eur_per_mwh: float = parameter(
        50.0,
        "EUR/MWh",
        "Worth of the energy that the battery loses, or a Kaplan off cam.",
        ASSUMED,
        minimum=0.0,
        maximum=1e5,
    )
    shortest_cell_life_years: float = parameter(
        10.0,
        "years",
        "Cycling may not use the cells up sooner; at most the calendar life counts.",
        ASSUMED,
        minimum=0.1,
        maximum=100.0,
    )
    hours_per_year: float | None = parameter(
        None,
        "h",
        "Hours in which the unit regulates and sells its reserve; by default all in which it runs.",
        above=0.0,
        maximum=8784.0,
    )
    prices: dict[str, Any] = parameter(
        dict, "", "Under each name of qualify.rules, that product's price or its file of prices."
    )
    horizon_years: int = parameter(
        20, "years", "Length of the cash flow.", ASSUMED, minimum=1, maximum=100
    )
    converter_life_years: float | None = parameter(
        None,
        "years",
        f"Life of the converter; by default {CONVERTER_YEARS:g} years, or calendar_life_years if"
        " you have changed that.",
        CATALOGUE,
        minimum=1.0,
        maximum=100.0,
    )
    upkeep_eur_per_kw: float = parameter(
        0.72, "EUR/(kW year)", "Upkeep of a battery.", CATALOGUE, minimum=0.0, maximum=1e5
    )
    stroke_eur: float | None = parameter(
        None, "EUR", "Price of the wear from one whole stroke of the gate.", above=0.0, maximum=1e6
    )
    overhaul_years: float | None = parameter(
        None,
        "years",
        "Time between overhauls at today's travel. With overhaul_eur it prices a stroke.",
        minimum=0.1,
        maximum=1e3,
    )
    penstock_eur: float | None = parameter(
        None, "EUR", "Price of a penstock's whole fatigue life.", above=0.0, maximum=1e11
    )

    def check(self) -> None:
        prices_of(self.prices)
        if self.overhaul_years and not self.overhaul_eur:
            raise ParameterError("overhaul_years", "needs overhaul_eur. Give that too.")
        if self.overhaul_years and self.stroke_eur:
            raise ParameterError("stroke_eur", "conflicts with overhaul_years. Remove one of them.")

    @property
    def converter_years(self) -> float:
        """After how long the converter is replaced."""
        own = self.calendar_life_years
        return self.converter_life_years or (CONVERTER_YEARS if own == CELL_YEARS else own)

    @property
    def prices_wear(self) -> bool:
        """Whether the gate's or the penstock's wear has a price."""
        return bool(self.stroke_eur or self.overhaul_years or self.penstock_eur)

    def prices_for(self, rules: str) -> dict[str, Price]:
        """By product, where ``rules`` is the one that the scenario tests."""
        single = self.reserve_eur_per_mw_h
        found = {} if single is None else {rules: {"eur_per_mw_h": single}}
        for product, keys in self.prices.items():
            is_priced = keys.keys() & {"eur_per_mw_h", "file"}
            found[product] = keys if is_priced else found.get(product, {}) | keys
        prices = prices_of(found, "costs.")
        if lacking := [k for k, v in prices.items() if v.eur_per_mw_h is None and v.file is None]:
            raise ParameterError(
                f"costs.prices.{lacking[0]}", "has no price. Give eur_per_mw_h, or a file."
            )
        return prices


@dataclass(frozen=True)
class Offer(Parameters):
    """A supplier's battery. ``costs.fixed_eur`` comes on top of its price."""

    name: str = parameter(REQUIRED, "", "Its name in the report.")
    price_eur: float = parameter(
        REQUIRED, "EUR", "The price of the whole battery.", above=0.0, maximum=1e11
    )
    power_mw: float = parameter(REQUIRED, "MW", "Converter rating.", minimum=1e-3, maximum=1e4)
    energy_kwh: float = parameter(REQUIRED, "kWh", "Capacity.", minimum=0.1, maximum=1e9)
    efficiency: float | None = parameter(
        None,
        "",
        "Each way, which is the root of a round trip's; by default that of [robustness].",
        minimum=0.5,
        maximum=1.0,
    )
    life_years: float | None = parameter(
        None,
        "years",
        "Warranted life, after which it is bought again; by default the converter's of [costs].",
        minimum=1.0,
        maximum=100.0,
    )
    full_cycles: float | None = parameter(
        None, "", "Warranted full cycles; by default those of [battery].", minimum=1.0
    )
    upkeep_eur_per_year: float | None = parameter(
        None, "EUR/year", "Its upkeep; by default that of [costs].", minimum=0.0, maximum=1e10
    )

    def check(self) -> None:
        if not self.name.strip() or any(unicodedata.category(c) == "Cc" for c in self.name):
            raise ParameterError("name", "must be one line of text. Give the supplier's name.")
        hours = self.energy_kwh / self.power_mw / 1e3
        if not 1 / 3600 * 10 <= hours <= 100:
            raise ParameterError(
                "energy_kwh",
                f"would last {3600 * hours:.3g} s at {self.power_mw:g} MW, which fits no battery."
                " Give the capacity in kWh, and the power in MW.",
            )
        if self.price_eur < 10e3 * self.power_mw:
            raise ParameterError(
                "price_eur",
                f"is {self.price_eur:g}, under 10 euro for each kW. Give the whole price in euro.",
            )
        if self.price_eur > 1e6 * self.energy_kwh:
            raise ParameterError("price_eur", "is over a million euro for each kWh. Check both.")
        if (self.upkeep_eur_per_year or 0.0) > min(self.price_eur, 1e8 * self.power_mw):
            raise ParameterError("upkeep_eur_per_year", "is above the price. Give one year's.")


@dataclass(frozen=True)
class Retuning(Parameters):
    """What the search may make of the governor."""

    allowed: bool = parameter(True, "", "Whether the governor may change at all.")
    droop_min: float = parameter(
        0.01, "", "Least droop, where a capacity is asked for.", ASSUMED, minimum=0.001, maximum=0.5
    )
    droop_max: float = parameter(0.12, "", "Largest droop.", ASSUMED, minimum=0.001, maximum=0.5)
    proportional_gain_min: float = parameter(
        0.3,
        "",
        "Least proportional gain, or today's if less.",
        ASSUMED,
        minimum=0.05,
        maximum=100.0,
    )
    kept_capacity: float = parameter(
        0.8,
        "",
        "Without a reserve price, gains that keep this share of the capacity beat a battery.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )

    def check(self) -> None:
        if self.droop_min > self.droop_max:
            raise ParameterError("droop_min", "is above droop_max. Lower it, or raise that.")


@dataclass(frozen=True)
class Robustness(Parameters):
    """Where a design must also hold. The scenario's own value counts where it is worse."""

    gates: tuple[float, ...] = parameter(
        (0.3, 0.85), "", "Other operating points.", ASSUMED, minimum=0.05, maximum=1.0
    )
    charges: tuple[float, ...] = parameter(
        (0.2, 0.8),
        "",
        "Other initial charges, as shares of the usable range.",
        ASSUMED,
        minimum=0.05,
        maximum=0.95,
    )
    efficiency: float = parameter(
        0.95, "", "Efficiency of a real battery, each way.", ASSUMED, minimum=0.5, maximum=1.0
    )
    response_time_s: float = parameter(
        0.05, "s", "Lag of a real converter.", ASSUMED, minimum=0.0, maximum=10.0
    )
    pressure_noise: float = parameter(
        0.0005,
        "",
        "Noise of a real pressure sensor, as a share of the rated head.",
        ASSUMED,
        minimum=0.0,
        maximum=0.003,
    )
    gate_noise: float = parameter(
        0.001,
        "",
        "Noise of a real sensor of the gate's opening.",
        ASSUMED,
        minimum=0.0,
        maximum=0.05,
    )
    speed_noise: float = parameter(
        0.0001,
        "",
        "Noise of a real speed sensor, as a share of the rated speed.",
        ASSUMED,
        minimum=0.0,
        maximum=0.002,
    )
    delay_s: float = parameter(
        0.05, "s", "Delay of real sensors.", ASSUMED, minimum=0.0, maximum=2.0
    )
    gross_heads_m: tuple[float, ...] = parameter(
        (), "m", "Other reservoir levels, each as plant.gross_head_m.", minimum=2.0, maximum=4e3
    )
