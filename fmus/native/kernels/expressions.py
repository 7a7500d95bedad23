"""Translates the expressions of a kernel."""

import ast
import builtins
import functools
import inspect
import math
import types
from collections.abc import Callable
from typing import Any, NamedTuple

from ...kernel import KERNELS
from ...linking import call
from ...tuples import gathered, replaced
from ..arrays import BITS, Linked, Record, dimensions_of, entry_of, field_of, line_of
from ..declarations import (
    Declarations,
    common_kind,
    identifier,
    is_named_tuple,
    part,
    part_kinds,
)
from ..operations import (
    ATOM,
    CHOICE,
    FUNCTIONS,
    NUMBERS,
    UNARY,
    Code,
    Kind,
    choice,
    kind_of_number,
    literal,
    operation,
)
from ..syntax import OPERATORS, refuse

_ON_BITS = {ast.Add: "+", ast.Mult: "*", ast.BitXor: "^", ast.RShift: ">>"}


class Signature(NamedTuple):
    """A translated kernel, as its callers see it."""

    name: str
    arguments: tuple[Kind, ...]
    result: Kind
    writes: bool  # whether it may change a vector


class Expressions:
    """``variables`` holds the kind of each argument and local variable."""

    def __init__(
        self,
        function: Callable[..., Any],
        declarations: Declarations,
        signature_of: Callable[[Any, list[Kind]], Signature],
    ) -> None:
        enclosed = inspect.getclosurevars(function).nonlocals
        self.outside = {**vars(builtins), **function.__globals__, **enclosed}
        self.declarations, self.signature_of = declarations, signature_of
        self.variables: dict[str, Kind] = {}
        self.writes = False

    def code(self, node: ast.expr) -> Code:
        """The C for an expression."""
        match node:
            case ast.Name(name) if name in self.variables:
                return Code(identifier(name), self.variables[name])
            case ast.Constant(value) if kind_of_number(value):
                return literal(value)
            case ast.Name(name) | ast.Attribute(_, name) if self.is_outside(node):
                return self._constant(node, name, self.resolved(node))
            case ast.Attribute(owner, name):
                whole = self.code(owner)
                if isinstance(whole.kind, Record) and name in (whole.kind.dtype.names or ()):
                    return field_of(whole, name, identifier(name))
                if isinstance(whole.kind, Linked) and name == "address":
                    return literal(whole.kind.function is not None)
                if name in getattr(whole.kind, "_fields", ()):
                    return part(whole, whole.kind._fields.index(name))
            case ast.Subscript(ast.Attribute(owner, "shape"), ast.Constant(1)):
                return Code(f"{self.code(owner).tight(ATOM)}.width", int)
            case ast.Subscript(owner, ast.Tuple([line, index])):
                return self._entry(node, self._entry(node, self.code(owner), line), index)
            case ast.Subscript(owner, index):
                return self._entry(node, self.code(owner), index)
            case ast.Tuple(items):
                parts = [self.code(item) for item in items]
                return self.declarations.struct(tuple(item.kind for item in parts), parts)
            case ast.UnaryOp(ast.Not(), operand):
                return operation("!", self.test(operand))
            case ast.UnaryOp(ast.USub(), operand):
                return operation("negative", self.number(operand))
            case ast.BinOp(left, operator, right):
                one, other = self.code(left), self.code(right)
                if one.kind is other.kind is BITS and type(operator) in _ON_BITS:
                    sign = _ON_BITS[type(operator)]
                    return Code(f"{one.tight(UNARY)} {sign} {other.tight(UNARY)}", BITS, CHOICE)
                name = OPERATORS.get(type(operator), "")
                both = self._as_number(left, one), self._as_number(right, other)
                if name and (name not in ("&&", "||") or one.kind is other.kind is bool):
                    return operation(name, *both)
            case ast.Compare(left, [ast.In()], [ast.Tuple(items)]):
                equals = (ast.Compare(left, [ast.Eq()], [item]) for item in items)
                return self.test(ast.BoolOp(ast.Or(), list(equals)))
            case ast.BoolOp(_, items) if all(self.code(item).kind is bool for item in items):
                return self.test(node)
            case ast.Compare(left, operators, rest) if all(type(o) in OPERATORS for o in operators):
                sides = [self.number(item) for item in (left, *rest)]
                tests = map(operation, [OPERATORS[type(o)] for o in operators], sides, sides[1:])
                return functools.reduce(functools.partial(operation, "&&"), tests)
            case ast.IfExp(test, body, orelse):
                options = self.code(body), self.code(orelse)
                kind = common_kind(options[0].kind, options[1].kind)
                one, other = (self.declarations.converted(item, kind) for item in options)
                return choice(self.test(test), one, other)
            case ast.Call(ast.Attribute(owner, "reshape"), [size]) if ast.unparse(size) == "-1":
                if dimensions_of((whole := self.code(owner)).kind) == 2:
                    return line_of(whole, None)
            case ast.Call(function) if self.is_outside(function):
                return self._call(node, self.resolved(function))
        raise refuse(node)

    def number(self, node: ast.expr) -> Code:
        """The C for an expression that must be one number."""
        return self._as_number(node, self.code(node))

    def _as_number(self, node: ast.expr, code: Code) -> Code:
        if code.kind is BITS:
            return self.declarations.converted(code, int)
        if code.kind not in NUMBERS:
            raise refuse(node)
        return code

    def test(self, node: ast.expr) -> Code:
        """The C for the truth of an expression."""
        if isinstance(node, ast.BoolOp):
            join = functools.partial(operation, OPERATORS[type(node.op)])
            return functools.reduce(join, map(self.test, node.values))
        code = self.number(node)
        return code if code.kind is bool else operation("!=", code, literal(0))

    def is_outside(self, node: ast.expr) -> bool:
        """Whether this names something of the kernel's module, or of a module imported there."""
        if isinstance(node, ast.Attribute):
            owner = node.value
            return self.is_outside(owner) and isinstance(self.resolved(owner), types.ModuleType)
        return isinstance(node, ast.Name) and node.id not in self.variables

    def resolved(self, node: Any) -> Any:
        """The object that such a name stands for."""
        if isinstance(node, ast.Attribute):
            return getattr(self.resolved(node.value), node.attr)
        if node.id not in self.outside:
            raise refuse(node)
        return self.outside[node.id]

    def _constant(self, node: ast.expr, name: str, value: Any) -> Code:
        if isinstance(value, tuple):
            parts = [self._constant(node, "", item) for item in value]
            named = is_named_tuple(type(value))
            kind = type(value) if named else tuple(item.kind for item in parts)
            return self.declarations.struct(kind, parts)
        if not kind_of_number(value):
            raise refuse(node)
        if name in ("", "inf", "nan"):
            return literal(value)
        return self.declarations.constant(name.upper(), value)

    def _entry(self, node: ast.expr, whole: Code, given: ast.expr) -> Code:
        dimensions, owner = dimensions_of(whole.kind), whole.tight(ATOM)
        if isinstance(given, ast.Slice) and dimensions == 1 and not given.step:
            first = self._index(node, whole, given.lower) if given.lower else "0"
            end = self._index(node, whole, given.upper) if given.upper else f"{owner}.size"
            return Code(f"slice_of({whole.text}, {first}, {end})", whole.kind)
        index, fixed = self._index(node, whole, given), self._fixed(given)
        if dimensions:
            return entry_of(whole, index) if dimensions == 1 else line_of(whole, Code(index, int))
        if isinstance(whole.kind, Record) and fixed == 0:
            return whole
        if fixed is not None:
            return part(whole, fixed)
        if is_named_tuple(whole.kind) and set(kinds := part_kinds(whole.kind)) == {float}:
            whole = self.declarations.converted(whole, kinds)
        if not isinstance(whole.kind, tuple) or len(set(whole.kind)) > 1:
            raise refuse(node)
        return Code(f"{whole.tight(ATOM)}.at[{index}]", whole.kind[0])

    def _index(self, node: ast.expr, whole: Code, given: ast.expr) -> str:
        """Only a constant may count from the end."""
        if (index := self.number(given)).kind is float:
            raise refuse(node)
        backwards = (self._fixed(given) or 0) < 0
        return f"{whole.tight(ATOM)}.size + {index.text}" if backwards else index.text

    def _fixed(self, node: ast.expr) -> int | None:
        if self.is_outside(node):
            return int(self.resolved(node))
        text = ast.unparse(node)
        return int(text) if text.removeprefix("-").isdigit() else None

    def _call(self, node: ast.Call, function: Any) -> Code:
        if function is len:
            whole = self.code(node.args[0])
            if dimensions_of(whole.kind):
                return Code(f"{whole.tight(ATOM)}.size", int)
            return literal(len(part_kinds(whole.kind)))
        if function is BITS:
            whole = self.number(node.args[0])
            plain = whole.text.isdigit()
            return (
                Code(f"{whole.text}ULL", BITS)
                if plain
                else self.declarations.converted(whole, BITS)
            )
        if function in (replaced, gathered):
            return self._changed_tuple(function, self.code(node.args[0]), *node.args[1:])
        if function is call:
            return self._linked_call(self.code(node.args[0]))
        if function is bool:
            return self.test(node.args[0])
        if function in (min, max) and len(node.args) > 1 and not node.keywords:
            join = functools.partial(operation, function.__name__)
            return functools.reduce(join, map(self.number, node.args))
        if function in FUNCTIONS and not node.keywords:
            if function in (round, int) and len(node.args) > 1:
                raise refuse(node)
            return operation(FUNCTIONS[function], *map(self.number, node.args))
        if is_named_tuple(function):
            return self.declarations.struct(function, self._arguments(node, function))
        if function not in KERNELS:
            raise refuse(node)
        return self._kernel_call(function, self._arguments(node, function))

    def _kernel_call(self, kernel: Any, given: list[Code]) -> Code:
        signature = self.signature_of(kernel, [item.kind for item in given])
        self.writes |= signature.writes
        arguments = map(self.declarations.converted, given, signature.arguments)
        text = f"{signature.name}({', '.join(item.text for item in arguments)})"
        return Code(text, signature.result)

    def _linked_call(self, link: Code) -> Code:
        if link.kind.function is None:  # the code tests its address, and never gets here
            return self.declarations.struct((float, float), [literal(math.nan)] * 2)
        held = link._replace(kind=link.kind.arguments)
        return self._kernel_call(link.kind.function, [part(held, i) for i in range(len(held.kind))])

    def _changed_tuple(self, function: Any, whole: Code, *rest: Any) -> Code:
        parts = [part(whole, i) for i in range(len(whole.kind._fields))]
        if function is replaced:
            parts[whole.kind._fields.index(rest[0].value)] = self.code(rest[1])
        else:
            parts = [entry_of(self.code(rest[0]), f"(Whole){item.text}") for item in parts]
        return self.declarations.struct(whole.kind, parts)

    def _arguments(self, node: ast.Call, function: Any) -> list[Code]:
        named = {item.arg or "": self.code(item.value) for item in node.keywords}
        bound = inspect.signature(function).bind(*map(self.code, node.args), **named)
        bound.apply_defaults()
        return [
            value if isinstance(value, Code) else self._constant(node, "", value)
            for value in bound.arguments.values()
        ]
