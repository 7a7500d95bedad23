"""How far the answer rests on the wall and the S-N curve.

The simulated heads stay as they are, and their cycles are weighed again.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from cosim.fatigue.damage import life_years
from fmus.plant.layout import sections_of
from fmus.plant.steel import Curve, SNCurve
from hydrobess.metrics.figures import NO_DAMAGE, damage_ratio
from hydrobess.metrics.totals import Totals

# From an element's own S-N table and a wall in m to its curve.
Change = Callable[[SNCurve, float], Curve]


class _Worst(NamedTuple):
    """The damage of the worst element, and that of one repeat at the worst place."""

    once: float
    repeated: float


def _category(number: int) -> Change:
    def change(own: SNCurve, wall_m: float) -> Curve:
        return SNCurve(
            detail_category=number,
            thickness_effect=own.thickness_effect,
            stress_concentration=own.stress_concentration,
            safety_factor=own.safety_factor,
        ).curve(wall_m)

    return change


def _cut_at_knee(own: SNCurve, wall_m: float) -> Curve:
    curve = own.curve(wall_m)
    return curve._replace(cutoff=curve.knee)


def _one_slope(own: SNCurve, wall_m: float) -> Curve:
    curve = own.curve(wall_m)
    return curve._replace(slope_below=curve.slope_above, cutoff=0.0)


# The assumption in words, the factor on the wall, and the curve.
_VARIATIONS: tuple[tuple[str, float, Change], ...] = (
    ("Wall 20 % thinner", 0.8, SNCurve.curve),
    ("Wall 20 % thicker", 1.2, SNCurve.curve),
    ("EN 1993-1-9 category 36", 1.0, _category(36)),
    ("EN 1993-1-9 category 71", 1.0, _category(71)),
    ("No cycle below the knee counts", 1.0, _cut_at_knee),
    ("All cycles count at the upper slope", 1.0, _one_slope),
)


def assumptions(base: Totals, chosen: Totals, duration_s: float) -> list[dict[str, Any]]:
    """Life without and with the chosen option, under each assumption, for a record this long."""
    runs = base, chosen
    given = (_Worst(run.fatigue.damage.max(), run.repeated.damage.max()) for run in runs)
    rows = [_row("As given", duration_s, *given)]
    for name, wall, change in _VARIATIONS:
        rows.append(_row(name, duration_s, *(_reweighed(run, wall, change) for run in runs)))
    return rows


def _reweighed(run: Totals, wall: float, change: Change) -> _Worst:
    plant, curves = run.plant.parameters, []
    for place in run.places:
        section = sections_of(plant)[run.plant.elements[place.element].section]
        wall_m = wall * (section.wall_thickness_mm or plant.wall_thickness_mm) / 1e3
        curves.append(change(section.sn_curve or plant.sn_curve, wall_m))
    stresses = (run.repeated.stress_per_head / wall).tolist()  # the elements are the first places
    return _Worst(*(i.damage_under(stresses, curves).max() for i in (run.fatigue, run.repeated)))


def _row(name: str, duration_s: float, base: _Worst, hybrid: _Worst) -> dict[str, Any]:
    repeated = float(base.repeated), float(hybrid.repeated)
    lives = [life_years(item, duration_s) if item > NO_DAMAGE else None for item in repeated]
    return {
        "assumption": name,
        "base_life_years": lives[0],
        "life_years": lives[1],
        "rdi": damage_ratio(float(hybrid.once), float(base.once)),
    }
