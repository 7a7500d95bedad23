"""Writes a scenario's HYGOV record as a PSS/E dynamics file, with its notes as comments."""

import logging
import textwrap

from cosim.scenario.schema import Scenario
from fmus.plant.drive_model import DriveModel
from fmus.version import __version__

from .hygov import hygov_of, operating_gate, operating_point
from .hygov_gaps import left_out

BUS, MACHINE = 1, 1
WIDTH = 78  # so that a comment line fits 80 columns


def dyr_file(scenario: Scenario) -> bytes:
    """The file's content. Its notes also go to the log."""
    plant = DriveModel(scenario.plant)
    record, rated = hygov_of(plant, scenario.governor), scenario.plant.rated_power_mw
    notes = [
        f"The HYGOV record is for bus {BUS} and machine ID {MACHINE}: edit its first and third"
        " fields to suit your case.",
        f"It assumes an MBASE of {rated:g} MVA, the rated power. For another, multiply At and Dturb"
        f" by {rated:g}/MBASE.",
        f"It holds near a gate of {operating_gate(plant):.2f}, which gives"
        f" {abs(operating_point(plant).mechanical_power) / 1e6:.1f} MW. For another load, export"
        " with another plant.initial_gate.",
        "HYGOV leaves out of this plant:",
        *(f"- {note}" for note in left_out(scenario, plant, record)),
    ]
    for note in notes:
        logging.getLogger("hydrobess").info("%s", note)
    title = f"Scenario {scenario.name!a}, from hydrobess {__version__}."
    fields = f"BUS HYGOV ID {' '.join(record._fields)}"
    # A slash ends a record, and readers skip the rest of its line.
    lines = [f"/ {line}" for text in (title, *notes, fields) for line in textwrap.wrap(text, WIDTH)]
    numbers = " ".join(f"{value:#.5g}" for value in record)
    lines += textwrap.wrap(f"{BUS} 'HYGOV' {MACHINE} {numbers}", WIDTH, break_on_hyphens=False)
    return ("\n".join(lines) + " /\n").encode("ascii")
