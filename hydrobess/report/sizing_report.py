"""The report of a sizing study."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from hydrobess.results.sizing import BANDED, SizingData

from .blades import is_river
from .formats import duration
from .life import life_basis, life_pictures, life_table
from .page import write_page
from .plots import LIMIT_COLOUR, Picture, colours, drawing, plain_log_scale
from .sizing_business import business_table, cash_flow_pictures
from .sizing_caveats import caveats
from .sizing_decision import first_screen
from .sizing_tables import (
    assumption_table,
    check_table,
    design_table,
    event_table,
    option_table,
    shortcut_sentences,
    table_key,
)
from .sizing_terms import (
    GOVERNED,
    Row,
    checked,
    design_name,
    run_flags,
    sweeps_limit,
    without_battery,
)
from .sizing_words import details, is_about_penstock, recommendation, reservations

_MARKERS = "os^Dv<>ph"
_LABELS = {
    "cost_eur": "Cost (million euro)",
    "rdi": "Damage ratio (RDI)",
    "travel_ratio": "Travel ratio",
    "blade_travel_ratio": "Blade travel ratio",
    "battery_peak_mw": "Battery peak (MW)",
    "battery_energy_kwh": "Energy span (kWh)",
    "head_limit_m": "Head limit (m)",
    "service_shortfall_kwh": "Shortfall (kWh)",
}
# Name, title, and the key of each axis.
_FIGURES = (
    ("cost", "Damage against cost", "cost_eur", "rdi"),
    ("travel", "Gate travel against cost", "cost_eur", "travel_ratio"),
    ("blades", "Blade travel against cost", "cost_eur", "blade_travel_ratio"),
    ("front", "Damage against power", "battery_peak_mw", "rdi"),
    ("energy", "Damage against energy", "battery_energy_kwh", "rdi"),
    ("limit", "Power for each limit", "head_limit_m", "battery_peak_mw"),
    ("service", "Service missed", "head_limit_m", "service_shortfall_kwh"),
)
_FRONTS = {"cost": "on_front", "travel": "on_travel_front"}
_NOT_ALONG_A_LINE = ("mpc.travel_weight", "band.", *GOVERNED)
_TARGETS = {
    "rdi": "target_rdi",
    "travel_ratio": "target_travel",
    "blade_travel_ratio": "target_blade_travel",
}


def write_sizing_report(sizing: SizingData, folder: Path) -> None:
    """Write report.html and the figures into the folder."""
    summary, screen = sizing.summary, first_screen(sizing.summary)
    life = summary.get("life") if (penstock := is_about_penstock(summary)) else None
    failures = [f"{item['design']} failed: {item['error']}" for item in summary["failures"]]
    write_page(
        "sizing.html",
        folder,
        sizing.scenario,
        summary,
        {
            "money": cash_flow_pictures(summary),
            "fronts": _figures(summary),
            "life": life_pictures(life) if life else [],
        },
        screen=screen,
        money=business_table(summary),
        caveats=[*caveats(summary)][1:] if screen else [],
        answer=(details if screen else recommendation)(summary, sizing.scenario.mpc.guard),
        penstock=penstock,
        river=is_river(summary),
        warnings=sizing.warnings + failures,
        options=option_table(summary),
        checks=[
            (design_name(row), check_table(summary, rows), run_flags(row))
            for row, rows in checked(summary)
        ],
        life=life
        and (life_table(life), life_basis(life, summary["duration_s"], summary.get("year"))),
        designs=design_table(summary, [summary["base"], *summary["designs"]]),
        search=design_table(summary, summary["search"]),
        key=table_key(summary),
        shortcuts=shortcut_sentences(summary),
        reservations=reservations(summary),
        assumptions=assumption_table(summary),
        events=event_table(summary),
        simulated=duration(summary["duration_s"]),
    )


def _figures(summary: dict[str, Any]) -> list[Picture]:
    pictures = list[Picture]()
    compromises = summary["recommendation"]["status"] == "trade-off" and not is_river(summary)
    for name, title, x, y in _FIGURES:
        if y == "rdi" and not (is_about_penstock(summary) or (compromises and name == "cost")):
            continue
        rows = [row for row in summary["designs"] if None not in (row.get(x), row.get(y))]
        if x == "head_limit_m":  # These two are for a sweep of limits alone.
            rows = rows if all(map(sweeps_limit, rows)) else []
        if rows:
            with drawing(pictures, name, title, "", _LABELS[x], _LABELS[y]) as axes:
                _draw(axes, summary, rows, x, y, _FRONTS.get(name))
    return pictures


def _draw(
    axes: Any, summary: dict[str, Any], rows: list[Row], x: str, y: str, front: str | None
) -> None:
    def points(some: list[Row]) -> tuple[list[float], list[float]]:
        known = [row for row in some if row[y] is not None]
        return [row[x] / (1e6 if x == "cost_eur" else 1) for row in known], [r[y] for r in known]

    groups = _groups(rows, x)
    colour = colours(label.partition(" ")[0] for label, _ in groups)
    labelled = set[str]()
    for label, group in groups:
        marker = _MARKERS[list(dict(groups)).index(label) % len(_MARKERS)]
        style = {"color": colour[label.partition(" ")[0]], "marker": marker, "ms": 4.5}
        shown = label not in labelled and len(dict(groups)) <= len(_MARKERS)
        axes.plot(*points(group), label=label if shown else None, **style)
        labelled.add(label)
    if front and len(groups) > 1:
        best = [row for row in rows if row[front]]
        axes.plot(*points(best), "ko", mfc="none", mew=0.6, ms=9, label="on the front")
    if y in _TARGETS:
        axes.plot(0, 1, "o", color=colour["none"], label="no battery")
        if retuned := without_battery(summary):
            axes.plot(*points([retuned]), "kP", ms=7, label="retuned")
        if target := summary["request"].get(_TARGETS[y]):
            axes.axhline(target, color=LIMIT_COLOUR, lw=0.9, ls="--", label="target")
    status, chosen = summary["recommendation"]["status"], summary["recommendation"]["design"]
    if status in ("trade-off", "confirmed"):
        axes.plot(*points([chosen]), "*", color=LIMIT_COLOUR, ms=14, label="best battery")
    axes.margins(x=0.05)
    if y == "rdi" and 0 < min(row[y] for row in rows) < 0.02:
        plain_log_scale(axes)
    else:
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax or None)
        for line in axes.lines:  # A ratio near zero would show as half a marker.
            line.set(clip_on=False, in_layout=False)


def _groups(rows: list[Row], x: str) -> list[tuple[str, list[Row]]]:
    """The designs that one line joins, with its label. Lines of one controller share theirs."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[x]):
        rated = ((row["battery_rating_mw"], "MW"), (row["battery_rating_kwh"], "kWh"))
        ratings = [f"{value:g} {unit}" for value, unit in rated if value]
        banded = row["controller"] in BANDED  # its line runs over the ratings
        label = " ".join([row["controller"], *ratings * (not banded)])
        limit = row["head_limit_m"] if banded else None
        settings = row.get("settings", {}).items()
        others = tuple(item for item in settings if item[0].startswith(_NOT_ALONG_A_LINE))
        groups[label, (limit, others)].append(row)
    return [(label, group) for (label, _), group in sorted(groups.items(), key=lambda i: i[0][0])]
