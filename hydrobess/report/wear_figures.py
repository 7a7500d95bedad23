"""The figure of the wear of gate or blades."""

from typing import Any

import numpy as np

from cosim.fatigue.movements import length_classes

from .plots import Picture, colours, drawing

_NAMES = {
    "gate": ("movements", "Movements of the gate"),
    "blade": ("blade-movements", "Movements of the blades"),
}


def movement_figures(runs: dict[str, dict[str, Any]], part: str = "gate") -> list[Picture]:
    """The histogram of the movements' lengths; none if the part rests, or in an older result."""
    counts = np.array([run.get(f"{part}_movements", [0]) for run in runs.values()])
    if not counts.any():
        return []
    pictures, base, colour = list[Picture](), runs["none"], colours(runs)
    caption = (
        "A movement runs from one reversal to the next. A reversal counts once the servo has gone"
        f" back by more than {100 * base[f'{part}_hysteresis']:g} % of its stroke."
    )
    shown = np.flatnonzero(counts.any(axis=0))[-1] + 1
    places, width = np.arange(shown), 0.8 / len(runs)
    labels = ("Length (% of the stroke)", "Number of movements")
    file, title = _NAMES[part]
    with drawing(pictures, file, title, caption, *labels) as axes:
        for number, (name, row) in enumerate(zip(runs, counts, strict=True)):
            axes.bar(places - 0.4 + (number + 0.5) * width, row[:shown], width, color=colour[name])
            axes.plot([], [], color=colour[name], lw=6, label=name)  # for the legend
        classes = length_classes(base[f"{part}_movement_bounds"])[:shown]
        axes.set_xticks(places, ["\n".join(name.rsplit(" ", 1)) for name in classes], fontsize=9)
        axes.locator_params(axis="y", integer=True)
        axes.grid(False, axis="x")
    return pictures
