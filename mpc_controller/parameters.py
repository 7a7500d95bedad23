"""Parameters of the built-in controllers and of the sensors."""

from dataclasses import dataclass
from typing import Any

from fmus.parameters import ASSUMED, PAPER, ParameterError, Parameters, parameter


@dataclass(frozen=True)
class MpcParameters(Parameters):
    """The head limit, which every controller is judged by, and the MPCs' settings."""

    head_limit_m: float | None = parameter(
        None,
        "m",
        "Half-width of the head band; by default from the S-N curve's knee. Where sections"
        " differ it holds for the strongest, and the others get less in proportion.",
        minimum=0.01,
        maximum=1e4,
    )
    nominal_gate: float | None = parameter(
        None,
        "",
        "Opening whose steady heads are the band's middle; by default the run's first.",
        minimum=0.0,
        maximum=1.0,
    )
    horizon_s: float | None = parameter(
        None,
        "s",
        "Horizon for water hammer; by default 2L/a, and at least 2 s.",
        minimum=0.2,
        maximum=20.0,
    )
    solver: str = parameter(
        "osqp", "", "QP solver. daqp needs the extra of that name.", PAPER, choices=("osqp", "daqp")
    )
    smoothing: float = parameter(
        500.0,
        "",
        "mpc, mpc-wear and the guard: cost of changing the trim in one tick, against the trim's.",
        ASSUMED,
        minimum=0.0,
        maximum=1e4,
    )
    priority: str = parameter(
        "penstock",
        "",
        "mpc, mpc-wear and the guard: what to keep when the battery is too small for both.",
        ASSUMED,
        choices=("penstock", "service"),
    )
    restore_time_s: float = parameter(
        120.0,
        "s",
        "mpc: time constant with which the charge returns to its initial value. The droop service"
        " has its own.",
        ASSUMED,
        minimum=40.0,
    )
    travel_weight: float = parameter(
        0.5,
        "",
        "mpc-wear: twice this scales band.rest_share, up to band.most_share.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )
    observer: bool | None = parameter(
        None,
        "",
        "Estimate the state from gate, speed and inlet pressure. By default it is on with"
        " pressure noise, or where mpc.model differs from the plant.",
    )
    model: dict[str, Any] = parameter(dict, "", "Any plant key, for the controller's own model.")
    guard: bool = parameter(
        False,
        "",
        "Put the MPC behind every controller. It changes the gate only to keep the head limit and"
        " to do no harm.",
    )


@dataclass(frozen=True)
class BandParameters(Parameters):
    """The band rule, which ``mpc-wear`` follows too. No value needs tuning for a plant."""

    rest_share: float = parameter(
        0.38,
        "",
        "The gate rests while the battery gives less than this share of its rating.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )
    most_share: float = parameter(
        0.9,
        "",
        "The gate keeps pace with the governor once the battery gives this share of its rating.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )
    follow_time_s: float = parameter(
        3.0,
        "s",
        "Time constant with which the gate follows in between.",
        ASSUMED,
        minimum=0.05,
        maximum=600.0,
    )
    restore_time_s: float = parameter(
        600.0, "s", "Time constant with which the charge returns.", ASSUMED, minimum=40.0
    )
    reserve_time_s: float = parameter(
        60.0,
        "s",
        "The rating counts only as far as the charge could give it for this long.",
        ASSUMED,
        minimum=10.0,
    )

    def check(self) -> None:
        if self.rest_share > self.most_share:
            raise ParameterError("rest_share", "is above most_share. Lower it, or raise that.")


@dataclass(frozen=True)
class LowpassParameters(Parameters):
    """The first-order filter that the paper compares the MPC with."""

    cutoff_hz: float = parameter(1.46, "Hz", "Cut-off.", PAPER, minimum=1e-4, maximum=10.0)
    match_mpc: bool = parameter(
        False, "", "Find the cut-off whose power correlates with the base case as the MPC's does."
    )
    restore_charge: bool = parameter(
        False, "", "Bring a finite battery's charge back, with mpc.restore_time_s."
    )


@dataclass(frozen=True)
class SensorParameters(Parameters):
    """What the controller's measurements suffer. Noise is white and Gaussian."""

    pressure_noise_m: float = parameter(
        0.0, "m", "Standard deviation of a measured head.", ASSUMED, minimum=0.0, maximum=10.0
    )
    gate_noise: float = parameter(
        0.0, "", "Standard deviation of the measured gate.", ASSUMED, minimum=0.0, maximum=0.05
    )
    speed_noise_rpm: float = parameter(
        0.0, "rpm", "Standard deviation of the measured speed.", ASSUMED, minimum=0.0, maximum=10.0
    )
    delay_s: float = parameter(
        0.0, "s", "Delay, rounded up to whole controller ticks.", ASSUMED, minimum=0.0, maximum=2.0
    )
    seed: int = parameter(1, "", "Seed of the noise.", minimum=0, maximum=2**31)
