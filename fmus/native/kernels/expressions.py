"""Translates the expressions of a kernel."""

import ast
import builtins
import functools
import inspect
import types
from collections.abc import Callable
from typing import Any, NamedTuple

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
    FUNCTIONS,
    NUMBERS,
    SUM,
    VECTOR,
    Code,
    Kind,
    choice,
    kind_of_number,
    literal,
    operation,
)
from ..syntax import OPERATORS, refuse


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
        signature_of: Callable[[Any], Signature],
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
                if name in getattr(whole.kind, "_fields", ()):
                    return part(whole, whole.kind._fields.index(name))
            case ast.Subscript(owner, index):
                return self._entry(node, self.code(owner), self.number(index))
            case ast.Tuple(items):
                parts = [self.code(item) for item in items]
                return self.declarations.struct(tuple(item.kind for item in parts), parts)
            case ast.UnaryOp(ast.Not(), operand):
                return operation("!", self.test(operand))
            case ast.UnaryOp(ast.USub(), operand):
                return operation("negative", self.number(operand))
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                name, both = OPERATORS[type(operator)], (self.number(left), self.number(right))
                if name not in ("&&", "||") or all(item.kind is bool for item in both):
                    return operation(name, *both)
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
            case ast.Call(function) if self.is_outside(function):
                return self._call(node, self.resolved(function))
        raise refuse(node)

    def number(self, node: ast.expr) -> Code:
        """The C for an expression that must be one number."""
        code = self.code(node)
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

    def _entry(self, node: ast.expr, whole: Code, index: Code) -> Code:
        if index.kind is float:
            raise refuse(node)
        fixed = int(index.text) if index.text.removeprefix("-").isdigit() else None
        owner = whole.tight(ATOM)
        if whole.kind is VECTOR:
            backwards = fixed is not None and fixed < 0
            place = f"{owner}.size - {index.text[1:]}" if backwards else index.text
            return Code(f"{owner}.at[{place}]", float)
        if fixed is not None:
            return part(whole, fixed)
        if not isinstance(whole.kind, tuple) or len(set(whole.kind)) > 1:
            raise refuse(node)
        return Code(f"{owner}.at[{index.tight(SUM)}]", whole.kind[0])

    def _call(self, node: ast.Call, function: Any) -> Code:
        if function is len:
            whole = self.code(node.args[0])
            if whole.kind is VECTOR:
                return Code(f"{whole.tight(ATOM)}.size", int)
            return literal(len(part_kinds(whole.kind)))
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
        signature = self.signature_of(function)
        self.writes |= signature.writes
        given = self._arguments(node, function)
        arguments = map(self.declarations.converted, given, signature.arguments)
        text = f"{signature.name}({', '.join(item.text for item in arguments)})"
        return Code(text, signature.result)

    def _arguments(self, node: ast.Call, function: Any) -> list[Code]:
        named = {item.arg or "": self.code(item.value) for item in node.keywords}
        bound = inspect.signature(function).bind(*map(self.code, node.args), **named)
        bound.apply_defaults()
        return [
            value if isinstance(value, Code) else self._constant(node, "", value)
            for value in bound.arguments.values()
        ]
