"""SciPy's call forms, read into stacks of equations. The drop-ins and the audit share them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ctrlalg.adapter.arguments import is_hermitian, lyapunov_as_given
from ctrlalg.reading.checks import check_square
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Floats, HermitianPart, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_riccati

Equation: TypeAlias = LinearEquation | RiccatiEquation
_LOWER_CASE = {letter: letter.lower() for letter in "ABQRSE"}


@dataclass(frozen=True)
class Stack:
    """The equations of one call. SciPy takes stacks of matrices, and solves one equation for each place.

    Attributes
    ----------
    read : makes one equation from its matrices, which it takes by SciPy's names.
    matrices : the arguments by name; arrays, which may be stacks, or operands.
    batch : the shape of the stack, which is () for a single equation.
    shape, dtype : those of the result.
    sign : -1 if SciPy's X is minus the solution of the equation, because q stands on the other side.
    """

    read: Callable[..., Equation]
    matrices: Mapping[str, object]
    batch: tuple[int, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    sign: int = 1

    def equations(self) -> Iterator[tuple[tuple[int, ...], Equation]]:
        """Yield the index of each equation in the stack, and the equation."""
        if 0 in self.shape:
            return
        for index in np.ndindex(self.batch):
            operands = {name: self._matrix(name, index) for name in self.matrices}
            yield index, self.read(**operands)

    def _matrix(self, name: str, index: tuple[int, ...]) -> Operand:
        M = self.matrices[name]
        if isinstance(M, np.ndarray) and M.ndim > 2:
            M = np.broadcast_to(M, self.batch + M.shape[-2:])[index]
        return read_matrix(M, name)


def read_sylvester(a: object, b: object, q: object) -> Stack:
    matrices = _arrays(a=a, b=b, q=q)
    rows, columns = _order(matrices, "a"), _order(matrices, "b")
    q_shape = _matrix_shape(matrices["q"])
    is_flat_column = columns == 1 and _is_flat(matrices["q"]) and q_shape == (1, rows)
    if q_shape != (rows, columns) and not is_flat_column:
        raise ValueError(f"Matrix q should have the shape {rows, columns}, not {q_shape}.")
    return _stack(_sylvester, matrices, (rows, columns), narrowest=np.float32, sign=-1)


def read_continuous_lyapunov(a: object, q: object) -> Stack:
    matrices = _arrays(a=a, q=q)
    n = _common_order(matrices, "q")
    return _stack(partial(_lyapunov, False), matrices, (n, n), narrowest=np.float32, sign=-1)


def read_discrete_lyapunov(a: object, q: object, method: str | None = None) -> Stack:
    if method is not None and method.lower() not in ("direct", "bilinear"):
        raise ValueError(f"Unknown solver {method}")
    matrices = _arrays(a=a, q=q)
    n = _common_order(matrices, "q")
    stack = _stack(partial(_lyapunov, True), matrices, (n, n), narrowest=np.float64)
    if len(_shape(matrices["q"])) < 2 and not stack.batch:
        return replace(stack, shape=_shape(matrices["q"]))  # A scalar q gives a scalar.
    return stack


def _read_are(
    discrete: bool,
    a: object,
    b: object,
    q: object,
    r: object,
    e: object = None,
    s: object = None,
    balanced: bool = True,
) -> Stack:
    optional = {name: M for name, M in (("e", e), ("s", s)) if M is not None}
    matrices = _arrays(a=a, b=b, q=q, r=r, **optional)
    n = _common_order(matrices, "q")
    _order(matrices, "r")
    if e is not None:
        _common_order(matrices, "e")
    if n == 0:
        raise ValueError("Matrix a is empty.")
    return _stack(partial(_riccati, discrete), matrices, (n, n), narrowest=np.float64)


read_continuous_are = partial(_read_are, False)
read_discrete_are = partial(_read_are, True)

READERS: dict[str, Callable[..., Stack]] = {
    "solve_continuous_are": read_continuous_are,
    "solve_discrete_are": read_discrete_are,
    "solve_continuous_lyapunov": read_continuous_lyapunov,
    "solve_discrete_lyapunov": read_discrete_lyapunov,
    "solve_sylvester": read_sylvester,
}


def _arrays(**arguments: object) -> dict[str, object]:
    """Convert each argument to an array of numbers, or to an operand if it holds Fractions or the like."""
    matrices: dict[str, object] = {}
    for name, value in arguments.items():
        if np.ma.is_masked(value):
            raise ValueError("masked arrays are not supported")
        if isinstance(value, Operand) or hasattr(value, "__ctrlalg_operand__"):
            matrices[name] = read_matrix(value, name)
            continue
        array = np.asarray(value)
        if array.dtype.kind in "fc" and not np.isfinite(array).all():
            raise ValueError("array must not contain infs or NaNs")
        matrices[name] = array if array.dtype.kind in "biufc" else read_matrix(value, name)
    return matrices


def _shape(M: object) -> tuple[int, ...]:
    return tuple(getattr(M, "shape", ()))


def _is_flat(M: object) -> bool:
    return M.is_flat if isinstance(M, Operand) else len(_shape(M)) == 1


def _matrix_shape(M: object) -> tuple[int, ...]:
    """Return the shape of one matrix of the stack. A scalar is 1 by 1, and a flat array one row."""
    return (1, 1, *_shape(M))[-2:]


def _order(matrices: Mapping[str, object], name: str) -> int:
    """Return the order of the named matrix, which must be square."""
    rows, columns = _matrix_shape(matrices[name])
    if rows != columns:
        raise ValueError(f"Matrix {name} should be square.")
    return rows


def _common_order(matrices: Mapping[str, object], name: str) -> int:
    """Return the order of a, which the named matrix must have too."""
    n = _order(matrices, "a")
    if _order(matrices, name) != n:
        raise ValueError(f"Matrix a and {name} should have the same shape.")
    return n


def _stack(
    read: Callable[..., Equation],
    matrices: Mapping[str, object],
    solution_shape: tuple[int, int],
    narrowest: type[np.floating],
    sign: int = 1,
) -> Stack:
    """Broadcast the stacks, and choose SciPy's result type, which is `narrowest` or wider."""
    stack_shapes = [_shape(M)[:-2] for M in matrices.values()]
    batch = np.broadcast_shapes(*stack_shapes)
    dtype = np.result_type(narrowest, *map(_working_type, matrices.values()))
    return Stack(read, matrices, batch=batch, shape=batch + solution_shape, dtype=dtype, sign=sign)


def _working_type(M: object) -> type[np.inexact]:
    """The type in which LAPACK would hold the matrix."""
    if not isinstance(M, np.ndarray):
        return np.complex128 if getattr(M, "is_complex", False) else np.float64
    if M.dtype.kind == "c":
        return np.complex64 if M.dtype.itemsize == 8 else np.complex128
    return np.float32 if M.dtype.kind in "bf" and M.dtype.itemsize <= 4 else np.float64


def _sylvester(a: Operand, b: Operand, q: Operand) -> LinearEquation:
    return LinearEquation(
        discrete=False,
        A=a,
        B=b,
        C=oriented(q, a.shape[0]),
        readings=readings({"a": a, "b": b, "q": q}),
        names=_LOWER_CASE,
    )


def _lyapunov(discrete: bool, a: Operand, q: Operand) -> LinearEquation:
    return lyapunov_as_given(discrete, a, q, "a", "q")


def _riccati(
    discrete: bool,
    a: Operand,
    b: Operand,
    q: Operand,
    r: Operand,
    e: Operand | None = None,
    s: Operand | None = None,
) -> RiccatiEquation:
    n = check_square(a, "a")
    b = oriented(b, n)
    if b.shape[0] != n:
        raise ValueError("Matrix a and b should have the same number of rows.")
    if b.shape[1] != r.shape[0]:
        raise ValueError("Matrix b and r should have the same number of cols.")
    if s is not None and oriented(s, n).shape != b.shape:
        raise ValueError("Matrix b and s should have the same shape.")
    return read_riccati(discrete, a, b, _weight(q, "q"), _weight(r, "r"), s, e, names=_LOWER_CASE)


def _weight(M: Operand, name: str) -> Operand:
    """The Hermitian part of a float matrix that passes SciPy's test of symmetry."""
    if not isinstance(M, Floats) or is_hermitian(M):
        return M
    size = np.linalg.norm(M.array, 1)
    last_place = np.spacing(size) * max(M.epsilon / np.finfo(float).eps, 1)  # In the user's type.
    if np.linalg.norm(M.array - M.array.conj().T, 1) > 100 * last_place:
        raise ValueError(f"Matrix {name} should be symmetric/hermitian.")
    return HermitianPart(M)
