"""The penstock's whole life in words, as a table and as stacked bars."""

from typing import Any

import numpy as np

from hydrobess.metrics.validity import NOT_VALID

from .blades import is_river
from .formats import MISSING, Table, duration, number, percent, years
from .plots import Picture, drawing

DAY_S, YEAR_S = 86400.0, 365 * 86400.0
# Units are seldom laid out for more overspeed in a load rejection. Assumed.
USUAL_OVERSPEED = 0.7
_CAUSES = (
    ("starts", "starts and stops", "#999999"),
    ("rejections", "rejections", "#D55E00"),
    ("regulation", "regulation", "#0072B2"),
)


def penstock_life(summary: dict[str, Any]) -> dict[str, Any] | None:
    """A result's key ``life``; None without a penstock, or where it is not known."""
    return None if is_river(summary) else summary.get("life")


def what_limits(life: dict[str, Any], duration_s: float) -> str:
    """Whether a cut in the damage from regulation matters, and whether that life holds."""
    if life["total_years"] is None:
        return "Nothing that is counted here damages the penstock."
    sentences = [_cause(life, duration_s)]
    if life["remaining_years"] == 0:
        sentences.append("By this count the years served have used it up, so have it inspected.")
    if _invalid(life):
        sentences.append(
            "That life is in doubt: a start, stop or rejection left the model's range."
        )
    elif (overspeed := life["rejection"]["overspeed"]) > USUAL_OVERSPEED:
        sentences.append(
            f"That life may be too long: a load rejection gives an unusual {percent(overspeed)}"
            " overspeed, so the real gate may close faster. Check `life.rejection` and"
            " `plant.inertia_constant_s`."
        )
    return " ".join(sentences)


def at_place(life: dict[str, Any]) -> str:
    """Such as `` at the turbine's inlet``; empty for a stored result that names no place."""
    return f" at {life['place']}" if life.get("place") else ""


def _cause(life: dict[str, Any], duration_s: float) -> str:
    share = f"does {percent(life['battery_share'])} of the yearly damage"
    facts = f"it {share}, and the whole life is {years(life['total_years'])}{at_place(life)}"
    if not life["penstock_limited"]:
        return (
            f"Regulation does not limit this penstock's life, which is {years(life['total_years'])}"
            f" in all{at_place(life)}. Regulation {share}."
        )
    if is_repeated_event(life, duration_s):
        return (
            f"Regulation would limit this penstock's life if these {duration(duration_s)} repeated"
            f" all year: then {facts}."
        )
    return f"Regulation limits this penstock's life: {facts}."


def life_gain(life: dict[str, Any], name: str) -> str:
    """What a run's lower damage does to the life that is left."""
    before, after = life["remaining_years"], life["runs"][name]["remaining_years"]
    if not before:
        return "No battery gives back a life that is used up."
    which = "whole life" if before == life["total_years"] else "remaining life"
    if years(before) == years(after):
        return f"The {which} stays at {years(before)}."
    return f"The {which} goes from {years(before)} to {years(after)}."


def left_at_worst_place(rdi: float | None, left: float | None) -> str:
    """The share of the damage that decides the life, where the elements' ratio hides it.

    That happens where their middles lie below a knee or a cut-off, and a wall's end does not.
    """
    if rdi is None or left is None or abs(left - rdi) <= max(0.01, 0.25 * rdi):
        return ""
    return f"at the place that decides the life, {percent(left)} of the damage remains"


def pump_words(year: dict[str, Any]) -> str:
    """What is left out of a year with pumping."""
    text = "While it pumps the turbine stands still; the pump's pressure cycles are not counted."
    return text * bool(year["pumping_hours"])


def life_basis(life: dict[str, Any], duration_s: float, year: dict[str, Any] | None = None) -> str:
    """What the whole life rests on, and what a load rejection does."""
    rejection = life["rejection"]
    times = f"{number(life['records_per_year']).removesuffix('.00')} times a year"
    if life["records_per_year"] * duration_s >= YEAR_S:
        times = "without a pause"
    others = "the starts and load rejections of `[life]`. Their defaults are assumed"
    if year and year["running_hours"] < YEAR_S / 3600:
        times = times.replace("without a pause", "again and again")
        others = f"{year['starts']:.0f} starts a year and the load rejections of `[life]`"
    text = f"The life counts these {duration(duration_s)} {times}, with {others}."
    if is_repeated_event(life, duration_s):
        text += " For a rare event, say how often it comes with `life.records_per_year`."
    if life["remaining_years"] != life["total_years"]:
        text += f" After the years served, {years(life['remaining_years'])} are left."
    text += (
        f" A load rejection peaks at {number(rejection['peak_pressure_bar'])} bar and"
        f" {percent(rejection['overspeed'])} overspeed."
    )
    if invalid := _invalid(life):
        return f"{text} Check the gate laws. {invalid[0]}"
    return " ".join([text, *life["warnings"][:1]])


def life_table(life: dict[str, Any]) -> Table:
    """Damage a year by its cause, and the life, for each run."""
    runs = life["runs"].values()
    rows = [
        [f"Damage a year, {label}", *(number(run["damage_per_year"][key]) for run in runs)]
        for key, label, _ in _CAUSES
    ]
    rows.append(["Whole life", *(years(run["total_years"]) for run in runs)])
    if life["remaining_years"] != life["total_years"]:
        rows.append(["Life left", *(years(run["remaining_years"]) for run in runs)])
    if life.get("place"):
        rows.append(["At", *(run["place"] or MISSING for run in runs)])
    return Table(["Worst place", *life["runs"]], rows)


def life_pictures(life: dict[str, Any]) -> list[Picture]:
    """One bar for each run, stacked by cause; none where nothing does damage."""
    pictures, runs = list[Picture](), life["runs"]
    if life["total_years"] is None:
        return pictures
    caption = (
        "At each run's worst place. A battery can remove only the part from regulation, which is"
        f" {percent(life['battery_share'])} of the damage."
    )
    label = "Damage a year (% of the plant alone's)"
    with drawing(pictures, "life", "What uses up the penstock", caption, label, "") as axes:
        places, left = np.arange(len(runs)), np.zeros(len(runs))
        for key, cause, colour in _CAUSES:
            damage = np.array([run["damage_per_year"][key] for run in runs.values()])
            widths = 100 * life["total_years"] * damage
            axes.barh(places, widths, 0.6, left, color=colour, label=cause)
            left += widths
        axes.set_yticks(places, [name[-22:] for name in runs])
        axes.set(xlim=(0, 1.03 * left.max()), ylim=(len(runs) - 0.4, -0.6), axisbelow=True)
        axes.grid(axis="y", visible=False)
    return pictures


def _invalid(life: dict[str, Any]) -> list[str]:
    """The warnings that are worse than a turbine's table that ends before the gate closes."""
    return [text for text in life["warnings"] if text.endswith(NOT_VALID)]


def is_repeated_event(life: dict[str, Any], duration_s: float) -> bool:
    """Whether a short record counts as if it repeated all year."""
    return duration_s < DAY_S / 2 and life["records_per_year"] * duration_s >= YEAR_S
