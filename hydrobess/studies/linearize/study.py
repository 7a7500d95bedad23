"""``hydrobess.linearize``."""

import os

from cosim.scenario.loading import Overrides, load_scenario
from cosim.scenario.schema import Scenario
from cosim.stability.linear import StateSpace, governed_plant
from cosim.stability.openings import SMALLEST_OPENING
from fmus.errors import InputError
from fmus.parameters import ParameterError


def linearize(
    scenario: str | os.PathLike[str] | Scenario = "paper", overrides: Overrides = ()
) -> StateSpace:
    """Plant and governor in continuous time, at ``plant.initial_gate`` and nominal frequency.

    ``scenario`` and ``overrides`` are those of ``load_scenario``. The result holds the arrays
    ``A``, ``B``, ``C`` and ``D`` for deviations in SI units, and the names of the ``states``,
    ``inputs`` and ``outputs``. Dead bands, backlash and limits are left out.
    """
    scenario = load_scenario(scenario, overrides)
    for role in ("plant", "governor"):
        if getattr(scenario.fmus, role):
            raise InputError(
                f"fmus.{role} cannot be linearised: its equations are hidden in the FMU. Remove"
                f" that table to linearise [{role}]."
            )
    gate, governor = scenario.plant.initial_gate, scenario.governor
    lowest = max(SMALLEST_OPENING, governor.gate_min)
    if not lowest <= gate <= governor.gate_max:
        raise ParameterError(
            "plant.initial_gate",
            f"is {gate:g} but must be {lowest:g} to {governor.gate_max:g} for a linear model:"
            " within the governor's limits, and away from a closed gate.",
        )
    whole = governed_plant(scenario.models.plant, scenario.models.governor, gate)
    return whole._replace(
        states=list(map(_state_name, whole.states)),
        inputs=[name.partition(".")[2] for name in whole.inputs],
        outputs=[name.partition(".")[2] for name in whole.outputs],
    )


def _state_name(name: str) -> str:
    """python-control allows no dot in a name."""
    return name.removeprefix("plant.").replace(".", "_")
