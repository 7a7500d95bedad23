"""Writes a report: one HTML file that needs nothing else, and its figures as files."""

import base64
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from cosim.scenario.schema import Scenario
from fmus.parameters import ASSUMED
from hydrobess.results.folder import REPORT

from .formats import Table
from .plant import glance_table, heading
from .plots import Picture


def write_page(
    template: str,
    folder: Path,
    scenario: Scenario,
    summary: dict[str, Any],
    sections: dict[str, list[Picture]],
    **values: Any,
) -> None:
    """Write the page and its figures into the folder."""
    (folder / "figures").mkdir(exist_ok=True)
    for pictures in sections.values():
        for picture in pictures:
            (folder / "figures" / f"{picture.name}.png").write_bytes(picture.png)
    page = render_page(template, scenario, summary, sections, **values)
    (folder / REPORT).write_text(page, encoding="utf-8")


def render_page(
    template: str,
    scenario: Scenario,
    summary: dict[str, Any],
    sections: dict[str, list[Picture]],
    **values: Any,
) -> str:
    """Fill a template. Every value is escaped, so users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["prose"] = _prose
    title, description = heading(scenario)
    return environment.get_template(template).render(
        scenario=scenario,
        summary=summary,
        sections=sections,
        title=title,
        description=description,
        glance=glance_table(summary),
        **{"assumed": assumed(scenario, sizing="recommendation" in summary)} | values,
    )


def assumed(scenario: Scenario, sizing: bool = False) -> Table:
    """The parameters that still have a default which no source gives."""
    unused = ("qualify.",) if sizing else ("qualify.", "costs.", "robustness.", "retuning.")
    return assumed_among(scenario, lambda key: not key.startswith(unused))


def assumed_among(scenario: Scenario, matters: Callable[[str], bool]) -> Table:
    """Those of the assumed parameters whose keys matter."""
    idle: tuple[str, ...] = () if scenario.service.follows_droop else ("service.",)
    if not scenario.plant.has_penstock:
        idle += ("plant.wall_thickness_mm", "plant.sn_curve.", "plant.turbine.runaway", "life.")
    rows = [
        [key, f"{_shown(value)} {item.unit}".strip(), item.description]
        for key, item, value in scenario.walk()
        if item.origin == ASSUMED
        and value == item.default
        and matters(key)
        and not key.startswith(idle)
    ]
    return Table(["Key", "Value", "Meaning"], rows)


def _prose(text: str) -> Markup:
    """Escaped text, in which what stands in backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
