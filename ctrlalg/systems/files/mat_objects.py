"""MATLAB's ``ss``, ``tf`` and ``zpk`` objects in a MAT-file, which mat-io decodes.

mat-io trusts the sizes in a file. So our own readers go first: they check every size and limit, and leave
a placeholder for each object. Only a file that they found sound is then shown to mat-io.
"""

from __future__ import annotations

import math
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ctrlalg.errors import LimitExceededError
from ctrlalg.systems.files import lti
from ctrlalg.systems.files.workspace import Unreadable, Value, Workspace

_NEEDS_MAT_IO = ", which needs mat-io: run `pip install mat-io`, or save its matrices and its Ts"
_REFERENCE_MARK = 0xDD000000
_DELAYS = {"Input": "InputDelay", "Output": "OutputDelay", "IO": "IODelay", "Internal": "InternalDelay"}
_TEXTS = {"InputName_": "InputName", "OutputName_": "OutputName", "TimeUnit_": "TimeUnit", "Name_": "title"}


def placeholder(kind: str) -> Unreadable:
    return lti.unread_object(kind, _NEEDS_MAT_IO if kind in lti.READABLE else "")


_PLACEHOLDERS = [placeholder(kind) for kind in lti.READABLE]


def overstates_objects(array: np.ndarray) -> bool:
    """Whether this is a reference to an array of objects that announces more of them than it lists.

    Such a reference holds a mark, the number of axes, their lengths, and then a number for each object.
    """
    if array.dtype.kind != "u" or array.size < 3 or array.flat[0] != _REFERENCE_MARK:
        return False
    axes = int(array.flat[1])
    return axes > 32 or math.prod(map(int, array.flat[2 : 2 + axes])) > array.size


def fill_in_objects(workspace: Workspace, content: bytes, is_sound: bool, floats: str) -> None:
    """Replace the placeholders in the workspace, which was read from this content."""
    names = [name for name, value in workspace.variables.items() if _has_placeholder(value)]
    if not names:
        return
    if find_spec("matio") is None:
        workspace.notes.append(f"The objects in {', '.join(names[:10])} are not read without mat-io.")
        return
    decoded = _load(content, names) if is_sound else {}
    for name in names:
        workspace.variables[name] = _filled(workspace.variables[name], decoded.get(name), floats)


def _has_placeholder(value: Value) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_placeholder, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Unreadable) and value in _PLACEHOLDERS


def _load(content: bytes, names: list[str]) -> dict[str, Any]:
    import matio

    # It opens a path, and must see the very bytes that were checked.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about classes that it does not know.
        path = Path(folder, "model.mat")
        path.write_bytes(content)
        try:
            return matio.load_from_mat(str(path), variable_names=list(names))
        except Exception:  # It passes on whatever its parsing raises.
            return {}


def _filled(ours: Value, theirs: Any, floats: str) -> Value:
    """Walk through both readings of one variable. Arrays of cells and structures are stored by columns."""
    if not _has_placeholder(ours):
        return ours
    try:
        if isinstance(ours, dict):
            record = np.ravel(theirs)[0]
            return {name: _filled(value, record[name], floats) for name, value in ours.items()}
        if isinstance(ours, list):
            pairs = zip(ours, theirs.ravel(order="F"), strict=True)
            return [_filled(value, item, floats) for value, item in pairs]
        return _systems(theirs.properties, floats)
    except LimitExceededError as error:
        return Unreadable("too large", purpose="plant", limit=error)
    except (AttributeError, LookupError, TypeError, ValueError):
        return Unreadable("an object that is damaged, or saved in a way that is not read", purpose="plant")


def _systems(properties: dict[str, Any], floats: str) -> Value:
    """An array of models is one object, whose data are an array."""
    data = properties["Data_"]
    texts = {name: _texts(properties.get(key)) for key, name in _TEXTS.items()}
    if isinstance(data, np.ndarray):
        return [_system(element, texts, floats) for element in data.ravel(order="F")]
    return _system(data, texts, floats)


def _system(data: Any, texts: dict[str, Value], floats: str) -> Value:
    fields = data.properties
    delays = np.ravel(fields["Delay"])[0]
    properties = {_DELAYS[kind]: _numbers(delays[kind]) for kind in delays.dtype.names}
    properties |= {"Ts": _numbers(fields["Ts"]), "StateName": _texts(fields.get("StateName")), **texts}
    if properties.get("InternalDelay") is not None and not np.all(delays["Internal"]):
        # The matrices then have further channels, which are closed even if their delay is 0.
        return lti.unread_object("ss", " with an InternalDelay; remove it with pade or absorbDelay")
    if data.classname == "ltipack.ssdata":
        return lti.state_space({letter: _numbers(fields[letter.lower()]) for letter in "ABCDE"}, properties)
    if data.classname == "ltipack.tfdata":
        return lti.transfer_matrix(_cells(fields["num"]), _cells(fields["den"]), properties)
    if data.classname != "ltipack.zpkdata":
        raise ValueError("the class of the data is unknown")
    tops, bottoms = [], []
    for zeros, poles, gains in zip(_cells(fields["z"]), _cells(fields["p"]), fields["k"], strict=True):
        tops.append(
            [lti.polynomial_with_roots(z, np.array(k), floats) for z, k in zip(zeros, gains, strict=True)]
        )
        bottoms.append([lti.polynomial_with_roots(p, "1", floats) for p in poles])
    return lti.transfer_matrix(tops, bottoms, properties)


def _numbers(array: Any) -> Value:
    if scipy.sparse.issparse(array):
        return scipy.sparse.coo_array(array)
    if array.size and array.dtype.kind not in "biufc":
        raise ValueError("these are no numbers")
    return np.asarray(array) if array.size else None


def _cells(array: np.ndarray) -> list[list[Value]]:
    return [[_numbers(cell) for cell in row] for row in array]


def _texts(array: Any) -> Value:
    """A text, a cell array of texts, or an array of strings."""
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "OUT":
        return None
    return ["".join(map(str, np.ravel(item))) for item in array.ravel().tolist()] or None
