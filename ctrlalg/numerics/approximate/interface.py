"""The approximate linear algebra that proposes solutions, corrections and witnesses.

No proof rests on the accuracy of anything computed here. The one thing taken on trust is that
`hermitian_part` and then `lift` give an exactly Hermitian matrix.

An approximation is a NumPy array or behaves like one:
it has ``@``, ``+``, ``-``, a real scalar factor, ``.conj()`` and ``.T``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Protocol

from ctrlalg.numerics.enclosures.interface import Enclosure

Approximation = Any


class Numerics(Protocol):
    """Floating-point matrices of one precision. Every failure is a `Breakdown`."""

    bits: int
    """The length of the significands."""

    wide: type[Enclosure]
    """The wide matrices that go with them."""

    def lower(self, matrix: Enclosure) -> Approximation:
        """Return an approximation of a wide matrix."""

    def lift(self, matrix: Approximation, bits: int) -> Any:
        """Return an exact wide matrix near an approximation, and Hermitian if that is."""

    def identity(self, size: int) -> Approximation: ...

    def inverse(self, matrix: Approximation) -> Approximation: ...

    def cholesky(self, matrix: Approximation) -> Approximation:
        """Return C such that ``C C'`` is close to the given positive semidefinite matrix."""

    def log_norm(self, matrix: Approximation) -> float:
        """Return the binary logarithm of the Frobenius norm."""

    def scaled(self, matrix: Approximation, exponent: int) -> Approximation:
        """Return the matrix times ``2^exponent``."""

    def has_positive_trace(self, matrix: Approximation) -> bool: ...

    def decompose(self, F: Approximation, weight: Approximation | None, is_complex: bool) -> Any:
        """Prepare F, and a weight W (None is the identity), for `sylvester` and `triangular_bases`."""

    def sylvester(self, F: Any, G: Any, hermitian: bool) -> Callable[[Any], Approximation]:
        """Return a solver of ``F X + X G' = W_F C W_G'``; `hermitian` promises ``G is F`` and C = C'."""

    def triangular_bases(self, F: Any) -> Iterator[tuple[Approximation, Approximation]]:
        """Yield pairs V, T with ``F V = V T`` and T upper triangular, the sparsest T first."""


def adjoint(matrix: Approximation) -> Approximation:
    """Return the conjugate transpose of an approximation."""
    return matrix.conj().T


def hermitian_part(matrix: Approximation) -> Approximation:
    """Return ``(M + M') / 2``, which is exactly Hermitian because addition commutes."""
    return (matrix + adjoint(matrix)) * 0.5
