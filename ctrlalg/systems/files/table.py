"""Matrices as rows of numbers, as editors, spreadsheets, NumPy and MATLAB write them.

Nothing is guessed: every combination of separator and decimal mark is tried, and the text is
accepted only if those that give a matrix give the same one.
"""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import NamedTuple

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, role_of
from ctrlalg.systems.files.remarks import take_remark
from ctrlalg.systems.files.text import numbered_lines, plain_number
from ctrlalg.systems.files.workspace import Workspace

Lines = list[tuple[int, str]]

_SEPARATORS = "\t;,| "
_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*[!?]", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^\s*|\s)(?:%|//|#(?![A-Z/0]+[!?]|N/A))(.*)")
_HEADING = re.compile(r'\s*"?(\w+)\s*([=:]?)"?[\s,;|]*')


class NoMatrix(ControlArgument):
    """The text has only `remarks`."""

    def __init__(self, remarks: Workspace) -> None:
        super().__init__("no matrix found: no line consists of numbers")
        self.remarks = remarks


@dataclass(frozen=True)
class _Table:
    """The entries of a matrix as number strings, the names of its columns, and the lines that hold them."""

    rows: tuple[tuple[str, ...], ...]
    labels: tuple[str, ...] | None
    lines: tuple[int, ...]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    values: list[str | None]


class _Unfit(Exception):
    """One way of splitting the text fails; `numbers` says how far it got."""

    def __init__(self, problem: str, numbers: int) -> None:
        super().__init__(problem)
        self.numbers = numbers


def read_tables(text: str, decimal: str | None, name: str = "A", separators: str = _SEPARATORS) -> Workspace:
    """Read one matrix called `name`, or several under headings such as ``B =``.

    `decimal` is the decimal mark, "." or ",", if the user named it.
    """
    workspace = Workspace("table", {})
    sections = _sections(_content(text, workspace), name)
    has_matrix = False
    for variable, lines in sections:
        table = _read_table(lines, decimal, separators, role_of(variable) == "A")
        for number, line in lines:
            if table is None or number not in table.lines:
                take_remark(workspace, number, line)
        if table is None:
            continue
        for label in table.labels or ():
            if " " in label:  # A title with commas can pass for a header.
                take_remark(workspace, table.lines[0], label, is_comment=True)
        if variable in workspace.variables:
            raise ControlArgument(f"line {table.lines[0]} gives {variable} a second time")
        has_matrix = True
        workspace.variables[variable] = [list(row) for row in table.rows]
        workspace.places[variable] = f"lines {table.lines[0]} to {table.lines[-1]}"
        if table.labels and role_of(variable) == "A":
            workspace.variables["states"] = list(table.labels)
    if not has_matrix:
        raise NoMatrix(workspace)
    return workspace


def _content(text: str, workspace: Workspace) -> Lines:
    """The lines without comments and rules."""
    lines = []
    for number, line in numbered_lines(text):
        if re.fullmatch(r"\s*1\.0e[+-][0-9]+\s*\*\s*", line):
            raise ControlArgument(
                f"line {number} is the scale of a rounded MATLAB display; save the matrix with writematrix"
            )
        if comment := _COMMENT.search(line):
            take_remark(workspace, number, comment[1], is_comment=True)
            line = line[: comment.start()]
        if not re.fullmatch(r'\W*|"?sep=.\W*', line):
            lines.append((number, line))
    return lines


def _sections(lines: Lines, name: str) -> list[tuple[str, Lines]]:
    """Cut the text at each line that is only the name of a matrix. Above a lone matrix, that is a title."""
    sections: list[tuple[str, Lines]] = [(name, [])]
    for number, line in lines:
        heading = _HEADING.fullmatch(line)
        if heading and (heading[2] == "=" or heading[1] in (*MATRICES, "Ts", "dt")):
            sections.append((heading[1], []))
        else:
            sections[-1][1].append((number, line))
    starts_with_numbers = any(re.match(r"\W*[0-9]", line) for _, line in sections[0][1])
    if len(sections) == 2 and not starts_with_numbers and role_of(sections[1][0]) not in ("den", "dt"):
        only_name = sections[1][0] if name != "A" else name
        return [(only_name, sections[0][1] + sections[1][1])]
    return sections


def _read_table(lines: Lines, decimal: str | None, separators: str, square: bool) -> _Table | None:
    """The matrix in these lines; None if no line consists of numbers."""
    found: list[_Table] = []
    failures: list[_Unfit] = []
    for separator in separators:
        if separator != separators[-1] and not any(separator in line for _, line in lines):
            continue
        cells = [(number, _split(line, separator)) for number, line in lines]
        for mark in decimal or (".," if any("," in "".join(row) for _, row in cells) else "."):
            try:
                table = _matrix(cells, mark, separator != " ", square)
            except _Unfit as failure:
                failures.append(failure)
                continue
            # A lone "1,5" is more likely a row of two numbers than a matrix of one.
            if table and (len(table.rows) > 1 or len(table.rows[0]) > 1 or mark == (decimal or ".")):
                found.append(table)
    if found:
        return _only(found)
    if failures:
        raise ControlArgument(str(max(failures, key=lambda failure: failure.numbers)))
    return None


def _only(tables: list[_Table]) -> _Table:
    first = max(tables, key=lambda table: len(table.rows))
    for other in tables:
        if len(other.rows) != len(first.rows):
            continue
        for a, b in zip_longest(chain(*first.rows), chain(*other.rows), fillvalue="nothing"):
            if a.rstrip(".") == b.rstrip("."):
                continue
            raise ControlArgument(
                f"an entry could mean {a} or {b}; name the decimal mark with "
                "--decimal point or --decimal comma"
            )
    return first


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        # MATLAB displays a complex number with spaces around its sign.
        return re.sub(r"(?<=[0-9]) ([+-]) (?=[0-9.eE+-]+[ij]\b)", r"\1", line).split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str, mark: str) -> str | None:
    """Return the cell in Python's notation, or None if it is no number with this decimal mark."""
    cell = cell.strip("\"'= ").lower()
    if cell.startswith("(") and cell.endswith("j)"):
        cell = cell[1:-1]
    group = "[, ']" if mark == "." else "[. ']"
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{mark}][0-9]*)?", cell):
        cell = re.sub(group, "", cell)
    if mark == ",":
        cell = cell.replace(".", "?").replace(",", ".")
    return plain_number(cell)


def _matrix(lines: list[tuple[int, list[str]]], mark: str, delimited: bool, square: bool) -> _Table | None:
    """Find the matrix below any title and header, and beside any columns of labels."""
    rows = [_Row(line, cells, [_number(cell, mark) for cell in cells]) for line, cells in lines]
    count = sum(value is not None for row in rows for value in row.values)
    marks = {mark for row in rows for cell, value in zip(*row[1:]) if value for mark in ".," if mark in cell}
    if mark == "," and marks == {"."}:
        raise _Unfit("there is no decimal comma, so 1.234 is not a thousand and more", 0)
    data = [i for i, row in enumerate(rows) if _is_data(row, delimited)]
    if not data:
        return None
    if square and len(data) == 1 < sum(bool(re.search("[0-9]", "".join(row.cells))) for row in rows):
        data = [i for i, row in enumerate(rows) if re.search("[0-9]", "".join(row.cells))]
    above = rows[data[0] - 1] if data[0] else _Row(0, [], [])
    header, rows = above.cells, rows[data[0] : data[-1] + 1]
    used = [row.line for row in rows]
    first = rows[0].cells
    if len(rows) > 1 and not first[0] and _counts(first[1:]) and len(first) == len(rows[1].cells):
        header, rows = first, rows[1:]  # pandas: an empty corner, then 0, 1, 2, ...
    size = len(rows[0].cells)
    labels = [k for k in range(size) if all(_is_label(row, k) for row in rows)]
    unnamed = bool(header) and (not header[0] or len(header) == size - 1)
    has_corner = len(header) == size > 1 and not header[0]
    is_one_too_wide = unnamed and size == len(rows) + 1
    if (
        (is_one_too_wide or (has_corner and not square))
        and not labels
        and _counts([r.cells[0] for r in rows])
    ):
        labels = [0]  # The index that pandas writes.
    for line, cells, values in rows:
        for k, (cell, value) in enumerate(zip(cells, values)):
            if value is None and k not in labels:
                what = f"{cell[:30]!r} is not a finite number" if cell else "the cell is empty"
                mixed = ", where other cells have a decimal comma" * (mark == "," and "." in cell)
                raise _Unfit(f"line {line}, column {k + 1}: {what}{mixed}", count)
        if len(cells) != size:
            raise _Unfit(f"line {line} has {len(cells)} cells, but line {rows[0].line} has {size}", count)
    columns = [k for k in range(size) if k not in labels]
    if not columns:
        raise _Unfit(f"line {rows[0].line} holds no numbers that stand apart", count)
    if square and len(rows) != len(columns):
        where = f"lines {rows[0].line} to {rows[-1].line} hold {len(rows)} rows of {len(columns)} numbers"
        hint = "; remove the first row if it only numbers the columns" * _counts(first)
        raise _Unfit(f"{where}; A must be square{hint}", count)
    header = [""] * (len(header) == size - 1 and 0 in labels) + header
    names = [header[k] for k in columns] if len(header) == size > 1 and "=" not in header else []
    if names and all(re.match(r"[^\W0-9][^=:]*$", name) for name in names):
        used.insert(0, above.line)
    for listed in ([row.cells[k] for row in rows] for k in labels):
        if square and sorted(listed) == sorted(
            set(names)
        ):  # The columns follow the order of the rows, by name.
            columns, names = [header.index(name) for name in listed], listed
    entries = tuple(tuple(row.values[k] or "" for k in columns) for row in rows)
    return _Table(
        entries, tuple(names) if names and not _counts(names) else None, tuple(sorted({*used} - {0}))
    )


def _is_data(row: _Row, delimited: bool) -> bool:
    """Tell a row of the matrix, even a faulty one, from a title, a header or a footnote."""
    numbers = sum(value is not None or bool(_NOT_FINITE.fullmatch(cell)) for cell, value in zip(*row[1:]))
    words = sum(map(bool, row.cells)) - numbers
    pieces = re.split(r"[,;|\s]+", " ".join(row.cells).strip())
    return numbers > words or (delimited and numbers == words > 1) or all(_number(x, ".") for x in pieces)


def _is_label(row: _Row, k: int) -> bool:
    if k >= len(row.cells) or row.values[k] is not None or _NOT_FINITE.fullmatch(row.cells[k]):
        return False
    return not re.match(r"[-+(]?[0-9.,]+([eE][-+]?[0-9]+)?\W*$", row.cells[k])


def _counts(cells: list[str]) -> bool:
    """Say whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))
