"""The cam and the blade servo of a Kaplan turbine."""

from dataclasses import dataclass
from itertools import pairwise

from ..parameters import ASSUMED, ParameterError, Parameters, parameter

# Published lags of the blades span this range, in s. Its geometric middle stands in for a real one.
PUBLISHED_LAGS_S, ASSUMED_LAG_S = (1.0, 100.0), 10.0
# Below this, flat blades have too few points in a measured turbine's grid over the flow area.
LEAST_FLAT_FLOW = 0.2


@dataclass(frozen=True)
class BladeParameters(Parameters):
    """Blade positions are shares of their stroke: 0 is flat, and 1 steep."""

    cam_gate: tuple[float, ...] = parameter(
        (0.4, 0.5, 0.7, 0.8, 0.9),
        "",
        "The cam's gate openings, rising. Straight lines join its points, and it is level beyond.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )
    cam_blade: tuple[float, ...] = parameter(
        (0.0, 0.1, 0.667, 0.9, 1.0),
        "",
        "The blades at each, from 0 (flat) to 1 (steep). Fixed blades are one point at 1.",
        ASSUMED,
        minimum=0.0,
        maximum=1.0,
    )
    flat_flow: float = parameter(
        0.8,
        "",
        "Flow with flat blades over that with steep ones, at the same gate.",
        ASSUMED,
        minimum=0.05,
        maximum=1.0,
    )
    time_s: float | None = parameter(
        None,
        "s",
        f"Lag of the blades behind the cam. Without it {ASSUMED_LAG_S:g} s is assumed, and each"
        " study also tries 1 and 100 s.",
        minimum=0.05,
        maximum=1e4,
    )
    rate_per_s: float = parameter(
        0.033, "1/s", "Fastest blade movement.", ASSUMED, above=0.0, maximum=1e3
    )
    dead_band: float = parameter(
        0.0,
        "",
        "The blades rest while they are no further than this from the cam.",
        ASSUMED,
        minimum=0.0,
        maximum=0.5,
    )
    backlash: float = parameter(
        0.0, "", "Whole play between their servo and the blades.", ASSUMED, minimum=0.0, maximum=0.1
    )
    off_cam_loss: float = parameter(
        1.0,
        "",
        "Share of the rated power that is lost, over the square of the distance from the cam.",
        ASSUMED,
        minimum=0.0,
        maximum=10.0,
    )

    @property
    def lag_s(self) -> float:
        """The lag that is simulated."""
        return self.time_s or ASSUMED_LAG_S

    @property
    def fixed(self) -> bool:
        """Whether the blades never move, as in a propeller turbine."""
        return self.cam_blade[0] == self.cam_blade[-1]

    def check(self) -> None:
        if not self.cam_gate or len(self.cam_blade) != len(self.cam_gate):
            raise ParameterError(
                "cam_blade",
                f"has {len(self.cam_blade)} values, and cam_gate {len(self.cam_gate)}. Give both,"
                " with one value for each point of the cam.",
            )
        if any(after <= before for before, after in pairwise(self.cam_gate)):
            raise ParameterError("cam_gate", "must rise from point to point. Sort the cam.")
        if any(after < before for before, after in pairwise(self.cam_blade)):
            raise ParameterError(
                "cam_blade", "must not fall as the gate opens. Count it from 0 (flat) to 1 (steep)."
            )
