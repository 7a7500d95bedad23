"""How a model declares its states, inputs and outputs: once, with name and unit.

Inputs and outputs are named tuples whose fields carry a ``Quantity``. States are the slots of one
vector. The FMUs' variables, the recorded series, the linear models and the wiring derive from them.
"""

import functools
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .kernel import absent


class Quantity(NamedTuple):
    """One state, input or output, in SI units."""

    unit: str
    description: str
    discrete: bool = False  # it changes only between two steps, so it has no rate and no slope
    part: str = ""  # the key of the optional part without which it stays zero
    shown: bool = False  # a state that is also an output
    recorded: bool = False  # a state that is a column of a run's series
    actuator: bool = False  # an input that a controller may command
    direct: tuple[str, ...] = ()  # the inputs that an output follows at once


# The states that one instance of a model has, by name, each with its index.
Slots = Mapping[str, tuple[int, Quantity]]


class States(dict[str, Quantity]):
    """The slots of a state vector, in their order."""

    def add(self, name: str, unit: str, description: str, **marks: Any) -> int:
        """Declare the next slot, and return its index."""
        self[name] = Quantity(unit, description, **marks)
        return len(self) - 1

    @property
    def slots(self) -> Slots:
        """Each state with its index."""
        return {name: (index, item) for index, (name, item) in enumerate(self.items())}


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model's declarations, and its equations. Each kernel takes the constants and the state.

    ``rates(..., inputs, rate)`` writes the rates of the states that can move, and
    ``observe(..., inputs)`` gives the outputs. What is discrete stands apart:
    ``sample(..., inputs, step)`` runs before each step, and ``settle(..., before)`` after it, with
    the state before. ``weak_rates(..., known, weight, rate)`` adds, times a weight, terms that
    are too small to need every stage of a step. They may depend on the ``known`` other rates.
    """

    # A named tuple with a field ``longest_step``. Unless digital, it also has ``parts_end``:
    # the index after the last state with a rate among its optional parts.
    constants: type
    states: States
    inputs: Any  # the class of a named tuple, like the next
    outputs: Any
    rates: Callable[..., None]
    observe: Callable[..., Any]
    sample: Callable[..., None]
    settle: Callable[..., None] = absent
    weak_rates: Callable[..., None] = absent
    digital: bool = False  # its rates hold from one sample to the next

    @property
    def common(self) -> int:
        """How many of the first states cover all that have a rate without any optional part."""
        items = enumerate(self.states.values(), start=1)
        return max(count for count, item in items if not (item.discrete or item.part))

    @property
    def moving(self) -> int:
        """How many of the states have a rate. They come before the discrete ones."""
        marks = [item.discrete for item in self.states.values()]
        assert self.digital or marks == sorted(marks), "Declare the discrete states last."
        return marks.count(False)

    @property
    def held(self) -> list[str]:
        """The inputs that ``sample`` keeps in a state of the same name."""
        return [name for name in self.inputs._fields if name in self.states]


@functools.cache
def quantities(fields: type) -> Mapping[str, Quantity]:
    """What the fields of a named tuple of inputs or outputs stand for."""
    hints = typing.get_type_hints(fields, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}
