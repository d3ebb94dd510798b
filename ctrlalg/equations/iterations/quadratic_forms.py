"""One quadratic equation that holds matrix polynomials and all Riccati equations, for the proof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import frexp

import numpy as np
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.patterns import Pattern, paths, pattern_of, product
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.reading.riccati_equation import RiccatiEquation


@dataclass(frozen=True)
class QuadraticForm:
    """``C0 + C1 Y + C2 Y N^-1 (F + E Y) = 0`` with exact data, where N = None is the identity.

    The first `rows` rows of Y are X N, for the solvent X. Any others are auxiliary.
    """

    C0: Matrix
    C1: Matrix
    C2: Matrix
    F: Matrix
    E: Matrix
    rows: int
    N: Matrix | None = None

    @property
    def is_real(self) -> bool:
        return all(M is None or M.is_real for M in (self.C0, self.C1, self.C2, self.F, self.E, self.N))

    def invariant_pattern(self, Y: Pattern) -> Pattern:
        """The least pattern around Y whose matrices have their residuals, so their Newton steps, in it."""
        if Y.all():
            return Y
        C0, C1, C2, F, E = map(pattern_of, (self.C0, self.C1, self.C2, self.F, self.E))
        if self.N is not None:
            divisor = paths(pattern_of(self.N))
            F, E = product(divisor, F), product(divisor, E)
        while True:
            larger = Y | C0 | product(C1, Y) | product(C2, Y, F | product(E, Y))
            if np.array_equal(larger, Y):
                return Y
            Y = larger


def polynomial_form(coefficients: Sequence[Matrix], X: Array, size: float) -> tuple[QuadraticForm, Array]:
    """The form of ``A0 X^m + ... + Am``, with the blocks X (X / scale)^k in Y, and the Y of X.

    `size` is that of A0; it and the scale only balance the blocks.
    """
    n = len(X)
    identity, zero = Matrix.identity(QQ, n), Matrix.zeros(QQ, n, n)
    *higher, constant = coefficients
    if len(higher) <= 2:
        quadratic = higher[0] if len(higher) == 2 else zero
        return QuadraticForm(constant, higher[-1], quadratic, zero, identity, n), X
    exponent = frexp(norm(X))[1]
    count = len(higher) - 1  # of the blocks in Y
    scale = fmpq(2) ** exponent
    weight = 1 / (fmpq(2) ** frexp(size)[1] * scale**count)
    # The last block row is the polynomial. Each other says that the next block is this one times X / scale.
    row = [A * (weight * scale**k) for k, A in enumerate(reversed(higher))]
    shift = [[identity if j == i + 1 else zero for j in range(count)] for i in range(count - 1)]
    diagonal = [*[-identity] * (count - 1), row[-1]]
    form = QuadraticForm(
        C0=Matrix.block([*[[zero]] * (count - 1), [constant * weight]]),
        C1=Matrix.block([*shift, row[:-1]]),
        C2=Matrix.block([[D if j == i else zero for j in range(count)] for i, D in enumerate(diagonal)]),
        F=zero,
        E=Matrix.block([[identity / scale, *[zero] * (count - 1)]]),
        rows=n,
    )
    return form, np.vstack([X @ np.linalg.matrix_power(X / 2.0**exponent, k) for k in range(count)])


def riccati_form(E: Matrix, D: Matrix, F: Matrix, G: Matrix) -> QuadraticForm:
    """The form of ``XEX + DX + XF + G``, with Y = X."""
    return QuadraticForm(G, D, Matrix.identity(QQ, G.shape[0]), F, E, G.shape[0])


def regulator_form(equation: RiccatiEquation) -> QuadraticForm:
    """The form of ``care`` or ``dare``, with XE above the gain K in Y."""
    A, B, Q, R = (M.exact for M in (equation.A, equation.B, equation.Q, equation.R))
    n, m = B.shape
    N = None if equation.E is None else equation.E.exact
    E = N or Matrix.identity(QQ, n)
    S = Matrix.zeros(QQ, n, m) if equation.S is None else equation.S.exact
    # The first block row is the Riccati equation, and the second defines the gain.
    with_A = Matrix.block([[A.H], [-B.H]])
    with_E = Matrix.block([[E.H], [Matrix.zeros(QQ, m, n)]])
    if equation.discrete:
        linear, quadratic = -with_E, with_A
    else:
        linear, quadratic = with_A, with_E
    return QuadraticForm(
        C0=Matrix.block([[Q], [-S.H]]),
        C1=Matrix.block([[linear, Matrix.block([[-S], [R]])]]),
        C2=Matrix.block([[quadratic, Matrix.zeros(QQ, n + m, m)]]),
        F=A,
        E=Matrix.block([[Matrix.zeros(QQ, n, n), -B]]),
        rows=n,
        N=N,
    )
