"""The battery's parameters."""

from dataclasses import dataclass

from ..parameters import ASSUMED, PAPER, ParameterError, Parameters, parameter


@dataclass(frozen=True)
class BatteryParameters(Parameters):
    """A battery with its converter. Without ratings it is ideal, as in the paper."""

    power_mw: float | None = parameter(
        None, "MW", "Converter rating; by default unlimited.", PAPER, above=0.0, maximum=1e4
    )
    energy_kwh: float | None = parameter(
        None, "kWh", "Capacity; by default unlimited.", PAPER, above=0.0, maximum=1e9
    )
    efficiency: float = parameter(
        1.0, "", "Efficiency of charging, and of discharging.", PAPER, minimum=0.5, maximum=1.0
    )
    response_time_s: float = parameter(
        0.0, "s", "Lag of the converter.", PAPER, minimum=0.0, maximum=10.0
    )
    initial_charge: float = parameter(
        0.5, "", "State of charge at the start.", ASSUMED, minimum=0.0, maximum=1.0
    )
    charge_min: float = parameter(
        0.0, "", "Lowest state of charge.", ASSUMED, minimum=0.0, maximum=1.0
    )
    charge_max: float = parameter(
        1.0, "", "Highest state of charge.", ASSUMED, minimum=0.0, maximum=1.0
    )
    derating_band: float = parameter(
        0.0,
        "",
        "Span of charge, next to each bound, over which the power limit falls to zero.",
        ASSUMED,
        minimum=0.0,
        maximum=0.5,
    )
    full_cycles: float = parameter(
        5000.0, "", "Ageing: full cycles to the end of life.", ASSUMED, minimum=1.0
    )
    depth_exponent: float = parameter(
        1.5,
        "",
        "Ageing: a cycle of depth d counts as d to this power of a full one.",
        ASSUMED,
        minimum=1.0,
        maximum=5.0,
    )

    def check(self) -> None:
        if self.charge_min >= self.charge_max:
            raise ParameterError("charge_min", f"must lie below charge_max, {self.charge_max:g}.")
        if not self.charge_min <= self.initial_charge <= self.charge_max:
            raise ParameterError("initial_charge", "must lie between charge_min and charge_max.")
        if self.derating_band and None in (self.power_mw, self.energy_kwh):
            raise ParameterError("derating_band", "needs both power_mw and energy_kwh.")
