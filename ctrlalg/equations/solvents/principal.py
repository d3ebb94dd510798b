"""The principal root of a matrix, which needs none of the other roots.

It is the X with ``X^p = B`` whose eigenvalues z have |arg z| < pi / p, or are a semisimple 0. It exists
iff B has no negative eigenvalue and 0 is at most a simple root of its minimal polynomial. Then it is
unique, and is r(B) for the polynomial r that agrees with the scalar principal root at the roots of
that minimal polynomial, with multiplicity (Higham, "Functions of Matrices", chapters 1 and 7).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import acb, acb_mat, acb_poly, fmpq, fmpq_poly

from ctrlalg.algebra.domains.factors import degree_bound, factor_with_roots
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.krylov import minimal_polynomial
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.solvents.isolated_formulas import evaluate_at
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

Roots = Sequence[tuple[Algebraic, int]]


def principal_root(B: Matrix, p: int, real: bool, readings: Mapping[str, str]) -> Solution | None:
    """The principal p-th root, or None if there is none; with `real`, also if it is not real."""
    if real and not B.is_real:
        return None
    minimal = minimal_polynomial(B)
    eigenvalues = minimal.roots()
    for value, multiplicity in eigenvalues:
        is_negative = value.is_real and value.real_sign() < 0
        is_defective_zero = not value and multiplicity > 1
        if p > 1 and (is_negative or is_defective_zero):
            return None
    return Solution(PrincipalRoot(B, p, minimal, eigenvalues), readings)


class PrincipalRoot(MatrixValue):
    """The principal root of B, which has the `minimal` polynomial with the roots `eigenvalues`."""

    def __init__(self, B: Matrix, p: int, minimal: Poly, eigenvalues: Roots) -> None:
        self.B, self.p, self.minimal, self.eigenvalues = B, p, minimal, eigenvalues
        self.shape, self.complex_data = B.shape, not B.is_real
        # The principal root commutes with transposing and conjugating, and so does the power.
        self.known_symmetric = (B.H if self.complex_data else B.T) == B

    def balls(self, bits: int) -> acb_mat:
        if self.p == 1:
            return self.B.balls(bits)
        bits += 4 * self.minimal.degree  # About what the powers of B cancel.
        with precision(bits):
            coefficients = self._interpolant(bits).coeffs() or [acb(0)]
            if not self.complex_data:
                coefficients = [acb(c.real) for c in coefficients]
            return evaluate_at(coefficients, self.B.balls(bits))

    def _interpolant(self, bits: int) -> acb_poly:
        """The polynomial r in Newton's form, from divided differences at repeated nodes."""
        nodes = [value for value, multiplicity in self.eigenvalues for _ in range(multiplicity)]
        balls = [node.ball(bits) for node in nodes]
        differences = [ball.root(self.p) for ball in balls]
        total, basis = acb_poly([differences[0]]), acb_poly([1])
        for order in range(1, len(nodes)):
            for i in range(len(nodes) - order):
                if nodes[i] == nodes[i + order]:  # The next Taylor coefficient of z^(1/p).
                    differences[i] *= (fmpq(1, self.p) - (order - 1)) / order / balls[i]
                else:
                    differences[i] = (differences[i + 1] - differences[i]) / (balls[i + order] - balls[i])
            basis *= acb_poly([-balls[order - 1], 1])
            total += basis * differences[0]
        return total

    @cached_property
    def _spectrum(self) -> tuple[Poly, Roots]:
        """A polynomial over the field of B that is zero at X, and the roots of the minimal one of X."""
        power = [0] * self.p + [1]

        def root(value: Algebraic) -> Algebraic:
            polynomial = value.polynomial(fmpq_poly(power))
            return Algebraic.identify(polynomial, lambda bits: value.ball(bits).root(self.p))

        roots = [(root(value), multiplicity) for value, multiplicity in self.eigenvalues]
        return self.minimal(Poly(self.minimal.field, power)), roots

    @cached_property
    def _exact(self) -> Matrix:
        """Solve ``r(x^p) = x`` for r, modulo the minimal polynomial of X."""
        if self.p == 1:
            return self.B
        modulus = factor_with_roots(*self._spectrum, self.shape[0] ** 2)
        field, size, x = modulus.field, modulus.degree, Poly(modulus.field, [0, 1])
        step, powers = x**self.p % modulus, [Poly(field, [1])]
        for _ in range(size - 1):
            powers.append(powers[-1] * step % modulus)
        system = Matrix.from_rows(field, [[f[k] for f in (*powers, x % modulus)] for k in range(size)])
        r = system.take(columns=slice(size)).solve(system.take(columns=[size]))
        return self.B.evaluate(Poly(field, r.entries())).simplified()

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        return not self.complex_data

    def is_symmetric(self) -> bool:
        return self.known_symmetric

    def is_zero(self) -> bool:
        return self.B.is_zero

    def is_rational(self) -> bool:
        if not self.B.is_rational:
            return False
        return self.p == 1 or (degree_bound(*self._spectrum) == 1 and self.exact().is_rational)

    def shows_exactly(self) -> bool:
        return self.shape[0] <= 4 and degree_bound(*self._spectrum) * self.B.field.degree <= 6
