"""Images modulo a prime. A nonzero image proves its original nonzero, at almost no cost."""

from __future__ import annotations

from functools import lru_cache
from math import prod
from random import Random

from flint import nmod_poly

from ctrlalg.algebra.fields import Element, Field, PrimeField
from ctrlalg.algebra.function_fields import FunctionField
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.algebra.polynomials import Poly


class Reduction:
    """A ring homomorphism to a prime field: theta goes to a root, the parameters to a fixed point.

    It raises ``ZeroDivisionError`` on the few elements whose denominators it takes to zero.
    """

    def __init__(self, source: Field) -> None:
        base = source.base if isinstance(source, FunctionField) else source
        modulus = base.modulus.numer().coeffs() if isinstance(base, NumberField) else [0, 1]
        for p in primes():
            roots = nmod_poly(modulus, p).roots() if modulus[-1] % p else []
            if roots:
                break
        random = Random(0)
        self.source = source
        self.target = source if source.characteristic else PrimeField(p)
        self._point = [int(roots[0][0]), *(random.randrange(p) for _ in source.symbols)]

    def element(self, x: Element) -> Element:
        target = self.target
        if isinstance(self.source, FunctionField):
            point = [target(c) for c in self._point]
            top, bottom = (
                sum((prod(map(pow, point, map(int, powers)), start=target(c)) for powers, c in f.terms()), 0)
                for f in (x.numerator, x.denominator)
            )
            return target(top) / bottom
        if isinstance(self.source, NumberField):
            return Poly(target, x.residue.coeffs())(target(self._point[0]))
        return target(x)

    def matrix(self, M: Matrix) -> Matrix:
        return M.map(self.element, self.target)

    def polynomial(self, f: Poly) -> Poly:
        return Poly(self.target, map(self.element, f.coefficients))


@lru_cache(maxsize=64)
def reduction(field: Field) -> Reduction:
    return Reduction(field)


def common_factor(f: Poly, g: Poly) -> Poly:
    """The monic gcd. Euclid's algorithm is slow over large fields, and most pairs are coprime."""
    if not (f.is_rational and g.is_rational) and not f.field.characteristic:
        try:
            a, b = map(reduction(f.field).polynomial, (f, g))
        except ZeroDivisionError:
            return f.gcd(g)
        # With the degrees kept, the resultant of the images is the image of the resultant.
        if (a.degree, b.degree) == (f.degree, g.degree) and a.gcd(b).degree == 0:
            return Poly(f.field, [1])
    return f.gcd(g)
