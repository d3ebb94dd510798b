"""The value of an expression. One that cannot be had is `Unreadable`, and passes its reason on."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from tree_sitter import Node

from ctrlalg.errors import LimitExceededError
from ctrlalg.systems.files.matlab import functions, toolbox
from ctrlalg.systems.files.matlab.arrays import (
    Arithmetic,
    Subscript,
    as_array,
    as_number,
    integers,
    scalar,
    subscript_ranges,
)
from ctrlalg.systems.files.matlab.numbers import NotEvaluated
from ctrlalg.systems.files.matlab.syntax import OPERATIONS, Script, Token, parts, place
from ctrlalg.systems.files.matlab.values import Cells, Held, Lti, Structures
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.workspace import Purpose, Remark, Unreadable

_FUNCTIONS = functions.FUNCTIONS | toolbox.FUNCTIONS
_DESIGNS = ("lqr", "dlqr", "lqe")
# These keep an argument that is not known as a field, which may never be needed.
_CONTAINERS = ("ss", "dss", "struct")
# What the result of a function is for, also where it is not evaluated.
PURPOSES: dict[str, Purpose] = {
    **dict.fromkeys(["place", "acker", "lqr", "dlqr", "lqrd", "lqry", "lqi"], "gain"),
    **dict.fromkeys(
        ["feedback", "lft", "connect", "cloop", "pid", "pidstd", "pid2", "pidtune"], "controller"
    ),
    **dict.fromkeys(
        ["reg", "lqg", "lqgreg", "lqgtrack", "hinfsyn", "h2syn", "mixsyn", "loopsyn"], "controller"
    ),
    **dict.fromkeys(["ss", "dss", "tf", "zpk", "filt", "series", "parallel", "linearize", "linmod"], "plant"),
    **dict.fromkeys(["c2d", "c2dm", "d2c", "stack", "append"], "plant"),
}
# From the loosest to the tightest. Signs, powers and transposes bind tighter still.
_LEVELS = [("||",), ("&&",), ("|",), ("&",), ("<", "<=", ">", ">=", "==", "~="), (":",), ("+", "-")]
_LEVELS += [("*", "/", "\\", ".*", "./", ".\\")]
_SIGNS = ("+", "-", "~")
_SIGNED_NUMBER = re.compile(r"-[0-9.]+([eE][+-]?[0-9]+)?")


class Access(NamedTuple):
    """One step into a variable: ``.field``, ``(arguments)`` or ``{arguments}``."""

    kind: Literal[".", "(", "{"]
    field: str = ""
    arguments: Sequence[Node] = ()


class Evaluator:
    """Evaluates with the `variables` of the moment.

    Attributes
    ----------
    read : the paths of the variables that have been read.
    calls : those such as ``dlqr``, which tell the timebase of their matrix A.
    own_functions : those that the file defines. They hide MATLAB's, and are not evaluated.
    """

    def __init__(self, script: Script, variables: Mapping[str, Held], options: ReadOptions) -> None:
        self.script, self.variables, self.options = script, variables, options
        self.arithmetic = Arithmetic()
        self.read: set[str] = set()
        self.calls: list[Remark] = []
        self.own_functions: set[str] = set()
        self._ends: list[int | None] = []

    def attempt(
        self,
        node: Node,
        compute: Callable[[], Held],
        operands: Sequence[Held] = (),
        purpose: Purpose | None = None,
    ) -> Held:
        """The result, unless it or one of its operands cannot be had."""
        for operand in operands:
            if isinstance(operand, Unreadable):
                return replace(operand, shape=(), purpose=purpose or operand.purpose)
        try:
            return compute()
        except NotEvaluated as reason:
            return Unreadable(f"not known, since {place(node)} needs {reason}", purpose=purpose)
        except LimitExceededError as error:
            error.problem = f"{place(node)}: {error.problem}"
            error.args = (f"{place(node)}: {error}",)
            return Unreadable(f"too large to compute in {place(node)}", purpose=purpose, limit=error)

    def value(self, node: Node) -> Held:
        kind = node.type
        if kind == "number":
            return self.attempt(node, lambda: self.arithmetic.literal(self.script.text(node)))
        if kind in OPERATIONS:
            return self._level(self.script.flattened(node)[::-1], 0, node)
        if kind in ("identifier", "function_call", "field_expression"):
            return self.outputs(node, 1)[0]
        if kind == "parenthesis":
            return self.value(parts(node)[0])
        if kind == "matrix":
            return self._matrix(node)
        if kind == "cell":
            return self._cells(node)
        if kind == "string" and (text := self.script.text(node)):
            return text[1:-1].replace(2 * text[0], text[0])
        if kind == "end_keyword" and self._ends and self._ends[-1] is not None:
            return scalar(self._ends[-1])
        return Unreadable(f"not known, since {place(node)} needs {self.script.quoted(node)}")

    # Operators. The tokens are a stack, with the next one last.

    def _level(self, tokens: list[Token], level: int, node: Node) -> Held:
        if level == len(_LEVELS):
            return self._signed(tokens, node, self._powers)
        left = self._level(tokens, level + 1, node)
        while symbol := _take(tokens, _LEVELS[level]):
            right = self._level(tokens, level + 1, node)
            if symbol == ":":
                rest = (
                    [right, self._level(tokens, level + 1, node)]
                    if _take(tokens, (":",))
                    else [scalar(1), right]
                )
                left = self._range(node, [left, *rest])
            else:
                left = self._binary(node, symbol, left, right)
        return left

    def _signed(self, tokens: list[Token], node: Node, unsigned: Callable[[list[Token], Node], Held]) -> Held:
        sign = _take(tokens, _SIGNS)
        if sign is None:
            return unsigned(tokens, node)
        operand = self._signed(tokens, node, unsigned)
        if sign == "~" or isinstance(operand, Lti):
            return self._binary(node, "~" if sign == "~" else "*", scalar(-1 if sign == "-" else 1), operand)
        if sign == "+":
            return self.attempt(node, lambda: as_array(operand), [operand])
        return self.attempt(node, lambda: -as_array(operand), [operand])

    def _powers(self, tokens: list[Token], node: Node) -> Held:
        """Powers and transposes go from left to right, and a sign after ``^`` belongs to the exponent."""
        value = self._operand(tokens, node)
        is_signed = False
        while symbol := _take(tokens, ("^", ".^", "'", ".'")):
            if is_signed:  # MATLAB reads a^-b^c as a^(-(b^c)) or as (a^-b)^c, depending on its release.
                value = Unreadable(f"not known, since {place(node)} needs brackets around a signed exponent")
            if symbol.endswith("^"):
                is_signed = isinstance(tokens[-1], str)
                value = self._binary(node, symbol, value, self._signed(tokens, node, self._operand))
            else:
                value = self._transposed(node, value, symbol == "'")
        return value

    def _operand(self, tokens: list[Token], node: Node) -> Held:
        token = tokens.pop()
        if isinstance(token, str):
            return Unreadable(f"not known, since {place(node)} needs the operator {token}")
        return self.value(token)

    def _transposed(self, node: Node, value: Held, conjugate: bool) -> Held:
        if isinstance(value, Cells) and value.is_vector:
            return value
        return self.attempt(node, lambda: self.arithmetic.transposed(as_array(value), conjugate), [value])

    def _range(self, node: Node, operands: list[Held]) -> Held:
        return self.attempt(node, lambda: self.arithmetic.colon(*map(as_number, operands)), operands)

    def _binary(self, node: Node, symbol: str, left: Held, right: Held) -> Held:
        systems = [operand for operand in (left, right) if isinstance(operand, Lti)]

        def compute() -> Held:
            if systems:
                return toolbox.combined(self.arithmetic, symbol, left, right)
            return self.arithmetic.binary(symbol, as_array(left), as_array(right))

        # A multiple of a state-space model has its poles. Any other result is a system that is not known.
        is_multiple = symbol == "*" and len(systems) == 1 and "A" in systems[0].fields
        return self.attempt(node, compute, [left, right], "plant" if systems and not is_multiple else None)

    # Brackets.

    def _matrix(self, node: Node) -> Held:
        rows = [[self._entry(entry) for entry in parts(line)] for line in parts(node)]
        entries = [entry for line in rows for entry in line]
        if len(entries) == 1:
            return entries[0]
        join = self.arithmetic.joined
        has_systems = any(isinstance(entry, Lti) for entry in entries)
        return self.attempt(
            node,
            lambda: join([join([*map(as_array, line)], 1) for line in rows], 0),
            entries,
            "plant" if has_systems else None,
        )

    def _entry(self, node: Node) -> Held:
        """Most entries of a large matrix are numbers with at most a sign."""
        text = self.script.text(node)
        if node.type == "unary_operator" and _SIGNED_NUMBER.fullmatch(text):
            return self.attempt(node, lambda: self.arithmetic.literal(text))
        return self.value(node)

    def _cells(self, node: Node) -> Held:
        rows = [[self.value(entry) for entry in parts(line)] for line in parts(node) if parts(line)]
        if len({len(line) for line in rows}) > 1:
            return Unreadable(f"not known, since the rows of the cells in {place(node)} differ in length")
        items = tuple(item for column in zip(*rows) for item in column)
        return Cells(items, is_vector=len(rows) in (1, len(items)))

    # Variables and functions.

    def reference(self, node: Node) -> tuple[str, list[Access]]:
        """``p(2).A`` is the name p, and two steps into it."""
        first, *rest = parts(node) if node.type != "identifier" else [node]
        if node.type == "identifier":
            return self.script.text(node), []
        if node.type not in ("function_call", "field_expression"):
            raise NotEvaluated(self.script.quoted(node))
        name, steps = self.reference(first)
        if node.type == "field_expression":
            for part in rest:
                field, inner = self.reference(part)
                steps += [Access(".", field), *inner]
            return name, steps
        has_names = any(child.type == "=" for arguments in rest for child in arguments.children)
        bracket = node.children[-1].type
        if has_names or bracket not in ")}" or len(rest) > 1:
            raise NotEvaluated(self.script.quoted(node))
        return name, [
            *steps,
            Access("(" if bracket == ")" else "{", arguments=parts(rest[0]) if rest else ()),
        ]

    def outputs(self, node: Node, count: int) -> list[Held]:
        """The values of an expression that has so many variables on its left."""
        try:
            name, steps = self.reference(node)
        except NotEvaluated as reason:
            purpose = PURPOSES.get(self.script.text(node).partition("(")[0].strip())
            return [Unreadable(f"not known, since {place(node)} needs {reason}", purpose=purpose)] * count
        if name in self.variables:
            self.read.add(path_of(name, steps))
            found = [self.variables[name]]
        else:
            has_arguments = bool(steps) and steps[0].kind == "("
            found = self._call(node, name, steps.pop(0).arguments if has_arguments else (), count)
        for step in steps:
            found = [self._inside(node, found[0], step)]
        missing = Unreadable(f"not known, since {place(node)} needs a further output of {name}")
        return [*found, *[missing] * count][:count]

    def subscripts(self, value: Held, arguments: Sequence[Node]) -> list[Held | slice]:
        ends: Sequence[int | None] = [None] * len(arguments)
        if isinstance(value, np.ndarray) and 0 < len(arguments) <= 3:
            ends = subscript_ranges(value.shape, len(arguments))
        elif isinstance(value, Cells | Structures) and len(arguments) == 1:
            ends = [len(value.items)]
        found: list[Held | slice] = []
        for argument, end in zip(arguments, ends):
            self._ends.append(end)
            found.append(slice(None) if argument.type == "spread_operator" else self.value(argument))
            self._ends.pop()
        return found

    def _inside(self, node: Node, value: Held, step: Access) -> Held:
        subscripts = self.subscripts(value, step.arguments)

        def compute() -> Held:
            if step.kind == "." and isinstance(value, Lti):
                return toolbox.property_of(value, step.field)
            if step.kind == "." and isinstance(value, dict) and step.field in value:
                return value[step.field]
            if step.kind == "(" and isinstance(value, np.ndarray):
                return self.arithmetic.picked(value, as_subscripts(subscripts))
            if isinstance(value, Cells | Structures) and step.kind == (
                "{" if isinstance(value, Cells) else "("
            ):
                k = position(subscripts)
                if k < len(value.items):
                    return value.items[k]
            raise NotEvaluated(self.script.quoted(node))

        return self.attempt(node, compute, [value, *[x for x in subscripts if not isinstance(x, slice)]])

    def _call(self, node: Node, name: str, nodes: Sequence[Node], count: int) -> list[Held]:
        arguments = [self.value(argument) for argument in nodes]
        purpose = PURPOSES.get(name)
        is_conversion = name in ("ss", "tf", "zpk") and len(arguments) == 1
        if is_conversion:
            purpose = None  # It has the poles of its argument.
        if name in (*_DESIGNS, "c2d", "c2dm") and nodes:
            matrix = self.script.text(nodes[0]).removeprefix("ss(").partition(",")[0].strip(" .'")
            self.calls.append(Remark(place(node), self.script.text(node), matrix))
        results: list[Held] = []

        def compute() -> Held:
            results.extend(self._results(node, name, arguments, count))
            return results[0]

        is_known = name in _FUNCTIONS or name in (*_DESIGNS, "ssdata", "tf2ss")
        needed = arguments if is_known and (name not in _CONTAINERS or is_conversion) else []
        first = self.attempt(node, compute, needed, purpose)
        if results:
            return results
        assert isinstance(first, Unreadable)
        return [first, *[replace(first, purpose=None)] * (count - 1)]

    def _results(self, node: Node, name: str, arguments: list[Held], count: int) -> list[Held]:
        first = arguments[0] if arguments else None
        if name in self.own_functions:
            raise NotEvaluated(f"the file's own function {name}")
        if name in _DESIGNS:
            gain = toolbox.designed_gain(self.arithmetic, name, arguments, self.options)
            n = len(gain) if name == "lqe" else gain.shape[1]
            others = f"not known, since of the outputs of {name} in {place(node)} only the gain is computed"
            return [gain, Unreadable(others, (n, n)), Unreadable(others, (n, 1))]
        if name == "tf2ss" and len(arguments) == 2:
            return toolbox.controller_form(self.arithmetic, *arguments)
        if first is not None and len(arguments) == 1:
            if name == "ssdata":
                return toolbox.matrices_of(first)
            if name == "size" and count > 1:
                return functions.sizes_of(first, count)
            if name == "exp" and isinstance(first, Lti):
                return [toolbox.dead_time(first)]
            if name == "eig" and count == 1 and isinstance(first, np.ndarray):
                return [Unreadable(f"not known, since {place(node)} needs eig", (len(first), 1))]
        if name not in _FUNCTIONS:
            raise NotEvaluated(
                f"{name}, which is not evaluated" if arguments else f"{name}, which has no value there"
            )
        try:
            inspect.signature(_FUNCTIONS[name]).bind(self.arithmetic, *arguments)
        except TypeError:
            raise NotEvaluated(f"{name} with {len(arguments)} arguments") from None
        return [_FUNCTIONS[name](self.arithmetic, *arguments)]


def _take(tokens: list[Token], symbols: Sequence[str]) -> str | None:
    """Remove and return the next token if it is one of these symbols."""
    if tokens and isinstance(tokens[-1], str) and tokens[-1] in symbols:
        return str(tokens.pop())
    return None


def path_of(name: str, steps: Sequence[Access]) -> str:
    """The variable and its fields, up to the first subscript."""
    for step in steps:
        if step.kind != ".":
            break
        name += f".{step.field}"
    return name


def as_subscripts(values: Sequence[Held | slice]) -> list[Subscript]:
    return [value if isinstance(value, slice) else as_array(value) for value in values]


def position(subscripts: Sequence[Held | slice]) -> int:
    """The one element, from 0, that the subscripts pick from cells or structures."""
    found = integers(subscripts[0]) if len(subscripts) == 1 else []
    if len(found) != 1 or found[0] < 1:
        raise NotEvaluated("several cells or structures at once")
    return found[0] - 1
