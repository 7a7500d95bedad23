"""What an FMU consists of besides the plumbing: a variable table and three calls."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar

from ..declaration import Dynamics, Slots, quantities
from ..integrator import evaluator, new_scratch
from ..kernel import with_lists
from .variables import Variable

# The communication step that the model descriptions suggest, and the length of their experiment.
DEFAULT_STEP_S = 0.004
DEFAULT_STOP_S = 20.0

PRINT_ERRORS = Variable(
    "print_errors",
    "",
    "Also write errors to stderr, for a host that does not show its log.",
    True,
)


class Model(ABC):
    """One model, made from ``settings``: plain values that travel in the FMU as JSON."""

    name: ClassVar[str]
    summary: str
    saves_state: ClassVar[bool] = True  # the host can save all that changes, and restore it
    # For its page.
    notes: ClassVar[tuple[str, ...]] = (
        "Any communication step works. Inputs are held in a step, and outputs change only in one.",
    )
    inputs: list[Variable]
    outputs: list[Variable]
    parameters: list[Variable]
    # Model exchange: the outputs that are continuous states, each with its index in the state.
    continuous: Mapping[str, int] = MappingProxyType({})

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings

    @property
    def variables(self) -> list[Variable]:
        """All variables. A variable's position here is its value reference."""
        parameters = [item.as_parameter() for item in self.parameters]
        return [*self.inputs, *self.outputs, *parameters, PRINT_ERRORS]

    @abstractmethod
    def start(self, values: Mapping[str, Any]) -> list[float]:
        """Build the constants from the parameters' values, and return the state at rest."""

    @abstractmethod
    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        """Advance the state in place, with the inputs held."""

    @abstractmethod
    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        """The outputs after a step with these inputs, or at the start if there are none."""

    def evaluate(
        self, state: list[float], before: list[float], inputs: list[float], rates: list[float]
    ) -> None:
        """Model exchange: settle the discrete states after a move, and write the rates."""
        raise NotImplementedError

    def first_states(self) -> dict[str, float]:
        """The continuous states at the start, with the exported values."""
        if not self.continuous:
            return {}
        state = copy.copy(self).start({item.name: item.start for item in self.variables})
        return {name: state[index] for name, index in self.continuous.items()}


class DeclaredModel(Model):
    """A model whose inputs, outputs and step derive from its ``dynamics``.

    Its ``start`` calls ``prepare``. ``step`` is the dynamics' integrator.
    """

    dynamics: ClassVar[Dynamics]
    step: ClassVar[Callable[..., None]]
    order: ClassVar[str] = ""  # of the released outputs, which hosts may read by position
    exchanges: ClassVar[bool] = False  # natively it offers model exchange: all that moves is shown

    def declare(self, slots: Slots, starts: Mapping[str, tuple[float, str]]) -> None:
        """List the inputs and outputs. An input starts at zero, or else as ``starts`` says.

        That gives its value, and the parameter that it follows.
        """
        self.inputs = []
        for name, item in quantities(self.dynamics.inputs).items():
            start, follows = starts.get(name, (0.0, ""))
            self.inputs.append(Variable(name, item.unit, item.description, start, follows=follows))
        shown = {name: item for name, (_, item) in slots.items() if item.shown}
        found = {**quantities(self.dynamics.outputs), **shown}
        ranks = {name: rank for rank, name in enumerate(self.order.split())}
        names = sorted(found, key=lambda name: ranks.get(name.partition("[")[0], len(ranks)))
        self.outputs = [
            Variable(name, found[name].unit, found[name].description, direct=found[name].direct)
            for name in names
        ]
        # Each output's place in what ``observe`` gives, followed by the state.
        own = self.dynamics.outputs._fields
        self.places = [own.index(i) if i in own else len(own) + slots[i][0] for i in names]
        if self.exchanges:
            self.continuous = {name: index for name, (index, i) in slots.items() if not i.discrete}

    def prepare(self, constants: Any, state: list[float], inputs: Any = None) -> list[float]:
        """Keep the constants, and the inputs that lead to this first state. Returns the state."""
        self.constants, self.scratch = with_lists(constants), with_lists(new_scratch(len(state)))
        self.first_inputs = inputs or self.dynamics.inputs(*[0.0] * len(self.inputs))
        return state

    def checked(self, inputs: list[float]) -> Any:
        """The inputs as the equations take them."""
        return self.dynamics.inputs(*inputs)

    def advance(self, state: list[float], inputs: list[float], duration: float) -> None:
        type(self).step(self.constants, state, self.checked(inputs), duration, self.scratch)

    def observe(self, state: list[float], inputs: list[float] | None) -> list[float]:
        given = self.dynamics.inputs(*inputs) if inputs else self.first_inputs
        values = [*self.dynamics.observe(self.constants, state, given), *state]
        return [values[place] for place in self.places]

    def evaluate(
        self, state: list[float], before: list[float], inputs: list[float], rates: list[float]
    ) -> None:
        given = self.checked(inputs)
        self.dynamics.sample(self.constants, state, given, 0.0)
        self.dynamics.settle(self.constants, state, before)
        evaluator(self.dynamics)(self.constants, state, given, rates, self.scratch)
