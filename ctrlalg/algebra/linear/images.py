"""Images of matrices and polynomials modulo a prime, where ranks and degrees can only drop.

Every function here raises ``ZeroDivisionError`` if the prime divides a denominator.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpz, fmpz_mat, nmod, nmod_mat

from ctrlalg.algebra.domains.fields import QQ, Field, PrimeField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field


def quotient_image(numerators: fmpz_mat, denominator: fmpz, p: int) -> nmod_mat:
    """The rational matrix ``numerators / denominator`` modulo p."""
    return nmod_mat(numerators, p) * (1 / nmod(denominator, p))


@dataclass(frozen=True)
class Reduction:
    """The homomorphism `Field.image` of `source`, for data over that field or a subfield."""

    source: Field

    @property
    def target(self) -> PrimeField:
        return self.source.image_field

    def matrix(self, M: Matrix) -> Matrix:
        if M.field is QQ and not self.source.characteristic:
            numerators, denominator = M.raw.numer_denom()
            residues = quotient_image(numerators, denominator, self.target.characteristic)
            return Matrix(self.target, M.shape, residues)
        return M.over(self.source).map(self.source.image, self.target)

    def polynomial(self, f: Poly) -> Poly:
        return Poly(self.target, map(self.source.image, f.over(self.source).coefficients))


def images(*matrices: Matrix) -> list[nmod_mat]:
    """Numeric matrices modulo one prime, as FLINT's."""
    reduction = Reduction(common_field(M.field for M in matrices))
    return [reduction.matrix(M).raw for M in matrices]
