"""MATLAB's MAT-files of versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: a damaged one can make it allocate
without bound or crash the interpreter. The part of the format that a model needs is small
(MathWorks, "MAT-File Format", chapter 1), so it is read here, with every size checked.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.errors import CtrlAlgError
from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.text import decode
from ctrlalg.systems.files.workspace import Unreadable, Value, Workspace

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _DOUBLE, _SINGLE, _LAST_INTEGER, _OPAQUE = 1, 2, 4, 5, 6, 7, 15, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError, RecursionError, struct.error, zlib.error)


def read_mat5(content: bytes, encoding: str | None) -> Workspace:
    order = "<" if content[126:128] == b"IM" else ">"
    variables, unpacked = {}, 0
    try:
        for kind, data in _elements(memoryview(content)[128:], order):
            if kind == _COMPRESSED:
                data = memoryview(zlib.decompressobj().decompress(data, MODEL_BYTES.value + 1))
                unpacked += len(data)
                MODEL_BYTES.check(unpacked)
                kind, size = struct.unpack_from(order + "II", data)
                data = data[8:]
                if size not in (len(data), len(data) + 4):  # Octave overstates that of a short text.
                    raise ValueError("the unpacked size is wrong")
            if kind != _MATRIX:
                raise ValueError("an element is no array")
            array = _Array(data, order, encoding)
            if array.name:  # The data of objects stand in an array without a name.
                variables[array.name] = array.value()
    except CtrlAlgError:
        raise
    except _DAMAGE:
        raise ControlArgument("the MAT-file is damaged or cut short") from None
    return Workspace("MAT-file", variables)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if kind >> 16:  # A short element shares eight bytes with its tag.
            yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("an element is cut short")
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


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


class _Array:
    """Its parts are the flags, the shape, the name, and then the data."""

    def __init__(self, data: memoryview, order: str, encoding: str | None) -> None:
        self.order, self.encoding = order, encoding
        self.parts = list(_elements(data, order))
        self.flags = int(self.numbers(0)[0]) if self.parts else 0
        self.kind = self.flags & 0xFF

    @property
    def name(self) -> str:
        return self.text(1 if self.kind == _OPAQUE else 2) if self.parts else ""

    def text(self, index: int) -> str:
        return bytes(self.parts[index][1]).decode("latin-1")

    def numbers(self, index: int) -> np.ndarray:
        kind, data = self.parts[index]
        return np.frombuffer(data, self.order + _TYPES[kind])

    def inner(self, start: int) -> list[Value]:
        return [_Array(data, self.order, self.encoding).value() for _, data in self.parts[start:]]

    def value(self) -> Value:
        try:
            return self._value()
        except CtrlAlgError:
            raise
        except _DAMAGE:
            return Unreadable("damaged")

    def _value(self) -> Value:
        if not self.parts:
            return None
        if self.kind == _OPAQUE:
            return Unreadable(f"an object of class {self.text(3)[:40]!r}")
        shape = [int(size) for size in self.numbers(1)]
        if min(shape) < 0:
            raise ValueError("a size is negative")
        if min(shape) == 0:
            return None
        if self.kind == _CELL:
            return self.inner(3)
        if self.kind == _STRUCT:
            return self._structures(math.prod(shape))
        if self.kind == _CHAR:
            return text_rows(self.numbers(3), shape[0], self.encoding)
        if self.kind == _SPARSE:
            return self._sparse(shape)
        if _DOUBLE <= self.kind <= _LAST_INTEGER:
            return self._entries(3).reshape(shape, order="F")
        return Unreadable("an object or a function")

    def _structures(self, count: int) -> Value:
        width, packed = int(self.numbers(3)[0]), self.text(4)
        names = [packed[start : start + width].split("\0")[0] for start in range(0, len(packed), width)]
        values = self.inner(5)
        if len(values) != count * len(names):
            raise ValueError("fields are missing")
        if not names:
            return None
        size = len(names)
        elements: list[Value] = [dict(zip(names, values[k * size : (k + 1) * size])) for k in range(count)]
        return elements[0] if count == 1 else elements

    def _entries(self, index: int) -> np.ndarray:
        entries = self.numbers(index)
        with np.errstate(all="ignore"):
            # MATLAB stores whole-number doubles in the smallest integer type that holds them.
            if self.kind in (_SPARSE, _DOUBLE, _SINGLE):
                entries = entries.astype(np.float32 if self.kind == _SINGLE else float)
            if self.flags & _COMPLEX:
                entries = entries.astype(np.result_type(entries, np.complex64))
                entries.imag = self.numbers(index + 1)
        return entries

    def _sparse(self, shape: list[int]) -> Value:
        rows = self.numbers(3)
        # MATLAB marks the bytes of a logical matrix as doubles.
        entries = np.ones(len(rows)) if self.flags & _LOGICAL else self._entries(5)
        return sparse_matrix(entries, rows, self.numbers(4), shape)
