"""Approximate linear algebra at any precision, on the midpoints of Arb matrices."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ctrlalg.algebra.numbers.balls import frobenius
from ctrlalg.numerics.approximate.interface import adjoint
from ctrlalg.numerics.approximate.sign_iteration import by_sign
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, to_flint
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision


class Floating:
    """A matrix of floating-point numbers of FLINT's current precision, with NumPy's operators."""

    __slots__ = ("matrix",)

    def __init__(self, matrix: arb_mat | acb_mat) -> None:
        self.matrix = matrix.mid()

    def __len__(self) -> int:
        return int(self.matrix.nrows())

    @property
    def T(self) -> Floating:
        return Floating(self.matrix.transpose())

    @property
    def real(self) -> Floating:
        return self if isinstance(self.matrix, arb_mat) else Floating(self.matrix.real)

    def conj(self) -> Floating:
        return self if isinstance(self.matrix, arb_mat) else Floating(self.matrix.conjugate())

    def __add__(self, other: Floating) -> Floating:
        return Floating(self.matrix + other.matrix)

    def __sub__(self, other: Floating) -> Floating:
        return Floating(self.matrix - other.matrix)

    def __neg__(self) -> Floating:
        return Floating(-self.matrix)

    def __matmul__(self, other: Floating) -> Floating:
        return Floating(self.matrix * other.matrix)

    def __mul__(self, factor: float | arb) -> Floating:
        return Floating(self.matrix * arb(factor))


class Multiprecision:
    """The `Approximator` of `Floating` matrices. Callers set FLINT's precision to `bits`."""

    enclosure_kind: type[Enclosure] = ArbEnclosure

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def lower(self, matrix: Enclosure) -> Floating:
        assert isinstance(matrix, ArbEnclosure)
        # The product with 1 rounds to the current precision.
        return Floating(matrix.matrix.mid() * 1)

    def lift(self, matrix: Floating, bits: int) -> ArbEnclosure:
        return ArbEnclosure(matrix.matrix)

    def identity(self, size: int) -> Floating:
        return Floating(arb_mat(size, size, 1))

    def inverse(self, matrix: Floating) -> Floating:
        identity = type(matrix.matrix)(self.identity(len(matrix)).matrix)
        try:
            return Floating(matrix.matrix.solve(identity, algorithm="approx"))
        except ZeroDivisionError as error:
            raise Breakdown(f"a matrix is singular at {self.bits} bits") from error

    def cholesky(self, matrix: Floating) -> Floating:
        size, kind = len(matrix), type(matrix.matrix)
        entries = matrix.matrix.tolist()
        columns: list[list[arb | acb]] = []
        for j in range(size):
            column = [entries[i][j] for i in range(j, size)]
            if j:
                known = kind([done[j:] for done in columns]).transpose()
                row = Floating(kind([[done[j]] for done in columns])).conj().matrix
                column = (kind(size - j, 1, column) - known * row).mid().entries()
            if not column[0].real > 0:
                raise Breakdown(f"a matrix is not positive definite at {self.bits} bits")
            scale = column[0].real.rsqrt()
            columns.append([0] * j + [(entry * scale).mid() for entry in column])
        return Floating(kind(columns).transpose())

    def log_norm(self, matrix: Floating) -> float:
        with precision(32):
            norm = frobenius(matrix.matrix)
            if abs(binary_exponent(norm)) > 2**40:
                raise Breakdown("an iteration diverged")
            return -math.inf if norm.is_zero() else float(norm.log()) / math.log(2)

    def scaled(self, matrix: Floating, exponent: int) -> Floating:
        return matrix * power_of_two(exponent)

    def real_trace(self, matrix: Floating) -> arb:
        return matrix.matrix.trace().real.mid()

    def decompose(self, F: Floating, weight: Floating | None, is_complex: bool) -> Eigendecomposition:
        return Eigendecomposition(F, is_complex, self.bits, weight)

    def sylvester(
        self, F: Eigendecomposition, G: Eigendecomposition, hermitian: bool
    ) -> Callable[[Floating], Floating]:
        standard = by_sign(self, F.matrix, G.matrix) or self._by_eigenvectors(F, G)

        def solve(C: Floating) -> Floating:
            C = C if F.weight is None else F.weight @ C
            return standard(C if G.weight is None else C @ adjoint(G.weight))

        return solve

    def _by_eigenvectors(
        self, F: Eigendecomposition, G: Eigendecomposition
    ) -> Callable[[Floating], Floating]:
        """Solve for any spectra: in bases of eigenvectors the equation is one division for each entry."""
        bits = 3 * self.bits
        with precision(bits):
            (left_values, V), (right_values, U) = F.eigenpairs, G.eigenpairs
            V_inverse = self.inverse(V)
            U_inverse = V_inverse if G is F else self.inverse(U)
            sums = [(a + b.conjugate()).mid() for a in left_values for b in right_values]
        if any(total.is_zero() for total in sums):
            raise Breakdown(f"the equation is singular at {self.bits} bits")

        def solve(C: Floating) -> Floating:
            with precision(bits):
                entries = (V_inverse @ C @ adjoint(U_inverse)).matrix.entries()
                Y = acb_mat(len(V), len(U), [c / s for c, s in zip(entries, sums, strict=True)])
                X = V @ Floating(Y) @ adjoint(U)
                return X if F.is_complex else X.real

        return solve

    def triangular_bases(self, F: Eigendecomposition) -> Iterator[tuple[Floating, Floating]]:
        values, V = F.eigenpairs
        yield V, Floating(diagonal(values))
        # The Q of V = QR is a Schur basis, which stays well conditioned for a defective matrix.
        with precision(4 * self.bits):
            V = V @ adjoint(self.inverse(self.cholesky(adjoint(V) @ V)))
            rows = (adjoint(V) @ F.matrix @ V).matrix.tolist()
        yield V, Floating(acb_mat([[0] * i + row[i:] for i, row in enumerate(rows)]))


class Eigendecomposition:
    """A matrix, and on demand the eigenpairs of a diagonalizable one within ``2^-bits`` of it."""

    def __init__(self, matrix: Floating, is_complex: bool, bits: int, weight: Floating | None) -> None:
        self.matrix, self.is_complex, self.bits, self.weight = matrix, is_complex, bits, weight

    @cached_property
    def eigenpairs(self) -> tuple[list[acb], Floating]:
        """The eigenvalues and the right eigenvectors.

        A generic perturbation of relative size ``2^-bits`` splits every Jordan block and leaves
        the eigenvectors a condition number of about ``2^bits`` at most (Davies' approximate
        diagonalization). Three times the precision then pays for using them on both sides.
        """
        matrix, size = self.matrix.matrix, len(self.matrix)
        with precision(3 * self.bits):
            noise = to_flint(np.random.default_rng(0).uniform(-1, 1, (size, size)))
            noise *= power_of_two(binary_exponent(frobenius(matrix)) - self.bits)
            perturbed = acb_mat((matrix + noise).mid())
            values, vectors = perturbed.eig(
                right=True, algorithm="approx", nonstop=True, maxiter=12 * self.bits
            )
        if not all(value.is_finite() for value in values):
            raise Breakdown("the QR iteration did not converge")
        return [value.mid() for value in values], Floating(vectors)


def diagonal(values: list[acb]) -> acb_mat:
    """Return the diagonal acb_mat of the given numbers."""
    matrix = acb_mat(len(values), len(values))
    for i, value in enumerate(values):
        matrix[i, i] = value
    return matrix
