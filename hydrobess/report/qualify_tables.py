"""A screening's tables, each with a heading and a note."""

from typing import NamedTuple

import numpy as np

from hydrobess.results.screening import Screening, Tuning
from hydrobess.results.verdict import Requirement, Verdict

from .formats import MISSING, Table, duration, number
from .qualify_words import floored, label, limits


class Section(NamedTuple):
    """A table, and what to know when reading it."""

    heading: str
    table: Table
    note: str


def tables(screening: Screening) -> list[Section]:
    """All that the screening has."""
    found = [_steps(screening)] if screening.responses else []
    if any(verdict.requirements for verdict in screening.verdicts.values()):
        found.append(_requirements(screening.verdicts))
    if len(screening.points) > 1:
        found.append(_points(screening))
    return found + [_tuning(item) for item in (screening.retuning, screening.tuning) if item]


def _steps(screening: Screening) -> Section:
    deadlines = [f"{time_s:g} s" for time_s in screening.scenario.qualify.times_s]
    rows = [["", "", *["MW"] * (len(deadlines) + 3), "kWh", "of limit"]]
    for name, responses in screening.responses.items():
        for direction, response in responses.items():
            rows.append(
                [
                    name,
                    direction,
                    *map(floored, (response.full_response_mw, *response.delivered_mw)),
                    _capacity(response.capacity_mw),
                    f"{np.abs(response.battery_mw).max():.2f}",
                    f"{response.battery_energy_kwh:.1f}",
                    f"{response.peak_head_over_limit:.0%}",
                ]
            )
    headings = ["controller", "power", "full", *deadlines, "passes", "battery", "battery", "head"]
    if not screening.scenario.plant.has_penstock:
        headings, rows = headings[:-1], [row[:-1] for row in rows]
    note = (
        "Full is where the droop line leads in the end. Each deadline shows the least power from"
        " then on. A response that is still rising at the last deadline passes with less than full."
    )
    return Section("Step responses", Table(headings, rows), note)


def _requirements(verdicts: dict[str, Verdict]) -> Section:
    judged = {name: verdict for name, verdict in verdicts.items() if verdict.requirements}
    rows = [
        [items[0].title, _bound(items[0]), *map(_outcome, items, judged.values())]
        for items in zip(*(verdict.requirements for verdict in judged.values()), strict=True)
    ]
    totals = {
        "Theoretical response (MW)": lambda item: floored(item.theoretical_mw),
        "Capacity (MW)": lambda item: _capacity(item.capacity_mw),
        "Battery's peak (MW)": lambda item: f"{item.battery_peak_mw:.2f}",
        "Battery's span (kWh)": lambda item: f"{item.battery_energy_kwh:.1f}",
    }
    rows += [[title, "", *map(shown, judged.values())] for title, shown in totals.items()]
    note = (
        "Powers and energies count per MW of the theoretical response. In brackets is the share"
        " of that response which the requirement lets pass."
    )
    return Section("Requirements", Table(["requirement", "bound", *map(label, judged)], rows), note)


def _bound(item: Requirement) -> str:
    if item.low is not None and item.high is not None:
        return f"{item.low:.4g} to {item.high:.4g}"
    return f"at least {item.low:.4g}" if item.high is None else f"at most {item.high:.4g}"


def _outcome(item: Requirement, verdict: Verdict) -> str:
    reduced = f"({np.floor(1000 * item.factor) / 10:.1f} %)"
    word = "FAILS" if not item.factor else "passes" if item.factor > 0.9999 else reduced
    return f"{item.value:.3f} {'void' if verdict.instability else word:>8}"


def _points(screening: Screening) -> Section:
    rows = [
        [
            label(name),
            f"{point.gate:g}",
            f"{100 * point.droop:g} %",
            floored(verdict.theoretical_mw),
            _capacity(verdict.capacity_mw),
            limits(verdict),
        ]
        for name in screening.verdicts
        for point in screening.points
        for verdict in [point.verdicts[name]]
    ]
    headings = ["", "gate", "droop", "theoretical (MW)", "capacity (MW)", "limited by"]
    note = "The gains stay as they are at each droop. qualify.json has every requirement's value."
    return Section("Operating points", Table(headings, rows), note)


def _tuning(tuning: Tuning) -> Section:
    columns = {
        "gains": lambda item: item.label,
        "droop": lambda item: number(item.droop),
        "Kp": lambda item: f"{item.proportional_gain:g}",
        "Ki (1/s)": lambda item: f"{item.integral_gain_per_s:g}",
        "alone (MW)": lambda item: _capacity(item.capacity_mw),
        "hybrid (MW)": lambda item: _capacity(item.hybrid_capacity_mw),
        "margin": lambda item: number(item.stability_margin),
        "travel": lambda item: number(item.gate_travel),
        "damage": lambda item: number(item.damage),
        "limited by": lambda item: ", ".join(item.limited_by),
    }
    cells = {title: [*map(shown, tuning.alternatives)] for title, shown in columns.items()}
    cells = {title: texts for title, texts in cells.items() if set(texts) != {MISSING}}
    note = "The scenario has no frequency record, so travel and damage are not known."
    if tuning.record_s:
        wear = " and the worst element's damage are those" if "damage" in cells else " is that"
        note = (
            f"Travel, in strokes,{wear} of the plant alone on {duration(tuning.record_s)} of the"
            " record."
        )
    if tuning.hybrid:
        note += f" The hybrid has the scenario's battery and {tuning.hybrid}."
    return Section(
        "Governor's gains", Table(list(cells), list(zip(*cells.values(), strict=True))), note
    )


def _capacity(capacity_mw: float | None) -> str:
    return MISSING if capacity_mw is None else floored(capacity_mw) if capacity_mw else "nothing"
