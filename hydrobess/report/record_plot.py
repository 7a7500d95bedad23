"""A drawing of a record as it was read, with its repairs."""

import numpy as np

from cosim.inputs.quality.cleaning import cleaned
from cosim.inputs.quality.gaps import GAP_PERIODS
from cosim.inputs.record import Record

from .plots import LIMIT_COLOUR, Picture, colours, drawing, envelope

_MOST_SPANS = 300


def record_picture(record: Record, quantity: str) -> bytes:
    """A PNG of the values, the dropped samples, gaps, flawed stretches and the cleaned signal."""
    scale, unit = (3600.0, "h") if record.duration_s > 7200 else (1.0, "s")
    pictures: list[Picture] = []
    with drawing(
        pictures, "record", "", "", f"Time ({unit})", f"{quantity} ({record.unit})"
    ) as axes:
        axes.figure.set_size_inches(9, 4.5)
        clean, palette = cleaned(record), colours(record.columns)
        for index, name in enumerate(record.columns):
            colour = palette[name] if len(record.columns) > 1 else "#0072B2"
            axes.plot(*_line(record, index, scale), color=colour, linewidth=0.8, label=name)
        for index, flaws in enumerate(record.flaws):
            if flaws.found:
                label = None if any(item.found for item in record.flaws[:index]) else "cleaned"
                axes.plot(*_line(clean, index, scale), color="black", linewidth=0.8, label=label)
        low, high = axes.set_ylim(axes.get_ylim())  # A dropout to zero is drawn at the edge.
        doubted = [reading for flaws in record.flaws for reading in flaws.false_readings]
        for label, mark, points in (
            ("dropped", "x", record.dropped),
            ("seems false", "o", doubted),
        ):
            if points:
                time_s, values = np.array(points).T
                style = {"color": LIMIT_COLOUR, "clip_on": False, "fillstyle": "none"}
                axes.plot(time_s / scale, np.clip(values, low, high), mark, label=label, **style)
        steps = np.diff(record.time_s)
        is_gap = steps > GAP_PERIODS * record.period_s
        is_gap[[index - 1 for index in record.restarts]] = False
        spans = {
            ("left out", "#555555"): [record.time_s[[i - 1, i]] for i in record.restarts],
            ("bridged", "#009E73"): [
                record.time_s[[i, i + 1]] for i in np.flatnonzero(is_gap)[:_MOST_SPANS]
            ],
            ("flawed", "#CC79A7"): [
                np.array(part.span_s) for item in record.flaws for part in item.parts
            ],
            ("stuck", "#E69F00"): [
                np.array(span) for item in record.flaws for span in item.stuck_s
            ],
        }
        for (label, colour), found in spans.items():
            for span in found[:_MOST_SPANS]:
                axes.axvspan(*span / scale, color=colour, alpha=0.25)
            if found:
                axes.plot([], [], color=colour, alpha=0.25, linewidth=8, label=label)
    return pictures[0].png


def _line(record: Record, column: int, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """One column's points, with a break at each long gap."""
    time_s, values = envelope(
        record.time_s, record.values.reshape(len(record.time_s), -1)[:, column]
    )
    breaks = time_s.searchsorted(record.time_s[list(record.restarts)])
    return np.insert(time_s, breaks, np.nan) / scale, np.insert(values, breaks, np.nan)
