"""Text around a matrix. A title or footnote is skipped, unless it may change the model."""

from __future__ import annotations

import re

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, role_of
from ctrlalg.systems.files.text import plain_number
from ctrlalg.systems.files.workspace import Unreadable, Workspace, shown

# The variable that stands for a sample time which a title speaks of.
MENTIONED_TIMEBASE = "_sample_time_"

_SETTING = re.compile(r"\"?([A-Za-z][A-Za-z_ ]*?)\"?\s*[=:,;|\s]\s*\"?([-+.0-9][-+.0-9eE/]*)\"?[\s,;|]*")
_ASSIGNMENT = re.compile(r"\"?(\w+)\s*([.({\[][^=]*|[-+*/^])?=\s*[^\s,;\"]")
_COMMAND = re.compile(r"(load|run|source|eval|if|else|elseif|for|while|switch|function)\b(?!.* \w+ \w+ \w+$)")
_TIMEBASE = re.compile(
    r"\b(ts|dt)\W{1,5}[0-9]|\bsampl(e|ing)[ _-]?(time|period|rate|interval|freq)|\bsampled\b"
    r"|\bdiscrete\b|\bz[- ](domain|plane)",
    re.IGNORECASE,
)
_OPERATION = re.compile(
    r"(?<!\w)[x\u00d7*]\s*(10\^|10\?|1000|1(\.0*)?e[+-]?[0-9])|[0-9]\s*\*\W*$|^\W*[*/]\s*[0-9.]+\W*$"
    r"|\b(multipl(y|ied)|divided?|scaled)\b.{0,20}\b(by|with)\s+[-+.0-9]|\bscal(e|ing)( factor)?\W+[.0-9]"
    r"|\btransposed?\b|\bnegated\b|\bin (thousands|millions)\b",
    re.IGNORECASE,
)


def take_remark(workspace: Workspace, number: int, line: str, is_comment: bool = False) -> None:
    """Read a setting such as ``Ts = 0.01``, skip a title, and refuse what might change the matrix."""
    line = line.strip()
    place = f"line {number}"
    setting = _SETTING.fullmatch(line)
    if setting and not is_comment and role_of(setting[1]) == "dt" and plain_number(setting[2]):
        if setting[1] in workspace.variables:
            raise ControlArgument(f"{place} gives {setting[1]} a second time")
        workspace.variables[setting[1]] = setting[2]
        workspace.places[setting[1]] = place
        return
    if _TIMEBASE.search(line):
        workspace.variables.setdefault(MENTIONED_TIMEBASE, Unreadable(f"mentioned in {place}, {shown(line)}"))
    elif _OPERATION.search(line) or (not is_comment and _is_code(line)):
        raise ControlArgument(
            f"{place}, {shown(line)}, may change the model and is not understood; "
            "write out its effect, or remove the line"
        )
    if not is_comment:
        workspace.skipped.append(f"{place}, {shown(line)}")


def _is_code(line: str) -> bool:
    assignment = _ASSIGNMENT.match(line)
    if assignment and (assignment[2] or role_of(assignment[1]) in MATRICES):
        return True
    return bool(_COMMAND.match(line) or re.search(r"\w\(.*\)\s*;$|=\s*[-\[]\W*$", line))
