"""What every report says of a Kaplan's blades."""

from collections.abc import Callable
from typing import Any

from fmus.plant.blade_parameters import ASSUMED_LAG_S

from .formats import duration, listed, number, percent

LEFT_OUT = (
    "The Kaplan model holds near rated speed. It leaves out runaway, standstill, cavitation,"
    " vibration off cam, and the cam's shift with the head. It counts travel and reversals, and"
    " cannot say how long a bearing lasts."
)


def is_river(summary: dict[str, Any]) -> bool:
    """Whether a result is of a run-of-river plant, which has no penstock."""
    return bool(summary.get("plant", {}).get("run_of_river"))


def lag_caution(rows: list[dict[str, Any]]) -> list[str]:
    """How much depends on the assumed lag, from the rows of ``blade_lag``."""
    if not rows:
        return []
    known = {key: value for row in rows for key, value in row.items() if value is not None}
    stable = [row for row in rows if row.get("stable", True)]

    def each(key: str, show: Callable[[Any], str] = number, among: Any = stable) -> str:
        return listed([show(row[key]) for row in among])

    effects = []
    if "capacity_mw" in known:
        effects.append(f"the plant alone passes {each('capacity_mw')} MW of reserve")
    if "hybrid_capacity_mw" in known:
        effects.append(f"{known['option']} passes {each('hybrid_capacity_mw')} MW")
    if "blade_travel" in known:
        span = duration(known["duration_s"])
        effects.append(f"today's blades travel {each('blade_travel')} strokes in {span}")
    if "blade_travel_ratio" in known:
        effects.append(f"{known['option']} leaves {each('blade_travel_ratio', percent)} of that")
    if known.get("battery_peak_mw"):
        effects.append(f"its battery delivers up to {each('battery_peak_mw')} MW")
    text = (
        f"The blades' lag is not given, so {ASSUMED_LAG_S:g} s is assumed. Published ones run from"
        f" {rows[0]['time_s']:g} to {rows[-1]['time_s']:g} s."
    )
    if effects:
        text += f" With {each('time_s', '{:g}'.format)} s, {'; '.join(effects)}."
    if unstable := [row for row in rows if row not in stable]:
        text += f" With {each('time_s', '{:g}'.format, unstable)} s the governor is unstable."
    elif not effects:
        text += " No other was tried, as this study needs mosaik."
    fix = "Give plant.turbine.blades.time_s, or let `hydrobess calibrate` fit it to a record."
    return [f"{text} {fix}"]
