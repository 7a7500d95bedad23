"""Show what is understood of a frequency or pressure record, with its repairs and flaws."""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import Any

from cosim.inputs.record import Flaws, ReadOptions, Record
from fmus.errors import InputError

from .read_options import add_read_options, log_reading, read_options_from

_QUANTITIES = {"frequency": "Frequency", "head": "Head", "gate": "Gate opening"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="a file, a folder or a quoted pattern")
    parser.add_argument(
        "--nominal-hz",
        type=float,
        choices=(50.0, 60.0),
        default=50.0,
        metavar="50|60",
        help="nominal frequency of a file that gives only deviations (default: 50)",
    )
    parser.add_argument(
        "--signal",
        choices=tuple(_QUANTITIES),
        help="what the record holds (default: head where names or units say so, else frequency)",
    )
    parser.add_argument("--plot", metavar="FILE.png", help="draw the record with its repairs")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    add_read_options(parser)


def main(arguments: argparse.Namespace) -> None:
    """Read the record and print its description."""
    from cosim.inputs.signals import read_frequency, read_gate, read_heads
    from cosim.inputs.signals.survey import holds_heads

    plot = arguments.plot and Path(arguments.plot)
    if plot and (plot.suffix.lower() != ".png" or not plot.parent.is_dir() or plot.is_dir()):
        raise InputError(f"--plot is {plot}, but must name a .png file in a folder that exists.")
    options = ReadOptions(**read_options_from(arguments))
    signal = arguments.signal or ("head" if holds_heads(arguments.file, options) else "frequency")
    if signal == "frequency":
        record = read_frequency(arguments.file, options, default_nominal_hz=arguments.nominal_hz)
    else:
        record = (read_heads if signal == "head" else read_gate)(arguments.file, options)
    log_reading(record, repairs=arguments.json)
    if plot:
        from hydrobess.report.record_plot import record_picture

        plot.write_bytes(record_picture(record, _QUANTITIES[signal]))
    print(json.dumps(_summary(record), indent=2) if arguments.json else _text(record, signal))


def _summary(record: Record) -> dict[str, Any]:
    return {
        "samples": len(record.time_s),
        "duration_s": record.duration_s,
        "period_s": record.period_s,
        f"min_{record.unit.lower()}": float(record.values.min()),
        f"max_{record.unit.lower()}": float(record.values.max()),
        "nominal_hz": record.nominal_hz,
        "start": record.start.isoformat() if record.start else None,
        "restarts": len(record.restarts),
        "left_out_share": record.left_out_share,
        "flaws": [
            {"column": name, **dataclasses.asdict(flaws)}
            for name, flaws in zip(record.columns, record.flaws, strict=False)
        ],
        "repairs": [dataclasses.asdict(repair) for repair in record.repairs],
        "warnings": list(record.warnings),
        "understood": record.understood,
        "checksum": record.checksum,
    }


def _text(record: Record, signal: str) -> str:
    lines = [("file", record.source), *record.understood.items()]
    if record.start:
        lines.append(("start", str(record.start)))
    extremes = f"{record.values.min():.6g} to {record.values.max():.6g} {record.unit}"
    if record.nominal_hz:
        extremes += f", nominal {record.nominal_hz:g} Hz"
    lines += [
        ("samples", f"{len(record.time_s)}, every {record.period_s:g} s"),
        ("duration", f"{record.duration_s:.10g} s ({record.duration_s / 3600:.4g} h)"),
        (signal, extremes),
        *([("repair", repair.message) for repair in record.repairs] or [("repairs", "none")]),
    ]
    for name, flaws in zip(record.columns, record.flaws, strict=False):
        whose = f" of {name}" if len(record.flaws) > 1 else ""
        lines += [(label + whose, text) for label, text in _flaw_lines(flaws, record.unit)]
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines)


def _flaw_lines(flaws: Flaws, unit: str) -> list[tuple[str, str]]:
    from cosim.inputs.quality.cleaning import in_words, sized

    stuck = ", ".join(f"{start:.10g} to {end:.10g} s" for start, end in flaws.stuck_s[:5])
    lines = [
        ("resolution", sized(flaws.resolution, unit) if flaws.resolution else "no steps seen"),
        ("noise", sized(flaws.noise, unit) if flaws.noise else "none told from the signal"),
        ("holding", f"each value for {flaws.held_s:.3g} s" if flaws.held_s else "none"),
        ("stuck", stuck + ", ..." * (len(flaws.stuck_s) > 5) or "never"),
    ]
    if flaws.found:
        lines.append(
            ("flaws", f"{in_words(flaws, unit)}; a study says if that matters, see --clean")
        )
    return lines
