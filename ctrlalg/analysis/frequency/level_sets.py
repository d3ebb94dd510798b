"""Whether the gain of a system exceeds a level, decided by an exact polynomial.

A singular value equals the level exactly where ``det(G' G - level^2 I)`` is zero. Between two such
points the gain stays on one side of the level, by continuity, so one sample tells for the whole interval.
"""

from __future__ import annotations

from itertools import pairwise

from flint import arb, fmpq, fmpq_poly

from ctrlalg.algebra.balls import dyadic
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.pencils import pencil_polynomial
from ctrlalg.algebra.polynomials import Poly, substitute
from ctrlalg.algebra.roots.isolated_root import primitive_coefficients
from ctrlalg.algebra.roots.isolation import isolating_balls
from ctrlalg.reading.state_space import Realization
from ctrlalg.runtime.precision import precision, rising_precision


def sample_points(system: Realization, level: fmpq) -> list[fmpq] | None:
    """Return a point inside each interval that the crossings of the level leave.

    None means that a singular value equals the level at every frequency.
    """
    polynomial = _crossing_polynomial(system, level)
    if polynomial.is_zero():
        return None
    squares = _positive_roots(polynomial)
    if not squares:
        return [fmpq(1)]
    with precision(64):
        first, last = (squares[0].sqrt() / 2).lower(), (squares[-1].sqrt() * 2).upper()
    return [dyadic(first), *(_between(*pair) for pair in pairwise(squares)), dyadic(last)]


def _crossing_polynomial(system: Realization, level: fmpq) -> fmpq_poly:
    """Return a polynomial that is zero at t^2 for each point t where the level is a singular value."""
    if system.D.shape[1] > system.D.shape[0]:
        system = system.transposed()
    A, B, C, D = system.matrices()
    field, (n, m) = A.field, B.shape
    unit = Matrix.identity(field, n)
    zero, tall, small = Matrix.zeros(field, n, n), Matrix.zeros(field, n, m), Matrix.zeros(field, m, m)
    Q, S, R = C.T @ C, C.T @ D, D.T @ D - Matrix.identity(field, m) * field(level * level)
    # The Schur complement of the states and costates in this pencil is -(G' G - level^2 I).
    if system.discrete:
        M = Matrix.block([[A, zero, B], [Q, -unit, S], [S.T, tall.T, R]])
        E = Matrix.block([[unit, zero, tall], [zero, -A.T, tall], [tall.T, -B.T, small]])
        even = substitute(pencil_polynomial(M, E), 2 * n, Poly(field, [1, 1]), Poly(field, [1, -1]))
    else:
        M = Matrix.block([[A, zero, B], [Q, A.T, S], [S.T, B.T, R]])
        E = Matrix.block([[unit, zero, tall], [zero, -unit, tall], [tall.T, tall.T, small]])
        even = pencil_polynomial(M, E)
    in_squares = Poly(field, even.coefficients[::2]).reflected()  # s^2 = -t^2
    return in_squares.norm() if in_squares else fmpq_poly([])


def _positive_roots(polynomial: fmpq_poly) -> list[arb]:
    """Return disjoint balls around the positive roots, in rising order."""
    simple = polynomial // polynomial.gcd(polynomial.derivative())
    if simple[0] == 0:
        simple //= fmpq_poly([0, 1])
    if simple.degree() < 1:
        return []
    # Each ball has 64 correct bits, so it shows the sign of its root.
    roots = isolating_balls(primitive_coefficients(simple))
    return [z.real for z in roots if z.imag.is_zero() and z.real > 0]


def _between(low: arb, high: arb) -> fmpq:
    """Return a point whose square lies between two disjoint balls, near their geometric mean."""
    for bits in rising_precision("a frequency between two crossings"):
        with precision(bits):
            start, end = low.upper(), high.lower()
            if end - start > end * arb((1, 40 - bits)):  # The gap has 40 bits.
                return dyadic((start * end).root(4).mid())
    raise AssertionError("rising_precision ends by raising")
