"""Text around a matrix. A title or footnote is skipped, unless it is an instruction to change the matrix."""

from __future__ import annotations

import re

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, role_of
from ctrlalg.systems.files.text import plain_number
from ctrlalg.systems.files.workspace import Aside, Remark, Unreadable, Value, Workspace, shown

_SETTING = re.compile(r"\"?([A-Za-z][A-Za-z_ ]*?)\"?\s*[=:,;|\s]\s*\"?([-+.0-9][-+.0-9eE/]*)\"?[\s,;|]*")
_ASSIGNMENT = re.compile(r"\"?(\w+)\s*([.({\[][^=]*|[-+*/^])?=\s*[^\s,;\"]")
_COMMAND = re.compile(r"(load|run|source|eval|if|else|elseif|for|while|switch|function)\b(?!.* \w+ \w+ \w+$)")
_OPERATION = re.compile(
    r"(?<!\w)[x\u00d7*]\s*(10\^|10\?|1000|1(\.0*)?e[+-]?[0-9])|[0-9]\s*\*\W*$|^\W*[*/]\s*[0-9.]+\W*$"
    r"|\b(multipl(y|ied)|divided?|scaled)\b.{0,20}\b(by|with)\s+[-+.0-9]|\bscal(e|ing)( factor)?\W+[.0-9]"
    r"|\btransposed?\b|\bnegated\b|\bin (thousands|millions)\b",
    re.IGNORECASE,
)
_SEPARATORS = re.compile(r"[\s=:,;|\"()\[\]]+")


def take_remark(workspace: Workspace, number: int, line: str, is_comment: bool = False) -> None:
    """Read a setting such as ``Ts = 0.01``, refuse an instruction, and keep the rest for the accounting."""
    line = line.strip()
    place = f"line {number}"
    setting = _SETTING.fullmatch(line)
    if setting and not is_comment and role_of(setting[1]) == "dt" and plain_number(setting[2]):
        if setting[1] in workspace.variables:
            raise ControlArgument(f"{place} gives {setting[1]} a second time")
        workspace.variables[setting[1]] = setting[2]
        workspace.places[setting[1]] = place
        return
    if _OPERATION.search(line) or (not is_comment and _is_code(line)):
        raise ControlArgument(
            f"{place}, {shown(line)}, may change the model and is not understood; "
            "write out its effect, or remove the line"
        )
    workspace.remarks.append(Remark(place, line))
    if not is_comment:
        workspace.notes.append(f"Skipped as a title or footnote: {place}, {shown(line)}.")
        workspace.asides += _asides(place, line)


def _asides(place: str, line: str) -> list[Aside]:
    """Each run of numbers in a line, with the words before it."""
    runs: list[tuple[list[str], list[Value]]] = [([], [])]
    for word in filter(None, _SEPARATORS.split(line)):
        if number := plain_number(word):
            runs[-1][1].append(number)
        elif runs[-1][1]:
            runs.append(([word], []))
        else:
            runs[-1][0].append(word)
    asides = []
    for words, numbers in runs:
        if words and numbers:
            # The commas of a row may be decimal marks, so only its greatest length is known.
            value = numbers[0] if len(numbers) == 1 else Unreadable("a row of numbers", (1, len(numbers)))
            asides.append(Aside(place, "_".join(words[-3:]), value))
    return asides


def _is_code(line: str) -> bool:
    assignment = _ASSIGNMENT.match(line)
    if assignment and (assignment[2] or role_of(assignment[1]) in MATRICES):
        return True
    return bool(_COMMAND.match(line) or re.search(r"\w\(.*\)\s*;$|=\s*[-\[]\W*$", line))
