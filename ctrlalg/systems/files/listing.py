"""Plain assignments, as in a printed NumPy array or a few lines of MATLAB. They are parsed, never evaluated.

    statement  =  name {.field | (index).field} "=" value  |  value
    value      =  [sign] term [' | .' | .T]
    term       =  number | [rows] | 'text' | {values} | true | false | name
                  | eye(n) | zeros(m, n) | ones(m, n) | diag(vector) | array(value)

Any other statement is refused with its line. Scripts in .m files go to `matlab`.
"""

from __future__ import annotations

import re
from typing import NoReturn

from control.exception import ControlArgument

from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.remarks import take_remark
from ctrlalg.systems.files.text import conjugated, negated, numbered_lines, plain_number
from ctrlalg.systems.files.workspace import Remark, Value, Workspace, shown

Rows = list[list[str]]

_REAL = r"(?:[0-9]+/[0-9]+(?![.0-9ij])|(?:[0-9]+(?:\.(?![.'])[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
# In brackets "1 -2i" is two entries, but "1 - 2i" and "1-2i" are one. NumPy prints "1. -2.j" for one.
_NUMBER = rf"[+-]?{_REAL}(?:(?:[+-] *| +[+-] +){_REAL}[ij]|(?<=\.) +[+-]{_REAL}j|[ij])?"
_TEXT = r"'(?:[^'\n]|'')*'|\"(?:[^\"\n]|\"\")*\""
_COMMENT = r"(?:%|#|//)[^\n]*"
_CODE_AND_COMMENT = re.compile(rf"(?:[\w)\]}}.]'++|{_TEXT}|(?!\.\.\.|//)[^%#])*+(?:[%#]+|//|\.\.\.)(.*)")
_BLANK = re.compile(rf"(?:[ \t]+|\.\.\.[^\n]*\n|{_COMMENT})*")
_TARGET = r"([A-Za-z]\w*(?:(?:\([1-9][0-9]{0,3}\))?\.[A-Za-z]\w*)*)[ \t]*=(?!=)"
_NO_EFFECT = r"clc\b|close( +all)?\b|format( +\w+)*|import +numpy( +as +np)?\b"
_CLEAR = r"(clearvars|clear)( +(all|variables))?\b"
_WRAPPER = r"(?:np\.|numpy\.|sympy\.|sp\.)?(?:array|asarray|matrix|Matrix|mat|tensor|double|sparse|full)\("
PYTHON = re.compile(
    r"^[^%#\n]*(\b(import|from) +(numpy|pylab|sympy)|\b(np|numpy|sympy)\.[a-zM]\w+\(|\barray\(\[)", re.M
)
_OPENS_A_MATRIX = re.compile(r"\s*([^=%#]{1,80}=[^\[%#]{0,40})?([\w.]+\(|-\s*)?\[\s*([-+.0-9\[%#]|$)")


def is_listing(text: str, suffix: str) -> bool:
    """Whether a line opens a matrix in brackets, or an .m file assigns something."""
    lines = [line for _, line in numbered_lines(text)]
    if suffix == ".m" and any(re.match(r"[^%#]*=\s*\S", line) for line in lines):
        return True
    return bool(PYTHON.search(text)) or any(_OPENS_A_MATRIX.match(line) for line in lines)


def read_listing(text: str, allow_titles: bool) -> Workspace:
    """In an .m file every line is code. Other files may have titles and footnotes."""
    try:
        workspace = _Parser(without_block_comments(text), allow_titles).read()
    except RecursionError:
        raise ControlArgument("the values are nested too deeply") from None
    workspace.remarks += comments_in(text)
    return workspace


def comments_in(text: str) -> list[Remark]:
    """The comments of a script. An assignment that is commented out is none."""
    comments, depth = [], 0
    for number, line in numbered_lines(text):
        depth += line.strip() in ("%{", "#{")
        found = _CODE_AND_COMMENT.match(line)
        comment = line if depth else found and found[1]
        if comment and not re.match(r"\W*[\w.()]+\s*=[^%#]*;", comment):
            comments.append(Remark(f"line {number}", comment))
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return comments


def without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for _, line in numbered_lines(text):
        depth += line.strip() in ("%{", "#{")
        lines.append("%" if depth else line)
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return "\n".join(lines) + "\n"


class _Parser:
    def __init__(self, text: str, allow_titles: bool) -> None:
        self.text, self.position, self.allow_titles = text, 0, allow_titles
        self.workspace = Workspace("assignments", {})
        self.is_python = bool(PYTHON.search(text))
        self.unnamed: Rows = []
        self.built_entries = 0
        self._counted, self._line = 0, 1

    @property
    def line_number(self) -> int:
        self._line += self.text.count("\n", self._counted, self.position)
        self._counted = self.position
        return self._line

    @property
    def line(self) -> str:
        start = self.text.rfind("\n", 0, self.position) + 1
        return self.text[start:].partition("\n")[0]

    def refuse(self, problem: str = "is not a plain assignment of numbers or text") -> NoReturn:
        raise ControlArgument(
            f"line {self.line_number}, {shown(self.line)}, {problem}. Only a MATLAB script in a .m file "
            "is evaluated; write out the numbers, or run the file and save its variables"
        )

    def peek(self, pattern: str) -> re.Match[str] | None:
        """Skip spaces and comments, and say whether the pattern comes next."""
        if blank := _BLANK.match(self.text, self.position):
            self.position = blank.end()
        return re.compile(pattern).match(self.text, self.position)

    def take(self, pattern: str) -> re.Match[str] | None:
        if found := self.peek(pattern):
            self.position = found.end()
        return found

    def expect(self, pattern: str) -> re.Match[str]:
        return self.take(pattern) or self.refuse()

    def read(self) -> Workspace:
        while not self.peek(r"\Z"):
            if not self.take(r"[\n;,]"):
                self.statement()
                if not self.peek(r"[\n;,]"):
                    self.refuse()
        if self.unnamed:
            if "A" in self.workspace.variables:
                raise ControlArgument("beside A there is a matrix without a name")
            self.workspace.variables["A"] = _as_value(self.unnamed)
        return self.workspace

    def statement(self) -> None:
        line = self.line_number
        if self.take(_NO_EFFECT):
            return
        if self.take(_CLEAR):
            if self.workspace.variables:
                self.refuse("clears variables that were already read")
        elif target := self.take(_TARGET):
            self.assign(target[1], self.value(), line)
        elif self.peek(rf"-?\[\s*[-+.0-9\[%#]|{_WRAPPER}"):
            self.add_unnamed(self.matrix(self.value()))
        elif self.allow_titles and not re.search(r"\[\s*[-+.0-9]|^[\W0-9eE]*$", self.line):
            take_remark(self.workspace, line, self.expect(r"[^\n]*")[0])
        else:
            self.refuse()

    def add_unnamed(self, rows: Rows) -> None:
        """Some programs print each row of a matrix in brackets of its own."""
        if self.unnamed and [len(row) for row in rows] != [len(self.unnamed[0])]:
            self.refuse("is a second matrix without a name")
        self.unnamed += rows

    def assign(self, target: str, value: Value, line: int) -> None:
        """As in MATLAB, the last assignment holds."""
        *parents, name = target.split(".")
        scope = self.workspace.variables
        for parent in parents:
            inner = scope.setdefault(parent, {})
            if not isinstance(inner, dict):
                self.refuse(f"gives a field to {parent}, which is no structure")
            scope = inner
        scope[name] = value
        self.workspace.places[target] = f"line {line}"

    def value(self) -> Value:
        if not self.peek(_NUMBER) and (sign := self.take(r"[+-]")):
            rows = self.matrix(self.value())
            return _as_value([[negated(x) if sign[0] == "-" else x for x in row] for row in rows])
        value = self.term()
        if transpose := re.compile(r"\.'|'|\.T\b").match(self.text, self.position):
            self.position = transpose.end()
            columns = zip(*self.matrix(value))
            return _as_value([[conjugated(x) if transpose[0] == "'" else x for x in c] for c in columns])
        return value

    def term(self) -> Value:
        if self.peek(_NUMBER):
            return self.number()
        if self.take(r"\["):
            return _as_value(self.rows())
        if text := self.take(_TEXT):
            quote = text[0][0]
            return text[0][1:-1].replace(2 * quote, quote)
        if self.take(r"\{"):
            return self.cells()
        if truth := self.take(r"(true|false|True|False)\b"):
            return truth[0].lower() == "true"
        if self.take(_WRAPPER):
            value = self.value()
            self.expect(r"(,\s*dtype=(np\.)?(float|float64|complex|complex128))?\s*\)")
            return value
        call = self.take(r"(np\.|numpy\.)?(eye|zeros|ones|diag)\(")
        if call and call[2] not in self.workspace.variables:
            if call[2] == "diag":
                return _as_value(self.diagonal())
            if call[2] != "eye" and (call[1] or self.is_python):
                return self.numpy_constant(call[2])
            return _as_value(self.constant(call[2]))
        return self.earlier_value()

    def earlier_value(self) -> Value:
        """A copy of a variable that holds numbers."""
        name = self.expect(r"[A-Za-z]\w*")[0]
        if name not in self.workspace.variables:
            self.refuse(f"uses {name}, which the file does not define")
        rows = self.matrix(self.workspace.variables[name])
        self.reserve(sum(map(len, rows)))
        return _as_value(rows)

    def number(self) -> str:
        return plain_number(self.expect(_NUMBER)[0].replace(" ", "")) or self.refuse()

    def rows(self) -> Rows:
        """The rows up to the closing bracket. An inner pair of brackets is one row."""
        rows: Rows = [[]]
        while not self.take(r"\]"):
            if self.peek(r"\Z"):
                raise ControlArgument(f"a bracket is still open at the end, in line {self.line_number - 1}")
            if self.take(r"[;\n]"):
                rows.append([])
            elif not rows[-1] and self.take(r"\["):
                start = self.position
                rows[-1:] = [self.inner_row(), []]
                is_python_list = "," in self.text[start : self.position] or len(rows[-2]) == 1
                if self.peek(r"\[") or (self.peek(",") and not is_python_list):
                    self.refuse("has brackets side by side, which are columns in MATLAB and rows in Python")
                self.take(",")
            else:
                rows[-1].append(self.entry())
        rows = [row for row in rows if row]
        if len({len(row) for row in rows}) > 1:
            self.refuse("ends a matrix whose rows differ in length")
        return rows

    def inner_row(self) -> list[str]:
        row = []
        while not self.take(r"\]"):
            if not self.take(r"\n"):  # NumPy wraps a long row.
                row.append(self.entry())
        return row

    def entry(self) -> str:
        if sign := self.take(r"[+-]?(?=[A-Za-z])"):
            rows = self.matrix(self.earlier_value())
            if [len(row) for row in rows] != [1]:
                self.refuse("builds a matrix from blocks")
            entry = negated(rows[0][0]) if sign[0] == "-" else rows[0][0]
        else:
            entry = self.number()
        if not re.compile(r"[\s,;\]%#]|\.\.\.").match(self.text, self.position):
            self.refuse()  # Such as 1-2 or 2*3.
        self.take(",")
        return entry

    def cells(self) -> Value:
        items = []
        while not self.take(r"\}"):
            if not self.take(r"[,;\n]"):
                items.append(self.term())
                if not self.text.startswith(tuple(" \t\n,;}"), self.position):
                    self.refuse()
        return items

    def constant(self, kind: str) -> Rows:
        sizes = self.expect(r"([0-9]{1,9})\s*(?:,\s*([0-9]{1,9})\s*)?\)")
        m, n = int(sizes[1]), int(sizes[2] or sizes[1])
        self.reserve(m * max(n, 1))
        elsewhere = "1" if kind == "ones" else "0"
        diagonal = "0" if kind == "zeros" else "1"
        return [[diagonal if i == j else elsewhere for j in range(n)] for i in range(m)]

    def numpy_constant(self, kind: str) -> Value:
        """NumPy's ``ones(2)`` is a vector, and its ``ones((2, 2))`` is a matrix."""
        if self.take(r"\((?=[^)]*,)"):
            rows = self.constant(kind)
            self.expect(r"\)")
            return _as_value(rows)
        length = int(self.expect(r"([0-9]{1,9})\s*\)")[1])
        self.reserve(length)
        return ["1" if kind == "ones" else "0"] * length

    def diagonal(self) -> Rows:
        rows = self.matrix(self.value())
        self.expect(r"\)")
        entries = [x for row in rows for x in row]
        if len(rows) not in (1, len(entries)):
            self.refuse("takes the diagonal of a matrix")
        self.reserve(len(entries) ** 2)
        return [[x if i == j else "0" for j in range(len(entries))] for i, x in enumerate(entries)]

    def reserve(self, entries: int) -> None:
        """Count entries that the file does not write out."""
        self.built_entries += entries
        MODEL_BYTES.check(8 * self.built_entries)

    def matrix(self, value: Value) -> Rows:
        """The rows of a value that must be a number or a matrix."""
        rows = value if isinstance(value, list) else [[value]]
        checked = []
        for row in rows:
            if not isinstance(row, list) or not all(isinstance(x, str) and plain_number(x) for x in row):
                self.refuse("needs numbers here")
            checked.append([str(x) for x in row])
        return checked


def _as_value(rows: Rows) -> Value:
    return [list(row) for row in rows] or None
