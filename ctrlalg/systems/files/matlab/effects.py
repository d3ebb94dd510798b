"""Which variables a statement may change, if it is not evaluated.

A function cannot change its caller's variables, except by a few means that are listed here. A word that
stands alone may be another script, and that can change all of them.
"""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass, field

from tree_sitter import Node

from ctrlalg.systems.files.matlab.syntax import Script, descendants, parts

# These reach into the workspace, or call a function whose name is a text.
_REACHING = "eval evalc evalin assignin run source feval str2func builtin keyboard uiopen uiimport sim"
_REACHING_WORD = re.compile(rf"\b({'|'.join(_REACHING.split())})\b")
# So do these, unless their result is assigned.
_AS_STATEMENTS = ("load", "clear", "clearvars", "syms", "v2struct", "struct2vars")
_HARMLESS = [
    "addpath",
    "axis",
    "beep",
    "box",
    "cd",
    "cla",
    "clc",
    "clf",
    "close",
    "colorbar",
    "colormap",
    "datacursormode",
    "dbstop",
    "diary",
    "disp",
    "display",
    "doc",
    "drawnow",
    "echo",
    "figure",
    "format",
    "graphics_toolkit",
    "grid",
    "help",
    "home",
    "hold",
    "legend",
    "ltiview",
    "more",
    "ngrid",
    "orient",
    "pause",
    "pkg",
    "print",
    "rmpath",
    "rng",
    "rotate3d",
    "save",
    "sgrid",
    "shading",
    "shg",
    "snapnow",
    "subplot",
    "tic",
    "title",
    "toc",
    "type",
    "view",
    "warning",
    "which",
    "who",
    "whos",
    "xlabel",
    "xlim",
    "ylabel",
    "ylim",
    "zgrid",
    "zlabel",
    "zoom",
    "ans",
    "pi",
    "break",
    "continue",
]
_FILE_AND_NAMES = re.compile(
    r"""load \ +[^-\s]\S* ((?:\ +[A-Za-z]\w*)+)
    | load \(\ *['"][^'"]*['"] ((?:\ *,\ *['"][A-Za-z]\w*['"])+) \ *\)""",
    re.VERBOSE,
)


@dataclass
class Effects:
    """What a statement may do.

    Attributes
    ----------
    targets : the left sides of its assignments, each with the right side if it has one.
    names : further variables that it may change.
    anything : a part of it that may change or define any variable.
    may_return : whether it may end the script.
    """

    targets: list[tuple[Node, Node | None]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    anything: Node | None = None
    may_return: bool = False


def reaching_call(script: Script, node: Node, variables: Container[str]) -> Node | None:
    """A call such as ``eval`` anywhere in the node."""
    if not _REACHING_WORD.search(script.text(node)):
        return None
    for inner in descendants(node):
        name = script.text(inner) if inner.type in ("identifier", "command_name") else ""
        if _REACHING_WORD.fullmatch(name) and name not in variables:
            is_field = inner.prev_sibling is not None and inner.prev_sibling.type == "."
            if not is_field:
                return inner.parent
    return None


def effects_of(script: Script, statement: Node, variables: Container[str], functions: set[str]) -> Effects:
    """`variables` and `functions` are the names that the file has defined."""
    effects = Effects(anything=reaching_call(script, statement, variables))
    assigned, calls = set(), [statement]
    for node in descendants(statement):
        if node.type in ("assignment", "iterator"):
            left, *_, right = parts(node)
            for target in parts(left) if left.type == "multioutput_variable" else [left]:
                if target.type != "ignored_argument":
                    effects.targets.append((target, right if node.type == "assignment" else None))
                    assigned.add(script.text(target))
        elif node.type in ("global_operator", "persistent_operator", "catch_clause"):
            effects.names += [script.text(name) for name in parts(node) if name.type == "identifier"]
        elif node.type == "return_statement":
            effects.may_return = True
        elif node.type == "block":
            calls += parts(node)
    # An error in a branch is a check that the script passes. If it did not, there would be no model.
    effects.may_return |= bool(re.match(r"error\b", script.text(statement)))
    for call in calls:
        effects.may_return |= bool(re.match(r"(quit|exit)\b", script.text(call)))
        # A word that the statement itself assigns only shows that variable.
        if call.type in ("command", "function_call", "identifier") and script.text(call) not in assigned:
            _add_call(effects, script, call, variables, functions)
    return effects


def _add_call(
    effects: Effects, script: Script, node: Node, variables: Container[str], functions: set[str]
) -> None:
    """A statement that is a command or a call, and assigns nothing."""
    callee, *rest = parts(node) or [node]
    name = script.text(callee)
    arguments = rest if node.type == "command" else [one for found in rest for one in parts(found)]
    words = [script.text(argument).strip("'\"") for argument in arguments]
    if name in variables:
        if node.type == "command" and words:  # Octave's A += 1.
            effects.names.append(name)
    elif loaded := _FILE_AND_NAMES.fullmatch(script.text(node)):
        effects.names += re.findall(r"\w+", loaded[1] or loaded[2])
    elif name == "syms":
        effects.names += [word for text in words for word in re.findall(r"[A-Za-z]\w*", text)]
    elif name == "set" and words:
        effects.names += [word for word in re.findall(r"^\w+", words[0]) if word in variables]
    elif name in _AS_STATEMENTS or not (
        name in _HARMLESS or name in functions or _is_function_call(node, words)
    ):
        effects.anything = effects.anything or node


def _is_function_call(node: Node, arguments: list[str]) -> bool:
    """A script takes no arguments. An unknown command, such as CVX's ``variable P``, may define its words."""
    return node.type == "function_call" and bool(arguments)
