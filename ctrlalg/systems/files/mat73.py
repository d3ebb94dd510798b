"""MATLAB's MAT-files of version 7.3, which are HDF5 files. Importing this module needs h5py."""

from __future__ import annotations

import io

import h5py
import numpy as np
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.errors import CtrlAlgError
from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.mat5 import sparse_matrix, text_rows
from ctrlalg.systems.files.mat_objects import fill_in_objects, overstates_objects, placeholder
from ctrlalg.systems.files.workspace import Value, Workspace

_NUMERIC = ("double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
# What one array is counted as at least, so that references to references cannot multiply without end.
_ARRAY_BYTES = 1024


def read_mat73(content: bytes, floats: str) -> Workspace:
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            reader = _Mat73Reader(file)
            workspace = Workspace("MAT-file", reader.fields(file))
            is_sound = reader.is_sound and _has_sound_objects(file)
    except CtrlAlgError:
        raise
    except Exception:  # h5py maps the errors of HDF5 to many classes.
        raise ControlArgument("the MAT-file is damaged or cut short") from None
    fill_in_objects(workspace, content, is_sound, floats)
    return workspace


def _has_sound_objects(file: h5py.File) -> bool:
    """Whether the data of all objects are in this file, and within the limit."""
    reader = _Mat73Reader(file)
    try:
        subsystem = _member(file, "#subsystem#")
        for name in subsystem:
            reader.cells(_member(subsystem, name))
    except Exception:
        return False
    return reader.is_sound


def _class_of(node: h5py.HLObject) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _member(group: h5py.Group, name: str) -> h5py.HLObject:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError("a link may lead into another file")
    return group[name]


class _Mat73Reader:
    def __init__(self, file: h5py.File) -> None:
        self.file, self.unpacked = file, 0
        self.is_sound = True

    def count(self, size: int) -> None:
        self.unpacked += max(size, _ARRAY_BYTES)
        MODEL_BYTES.check(self.unpacked)

    def array(self, node: h5py.Dataset) -> np.ndarray:
        """The data, with MATLAB's order of the axes."""
        if node.external or node.is_virtual:
            raise ValueError("the data are in another file")
        self.count(node.size * node.dtype.itemsize)
        data = np.asarray(node[()]).T
        self.is_sound &= not overstates_objects(data)
        if data.dtype.names == ("real", "imag"):
            parts, data = data, data["real"].astype(np.result_type(data["real"], np.complex64))
            data.imag = parts["imag"]
        return data

    def fields(self, group: h5py.Group) -> dict[str, Value]:
        return {name: self.value(_member(group, name)) for name in group if not name.startswith("#")}

    def cells(self, node: h5py.Dataset) -> list[Value]:
        return [self.value(self.file[reference]) for reference in self.array(node).ravel(order="F")]

    def value(self, node: h5py.HLObject) -> Value:
        self.count(0)
        kind = _class_of(node)
        if node.attrs.get("MATLAB_empty", 0):
            return None
        if "MATLAB_sparse" in node.attrs:
            return self.sparse(node)
        if kind == "struct":
            return self.structures(node)
        if kind == "cell":
            return self.cells(node)
        if kind == "char":
            codes = self.array(node)
            return text_rows(codes.ravel(order="F"), len(codes), None)
        if kind in _NUMERIC:
            return self.array(node).astype(bool) if kind == "logical" else self.array(node)
        self.check(node)
        return placeholder(kind)

    def check(self, node: h5py.HLObject) -> None:
        """Go through an object or a function, as mat-io will. A fault in it spoils no other variable."""
        try:
            if isinstance(node, h5py.Group):
                self.structures(node)
            elif node.dtype.kind == "O":
                self.cells(node)
            else:
                self.array(node)
        except CtrlAlgError:
            raise
        except Exception:
            self.is_sound = False

    def structures(self, group: h5py.Group) -> Value:
        """Each field of an array of structures is a list of references, without a class of its own."""
        members = {name: _member(group, name) for name in group}
        if all(map(_class_of, members.values())):
            return self.fields(group)
        columns = [self.cells(member) for member in members.values()]
        elements: list[Value] = [dict(zip(members, values)) for values in zip(*columns, strict=True)]
        return elements[0] if len(elements) == 1 else elements

    def sparse(self, group: h5py.Group) -> Value:
        starts = self.array(_member(group, "jc")).ravel()
        shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
        if "data" not in group:
            return scipy.sparse.coo_array(shape)
        rows, entries = (self.array(_member(group, name)).ravel() for name in ("ir", "data"))
        return sparse_matrix(entries, rows, starts, shape)
