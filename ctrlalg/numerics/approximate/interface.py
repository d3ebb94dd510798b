"""The approximate linear algebra that proposes solutions, corrections and Lyapunov functions.

No proof rests on the accuracy of anything computed here. The one thing taken on trust is that
`hermitian_part` and then `lift` give an exactly Hermitian matrix.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol, Self, TypeVar

from flint import arb

from ctrlalg.numerics.enclosures.interface import Enclosure


class SupportsMatrixAlgebra(Protocol):
    """A NumPy array, or a matrix with the same operators."""

    @property
    def T(self) -> Self: ...

    def conj(self) -> Self: ...

    def __len__(self) -> int: ...

    def __neg__(self) -> Self: ...

    def __add__(self, other: Self, /) -> Self: ...

    def __sub__(self, other: Self, /) -> Self: ...

    def __matmul__(self, other: Self, /) -> Self: ...

    def __mul__(self, factor: float, /) -> Self: ...


# A floating-point matrix of some precision, and what `Approximator.decompose` makes of it.
Approximation = TypeVar("Approximation", bound=SupportsMatrixAlgebra)
Decomposition = TypeVar("Decomposition")


class Approximator(Protocol[Approximation, Decomposition]):
    """Floating-point matrices of one precision. Every failure is a `Breakdown`."""

    bits: int
    """The length of the significands."""

    enclosure_kind: type[Enclosure]
    """The kind of enclosure that goes with them."""

    def lower(self, matrix: Enclosure) -> Approximation:
        """Return an approximation of an enclosure."""

    def lift(self, matrix: Approximation, bits: int) -> Enclosure:
        """Return an enclosure of one exact matrix near an approximation, and Hermitian if that is."""

    def identity(self, size: int) -> Approximation: ...

    def inverse(self, matrix: Approximation) -> Approximation: ...

    def cholesky(self, matrix: Approximation) -> Approximation:
        """Return C such that ``C C'`` is close to the given positive semidefinite matrix."""

    def log_norm(self, matrix: Approximation) -> float:
        """Return the binary logarithm of the Frobenius norm."""

    def scaled(self, matrix: Approximation, exponent: int) -> Approximation:
        """Return the matrix times ``2^exponent``."""

    def real_trace(self, matrix: Approximation) -> arb:
        """Return the real part of the trace."""

    def decompose(self, F: Approximation, weight: Approximation | None, is_complex: bool) -> Decomposition:
        """Prepare F, and a weight W (None is the identity), for `sylvester` and `triangular_bases`."""

    def sylvester(
        self, F: Decomposition, G: Decomposition, hermitian: bool
    ) -> Callable[[Approximation], Approximation]:
        """Return a solver of ``F X + X G' = W_F C W_G'``; `hermitian` promises ``G is F`` and C = C'."""

    def triangular_bases(self, F: Decomposition) -> Iterator[tuple[Approximation, Approximation]]:
        """Yield pairs V, T with ``F V = V T`` and T upper triangular, the sparsest T first."""


def adjoint(matrix: Approximation) -> Approximation:
    """Return the conjugate transpose of an approximation."""
    return matrix.conj().T


def hermitian_part(matrix: Approximation) -> Approximation:
    """Return ``(M + M') / 2``, which is exactly Hermitian because addition commutes."""
    return (matrix + adjoint(matrix)) * 0.5
