"""The C file of the equations: each kernel that is asked for, after those that it calls."""

import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Any

from ...kernel import KERNELS, RARE
from ..declarations import (
    Declarations,
    annotated_kind,
    comment,
    identifier,
    indented,
    is_refinement,
    laid_out,
)
from ..operations import Kind
from ..syntax import UntranslatableError, definition, located, names
from .expressions import Expressions, Signature
from .statements import Statements


class Equations:
    """Translates kernels on demand."""

    def __init__(self) -> None:
        self.declarations = Declarations()
        self._signatures: dict[Any, Signature] = {}
        self._functions: list[str] = []

    def signature(self, kernel: Callable[..., Any], given: Sequence[Kind] = ()) -> Signature:
        """How C calls this kernel. The kinds of the first arguments may refine its annotations."""
        if kernel not in KERNELS:
            raise UntranslatableError(f"{getattr(kernel, '__name__', kernel)}, which is no kernel,")
        with located(kernel.__module__, definition(kernel)):
            kinds = dict(_annotations(kernel))
            for name, kind in zip(kinds, given, strict=False):
                kinds[name] = kind if is_refinement(kind, kinds[name]) else kinds[name]
            if (key := (kernel, *kinds.values())) not in self._signatures:
                self._signatures[key] = self._translate(kernel, kinds, key)
        return self._signatures[key]

    def text(self) -> str:
        """The file."""
        head = comment("The equations, generated from the kernels of hydrobess. Units are SI.")
        declarations = self.declarations
        parts = (head, declarations.constants, declarations.structs[:-1], self._functions[:-1])
        return "\n".join(laid_out(lines) for lines in parts if lines)

    def _translate(
        self, kernel: Callable[..., Any], arguments: dict[str, Kind], key: Any
    ) -> Signature:
        tree, result = definition(kernel), arguments.pop("return")
        scope = Expressions(kernel, self.declarations, self.signature)
        scope.variables = dict(arguments)
        body = Statements(kernel, tree, scope, result).lines()
        unused = [
            f"(void){identifier(item)};" for item in arguments if item not in names(tree.body)
        ]

        module, c_type = kernel.__module__.rpartition(".")[2], self.declarations.type
        private = kernel.__name__.startswith("_")
        name = self.declarations.name(key, module * private + kernel.__name__)
        listed = ", ".join(f"{c_type(kind)} {identifier(item)}" for item, kind in arguments.items())
        mark = "SUBROUTINE" if kernel in RARE else "KERNEL"
        self._functions += [
            *comment(inspect.getdoc(kernel) or ""),
            f"{mark} {c_type(result)} {name}({listed or 'void'}) {{",
            *indented([*unused, *body]),
            "}",
            "",
        ]
        return Signature(name, tuple(arguments.values()), result, scope.writes)


@functools.cache
def _annotations(kernel: Callable[..., Any]) -> dict[str, Kind]:
    hints, wanted = typing.get_type_hints(kernel), [*inspect.signature(kernel).parameters, "return"]
    if missing := [name for name in wanted if name not in hints]:
        raise UntranslatableError(f"'{missing[0]}' without a type")
    return {name: annotated_kind(hints[name]) for name in wanted}
