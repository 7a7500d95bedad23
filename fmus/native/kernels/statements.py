"""Translates the statements of a kernel."""

import ast
from collections.abc import Callable
from typing import Any

from ...kernel import absent
from ..declarations import comment, common_kind, identifier, indented, part, part_kinds
from ..operations import SUM, Code, Kind, literal
from ..syntax import OPERATORS, comments, located, names, refuse, within
from .expressions import Expressions


class Statements:
    """The body of one kernel."""

    def __init__(
        self, function: Callable[..., Any], tree: ast.FunctionDef, scope: Expressions, result: Kind
    ) -> None:
        self.module, self.tree, self.scope, self.result = function.__module__, tree, scope, result
        self.declarations = scope.declarations
        self.arguments = dict(scope.variables)
        self.comments = comments(function)

    def lines(self) -> list[str]:
        """The declarations and the statements.

        A variable may start as a whole number and take a fraction later, so the translation is
        repeated until no variable's kind changes.
        """
        known = None
        while known != self.scope.variables:
            known = dict(self.scope.variables)
            self.unused_comments = dict(self.comments)
            body = self._block(self.tree.body)
        groups: dict[str, list[str]] = {}
        for name, kind in self.scope.variables.items():
            if name not in self.arguments:
                groups.setdefault(self.declarations.type(kind), []).append(identifier(name))
            elif kind != self.arguments[name]:
                raise refuse(ast.Name(name))
        return [*(f"{kind} {', '.join(group)};" for kind, group in groups.items()), *body]

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        lines = []
        for statement in statements:
            for line in [line for line in self.unused_comments if line <= statement.lineno]:
                lines += comment(self.unused_comments.pop(line))
            with located(self.module, statement):
                lines += self._statement(statement)
        return lines

    def _statement(self, node: ast.stmt) -> list[str]:
        scope = self.scope
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                return []
            case ast.Break() | ast.Continue() | ast.Return(None):
                return [f"{ast.unparse(node)};"]
            case ast.Return(ast.expr() as value):
                return [
                    f"return {self.declarations.converted(scope.code(value), self.result).text};"
                ]
            case ast.Expr(ast.Call(function)) if self._is_fixed(function, absent):
                return []
            case ast.Expr(ast.Call() as call):
                return [f"{scope.code(call).text};"]
            case ast.Assign([ast.Tuple(targets)], value):
                return self._unpack(targets, value)
            case ast.Assign(targets, value):
                return self._assign(targets, scope.code(value))
            case ast.AnnAssign(target, _, ast.expr() as value):
                return self._assign([target], scope.code(value))
            case ast.AugAssign(target, operator, value):
                line = self._assign([target], scope.code(ast.BinOp(target, operator, value)))
                sign, place = OPERATORS[type(operator)], _place(scope.code(target))
                short = sign in ("+", "-", "*", "/")
                return [f"{place} {sign}= {scope.code(value).text};"] if short else line
            case ast.If(test, body, _) if self._is_fixed(test, True):
                return self._block(body)
            case ast.If(test, _, orelse) if self._is_fixed(test, False):
                return self._block(orelse)
            case ast.If(test, body, orelse):
                lines = [f"if ({scope.test(test).text}) {{", *indented(self._block(body))]
                rest = self._block(orelse)
                if len(orelse) == 1 and isinstance(orelse[0], ast.If) and rest[0].startswith("if"):
                    return [*lines, f"}} else {rest[0]}", *rest[1:]]
                return [*lines, *(["} else {", *indented(rest)] if rest else []), "}"]
            case ast.While(test, body, []):
                return [f"while ({scope.test(test).text}) {{", *indented(self._block(body)), "}"]
            case ast.For(ast.Name(name), ast.Call(function, bounds), _, []):
                if scope.is_outside(function) and scope.resolved(function) is range:
                    return self._count(node, name, bounds)
            case ast.For(ast.Name(name), _, _, []):
                return self._walk(node, name)
        raise refuse(node)

    def _is_fixed(self, node: ast.expr, value: Any) -> bool:
        return self.scope.is_outside(node) and self.scope.resolved(node) is value

    def _assign(self, targets: list[ast.expr], value: Code) -> list[str]:
        scope = self.scope
        if isinstance(targets[0], ast.Tuple) and len(targets) == 1:
            if len(targets[0].elts) != len(part_kinds(value.kind)):
                raise refuse(targets[0])
            pairs = ((item, part(value, i)) for i, item in enumerate(targets[0].elts))
            wanted = (pair for pair in pairs if ast.unparse(pair[0]) != "_")
            return [line for item, entry in wanted for line in self._assign([item], entry)]
        for target in targets:
            if isinstance(target, ast.Name):
                kind = scope.variables.get(target.id, value.kind)
                scope.variables[target.id] = common_kind(kind, value.kind)
            elif scope.code(target).place:
                scope.writes = True
            else:
                raise refuse(target)
        places = [scope.code(target) for target in targets]
        value = self.declarations.converted(value, places[-1].kind)
        return [" = ".join([*map(_place, places), value.text]) + ";"]

    def _unpack(self, targets: list[ast.expr], node: ast.expr) -> list[str]:
        """Python finds all the values before it assigns one."""
        value, whole = self.scope.code(node), ast.Tuple(targets)
        assigned = set(names([whole], ast.Store))
        stored = (ast.Subscript, ast.Attribute)
        entries = within([whole], *stored) and within([node], *stored, ast.Call)
        repeats_a_call = not value.parts and within([node], ast.Call)
        if not (assigned & set(names([node])) or entries or repeats_a_call):
            return self._assign([whole], value)
        name = self._spare("result")
        held = f"const {self.declarations.type(value.kind)} {name} = {value.text};"
        return ["{", *indented([held, *self._assign([whole], Code(name, value.kind))]), "}"]

    def _count(self, loop: ast.For, name: str, given: list[ast.expr]) -> list[str]:
        """Python fixes the bounds at the start, and the body cannot move the counter."""
        scope = self.scope
        bounds = [self.declarations.converted(scope.code(item), int) for item in given]
        first, end, stride = (*([literal(0)] if len(bounds) == 1 else []), *bounds, literal(1))[:3]
        outlives = name in scope.variables or name in self._used_outside_its_loops(name)
        counter = self._spare(f"{identifier(name)}_next") if outlives else identifier(name)
        if name == "_":
            counter = self._spare("count")
        head = f"Whole {counter} = {first.text}"
        if not end.text.isalnum() or end.text in names(loop.body, ast.Store):
            limit = self._spare(f"{counter}_end")
            head, end = f"{head}, {limit} = {end.text}", Code(limit, int)
        test = f"{counter} {'>' if stride.text.startswith('-') else '<'} {end.tight(SUM)}"
        if not stride.text.removeprefix("-").isdigit():
            step = self._spare(f"{counter}_step")
            head, stride = f"{head}, {step} = {stride.text}", Code(step, int)
            test = f"({end.text} - {counter}) * {step} > 0"
        advance = f"{counter}++" if stride.text == "1" else f"{counter} += {stride.text}"
        if outlives:
            body = [*self._assign([ast.Name(name)], Code(counter, int)), *self._block(loop.body)]
        else:
            scope.variables[name] = int
            body = self._block(loop.body)
            del scope.variables[name]
        return [f"for ({head}; {test}; {advance}) {{", *indented(body), "}"]

    def _walk(self, loop: ast.For, name: str) -> list[str]:
        """A loop over a vector or a tuple, as one that counts."""
        items, place = (self._spare(f"{name}_{word}") for word in ("items", "place"))
        head = f"{items} = {ast.unparse(loop.iter)}\nfor {place} in range(len({items})):"
        tree: Any = ast.parse(f"{head} {name} = {items}[{place}]")
        ast.increment_lineno(tree, loop.lineno - 1).body[1].body += loop.body
        return self._block(tree.body)

    def _used_outside_its_loops(self, name: str) -> list[str]:
        loops = [item for item in within([self.tree], ast.For) if names([item.target]) == [name]]
        inside = [node for item in loops for node in within(item.body, ast.Name)]
        harmless = {id(node) for node in inside if isinstance(node.ctx, ast.Load)}
        harmless |= {id(item.target) for item in loops}
        others = (node for node in within([self.tree], ast.Name) if id(node) not in harmless)
        return [node.id for node in others if node.id != "_"]

    def _spare(self, name: str) -> str:
        while name in names([self.tree]) or name in self.arguments:
            name += "_"
        return name


def _place(code: Code) -> str:
    return code.place or code.text
