"""Linear systems, read as exact state-space data."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.krylov import unobservable_subspace
from ctrlalg.algebra.matrices import Matrix, unify
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import as_poly, companion, read_coefficients
from ctrlalg.reading.scalars import check_floats

# A numerator and a denominator.
_Ratio = tuple[Poly, Poly]


@dataclass(frozen=True, eq=False)
class Realization:
    """The real, numeric system ``C (sI - A)^-1 B + D``, which may have no states.

    `dt` is python-control's timebase. None, which leaves it open, counts as continuous.
    """

    A: Operand
    B: Operand
    C: Operand
    D: Operand
    dt: float | bool | None = 0

    @classmethod
    def of_matrices(
        cls, A: Matrix, B: Matrix, C: Matrix, D: Matrix, dt: float | bool | None = 0
    ) -> Realization:
        return cls(Exact(A), Exact(B), Exact(C), Exact(D), dt)

    @property
    def discrete(self) -> bool:
        return bool(self.dt)

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @property
    def has_feedthrough(self) -> bool:
        return bool(self.D.array.any()) if isinstance(self.D, Floats) else not self.D.exact.is_zero

    def matrices(self) -> list[Matrix]:
        """Return A, B, C and D in exact form, over one field."""
        check_exact_size(self.A)
        return unify(self.A.exact, self.B.exact, self.C.exact, self.D.exact)

    def transposed(self) -> Realization:
        return Realization(self.A.H, self.C.H, self.B.H, self.D.H, self.dt)

    def controllable_part(self) -> Realization:
        """Return the same transfer function without the states that no input reaches."""
        if not self.order:
            return self
        A, B, C, _ = self.matrices()
        relations = unobservable_subspace(A.T, B.T)
        if not relations.shape[1]:
            return self
        if relations.shape[1] == self.order:
            return _static(self.D, self.dt)
        basis = relations.T.nullspace()
        independent = basis.T.rref()[1]
        square = basis.take(independent)
        A, B = (square.solve(M.take(independent)) for M in (A @ basis, B))
        return replace(self, A=Exact(A), B=Exact(B), C=Exact(C @ basis))

    def minimal(self) -> Realization:
        """Return the same transfer function with the fewest states."""
        return self.controllable_part().transposed().controllable_part().transposed()


def read_state_space(system: object, floats: str = "auto", *, cancel: bool = False) -> Realization:
    """Read a state-space model or a transfer function, of python-control or of ``scipy.signal``.

    Nothing is rounded. Each input of a transfer function gets the companion form of the least common
    multiple of its denominators. With `cancel`, each entry is first reduced to lowest terms, so that
    every eigenvalue of A is a pole.
    """
    check_floats(floats)
    if isinstance(system, Realization):
        return system
    if isinstance(system, control.StateSpace):
        return _from_arrays(system.A, system.B, system.C, system.D, system.dt, floats)
    if isinstance(system, control.TransferFunction):
        rows = [
            [
                (_polynomial(top, "num", floats), _polynomial(bottom, "den", floats))
                for top, bottom in zip(*row)
            ]
            for row in zip(system.num_array, system.den_array)
        ]
        return _from_ratios(rows, system.dt, cancel)
    signal = sys.modules.get("scipy.signal")
    if signal is not None and isinstance(system, signal.lti | signal.dlti):
        dt = system.dt or 0
        if isinstance(system, signal.StateSpace):
            return _from_arrays(system.A, system.B, system.C, system.D, dt, floats)
        if isinstance(system, signal.ZerosPolesGain):
            top = _with_roots(system.zeros, "zeros", floats) * _polynomial([system.gain], "gain", floats)
            return _from_ratios([[(top, _with_roots(system.poles, "poles", floats))]], dt, cancel)
        bottom = _polynomial(system.den, "den", floats)
        rows = [[(_polynomial(top, "num", floats), bottom)] for top in np.atleast_2d(system.num)]
        return _from_ratios(rows, dt, cancel)
    raise TypeError(f"the system must be a `StateSpace` or `TransferFunction`, not a {type(system).__name__}")


def _real(M: Operand, name: str) -> Operand:
    if M.is_complex or M.is_symbolic:
        raise ControlArgument(f"{name} must hold real numbers")
    return M


def _from_arrays(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, dt: float | bool | None, floats: str
) -> Realization:
    def read(array: np.ndarray, name: str) -> Operand:
        return _real(read_matrix(array, name, floats), name)

    if not A.size:
        return _static(read(D, "D"), dt)
    return Realization(read(A, "A"), read(B, "B"), read(C, "C"), read(D, "D"), dt)


def _static(D: Operand, dt: float | bool | None) -> Realization:
    outputs, inputs = D.shape
    return Realization(Floats.zeros(0, 0), Floats.zeros(0, inputs), Floats.zeros(outputs, 0), D, dt)


def _polynomial(coefficients: object, name: str, floats: str) -> Poly:
    return as_poly(_real(read_coefficients(coefficients, name, floats), name))


def _with_roots(roots: np.ndarray, name: str, floats: str) -> Poly:
    """Return the monic polynomial with these roots."""
    if not roots.size:
        return Poly(QQ, [1])
    row = read_matrix(roots, name, floats).exact
    product = reduce(Poly.__mul__, (Poly(row.field, [-root, 1]) for root in row.entries()))
    if not product.is_rational:
        raise ControlArgument(f"the {name} must be real or come in exactly conjugate pairs")
    return Poly.from_flint(product.to_flint())


def _from_ratios(rows: Sequence[Sequence[_Ratio]], dt: float | bool | None, cancel: bool) -> Realization:
    columns = [_realize_column(column, cancel) for column in zip(*rows)]
    D = Matrix.block([[feedthrough for _, _, feedthrough in columns]])
    dynamic = [(j, A, C) for j, (A, C, _) in enumerate(columns) if A.shape[0]]
    if not dynamic:
        return _static(Exact(D), dt)
    A_rows, B_rows = [], []
    for j, A, _ in dynamic:
        size = A.shape[0]
        A_rows.append([A if k == j else Matrix.zeros(QQ, size, other.shape[0]) for k, other, _ in dynamic])
        B_rows += [[int(i == 0 and k == j) for k in range(len(columns))] for i in range(size)]
    C = Matrix.block([[C for _, _, C in dynamic]])
    return Realization.of_matrices(Matrix.block(A_rows), Matrix.from_rows(QQ, B_rows), C, D, dt)


def _realize_column(column: Sequence[_Ratio], cancel: bool) -> tuple[Matrix, Matrix, Matrix]:
    """Return A, C and D for one input, whose B is the first unit vector."""
    if any(top.degree > bottom.degree for top, bottom in column):
        raise ValueError("transfer function is non-proper; can't convert to state space")
    if cancel:
        column = [_lowest_terms(top, bottom) for top, bottom in column]
    common = Poly(QQ, [1])
    for _, bottom in column:
        common = (common * bottom // common.gcd(bottom)).monic()
    order = common.degree
    C, D = [], []
    for top, bottom in column:
        quotient, remainder = divmod(top * (common // bottom), common)
        C += [remainder[power] for power in reversed(range(order))]
        D.append(quotient[0])
    A = companion(common) if order else Matrix.zeros(QQ, 0, 0)
    return A, Matrix.from_entries(QQ, len(D), order, C), Matrix.from_entries(QQ, len(D), 1, D)


def _lowest_terms(top: Poly, bottom: Poly) -> _Ratio:
    shared = top.gcd(bottom)
    return top // shared, bottom // shared
