"""Octave's text format, which its ``save`` writes by default."""

from __future__ import annotations

import math
import re

import numpy as np
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.systems.files.lti import octave_object, unread_object
from ctrlalg.systems.files.workspace import Unreadable, Value, Workspace, shown

_HEADER = re.compile(r"[#%] *(\w+): ?(.*)")
_NUMERIC = re.compile(r"(sparse )?(float |u?int\d+ )?(complex |bool )?(diagonal )?(scalar|matrix)|bool")
# These hold variables of their own, which must not be taken for the file's.
_NESTING = ("function handle", "inline function")


def is_octave_text(text: str) -> bool:
    return bool(re.search(r"[#%] name: [^\r\n]*\s+[#%] type: ", text))


def read_octave(text: str) -> Workspace:
    reader, workspace = _OctaveReader(text), Workspace("Octave text", {})
    try:
        while reader.has_more():
            place = f"line {reader.index + 1}"
            name, value = reader.variable()
            workspace.variables[name], workspace.places[name] = value, place
    except (ValueError, LookupError, OverflowError, RecursionError):
        raise ControlArgument(f"line {reader.index}: the Octave file is damaged or cut short") from None
    return workspace


class _OctaveReader:
    def __init__(self, text: str) -> None:
        self.lines, self.index = re.split(r"\r\n|\r|\n", text), 0

    def has_more(self) -> bool:
        """Skip blank lines, and comments that are no headers."""
        while self.index < len(self.lines):
            line = self.lines[self.index].strip()
            if line and (line[0] not in "#%" or _HEADER.fullmatch(line)):
                return True
            self.index += 1
        return False

    def next_line(self) -> str:
        self.index += 1
        return self.lines[self.index - 1]

    def optional(self, key: str) -> str | None:
        found = self.has_more() and _HEADER.fullmatch(self.lines[self.index].strip())
        if not found or found[1] != key:
            return None
        self.index += 1
        return found[2].strip()

    def header(self, key: str) -> str:
        if (value := self.optional(key)) is None:
            line = self.next_line()
            raise ControlArgument(f"line {self.index}, {shown(line)}: expected '# {key}:'")
        return value

    def shape(self) -> list[int]:
        if self.optional("ndims"):
            return [int(size) for size in self.next_line().split()]
        return [int(self.header("rows")), int(self.header("columns"))]

    def words(self) -> list[str]:
        """All that stands before the next header."""
        words = []
        while self.has_more() and self.lines[self.index].strip()[0] not in "#%":
            words += self.next_line().split()
        return words

    def variable(self) -> tuple[str, Value]:
        name, kind = self.header("name"), self.header("type").removeprefix("global ")
        if kind.endswith("string"):
            return name, self.texts()
        if kind == "cell":
            return name, [self.variable()[1] for _ in range(math.prod(self.shape()))] or None
        if kind.endswith("struct"):
            return name, self.structure(is_array=kind == "struct")
        if _NUMERIC.fullmatch(kind.removeprefix("null_")):
            return name, self.numbers(kind)
        if kind == "class":
            return name, self.instance()
        self.skip(kind)
        return name, Unreadable(f"of type {kind}")

    def instance(self) -> Value:
        """Each field of an object is a cell array, with a cell for each element."""
        class_name = self.header("classname")
        fields = dict(self.variable() for _ in range(int(self.header("length"))))
        single = {
            name: cells[0] for name, cells in fields.items() if isinstance(cells, list) and len(cells) == 1
        }
        return octave_object(class_name, single) if len(single) == len(fields) else unread_object(class_name)

    def skip(self, kind: str) -> None:
        start = self.index
        while self.index < len(self.lines) and not re.match(r"[#%] name: ", self.lines[self.index]):
            self.index += 1
        if kind in _NESTING:
            for count in re.findall(r"^[#%] length: (\d+)", "\n".join(self.lines[start : self.index]), re.M):
                for _ in range(int(count)):
                    self.variable()

    def texts(self) -> Value:
        if self.optional("ndims"):
            self.words()
            return Unreadable("text of more than two dimensions")
        texts: list[Value] = []
        for _ in range(int(self.header("elements"))):
            length, text = int(self.header("length")), self.next_line()
            while len(text.encode()) < length:
                text += "\n" + self.next_line()
            texts.append(text)
        return texts or None

    def structure(self, is_array: bool) -> Value:
        count = math.prod(self.shape())
        fields = dict(self.variable() for _ in range(int(self.header("length"))))
        if not is_array:
            return fields
        # Each field of an array of structures is a cell array.
        columns = {name: cells for name, cells in fields.items() if isinstance(cells, list)}
        if not columns:
            return None
        elements: list[Value] = [{name: cells[k] for name, cells in columns.items()} for k in range(count)]
        return elements[0] if count == 1 else elements

    def numbers(self, kind: str) -> Value:
        if kind.startswith("sparse"):
            return self.sparse(kind)
        if not kind.endswith("matrix"):
            return _array(self.words(), kind).reshape(1, 1)
        by_columns = "ndims" in self.lines[self.index]
        shape = self.shape()
        entries = _array(self.words(), kind)
        if "diagonal" in kind:
            places = np.arange(min(shape))
            return scipy.sparse.coo_array((entries, (places, places)), shape=shape)
        return entries.reshape(shape, order="F" if by_columns else "C") if math.prod(shape) else None

    def sparse(self, kind: str) -> Value:
        count, shape, words = int(self.header("nnz")), self.shape(), self.words()
        if len(words) != 3 * count:
            raise ValueError("the count is wrong")
        rows, columns = ([int(word) - 1 for word in words[k::3]] for k in (0, 1))
        return scipy.sparse.coo_array((_array(words[2::3], kind), (rows, columns)), shape=shape)


def _array(words: list[str], kind: str) -> np.ndarray:
    """Octave prints enough digits to give back the doubles that it held."""
    if "bool" in kind:
        return np.array([int(word) for word in words], dtype=bool)
    if "int" in kind:
        return np.array([int(word) for word in words], dtype=object)
    words = [word.replace("NA", "NaN") for word in words]
    if "complex" in kind:
        pairs = [word.strip("()").split(",") for word in words]
        values = [complex(*map(float, pair[:2])) for pair in pairs]
        return np.array(values, dtype=np.complex64 if "float" in kind else complex)
    return np.array([float(word) for word in words], dtype=np.float32 if "float" in kind else float)
