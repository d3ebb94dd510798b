"""NumPy's .npy and .npz files."""

from __future__ import annotations

import io
import math
import zipfile

import numpy as np
from control.exception import ControlArgument

from ctrlalg.systems.files.workspace import Unreadable, Value, Workspace


def read_npy(content: bytes) -> Workspace:
    return Workspace("NumPy array", {"A": _array(content)}, stacks_last=False)


def read_npz(archive: zipfile.ZipFile) -> Workspace:
    members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
    if not members:
        raise ControlArgument(
            "the archive holds no array; write it with numpy.savez(file, A=A), "
            "or save a spreadsheet as .xlsx or CSV"
        )
    try:
        contents = {info.filename[:-4]: archive.open(info).read(info.file_size) for info in members}
    except Exception as error:  # zipfile and its decompressors have no common error class.
        raise ControlArgument(f"the .npz archive is damaged ({error})") from None
    variables = {name: _array(content) for name, content in contents.items()}
    return Workspace("NumPy archive", variables, stacks_last=False)


def _array(content: bytes) -> Value:
    stream, npy = io.BytesIO(content), np.lib.format
    try:
        is_first_version = npy.read_magic(stream)[0] == 1
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            stream
        )
        if dtype.kind in "biufcU" and 0 < math.prod(shape) * dtype.itemsize <= len(content):
            return npy.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy passes on whatever its header parser raises.
        return Unreadable(f"damaged ({error})")
    if 0 in shape:
        return None
    if dtype.hasobject:
        return Unreadable("pickled, and is not loaded")
    return Unreadable("cut short, or not an array of numbers")
