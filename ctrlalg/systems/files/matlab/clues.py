"""What a script does with its model shows what its author means, also in statements that are not evaluated.

These clues only raise doubts in the accounting. They never change a value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from tree_sitter import Node

from ctrlalg.systems.files.matlab.syntax import Script, descendants, parts
from ctrlalg.systems.files.names import PADE, POSITIVE_FEEDBACK, SAMPLED_USES
from ctrlalg.systems.files.workspace import Remark


def remarks_in_code(script: Script) -> Iterator[Remark]:
    """Code such as ``u = K*x``, ``dstep(A, ...)`` or ``pade(T, 2)``."""
    for number, line in enumerate(script.source.decode("utf-8", "replace").split("\n"), 1):
        if found := POSITIVE_FEEDBACK.search(line):
            yield Remark(f"line {number}", found[0])
        code = re.split("[%#]", line)[0]
        for pattern in (*SAMPLED_USES, PADE):
            for found in pattern.finditer(code):
                yield Remark(f"line {number}", found[0], about=found["about"])


def eigenvalue_problems(script: Script, statement: Node) -> Iterator[list[Node]]:
    """The matrices of each ``eig`` in the statement: one, or the two of a pencil.

    Where a loop has ``M = A + k*B*C; eig(M)``, the matrix is that sum.
    """
    if "eig" not in script.text(statement):
        return
    assigned: dict[str, Node] = {}
    for node in descendants(statement):
        if node.type == "assignment" and node != statement:
            left, *_, right = parts(node)
            assigned[script.text(left)] = right
        elif node.type == "function_call" and script.text(node.children[0]) == "eig":
            arguments = [one for found in parts(node)[1:] for one in parts(found) if one.type != "string"]
            if arguments:
                yield [assigned.get(script.text(argument), argument) for argument in arguments]
