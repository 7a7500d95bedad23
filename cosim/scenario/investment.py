"""The tables of a search: prices, what a governor may become, and where an option must hold."""

from dataclasses import dataclass

from fmus.parameters import ASSUMED, ParameterError, Parameters, parameter

# The Danish Energy Agency's figures for 2025, as PyPSA's technology-data lists them.
CATALOGUE = "Danish Energy Agency"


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
        15.0, "years", "Life of converter and cells at rest.", ASSUMED, minimum=1.0, maximum=100.0
    )
    discount_rate: float = parameter(
        0.05, "", "Real discount rate a year: 0.05 is 5 %.", ASSUMED, minimum=0.0, maximum=0.5
    )
    reserve_eur_per_mw_h: float | None = parameter(
        None, "EUR/(MW h)", "What reserve capacity earns.", minimum=0.0, maximum=1e5
    )
    overhaul_eur: float | None = parameter(
        None, "EUR", "Cost of overhauling the gate mechanism, with the outage.", above=0.0
    )
    losses_eur_per_mwh: float = parameter(
        50.0,
        "EUR/MWh",
        "Worth of the energy that the battery loses.",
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
