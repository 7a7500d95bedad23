"""The governor's parameters."""

from dataclasses import dataclass

from ..parameters import ASSUMED, PAPER, ParameterError, Parameters, parameter


@dataclass(frozen=True)
class GovernorParameters(Parameters):
    """A PI governor with permanent droop. The default gains suit grid operation only."""

    droop: float = parameter(
        0.02, "", "Permanent droop: 0.02 is 2 %.", PAPER, minimum=0.001, maximum=0.5
    )
    droop_on: str = parameter(
        "gate",
        "",
        "Droop feedback: the gate, or the power of plant and battery together.",
        ASSUMED,
        choices=("gate", "power"),
    )
    proportional_gain: float = parameter(
        5.0, "", "Gate per unit of speed error.", ASSUMED, minimum=0.05, maximum=100.0
    )
    integral_gain_per_s: float = parameter(
        6.0, "1/s", "Gate rate per unit of speed error.", ASSUMED, above=0.0, maximum=100.0
    )
    dead_band_hz: float = parameter(
        0.0, "Hz", "Half-width of the dead band.", ASSUMED, minimum=0.0, maximum=2.0
    )
    rate_per_s: float = parameter(
        0.1, "1/s", "Fastest change of the gate set-point.", ASSUMED, above=0.0, maximum=1e3
    )
    gate_min: float = parameter(0.0, "", "Lowest set-point.", ASSUMED, minimum=0.0, maximum=1.0)
    gate_max: float = parameter(1.0, "", "Highest set-point.", ASSUMED, minimum=0.0, maximum=1.0)
    power_filter_s: float = parameter(
        1.0, "s", "Lag of the power measurement.", ASSUMED, minimum=0.01, maximum=60.0
    )

    def check(self) -> None:
        if self.gate_min >= self.gate_max:
            raise ParameterError("gate_min", f"must lie below gate_max, {self.gate_max:g}.")
