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
    AUTO,
    LARGEST,
    Attempt,
    attempt_gramian,
    attempt_h2_norm,
    attempt_linear,
    attempt_riccati,
    attempt_sylvester,
)
from ctrlalg.runtime.limits import overrides

_READINGS = {"auto": AUTO, "decimal": b"dddddd", "binary": b"bbbbbb"}
_DOUBLE = np.dtype(float)
_COMPLEX = np.dtype(complex)
_NUMBERS = frozenset((int, float, np.float64))
# Integers below this are the same number under every reading. And they differ by more than the asymmetry
# that the kernel puts down to rounding, of which a matrix of integers may have none.
_SHORT = 10**12
# Above this order the Python path factors a shifted Gramian, and the result must not depend on the path.
_LARGEST_FACTOR = 40


def kernel_readings(method: object, floats: object) -> bytes | None:
    """The kernel's code for `floats`, if it is in use and the method and the limits are the usual ones."""
    is_certified = method is None or (type(method) is str and method == "certified")
    if extension.native is None or not is_certified or type(floats) is not str or overrides():
        return None
    return _READINGS.get(floats)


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
        if array is None or len(array) > LARGEST:
            return None
        arrays.append(array)
    return arrays


def linear_shortcut(
    discrete: bool, readings: bytes | None, A: object, Q: object, C: object
) -> Attempt | None:
    """For the A, Q and C of ``lyap`` and ``dlyap``. With a C, the equation is a Sylvester equation."""
    if readings is None or (arrays := _arrays((A, Q) if C is None else (A, Q, C))) is None:
        return None
    if C is None:
        return attempt_linear(discrete, arrays[0], None, arrays[1], readings)
    left, right, constant = arrays
    return attempt_sylvester(discrete, left, right if discrete else right.T, constant, readings)


def riccati_shortcut(discrete: bool, readings: bytes | None, *given: object) -> Attempt | None:
    """For the A, B, Q, R and S of ``care`` and ``dare``, of which the last two may be None."""
    *_, R, S = given
    if readings is None or (arrays := _arrays([*given[:3], *(M for M in (R, S) if M is not None)])) is None:
        return None
    A, B, Q, *others = arrays
    weight = np.eye(min(B.shape[1], LARGEST)) if R is None else others.pop(0)
    return attempt_riccati(discrete, A, B, None, Q, weight, others[0] if others else None, readings)


def design_shortcut(function: str, readings: bytes | None, args: Sequence[object]) -> Attempt | None:
    """For ``lqr``, ``dlqr``, ``lqe`` and ``dlqe``. An estimator is solved as its dual regulator."""
    if readings is None:
        return None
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
        return attempt_riccati(discrete, A.T, C.T, G, QN, RN, cross, readings)
    A, B, Q, R = arrays[:needed]
    return attempt_riccati(discrete, A, B, None, Q, R, cross, readings)


def gramian_shortcut(readings: bytes | None, sys: object, kind: object) -> np.ndarray | None:
    """The result of ``gram``, or None."""
    if readings is None or not isinstance(sys, StateSpace) or type(kind) is not str:
        return None
    factor = kind in ("cf", "of") and sys.nstates <= _LARGEST_FACTOR
    if not factor and kind not in ("c", "o"):
        return None
    arrays = _arrays((sys.A, sys.B) if kind[0] == "c" else (sys.A.T, sys.C.T))
    if arrays is None:
        return None
    return attempt_gramian(not sys.isctime(), arrays[0], arrays[1], readings, factor=factor).X


def h2_shortcut(readings: bytes | None, sys: object) -> float | None:
    """The H2 norm of a stable system in state space form, or None."""
    if readings is None or not isinstance(sys, StateSpace):
        return None
    if (arrays := _arrays((sys.A, sys.B, sys.C, sys.D))) is None:
        return None
    A, B, C, D = arrays
    return attempt_h2_norm(not sys.isctime(), A, B, C, D, readings)


def _is_symmetric(M: np.ndarray) -> bool:
    """SciPy has its own rules for a matrix that is not exactly so."""
    return M.tobytes() == M.tobytes("F")


def _is_hermitian(M: np.ndarray) -> bool:
    """Compare values, for which -0.0 is 0.0. Most other matrices differ in their corners already."""
    return M[0, -1] == M[-1, 0].conjugate() and np.array_equal(M, M.conj().T)


def _scipy_arrays(*given: object) -> list[np.ndarray] | None:
    """Return small arrays that are all float64 or all complex128. SciPy's result has that type too."""
    if kernel_readings(None, "auto") is None:
        return None
    arrays, is_complex = [], False
    for M in given:
        if type(M) is not np.ndarray or M.ndim != 2 or not 0 < M.size <= LARGEST**2:
            return None
        if M.dtype is _COMPLEX and M.imag.any():
            is_complex = True
        elif M.dtype is not _DOUBLE:
            return None
        arrays.append(M)
    return [M.astype(complex, copy=False) for M in arrays] if is_complex else arrays


def scipy_lyapunov_shortcut(discrete: bool, a: object, q: object) -> np.ndarray | None:
    """The result of SciPy's solver, or None. It takes q as it is, even if nearly symmetric."""
    if (arrays := _scipy_arrays(a, q)) is None:
        return None
    A, Q = arrays
    if not discrete:
        Q = -Q
    if _is_hermitian(Q):
        return attempt_linear(discrete, A, None, Q).X
    return attempt_sylvester(discrete, A, None, Q).X


def scipy_sylvester_shortcut(a: object, b: object, q: object) -> np.ndarray | None:
    """The result of SciPy's solver, or None."""
    if (arrays := _scipy_arrays(a, b, q)) is None:
        return None
    A, B, Q = arrays
    return attempt_sylvester(False, A, B.conj().T, -Q).X


def scipy_riccati_shortcut(discrete: bool, *given: object) -> np.ndarray | None:
    """The result of SciPy's solver for a, b, q and r, or None."""
    if kernel_readings(None, "auto") is None or (arrays := _arrays(given)) is None:
        return None
    a, b, q, r = arrays
    if not (_is_symmetric(q) and _is_symmetric(r)):
        return None
    return attempt_riccati(discrete, a, b, None, q, r, None, with_poles=False).X
