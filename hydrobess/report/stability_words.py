"""An unstable or poorly damped governor, in words."""

from typing import Any

from .formats import number, percent

POORLY_DAMPED = 0.03
UNSTABLE = "The governor is unstable: plant and governor oscillate by themselves."
UNSTABLE_LOOP = "The closed loop is unstable: plant, governor and grid oscillate by themselves."
NO_MEANING = "Fatigue, life and a battery's benefit mean nothing until that is mended."


def instability(stability: dict[str, Any], consequence: str = NO_MEANING) -> str:
    """What is wrong, and the settings that mend it."""
    mode, hunting = stability["least_damped"], stability["hunting"]
    sentences, calm = [UNSTABLE], "even on a calm grid"
    if stability.get("closed_loop"):
        sentences, calm = [UNSTABLE_LOOP], "even without any disturbance"
    if mode and mode["damping_ratio"] < 0:
        sentences.append(f"At gate {mode['gate']:.2f} {_swing(mode)} grows, {calm}.")
    if hunting:
        sentences.append(f"In the run the gate {hunts(hunting)}.")
    sentences.append(consequence)
    if settings := stability["stable_settings"]:
        flags = " ".join(f"--set governor.{key}={value}" for key, value in settings.items())
        sentences.append(f"These gains are stable up to the full opening: `{flags}`.")
    elif stability.get("closed_loop"):
        sentences.append("Lower the governor's gains, and check the grid's inertia and reserves.")
    else:
        sentences.append("Lower the governor's gains, and check its backlash and its surge tank.")
    return " ".join(sentences)


def hunts(hunting: dict[str, Any]) -> str:
    """What a hunting gate does, as the end of a sentence."""
    return (
        f"hunts by ±{number(hunting['amplitude'], 2)} every {number(hunting['period_s'], 2)} s,"
        f" around t = {hunting['time_s']:.0f} s"
    )


def poor_damping(stability: dict[str, Any]) -> list[str]:
    """A caution where the governor is stable, but only just."""
    mode = stability["governed"]
    if mode is None or not 0 <= mode["damping_ratio"] < POORLY_DAMPED:
        return []
    return [
        f"The governor is close to hunting: at gate {mode['gate']:.2f} {_swing(mode)} has a damping"
        f" ratio of {percent(mode['damping_ratio'])}. Lower gains may buy more than a battery."
    ]


def _swing(mode: dict[str, Any]) -> str:
    return f"a swing of {number(mode['period_s'], 2)} s" if mode["period_s"] else "a deviation"
