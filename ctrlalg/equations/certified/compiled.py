"""Offer an equation that has been read to the compiled kernel, which takes arrays of doubles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctrlalg.numerics.kernel import extension
from ctrlalg.numerics.kernel.extension import LARGEST, Attempt
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Block, Floats, HermitianPart, Operand, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation

_UNSUITED = Attempt(None, reason="the kernel does not take this form of equation")


class _Unsuited(Exception):
    """An operand is no small array with one reading."""


class _Doubles(NamedTuple):
    array: np.ndarray
    decimal: bool


def _doubles(M: Operand) -> _Doubles:
    if max(M.shape) > LARGEST:
        raise _Unsuited
    if isinstance(M, Floats):
        return _Doubles(M.array, M.reading == "decimal")
    if not isinstance(M, Block):
        raise _Unsuited
    rows = [[_doubles(part) for part in row] for row in M.rows]
    # Short integers are the same under both readings.
    readings = {part.decimal for row in rows for part in row if not _are_short_integers(part.array)}
    if len(readings) > 1:
        raise _Unsuited
    return _Doubles(np.block([[part.array for part in row] for row in rows]), True in readings)


def _are_short_integers(array: np.ndarray) -> bool:
    return bool(((array == np.rint(array)) & (np.abs(array) < 1e15)).all())


def _weight(M: Operand) -> _Doubles:
    """The kernel takes the symmetric part of a weight by itself."""
    return _doubles(M.parts[0] if isinstance(M, HermitianPart) else M)


def _are_equal(first: _Doubles, second: _Doubles) -> bool:
    return first.decimal == second.decimal and np.array_equal(first.array, second.array)


def _constant_term(M: Operand) -> tuple[_Doubles | None, _Doubles | None]:
    """G and Q, for a term that is Q, G G' or G Q G'."""
    if not isinstance(M, Product):
        return None, _weight(M)
    first, *middle, last = M.parts
    G, right = _doubles(first), _doubles(last)
    if len(middle) > 1 or not _are_equal(G, right._replace(array=right.array.conj().T)):
        raise _Unsuited
    return G, _weight(middle[0]) if middle else None


def _cross_term(M: Operand | None, G: _Doubles | None) -> _Doubles | None:
    """S, for a term that is G S."""
    if M is None:
        return None
    if G is None:
        return _doubles(M)
    if not (isinstance(M, Product) and len(M.parts) == 2 and _are_equal(G, _doubles(M.parts[0]))):
        raise _Unsuited
    return _doubles(M.parts[1])


def _array(M: _Doubles | None) -> np.ndarray | None:
    return None if M is None else M.array


def _readings(*matrices: _Doubles | None) -> bytes:
    return b"".join(b"d" if M is not None and M.decimal else b"b" for M in matrices)


def _alike(equation: LinearEquation, M: _Doubles) -> np.ndarray:
    """The kernel takes arrays that are all real or all complex."""
    return M.array.astype(complex, copy=False) if equation.is_complex else M.array


def _attempt_lyapunov(equation: LinearEquation) -> Attempt:
    A = _doubles(equation.A)
    G, Q = _constant_term(equation.C)
    return extension.attempt_linear(
        equation.discrete,
        _alike(equation, A),
        None if G is None else _alike(equation, G),
        None if Q is None else _alike(equation, Q),
        _readings(A, G, Q),
    )


def _attempt_sylvester(equation: LinearEquation, right_side: Operand) -> Attempt:
    A, B, C = _doubles(equation.A), _doubles(right_side), _doubles(equation.C)
    if not equation.discrete:
        B = B._replace(array=B.array.conj().T)  # The equation has X B where the kernel has X B'.
    right = None if _are_equal(A, B) else _alike(equation, B)
    return extension.attempt_sylvester(
        equation.discrete, _alike(equation, A), right, _alike(equation, C), _readings(A, B, C)
    )


def attempt_linear(equation: LinearEquation) -> Attempt:
    """Try a Lyapunov, Stein or Sylvester equation. X is real unless an entry has an imaginary part."""
    if extension.native is None or equation.E is not None:
        return _UNSUITED
    try:
        if equation.B is None:
            attempt = _attempt_lyapunov(equation)
        else:
            attempt = _attempt_sylvester(equation, equation.B)
    except _Unsuited:
        return _UNSUITED
    if attempt.X is not None and equation.is_complex and not attempt.X.imag.any():
        return Attempt(attempt.X.real.copy())
    return attempt


def is_stable_by_kernel(discrete: bool, A: Operand) -> bool:
    """Whether the kernel proves the square matrix A stable. False decides nothing."""
    if extension.native is None or A.is_complex:
        return False
    try:
        matrix = _doubles(A)
    except _Unsuited:
        return False
    # The kernel gives a Gramian only with a proof of stability, and that of no input costs nothing more.
    no_input = np.zeros((A.shape[0], 1))
    return extension.attempt_gramian(discrete, matrix.array, no_input, _readings(matrix, None)).X is not None


def attempt_riccati(equation: RiccatiEquation, *, with_poles: bool = True) -> Attempt:
    """Try a Riccati equation, for its stabilizing solution."""
    if extension.native is None or equation.E is not None or equation.is_complex or not equation.stabilizing:
        return _UNSUITED
    try:
        A, B, R = _doubles(equation.A), _doubles(equation.B), _weight(equation.R)
        G, Q = _constant_term(equation.Q)
        S = _cross_term(equation.S, G)
    except _Unsuited:
        return _UNSUITED
    return extension.attempt_riccati(
        equation.discrete,
        A.array,
        B.array,
        _array(G),
        _array(Q),
        R.array,
        _array(S),
        _readings(A, B, G, Q, R, S),
        with_poles=with_poles,
    )
