"""Writes the documentation page that travels inside an FMU."""

import json
from html import escape

from ..version import __version__
from .description import causality, full_description, rate_variables
from .model import Model
from .variables import Variable

NOTES = (
    "Units are SI. Left at its start values, the model stays in steady state.",
    "If all inputs fall to zero before the first step, the model rests during that step.",
)
SAVING = {
    True: "The state can be saved, restored and serialised.",
    False: "The state cannot be saved.",
}
EXCHANGE = (
    "The host may integrate the states itself. The outputs then follow states and inputs at once,"
    " and the FMU gives directional derivatives by both."
)
STYLE = (
    "body{font-family:sans-serif;max-width:70em;margin:2em auto}"
    "table{border-collapse:collapse}td,th{border:1px solid #bbb;padding:.2em .6em;text-align:left}"
)


def documentation_page(model: Model, notes: tuple[str, ...], native: bool = False) -> bytes:
    """One self-contained HTML page: use, variables, and the values exported."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f"<title>{model.name}</title><style>{STYLE}</style></head><body>",
        f"<h1>{model.name}</h1><p>{escape(model.summary)} From hydrobess {__version__}.</p>",
        "<ul>"
        + "".join(
            f"<li>{note}</li>" for note in (*notes, *NOTES, *model.notes, SAVING[model.saves_state])
        )
        + "</ul>",
    ]
    rates = rate_variables(model) if native else []
    for role in ("input", "output", "parameter"):
        lines.append(f"<h2>{role.capitalize()}s</h2><table>")
        lines.append(_row("th", ("Name", "Unit", "Start", "Range", "Description")))
        for reference, variable in enumerate(model.variables):
            if causality(model, reference) == role:
                lines.append(_row("td", _cells(variable)))
        lines.append("</table>")
    if rates:
        lines.append(f"<h2>Model exchange</h2><p>{EXCHANGE}</p><table>")
        lines += [*(_row("td", _cells(variable)) for variable in rates), "</table>"]
    exported = json.dumps(model.settings, indent=2)
    lines.append("<h2>Exported values</h2><p>Keys that are no parameter above are fixed.</p>")
    lines.append(f"<pre>{escape(exported)}</pre></body></html>\n")
    return "\n".join(lines).encode()


def _cells(variable: Variable) -> tuple[str, ...]:
    start = "" if variable.start is None else f"{variable.declared_start:.8g}"
    if variable.is_boolean:
        start = str(variable.start).lower()
    return variable.name, variable.unit, start, variable.allowed(), full_description(variable)


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
