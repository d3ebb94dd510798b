"""Find the values that the variables of a MATLAB script have at its end, in one pass.

Assignments at the top level are evaluated; loops and branches are not. Whatever a skipped statement may
change is *lost*: its value becomes an `Unreadable`, which says why, and is an error only if it is needed.
A *path* is a variable or a field in it, such as ``plant.A``.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument
from tree_sitter import Node

from ctrlalg.errors import LimitExceededError
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.files.listing import comments_in
from ctrlalg.systems.files.matlab import numbers, toolbox
from ctrlalg.systems.files.matlab.arrays import as_array
from ctrlalg.systems.files.matlab.clues import eigenvalue_problems, remarks_in_code
from ctrlalg.systems.files.matlab.effects import effects_of, reaching_call
from ctrlalg.systems.files.matlab.expressions import (
    PURPOSES,
    Access,
    Evaluator,
    as_subscripts,
    path_of,
    position,
)
from ctrlalg.systems.files.matlab.numbers import NotEvaluated
from ctrlalg.systems.files.matlab.syntax import Script, descendants, parts, place
from ctrlalg.systems.files.matlab.values import EMPTY, Cells, Export, Held, Lti, Structures
from ctrlalg.systems.files.names import role_of
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.workspace import (
    Aside,
    Origin,
    Purpose,
    Remark,
    Unreadable,
    Value,
    Workspace,
    holders,
)

_CLEAR = re.compile(r"(?:clear|clearvars)((?: +[A-Za-z]\w*| +-all)*)")
_EVERYTHING = {"all", "-all", "variables", "classes"}
_ROUNDED = "The script computes irrational numbers. Each was rounded once, to float64, after all arithmetic."


def evaluate(script: Script, text: str, options: ReadOptions) -> Workspace:
    """Return the final variables and the remarks. `text` is the script's source, with its block comments."""
    try:
        with precision(numbers.BITS):
            workspace = _Interpreter(script, options).workspace_at_the_end()
    except RecursionError:
        raise ControlArgument("the script is nested too deeply") from None
    workspace.remarks += comments_in(text)
    workspace.remarks += remarks_in_code(script)
    return workspace


class _Interpreter:
    def __init__(self, script: Script, options: ReadOptions) -> None:
        self.script, self.workspace = script, Workspace("MATLAB script", {})
        self.variables: dict[str, Held] = {}
        self.evaluator = Evaluator(script, self.variables, options)
        # By the name of a variable, the paths in it that have an origin.
        self.paths: dict[str, set[str]] = defaultdict(set)
        # For a path with a role, such as K, that was overwritten: where it was assigned before.
        self.earlier_places: dict[str, str] = {}
        # Variables that may change at any time: global, persistent, or assigned in a nested function.
        self.shared: dict[str, Unreadable] = {}
        # Set once a skipped statement may have returned. Every later assignment then loses its target.
        self.doubt: Unreadable | None = None

    def workspace_at_the_end(self) -> Workspace:
        statements, functions = self._statements()
        for statement in statements:
            if statement.type == "return_statement":
                break
            self.step(statement)
        for function in functions:
            if call := reaching_call(self.script, function, set()):
                self.lose_everything(call)
        for name, held in self.variables.items():
            export = Export(self.evaluator.arithmetic)
            try:
                self.workspace.variables[name] = export.value(held)
            except LimitExceededError as error:
                if not isinstance(held, np.ndarray):
                    raise
                self.workspace.variables[name] = Unreadable("too large", held.shape, limit=error)
            except NotEvaluated as reason:
                what = f"not known, since {self.workspace.place_of(name) or 'it'} needs {reason}"
                self.workspace.variables[name] = Export(export.arithmetic).value(
                    self.emptied(held, Unreadable(what))
                )
            if export.is_rounded:
                self.workspace.notes_on.append((name, _ROUNDED))
        for path, earlier in self.earlier_places.items():
            if path in self.workspace.places:
                note = (
                    f"{path} is assigned in {earlier} and in {self.workspace.places[path]}. The last holds."
                )
                self.workspace.notes_on.append((path, note))
        self.workspace.remarks += self.evaluator.calls
        return self.workspace

    def _statements(self) -> tuple[list[Node], list[Node]]:
        """Return the statements to evaluate, and the definitions of the other functions.

        In a file of functions alone, the statements are the body of the first.
        """
        statements = parts(self.script.root)
        functions = [node for node in statements if node.type == "function_definition"]
        if functions and statements[0] == functions[0] and len(functions) == len(statements):
            main = functions.pop(0)
            statements = [one for block in parts(main) if block.type == "block" for one in parts(block)]
            for inputs in [node for node in parts(main) if node.type == "function_arguments"]:
                for name in map(self.script.text, parts(inputs)):
                    what = f"not known, since it depends on the input {name} of the function in {place(main)}"
                    self.variables[name] = Unreadable(what)
            # A nested function shares the variables of the one around it.
            for nested in [node for node in descendants(main) if node.type == "function_definition"][1:]:
                functions.append(nested)
                for target, _ in effects_of(self.script, nested, set(), set()).targets:
                    self.shared[self._name_of(target)] = Unreadable(
                        f"assigned in {place(target)}, in a function"
                    )
        for function in functions:
            names = [node for node in parts(function) if node.type == "identifier"]
            self.evaluator.own_functions |= set(map(self.script.text, names))
        return [node for node in statements if node.type != "function_definition"], functions

    def _name_of(self, target: Node) -> str:
        return re.split(r"\W", self.script.text(target))[0]

    def step(self, statement: Node) -> None:
        if statement.type == "assignment":
            if call := reaching_call(self.script, statement, self.variables):
                self.lose_everything(call)
            self.assignment(statement)
        elif (cleared := _CLEAR.fullmatch(self.script.text(statement).strip())) and self.doubt is None:
            self.clear(cleared[1].split())
        else:
            self.skip(statement)
        self.note_unnamed_systems(statement)
        self.note_examined_matrices(statement)

    def note_examined_matrices(self, statement: Node) -> None:
        """``eig(A - B*[9 0])`` asks about the stability of a matrix that is in no variable."""
        for matrices in eigenvalue_problems(self.script, statement):
            value: Value = Unreadable("not known")
            if len(matrices) == 1:
                with suppress(NotEvaluated, LimitExceededError):
                    value = Export(self.evaluator.arithmetic).value(self.evaluator.value(matrices[0]))
            text = ", ".join(map(self.script.text, matrices))
            self.workspace.examined.append(Aside(place(matrices[0]), text, value))

    def note_unnamed_systems(self, statement: Node) -> None:
        """The loop of ``step(feedback(G, 1))`` is in no variable, but must be accounted for."""
        makers = ["feedback", "ss"] if statement.type == "function_call" else ["feedback"]
        if not any(maker in self.script.text(statement) for maker in makers):
            return
        if statement.type == "assignment":
            result = self.variables.get(self._name_of(statement))
            if result is not None and _purpose(result) == "controller":
                return
        for node in descendants(statement):
            if node.type == "function_call" and (maker := self.script.text(node.children[0])) in makers:
                with suppress(NotEvaluated):
                    system = Export(self.evaluator.arithmetic).value(self.evaluator.value(node))
                    self.workspace.asides.append(Aside(place(node), f"{maker}(...)", system))

    def clear(self, names: list[str]) -> None:
        if not names or _EVERYTHING & set(names):
            names = list(self.variables)
            self.workspace.unseen.clear()
        for name in names:
            self.variables.pop(name, None)
            for path in self.paths.pop(name, ()):
                del self.workspace.origins[path], self.workspace.places[path]

    def assignment(self, statement: Node) -> None:
        left, *_, right = parts(statement)
        targets = parts(left) if left.type == "multioutput_variable" else [left]
        self.evaluator.read.clear()
        is_call = right.type in ("function_call", "identifier")
        values = self.evaluator.outputs(right, len(targets)) if is_call else [self.evaluator.value(right)]
        missing = Unreadable(f"not known, since {place(statement)} needs several values of one expression")
        for target, value in zip(targets, [*values, *[missing] * len(targets)]):
            if target.type != "ignored_argument":
                self.assign(target, value)

    def assign(self, target: Node, value: Held) -> None:
        name = self._name_of(target)
        if doubt := self.shared.get(name) or self.doubt:
            self.lose(target, replace(doubt, purpose=_purpose(value)))
            return
        try:
            _, steps = self.evaluator.reference(target)
        except NotEvaluated as reason:
            self.lose(target, Unreadable(f"not known, since {place(target)} needs {reason}"))
            return
        path = path_of(name, steps)
        is_whole = all(step.kind == "." for step in steps)
        if not is_whole:
            self.evaluator.read.add(path)
        old = self.variables.get(name, EMPTY)
        new = self.evaluator.attempt(target, lambda: self.stored(old, steps, value))
        if steps and isinstance(new, Unreadable):
            self.lose(target, replace(new, shape=(), purpose=new.purpose or _purpose(value)))
            return
        self.variables[name] = new
        is_again = is_whole and path in self.workspace.places and path not in self.evaluator.read
        if is_again and role_of(path.rpartition(".")[2]):
            self.earlier_places[path] = self.workspace.places[path]
        self.record(name, path, target)

    def record(self, name: str, path: str, node: Node) -> None:
        """Note where the value at the path comes from."""
        origins, inputs = self.workspace.origins, []
        for read in self.evaluator.read:
            related = [other for other in self.paths[read.partition(".")[0]] if _is_inside(other, read)]
            inputs += [origins[other] for other in {*related, *holders(read)} if other in origins]
        for replaced in [other for other in self.paths[name] if _is_inside(other, path)]:
            self.paths[name].remove(replaced)
            del origins[replaced], self.workspace.places[replaced]
        self.evaluator.arithmetic.spend(len(inputs) + len(self.paths[name]) // 2)
        self.paths[name].add(path)
        origins[path], self.workspace.places[path] = Origin(path, tuple(inputs)), place(node)

    def stored(self, old: Held, steps: Sequence[Access], value: Held) -> Held:
        """`old`, with the value at the place that the steps lead to."""
        if not steps:
            return value
        if isinstance(old, Unreadable):
            return old
        step, rest = steps[0], steps[1:]
        is_new = isinstance(old, np.ndarray) and old.shape == (0, 0)
        if step.kind == "." and isinstance(old, Lti):
            field = toolbox.property_of(old, step.field) if rest else EMPTY
            return toolbox.with_property(old, step.field, self.stored(field, rest, value))
        if step.kind == "." and (is_new or isinstance(old, dict)):
            fields = old if isinstance(old, dict) else {}
            self.evaluator.arithmetic.spend(len(fields) // 16)
            return {**fields, step.field: self.stored(fields.get(step.field, EMPTY), rest, value)}
        if step.kind == "(" and isinstance(old, dict):
            old = Structures((old,))
        subscripts = self.evaluator.subscripts(old, step.arguments)
        if step.kind == "{" and (is_new or (isinstance(old, Cells) and old.is_vector)):
            items = self._extended(old.items if isinstance(old, Cells) else (), position(subscripts), EMPTY)
            items[position(subscripts)] = self.stored(items[position(subscripts)], rest, value)
            return Cells(tuple(items))
        is_structure = rest[0].kind == "." if rest else isinstance(value, dict)
        if step.kind == "(" and is_structure and (is_new or isinstance(old, Structures)):
            items = self._extended(old.items if isinstance(old, Structures) else (), position(subscripts), {})
            items[position(subscripts)] = self.stored(items[position(subscripts)], rest, value)
            return Structures(tuple(item for item in items if isinstance(item, dict)))
        if isinstance(value, Unreadable) and not rest:
            return value
        if step.kind != "(" or rest:
            raise NotEvaluated("such an assignment to a part of a variable")
        return self.evaluator.arithmetic.replaced(as_array(old), as_subscripts(subscripts), as_array(value))

    def _extended(self, items: Sequence[Held], last: int, blank: Held) -> list[Held]:
        self.evaluator.arithmetic.spend(len(items) // 16 + 8 * max(last - len(items), 0))
        return [*items, *[blank] * (last + 1 - len(items))]

    def skip(self, statement: Node) -> None:
        """Pass over a statement. Whatever it may change is no longer known."""
        effects = effects_of(self.script, statement, self.variables, self.evaluator.own_functions)
        where = f"{place(statement)}, {self.script.quoted(statement)}"
        unknown = Unreadable(f"not known, since it may be changed by {where}, which is not evaluated")
        if effects.anything is not None:
            self.lose_everything(effects.anything)
        for target, right in effects.targets:
            callee = self._name_of(right) if right is not None else ""
            self.lose(target, replace(unknown, purpose=PURPOSES.get(callee)))
        for name in effects.names:
            self.variables[name] = self.emptied(self.variables.get(name, EMPTY), unknown)
            if statement.type in ("global_operator", "persistent_operator"):
                self.shared[name] = unknown
        if effects.may_return and self.doubt is None:
            self.doubt = Unreadable(f"not known, since the script may end before, in {where}")

    def lose(self, target: Node, unknown: Unreadable) -> None:
        """The target is no longer known. The other fields of its structures are."""
        name = self._name_of(target)
        try:
            fields = [step.field for step in self.evaluator.reference(target)[1] if step.kind == "."]
        except NotEvaluated:  # The name of a field is computed, so it may be any, a gain included.
            self.variables[name] = replace(unknown, purpose=unknown.purpose or "gain")
            return
        self.variables[name] = self.emptied(self.variables.get(name, EMPTY), unknown, fields)

    def lose_everything(self, node: Node) -> None:
        """No variable is known after this node, such as a call of ``eval``, which may change any."""
        quoted = self.script.quoted(node)
        unknown = Unreadable(
            f"not known, since it may be changed by {place(node)}, {quoted}, which is not run"
        )
        for name, held in self.variables.items():
            self.variables[name] = self.emptied(held, unknown)
        self.workspace.unseen.append(Remark(place(node), quoted))

    def emptied(self, held: Held, unknown: Unreadable, fields: Sequence[str] = ()) -> Held:
        """The value with `unknown` in this field, or in all. The fields remain, to be accounted for."""
        self.evaluator.arithmetic.spend(4)
        if isinstance(held, Structures):  # Even their number may have changed.
            held = {name: self.emptied(field, unknown) for item in held.items for name, field in item.items()}
        if isinstance(held, dict) and not fields:
            return {name: self.emptied(field, unknown) for name, field in held.items()}
        if fields and not _purpose(held):
            known = held if isinstance(held, dict) else {}
            return {**known, fields[0]: self.emptied(known.get(fields[0], EMPTY), unknown, fields[1:])}
        return replace(unknown, purpose=_purpose(held) or unknown.purpose)


def _is_inside(path: str, holder: str) -> bool:
    return path == holder or path.startswith(f"{holder}.")


def _purpose(held: Held) -> Purpose | None:
    """What a value is for, if that is known. A closed loop counts as "controller", since it holds one."""
    if isinstance(held, Lti):
        return "controller" if held.is_closed_loop else "plant"
    return held.purpose if isinstance(held, Unreadable) else None
