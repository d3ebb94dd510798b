"""Whether the gain of a system exceeds a level, decided by an exact polynomial.

A singular value equals the level exactly where ``det(G' G - level^2 I)`` is zero. Between two such
points the gain stays on one side of the level, by continuity, so one sample tells for the whole interval.
"""

from __future__ import annotations

from functools import reduce
from itertools import pairwise

from flint import arb, fmpq, fmpq_poly

from ctrlalg.algebra.domains.polynomials import Poly, cayley
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.algebra.roots.isolated_root import primitive_coefficients
from ctrlalg.algebra.roots.isolation import isolating_balls
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization


class LevelSets:
    """The exact transfer function ``G = N / d`` of a system, in terms of ``s = i t`` (see `response`)."""

    def __init__(self, system: Realization) -> None:
        if system.D.shape[1] > system.D.shape[0]:
            system = system.transposed()
        columns, d = _transfer_function(system)
        if system.discrete:
            columns = [[cayley(entry, system.order) for entry in column] for column in columns]
            d = cayley(d, system.order)
        # On the axis these are |d|^2 and N' N.
        self._denominator = d.reflected() * d
        self._products = [[_inner_product(left, right) for right in columns] for left in columns]

    def sample_points(self, level: fmpq) -> list[fmpq] | None:
        """Return a point inside each interval that the crossings of the level leave.

        None means that a singular value equals the level at every frequency.
        """
        even = self._determinant(level)
        if not even:
            return None
        # The polynomial is even in s, and s^2 = -t^2. Its norm has rational coefficients, and its roots.
        in_t_squared = Poly(even.field, even.coefficients[::2]).reflected()
        squares = _positive_roots(in_t_squared.norm())
        if not squares:
            return [fmpq(1)]
        with precision(64):
            before_first = (squares[0].sqrt() / 2).lower()
            after_last = (squares[-1].sqrt() * 2).upper()
        inner = [_between(low, high) for low, high in pairwise(squares)]
        return [dyadic(before_first), *inner, dyadic(after_last)]

    def _determinant(self, level: fmpq) -> Poly:
        """Return ``|d|^2 det(G' G - level^2 I)``, up to its sign, by Bareiss' elimination.

        Each entry on the way is ``|d|^2`` times a minor. That is a polynomial, since the matrix has a
        realization whose characteristic polynomial is ``|d|^2``.
        """
        shift = self._denominator * self._denominator.field(level * level)
        rows = [list(row) for row in self._products]
        for i, row in enumerate(rows):
            row[i] = row[i] - shift
        previous = self._denominator
        while rows:
            rows.sort(key=lambda row: not row[0])  # A row that starts with a nonzero entry comes first.
            (pivot, *top), *others = rows
            if not pivot:
                return pivot
            rows = []
            for first, *rest in others:
                rows.append([(pivot * x - first * y) // previous for x, y in zip(rest, top)])
            previous = pivot
        return previous


def _transfer_function(system: Realization) -> tuple[list[list[Poly]], Poly]:
    """Return the columns of N, and d. The adjugate of ``sI - A`` follows from d by Horner's rule."""
    A, B, C, D = system.matrices()
    d = A.charpoly()
    terms, states = [D], B
    for coefficient in d.coefficients[-2::-1]:
        terms.append(C @ states + D * coefficient)
        states = A @ states + B * coefficient
    outputs, inputs = D.shape
    terms.reverse()
    columns = []
    for j in range(inputs):
        columns.append([Poly(d.field, (M[i, j] for M in terms)) for i in range(outputs)])
    return columns, d


def _inner_product(left: list[Poly], right: list[Poly]) -> Poly:
    return reduce(Poly.__add__, (x.reflected() * y for x, y in zip(left, right)))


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
