"""The figures of a run: the worst event in detail, the damage, and the whole of a long run."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fmus.plant.state import STATES
from hydrobess.results.folder import safe_name
from hydrobess.results.frames import head_column, signal_column
from hydrobess.results.run import RunData

from .blades import is_river
from .life import life_pictures, penstock_life
from .plots import LIMIT_COLOUR, Picture, colours, drawing, envelope, plain_log_scale
from .run_words import leading_run
from .wear_figures import movement_figures

# A run up to this long is shown whole. A longer one gets a zoom, and an overview.
WHOLE_S = 30.0
BEFORE_S, AFTER_S = 8.0, 16.0
# A run's own, wider limit would flatten the plot unless the run uses this share of it.
NEAR_LIMIT = 0.7
LIFE = "The whole life"
REFERENCE = "hybrid_power_mw - tracking_error_mw"


class _View:
    """Draws the runs' columns over one span of time."""

    def __init__(self, results: RunData, start_s: float, end_s: float) -> None:
        self.results, self.start_s, self.end_s = results, start_s, end_s
        self.colours = colours(results.series)
        length = end_s - start_s
        self.scale, unit = (86400, "days") if length > 3e5 else (3600, "h")
        if length < 7200:
            self.scale, unit = 1, "s"
        self.origin = round(start_s) if length <= WHOLE_S and start_s > 1000 else 0
        self.label = f"Time (s) after t = {self.origin} s" if self.origin else f"Time ({unit})"

    def times(self, time_s: np.ndarray) -> np.ndarray:
        return (time_s - self.origin) / self.scale

    def line(self, axes: Any, name: str, column: str, **style: Any) -> None:
        frame = self.results.series[name]
        time_s = frame["time_s"].to_numpy()
        values = (frame[column] if column in frame else frame.eval(column)).to_numpy()
        inside = (time_s >= self.start_s) & (time_s <= self.end_s)
        time_s, values = envelope(time_s[inside], values[inside])
        gaps = np.searchsorted(time_s, self.results.summary["restarts_s"])
        style = {"color": self.colours[name], "label": name, **style}
        axes.plot(
            self.times(np.insert(time_s, gaps, np.nan)), np.insert(values, gaps, np.nan), **style
        )

    def lines(self, axes: Any, names: Iterable[str], column: str, **style: Any) -> None:
        for name in names:
            self.line(axes, name, column, **style)

    def heads(self, axes: Any, **style: Any) -> None:
        summary = self.results.summary
        element = summary["worst_event"]["element"]
        self.lines(axes, self.results.series, head_column(element), **style)
        middle = summary["nominal_heads_m"][element - 1]
        limit = summary["runs"]["none"]["head_limit_by_element_m"][element - 1]
        axes.axhline(middle - limit, color=LIMIT_COLOUR, ls="--", lw=1, label="limits")
        axes.axhline(middle + limit, color=LIMIT_COLOUR, ls="--", lw=1)
        for name, run in summary["runs"].items():
            own = run["head_limit_by_element_m"][element - 1]
            if own < limit or (own > limit and run["limit_usage"] > NEAR_LIMIT):
                for level in (middle - own, middle + own):
                    axes.axhline(level, color=self.colours[name], ls=":", lw=1)


def run_figures(results: RunData) -> dict[str, list[Picture]]:
    """The pictures under their sections' headings."""
    event, times = results.summary["worst_event"], results.series["none"]["time_s"]
    whole = _View(results, times.iloc[0], times.iloc[-1])
    if whole.end_s - whole.start_s <= WHOLE_S:
        sections = {"The run": _event(whole)}
    else:
        start_s = max(event["from_s"], event["time_s"] - BEFORE_S)
        zoom = _View(results, start_s, min(event["to_s"], event["time_s"] + AFTER_S))
        sections = {"The worst event": _event(zoom), "The whole run": _overview(whole)}
    sections["Gate wear"] = movement_figures(results.summary["runs"])
    sections["Blade wear"] = movement_figures(results.summary["runs"], "blade")
    if life := penstock_life(results.summary):
        sections = {LIFE: life_pictures(life)} | sections
    if results.summary.get("stable", True) and not is_river(results.summary):
        sections["Along the penstock"] = _damage(results)
    sections["Against measurements"] = _measured(results)
    return {heading: pictures for heading, pictures in sections.items() if pictures}


def _is_closed(results: RunData) -> bool:
    return "lowest_frequency_hz" in results.summary["runs"]["none"]


def _event(view: _View) -> list[Picture]:
    results, pictures = view.results, list[Picture]()
    lead = leading_run(results.summary)
    hybrids = [name for name in results.series if name != "none"]

    def axes_for(name: str, title: str, caption: str, y_label: str) -> Any:
        return drawing(pictures, name, title, caption, view.label, y_label)

    caption = "The grid feels the hybrid's power, so each run has its own." * _is_closed(results)
    with axes_for("frequency", "Grid frequency", caption, "Frequency (Hz)") as axes:
        if _is_closed(results):
            view.lines(axes, results.series, "grid_frequency_hz")
        else:
            view.line(axes, "none", "grid_frequency_hz", label=None)
    caption = "The base case, none, passes the governor's set-point on unchanged."
    with axes_for("gate", "Gate set-points", caption, "Gate opening (pu)") as axes:
        view.lines(axes, results.series, "gate_command")
    if "blade" in results.series["none"]:
        with axes_for("blade", "Runner blades", "0 is flat, and 1 steep.", "Blades (pu)") as axes:
            view.lines(axes, results.series, "blade")
    if not is_river(results.summary):
        pictures += _critical_head(view, lead)
    droop = results.scenario.service.follows_droop
    owed = "the ideal droop response" if droop else "what the plant gives without a battery"
    caption = f"With {lead}. The hybrid should give {owed}."
    with axes_for("power", "Plant and hybrid power", caption * bool(hybrids), "Power (MW)") as axes:
        view.line(axes, "none", "plant_power_mw", label="base case", lw=4, alpha=0.35)
        if droop:
            owner = lead if _is_closed(results) else "none"
            view.line(axes, owner, REFERENCE, label="ideal droop", color="black", lw=0.8)
        if hybrids:
            other = "#0072B2" if view.colours[lead] == "#D55E00" else "#D55E00"
            view.line(axes, lead, "plant_power_mw", label="plant", color=other)
            view.line(axes, lead, "hybrid_power_mw", label="hybrid", ls="--")
    if hybrids:
        with axes_for(
            "battery", "Battery power", "Positive into the grid.", "Battery power (MW)"
        ) as axes:
            view.lines(axes, hybrids, "battery_power_mw")
        caption = f"The hybrid's power less {owed}."
        with axes_for("tracking", "Tracking error", caption, "Power (MW)") as axes:
            view.lines(axes, hybrids, "tracking_error_mw", lw=0.9)
    return pictures


def _critical_head(view: _View, lead: str) -> list[Picture]:
    results, pictures = view.results, list[Picture]()
    element = results.summary["worst_event"]["element"]
    caption = f"Element {element}, which uses the most of its limit without a battery."
    if len({run["head_limit_m"] for run in results.summary["runs"].values()}) > 1:
        caption += " A run's own limit, where in reach, is dotted in its colour."
    mpc = lead if lead in results.predictions else next(iter(results.predictions), "")
    if (predicted := results.predictions.get(mpc)) is not None:
        caption += f" Dots: the linear model of {mpc}, run open-loop over one horizon up to each."
    with drawing(pictures, "head", "Critical head", caption, view.label, "Head (m)") as axes:
        view.heads(axes)
        if predicted is not None:
            predicted = predicted[predicted["time_s"].between(view.start_s, view.end_s)]
            time, head = view.times(predicted["time_s"].to_numpy()), predicted[head_column(element)]
            axes.plot(time, head, "k.", markersize=2.5, label="prediction")
    return pictures


def _overview(view: _View) -> list[Picture]:
    series, pictures = view.results.series, list[Picture]()
    hybrids = [name for name in series if name != "none"]
    everyones = ["none"]  # an input that all runs share is drawn once, without a legend
    frequencies = list(series) if _is_closed(view.results) else everyones
    if not is_river(view.results.summary):
        with drawing(
            pictures, "whole-head", "Critical head", "", view.label, "Head (m)", zoomable=True
        ) as axes:
            view.heads(axes, lw=0.7)
    for name, title, y_label, names, column in (
        ("frequency", "Grid frequency", "Frequency (Hz)", frequencies, "grid_frequency_hz"),
        ("gate", "Gate opening", "Gate opening (pu)", list(series), "gate"),
        ("battery", "Battery power", "Power (MW)", hybrids, "battery_power_mw"),
        ("energy", "Energy stored since the start", "Energy (kWh)", hybrids, "stored_energy_kwh"),
        *(
            _of_state(name, list(series) if item.shown else everyones)
            for name, item in STATES.items()
            if item.recorded
        ),
    ):
        if names and column in series["none"]:
            style = {"lw": 0.8, "label": None} if names is everyones else {"lw": 0.8}
            with drawing(
                pictures, f"whole-{name}", title, "", view.label, y_label, zoomable=True
            ) as axes:
                view.lines(axes, names, column, **style)
    return pictures


def _of_state(name: str, runs: list[str]) -> tuple[str, str, str, list[str], str]:
    """The overview's row for a recorded state, such as ``tank_level``."""
    item, (owner, _, quantity) = STATES[name], name.rpartition("_")
    title = (item.part or owner or name).replace("_", " ").capitalize()
    label = f"{quantity.capitalize()} ({'pu' if item.unit == '1' else item.unit})"
    return name.removesuffix("_level"), title, label, runs, signal_column(name)


def _damage(results: RunData) -> list[Picture]:
    runs, pictures = results.summary["runs"], list[Picture]()
    positions, colour = results.summary["element_positions_m"], colours(runs)
    x_label = "Distance from the upper end (m)"
    relative = "Each element's damage over the same element's without a battery."
    for name, key, title, caption, y_label in (
        ("rdi", "rdi_by_element", "Relative damage index", relative, "RDI (ratio)"),
        ("damage", "damage", "Fatigue damage", "Miner's sum.", "Damage (share of life)"),
    ):
        values = np.array([run[key] for run in runs.values()], dtype=float)
        with drawing(pictures, name, title, caption, x_label, y_label) as axes:
            for label, row in zip(runs, values, strict=True):
                axes.plot(positions, row, ".-", color=colour[label], label=label)
            if np.all(values > 0) and (values.max() > 4 or values.max() > 30 * values.min()):
                plain_log_scale(axes)
            else:
                axes.set_ylim(bottom=0, top=1.1 * np.nanmax(values) or 1)
                axes.yaxis.set_major_formatter("{x:.3g}")
    return pictures


def _measured(results: RunData) -> list[Picture]:
    pictures: list[Picture] = []
    for label, frame in results.measured.items():
        name, title = f"measured-{safe_name(label).lower()}", label.partition(" (")[0]
        with drawing(pictures, name, title, "", "Time (s)", label) as axes:
            for column, colour in (("measured", "#555555"), ("simulated", "#0072B2")):
                points = envelope(frame["time_s"].to_numpy(), frame[column].to_numpy())
                axes.plot(*points, color=colour, label=column, lw=1)
    return pictures
