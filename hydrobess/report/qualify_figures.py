"""A screening's figures: the tests over time, and the Nyquist and performance plots."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from hydrobess.results.screening import DIRECTIONS, Screening, Tuning
from hydrobess.results.verdict import SineResponse, Verdict

from .fonts import legible
from .plots import LIMIT_COLOUR, Picture, colours, drawing, envelope, plain_log_scale
from .qualify_words import PRODUCT_TITLES, floored, label

TIME, POWER, BATTERY = "Time (s)", "Change of power (MW)", "Battery power (MW)"
# The first and the fifth of FCR-D's ramps, in s, and when the fifth's power is read.
SHORT_RAMP_S, DEEP_RAMP_S, ACTIVATION_S = (30.0, 75.0), (690.0, 750.0), 7.5


class Panel(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str
    title: str
    caption: str
    x_label: str
    y_label: str
    draw: Callable[[Any], object]


def pictures(screening: Screening) -> list[Picture]:
    """Every figure, for the report."""
    found: list[Picture] = []
    for name, title, caption, x_label, y_label, draw in _panels(screening):
        with drawing(found, name, title, caption, x_label, y_label) as axes:
            draw(axes)
    return found


def plot(screening: Screening) -> Figure:
    """The first four figures on one sheet."""
    figure, scenario = Figure(figsize=(10, 6.5), layout="constrained"), screening.scenario
    legend: dict[str, Any] = {}
    for place, panel in enumerate(_panels(screening)[:4], start=1):
        axes = figure.add_subplot(2, 2, place, xlabel=panel.x_label, ylabel=panel.y_label)
        axes.set_title(panel.title)
        panel.draw(axes)
        lines, labels = axes.get_legend_handles_labels()
        legend = dict(zip(labels, lines, strict=True)) | legend
    if legend:
        box = figure.legend(legend.values(), legend, loc="outside lower center", ncols=4)
        for text in box.get_texts():
            text.set_parse_math(False)
    title = f"{scenario.name}: {PRODUCT_TITLES[scenario.qualify.rules]}."
    figure.suptitle(f"{title} A screening, not a prequalification.", parse_math=False)
    return legible(figure)


def _panels(screening: Screening) -> list[Panel]:
    verdicts = screening.verdicts
    panels = _continental(screening) if screening.responses else _nordic(verdicts)
    if screening.tuning and screening.tuning.record_s and screening.tuning.best.capacity_mw:
        caption = "Each point is a pair of gains, Kp and Ki, for the plant alone on the record."
        for key, title, axis in (
            ("gate_travel", "Capacity against travel", "Gate travel (strokes)"),
            ("damage", "Capacity against damage", "Damage of the worst element"),
        ):
            draw = partial(_trade, screening.tuning, key)
            if key != "damage" or screening.scenario.plant.has_penstock:
                panels.append(Panel(key, title, caption, "Capacity (MW)", axis, draw))
    return panels


def _styles(names: Any) -> dict[str, dict[str, Any]]:
    """Hybrids often coincide, so each gets its own dashes."""
    colour, dashes = colours(names), ("-", "--", ":")
    return {
        name: {"color": colour[name], "label": label(name)}
        | ({"ls": dashes[(number - 1) % 3]} if number else {"lw": 2.4})
        for number, name in enumerate(names)
    }


def _continental(screening: Screening) -> list[Panel]:
    test, styles = screening.scenario.qualify, _styles(screening.responses)
    capacity = test.offered_mw or screening.capacity_mw()
    times, shares = np.array(test.deadlines).T
    due = capacity * np.maximum.accumulate(np.append(shares, 0.0))

    def draw(direction: str, column: str, axes: Any) -> None:
        sign = DIRECTIONS[direction]
        for name, responses in screening.responses.items():
            response = responses[direction]
            axes.plot(*envelope(response.time_s, sign * getattr(response, column)), **styles[name])
        if column == "power_mw":
            full = sign * screening.responses["none"][direction].full_response_mw
            axes.axhline(full, color="0.4", lw=0.8, ls="-.", label="Full response")
            if capacity:
                shape = {"drawstyle": "default" if test.linear_rise else "steps-post"}
                text = f"Due for ±{floored(capacity)} MW"
                axes.plot(
                    [*times, test.hold_s], sign * due, color=LIMIT_COLOUR, label=text, **shape
                )

    return [
        Panel(
            f"{column}_{direction}",
            f"{what} after a step of {-sign * test.step_hz * 1e3:+g} mHz",
            caption,
            "Time after the step (s)",
            axis,
            partial(draw, direction, column),
        )
        for column, what, axis, caption in (
            ("power_mw", "Power", POWER, "It must stay beyond the red line."),
            ("battery_mw", "Battery", BATTERY, "Positive into the grid."),
        )
        for direction, sign in DIRECTIONS.items()
    ]


def _nordic(verdicts: dict[str, Verdict]) -> list[Panel]:
    verdicts = {name: verdict for name, verdict in verdicts.items() if verdict.sines}
    if not verdicts:
        return []
    first = next(iter(verdicts.values()))

    def over_time(test: str, column: str, title: str, caption: str, span: Any = None) -> Panel:
        axis = {"power_mw": POWER, "battery_mw": BATTERY, "stored_kwh": "Stored energy (kWh)"}
        draw = partial(_trace, verdicts, test, column, span)
        name = f"{test}_{column}" + (f"_{span[0]:g}" if span else "")
        return Panel(name, title, caption, TIME, axis.get(column, "Test signal (Hz)"), draw)

    test = "ramps" if "ramps" in first.traces else "steps"
    whole = over_time(test, "power_mw", f"The {test}", "The steady response ends each hold.")
    times = [whole]
    if test == "ramps":
        deep = "The red mark is the power that is due after 7.5 s for the whole response."
        short = "Power that outlasts the recovery counts against the deactivation."
        times = [
            over_time(test, "power_mw", "The fifth ramp", deep, DEEP_RAMP_S),
            whole,
            over_time(test, "power_mw", "The first two ramps", short, SHORT_RAMP_S),
        ]
    times += [
        over_time(test, "frequency_hz", f"Signal of the {test}", "The grid itself stays steady."),
        over_time("endurance", "power_mw", "Endurance", "The response must last for 15 minutes."),
        over_time("sines", "power_mw", "The sines", "From 10 s on, with an amplitude of 0.1 Hz."),
    ]
    if verdicts.keys() - {"none"}:
        times += [
            over_time(test, "battery_mw", f"Battery in the {test}", "Positive into the grid."),
            over_time("endurance", "stored_kwh", "Charge in the endurance test", "From the start."),
        ]
    sines = {name: verdict.sines for name, verdict in verdicts.items() if verdict.sines}
    radius = next(item.low or 0.0 for item in first.requirements if item.key == "stability_margin")
    nyquist = Panel(
        "nyquist",
        "Stability",
        "The curve must pass to the right of the circle about −1. Marks are the tested periods.",
        "Real part of F·G",
        "Imaginary part",
        partial(_nyquist, sines, radius),
    )
    performance = Panel(
        "performance",
        "Performance",
        "How far a disturbance of each period moves the frequency. Less is better.",
        "Period (s)",
        "|G/(1 + F·G)|",
        partial(_performance, sines),
    )
    return [*times[:2], nyquist, performance, *times[2:]]


def _trace(verdicts: dict[str, Verdict], test: str, column: str, span: Any, axes: Any) -> None:
    for name, style in _styles(verdicts).items():
        trace = verdicts[name].traces[test]
        trace = trace.between(*span) if span else trace
        values = getattr(trace, column)
        if column == "frequency_hz":
            axes.plot(*envelope(trace.time_s, values), color="black")
            return
        axes.plot(*envelope(trace.time_s, values - values[0] * (column == "power_mw")), **style)
    if span == DEEP_RAMP_S:
        first = next(iter(verdicts.values()))
        share = next(item.low or 0.0 for item in first.requirements if item.key == "power")
        due = share * first.theoretical_mw * np.sign(trace.frequency_hz[0] - trace.frequency_hz[-1])
        axes.plot(span[0] + ACTIVATION_S, due, "x", ms=8, mew=2, color=LIMIT_COLOUR, label="Bound")


def _nyquist(sines: dict[str, SineResponse], radius: float, axes: Any) -> None:
    for name, style in _styles(sines).items():
        loop = sines[name].loop
        axes.plot(loop.real, loop.imag, marker="o", ms=3.5, **style)
        axes.plot([0, loop[0].real], [0, loop[0].imag], color=style["color"], lw=0.7, ls=":")
    axes.add_patch(Circle((-1, 0), radius, fc=LIMIT_COLOUR, ec=LIMIT_COLOUR, alpha=0.3))
    axes.plot(-1, 0, "+", color=LIMIT_COLOUR)
    axes.axhline(0, color="0.6", lw=0.6)
    axes.set(xlim=(-4.2, 1.4), ylim=(-2.4, 0.8), aspect="equal")


def _performance(sines: dict[str, SineResponse], axes: Any) -> None:
    for name, style in _styles(sines).items():
        axes.plot(sines[name].periods_s, sines[name].closed_loop, marker="o", ms=3.5, **style)
    periods, *_, bound = next(iter(sines.values()))
    axes.plot(periods, bound, color=LIMIT_COLOUR, label="Bound")
    plain_log_scale(axes)
    axes.set_xscale("log")
    ticks = [period for period in periods if period not in (50, 60, 90)]
    axes.set_xticks(ticks, [f"{period:g}" for period in ticks])
    axes.set_xticks([], minor=True)


def _trade(tuning: Tuning, key: str, axes: Any) -> None:
    known = {item[1:3]: item for item in reversed(tuning.alternatives) if getattr(item, key)}
    for item in reversed(known.values()):
        text = f"{item.proportional_gain:g}, {item.integral_gain_per_s:g}"
        present = item.label == "present"
        point = item.capacity_mw, getattr(item, key)
        axes.plot(*point, "s" if present else "o", ms=8, label=text + " (today)" * present)
    if key == "damage" and known:
        plain_log_scale(axes)
    else:
        axes.set_ylim(bottom=0)
    axes.margins(x=0.08)
