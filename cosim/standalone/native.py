"""The same two FMUs for translation to C: all that they work on is built at export."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cosim.engines.bus import first_values
from cosim.service.dynamics import line_power
from fmus.errors import InputError, SimulationError
from fmus.kernel import kernel
from fmus.linking import noted, target_of
from fmus.native.baking import Baked
from fmus.plant.state import FIRST_FLOW, GATE, SPEED
from fmus.tuples import replaced
from mpc_controller.controllers.band import Rule
from mpc_controller.controllers.baselines import CompiledRateLimiter
from mpc_controller.controllers.mpc.base import Mpc
from mpc_controller.controllers.mpc.planner import Planner
from mpc_controller.controllers.mpc.table import decide_from_table, tabulate
from mpc_controller.estimation.sensing import (
    FREQUENCY,
    INLET_HEAD,
    MEAN_POWER,
    POWER,
    Sensing,
)

from .models import Controller, Hybrid, Standalone
from .stepping import Unit, add_time, take_steps
from .variables import SIGNALS

NATIVE = ("band", "lowpass", "rate-limiter", "mpc", "none")


@kernel
def place_line(unit: Unit) -> None:
    """Before the first step, lay the droop line through the plant's power, as at export."""
    hybrid, droop = unit.hybrid, unit.hybrid.service.constants
    if droop.active and unit.clock[0].steps == 0:
        first, signals = droop.memory[0], hybrid.bus[hybrid.played :]
        plain = replaced(droop, "line", hybrid.governor.constants)
        offset = first.plant_power - line_power(plain, signals[0], signals[1], first.speed)
        for i in range(len(droop.powers)):
            droop.powers[i] += offset


class _Native(Standalone):
    saves_state = True

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        unit, bus, mpc = self.unit, self.bus.values, self.splitter.decider
        # The start puts the middle of the head band on the bus, for the MPC to follow.
        self.middle = int(
            self.bus.add("unit", self.models.nominal_heads(self.first_inputs({})), {})
        )
        followers = list(self._followers())
        if isinstance(mpc, Mpc):
            planner, *others = target_of(unit.pipeline.decide)[1]
            count = bus[self.bus.offered["unit.solver_fallbacks"] :][:1]
            decide = noted(decide_from_table, tabulate(mpc, planner, count), *others)
            unit = unit._replace(pipeline=unit.pipeline._replace(decide=decide))
        self.baked = Baked(unit, bus, followers)
        del self.unit  # only what is baked goes into the FMU

    def controller_to_run(self) -> str | type:
        name = self.settings["controller"]["name"]
        if name not in NATIVE:
            raise InputError(
                f"The controller {name} has no native form. Export it without --native, or choose"
                f" one of {', '.join(NATIVE[:-1])} with --controller."
            )
        return CompiledRateLimiter if name == "rate-limiter" else name

    def start(self, values: Mapping[str, Any]) -> list[float]:
        first, changer = self.first_inputs(values), values.get("initial_speed_changer", 0.0)
        plant, hybrid = self.models.plant.at_rest(first), self.baked.data.hybrid
        states, outputs = first_values(self.models, plant, first[1], changer, plant[SPEED])
        played = [first.grid_frequency, changer, first.breaker_open, first.reservoir_level]
        pieces = [(self.bus.states[part], states[part]) for part in states]
        pieces += [(int(getattr(hybrid, part).outputs), outputs[part]) for part in outputs]
        pieces += [
            (self.bus.offered[f"{part}.{SIGNALS[0]}"], played) for part in ("signal", "next")
        ]
        pieces.append((self.middle, self.models.nominal_heads(first)))
        state = list(self.bus.values)
        for place, piece in pieces:
            for i, value in enumerate(piece):
                state[place + i] = value
        return state

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        place_line(self.baked)  # type: ignore[arg-type]
        self.feed(state, inputs)
        add_time(self.baked, duration)  # type: ignore[arg-type]
        if not take_steps(self.baked, math.nan, math.nan):  # type: ignore[arg-type]
            raise SimulationError("The controller found no gate. Check that the inputs are in SI.")

    def _followers(self) -> Iterator[tuple[np.ndarray, Any]]:
        """What the parts remember of the start, and which values of the bus that is."""
        pipeline, setup, places = self.unit.pipeline, self.splitter.setup, self.bus.offered
        service, power = self.unit.hybrid.service.constants.memory, places["plant.power"]
        yield from ((pipeline.exchange[name], GATE) for name in ("gate", "governor_gate"))
        yield from ((service[name], power) for name in ("response", "plant_power"))
        yield service["speed"], SPEED
        # For each of the model's states the plant's nearest, which has the same kind.
        size, own = setup.plant.size, setup.model.size
        pairs = np.arange(own - FIRST_FLOW) // 2 * (size - FIRST_FLOW - 1) // (own - FIRST_FLOW - 1)
        alike = np.r_[:FIRST_FLOW, FIRST_FLOW + 2 * pairs + np.arange(len(pairs)) % 2]
        linked = [*target_of(pipeline.sense)[1], *target_of(pipeline.decide)[1]]
        for data in linked:
            if isinstance(data, Rule):
                yield data.memory["gate"], GATE
            elif isinstance(data, Planner):
                linked += target_of(data.leader)[1]
                names = ("governor_gate", "proposed_gate", "reference")
                yield from ((data.memory[name], GATE) for name in names)
                middle = self.middle + np.arange(len(setup.nominal_heads))
                yield from ((i.nominal, middle) for i in (data.screen, data.guard, data.release))
            elif isinstance(data, Sensing):
                read = np.r_[:size, [places["unit.power"]] * -POWER]  # that place stays zero
                read[[POWER, MEAN_POWER]], read[INLET_HEAD] = power, places["plant.inlet_head"]
                read[FREQUENCY] = places["signal.frequency"]
                yield from ((data.readings, read), (data.commands, GATE))
                yield from ((i, alike) for i in (data.anchor, data.estimate, data.learner.probes))


class NativeHybrid(_Native, Hybrid):
    """``Hybrid.fmu`` in C."""


class NativeController(_Native, Controller):
    """``Controller.fmu`` in C."""
