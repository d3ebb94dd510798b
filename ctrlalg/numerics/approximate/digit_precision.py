"""Approximate linear algebra at some hundreds of bits, on BLAS.

A matrix is the midpoint of a `DigitEnclosure`, so a product is a few exact products of doubles.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from flint import arb

from ctrlalg.numerics.approximate import digit_factors
from ctrlalg.numerics.approximate.digit_eigenvectors import DiagonalSolver, Eigenpairs, find_eigenpairs
from ctrlalg.numerics.approximate.interface import adjoint
from ctrlalg.numerics.approximate.sign_iteration import by_sign
from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent
from ctrlalg.runtime.caching import cached_property


class DigitMatrix:
    """A matrix of `bits` bits, counted from its largest entry, with NumPy's operators."""

    __slots__ = ("bits", "matrix")

    def __init__(self, matrix: DigitEnclosure, bits: int) -> None:
        self.matrix, self.bits = matrix, bits

    def _rounded(self, matrix: DigitEnclosure) -> DigitMatrix:
        return DigitMatrix(matrix.shortened(self.bits), self.bits)

    def __len__(self) -> int:
        return self.matrix.shape[0]

    @property
    def T(self) -> DigitMatrix:
        return DigitMatrix(self.matrix.H, self.bits).conj()

    def conj(self) -> DigitMatrix:
        digits, exponent = self.matrix.digits, self.matrix.exponent
        if not digits or digits[0].dtype.kind != "c":
            return self
        conjugates = [digit.conj() for digit in digits]
        return DigitMatrix(
            DigitEnclosure(conjugates, exponent, self.matrix.shape, self.matrix.error), self.bits
        )

    def __neg__(self) -> DigitMatrix:
        return DigitMatrix(-self.matrix, self.bits)

    def __add__(self, other: DigitMatrix) -> DigitMatrix:
        gap = self.matrix.exponent - other.matrix.exponent
        if self.matrix.digits and other.matrix.digits and abs(gap) > self.bits + WIDTH:
            return self if gap > 0 else other  # The exact sum would have digits all across the gap.
        return self._rounded(self.matrix + other.matrix)

    def __sub__(self, other: DigitMatrix) -> DigitMatrix:
        return self + -other

    def __matmul__(self, other: DigitMatrix) -> DigitMatrix:
        return self._rounded(self.matrix.times(other.matrix, self.bits))

    def __mul__(self, factor: float) -> DigitMatrix:
        fraction, exponent = math.frexp(factor)
        if fraction == 0.5:
            return DigitMatrix(self.matrix.scaled(exponent - 1), self.bits)
        if fraction == -0.5:
            return -self * -factor
        return DigitMatrix(DigitEnclosure.near(np.eye(len(self)) * factor, 3 * WIDTH), self.bits) @ self


class _DigitDecomposed:
    """A matrix with its weight, and on demand its eigenpairs."""

    def __init__(self, matrix: DigitMatrix, weight: DigitMatrix | None, is_complex: bool) -> None:
        self.matrix, self.weight, self.is_complex = matrix, weight, is_complex

    @cached_property
    def eigenpairs(self) -> Eigenpairs:
        return find_eigenpairs(self.matrix.matrix, self.matrix.bits)


def _seem_on_one_side(F: _DigitDecomposed, G: _DigitDecomposed) -> bool:
    """Whether doubles put all eigenvalues of both matrices clearly in one half plane."""
    signs: set[float] = set()
    for side in {F, G}:
        M = side.matrix.matrix
        try:
            real_parts = np.linalg.eigvals(M.scaled(-binary_exponent(M.norm())).floats()).real
        except np.linalg.LinAlgError:
            return True
        signs.update(np.sign(real_parts) * (np.abs(real_parts) > 2.0**-40))
    return signs in ({-1}, {1})


class DigitPrecision:
    """The `Approximator` of `DigitMatrix` objects. Spectra on both sides need a basis of eigenvectors."""

    enclosure_kind: type[Enclosure] = DigitEnclosure

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def lower(self, matrix: Enclosure) -> DigitMatrix:
        assert isinstance(matrix, DigitEnclosure)
        return DigitMatrix(matrix.shortened(self.bits), self.bits)

    def lift(self, matrix: DigitMatrix, bits: int) -> DigitEnclosure:
        return matrix.matrix

    def identity(self, size: int) -> DigitMatrix:
        return DigitMatrix(DigitEnclosure.identity(size), self.bits)

    def inverse(self, matrix: DigitMatrix) -> DigitMatrix:
        return self.lower(digit_factors.inverse(matrix.matrix, self.bits))

    def cholesky(self, matrix: DigitMatrix) -> DigitMatrix:
        return self.lower(digit_factors.square_root(matrix.matrix, self.bits))

    def log_norm(self, matrix: DigitMatrix) -> float:
        if abs(matrix.matrix.exponent) > 2**40:
            raise Breakdown("an iteration diverged")
        return digit_factors.log_norm(matrix.matrix)

    def scaled(self, matrix: DigitMatrix, exponent: int) -> DigitMatrix:
        return DigitMatrix(matrix.matrix.scaled(exponent), self.bits)

    def real_trace(self, matrix: DigitMatrix) -> arb:
        digits, exponent = matrix.matrix.digits, matrix.matrix.exponent
        return sum((arb((int(d.trace().real), exponent - WIDTH * k)) for k, d in enumerate(digits)), arb(0))

    def decompose(self, F: DigitMatrix, weight: DigitMatrix | None, is_complex: bool) -> _DigitDecomposed:
        return _DigitDecomposed(F, weight, is_complex)

    def sylvester(
        self, F: _DigitDecomposed, G: _DigitDecomposed, hermitian: bool
    ) -> Callable[[DigitMatrix], DigitMatrix]:
        standard = None
        if not _seem_on_one_side(F, G):
            with suppress(Breakdown):
                standard = self._by_eigenvectors(F, G)
        # If the eigenvectors are nearly dependent, doubles may have misplaced the eigenvalues.
        standard = standard or by_sign(self, F.matrix, G.matrix)
        if standard is None:
            raise Breakdown(f"the eigenvalues do not lie on one side at {self.bits} bits")

        def solve(C: DigitMatrix) -> DigitMatrix:
            C = C if F.weight is None else F.weight @ C
            return standard(C if G.weight is None else C @ adjoint(G.weight))

        return solve

    def _by_eigenvectors(
        self, F: _DigitDecomposed, G: _DigitDecomposed
    ) -> Callable[[DigitMatrix], DigitMatrix]:
        solver = DiagonalSolver(F.eigenpairs, G.eigenpairs, self.bits)

        def solve(C: DigitMatrix) -> DigitMatrix:
            X = solver.solve(C.matrix)
            if not F.is_complex:
                X = DigitEnclosure([digit.real.copy() for digit in X.digits], X.exponent, X.shape, X.error)
            return self.lower(X)

        return solve

    def triangular_bases(self, F: _DigitDecomposed) -> Iterator[tuple[DigitMatrix, DigitMatrix]]:
        yield DigitMatrix(F.eigenpairs.V, self.bits), DigitMatrix(F.eigenpairs.T, self.bits)
