"""What a sizing study is asked."""

from dataclasses import dataclass

from fmus.parameters import ParameterError, Parameters, parameter

SMALLEST_LIMIT_M = 0.01
# A sweep takes this many values of a controller's setting, unless they are listed.
SWEPT_VALUES = 8
MOST_DESIGNS = 1000


@dataclass(frozen=True)
class Request(Parameters):
    """The lists to sweep, and the targets."""

    head_limits_m: tuple[float, ...] = parameter(
        (), "m", "Head limits.", minimum=SMALLEST_LIMIT_M, maximum=1e4
    )
    battery_mw: tuple[float, ...] = parameter((), "MW", "Power ratings.", above=0.0, maximum=1e4)
    battery_kwh: tuple[float, ...] = parameter((), "kWh", "Capacities.", above=0.0, maximum=1e9)
    target_rdi: float | None = parameter(None, "", "Highest damage ratio.", above=0.0, maximum=1.0)
    target_life_years: float | None = parameter(None, "years", "Shortest life.", above=0.0)
    service_tolerance: float = parameter(
        0.01, "", "Highest relative tracking error.", above=0.0, maximum=10.0
    )
    target_travel: float | None = parameter(
        None, "", "Highest ratio of the gate's travel.", above=0.0, maximum=1.0
    )
    target_capacity_mw: float | None = parameter(
        None, "MW", "Least reserve capacity.", above=0.0, maximum=1e4
    )
    target_blade_travel: float | None = parameter(
        None, "", "Highest ratio of a Kaplan's blade travel.", above=0.0, maximum=1.0
    )

    def check(self) -> None:
        count = len(self.head_limits_m) or SWEPT_VALUES
        count *= (len(self.battery_mw) or 1) * (len(self.battery_kwh) or 1)
        if count > MOST_DESIGNS:
            raise ParameterError(
                "head_limits_m",
                f"and the ratings make {count} designs; at most {MOST_DESIGNS} are allowed.",
            )

    @property
    def limits_travel(self) -> bool:
        """Whether there is a target for the travel of the gate or of the blades."""
        return bool(self.target_travel or self.target_blade_travel)

    @property
    def limits_wear(self) -> bool:
        """Whether there is a target for damage, life or travel."""
        return bool(self.target_rdi or self.target_life_years or self.limits_travel)

    @property
    def has_target(self) -> bool:
        """Whether any target is set."""
        return self.limits_wear or bool(self.target_capacity_mw)

    @property
    def is_open(self) -> bool:
        """Whether neither a target nor listed head limits say what to look for."""
        return not (self.has_target or self.head_limits_m)

    @property
    def lists_ratings(self) -> bool:
        """Whether the user has named the ratings to try."""
        return bool(self.battery_mw or self.battery_kwh)
