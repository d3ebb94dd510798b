"""From plain arguments straight to the compiled kernel, since reading them takes longer than solving.

The kernel checks shapes, symmetry and finiteness itself, and declines what it does not like. So every
error comes from the usual reading. Each function returns None for a call that is not plain.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from control import StateSpace

from ctrlalg.numerics.kernel import extension
from ctrlalg.numerics.kernel.extension import (
    LARGEST,
    Attempt,
    attempt_gramian,
    attempt_linear,
    attempt_riccati,
)
from ctrlalg.runtime.limits import overrides

_DOUBLE = np.dtype(float)
_NUMBERS = frozenset((int, float, np.float64))
# Integers below this are exact doubles, and the same number under every reading.
_SHORT = 10**15


def is_default(method: object, floats: object) -> bool:
    """Whether the kernel is in use, and the options and limits are the usual ones."""
    is_certified = method is None or (type(method) is str and method == "certified")
    is_auto = type(floats) is str and floats == "auto"
    return is_certified and is_auto and extension.native is not None and not overrides()


def _converted(M: object) -> np.ndarray | None:
    """A number, a list of rows or an array of integers, as the doubles that it is read as."""
    if type(M) is np.ndarray:
        if M.dtype.kind != "i" or M.ndim != 2 or not 0 < M.size <= LARGEST**2:
            return None
        array = M.astype(float)
        return array if np.abs(array).max() < _SHORT else None
    rows = [[M]] if type(M) in _NUMBERS else M
    if type(rows) is not list or not 0 < len(rows) <= LARGEST:
        return None
    for row in rows:
        if type(row) is not list or len(row) != len(rows[0]) or len(row) > LARGEST:
            return None
        for x in row:
            if type(x) not in _NUMBERS or not -_SHORT < x < _SHORT:
                return None
    return np.array(rows, dtype=float)


def _arrays(given: Sequence[object]) -> list[np.ndarray] | None:
    arrays = []
    for M in given:
        array = M if type(M) is np.ndarray and M.dtype is _DOUBLE and M.ndim == 2 else _converted(M)
        if array is None:
            return None
        arrays.append(array)
    return arrays


def lyapunov_shortcut(discrete: bool, A: object, Q: object) -> Attempt | None:
    arrays = _arrays((A, Q))
    return None if arrays is None else attempt_linear(discrete, arrays[0], None, arrays[1])


def riccati_shortcut(discrete: bool, A: object, B: object, Q: object, R: object, S: object) -> Attempt | None:
    arrays = _arrays([A, B, Q, *(M for M in (R, S) if M is not None)])
    if arrays is None or arrays[1].shape[1] > LARGEST:
        return None
    weight = np.eye(arrays[1].shape[1]) if R is None else arrays[3]
    return attempt_riccati(
        discrete, arrays[0], arrays[1], None, arrays[2], weight, None if S is None else arrays[-1]
    )


def design_shortcut(function: str, args: Sequence[object]) -> Attempt | None:
    """For ``lqr``, ``dlqr``, ``lqe`` and ``dlqe``. An estimator is solved as its dual regulator."""
    discrete, is_estimator = function[0] == "d", function[-1] == "e"
    if args and isinstance(sys := args[0], StateSpace):
        if discrete and sys.isctime(strict=True):
            return None
        discrete = discrete or sys.isdtime(strict=True)
        args = (sys.A, sys.B, sys.C, *args[1:]) if is_estimator else (sys.A, sys.B, *args[1:])
    arrays = _arrays(args)
    needed = 5 if is_estimator else 4
    if arrays is None or not needed <= len(arrays) <= needed + 1:
        return None
    cross = arrays[needed] if len(arrays) > needed else None
    if is_estimator:
        A, G, C, QN, RN = arrays[:needed]
        return attempt_riccati(discrete, A.T, C.T, G, QN, RN, cross)
    A, B, Q, R = arrays[:needed]
    return attempt_riccati(discrete, A, B, None, Q, R, cross)


def gramian_shortcut(sys: object, kind: object) -> Attempt | None:
    if not isinstance(sys, StateSpace) or type(kind) is not str or kind not in ("c", "o"):
        return None
    arrays = _arrays((sys.A, sys.B) if kind == "c" else (sys.A.T, sys.C.T))
    return None if arrays is None else attempt_gramian(not sys.isctime(), arrays[0], arrays[1])
