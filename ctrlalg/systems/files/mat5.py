"""MATLAB's MAT-files of versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: a damaged one can make it allocate
without bound or crash the interpreter. The part of the format that a model needs is small
(MathWorks, "MAT-File Format", chapter 1), so it is read here, with every size checked.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Sequence

import numpy as np
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.errors import CtrlAlgError
from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.lti import octave_object, unread_object
from ctrlalg.systems.files.mat_objects import fill_in_objects, overstates_objects, placeholder
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.text import decode
from ctrlalg.systems.files.workspace import Unreadable, Value, Workspace

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _DOUBLE, _SINGLE = 1, 2, 3, 4, 5, 6, 7
_LAST_INTEGER, _FUNCTION, _OPAQUE = 15, 16, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError, RecursionError, struct.error, zlib.error)


def read_mat5(content: bytes, options: ReadOptions) -> Workspace:
    reader = _Mat5Reader(content, options.encoding)
    try:
        workspace = Workspace("MAT-file", reader.variables())
    except CtrlAlgError:
        raise
    except _DAMAGE:
        raise ControlArgument("the MAT-file is damaged or cut short") from None
    fill_in_objects(workspace, content, reader.is_sound, options.floats)
    return workspace


def text_rows(codes: np.ndarray, rows: int, encoding: str | None) -> Value:
    """The rows of a character array, which is stored by columns: as UTF-16, UTF-32 or bytes."""
    if codes.itemsize == 1:
        decoded = decode(codes.tobytes().replace(b"\0", b" "), encoding)
        if not decoded.is_legible:
            return Unreadable("in an unknown code page, which --encoding can name")
        codes = np.frombuffer(decoded.text.encode("utf-32-le"), "<u4")
    texts = ("".join(map(chr, codes[i::rows])) for i in range(min(rows, len(codes))))
    return [text.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for text in texts]


def sparse_matrix(entries: np.ndarray, rows: np.ndarray, starts: np.ndarray, shape: Sequence[int]) -> Value:
    """A matrix from its entries, their rows, and the place in both lists where each column starts."""
    starts = starts.astype(np.int64)
    if len(starts) != shape[1] + 1 or starts[0] or not 0 <= starts.max() <= len(rows):
        raise ValueError("the column starts are wrong")
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    count = len(columns)
    return scipy.sparse.coo_array((entries[:count], (rows[:count].astype(np.int64), columns)), shape=shape)


class _Stream:
    """A sequence of elements, each of which has a type code and a size."""

    def __init__(self, data: memoryview, order: str) -> None:
        self.data, self.order, self.position = data, order, 0

    def tag(self) -> tuple[int, int]:
        """The type code and the size of the next element."""
        return struct.unpack_from(self.order + "II", self.data, self.position)

    def element(self) -> tuple[int, memoryview]:
        kind, size = self.tag()
        start = self.position + 8
        if kind >> 16:  # A short element shares eight bytes with its tag.
            if kind >> 16 > 4:
                raise ValueError("a short element is too long")
            self.position = start
            return kind & 0xFFFF, self.data[start - 4 : start - 4 + (kind >> 16)]
        if start + size > len(self.data):
            raise ValueError("an element is cut short")
        self.position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        return kind, self.data[start : start + size]

    def numbers(self) -> np.ndarray:
        kind, data = self.element()
        return np.frombuffer(data, self.order + _TYPES[kind])

    def text(self) -> str:
        return bytes(self.element()[1]).decode("latin-1")


class _Mat5Reader:
    """The file `is_sound` as long as every array in it has the parts and the sizes that it announces."""

    def __init__(self, content: bytes, encoding: str | None) -> None:
        self.content, self.encoding = memoryview(content), encoding
        self.order = "<" if content[126:128] == b"IM" else ">"
        # Octave overstates the size of an array with a short text, so its arrays end where their parts do.
        self.trusts_sizes = b"Octave" not in content[:116]
        self.is_sound, self.unpacked = True, 0
        (self.objects_start,) = struct.unpack_from(self.order + "Q", content, 116)

    def variables(self) -> dict[str, Value]:
        file, variables = _Stream(self.content, self.order), {}
        file.position = 128
        has_objects = False
        while file.position < len(self.content):
            holds_objects = file.position == self.objects_start
            name, value = self.array(self.unpacked_stream(file) if file.tag()[0] == _COMPRESSED else file)
            if name:
                variables[name] = value
            elif holds_objects and isinstance(value, np.ndarray):
                has_objects = True
                self.check_objects(value.tobytes())
        self.is_sound &= has_objects
        return variables

    def unpacked_stream(self, file: _Stream) -> _Stream:
        data = zlib.decompressobj().decompress(file.element()[1], MODEL_BYTES.value + 1)
        self.count(len(data))
        return _Stream(memoryview(data), self.order)

    def count(self, size: int) -> None:
        self.unpacked += size
        MODEL_BYTES.check(self.unpacked)

    def check_objects(self, data: bytes) -> None:
        """The data of all objects are a small MAT-file of their own, in an array without a name."""
        try:
            self.is_sound &= data[:4] == self.content[124:128]
            self.array(_Stream(memoryview(data)[8:], self.order))
        except _DAMAGE:
            self.is_sound = False

    def array(self, stream: _Stream) -> tuple[str, Value]:
        """The name and the value of the next array, whose parts are flags, shape, name and data."""
        kind, size = stream.tag()
        start = stream.position + 8
        end = start + size + -size % 8
        if kind != _MATRIX or (self.trusts_sizes and start + size > len(stream.data) + 4):
            raise ValueError("an element is no whole array")
        stream.position = start
        if not size:
            return "", None
        parts = _Stream(stream.data[start:end], self.order)
        flags = int(parts.numbers()[0])
        shape = [] if flags & 0xFF == _OPAQUE else [int(length) for length in parts.numbers()]
        name = parts.text()
        try:
            value = self.value(parts, flags, shape)
        except CtrlAlgError:
            raise
        except _DAMAGE:
            if start + size > len(stream.data) + 4:
                raise
            self.is_sound, stream.position = False, end
            return name, Unreadable("damaged")
        if self.trusts_sizes:
            self.is_sound &= start + parts.position == end
        stream.position = end if self.trusts_sizes else start + parts.position
        return name, value

    def value(self, parts: _Stream, flags: int, shape: list[int]) -> Value:
        kind = flags & 0xFF
        if kind == _OPAQUE:
            _, class_name = parts.text(), parts.text()
            self.array(parts)
            return placeholder(class_name)
        if min(shape) < 0:
            raise ValueError("a size is negative")
        count = math.prod(shape)
        if kind == _CELL:
            return [self.array(parts)[1] for _ in range(count)] or None
        if kind == _STRUCT:
            return self.structures(parts, count)
        if kind == _OBJECT:
            class_name, fields = parts.text(), self.structures(parts, count)
            return (
                octave_object(class_name, fields) if isinstance(fields, dict) else unread_object(class_name)
            )
        if kind == _FUNCTION:
            self.array(parts)
            return Unreadable("a function")
        if kind == _CHAR:
            codes = parts.numbers()
            if not len(codes):  # Readers fill it with blanks.
                self.count(count)
            return text_rows(codes, shape[0], self.encoding) if count else None
        if kind == _SPARSE:
            matrix = _sparse(parts, flags, shape)
            return matrix if count else None
        if not _DOUBLE <= kind <= _LAST_INTEGER:
            raise ValueError("the class is unknown")
        entries = _entries(parts, flags).reshape(shape, order="F")
        self.is_sound &= not overstates_objects(entries)
        return entries if count else None

    def structures(self, parts: _Stream, count: int) -> Value:
        width, packed = int(parts.numbers()[0]), parts.text()
        names = [
            packed[start : start + width].split("\0")[0] for start in range(0, len(packed), max(width, 1))
        ]
        if not names:
            self.count(8 * count)
            return None
        elements: list[Value] = [{name: self.array(parts)[1] for name in names} for _ in range(count)]
        return elements[0] if count == 1 else elements or None


def _entries(parts: _Stream, flags: int) -> np.ndarray:
    entries, kind = parts.numbers(), flags & 0xFF
    if flags & _LOGICAL and not flags & _COMPLEX:
        return entries.astype(bool)
    with np.errstate(all="ignore"):
        # MATLAB stores whole-number doubles in the smallest integer type that holds them.
        if kind in (_SPARSE, _DOUBLE, _SINGLE):
            entries = entries.astype(np.float32 if kind == _SINGLE else float)
        if flags & _COMPLEX:
            entries = entries.astype(np.result_type(entries, np.complex64))
            entries.imag = parts.numbers()
    return entries


def _sparse(parts: _Stream, flags: int, shape: list[int]) -> Value:
    rows, starts = parts.numbers(), parts.numbers()
    if flags & _LOGICAL:  # MATLAB marks the bytes of a logical matrix as doubles.
        if parts.element()[0] not in _TYPES:
            raise ValueError("the type is unknown")
        return sparse_matrix(np.ones(len(rows)), rows, starts, shape)
    return sparse_matrix(_entries(parts, flags), rows, starts, shape)
