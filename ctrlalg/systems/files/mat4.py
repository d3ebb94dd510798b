"""MATLAB's MAT-files of version 4. SciPy's reader for them is plain Python, and so safe to use."""

from __future__ import annotations

import io
import struct
import warnings
from inspect import signature

import numpy as np
import scipy.io
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.systems.files.workspace import Value, Workspace

# SciPy 1.18 warns unless the caller chooses a class for sparse data. Old releases do not offer the choice.
_SPARSE_ARRAYS = {"spmatrix": False} if "spmatrix" in signature(scipy.io.loadmat).parameters else {}


def is_mat4(content: bytes) -> bool:
    """The first variable starts with a type code, its size, a complex flag and the length of its name."""
    if len(content) < 22:
        return False
    for order, first_code in (("<", 0), (">", 1000)):
        code, _, _, is_complex, name_length = struct.unpack_from(order + "5i", content)
        if 0 <= code - first_code <= 52 and is_complex in (0, 1) and 1 < name_length <= 128:
            return True
    return False


def read_mat4(content: bytes) -> Workspace:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # Such as for a number format that it cannot read.
            warnings.simplefilter("error", RuntimeWarning)
            _check_sizes(content)
            found = scipy.io.loadmat(io.BytesIO(content), **_SPARSE_ARRAYS)
    except Exception:  # SciPy passes on whatever its parsing raises.
        raise ControlArgument("the MAT-file is damaged or cut short") from None
    return Workspace("MAT-file", {name: _value(value) for name, value in found.items()})


def _check_sizes(content: bytes) -> None:
    """A negative size would send the reader back to a variable that it has read, for ever."""
    order = "<" if 0 <= struct.unpack_from("<i", content)[0] <= 52 else ">"
    start = 0
    while start < len(content):
        code, rows, columns, is_complex, name_length = struct.unpack_from(order + "5I", content, start)
        width = (8, 4, 4, 2, 2, 1)[code // 10 % 10]
        start += 20 + name_length + rows * columns * width * (2 if is_complex else 1)
    if start != len(content):
        raise ValueError("the last variable is cut short")


def _value(value: np.ndarray) -> Value:
    if scipy.sparse.issparse(value):
        return scipy.sparse.coo_array(value)
    if not value.size:
        return None
    return value.tolist() if value.dtype.kind == "U" else value
