"""Model files for the command line: .mat, .npz, .npy, .json, and a matrix in CSV or text.

No file is ever unpickled or evaluated, and sizes are checked before anything is unpacked.
"""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.poles.system import polynomial_system
from ctrlalg.cli.matfile import read_mat
from ctrlalg.cli.tables import decode, read_table
from ctrlalg.errors import CtrlAlgError
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import read_coefficients
from ctrlalg.runtime.limits import MODEL_BYTES

_MATRICES = ("A", "B", "C", "E", "K", "L", "Q", "R", "N", "G", "QN", "RN", "den")
_ALIASES = {name.lower(): name for name in (*_MATRICES, "dt", "states", "title")}
_ALIASES |= {"ts": "dt", "polynomial": "den", "statename": "states"}


@dataclass(frozen=True)
class Model:
    """The matrices of a model file by their standard names, and what else it says."""

    matrices: Mapping[str, Any]
    floats: str = "auto"
    dt: float | bool | None = None
    states: tuple[str, ...] | None = None
    title: str | None = None
    ignored: tuple[str, ...] = ()

    @property
    def subject(self) -> Any:
        """The matrix A, or else the polynomial, as `certify` takes it."""
        if "A" in self.matrices:
            return read_matrix(self.matrices["A"], "A", self.floats)
        row = read_coefficients(self.matrices["den"], "den", self.floats)
        return polynomial_system(row)

    def others(self, loop: bool) -> dict[str, Any]:
        """The keywords for `certify`. B and C alone close no loop, and a gain outranks its weights."""
        loop = loop and bool({"K", "Q", "L", "QN"} & set(self.matrices))
        names = set(_MATRICES) - {"A", "den"} if loop else {"E"}
        for gain, weights in (("K", {"Q", "R", "N"}), ("L", {"QN", "RN", "G"})):
            names -= weights if gain in self.matrices else set()
        return {name: value for name, value in self.matrices.items() if name in names}


def read_model(path: str | Path, floats: str = "auto", decimal: str | None = None) -> Model:
    """Read a model file. Its kind is taken from its content, not from its name."""
    path = Path(path)
    with path.open("rb") as file:
        content = file.read(MODEL_BYTES.value + 1)
    MODEL_BYTES.check(len(content))
    try:
        return _model(_variables(content, path.suffix.lower(), floats, decimal), floats)
    except ControlArgument as error:
        raise ControlArgument(f"{path}: {error}") from None


def _variables(content: bytes, suffix: str, floats: str, decimal: str | None) -> dict[str, Any]:
    if content.startswith(b"PK"):
        return _archive(content)
    if content.startswith(b"\x93NUMPY"):
        return {"A": _array(content, "the array")}
    if content.startswith((b"MATLAB", b"\x89HDF")) and content[126:128] in (b"IM", b"MI"):
        return read_mat(content)
    if suffix == ".mat" and b"\0" in content[:20]:
        raise ControlArgument("not a MAT-file of version 5 to 7; save it with save(..., '-v7')")
    text = decode(content)
    if suffix == ".json" or text.lstrip().startswith("{"):
        return _json(text, floats)
    table = read_table(text, decimal)
    return {"A": _from_text([list(row) for row in table.rows], floats), "states": table.labels}


def _archive(content: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            MODEL_BYTES.check(sum(info.file_size for info in members))
            names = dict.fromkeys(info.filename[:-4] for info in members)
            if len(members) > 1:
                members = [info for info in members if info.filename[:-4].lower() in _ALIASES]
            files = {info.filename[:-4]: archive.open(info).read(info.file_size) for info in members}
    except CtrlAlgError:
        raise
    except Exception as error:  # zipfile and its decompressors have no common error class.
        raise ControlArgument(f"the .npz archive is damaged ({error})") from None
    if not files:
        raise ControlArgument(
            "the archive holds no array named A; write it with numpy.savez(file, A=A), "
            "or save a spreadsheet as CSV"
        )
    return names | {name: _array(data, name) for name, data in files.items()}


def _array(content: bytes, name: str) -> Any:
    stream, npy = io.BytesIO(content), np.lib.format
    try:
        header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else None
        shape, _, dtype = (header or npy.read_array_header_2_0)(stream)
        if dtype.kind in "biufcU" and 0 < math.prod(shape) * dtype.itemsize <= len(content):
            return npy.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy passes on whatever its header parser raises.
        raise ControlArgument(f"{name} is damaged ({error})") from None
    if dtype.hasobject:
        raise ControlArgument(f"{name} is pickled, and is not loaded; save it as an array of floats")
    raise ControlArgument(f"{name} is empty, cut short, or not an array of numbers")


def _json(text: str, floats: str) -> dict[str, Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ControlArgument("a name appears twice in one JSON object")
        return dict(pairs)

    try:
        data = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=unique)
        data = data if isinstance(data, dict) else {"A": data}
        if data.get("format") == "ctrlalg-certificate":
            raise ControlArgument("this is a certificate; check it with `ctrlalg verify`")
        return {
            name: _from_text(value, floats) if _standard(name) in _MATRICES else value
            for name, value in data.items()
        }
    except (ValueError, RecursionError) as error:
        raise ControlArgument(f"not valid JSON: {error}") from None


def _from_text(value: Any, floats: str) -> Any:
    """Keep written numbers exact, unless all of them are doubles that a program printed."""
    rows = value if isinstance(value, list) else [value]
    cells = [cell for row in rows for cell in (row if isinstance(row, list) else [row])]
    if not all(isinstance(cell, str) for cell in cells):
        odd = next(cell for cell in cells if not isinstance(cell, str))
        raise ControlArgument(f"a matrix holds {json.dumps(odd)[:30]}, which is not a number")
    if floats == "decimal" or not all(_is_double(cell, floats == "binary") for cell in cells):
        return value
    if isinstance(value, str):
        return float(value)
    return [[float(v) for v in row] if isinstance(row, list) else float(row) for row in value]


def _is_double(text: str, nearest: bool) -> bool:
    """Say whether printing the nearest double to as many digits gives this number again."""
    try:
        written, double = Decimal(text), float(text)
    except (InvalidOperation, ValueError):
        return False
    digits = len(written.as_tuple().digits)
    if not math.isfinite(double) or (digits > 15 and text.strip().lstrip("+-").isdigit()):
        return False
    return nearest or written in (Decimal(repr(double)), Decimal(f"{double:.{digits - 1}e}"))


def _standard(name: str) -> str | None:
    return _ALIASES.get(name.strip().lower())


def _model(variables: dict[str, Any], floats: str) -> Model:
    known: dict[str, Any] = {}
    ignored = []
    for name, value in variables.items():
        standard = _standard(name)
        # Beside a capital A, the names a, b, k, n, ... are ordinary variables of a workspace.
        if not standard or (standard in _MATRICES[:-1] and name.strip() != standard and "A" in variables):
            ignored.append(name)
            continue
        if standard in known:
            raise ControlArgument(f"two variables could be {standard}; remove one of them")
        if value is not None:
            known[standard] = value
    if len(variables) == 1 and not known:
        known, ignored = {"A": next(iter(variables.values()))}, []
    if "A" not in known and "den" not in known:
        names = ", ".join(map(repr, list(variables)[:10])) or "nothing"
        raise ControlArgument(f"expected a matrix A or a polynomial den, but found {names}")
    states, title = (_texts(known.get(name, []), name) for name in ("states", "title"))
    matrices = {name: value for name, value in known.items() if name in _MATRICES}
    dt = _timebase(known.get("dt"))
    return Model(matrices, floats, dt, states or None, " ".join(title) or None, tuple(ignored))


def _texts(value: Any, name: str) -> tuple[str, ...]:
    """A text or a list of them. MATLAB wraps each text of a cell array in a list of its own."""
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    items = list(items) if isinstance(items, list | tuple) else [items]
    if all(isinstance(item, list) and len(item) == 1 for item in items):
        items = [item for (item,) in items]
    if all(item is None for item in items):
        return ()
    if not all(isinstance(item, str) for item in items):
        raise ControlArgument(f"{name} must be text, or a list of texts")
    return tuple(item.strip() for item in items)


def _timebase(value: Any) -> float | bool | None:
    if value is None or isinstance(value, bool):
        return value
    try:
        (dt,) = np.ravel(value)
        dt = float(str(dt).replace("True", "-1").replace("False", "0"))
    except (TypeError, ValueError):
        dt = math.nan
    if dt == -1:  # MATLAB's unspecified sample time.
        return True
    if not 0 <= dt < math.inf:
        raise ControlArgument("dt must be 0 (continuous time), a sample time, or true")
    return float(dt)
