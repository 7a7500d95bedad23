"""The look that all figures share. They are small, so that they stay legible on a phone."""

import base64
import contextlib
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import matplotlib
import matplotlib.colors
import matplotlib.ticker
import numpy as np
from matplotlib.figure import Figure

from .fonts import legible

# Mostly Okabe and Ito's colours, which people with a colour deficiency can tell apart.
_FIXED = {
    "none": "#555555",
    "lowpass": "#E69F00",
    "mpc-paper": "#009E73",
    "mpc": "#0072B2",
    "mpc-wear": "#CC79A7",
    "band": "#882255",
}
_OTHERS = ("#56B4E9", "#D55E00", "#000000")
_MORE = ("#999933", "#7B52E0", "#8FD744")
LIMIT_COLOUR = "#C1272D"
MOST_POINTS = 4000
_STYLE: Any = {
    "font.size": 10.5,
    "text.parse_math": False,  # a name with $ in it stays text
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.xmargin": 0.02,
    "grid.alpha": 0.25,
    "lines.linewidth": 1.3,
}


class Picture(NamedTuple):
    """A finished figure."""

    name: str
    title: str
    caption: str
    png: bytes
    lines: str = ""  # as JSON, for a figure that the reader can zoom


def colours(names: Iterable[str]) -> dict[str, str]:
    """A different colour for each controller; the built-in ones always get the same."""
    names = list(dict.fromkeys(names))
    others = [name for name in names if name not in _FIXED]
    free = [*_OTHERS, *(_FIXED[name] for name in list(_FIXED)[1:] if name not in names), *_MORE]
    if len(others) > len(free):
        shades = matplotlib.colormaps["turbo"](np.linspace(0, 1, len(others)))
        free = [matplotlib.colors.to_hex(shade) for shade in shades]
    return _FIXED | dict(zip(others, free, strict=False))


@contextlib.contextmanager
def drawing(
    pictures: list[Picture],
    name: str,
    title: str,
    caption: str,
    x_label: str,
    y_label: str,
    zoomable: bool = False,
) -> Iterator[Any]:
    """Give axes to draw on, then add the finished picture to the list.

    In the page, a ``zoomable`` one is drawn again from its lines, so it may hold only lines.
    """
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(5.2, 3.5), layout="constrained")
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
        yield axes
        lines: Any = [item for item in (*axes.get_lines(), *axes.containers) if _label(item)]
        labels = [_label(line) for line in lines]
        if labels:
            columns = 3 if sum(map(len, labels)) < 13 * len(labels) and len(labels) != 4 else 2
            options: Any = {"ncols": columns, "frameon": False, "columnspacing": 1.2}
            figure.legend(lines, labels, loc="outside upper center", **options)
            figure.set_figheight(3.5 + 0.22 * max(-(-len(labels) // columns) - 3, 0))
        data, image = _lines_of(axes) if zoomable else "", io.BytesIO()  # a browser has its fonts
        legible(figure).savefig(image, format="png", dpi=170)
    pictures.append(Picture(name, title, caption, image.getvalue(), data))


def _lines_of(axes: Any) -> str:
    def packed(values: Any) -> str:
        return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()

    span, lines = [float(end) for end in axes.dataLim.intervalx], list[dict[str, Any]]()
    for line in axes.get_lines():
        across = line.get_transform() != axes.transData  # a level, such as a limit
        lines.append(
            {
                "label": _label(line) or (axes.get_ylabel() if not lines else ""),
                "colour": matplotlib.colors.to_hex(line.get_color()),
                "dashed": across,
                "x": packed(span if across else line.get_xdata()),
                "y": packed(line.get_ydata()),
            }
        )
    labels = {"x_label": axes.get_xlabel(), "y_label": axes.get_ylabel()}
    return json.dumps(labels | {"span": span, "lines": lines})


def plain_log_scale(axes: Any) -> None:
    """A logarithmic y axis with ordinary numbers on it."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1, 2, 5) if high / low < 1e3 else (1,)
    axes.yaxis.set_major_locator(matplotlib.ticker.LogLocator(subs=steps))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(matplotlib.ticker.NullFormatter())


def envelope(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """No more points than a figure can show, with every peak among them."""
    size = len(x) // (MOST_POINTS // 2)
    if size < 3:
        return x, y
    starts = np.arange(0, len(x) - size + 1, size)
    blocks = y[: len(starts) * size].reshape(-1, size)
    rest = np.arange(len(starts) * size - 1, len(x))
    keep = np.unique(np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), rest])
    return x[keep], y[keep]


def _label(artist: Any) -> str:
    label = re.sub(r"^_(child|container)\d+$", "", str(artist.get_label()))
    return label if len(label) <= 26 else "…" + label[-25:]
