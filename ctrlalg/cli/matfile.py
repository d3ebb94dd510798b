"""Numeric variables of a MATLAB MAT-file, versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: a damaged one can make it allocate
without bound or crash the interpreter. The part of the format that a model needs is small
(MathWorks, "MAT-File Format", chapter 1), so it is read here, with every size checked.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from control.exception import ControlArgument

from ctrlalg.errors import CtrlAlgError
from ctrlalg.runtime.limits import MODEL_BYTES

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _SPARSE, _DOUBLE, _SINGLE, _OPAQUE = 1, 2, 4, 5, 6, 7, 17
_COMPLEX = 0x800


def read_mat(content: bytes) -> dict[str, Any]:
    """Return the matrices and texts of a file by name; a lone structure gives its fields."""
    order = "<" if content[126:128] == b"IM" else ">"
    if content[124:126] != struct.pack(order + "H", 0x0100):
        raise ControlArgument("version 7.3 MAT-files are not read; use save(..., '-v7')")
    variables, unpacked = {}, 0
    try:
        for kind, data in _elements(content[128:], order):
            if kind == _COMPRESSED:
                data = zlib.decompressobj().decompress(data, MODEL_BYTES.value + 1)
                unpacked += len(data)
                MODEL_BYTES.check(unpacked)
                kind, data = next(_elements(data, order))
            if kind == _MATRIX:
                name, value = _variable(data, order, 0)
                if name and value is not None:
                    variables[name] = value
    except CtrlAlgError:
        raise
    except (ValueError, LookupError, TypeError, StopIteration, struct.error, zlib.error):
        raise ControlArgument("the MAT-file is damaged or cut short") from None
    if not variables:
        raise ControlArgument(
            "the MAT-file holds no matrix; of an ss object, save [A, B, C] = ssdata(sys) and Ts"
        )
    structures = [value for value in variables.values() if isinstance(value, dict)]
    if len(structures) == 1 and not {"A", "a", "den"} & set(variables):
        variables |= structures[0]
    return {name: value for name, value in variables.items() if not isinstance(value, dict)}


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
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


def _variable(data: bytes, order: str, depth: int) -> tuple[str, Any]:
    """Return the name and the value of an array; the value is None if no model could use it."""
    parts = list(_elements(data, order))

    def numbers(index: int) -> Any:
        return np.frombuffer(parts[index][1], order + _TYPES[parts[index][0]])

    if not parts or depth > 2 or (flags := int(numbers(0)[0])) & 0xFF == _OPAQUE:
        return "", None
    kind, name = flags & 0xFF, parts[2][1].decode("latin-1")
    shape = [int(size) for size in numbers(1)]
    if min(shape) <= 0:
        return name, None
    if kind == _CELL:
        return name, [_variable(part, order, depth + 1)[1] for _, part in parts[3:]]
    if kind == _STRUCT and math.prod(shape) == 1:
        width, names = int(numbers(3)[0]), parts[4][1].decode("latin-1")
        values = (_variable(part, order, depth + 1)[1] for _, part in parts[5:])
        fields = {names[i * width :][:width].split("\0")[0]: v for i, v in enumerate(values)}
        return name, {field: value for field, value in fields.items() if value is not None}
    if kind == _CHAR:
        text = parts[3][1].decode() if parts[3][0] == _UTF8 else "".join(map(chr, numbers(3)))
        return name, [text[i :: shape[0]] for i in range(min(shape[0], len(text)))]
    if not _SPARSE <= kind <= 15:
        return name, None
    first = 5 if kind == _SPARSE else 3
    entries = numbers(first)
    # MATLAB stores whole-number doubles in the smallest integer type that holds them.
    if kind in (_SPARSE, _DOUBLE, _SINGLE):
        with np.errstate(all="ignore"):
            entries = entries.astype(np.float32 if kind == _SINGLE else float)
    if flags & _COMPLEX:
        entries = entries.astype(np.result_type(entries, np.complex64))
        with np.errstate(all="ignore"):
            entries.imag = numbers(first + 1)
    if kind != _SPARSE:
        return name, entries.reshape(shape, order="F")
    MODEL_BYTES.check(8 * math.prod(shape))
    starts = numbers(4).astype(np.int64)
    if len(starts) != shape[1] + 1 or starts[0] or not 0 <= starts.max() <= len(entries):
        raise ValueError("the column starts are wrong")
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    dense = np.zeros(shape, entries.dtype)
    dense[numbers(3)[: len(columns)], columns] = entries[: len(columns)]
    return name, dense
