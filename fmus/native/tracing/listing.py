"""Writes recorded steps as C, without those on which nothing depends."""

import collections
import json
import re
from collections.abc import Iterable, Iterator

from ..declarations import LINE_WIDTH, identifier, indented, is_named_tuple, part
from ..kernels.equations import Equations
from ..operations import ATOM, VALUES, VECTOR, Code, literal, operation
from .symbols import FIRST_MARK, Symbol, Trace

# Steps that are written whether or not their result is used.
_EFFECTS = ("fail", "effect", "store", "break", "output")
# The arguments of the generated functions.
_ARGUMENTS = ("kept", "values", "state", "before", "rates", "duration", "outputs", "message")


def string(text: str) -> str:
    """A C string in plain ASCII, which every compiler reads alike."""
    pieces = (
        json.dumps(chr(byte))[1:-1] if byte < 127 else f"\\{byte:o}" for byte in text.encode()
    )
    return '"' + "".join(pieces).replace("??", "?\\?") + '"'


class Listing:
    """The functions of one model. Write the start last: it keeps what the others need."""

    def __init__(self, trace: Trace, equations: Equations) -> None:
        self.trace, self.equations, self.declarations = trace, equations, equations.declarations
        self.members: list[str] = []  # of the struct ``kept``
        self._kept: dict[Symbol, Code] = {}

    def body(self, steps: list[Symbol]) -> list[str]:
        """The statements for these steps."""
        self._own = list(_flat(steps))
        self._uses = self._count_uses()
        self._codes: dict[Symbol, Code] = {}
        self._taken = collections.Counter([*_ARGUMENTS, *self.declarations.taken()])
        changes = [i for i, step in enumerate(self._own) if step.step in ("effect", "store")]
        self._early = set(self._own[: max(changes, default=0)])
        return self._lines(steps)

    def _count_uses(self) -> collections.Counter[Symbol]:
        own = set(self._own)
        assigned = collections.defaultdict(list)
        for step in self._own:
            if step.step == "assign":
                assigned[step.operands[0]].append(step.operands[1])
        uses: collections.Counter[Symbol] = collections.Counter()
        waiting = [x for x in self._own if x.step in _EFFECTS or x in self._kept]
        while waiting:
            step = waiting.pop()
            uses[step] += 1
            if uses[step] == 1 and step in own:
                waiting += [x for x in step.operands if isinstance(x, Symbol)] + assigned[step]
        return uses

    def _lines(self, steps: list[Symbol]) -> list[str]:
        lines = []
        for step in steps:
            if step.step == "loop":
                counter = self._name("count")
                head = f"for (Whole {counter} = 0; {counter} < {step.operands[0]}; {counter}++) {{"
                lines += [head, *indented(self._lines(step.body)), "}"]
            elif self._uses[step.operands[0] if step.step == "assign" else step]:
                lines += self._statement(step)
                if step in self._kept:
                    lines.append(f"{self._kept[step].text} = {self._code(step).text};")
        return lines

    def _statement(self, step: Symbol) -> list[str]:
        code = self._code
        match step.step, step.operands:
            case ("fail", (test, message, *_)):
                return self._guarded(test, f"return fmu_fail(message, {self._format(message)});")
            case ("break", (test,)):
                return self._guarded(test, "break;")
            case ("store", (test, vector, index, value)):
                return self._guarded(test, f"{code(vector).text}.at[{index}] = {code(value).text};")
            case ("output", (place, value)):
                return [f"{place} = {code(value).text};"]
            case ("assign", (variable, value)):
                return [f"{code(variable).text} = {code(value).text};"]
            case ("effect", (test, *_)) if step.kind is None:
                return self._guarded(test, f"{self._expression(step).text};")
            case ("array" | "storage", values):
                return self._array(step, ", ".join(code(value).text for value in values))
        value = self._expression(step)
        test = step.operands[0] if step.step in ("call", "effect") else True
        if test is True and self._is_inlined(step, value):
            self._codes[step] = value
            return []
        c_type = self.declarations.type(step.kind)
        name = self._name(step.name or _usual_name(step))
        self._codes[step] = Code(name, step.kind)
        if test is not True:
            return [f"{c_type} {name} = {{0}};", *self._guarded(test, f"{name} = {value.text};")]
        return [f"{'const ' * (step.step != 'variable')}{c_type} {name} = {value.text};"]

    def _is_inlined(self, step: Symbol, value: Code) -> bool:
        if step.step in ("variable", "copy", "effect"):
            return False
        if step.step in ("load", "call") and step in self._early:  # its vector may change
            return False
        if step.step in ("argument", "optional") or (step.step == "part" and not step.name):
            return True
        return self._uses[step] == 1 and not step.name and len(value.text) < LINE_WIDTH * 0.6

    def _expression(self, step: Symbol) -> Code:
        code = self._code
        match step.step, step.operands:
            case (name, operands) if name in VALUES:
                return operation(name, *map(code, operands))
            case ("argument" | "parameter", (text,)):
                return Code(text, step.kind, ATOM if " " not in text else 0)
            case ("optional", (_, value)) | ("variable" | "copy", (value,)):
                return code(value)
            case ("struct", operands):
                return self.declarations.struct(step.kind, [code(item) for item in operands])
            case ("part", (whole, position)):
                return part(code(whole), position)
            case ("load", (vector, index)):
                return Code(f"{code(vector).text}.at[{index}]", float)
            case ("entry", (vector, index)):
                place = f"position_in({len(vector.operands)}, {code(index).text})"
                return Code(f"{code(vector).text}.at[{place}]", float)
        _, kernel, *given = step.operands
        codes = list(map(code, given))
        signature = self.equations.signature(kernel, [item.kind for item in codes])
        arguments = map(self.declarations.converted, codes, signature.arguments)
        return Code(f"{signature.name}({', '.join(item.text for item in arguments)})", step.kind)

    def _code(self, value: object) -> Code:
        if not isinstance(value, Symbol):
            return literal(value)
        if value in self._codes:
            return self._codes[value]
        if value not in self._kept:
            name = self._member(value.name or "x", self.declarations.type(value.kind))
            self._kept[value] = Code(f"kept->{name}", value.kind)
        return self._kept[value]

    def _array(self, step: Symbol, values: str) -> list[str]:
        name, size = self._name(step.name or "table"), len(step.operands)
        self._codes[step] = Code(name, VECTOR)
        place, lines = f"(double[]){{{values}}}" if size else "NULL", []
        if size and (step.step == "storage" or step in self._kept):
            member = f"kept->{self._member(f'{name}_values', 'double', f'[{size}]')}"
            if any(isinstance(x, Symbol) or x != 0 for x in step.operands):
                lines = [f"memcpy({member}, ({place}), sizeof {member});"]
            else:
                lines = [f"memset({member}, 0, sizeof {member});"]
            place = member
        return [*lines, f"const Vector {name} = {{{place}, {size}}};"]

    def _guarded(self, test: object, statement: str) -> list[str]:
        if test is True:
            return [statement]
        head = f"if ({self._code(test).text})"
        if len(head + statement) < LINE_WIDTH * 0.8:
            return [f"{head} {statement}"]
        return [f"{head} {{", *indented([statement]), "}"]

    def _format(self, message: str) -> str:
        """The arguments of ``printf`` for a message with symbols in it."""
        text, arguments = "", []
        for letter in message:
            if ord(letter) < FIRST_MARK:
                text += letter.replace("%", "%%")
                continue
            symbol, form = self.trace.formatted[ord(letter) - FIRST_MARK]
            value = operation("float", self._code(symbol))
            if form.endswith("%"):
                value, form = operation("*", value, literal(100.0)), form[:-1] + "f%%"
            text += "%" + (form.replace(",", "") if re.search("[efg]", form) else ".15g")
            arguments.append(value.text)
        return ", ".join([string(text), *arguments])

    def _member(self, wanted: str, c_type: str, size: str = "") -> str:
        name = identifier(wanted)
        while any(re.search(rf" {name}\W", member) for member in self.members):
            name += "_"
        self.members.append(f"{c_type} {name}{size};")
        return name

    def _name(self, wanted: str) -> str:
        name = wanted = identifier(wanted)
        while self._taken[name]:
            self._taken[wanted] += 1
            name = f"{wanted}_{self._taken[wanted]}"
        self._taken[name] += 1
        return name


def _usual_name(step: Symbol) -> str:
    if step.step in ("call", "effect"):
        return "result"
    if is_named_tuple(step.kind):
        return step.kind.__name__.lower()
    return "test" if step.kind is bool else "x"


def _flat(steps: Iterable[Symbol]) -> Iterator[Symbol]:
    for step in steps:
        yield step
        yield from _flat(step.body)
