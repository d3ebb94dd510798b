"""The parse tree of a script, from tree-sitter. Importing this module needs its grammar for MATLAB.

That grammar serves to colour code, and groups operators otherwise than MATLAB does: it reads ``-2^2`` as 4,
``2^3^2`` as 512, and ``1./x`` as ``1. / x``. So `flattened` undoes its grouping, and `expressions`
groups anew.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TypeAlias

import tree_sitter
import tree_sitter_matlab
from control.exception import ControlArgument
from tree_sitter import Node

from ctrlalg.runtime.limits import SCRIPT_BYTES
from ctrlalg.systems.files.listing import without_block_comments
from ctrlalg.systems.files.workspace import shown

OPERATIONS = {"binary_operator", "unary_operator", "not_operator", "postfix_operator", "range"}
OPERATIONS |= {"comparison_operator", "boolean_operator"}
# An operand, or the symbol of an operator.
Token: TypeAlias = Node | str

_OCTAVE_END = re.compile(rb"\bend(if|for|while|switch|function|_try_catch)\b")
_CHUNK, _MOST_PASSES = 1024, 64


class Script:
    def __init__(self, text: str) -> None:
        SCRIPT_BYTES.check(len(text))
        self.source = without_block_comments(text).encode("utf-8", "replace")
        # Octave's spellings become MATLAB's, with the same length. Texts are then taken from the source.
        plain = self.source.replace(b"#", b"%").replace(b"%{", b"% ").replace(b"!=", b"~=")
        plain = _OCTAVE_END.sub(lambda word: b"end".ljust(len(word[0])), plain)
        self.root = _parse(plain).root_node

    def text(self, node: Node) -> str:
        return self.source[node.start_byte : node.end_byte].decode("utf-8", "replace")

    def quoted(self, node: Node) -> str:
        """The first line of a node, for a message."""
        return shown(self.text(node).partition("\n")[0])

    def first_error(self) -> str | None:
        """Such as "line 3, 'A = [1 2'"; None if the syntax is right."""
        node = self.root
        if not node.has_error:
            return None
        while faulty := [child for child in node.children if child.has_error]:
            node = faulty[0]
        line = self.source.split(b"\n")[node.start_point[0]]
        return f"{place(node)}, {shown(line.decode('utf-8', 'replace'))}"

    def has_unnamed_matrix(self) -> bool:
        return any(
            re.match(r"-?\[", self.text(node)) for node in parts(self.root) if node.type != "assignment"
        )

    def flattened(self, node: Node) -> list[Token]:
        """The operands and operators of an expression, in the order in which they are written."""
        tokens: list[Token] = []
        pending = [node]
        while pending:
            node = pending.pop()
            if node.type in OPERATIONS:
                pending += reversed([child for child in node.children if not is_blank(child)])
            elif node.is_named:
                tokens.append(node)
            else:
                # A number has swallowed the dot of the operator.
                has_dot = node.type in "*/\\^'" and self.source[node.start_byte - 1] == ord(".")
                tokens.append("." + node.type if has_dot else node.type)
        return tokens


def _parse(source: bytes) -> tree_sitter.Tree:
    """At each bracket or quote, the parser looks ahead for the closing one. That work is bounded here."""
    allowance = _MOST_PASSES * len(source) + 2**20

    def read(start: int, _: object) -> bytes:
        nonlocal allowance
        allowance -= _CHUNK
        return source[start : start + _CHUNK] if allowance > 0 else b""

    tree = tree_sitter.Parser(tree_sitter.Language(tree_sitter_matlab.language())).parse(read)
    if allowance <= 0:
        raise ControlArgument("the script has too many brackets or quotes that are open at once")
    return tree


def place(node: Node) -> str:
    return f"line {node.start_point[0] + 1}"


def is_blank(node: Node) -> bool:
    return node.type in ("comment", "line_continuation")


def parts(node: Node) -> list[Node]:
    """The children that mean something: no punctuation, and no comments."""
    return [child for child in node.named_children if not is_blank(child)]


def descendants(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(node.named_children)
